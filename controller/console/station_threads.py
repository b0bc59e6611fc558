"""The console's gauge stations. Those on one port share a thread, and none waits for a page."""

import asyncio
import threading
import time
from collections.abc import Sequence
from contextlib import AsyncExitStack, suppress
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

from leadzero.controller.config.part import Part, load_part
from leadzero.controller.config.station import StationFile
from leadzero.controller.connect.broker import run_with_broker
from leadzero.controller.connect.demo_gauge import DemoGauge, demo_job
from leadzero.controller.connect.indicator import open_indicators
from leadzero.controller.console.feed import Feed
from leadzero.controller.console.machine_runs import Conflict
from leadzero.controller.console.own_loop import EXPLAINED, OwnLoop, explain
from leadzero.controller.console.station_choices import OWN_PART, StationChoices
from leadzero.controller.errors import InputError, StoreError
from leadzero.controller.gauge import events
from leadzero.controller.gauge.actions import Action, SetLabel, TakeMaster
from leadzero.controller.gauge.job import GaugeJob
from leadzero.controller.gauge.runner import Opener, run_stations
from leadzero.controller.gauge.station import Station
from leadzero.controller.gauge.store_worker import StoreWorker
from leadzero.controller.gauge.study_or_production import INTERRUPTED, StudyOrProduction, StudyProgress
from leadzero.controller.gauge.verdicts import Labels
from leadzero.controller.present.gauge.view import StationView
from leadzero.controller.records.store import Store

RETRY_S = 5.0


class ConsoleStation(StationView):
    """A station that the console runs. `wanted` is False while a person has switched it off.

    With `demo`, the demo's simulated gauge stands in for the indicator that `file` names. `part_file` is the
    file of the parts library that it gauges, and `refusal` the last thing that was not done, with its time.
    """

    def __init__(self, file: StationFile, job: GaugeJob | None, *, demo: bool = False) -> None:
        super().__init__(file.station.name, job)
        self.demo = demo
        self.file, self.wanted, self._labels = file, job is not None, Labels()
        self.station: Station | None = None
        self.part_file = OWN_PART
        self.study: StudyProgress | None = None
        self.refusal: tuple[float, str] | None = None

    def __call__(self, event: events.StationEvent) -> None:
        # Apart from the notes, which the next part wipes out.
        if isinstance(event, events.StationNote) and event.refused:
            self.refusal = time.monotonic(), event.text
        else:
            super().__call__(event)

    @property
    def labels(self) -> Labels:
        """A running station's own, so that a page shows what the next part will really get."""
        station = self.station
        return station.labels if station else self._labels

    @labels.setter
    def labels(self, labels: Labels) -> None:
        """For the next time that the station starts."""
        self._labels = labels


class StationThreads:
    """`views` is replaced and never changed, so any thread may loop over it."""

    def __init__(
        self,
        views: Sequence[ConsoleStation],
        store: Path,
        feed: Feed,
        *,
        choices: StationChoices | None = None,
    ) -> None:
        self.views = {view.name: view for view in views}
        self._store, self._feed = store, feed
        self._lock = threading.RLock()
        self._loops: dict[str, OwnLoop] = {}
        self._closed = False
        self.choices = choices
        for view in views:
            self._recall(view)

    def start(self) -> None:
        for port in {_port(view) for view in self.views.values()}:
            self._restart(port)

    def add(self, view: ConsoleStation) -> None:
        """Starts it if it has a part. Waits while the other stations on its port end, to start with it."""
        with self._lock:
            if view.name in self.views:
                raise Conflict(f"Another station is named {view.name}. Give each its own name.")
            self._recall(view)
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
            if part and view.study and not view.study.ending:
                raise Conflict("A study is running. End it before you change the part.")
            job = _job(view, part) if part else view.job
            if on and job and not part and not view.wanted and (view.part_file or view.file.station.part):
                # A station is stopped so that its part can be edited. It must not start on the old limits.
                job = self.job_for(view, view.part_file)
            if job is None:
                raise Conflict("Choose the part to gauge first.")
            if part or on != view.wanted:
                view.job, view.wanted = job, on
                self._restart(_port(view))

    def job_for(self, view: ConsoleStation, part_file: str) -> GaugeJob:
        """From the file as it is now. Raises the reason if the station cannot take that part."""
        if part_file != OWN_PART and self.choices:
            return _job(view, self.choices.parts.load(part_file))
        if part_file != OWN_PART or not view.file.station.part:
            raise InputError("Choose the part to gauge first.")
        return _job(view, demo_job().part if view.demo else load_part(view.file.station.part))

    def choose(self, name: str, part_file: str) -> None:
        """Gauge this file of the parts library from now on, also after a restart of the console."""
        with self._lock:
            view = self._view(name)
            self.switch(name, on=True, part=self.job_for(view, part_file).part)
            view.part_file, view.refusal = part_file, None
            self._keep(view)

    def label(self, name: str, label: SetLabel) -> None:
        """A station that is not running keeps it for its start."""
        view = self._view(name)
        if view.station:
            self.act(name, label)
        else:
            view.labels = replace(view.labels, **{label.name: label.text})  # type: ignore[arg-type]

    def act(self, name: str, action: Action) -> None:
        """Returns at once. Events report the outcome."""
        view = self._view(name)
        station, loop = view.station, self._loops.get(_port(view))
        if station is None or loop is None:
            raise Conflict(f"Station {name} is not running.")
        view.refusal = None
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

    def _recall(self, view: ConsoleStation) -> None:
        if self.choices is None:
            return
        try:
            choice = self.choices.recall(view.file)
            view.study = INTERRUPTED if choice.in_study else None
            if choice.part_file != OWN_PART:
                view.part_file = choice.part_file
                view.wanted |= view.job is None
                view.job = self.job_for(view, choice.part_file)
                if view.wanted:
                    view(events.Prompted(view.name, "stopped", "Starting."))
        except EXPLAINED as error:
            # To fall back on the station file's part would judge these parts by another's limits.
            view.job, view.wanted = None, False
            reason = f"{view.part_file} cannot be gauged now." if view.part_file else str(error)
            view(events.Prompted(view.name, "stopped", f"{reason} Choose the part to gauge."))

    def _keep(self, view: ConsoleStation) -> None:
        try:
            if self.choices:
                self.choices.keep(view.file, view.part_file, in_study=view.study is not None)
        except InputError as error:
            text = f"This is done, but the console will have forgotten it after a restart. {error}"
            view(events.StationNote(view.name, text, refused=True))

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
                    view.labels, view.station = replace(view.labels, again=None), None
            await asyncio.sleep(RETRY_S)

    async def _run(self, views: Sequence[ConsoleStation], worker: StoreWorker) -> None:
        opener: Opener = open_indicators
        stations = []
        async with AsyncExitStack() as studies:
            for view in views:
                assert view.job
                view.last = view.chart = None
                view.charted = None, ()
                gauge = DemoGauge(view.name, job=view.job) if view.demo else None
                work = StudyOrProduction(view.job, worker, partial(self._on_study, view, gauge), view.study)
                studies.push_async_callback(_close, work)
                emit = partial(self._on_event, view)
                view.station = Station(view.job, worker, emit, labels=view.labels, work=work)
                stations.append(view.station)
                if gauge:
                    gauge.follow(view.study)
                    gauge.attend(view.station, confirm=False)
                    opener = gauge.open
                    _wait_for_a_person(view.station)
            await run_stations(stations, opener, run_with_broker)

    def _on_study(self, view: ConsoleStation, gauge: DemoGauge | None, study: StudyProgress | None) -> None:
        before, view.study = view.study, study
        if gauge:
            gauge.follow(study)
        if (before is None) != (study is None):
            self._keep(view)

    def _on_event(self, view: ConsoleStation, event: events.StationEvent) -> None:
        view(event)
        match event:
            case events.Measured():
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


def _job(view: ConsoleStation, part: Part) -> GaugeJob:
    return GaugeJob(view.file, part, f"Part {part.name}")


async def _close(work: StudyOrProduction) -> None:
    with suppress(StoreError):
        await work.close()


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
