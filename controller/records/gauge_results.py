"""Measured parts in the store: adding, voiding and finding them."""

import json
import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from typing import Any, Literal

from leadzero.controller.errors import InputError
from leadzero.controller.records.store import Store, utc_now

Verdict = Literal["pass", "marginal", "fail"]
Size = Literal["", "oversize", "undersize", "both"]
VERDICTS = ("pass", "marginal", "fail")


@dataclass(frozen=True, slots=True, kw_only=True)
class PartResult:
    """One part. `id` counts within a store, and is 0 until stored; `uid` is the same in every store."""

    id: int = 0
    uid: str
    time: str
    station: str
    part: str
    serial: str = ""
    batch: str = ""
    operator: str = ""
    reading_mm: float
    deviation_mm: float
    m_mm: float
    verdict: Verdict
    size: Size
    low_mm: float
    high_mm: float
    master_mm: float
    resolution_mm: float
    thickness_deviation_mm: float | None = None
    temperature_c: float | None = None
    each_m_mm: tuple[float, ...]
    mastered: str
    simulated: bool = False
    voided: str | None = None
    void_reason: str = ""

    def as_dict(self) -> dict[str, Any]:
        return {"id": self.id} | {name: getattr(self, name) for name in _COLUMNS}


@dataclass(frozen=True, kw_only=True)
class ResultFilter:
    """Chooses results. None matches all. `since` and `until` are UTC times as stored; `until` is excluded."""

    station: str | None = None
    part: str | None = None
    batch: str | None = None
    serial: str | None = None
    verdict: str | None = None
    since: str | None = None
    until: str | None = None
    with_voided: bool = True


@dataclass(frozen=True)
class BatchCounts:
    """The counts of one batch of one part at one station. Parts measured without a batch have ''."""

    station: str
    part: str
    batch: str
    first: str
    last: str
    passed: int
    marginal: int
    failed: int
    voided: int
    simulated: bool


_COLUMNS = [field.name for field in fields(PartResult) if field.name != "id"]
_INSERT = f"INSERT INTO gauge_results ({', '.join(_COLUMNS)}) VALUES (:{', :'.join(_COLUMNS)})"


def add_result(store: Store, result: PartResult) -> PartResult:
    """Store a part and its message for the plant, both or neither."""
    with store.transaction() as db:
        stored = replace(result, id=db.execute(_INSERT, _values(result)).lastrowid or 0)
        _add_to_outbox(db, stored, "result")
    return stored


def merge_result(db: sqlite3.Connection, result: PartResult) -> bool:
    """Take in another store's result, or its voiding, and say whether it was new."""
    added = db.execute(f"{_INSERT} ON CONFLICT (uid) DO NOTHING", _values(result)).rowcount > 0
    return added or (result.voided is not None and _void(db, result))


def void_result(store: Store, result_id: int, reason: str) -> PartResult:
    """Take a result out of the statistics. It stays on record, with the reason."""
    if not reason.strip():
        raise InputError("A result is voided only with a reason. Say why, such as 'chip on the ball'.")
    with store.transaction() as db:
        result = get_result(store, result_id)
        if result.voided:
            raise InputError(f"Result {result_id} is void already: {result.void_reason!r}.")
        result = replace(result, voided=utc_now(), void_reason=reason.strip())
        _void(db, result)
        _add_to_outbox(db, result, "void")
    return result


def get_result(store: Store, result_id: int) -> PartResult:
    rows = store.query("SELECT * FROM gauge_results WHERE id = ?", result_id) if 0 < result_id < 2**63 else []
    if not rows:
        raise InputError(f"There is no result {result_id} in {store.path}. `leadzero gauge list` shows ids.")
    return result_of(rows[0])


def find_results(store: Store, search: ResultFilter, *, limit: int = 50, offset: int = 0) -> list[PartResult]:
    """Newest first."""
    source, values = _source(search)
    order = "ORDER BY time DESC, id DESC LIMIT ? OFFSET ?"
    return [result_of(row) for row in store.query(f"SELECT * {source} {order}", *values, limit, offset)]


def stream_results(store: Store, search: ResultFilter) -> Iterator[PartResult]:
    """Oldest first, without holding them all."""
    source, values = _source(search)
    return map(result_of, store.stream(f"SELECT * {source} ORDER BY time, id", *values))


def last_values(store: Store, search: ResultFilter, count: int) -> list[float]:
    """M of the newest results that are not void, oldest first."""
    source, values = _source(replace(search, with_voided=False))
    rows = store.query(f"SELECT m_mm {source} ORDER BY time DESC, id DESC LIMIT ?", *values, count)
    return [row[0] for row in reversed(rows)]


def last_readings(store: Store, search: ResultFilter, count: int) -> list[tuple[float, float, float]]:
    """As `last_values`, with each part's least and greatest reading after its M."""
    source, values = _source(replace(search, with_voided=False))
    each = "(SELECT {}(value) FROM json_each(each_m_mm))"
    columns = f"m_mm, {each.format('min')}, {each.format('max')}"
    rows = store.query(f"SELECT {columns} {source} ORDER BY time DESC, id DESC LIMIT ?", *values, count)
    return [(m, least, greatest) for m, least, greatest in reversed(rows)]


def list_batches(
    store: Store, *, station: str | None = None, part: str | None = None, batch: str | None = None
) -> list[BatchCounts]:
    """The one last worked on first."""
    rows = store.query(
        "SELECT * FROM gauge_batches WHERE station = coalesce(?, station) AND part = coalesce(?, part) "
        "AND batch = coalesce(?, batch) ORDER BY last DESC",
        *(station, part, batch),
    )
    return [BatchCounts(**dict(row) | {"simulated": bool(row["simulated"])}) for row in rows]


def result_of(row: sqlite3.Row) -> PartResult:
    values = {name: row[name] for name in ("id", *_COLUMNS)}
    values |= {"each_m_mm": tuple(json.loads(row["each_m_mm"])), "simulated": bool(row["simulated"])}
    return PartResult(**values)


def _values(result: PartResult) -> dict[str, Any]:
    return result.as_dict() | {"each_m_mm": json.dumps(result.each_m_mm)}


def _void(db: sqlite3.Connection, result: PartResult) -> bool:
    sql = "UPDATE gauge_results SET voided = ?, void_reason = ? WHERE uid = ? AND voided IS NULL"
    return db.execute(sql, (result.voided, result.void_reason, result.uid)).rowcount > 0


def _add_to_outbox(db: sqlite3.Connection, result: PartResult, kind: str) -> None:
    db.execute(
        "INSERT INTO gauge_outbox "
        "SELECT :station, coalesce(max(sequence), 0) + 1, :kind, :id "
        "FROM gauge_outbox WHERE station = :station",
        {"station": result.station, "kind": kind, "id": result.id},
    )


def _source(search: ResultFilter) -> tuple[str, list[str]]:
    if search.verdict not in (None, *VERDICTS):
        raise InputError(f"There is no verdict {search.verdict!r}. Give pass, marginal or fail.")
    tests = {
        f"{name} = ?": getattr(search, name) for name in ("station", "part", "batch", "serial", "verdict")
    }
    tests |= {"time >= ?": search.since, "time < ?": search.until}
    given = {test: value for test, value in tests.items() if value is not None}
    # The store keeps no statistics for the planner, so the narrowest index is named, with its own condition.
    indexes = (
        (search.serial, "serial", "serial != ''"),
        (search.batch, "batch", "batch != ''"),
        (search.verdict in ("marginal", "fail"), "verdict", "verdict != 'pass'"),
        (search.station is not None, "station", "1"),
        (search.part is not None, "part", "1"),
        (True, "time", "1"),
    )
    index, condition = next((name, condition) for usable, name, condition in indexes if usable)
    where = " AND ".join([condition, *given, *([] if search.with_voided else ["voided IS NULL"])])
    return f"FROM gauge_results INDEXED BY gauge_results_by_{index} WHERE {where}", list(given.values())
