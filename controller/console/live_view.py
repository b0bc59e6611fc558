"""The machine's position and the indicator's reading while no run is going on. It only reads.

It holds the devices only while a page shows them, and gives way to every run, check and station of this user.
"""

import asyncio
import math
import threading
import time
from collections.abc import Awaitable, Callable, Coroutine, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NoReturn, Protocol, runtime_checkable

from leadzero.controller.config.rig.rig import Rig
from leadzero.controller.connect.giving_way import giving_way, machine_key, port_key
from leadzero.controller.connect.rig import RigDevices
from leadzero.controller.console.own_loop import EXPLAINED, OwnLoop, explain
from leadzero.controller.console.site import Site
from leadzero.controller.errors import InputError
from leadzero.controller.measure.preload import Preload
from leadzero.controller.measure.procedure import Devices, Job
from leadzero.drivers.errors import IndicatorFault, IndicatorUnplugged
from leadzero.drivers.protocols import Position

# Long enough for a page to reload.
LINGER_S = 2.0
RETRY_S = 3.0
_POLL_S = 0.1
_REREAD_S = 0.5
# Some gauges send once a second.
_STALE_S = 1.5
_AT_REST_S = 0.35

_IN_USE = "A run, a check or another page is using it."
_GRBL_SERIAL = (
    "Opening the control's port can reset it, and it then loses its position. Close your G-code sender first."
)
_GRBL_NETWORK = "Connecting can cut off your G-code sender, so leadzero waits until you ask."
_ZERO_AT_START = (
    "This control counts from where its axes stand when a run begins, so it has no position to show."
)
_WAS_RESET = "The control was reset when its port opened, so it no longer knows its position."
_SAME_PORT = "The rig file gives the indicator the machine's port. Correct `port` under [indicator]."


class StandIn(Protocol):
    """Simulated devices. `hands` are what an operator could do at them."""

    @property
    def devices(self) -> Devices: ...

    @property
    def hands(self) -> Mapping[str, Callable[[], object]]: ...


@runtime_checkable
class SimulatedSite(Protocol):
    def stand_in(self, job: Job | None) -> StandIn:
        """The same one, for as long as the job has the same gear."""


@dataclass
class Line:
    """The way to one device. Where it is `by_request`, each opening needs a request of its own."""

    note: str = ""
    by_request: bool = False
    requested: bool = False
    open: bool = False
    heard_at: float = -math.inf

    @property
    def fresh(self) -> bool:
        return self.open and time.monotonic() - self.heard_at < _STALE_S


@dataclass
class Sight:
    """All that is seen of one rig. The view's thread writes here."""

    rig: Rig | None = None
    stand_in: StandIn | None = None
    machine: Line = field(default_factory=Line)
    indicator: Line = field(default_factory=Line)
    preload: Preload | None = None
    last_position: Position | None = None
    last_reading_mm: float = 0.0
    at_rest: bool = False

    @property
    def position(self) -> Position | None:
        return self.last_position if self.machine.fresh else None

    @property
    def reading_mm(self) -> float | None:
        return self.last_reading_mm if self.indicator.fresh else None


class LiveView:
    """Every method may be called from any thread, and only `close` waits."""

    def __init__(self, site: Callable[[], Site], busy: Callable[[], bool]) -> None:
        self.sight = Sight()
        self._site, self._busy = site, busy
        self._lock = threading.Lock()
        self._loop: OwnLoop | None = None
        self._job: Job | None = None
        self._wanted_until = self._rest_until = 0.0
        self._closed = False

    def keep(self, job: Job | None = None) -> None:
        """A page calls this all the while that it is to be seen."""
        with self._lock:
            self._job, self._wanted_until = job or self._job, time.monotonic() + LINGER_S
            if not (self._loop or self._closed or self._busy() or time.monotonic() < self._rest_until):
                self._loop = OwnLoop("live view", self._watch, self._ended)
                self._loop.start()

    def do(self, action: Callable[[], object]) -> None:
        """On the view's own thread, if it has one."""
        if loop := self._loop:
            loop.call(action)

    def close(self) -> None:
        with self._lock:
            self._closed, loop = True, self._loop
        if loop:
            loop.join()

    def _ended(self, error: BaseException | None) -> None:
        with self._lock:
            self._loop, self.sight = None, Sight(machine=Line(explain(error) if error else ""))
            self._rest_until = time.monotonic() + RETRY_S * bool(error)

    def _wanted(self) -> bool:
        return time.monotonic() < self._wanted_until and not (self._closed or self._busy())

    def _present_rig(self) -> tuple[Rig | None, StandIn | None]:
        site = self._site()
        if isinstance(site, SimulatedSite):
            return self.sight.rig or site.rig_for(None), site.stand_in(self._job)
        return site.rig_for(None), None

    async def _watch(self) -> None:
        while self._wanted():
            rig, stand_in = watched = self._present_rig()
            self.sight = sight = Sight(rig, stand_in)
            following = [asyncio.create_task(each) for each in _followers(sight)]
            try:
                reread_at = time.monotonic() + _REREAD_S
                while self._wanted():
                    await asyncio.sleep(_POLL_S / 2)
                    for task in following:
                        if task.done():
                            task.result()
                    if time.monotonic() > reread_at:
                        reread_at = time.monotonic() + _REREAD_S
                        if self._present_rig() != watched:
                            break
            finally:
                for task in following:
                    task.cancel()
                await asyncio.gather(*following, return_exceptions=True)


def _followers(sight: Sight) -> list[Coroutine[Any, Any, NoReturn]]:
    if (rig := sight.rig) is None:
        return []
    # A driver may adjust its section, and that must not look like a change of the file.
    devices = sight.stand_in.devices if sight.stand_in else RigDevices(rig.model_copy(deep=True))
    machine, gauge, followers = rig.machine, rig.indicator, []
    # Each demo has a bench of its own.
    key = None if sight.stand_in else machine_key(machine)
    if machine.takes_gcode and machine.zero_at_start:
        sight.machine.note = _ZERO_AT_START
    else:
        if machine.takes_gcode:
            sight.machine.by_request = True
            sight.machine.note = _GRBL_SERIAL if machine.endpoint.scheme == "grbl" else _GRBL_NETWORK
        # A password that is tried again and again can lock the account.
        read = partial(_read_axes, sight, devices, rig)
        followers.append(_follow(sight.machine, key, read, retry=not machine.user))
    if gauge and not gauge.mechanical:
        if key == port_key(gauge.port):
            sight.indicator.note = _SAME_PORT
        else:
            read = partial(_read_indicator, sight, devices, rig)
            followers.append(_follow(sight.indicator, key and port_key(gauge.port), read, retry=True))
    return followers


async def _follow(
    line: Line, key: str | None, read: Callable[[], Awaitable[None]], *, retry: bool
) -> NoReturn:
    caution = line.note

    async def look() -> None:
        # Asked again here: after giving way to a run, the request has been used up.
        if line.by_request and not line.requested:
            line.note = caution
            return
        try:
            await read()
            line.note = caution
        except EXPLAINED as fault:
            line.note, line.by_request = f"{fault} {caution}".strip(), line.by_request or not retry
        finally:
            line.open = line.requested = False

    def waiting() -> None:
        line.note, line.requested = _IN_USE, False

    while True:
        if line.requested or not line.by_request:
            await giving_way([key] if key else [], look, waiting)
        await asyncio.sleep(_POLL_S if line.by_request else RETRY_S)


async def _read_axes(sight: Sight, devices: Devices, rig: Rig) -> None:
    """Ends where the request is taken back."""
    line, machine = sight.machine, rig.machine
    async with devices.to_read() as axes:
        if machine.endpoint.scheme == "grbl" and getattr(axes, "started_at_zero", False):
            raise InputError(_WAS_RESET)
        line.note, line.open, rested = "", True, None
        while line.requested or not line.by_request:
            position = await axes.position()
            if rested is None or abs(position.z_mm - rested.z_mm) > 2.5 * machine.z_step:
                rested = position
            sight.at_rest = position.time - rested.time >= _AT_REST_S + position.lag_s
            if math.isfinite(position.lag_s):
                sight.last_position, line.heard_at = position, time.monotonic()
            await asyncio.sleep(_POLL_S)


async def _read_indicator(sight: Sight, devices: Devices, rig: Rig) -> None:
    line = sight.indicator
    async with devices.indicator() as indicator:
        # It may have been zeroed while nobody was reading it.
        line.note, line.open, sight.preload = "", True, Preload.of(rig)
        while True:
            try:
                reading = await indicator.read()
            except IndicatorUnplugged:
                raise
            except IndicatorFault as fault:
                # Some gauges are silent while their spindle moves.
                line.note = "" if line.fresh else str(fault)
            else:
                if sight.preload:
                    sight.preload.see(reading)
                sight.last_reading_mm, line.heard_at, line.note = reading.value_mm, time.monotonic(), ""
            await asyncio.sleep(_POLL_S / 5)
