"""Stations in the store: their status, their alarms and their frozen control limits."""

import sqlite3
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from typing import Literal

from leadzero.controller.records.gauge_results import PartResult, ResultFilter, find_results, list_batches
from leadzero.controller.records.store import Store, utc_now
from leadzero.controller.solvers.statistics.spc import Baseline

StationState = Literal["measuring", "needs master", "needs check", "fault", "stopped", "offline"]
AlarmKind = Literal["rule", "drift", "fault"]

HEARTBEAT_S = 10.0


@dataclass(frozen=True)
class StationStatus:
    """A station's last reported state. A running station reports it again every HEARTBEAT_S."""

    station: str
    time: str
    part: str
    state: StationState
    message: str
    simulated: bool


@dataclass(frozen=True)
class Alarm:
    id: int
    time: str
    station: str
    part: str
    kind: AlarmKind
    text: str
    acknowledged: str | None = None


@dataclass(frozen=True)
class StationSummary:
    """A station at a glance. The counts are of the batch that `last` belongs to."""

    station: str
    part: str
    state: StationState
    message: str
    heard: str | None
    simulated: bool
    last: PartResult | None
    passed: int
    marginal: int
    failed: int
    open_alarms: int


def put_status(db: sqlite3.Connection, status: StationStatus) -> None:
    db.execute(
        "INSERT OR REPLACE INTO gauge_stations VALUES (:station, :time, :part, :state, :message, :simulated)",
        asdict(status),
    )


def set_status(store: Store, status: StationStatus) -> None:
    with store.transaction() as db:
        put_status(db, status)


def overview(store: Store) -> list[StationSummary]:
    """Every station, by name. One that has fallen silent is `offline`, whatever it last said."""
    statuses = {row["station"]: row for row in store.query("SELECT * FROM gauge_stations")}
    names = {row[0] for row in store.query("SELECT DISTINCT station FROM gauge_batches")} | set(statuses)
    return [_summary(store, name, statuses.get(name)) for name in sorted(names)]


def _summary(store: Store, station: str, status: sqlite3.Row | None) -> StationSummary:
    last = next(iter(find_results(store, ResultFilter(station=station, with_voided=False), limit=1)), None)
    counts = (0, 0, 0)
    if last:
        (batch,) = list_batches(store, station=station, part=last.part, batch=last.batch)
        counts = (batch.passed, batch.marginal, batch.failed)
    state: StationState = "offline"
    message = "Nothing has been heard from this station lately."
    if status:
        age = (datetime.now(UTC) - datetime.fromisoformat(status["time"])).total_seconds()
        if status["state"] in ("stopped", "offline") or age < 3 * HEARTBEAT_S:
            state, message = status["state"], status["message"]
    alarms = store.query(
        "SELECT count(*) FROM gauge_alarms INDEXED BY gauge_alarms_open "
        "WHERE station = ? AND acknowledged IS NULL",
        station,
    )
    return StationSummary(
        station,
        status["part"] if status else last.part if last else "",
        state,
        message,
        status["time"] if status else None,
        bool(status["simulated"]) if status else bool(last and last.simulated),
        last,
        *counts,
        open_alarms=alarms[0][0],
    )


def add_alarm(store: Store, station: str, part: str, kind: AlarmKind, text: str) -> Alarm:
    values = (utc_now(), station, part, kind, text)
    with store.transaction() as db:
        cursor = db.execute("INSERT INTO gauge_alarms VALUES (NULL, ?, ?, ?, ?, ?, NULL)", values)
    return Alarm(cursor.lastrowid or 0, *values)


def list_alarms(
    store: Store, station: str | None = None, *, only_open: bool = False, limit: int = 50
) -> list[Alarm]:
    """Newest first."""
    where, values = ("1", ()) if station is None else ("station = ?", (station,))
    where += " AND acknowledged IS NULL" if only_open else ""
    rows = store.query(f"SELECT * FROM gauge_alarms WHERE {where} ORDER BY id DESC LIMIT ?", *values, limit)
    return [Alarm(*row) for row in rows]


def alarmed_since(store: Store, station: str, time: str, ending: str) -> bool:
    """Has an alarm with this ending been raised? One from before the clock was put back does not count."""
    sql = "SELECT 1 FROM gauge_alarms WHERE station = ? AND time > ? AND time <= ? AND text LIKE ? LIMIT 1"
    return bool(store.query(sql, station, time, utc_now(), f"%{ending}"))


def acknowledge_alarms(store: Store, station: str) -> None:
    with store.transaction() as db:
        db.execute(
            "UPDATE gauge_alarms SET acknowledged = ? WHERE station = ? AND acknowledged IS NULL",
            (utc_now(), station),
        )


def set_baseline(store: Store, station: str, part: str, baseline: Baseline | None) -> None:
    """Freeze the control limits of a part at a station, or thaw them with None."""
    drawn = (baseline.centre, baseline.sigma) if baseline else (None, None)
    with store.transaction() as db:
        db.execute(
            "INSERT INTO gauge_baselines VALUES (NULL, ?, ?, ?, ?, ?)", (utc_now(), station, part, *drawn)
        )


def get_baseline(store: Store, station: str, part: str) -> Baseline | None:
    rows = store.query(
        "SELECT centre_mm, sigma_mm FROM gauge_baselines WHERE station = ? AND part = ? "
        "ORDER BY id DESC LIMIT 1",
        *(station, part),
    )
    return Baseline(*rows[0]) if rows and rows[0][0] is not None else None
