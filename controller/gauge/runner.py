"""Runs stations side by side: opens their ports, feeds them readings, and reopens failed ports."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import (
    AbstractAsyncContextManager,
    AbstractContextManager,
    ExitStack,
    asynccontextmanager,
    suppress,
)
from pathlib import Path

from leadzero.controller.config.rig.indicator import IndicatorSection
from leadzero.controller.errors import InputError, SafetyStop, StoreError
from leadzero.controller.gauge.events import Prompted, StationEvent, StationNote
from leadzero.controller.gauge.job import GaugeJob
from leadzero.controller.gauge.station import PATIENCE_S, OutOfRange, Station
from leadzero.controller.records.gauge_stations import HEARTBEAT_S, set_status
from leadzero.controller.records.lock import exclusive
from leadzero.drivers.errors import IndicatorFault, IndicatorOutOfRange, IndicatorSilent, IndicatorUnplugged
from leadzero.drivers.protocols import Indicator, Reading

# Such as controller.connect.indicator.open_indicators.
Opener = Callable[[Sequence[IndicatorSection]], AbstractAsyncContextManager[Sequence[Indicator]]]
# Station.run, or a function that does more around it, such as publishing the results.
RunStation = Callable[[Station], Awaitable[None]]

LOST_AFTER_S = 4.0
_REOPEN_S = 1.0
_RETRY_S = 0.02
# Frames that are unreadable for this long are as bad as none.
_GARBLED_S = 1.0
_USUAL_POLL_S, _FAST_POLL_S = 0.1, 0.04
_POLLS_A_SECOND = 200


async def run_stations(stations: Sequence[Station], opener: Opener, run: RunStation = Station.run) -> None:
    """Until every station has stopped. Cancelling stops them all, each in good order.

    A gauge's fault stays with its station, unless no gauge has ever answered: then it is raised.
    """
    ports: dict[str, list[Station]] = {}
    for station in stations:
        if station.job.indicator:
            ports.setdefault(station.job.indicator.port, []).append(station)
    if len({station.job.name for station in stations}) < len(stations):
        raise InputError("Two stations have the same name. Give each its own under [station].")

    with ExitStack() as locks:
        for station in stations:
            locks.enter_context(own_station(station.worker.path, station.job.name))
        async with task_group() as tasks:
            helpers = [tasks.create_task(_serve_port(each, opener, len(stations))) for each in ports.values()]
            helpers.append(tasks.create_task(_tick(stations)))
            runs = [tasks.create_task(_run(station, run)) for station in stations]
            try:
                await asyncio.wait(runs)
            finally:
                # A verdict on its way to the disk is still shown, and the plant is told of the stop.
                for station in stations:
                    station.receive("stop")
                await asyncio.wait(runs)
            for helper in helpers:
                helper.cancel()


async def read_steady(job: GaugeJob, opener: Opener, factor: float | None = None) -> Reading:
    """One reading of a master, outside a run."""
    assert job.indicator
    async with opener([job.indicator]) as (indicator,):
        if not job.polled:
            return await indicator.pushed()
        settling, loop = job.master_reader(factor), asyncio.get_running_loop()
        began = heard = loop.time()
        while loop.time() - began < PATIENCE_S:
            try:
                reading = await indicator.read()
            except IndicatorFault as fault:
                if isinstance(fault, IndicatorUnplugged) or loop.time() - heard > LOST_AFTER_S:
                    raise
                settling.reset()
                await asyncio.sleep(_RETRY_S)
                continue
            heard = loop.time()
            if steady := settling.add(reading):
                return steady
    raise SafetyStop(
        f"The reading did not settle in {PATIENCE_S:g} s, so no master was taken. "
        "Seat the master; if the reading still wanders, raise settle_band under [station]."
    )


@asynccontextmanager
async def task_group() -> AsyncIterator[asyncio.TaskGroup]:
    """A task group that raises its first failure as itself, so that a command can explain it."""
    try:
        async with asyncio.TaskGroup() as tasks:
            yield tasks
    except BaseExceptionGroup as failures:
        first = failures.exceptions[0]
    else:
        return
    raise first


async def _run(station: Station, run: RunStation) -> None:
    async with task_group() as tasks:
        status = tasks.create_task(_keep_status(station))
        await run(station)
        status.cancel()


async def _keep_status(station: Station) -> None:
    changed = asyncio.Event()
    stored = station.status

    def listen(event: StationEvent) -> None:
        if isinstance(event, Prompted) and (event.state != "measuring" or stored.state != "measuring"):
            changed.set()

    station.listeners.append(listen)
    try:
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(HEARTBEAT_S):
                    await changed.wait()
            changed.clear()
            stored = station.status
            await station.worker.do(set_status, stored)
    finally:
        with suppress(StoreError):
            await station.worker.do(set_status, station.status)


async def _tick(stations: Sequence[Station]) -> None:
    while True:
        await asyncio.sleep(0.5)
        for station in stations:
            station.receive("tick")
        if all(station.fault and not station.has_answered for station in stations):
            assert stations[0].fault
            raise stations[0].fault


def _with_fast_polling(section: IndicatorSection, station_count: int) -> IndicatorSection:
    """At the usual pace, a quick change of parts can fall between two readings."""
    if section.poll_interval is not None or section.family().poll_interval != _USUAL_POLL_S:
        return section
    interval = min(max(station_count / _POLLS_A_SECOND, _FAST_POLL_S), _USUAL_POLL_S)
    return section.model_copy(update={"poll_interval": interval})


async def _serve_port(stations: Sequence[Station], opener: Opener, station_count: int) -> None:
    sections = [
        _with_fast_polling(station.job.indicator, station_count)
        for station in stations
        if station.job.indicator
    ]
    while True:
        lost: dict[Station, IndicatorFault] = {}
        try:
            async with opener(sections) as indicators, task_group() as tasks:
                for station, indicator in zip(stations, indicators, strict=True):
                    if station.job.polled:
                        tasks.create_task(_poll(station, indicator, lost, len(stations)))
                    else:
                        tasks.create_task(_listen(station, indicator))
        except IndicatorFault as fault:
            for station in stations:
                station.receive(lost.get(station, fault))
        await asyncio.sleep(_REOPEN_S)


async def _poll(
    station: Station, indicator: Indicator, lost: dict[Station, IndicatorFault], station_count: int
) -> None:
    """Raises when the port fails, or when all its gauges are lost: a dead connection can look open."""
    loop = asyncio.get_running_loop()
    heard = loop.time()
    while True:
        try:
            station.receive(await indicator.read())
        except IndicatorUnplugged:
            raise
        except IndicatorOutOfRange:
            station.receive(OutOfRange(loop.time()))
        except IndicatorFault as fault:
            if loop.time() - heard > LOST_AFTER_S:
                lost[station] = fault
                if len(lost) == station_count:
                    raise
                station.receive(fault)
            elif isinstance(fault, IndicatorSilent) or loop.time() - heard > _GARBLED_S:
                station.receive("gap")
            # On a multiplexer, each request to a dead channel holds up the others.
            await asyncio.sleep(_REOPEN_S if station in lost else _RETRY_S)
            continue
        heard = loop.time()
        lost.pop(station, None)


async def _listen(station: Station, indicator: Indicator) -> None:
    station.receive("open")
    while True:
        try:
            station.receive(await indicator.pushed())
        except IndicatorUnplugged:
            raise
        except IndicatorFault as fault:
            station.emit(StationNote(station.job.name, f"No verdict. {fault}", unjudged=True))


def own_station(store: Path, name: str) -> AbstractContextManager[None]:
    """Two runs of one station would record each part twice."""
    busy = f"Station {name} is running already, in a terminal or the console. Stop that run first."
    return exclusive(f"station {name} {store.resolve()}", busy)
