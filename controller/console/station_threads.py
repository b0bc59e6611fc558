"""The console's gauge stations. Those on one port share a thread, and none waits for a page."""

import asyncio
import threading
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from leadzero.controller.config.part import Part, load_part
from leadzero.controller.connect.demo_gauge import demo_job
from leadzero.controller.console.console_station import ConsoleStation
from leadzero.controller.console.feed import Feed
from leadzero.controller.console.machine_runs import Conflict
from leadzero.controller.console.own_loop import EXPLAINED, OwnLoop, explain
from leadzero.controller.console.station_choices import OWN_PART, StationChoices
from leadzero.controller.console.station_loop import StationLoop
from leadzero.controller.errors import InputError
from leadzero.controller.gauge import events
from leadzero.controller.gauge.actions import Action, SetLabel
from leadzero.controller.gauge.job import GaugeJob
from leadzero.controller.gauge.study_or_production import INTERRUPTED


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
        self._running = StationLoop(store, feed, self._keep)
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
                    f"gauge {port}", partial(self._running.keep_running, views), partial(_ended, views)
                )
                self._loops[port].start()


def _job(view: ConsoleStation, part: Part) -> GaugeJob:
    return GaugeJob(view.file, part, f"Part {part.name}")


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
