"""Runs and their raw points in the store."""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, astuple, dataclass
from functools import cache
from importlib.metadata import version
from typing import Any, Literal

from leadzero.controller.errors import InputError
from leadzero.controller.records.folding import search_key
from leadzero.controller.records.report_details import SEARCHED, Subject, get_details
from leadzero.controller.records.run_search import run_matches
from leadzero.controller.records.store import Store, utc_now
from leadzero.controller.records.stored_messages import put_together, taken_apart
from leadzero.controller.solvers.messages import Message

Status = Literal["running", "done", "aborted", "error"]
_QUANTITIES = "_quantities"


@dataclass(frozen=True, slots=True)
class Point:
    """One raw observation. C is counted on through its wrap; `flank` counts from 1."""

    seconds: float
    step: str
    flank: int
    c_deg: float
    z_mm: float
    reading_mm: float


@dataclass(frozen=True)
class Run:
    """A run's record. One that stays `running` was cut off by a crash or a power failure."""

    id: int
    kind: str
    status: Status
    started: str
    ended: str | None
    part: str
    simulated: bool
    version: str
    settings: dict[str, Any]
    result: dict[str, Any] | None
    message: str


@cache
def _version() -> str:
    return version("leadzero")


def begin_run(
    store: Store, kind: str, settings: Mapping[str, Any], *, part: str = "", simulated: bool = False
) -> int:
    with store.transaction() as db:
        cursor = db.execute(
            "INSERT INTO runs (kind, status, started, part, simulated, version, settings) "
            "VALUES (?, 'running', ?, ?, ?, ?, ?)",
            (kind, utc_now(), part, simulated, _version(), _dumps(settings)),
        )
    assert cursor.lastrowid is not None
    return cursor.lastrowid


def update_settings(store: Store, run: int, settings: Mapping[str, Any]) -> None:
    """Add what a run has learnt, such as the probe's gain, so that an aborted run can be solved too."""
    with store.transaction() as db:
        merged = get_run(store, run).settings | dict(settings)
        db.execute("UPDATE runs SET settings = ? WHERE id = ?", (_dumps(merged), run))


def add_points(store: Store, run: int, points: Iterable[Point]) -> None:
    with store.transaction() as db:
        last = db.execute("SELECT coalesce(max(number), 0) FROM points WHERE run = ?", (run,)).fetchone()[0]
        db.executemany(
            "INSERT INTO points VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            [(run, number, *astuple(point)) for number, point in enumerate(points, last + 1)],
        )


def end_run(
    store: Store, run: int, status: Status, result: Mapping[str, Any] | None = None, message: str = ""
) -> None:
    with store.transaction() as db:
        db.execute(
            "UPDATE runs SET status = ?, ended = ?, result = ?, message = ? WHERE id = ?",
            (status, utc_now(), None if result is None else _dumps(result), message, run),
        )


def get_run(store: Store, run: int) -> Run:
    rows = store.query("SELECT * FROM runs WHERE id = ?", run) if 0 < run < 2**63 else []
    if not rows:
        raise InputError(f"There is no record {run} in {store.path}. `leadzero records list` shows the ids.")
    return _run(rows[0])


def get_points(store: Store, run: int) -> list[Point]:
    rows = store.query(
        "SELECT seconds, step, flank, c_deg, z_mm, reading_mm FROM points WHERE run = ? ORDER BY number", run
    )
    return [Point(*row) for row in rows]


def list_runs(
    store: Store,
    *,
    kind: str | None = None,
    part: str | None = None,
    status: str | None = None,
    since: str | None = None,
    until: str | None = None,
    search: str | None = None,
    part_contains: str | None = None,
    serial_contains: str | None = None,
    limit: int = 50,
    offset: int = 0,
) -> list[Run]:
    """Newest first. `since` and `until` are UTC times as stored; `until` is excluded.

    `part` is a whole name. `search` is a piece of the part's name, or of the report's drawing, order or serial.
    """
    names = {"part": part, "kind": kind, "status": status}
    # The store keeps no statistics for the planner. A plus keeps it off all but the narrowest index.
    narrowest = next((name for name, value in names.items() if value is not None), None)
    tests = {f"{'+' * (name != narrowest)}{name} = ?": value for name, value in names.items()}
    tests |= {"started >= ?": since, "started < ?": until}
    given = {test: value for test, value in tests.items() if value is not None}
    conditions = list(given)
    values: list[object] = [*given.values()]
    pieces = {("part", *SEARCHED): search, ("part",): part_contains, ("serial",): serial_contains}
    way = ""
    for columns, piece in pieces.items():
        if key := search_key(piece):
            found = run_matches(store, columns, key)
            conditions.append(found.condition)
            values += found.values
            way = "NOT INDEXED" if found.by_id else way
    where = " AND ".join(conditions) or 1
    sql = f"SELECT * FROM runs {way} WHERE {where} ORDER BY started DESC, id DESC LIMIT ? OFFSET ?"
    return [_run(row) for row in store.query(sql, *values, limit, offset)]


def list_parts(store: Store, beginning: str = "", limit: int = 20) -> list[str]:
    """Parts' names in order, with one step through the index for each."""
    names: list[str] = []
    while len(names) < limit:
        sql = "SELECT min(part) FROM runs WHERE part >= ?"
        name = store.query(sql, names[-1] + "\x01" if names else beginning or "\x01")[0][0]
        if name is None or not name.startswith(beginning):
            break
        names.append(name)
    return names


def whole_run(store: Store, run: Run) -> dict[str, Any]:
    """The JSON form of an export."""
    points = [asdict(point) for point in get_points(store, run.id)]
    return asdict(run) | {"points": points, "details": asdict(get_details(store, Subject("run", run.id)))}


def _dumps(content: Mapping[str, Any]) -> str:
    """A Message is stored as text, and once more with its quantities, so that it can be shown in inches."""
    messages = list(_messages(content))
    return json.dumps(
        {**content, _QUANTITIES: [taken_apart(each) for each in messages]} if messages else content
    )


def _messages(value: object) -> Iterator[Message]:
    if isinstance(value, Message):
        yield value
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _messages(item)


def _loads(text: str) -> dict[str, Any]:
    content: dict[str, Any] = json.loads(text)
    messages = {str(each): each for each in map(put_together, content.pop(_QUANTITIES, ()))}

    def restored(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: restored(item) for key, item in value.items()}
        if isinstance(value, list):
            return [restored(item) for item in value]
        return messages.get(value, value) if isinstance(value, str) else value

    return {key: restored(item) for key, item in content.items()} if messages else content


def _run(row: sqlite3.Row) -> Run:
    fields = dict(row)
    fields["simulated"] = bool(row["simulated"])
    fields["settings"] = _loads(row["settings"])
    fields["result"] = None if row["result"] is None else _loads(row["result"])
    return Run(**fields)
