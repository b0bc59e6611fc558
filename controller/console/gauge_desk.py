"""The console's gauge stations. Those on one port share a thread, and none waits for a page."""

import asyncio
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

from leadzero.controller.config.part import Part
from leadzero.controller.config.station import StationFile
from leadzero.controller.connect.demo_gauge import DemoGauge
from leadzero.controller.connect.indicator import open_indicators
from leadzero.controller.console.feed import Feed
from leadzero.controller.console.machine_runs import Conflict
from leadzero.controller.console.own_loop import EXPLAINED, OwnLoop, explain
from leadzero.controller.gauge.actions import Actions
from leadzero.controller.gauge.clerk import Clerk
from leadzero.controller.gauge.events import (
    Alarmed,
    Charted,
    Event,
    Live,
    Mastered,
    Measured,
    Noted,
    Prompted,
    Voided,
)
from leadzero.controller.gauge.job import Job
from leadzero.controller.gauge.runner import Opener, run_stations
from leadzero.controller.gauge.station import Station
from leadzero.controller.gauge.verdicts import Labels
from leadzero.controller.records.gauge_results import Result
from leadzero.controller.records.store import Store
from leadzero.controller.solvers.statistics.spc import ControlChart

RETRY_S = 5.0
_STALE_AFTER_S = 1.5


class StationView:
    """How a station stands. `changes` counts what a page must go to the store for."""

    def __init__(self, file: StationFile, job: Job | None) -> None:
        self.file, self.job, self.name = file, job, file.station.name
        self.wanted = job is not None
        self.labels = Labels()
        self.prompt = Prompted(self.name, "stopped", "Starting." if job else "Choose the part to gauge.")
        self.station: Station | None = None
        self.last: Result | None = None
        self.chart: ControlChart | None = None
        self.note: tuple[float, Event] | None = None
        self.changes = 0
        self._current = False
        self._live: Live | None = None
        self._heard = 0.0

    def __call__(self, event: Event) -> None:
        match event:
            case Live():
                self._live, self._heard = event, time.monotonic()
                self._current &= event.phase != "settling"
                return
            case Prompted():
                self.prompt = event
                self._current &= event.state not in ("fault", "stopped")
                return
            case Measured():
                self.last, self._current, self.note = event.result, True, None
                self.labels = replace(self.labels, serial="")
            case Charted():
                self.chart = event.chart
            case Voided() | Mastered() | Noted():
                self.note = time.monotonic(), event
                self._current &= not (isinstance(event, Noted) and event.unjudged)
                if isinstance(event, Voided) and self.last and self.last.id == event.result.id:
                    self.last = None
        self.changes += 1

    @property
    def live(self) -> Live | None:
        fresh = time.monotonic() - self._heard < _STALE_AFTER_S and self.prompt.state not in (
            "fault",
            "stopped",
        )
        return self._live if fresh else None

    @property
    def verdict(self) -> Result | None:
        """Of the piece that is in the gauge or has just left it, and only while the gauge is heard from."""
        heard = self.job is not None and (self.live is not None or not self.job.polled)
        return self.last if self._current and heard else None


class GaugeDesk:
    def __init__(self, views: Sequence[StationView], store: Path, feed: Feed, *, demo: bool = False) -> None:
        self.views = {view.name: view for view in views}
        self._store, self._feed, self._demo = store, feed, demo
        self._lock = threading.Lock()
        self._loops: dict[str, OwnLoop] = {}
        self._closed = False

    def start(self) -> None:
        for port in {_port(view) for view in self.views.values()}:
            self._restart(port)

    def switch(self, name: str, *, on: bool, part: Part | None = None) -> None:
        """Start or stop a station, or change its part. Waits while its port's stations end."""
        view = self.views[name]
        job = Job(view.file, part, f"Part {part.name}") if part else view.job
        if job is None:
            raise Conflict("Choose the part to gauge first.")
        if part or on != view.wanted:
            view.job, view.wanted = job, on
            self._restart(_port(view))

    def act(self, name: str, action: Callable[[Actions], object]) -> None:
        """Returns at once. Events tell what came of it."""
        view = self.views[name]
        station, loop = view.station, self._loops.get(_port(view))
        if station is None or loop is None:
            raise Conflict(f"Station {name} is not running.")
        loop.call(partial(action, station.actions))

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for loop in self._loops.values():
                loop.cancel()
            for loop in self._loops.values():
                loop.join()

    def _restart(self, port: str) -> None:
        with self._lock:
            if before := self._loops.pop(port, None):
                before.cancel()
                before.join()
            views = [view for view in self.views.values() if _port(view) == port and view.wanted]
            if views and not self._closed:
                self._loops[port] = OwnLoop(
                    f"gauge {port}", partial(self._keep, views), partial(_ended, views)
                )
                self._loops[port].start()

    async def _keep(self, views: Sequence[StationView]) -> None:
        """A gauge may be plugged in, or a terminal's run ended, long after the console was started."""
        while True:
            try:
                with Store(self._store) as store, Clerk(store) as clerk:
                    await self._run(views, clerk)
            except EXPLAINED as error:
                for view in views:
                    view(Prompted(view.name, "fault", f"{error} The console keeps trying."))
            finally:
                for view in views:
                    view.station = None
            await asyncio.sleep(RETRY_S)

    async def _run(self, views: Sequence[StationView], clerk: Clerk) -> None:
        opener: Opener = open_indicators
        stations = []
        for view in views:
            assert view.job
            view.last = view.chart = None
            view.station = Station(view.job, clerk, partial(self._hear, view), labels=view.labels)
            stations.append(view.station)
            if self._demo:
                gauge = DemoGauge(view.name)
                gauge.attend(view.station, confirm=False)
                opener = gauge.open
                _wait_for_a_person(view.station)
        await run_stations(stations, opener)

    def _hear(self, view: StationView, event: Event) -> None:
        view(event)
        match event:
            case Measured() | Voided():
                self._feed.publish("part" if isinstance(event, Measured) else "void", event.result.as_dict)
            case Alarmed():
                self._feed.publish("alarm", partial(asdict, event.alarm))
            case Prompted():
                self._feed.publish("station", partial(asdict, event))


def demo_station() -> StationView:
    async def make() -> StationView:
        gauge = DemoGauge()
        return StationView(
            StationFile(simulated=True, indicator=gauge.job.indicator, station=gauge.job.station), gauge.job
        )

    view = asyncio.run(make())
    view.labels = Labels(batch=time.strftime("demo %Y-%m-%d %H:%M"))
    return view


def _wait_for_a_person(station: Station) -> None:
    """An earlier mastering may still hold, but no simulated part is recorded until somebody confirms."""
    first = True

    def listen(event: Event) -> None:
        nonlocal first
        if isinstance(event, Prompted) and first:
            first = False
            if event.state == "measuring":
                station.actions.take_master()

    station.listeners.append(listen)


def _port(view: StationView) -> str:
    indicator = view.file.indicator
    return indicator.port if indicator and view.file.trigger != "typed" else f"typed {view.name}"


def _ended(views: Sequence[StationView], error: BaseException | None) -> None:
    stopped = error is None or isinstance(error, asyncio.CancelledError)
    text = "The station has stopped." if stopped or error is None else explain(error)
    for view in views:
        view.wanted &= stopped
        view(Prompted(view.name, "stopped" if stopped else "fault", text))
