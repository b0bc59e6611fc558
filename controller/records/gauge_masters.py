"""Masterings and checks on the master, in the store."""

import sqlite3
from dataclasses import asdict, dataclass, replace
from typing import Literal

from leadzero.controller.records.gauge_results import PartResult, result_of
from leadzero.controller.records.store import Store

MasterKind = Literal["master", "second", "check"]


@dataclass(frozen=True, kw_only=True)
class MasterReading:
    """A master's reading. If not `good`, results after `suspect_after` up to `last_result` are in doubt."""

    id: int = 0
    time: str
    station: str
    part: str
    kind: MasterKind
    master_mm: float
    reading_mm: float
    resolution_mm: float
    factor: float | None = None
    setup: str
    temperature_c: float | None = None
    operator: str = ""
    drift_mm: float | None = None
    good: bool = True
    suspect_after: int = 0
    last_result: int = 0
    simulated: bool = False


def add_master(store: Store, reading: MasterReading) -> MasterReading:
    with store.transaction() as db:
        last = db.execute("SELECT coalesce(max(id), 0) FROM gauge_results").fetchone()[0]
        reading = replace(reading, last_result=last)
        values = asdict(reading) | {"id": None}
        sql = f"INSERT INTO gauge_masters ({', '.join(values)}) VALUES (:{', :'.join(values)})"
        return replace(reading, id=db.execute(sql, values).lastrowid or 0)


def list_masters(store: Store, station: str | None = None, *, limit: int = 50) -> list[MasterReading]:
    """Newest first."""
    where, values = ("1", ()) if station is None else ("station = ?", (station,))
    rows = store.query(f"SELECT * FROM gauge_masters WHERE {where} ORDER BY id DESC LIMIT ?", *values, limit)
    return [_master(row) for row in rows]


def since_mastering(store: Store, station: str) -> list[MasterReading]:
    """The station's latest mastering and all that followed it, oldest first."""
    rows = store.query(
        "SELECT * FROM gauge_masters WHERE station = ? AND id >= "
        "(SELECT id FROM gauge_masters WHERE station = ? AND kind = 'master' ORDER BY id DESC LIMIT 1) "
        "ORDER BY id",
        *(station, station),
    )
    return [_master(row) for row in rows]


def parts_since(store: Store, master: MasterReading) -> int:
    sql = "SELECT count(*) FROM gauge_results NOT INDEXED WHERE id > ? AND station = ?"
    return int(store.query(sql, master.last_result, master.station)[0][0])


def suspects(store: Store, check: MasterReading) -> list[PartResult]:
    """The parts measured between the last good reading of the master and this one, if it found drift."""
    if check.good:
        return []
    rows = store.query(
        "SELECT * FROM gauge_results NOT INDEXED WHERE id > ? AND id <= ? AND station = ? AND voided IS NULL "
        "ORDER BY id",
        *(check.suspect_after, check.last_result, check.station),
    )
    return [result_of(row) for row in rows]


def _master(row: sqlite3.Row) -> MasterReading:
    return MasterReading(**dict(row) | {"good": bool(row["good"]), "simulated": bool(row["simulated"])})
