"""Runs the stations of one port, and tells the pages and the event stream what they do."""

import asyncio
from collections.abc import Callable, Sequence
from contextlib import AsyncExitStack, suppress
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

from leadzero.controller.connect.broker import run_with_broker
from leadzero.controller.connect.demo_gauge import DemoGauge
from leadzero.controller.connect.indicator import open_indicators
from leadzero.controller.console.console_station import ConsoleStation
from leadzero.controller.console.feed import Feed
from leadzero.controller.console.own_loop import EXPLAINED
from leadzero.controller.errors import StoreError
from leadzero.controller.gauge import events
from leadzero.controller.gauge.actions import TakeMaster
from leadzero.controller.gauge.runner import Opener, run_stations
from leadzero.controller.gauge.station import Station
from leadzero.controller.gauge.store_worker import StoreWorker
from leadzero.controller.gauge.study_or_production import StudyOrProduction, StudyProgress
from leadzero.controller.records.store import Store

RETRY_S = 5.0


class StationLoop:
    """`keep` is called when a station begins or ends a study."""

    def __init__(self, store: Path, feed: Feed, keep: Callable[[ConsoleStation], None]) -> None:
        self._store, self._feed, self._keep = store, feed, keep

    async def keep_running(self, views: Sequence[ConsoleStation]) -> None:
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
