"""The console's gauge stations. Those on one port share a thread, and none waits for a page."""

import asyncio
import threading
import time
from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path

from leadzero.controller.config.part import Part
from leadzero.controller.config.station import StationFile
from leadzero.controller.connect.broker import run_with_broker
from leadzero.controller.connect.demo_gauge import DemoGauge, demo_job
from leadzero.controller.connect.indicator import open_indicators
from leadzero.controller.console.feed import Feed
from leadzero.controller.console.machine_runs import Conflict
from leadzero.controller.console.own_loop import EXPLAINED, OwnLoop, explain
from leadzero.controller.gauge import events
from leadzero.controller.gauge.actions import Action, TakeMaster
from leadzero.controller.gauge.job import GaugeJob
from leadzero.controller.gauge.runner import Opener, run_stations
from leadzero.controller.gauge.station import Station
from leadzero.controller.gauge.store_worker import StoreWorker
from leadzero.controller.gauge.verdicts import Labels
from leadzero.controller.present.gauge.view import StationView
from leadzero.controller.records.store import Store

RETRY_S = 5.0


class ConsoleStation(StationView):
    """A station that the console runs. `wanted` is False while a person has switched it off.

    With `demo`, the demo's simulated gauge stands in for the indicator that `file` names.
    """

    def __init__(self, file: StationFile, job: GaugeJob | None, *, demo: bool = False) -> None:
        super().__init__(file.station.name, job)
        self.demo = demo
        self.file, self.wanted, self.labels = file, job is not None, Labels()
        self.station: Station | None = None


class StationThreads:
    """`views` is replaced and never changed, so any thread may loop over it.

    `demo` is left from when it held for all stations. Each station now says so itself, and it has no effect.
    """

    def __init__(
        self, views: Sequence[ConsoleStation], store: Path, feed: Feed, *, demo: bool = False
    ) -> None:
        self.views = {view.name: view for view in views}
        self._store, self._feed = store, feed
        self._lock = threading.RLock()
        self._loops: dict[str, OwnLoop] = {}
        self._closed = False

    def start(self) -> None:
        for port in {_port(view) for view in self.views.values()}:
            self._restart(port)

    def add(self, view: ConsoleStation) -> None:
        """Starts it if it has a part. Waits while the other stations on its port end, to start with it."""
        with self._lock:
            if view.name in self.views:
                raise Conflict(f"Another station is named {view.name}. Give each its own name.")
            self.views = {**self.views, view.name: view}
            if view.wanted:
                self._restart(_port(view))

    def remove(self, name: str) -> None:
        """Waits until the station has stopped and let go of its port. An unknown name is no error."""
        with self._lock:
            if view := self.views.get(name):
                self.views = {key: each for key, each in self.views.items() if key != name}
                running, view.wanted = view.wanted, False
                if running:
                    self._restart(_port(view))

    def switch(self, name: str, *, on: bool, part: Part | None = None) -> None:
        """Start or stop a station, or change its part. Waits while its port's stations end."""
        with self._lock:
            view = self._view(name)
            job = GaugeJob(view.file, part, f"Part {part.name}") if part else view.job
            if job is None:
                raise Conflict("Choose the part to gauge first.")
            if part or on != view.wanted:
                view.job, view.wanted = job, on
                self._restart(_port(view))

    def act(self, name: str, action: Action) -> None:
        """Returns at once. Events report the outcome."""
        view = self._view(name)
        station, loop = view.station, self._loops.get(_port(view))
        if station is None or loop is None:
            raise Conflict(f"Station {name} is not running.")
        loop.call(partial(station.receive, action))

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for loop in self._loops.values():
                loop.cancel()
            for loop in self._loops.values():
                loop.join()

    def _view(self, name: str) -> ConsoleStation:
        if view := self.views.get(name):
            return view
        raise Conflict(f"Station {name} is no longer a station of this console.")

    def _restart(self, port: str) -> None:
        with self._lock:
            if before := self._loops.pop(port, None):
                before.cancel()
                before.join()
            views = [view for view in self.views.values() if _port(view) == port and view.wanted]
            if views and not self._closed:
                self._loops[port] = OwnLoop(
                    f"gauge {port}", partial(self._keep_running, views), partial(_ended, views)
                )
                self._loops[port].start()

    async def _keep_running(self, views: Sequence[ConsoleStation]) -> None:
        """A gauge may be plugged in, or a terminal's run ended, long after the console was started."""
        while True:
            try:
                with Store(self._store) as store, StoreWorker(store) as worker:
                    await self._run(views, worker)
            except EXPLAINED as error:
                for view in views:
                    view(events.Prompted(view.name, "fault", f"{error} The console keeps trying."))
            finally:
                for view in views:
                    view.station = None
            await asyncio.sleep(RETRY_S)

    async def _run(self, views: Sequence[ConsoleStation], worker: StoreWorker) -> None:
        opener: Opener = open_indicators
        stations = []
        for view in views:
            assert view.job
            view.last = view.chart = None
            view.station = Station(view.job, worker, partial(self._on_event, view), labels=view.labels)
            stations.append(view.station)
            if view.demo:
                gauge = DemoGauge(view.name)
                gauge.attend(view.station, confirm=False)
                opener = gauge.open
                _wait_for_a_person(view.station)
        await run_stations(stations, opener, run_with_broker)

    def _on_event(self, view: ConsoleStation, event: events.StationEvent) -> None:
        view(event)
        match event:
            case events.Measured():
                view.labels = view.labels if event.correction else view.labels.used_up()
                self._feed.publish("part", event.result.as_dict)
            case events.Voided():
                self._feed.publish("void", event.result.as_dict)
            case events.DoubtChanged(results=changed) | events.Mastered(suspects=changed):
                for result in changed:
                    self._feed.publish("doubt", result.as_dict)
            case events.Alarmed():
                self._feed.publish("alarm", partial(asdict, event.alarm))
            case events.Prompted():
                self._feed.publish(
                    "station", partial(dict, station=event.station, state=event.state, text=event.text)
                )


def demo_station() -> ConsoleStation:
    job = demo_job()
    file = StationFile(simulated=True, indicator=job.indicator, station=job.station)
    view = ConsoleStation(file, job, demo=True)
    view.labels = Labels(batch=time.strftime("demo %Y-%m-%d %H:%M"))
    return view


def _wait_for_a_person(station: Station) -> None:
    """An earlier mastering may still hold, but no simulated part is recorded until somebody confirms."""
    first = True

    def listen(event: events.StationEvent) -> None:
        nonlocal first
        if isinstance(event, events.Prompted) and first:
            first = False
            if event.state == "measuring":
                station.receive(TakeMaster("master"))

    station.listeners.append(listen)


def _port(view: ConsoleStation) -> str:
    if view.demo:
        return f"demo {view.name}"
    indicator = view.file.indicator
    return indicator.port if indicator and view.file.trigger != "typed" else f"typed {view.name}"


def _ended(views: Sequence[ConsoleStation], error: BaseException | None) -> None:
    stopped = error is None or isinstance(error, asyncio.CancelledError)
    text = "The station has stopped." if stopped or error is None else explain(error)
    for view in views:
        view.wanted &= stopped
        view(events.Prompted(view.name, "stopped" if stopped else "fault", text))
