"""Masterings and checks on the master, in the store."""

import json
import sqlite3
import uuid
from collections.abc import Collection
from dataclasses import asdict, dataclass, fields, replace
from typing import Literal

from leadzero.controller.records.gauge_doubts import mark_doubt
from leadzero.controller.records.gauge_notices import add_notice
from leadzero.controller.records.gauge_results import PartResult, result_of
from leadzero.controller.records.matches import LISTED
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
    uid: str = ""
    drift_limit_mm: float | None = None
    first_suspect_key: int | None = None
    last_suspect_key: int | None = None
    empty_mm: float | None = None
    collected: bool = False

    @property
    def ball_mm(self) -> float | None:
        """None for a reading that came from a station of an earlier release."""
        return float(json.loads(self.setup)[2]) if self.setup else None

    def as_dict(self) -> dict[str, object]:
        shared = {key: value for key, value in asdict(self).items() if key not in _ONLY_FOR_THE_STATION}
        return shared | {"ball_mm": self.ball_mm}


def collected_setup(part: str, master_mm: float, ball_mm: float | None) -> str:
    """As much of a station's `setup` as a collector is told."""
    return "" if ball_mm is None else json.dumps([part, master_mm, ball_mm])


_ONLY_FOR_THE_STATION = "setup", "suspect_after", "last_result", "empty_mm", "collected"
_COLUMNS = [field.name for field in fields(MasterReading) if field.name != "id"]
_INSERT = f"INSERT INTO gauge_masters ({', '.join(_COLUMNS)}) VALUES (:{', :'.join(_COLUMNS)})"


def add_master(store: Store, reading: MasterReading) -> MasterReading:
    """One that is not good puts its suspects in doubt, in the same step."""
    with store.transaction() as db:
        last = db.execute("SELECT coalesce(max(id), 0) FROM gauge_results").fetchone()[0]
        reading = replace(reading, last_result=last, uid=uuid.uuid4().hex)
        if not reading.good:
            first_key, last_key = db.execute(
                "SELECT min(order_key), max(order_key) FROM gauge_results NOT INDEXED WHERE id > ? AND station = ?",
                (reading.suspect_after, reading.station),
            ).fetchone()
            reading = replace(reading, first_suspect_key=first_key, last_suspect_key=last_key)
            # A part that was released after a failed check stays released when the gauge is mastered again.
            doubted = [each.last_result for each in since_mastering(store, reading.station) if not each.good]
            fresh = [
                each
                for each in suspects(store, reading)
                if each.id > max(doubted, default=0) or not each.released
            ]
            mark_doubt(db, fresh, "A check on the master failed.")
        reading = replace(reading, id=db.execute(_INSERT, asdict(reading)).lastrowid or 0)
        add_notice(db, reading.station, "master", reading.id)
    return reading


def merge_master(db: sqlite3.Connection, reading: MasterReading) -> bool:
    """Take in another store's reading, and say whether it was new."""
    values = asdict(replace(reading, collected=True))
    return db.execute(f"{_INSERT} ON CONFLICT (uid) DO NOTHING", values).rowcount > 0


def get_master(store: Store, master_id: int) -> MasterReading:
    return _master(store.query("SELECT * FROM gauge_masters WHERE id = ?", master_id)[0])


def set_empty_reading(store: Store, master_id: int, reading_mm: float) -> None:
    with store.transaction() as db:
        db.execute("UPDATE gauge_masters SET empty_mm = ? WHERE id = ?", (reading_mm, master_id))


def list_masters(store: Store, station: str | None = None, *, limit: int = 50) -> list[MasterReading]:
    """Newest first."""
    where, values = ("1", ()) if station is None else ("station = ?", (station,))
    rows = store.query(f"SELECT * FROM gauge_masters WHERE {where} ORDER BY id DESC LIMIT ?", *values, limit)
    return [_master(row) for row in rows]


def since_mastering(store: Store, station: str) -> list[MasterReading]:
    """The station's latest mastering and all that followed it, oldest first."""
    rows = store.query(
        "SELECT * FROM gauge_masters WHERE station = ? AND NOT collected AND id >= "
        "(SELECT id FROM gauge_masters WHERE station = ? AND kind = 'master' AND NOT collected "
        "ORDER BY id DESC LIMIT 1) ORDER BY id",
        *(station, station),
    )
    return [_master(row) for row in rows]


def masters_around(
    store: Store, station: str, part: str, mastered: Collection[str], first: str, last: str
) -> list[MasterReading]:
    """What vouches for the parts that were measured from `first` to `last`, oldest first.

    That is the masterings at the times `mastered`, all readings of this part's masters among those parts, and
    the reading after them, which shows whether the gauge had drifted.
    """
    among = store.query(
        f"SELECT * FROM gauge_masters WHERE station = ? AND part = ? AND (time {LISTED} OR time BETWEEN ? AND ?) "
        "ORDER BY time, id",
        *(station, part, json.dumps([*mastered]), first, last),
    )
    after = store.query(
        "SELECT * FROM gauge_masters WHERE station = ? AND time > ? AND kind != 'second' ORDER BY time, id LIMIT 1",
        *(station, last),
    )
    closing = [
        row for row in after if row["part"] == part and row["drift_mm"] is not None and row not in among
    ]
    return [_master(row) for row in (*among, *closing)]


def parts_since(store: Store, master: MasterReading) -> int:
    sql = "SELECT count(*) FROM gauge_results NOT INDEXED WHERE id > ? AND station = ?"
    return int(store.query(sql, master.last_result, master.station)[0][0])


def results_between(store: Store, station: str, after_id: int, last_id: int | None) -> list[PartResult]:
    """Those that still count, up to `last_id` if there is one."""
    rows = store.query(
        "SELECT * FROM gauge_results NOT INDEXED WHERE id > ? AND id <= coalesce(?, id) AND station = ? "
        "AND voided IS NULL AND replaced_by IS NULL ORDER BY id",
        *(after_id, last_id, station),
    )
    return [result_of(row) for row in rows]


def suspects(store: Store, check: MasterReading) -> list[PartResult]:
    """The parts measured between the last good reading of the master and this one, if it found drift."""
    rows = store.query(
        "SELECT * FROM gauge_results WHERE station = ? AND order_key BETWEEN ? AND ? AND voided IS NULL "
        "ORDER BY order_key",
        *(check.station, check.first_suspect_key, check.last_suspect_key),
    )
    return [result_of(row) for row in rows]


def _master(row: sqlite3.Row) -> MasterReading:
    return MasterReading(**dict(row) | {key: bool(row[key]) for key in ("good", "simulated", "collected")})
