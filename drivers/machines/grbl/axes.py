"""Two axes of a grbl control, in machine coordinates, mm and degrees. It only asks questions."""

import asyncio
from dataclasses import dataclass

from leadzero.drivers.errors import MachineFault, NoReply
from leadzero.drivers.machines.grbl import codec, faults
from leadzero.drivers.machines.grbl.codec import Status
from leadzero.drivers.machines.grbl.session import Session
from leadzero.drivers.machines.grbl.settings import (
    FLUIDNC_AXIS_KEYS,
    FLUIDNC_TRAVEL_KEYS,
    Axis,
    Settings,
    listed_offset,
    read_settings,
)
from leadzero.drivers.moves import AxisNames
from leadzero.drivers.protocols import Position

QUICK_POLL_S = 0.01
_REST_S = 1.0
# A board that is reset by its port needs a few seconds, and one that then looks for Wi-Fi far longer.
_START_S, _LONGEST_START_S = 5.0, 40.0
# While idle, a control adds the work offset, and the spindle's state, to every tenth report.
_REPORTS_IN_TURN = 12
# In any other state a line would be refused, or would wait, or would come between another sender's lines.
_TAKES_QUESTIONS = ("Idle", "Alarm", "Check", "Sleep")
_POSITION_UNSURE = ("Alarm", "Check", "Sleep", "Home")


@dataclass(frozen=True)
class Sight:
    """One report. `figures` are the machine coordinates of all axes, in the report's own units."""

    status: Status
    position: Position
    figures: tuple[float, ...]


class GrblAxes:
    """Call `open` first. C is as the control counts it, which may be thousands of degrees."""

    settings: Settings
    last: Sight

    def __init__(self, session: Session, names: AxisNames) -> None:
        self.session = session
        self.names = names
        self.spindle_seen = False
        """Since the settings were last read."""
        self.started_at_zero = False
        """The control greeted us as the line opened, and had every axis at zero."""
        self._clock = asyncio.get_running_loop().time
        self._listed_offset: tuple[float, ...] | None = None

    async def open(self) -> None:
        await self.read_settings()
        self.started_at_zero = self.session.greeted and not any(self.last.figures)

    async def read_settings(self) -> None:
        """A control that is still starting may fall silent, greet, or raise an alarm on the way."""
        for tries_left in range(3, -1, -1):
            status = await self._first_status()
            try:
                return await self._read_settings(status)
            except (faults.Restarted, faults.Alarmed, NoReply):
                if not tries_left or self.session.lost:
                    raise
        return None

    async def position(self) -> Position:
        before = self.last
        sight = await self.look()
        # Where reports leave the offset out, a new work zero looks like a move.
        if self._listed_offset and sight.status.state == "Idle" and sight.figures != before.figures:
            await self._list_offset(sight.status)
            sight = await self.look()
        if sight.status.state in _POSITION_UNSURE:
            raise faults.not_idle(sight.status, self.settings.firmware)
        return sight.position

    async def rest_position(self) -> Position:
        last = first = await self.position()
        while True:
            await asyncio.sleep(QUICK_POLL_S)
            now = await self.position()
            if (now.c_deg, now.z_mm) == (last.c_deg, last.z_mm):
                return now
            if now.time - first.time > _REST_S + self.session.timeout:
                raise MachineFault(
                    f"The axes do not come to rest ({self.names.at(now)}).",
                    "Leave the pendant alone, and close any other program that drives the machine.",
                )
            last = now

    async def look(self) -> Sight:
        """grblHAL also greets a PC that has just connected, so a greeting alone is no fault."""
        try:
            return await self.report()
        except faults.Restarted:
            before = self.last
            await self.read_settings()
            if self.moved_since(before, range(len(before.figures))):
                self.last = before
                raise
            return self.last

    async def report(self) -> Sight:
        self.last = self._sight(*await self.session.status())
        return self.last

    def moved_since(self, before: Sight, indices: range | list[int]) -> str | None:
        """The letter of one of these axes that now stands elsewhere."""
        if len(before.figures) != len(self.last.figures):
            return self.settings.letters[0]
        for index in indices:
            digit = 10.0 ** -self.last.status.decimals[index]
            if abs(self.last.figures[index] - before.figures[index]) > self._roundings * digit + 1e-9:
                return self.settings.letters[index]
        return None

    def rounding(self, axis: Axis) -> float:
        """The most by which a position that was read is off."""
        return self._roundings * axis.resolution / 2 + 1e-9

    @property
    def _roundings(self) -> int:
        """How many printed figures add up to one machine coordinate."""
        return 4 if self._listed_offset else 2 if self.last.status.in_work_coordinates else 1

    async def _first_status(self) -> Status:
        session, began = self.session, self._clock()
        while True:
            session.forget()
            try:
                status, _ = await session.status()
                if status.state in _TAKES_QUESTIONS:
                    return status
                # The last move of an earlier run may be about to end.
                if status.state not in ("Jog", "Starting") or self._clock() > began + _START_S:
                    raise faults.not_idle(status, session.firmware)
            except (faults.Restarted, faults.Alarmed, NoReply):
                # Only FluidNC talks while it starts, in lines of its own kind.
                talking = "MSG" in session.facts and self._clock() < session.heard_at + 2 * _START_S
                if session.lost or self._clock() > began + (_LONGEST_START_S if talking else _START_S):
                    raise
            await asyncio.sleep(5 * QUICK_POLL_S)

    async def _read_settings(self, status: Status) -> None:
        session, facts = self.session, self.session.facts
        # No empty line goes first. It would complete, and so run, half a line left by a lost connection.
        if not await session.ask("$I"):
            await session.ask("$I")
        if session.firmware == "grbl":
            # With a COMPATIBILITY_LEVEL, grblHAL passes for grbl until it is asked for more.
            await session.ask("$I+")
        await session.ask("$$")
        if facts.get("COMPATIBILITY LEVEL", "0") not in ("0", "1"):
            await session.ask("$+")
        if "$13" not in facts:
            await session.ask("$13")
        if session.firmware == "FluidNC":
            await self._read_fluidnc_axes()
        elif session.firmware == "grblHAL" and facts.get("$22", "0") != "0":
            # The plain request follows, in case the other is not known.
            await session.status(codec.ASK_FULL_STATUS + codec.ASK_STATUS)
        if not await session.ask("$G"):
            await session.ask("$G")
        self.settings = read_settings(session.firmware, facts, status, self.names, session.homed)
        self._decimals, self._listed_offset = status.decimals, None
        modes = set(self.settings.modes)
        if "G7" in modes and "X" in (self.names.c, self.names.z):
            raise MachineFault(
                "The control shows X as a diameter (G7).",
                "Send it G8 from your G-code sender, and run again.",
            )
        self.spindle_seen, session.offset = bool(modes & {"M3", "M4"}), None
        for _ in range(_REPORTS_IN_TURN):
            status, time = await session.status()
            self.spindle_seen |= status.spindle
        if status.in_work_coordinates and not session.offset:
            await self._list_offset(status)
            status, time = await session.status()
        self.last = self._sight(status, time)

    async def _read_fluidnc_axes(self) -> None:
        for letter in (self.names.c, self.names.z):
            path = f"$/axes/{letter.lower()}/"
            for key in FLUIDNC_AXIS_KEYS:
                await self.session.ask(path + key)
            for key in FLUIDNC_TRAVEL_KEYS if self.session.facts.get(f"{path}soft_limits") == "true" else ():
                await self.session.ask(path + key)

    async def _list_offset(self, status: Status) -> None:
        await self.session.ask("$G")
        await self.session.ask("$#")
        self._listed_offset = listed_offset(self.session.facts, len(status.position))

    def _sight(self, status: Status, time: float) -> Sight:
        if status.decimals != self._decimals:
            raise MachineFault(
                "The control's reports have changed their form.",
                "Check its cable, leave its settings alone during a run, and run again.",
            )
        figures = status.position
        if status.in_work_coordinates:
            offset = self.session.offset or self._listed_offset
            if not offset or len(offset) != len(figures):
                raise MachineFault(
                    "The control reports work coordinates, and does not say what its work offset is.",
                    "Have it report machine coordinates, by adding 1 to its setting $10.",
                )
            figures = tuple(round(shown + shift, 9) for shown, shift in zip(figures, offset, strict=True))
        c, z = (self._in_units(axis, figures[axis.index]) for axis in (self.settings.c, self.settings.z))
        return Sight(status, Position(c, z, time), figures)

    @staticmethod
    def _in_units(axis: Axis, figure: float) -> float:
        """An axis stands on a whole step, which a report's three decimals may have rounded."""
        shown = round(figure * axis.scale, 9)
        stepped = axis.on_a_step(shown)
        coarser = (axis.step or 0.0) > axis.resolution
        return stepped if coarser and abs(stepped - shown) <= axis.resolution / 2 + 1e-9 else shown
