"""Puts what is not a result or a void in line for the plant."""

import sqlite3
from typing import Literal

NoticeKind = Literal["doubt", "master", "alarm"]


def add_notice(db: sqlite3.Connection, station: str, kind: NoticeKind, subject_id: int) -> None:
    db.execute(
        "INSERT INTO gauge_notices SELECT :station, coalesce(max(sequence), 0) + 1, :kind, :id "
        "FROM gauge_notices WHERE station = :station",
        {"station": station, "kind": kind, "id": subject_id},
    )
