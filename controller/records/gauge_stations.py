"""Stations in the store: their status and their frozen control limits."""

import sqlite3
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from typing import Literal

from leadzero.controller.records.gauge_results import PartResult, ResultFilter, find_results, list_batches
from leadzero.controller.records.store import Store, utc_now
from leadzero.controller.solvers.statistics.spc import Baseline

StationState = Literal["measuring", "needs master", "needs check", "fault", "stopped", "offline"]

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
class StationSummary:
    """A station at a glance. `in_doubt` counts all its parts; the other counts are of `last`'s batch."""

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
    in_doubt: int = 0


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
        in_doubt=store.query(
            "SELECT coalesce(sum(in_doubt), 0) FROM gauge_batches WHERE station = ?", station
        )[0][0],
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
