"""Moves two axes of a grbl control with jogs. A jog sets no mode, and can be cancelled.

These controls have no watchdog. So a jog is sent only while the control is idle, and never a second one.
"""

import asyncio
import math
from contextlib import suppress
from dataclasses import dataclass, replace

from leadzero.drivers.errors import MachineFault
from leadzero.drivers.machines.grbl import codec, faults
from leadzero.drivers.machines.grbl.axes import QUICK_POLL_S, GrblAxes, Sight
from leadzero.drivers.machines.grbl.settings import Axis
from leadzero.drivers.moves import Limits, Seen, is_near, is_stray
from leadzero.drivers.protocols import Advice, Position, short_way
from leadzero.drivers.stop import raise_if_stopped

_POLL_S = 0.03
_STALL_S = 3.0
_STOP_S = 3.0
# FluidNC answers `ok` before the jog begins. Until it has, the control shows Idle, and ignores a cancel.
_SETS_OFF_S = 0.3
# From here on, a 32-bit float is coarser than 0.002°.
MOST_DEGREES = 32768.0

_RUN_AGAIN = "Retract the stylus from the gear, and run again."


@dataclass(frozen=True)
class Jog:
    """`seconds` allows for the control's top speeds and for its ramps."""

    start: Position
    target: Position
    line: bytes
    seconds: float
    relative: bool
    proves: frozenset[str]
    """The axes that go far enough to show whether their reports are read in the right unit."""


class GrblMachine:
    """A Machine. Nothing but questions is sent before the first move."""

    advice = Advice(
        stopped="The machine stands still, and has no move left to make.",
        stop_lost="The stop did not reach the control. It has no more than one move, and halts by itself at "
        "the end of that: see that it has.",
        before_hand_move="Use the control's pendant or its web page, since leadzero keeps its connection.",
        after_hand_move="Wait until the control is idle.",
    )

    def __init__(self, axes: GrblAxes, limits: Limits) -> None:
        self._axes, self._session, self._names, self._limits = axes, axes.session, axes.names, limits
        self._clock = asyncio.get_running_loop().time
        self._fault: MachineFault | None = None
        self._position_lost: MachineFault | None = None
        self._left: Sight = axes.last
        self._sent: dict[str, float] = {}
        """Each axis's last target since the operator last had the machine."""
        self._proved: set[str] = set()
        self._braking_s = 0.0

    async def position(self) -> Position:
        if self._position_lost:
            raise self._position_lost
        if not self._sent:
            return await self._axes.position()
        sight = await self._axes.report()
        if sight.status.state == "Alarm":
            raise faults.not_idle(sight.status, self._axes.settings.firmware)
        return self._exact(sight.position)

    async def rest_position(self) -> Position:
        if self._position_lost:
            raise self._position_lost
        return self._exact(await self._axes.rest_position())

    async def check_ready(self) -> None:
        self._raise_if_latched()
        axes = self._axes
        await (axes.report() if self._sent else axes.look())
        # The operator may have changed a mode, an offset or a setting.
        await axes.read_settings()
        if fault := next(iter(hindrances(axes)), None):
            raise fault
        self._left, self._sent = axes.last, {}

    async def move(self, c_deg: float, z_mm: float, seconds: float, seen: Seen | None = None) -> Position:
        self._raise_if_latched()
        jog = None
        try:
            if jog := await self.plan(c_deg, z_mm, seconds):
                await self.launch(jog)
                await self.follow(jog, seen)
        except BaseException as error:
            interrupted = MachineFault("A move was interrupted.", _RUN_AGAIN)
            self._fault = error if isinstance(error, MachineFault) else interrupted
            if isinstance(error, faults.Restarted | faults.Alarmed):
                self._position_lost = error
            if jog:
                with suppress(MachineFault):
                    await self._session.cancel_jog()
            raise
        return self._exact(self._left.position)

    async def stop(self) -> bool:
        self._fault = self._fault or MachineFault("The machine was stopped.", _RUN_AGAIN)
        session, still, began = self._session, None, self._clock()
        patience = _STOP_S + self._braking_s + session.timeout * session.awaits_answer
        while self._clock() < began + patience and not session.lost:
            try:
                # Again and again, since a cancel is lost on a jog that has not yet begun.
                await session.cancel_jog()
                status, time = await session.status()
            except (faults.Restarted, faults.Alarmed) as upset:
                self._position_lost = upset
                session.forget()
            except MachineFault:
                still = None
            else:
                if status.state in ("Jog", "Run", "Home") or not still or still[0] != status.position:
                    still = status.position, time
                elif time - still[1] >= (session.timeout if session.awaits_answer else _SETS_OFF_S):
                    return True
            await asyncio.sleep(_POLL_S)
        return False

    async def plan(self, c_deg: float, z_mm: float, seconds: float) -> Jog | None:
        """The jog from where the idle machine stands. None where it is there already."""
        start, limits, settings = await self._start(), self._limits, self._axes.settings
        limits.refuse_beyond(start, Position(c_deg, z_mm, 0), seconds, self._names)
        c, z = settings.c, settings.z
        end_z = z.on_a_step(z_mm)
        end_z += (z.step or 0.0) * ((end_z < limits.z_low) - (end_z > limits.z_high))
        ends = {c: c.on_a_step(start.c_deg + short_way(c_deg - start.c_deg)), z: end_z}
        ways = {c: ends[c] - start.c_deg, z: ends[z] - start.z_mm}
        # An axis is named only if it is sure to step, since the meaning of the feed can depend on that.
        unsure = {a: 1e-6 if a.letter in self._sent else self._axes.rounding(a) for a in ways}
        moving = [a for a in sorted(ways, key=lambda a: a.index) if abs(ways[a]) > unsure[a]]
        if not moving:
            return None
        target = Position(ends[c] if c in moving else start.c_deg, ends[z] if z in moving else start.z_mm, 0)
        for axis in moving:
            self._refuse_if_clipped(axis, ends[axis])
        seconds = max(seconds, abs(ways[c]) / limits.c_speed, abs(ways[z]) / limits.z_speed)
        length = math.hypot(*(ways[axis] for axis in moving))
        if settings.feeds_the_linear_axis and len(moving) == 2:
            linear = z if c.rotary else c
            length = abs(ways[linear]) - unsure[linear]
        # A distance is safe even if the reports were misread, and shows whether they were.
        relative = any(not a.scale_is_known and a.letter not in self._proved for a in moving)
        words = {axis.letter: (ways if relative else ends)[axis] for axis in moving}
        line = codec.jog(words, 60 * length / seconds, relative=relative)
        seconds = max(seconds, *(abs(ways[a]) / (a.top_speed or math.inf) for a in moving))
        self._braking_s = min(
            30.0, max(abs(ways[a]) / seconds / (a.acceleration or math.inf) for a in moving)
        )
        self._sent |= {axis.letter: ends[axis] for axis in moving}
        proves = frozenset(a.letter for a in moving if abs(ways[a]) > 3 * self._tolerance(a, ends[a]))
        return Jog(start, target, line, seconds + self._braking_s, relative, proves)

    async def launch(self, jog: Jog) -> None:
        raise_if_stopped()
        if error := await self._session.send_line(jog.line):
            raise faults.refused(error, self._names.at(jog.target))

    async def follow(self, jog: Jog, seen: Seen | None = None) -> None:
        axes, before = self._axes, self._left
        began = progress_at = self._clock()
        figures, set_off, strayed, idle_since = before.figures, False, False, None
        while True:
            raise_if_stopped()
            sight = await axes.report()
            now, state = sight.position, sight.status.state
            self._require_undisturbed(sight, ("Idle", "Jog", "Run"))
            if sight.figures != figures:
                figures, progress_at = sight.figures, now.time
            set_off = set_off or state != "Idle" or figures != before.figures
            elapsed = now.time - began
            idle_since = (now.time if idle_since is None else idle_since) if state == "Idle" else None
            if idle_since is not None:
                # A move of a step or two may be over between two reports, and too small to show in them.
                if self._is_at(now, jog.target) and (set_off or elapsed > jog.seconds + _SETS_OFF_S):
                    self._left = sight
                    self._proved |= jog.proves
                    return
                if now.time - idle_since > (_SETS_OFF_S if set_off else jog.seconds + _STALL_S):
                    raise self._off_target(jog, now, set_off)
            # Twice running, since a line has no checksum.
            was_stray, strayed = strayed, is_stray(now, jog.start, jog.target)
            if strayed and was_stray:
                raise (
                    self._misread()
                    if jog.relative
                    else MachineFault(
                        f"The machine left the path of its move ({self._names.at(now)}).",
                        "Check `axes` in the rig file, and close any other program that drives the machine.",
                    )
                )
            if seen and not strayed:
                seen(now)
            stalled = now.time - progress_at > _STALL_S and elapsed > jog.seconds + _STALL_S
            if stalled or elapsed > 20 * jog.seconds + 2 * _STALL_S:
                raise MachineFault(
                    f"The machine did not finish a move of {jog.seconds:.2f} s in {elapsed:.1f} s.",
                    "Look at the control for a hold, and check the top speeds of its axes.",
                )
            await asyncio.sleep(min(_POLL_S, max(jog.seconds - elapsed, QUICK_POLL_S)))

    def _raise_if_latched(self) -> None:
        raise_if_stopped()
        if self._fault:
            raise self._fault

    async def _start(self) -> Position:
        axes = self._axes
        if self._sent:
            await axes.report()
        else:
            await axes.look()
            if fault := next(iter(hindrances(axes)), None):
                raise fault
        self._require_undisturbed(axes.last, ("Idle",))
        if letter := axes.moved_since(self._left, range(len(self._left.figures))):
            raise _moved_by_another(letter)
        return self._exact(axes.last.position)

    def _require_undisturbed(self, sight: Sight, states: tuple[str, ...]) -> None:
        settings = self._axes.settings
        if sight.status.state not in states:
            raise faults.not_idle(sight.status, settings.firmware)
        if sight.status.spindle:
            raise faults.spindle_runs()
        others = [n for n in range(len(sight.figures)) if n not in (settings.c.index, settings.z.index)]
        if letter := self._axes.moved_since(self._left, others):
            raise _moved_by_another(letter)

    def _refuse_if_clipped(self, axis: Axis, end: float) -> None:
        """Shortened on one axis only, a move would leave the helix and drive the stylus into a tooth."""
        if axis.clipped_to and not axis.clipped_to[0] - 1e-6 <= end <= axis.clipped_to[1] + 1e-6:
            low, high = axis.clipped_to
            raise MachineFault(
                f"A move to {axis.letter} {end:.3f} was not sent: it is beyond the control's soft limits, "
                f"{low:zg} to {high:zg}.",
                "Keep z_limits inside them, and switch the soft limit off for the rotary axis.",
            )

    def _is_at(self, now: Position, target: Position) -> bool:
        c, z = self._axes.settings.c, self._axes.settings.z
        return is_near(now, target, self._tolerance(c, target.c_deg), self._tolerance(z, target.z_mm))

    def _tolerance(self, axis: Axis, position: float) -> float:
        usual = 5 * self._limits.c_step if axis is self._axes.settings.c else 10 * self._limits.z_step
        # The control reads, keeps and prints positions as 32-bit floats.
        return (axis.step or usual) + self._axes.rounding(axis) + abs(position) * 2**-22

    def _exact(self, shown: Position) -> Position:
        """The last targets, where the report differs from them only by its rounding."""
        settings = self._axes.settings
        c, z = (self._sent.get(axis.letter) if axis.step else None for axis in (settings.c, settings.z))
        if c is not None and abs(c - shown.c_deg) <= self._axes.rounding(settings.c):
            shown = replace(shown, c_deg=c)
        if z is not None and abs(z - shown.z_mm) <= self._axes.rounding(settings.z):
            shown = replace(shown, z_mm=z)
        return shown

    def _off_target(self, jog: Jog, now: Position, set_off: bool) -> MachineFault:
        if not set_off:
            return MachineFault(
                "The control took a move, but did not make it.",
                "Check that it is homed, and that the move is inside its soft limits.",
            )
        if jog.relative:
            return self._misread()
        return MachineFault(
            f"A move ended off target: at {self._names.at(now)} instead of {self._names.at(jog.target)}.",
            "Feed hold, the door switch or a soft limit may have cut it short. Check those, and run again.",
        )

    def _misread(self) -> MachineFault:
        return MachineFault(
            "The control reports in inches, and its figures did not follow a first small move.",
            "Set it to report in mm, with $13=0, and run again.",
        )


def hindrances(axes: GrblAxes) -> list[MachineFault]:
    """All that forbids a move, by the settings and the last report."""
    settings, sight, found = axes.settings, axes.last, []
    if sight.status.state != "Idle":
        found.append(faults.not_idle(sight.status, settings.firmware))
    elif settings.homes and settings.homed is False:
        cause = "The machine is not homed, so z_limits would not be where you measured them."
        found.append(MachineFault(cause, "Home it ($H) with the stylus clear of the gear, and run again."))
    for axis in settings.always_clipped:
        low, high = axis.clipped_to or (-math.inf, math.inf)
        if (
            not low - axis.resolution
            <= (at := sight.figures[axis.index] * axis.scale)
            <= high + axis.resolution
        ):
            cause = (
                f"{axis.letter} stands at {at:.3f}, beyond the control's soft limits, {low:zg} to {high:zg}. "
                f"With $40=1, the control would move {axis.letter} there together with any other axis."
            )
            remedy = f"Retract the stylus, and move {axis.letter} inside those limits, or set $40=0."
            found.append(MachineFault(cause, remedy))
    if axes.spindle_seen or sight.status.spindle:
        found.append(faults.spindle_runs())
    if any(mode.startswith("G51") for mode in settings.modes):
        cause = "Scaling (G51) is on, and would change each move."
        found.append(MachineFault(cause, "Send the control G50 from your G-code sender, and run again."))
    if abs(sight.position.c_deg) > MOST_DEGREES:
        letter = settings.c.letter
        cause = (
            f"{letter} stands at {sight.position.c_deg:.0f}°, where the control cannot count finely enough."
        )
        found.append(MachineFault(cause, f"Home {letter}, or turn it back towards zero, and run again."))
    return found


def _moved_by_another(letter: str) -> MachineFault:
    return MachineFault(
        f"Something else has moved {letter}, or the control was reset, or its work offset was changed.",
        "Make sure that no pendant, PC or program drives the machine, and run again.",
    )
