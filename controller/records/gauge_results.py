"""Measured parts in the store: adding, voiding and finding them."""

import json
import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from datetime import datetime
from typing import Any, Literal

from leadzero.controller.errors import InputError
from leadzero.controller.records.folding import search_key
from leadzero.controller.records.gauge_search import NAMES, matches
from leadzero.controller.records.store import Store, utc_now

Verdict = Literal["pass", "marginal", "fail"]
Size = Literal["", "oversize", "undersize", "both"]
Standing = Verdict | Literal["doubt", "replaced", "void"]
# What a search can ask for.
VERDICTS = ("pass", "marginal", "fail", "doubt")
# For a field that is worked out from the others, and is not stored.
_DERIVED = {"derived": True}


@dataclass(frozen=True, slots=True, kw_only=True)
class PartResult:
    """One part. `id` counts within a store, and is 0 until stored; `uid` is the same in every store.

    `verdict` is what was measured, and never changes. `standing` says whether it still counts.
    """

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
    doubt: str = ""
    released: str | None = None
    released_by: str = ""
    release_reason: str = ""
    replaces: str = ""
    replaced_by: int | None = None
    revision: int = 0
    order_key: int = 0
    standing: Standing = field(default="fail", metadata=_DERIVED)
    least_m_mm: float = field(default=0.0, metadata=_DERIVED)
    greatest_m_mm: float = field(default=0.0, metadata=_DERIVED)
    spread_mm: float = field(default=0.0, metadata=_DERIVED)

    def __post_init__(self) -> None:
        least, greatest = min(self.each_m_mm), max(self.each_m_mm)
        reasons = {"void": self.voided, "replaced": self.replaced_by, "doubt": self.doubt}
        derived = {
            "standing": next((name for name, holds in reasons.items() if holds), self.verdict),
            "least_m_mm": least,
            "greatest_m_mm": greatest,
            "spread_mm": round(greatest - least, 9),
        }
        for name, value in derived.items():
            object.__setattr__(self, name, value)

    def as_dict(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _FIELDS}


@dataclass(frozen=True, kw_only=True)
class ResultFilter:
    """Chooses results. None matches all. `since` and `until` are UTC times as stored; `until` is excluded.

    `station`, `part`, `batch` and `serial` are whole names. `search` is a piece of any of the four, and each
    `_contains` a piece of that one, in any letter case.

    Without `with_voided`, results that are void or were replaced by a later measurement are left out.
    """

    station: str | None = None
    part: str | None = None
    batch: str | None = None
    serial: str | None = None
    verdict: str | None = None
    since: str | None = None
    until: str | None = None
    with_voided: bool = True
    search: str | None = None
    station_contains: str | None = None
    part_contains: str | None = None
    batch_contains: str | None = None
    serial_contains: str | None = None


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
    in_doubt: int = 0
    replaced: int = 0


_FIELDS = [each.name for each in fields(PartResult)]
_COLUMNS = [each.name for each in fields(PartResult) if not each.metadata and each.name != "id"]
_INSERT = f"INSERT INTO gauge_results ({', '.join(_COLUMNS)}) VALUES (:{', :'.join(_COLUMNS)})"


def add_result(store: Store, result: PartResult) -> PartResult:
    """Store a part and its message for the plant, both or neither."""
    with store.transaction() as db:
        return _add(db, result)


def correct_result(
    store: Store, wrong_id: int, reason: str, right: PartResult
) -> tuple[PartResult, PartResult] | None:
    """Void a result and store another for the same piece, in one step. None if it is void already."""
    with store.transaction() as db:
        wrong = get_result(store, wrong_id)
        return None if wrong.voided else (_void_here(db, wrong, reason), _add(db, right))


def merge_result(db: sqlite3.Connection, result: PartResult) -> bool:
    """Take in another store's result, or a change to it, and say whether anything was new."""
    # A station of format 1 sends no key.
    result = replace(result, order_key=max(result.order_key, _milliseconds(result.time)))
    if db.execute(f"{_INSERT} ON CONFLICT (uid) DO NOTHING", _values(result)).rowcount:
        _keep_newest(db, result)
        return True
    # An upgrade may have raised the key at its station.
    sql = "UPDATE gauge_results SET order_key = :order_key WHERE uid = :uid AND order_key < :order_key"
    if db.execute(sql, _values(result)).rowcount:
        _keep_newest(db, result)
    doubted = result.revision > 0 and put_doubt(db, result)
    return (result.voided is not None and _void(db, result)) or doubted


def void_result(store: Store, result_id: int, reason: str) -> PartResult:
    """Take a result out of the statistics. It stays on record, with the reason."""
    if not reason.strip():
        raise InputError("A result is voided only with a reason. Say why, such as 'chip on the ball'.")
    with store.transaction() as db:
        result = get_result(store, result_id)
        if result.voided:
            raise InputError(f"Result {result_id} is void already: {result.void_reason!r}.")
        return _void_here(db, result, reason.strip())


def put_doubt(db: sqlite3.Connection, result: PartResult) -> bool:
    """Store the result's doubt or release, unless a newer one is stored."""
    sql = (
        "UPDATE gauge_results SET doubt = :doubt, released = :released, released_by = :released_by, "
        "release_reason = :release_reason, revision = :revision WHERE uid = :uid AND revision < :revision"
    )
    return db.execute(sql, _values(result)).rowcount > 0


def earlier_results(store: Store, result: PartResult) -> list[PartResult]:
    """Those of the same piece that this result has replaced, oldest first."""
    where, values = _same_piece(result)
    sql = f"SELECT * FROM gauge_results WHERE {where} AND replaced_by = ? ORDER BY order_key"
    return [result_of(row) for row in store.query(sql, *values, result.id)]


def get_result(store: Store, result_id: int) -> PartResult:
    rows = store.query("SELECT * FROM gauge_results WHERE id = ?", result_id) if 0 < result_id < 2**63 else []
    if not rows:
        raise InputError(f"There is no result {result_id} in {store.path}. `leadzero gauge list` shows ids.")
    return result_of(rows[0])


def has_result(db: sqlite3.Connection, uid: str) -> bool:
    return db.execute("SELECT 1 FROM gauge_results WHERE uid = ?", (uid,)).fetchone() is not None


def find_results(store: Store, search: ResultFilter, *, limit: int = 50, offset: int = 0) -> list[PartResult]:
    """Newest first."""
    source, values = _source(store, search)
    order = "ORDER BY order_key DESC LIMIT ? OFFSET ?"
    return [result_of(row) for row in store.query(f"SELECT * {source} {order}", *values, limit, offset)]


def stream_results(store: Store, search: ResultFilter) -> Iterator[PartResult]:
    """Oldest first, without holding them all."""
    source, values = _source(store, search)
    return map(result_of, store.stream(f"SELECT * {source} ORDER BY order_key", *values))


def last_values(store: Store, search: ResultFilter, count: int) -> list[float]:
    """M of the newest results that are not void or replaced, oldest first."""
    return list(last_values_by_id(store, search, count).values())


def last_values_by_id(store: Store, search: ResultFilter, count: int) -> dict[int, float]:
    source, values = _source(store, replace(search, with_voided=False))
    rows = store.query(f"SELECT id, m_mm {source} ORDER BY order_key DESC LIMIT ?", *values, count)
    return {row[0]: row[1] for row in reversed(rows)}


def last_readings(store: Store, search: ResultFilter, count: int) -> list[tuple[float, float, float]]:
    """As `last_values`, with each part's least and greatest reading after its M."""
    source, values = _source(store, replace(search, with_voided=False))
    each = "(SELECT {}(value) FROM json_each(each_m_mm))"
    columns = f"m_mm, {each.format('min')}, {each.format('max')}"
    rows = store.query(f"SELECT {columns} {source} ORDER BY order_key DESC LIMIT ?", *values, count)
    return [(m, least, greatest) for m, least, greatest in reversed(rows)]


def count_results(store: Store, search: ResultFilter, columns: str) -> list[sqlite3.Row]:
    """Each set of values that these columns have, and how many of its results are not void or replaced."""
    source, values = _source(store, search)
    counted = "sum(voided IS NULL AND replaced_by IS NULL)"
    return store.query(f"SELECT {columns}, {counted} {source} GROUP BY {columns}", *values)


def void_results(store: Store, search: ResultFilter, limit: int) -> list[PartResult]:
    """Newest first."""
    source, values = _source(store, search)
    sql = f"SELECT * {source} AND voided IS NOT NULL ORDER BY order_key DESC LIMIT ?"
    return [result_of(row) for row in store.query(sql, *values, limit)]


def related_results(store: Store, result: PartResult, limit: int) -> list[PartResult]:
    """The others of the same piece, or with the same serial on the same kind of part. Newest first."""
    where, values = _same_piece(result)
    if result.serial:
        where, values = "serial != '' AND serial = ? AND +part = ?", (result.serial, result.part)
    sql = f"SELECT * FROM gauge_results WHERE {where} AND id != ? ORDER BY order_key DESC LIMIT ?"
    return [result_of(row) for row in store.query(sql, *values, result.id, limit)]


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


def _milliseconds(time: str) -> int:
    return round(1000 * datetime.fromisoformat(time).timestamp())


def _add(db: sqlite3.Connection, result: PartResult) -> PartResult:
    # The key goes on rising when the clock is set back.
    last_key = db.execute("SELECT coalesce(max(order_key), 0) FROM gauge_results").fetchone()[0]
    result = replace(result, order_key=max(_milliseconds(result.time), last_key + 1))
    stored = replace(result, id=db.execute(_INSERT, _values(result)).lastrowid or 0)
    _keep_newest(db, stored)
    _add_to_outbox(db, stored, "result")
    return stored


def _void_here(db: sqlite3.Connection, result: PartResult, reason: str) -> PartResult:
    result = replace(result, voided=utc_now(), void_reason=reason, replaced_by=None)
    _void(db, result)
    _add_to_outbox(db, result, "void")
    return result


def _void(db: sqlite3.Connection, result: PartResult) -> bool:
    sql = "UPDATE gauge_results SET voided = ?, void_reason = ?, replaced_by = NULL WHERE uid = ? AND voided IS NULL"
    changed = db.execute(sql, (result.voided, result.void_reason, result.uid)).rowcount > 0
    _keep_newest(db, result)
    return changed


def _same_piece(result: PartResult) -> tuple[str, tuple[object, ...]]:
    if result.serial:
        # Many shops begin their serial numbers again in each batch. The + keeps the search on the serial.
        where = "serial != '' AND serial = ? AND +part = ? AND +batch = ? AND simulated = ?"
        return where, (result.serial, result.part, result.batch, result.simulated)
    first = result.replaces or result.uid
    return "(uid = ? OR (replaces != '' AND replaces = ?))", (first, first)


def _keep_newest(db: sqlite3.Connection, result: PartResult) -> None:
    """Of a piece's results that are not void, the newest replaces the others."""
    where, values = _same_piece(result)
    rows = db.execute(
        f"SELECT * FROM gauge_results WHERE {where} AND voided IS NULL ORDER BY order_key DESC",
        values,
    ).fetchall()
    if not rows:
        return
    newest = rows[0]
    # Keys from another PC may be ahead. Where the times disagree with them, a pass must not hide a fail.
    last_at_each = {row["station"]: row for row in reversed(rows)}
    newest = next(
        (row for row in last_at_each.values() if row["verdict"] == "fail" and row["time"] > newest["time"]),
        newest,
    )
    for row in rows:
        wanted = None if row is newest else newest["id"]
        if row["replaced_by"] != wanted:
            db.execute("UPDATE gauge_results SET replaced_by = ? WHERE id = ?", (wanted, row["id"]))


def _add_to_outbox(db: sqlite3.Connection, result: PartResult, kind: str) -> None:
    db.execute(
        "INSERT INTO gauge_outbox "
        "SELECT :station, coalesce(max(sequence), 0) + 1, :kind, :id "
        "FROM gauge_outbox WHERE station = :station",
        {"station": result.station, "kind": kind, "id": result.id},
    )


def _source(store: Store, search: ResultFilter) -> tuple[str, list[object]]:
    if search.verdict not in (None, *VERDICTS):
        raise InputError(f"There is no verdict {search.verdict!r}. Give pass, marginal, fail or doubt.")
    in_doubt = search.verdict == "doubt"
    tests = {f"{name} = ?": getattr(search, name) for name in ("station", "part", "batch", "serial")}
    tests |= {"verdict = ?": None if in_doubt else search.verdict}
    tests |= {"time >= ?": search.since, "time < ?": search.until}
    # No key is less than its time, so the index need not be read further back.
    tests["order_key >= ?"] = _milliseconds(search.since) if search.since else None
    given = {test: value for test, value in tests.items() if value is not None}
    # The store keeps no statistics for the planner, so the narrowest index is named, with its own condition.
    indexes = (
        (search.serial, "serial", "serial != ''"),
        (in_doubt, "doubt", "1"),
        (search.batch, "batch", "batch != ''"),
        (search.verdict in ("marginal", "fail"), "verdict", "verdict != 'pass'"),
        (search.station is not None, "station", "1"),
        (search.part is not None, "part", "1"),
        (True, "order", "1"),
    )
    index, condition = next((name, condition) for usable, name, condition in indexes if usable)
    conditions = [condition, *given]
    if search.verdict:
        # A verdict that is in doubt or was replaced must not be found as a pass.
        conditions += ["doubt != ''" if in_doubt else "doubt = ''", "replaced_by IS NULL"]
    if in_doubt or not search.with_voided:
        conditions += ["voided IS NULL", "replaced_by IS NULL"]
    values, way = list(given.values()), f"INDEXED BY gauge_results_by_{index}"
    pieces = [(NAMES, search.search), *(((name,), getattr(search, f"{name}_contains")) for name in NAMES)]
    for columns, piece in pieces:
        if key := search_key(piece):
            found = matches(store, columns, key)
            conditions.append(found.condition)
            values += found.values
            way = "NOT INDEXED" if found.by_id else way
    return f"FROM gauge_results {way} WHERE {' AND '.join(conditions)}", values
