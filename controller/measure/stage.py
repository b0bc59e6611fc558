"""The machine and the indicator as a procedure uses them: timed moves, settled readings, and a log of both."""

import asyncio
import math
from collections.abc import Awaitable, Callable
from statistics import fmean

from leadzero.controller.config.rig.rig import Rig
from leadzero.controller.errors import SafetyStop
from leadzero.controller.measure.events import Listener, Live, PointsTaken, StepBegan
from leadzero.controller.measure.motion import Move, Straightness, steady_part
from leadzero.controller.measure.stylus_rules import (
    FORM,
    TOUCH_SPEED,
    WEAR,
    StylusRules,
    agreement,
    check_resolution,
)
from leadzero.controller.measure.timetable import Timetable
from leadzero.controller.records.runs import Point
from leadzero.controller.records.trail import Whereabouts
from leadzero.drivers.errors import IndicatorSilent
from leadzero.drivers.protocols import Indicator, Machine, Position, Reading, short_way
from leadzero.drivers.stop import raise_if_stopped

# Where the stylus is, as the operator is told.
ON_FLANK = "on the flank"
IN_SPACE = "in a tooth space, clear of the flank"
OFF_THE_END = "just past the end of the flank"
CLEAR = "clear of the gear"

LONGEST_TURN_DEG = 170.0
_SHORTEST_MOVE_S = 0.02
# A gauge that refreshes ten times a second repeats itself in between, so agreement must last this long.
_STEADY_S = 0.099
_PATIENCE_S = 1.2
# A reading this near the free position is no longer on the flank, in mm.
_FREE_WITHIN = 0.008
_WHEREABOUTS_S = 0.2


class Stage:
    """C is counted on through its wrap. `depth` is how much further the stylus is pressed than its working level.

    That level is where the operator set it, until the preload has been measured.
    """

    def __init__(self, machine: Machine, indicator: Indicator, rig: Rig, listener: Listener) -> None:
        self.rig = rig
        self.advice = machine.advice
        self.rules = StylusRules.of(rig)
        axes = rig.machine
        self.straightness = Straightness(self.rules.off_line, axes.c_step, axes.z_step, axes.servo_lag)
        self.emit = listener
        self.flank, self.flanks = 1, 1
        self._where = "where you set it"
        self.moved = False
        self.heading: tuple[float, float] | None = None
        """The target of a move that has not been seen to end."""
        self.c = self.z = math.nan
        self.depth = 0.0
        self.free_depth: float | None = None
        """The depth shown while the stylus touches nothing, once that has been seen."""
        self.either_way = self.rules.room - self.rules.reserve
        """Until then, how far the depth may go up or down."""
        self.play = 0.0
        """The stylus's free play, in mm of reading."""
        self.resolution = 0.0
        self.period_s = 0.0
        self.settle_s = 0.0
        self.speeding_up_s = 0.2
        """How much of a move passes before its speed is steady, as last measured."""
        self.commanded = self.c, self.z
        """The last target. A control may show a position that is off it by the backlash."""
        self.mm_per_deg = 0.0
        """The most that the stylus may feel of a turn of C."""
        self._machine = machine
        self._indicator = indicator
        self._clock = asyncio.get_running_loop().time
        self._began = self._at_rest = self._told_at = self._clock()
        self._zero = self._settled = 0.0
        self.timetable = Timetable(self._clock, listener)

    @property
    def where(self) -> str:
        return self._where

    @where.setter
    def where(self, words: str) -> None:
        self._where = words
        self._tell_whereabouts(self.c, self.z)

    @property
    def tolerance(self) -> float:
        """Two readings this close agree."""
        return agreement(self.resolution)

    @property
    def ceiling(self) -> float:
        """The greatest depth that is safe."""
        if self.free_depth is None:
            return self.either_way
        return self.free_depth + self.rules.travel - self.rules.reserve

    @property
    def seconds(self) -> float:
        """Since the run began."""
        return round(self._clock() - self._began, 3)

    def is_free(self, depth: float) -> bool:
        return self.free_depth is not None and depth < self.free_depth + self.tolerance + _FREE_WITHIN

    def learn_free_depth(self, depth: float) -> float:
        """Work at the best preload from now on. Gives how much deeper that is than the level so far."""
        deeper = depth + self.rules.working_preload
        self._zero += deeper * self.rules.polarity
        self.depth, self.free_depth = self.depth - deeper, depth - deeper
        return deeper

    def learn_scale(self, mm_per_deg: float, gain: float) -> None:
        """A lever that is not square to the flank shows less than the flank moves, and so less play."""
        self.mm_per_deg = max(mm_per_deg, abs(gain))
        self.play = self.rig.stylus.free_play * abs(gain) / self.mm_per_deg

    def step(self, text: str) -> None:
        self.emit(StepBegan(text, self.flank, self.flanks))

    async def look(self) -> None:
        """Take the machine and the reading as the operator has left them. Moves nothing."""
        await self._machine.check_ready()
        start = await self._machine.rest_position()
        self.commanded = self.c, self.z = start.c_deg, start.z_mm
        self._tell_whereabouts(self.c, self.z)
        self.timetable.operator_was_asked()
        self.free_depth, self.either_way = None, self.rules.room - self.rules.reserve
        await self.settle(steady_s=3 * _STEADY_S)
        self._zero, self.depth = self._settled, 0.0
        check_resolution(self.resolution)

    def seconds_for(
        self, c: float, z: float, *, in_gear: bool = True, off_line: float | None = None
    ) -> float:
        """The least time in which this move is within the speeds and gentle on the stylus."""
        machine = self.rig.machine
        assert machine.c_speed is not None and machine.z_speed is not None
        # The start may be read a step or two off where the control has it.
        turn, lift = abs(c - self.c), abs(z - self.z)
        seconds = max(
            _SHORTEST_MOVE_S,
            (turn + 6 * machine.c_step) / machine.c_speed,
            (lift + 11 * machine.z_step) / machine.z_speed,
        )
        sideways = turn * self.mm_per_deg if in_gear else 0.0
        if lift < machine.z_step:
            return max(seconds, sideways / TOUCH_SPEED)
        off_line = off_line or self.rules.off_line
        return max(seconds, sideways * machine.servo_lag / off_line) if sideways > off_line else seconds

    async def move(
        self,
        c: float,
        z: float,
        *,
        in_gear: bool = True,
        off_line: float | None = None,
        to_prove: bool = False,
    ) -> None:
        """A straight move, in pieces as short as C's wrap and the control's proven straightness need.

        `off_line` is how far it may leave its line, for a move in the gap beside a flank.
        With `to_prove` it is slow enough to be judged, so that the next move may be longer.
        """
        start = self.commanded
        while True:
            # From the line itself. The rounded positions of many pieces would drift away from it.
            pieces = self.pieces(c, z, in_gear=in_gear, off_line=off_line, start=start)
            seconds = self.seconds_for(*pieces[0], in_gear=in_gear, off_line=off_line)
            if in_gear and (to_prove or len(pieces) > 1) and self._worth_judging(*pieces[0]):
                seconds = max(seconds, self.straightness.watch_s)
            await self._move(*pieces[0], seconds, in_gear=in_gear)
            if len(pieces) == 1:
                return
            start = pieces[0]

    def pieces(
        self,
        c: float,
        z: float,
        *,
        in_gear: bool = True,
        off_line: float | None = None,
        start: tuple[float, float] | None = None,
    ) -> list[tuple[float, float]]:
        start_c, start_z = start or self.commanded
        longest = LONGEST_TURN_DEG
        if in_gear and abs(z - start_z) >= self.rig.machine.z_step:
            straight = self.straightness.longest_within(off_line) / self.mm_per_deg
            longest = min(longest, max(straight, self.rig.machine.c_step))
        count = max(1, math.ceil(abs(c - start_c) / longest))
        return [
            (start_c + (c - start_c) * n / count, start_z + (z - start_z) * n / count)
            for n in range(1, count + 1)
        ]

    async def fly(
        self, c: float, z: float, seconds: float, seen: Callable[[float, float], None]
    ) -> tuple[Move, list[Reading]]:
        """One move, read all the way. `seen` gets the latest Z and depth."""
        readings: list[Reading] = []
        moves: list[Move] = []

        async def watch() -> None:
            last, doubted = self._settled, False
            while True:
                try:
                    reading = await self._indicator.read()
                except IndicatorSilent:
                    # Some gauges say nothing while their spindle moves. The move is safe without them.
                    continue
                # No flank jumps so far between two readings. So the frame may be damaged, and the next one decides.
                if doubted := not doubted and abs(reading.value_mm - last) > FORM + WEAR:
                    continue
                last = reading.value_mm
                readings.append(reading)
                latest = moves[0].path[-1] if moves[0].path else moves[0].start
                seen(latest.z_mm, self._show(reading.value_mm, latest.c_deg, latest.z_mm))

        await _while(self._move(c, z, max(seconds, self.seconds_for(c, z)), began=moves.append), watch())
        return moves[0], readings

    async def settle(
        self,
        *,
        expect_change: bool = False,
        log: list[Reading] | None = None,
        steady_s: float = _STEADY_S,
        early: bool = False,
    ) -> float:
        """The depth, once readings agree. With `expect_change`, wait a while for a slow gauge to show one.

        With `early`, only the last of those readings must be late enough to show the move's end.
        """
        if log is None:
            await asyncio.sleep(max(0.0, self._at_rest + self.settle_s - steady_s * early - self._clock()))
        before, began = self._settled, math.inf
        steady: list[Reading] = []
        for count in range(1, 10_000):
            reading = await self._read()
            if log is not None:
                log.append(reading)
            if steady:
                self.period_s = reading.time - steady[-1].time
            steady.append(reading)
            while max(r.value_mm for r in steady) - min(r.value_mm for r in steady) > self.tolerance:
                del steady[0]
            began = min(began, reading.time)
            waited = reading.time - began
            value = fmean(r.value_mm for r in steady)
            stale = expect_change and abs(value - before) <= self.tolerance and waited < _PATIENCE_S
            if reading.time - steady[0].time >= steady_s and not stale:
                await self._read_position()
                self._settled, self.depth = value, self._show(value, self.c, self.z)
                return self.depth
            if count >= 8 and waited > 3 * _PATIENCE_S:
                break
        raise SafetyStop(
            "The reading does not settle. Look for vibration, a loose stylus or clamp, and a noisy cable."
        )

    async def confirm(self, expected: float, within: float, *, expect_change: bool = False) -> float:
        """The depth. One reading will do if it is as expected; otherwise the readings must settle."""
        before = self._settled
        if abs(await self.glance() - expected) <= within and abs(self._settled - before) > self.tolerance:
            return self.depth
        self._settled = before
        return await self.settle(expect_change=expect_change)

    async def glance(self, *, at_once: bool = False) -> float:
        """The depth from one reading: `at_once`, or as soon as the indicator can show the last move's end."""
        if not at_once:
            await asyncio.sleep(max(0.0, self._at_rest + self.settle_s - self._clock()))
        self._settled = (await self._read()).value_mm
        self.depth = self._show(self._settled, self.c, self.z)
        return self.depth

    def depth_of(self, reading_mm: float) -> float:
        return (reading_mm - self._zero) * self.rules.polarity

    def point(self, step: str) -> Point:
        """Where the machine stands, with the last settled reading."""
        return self.point_at(step, self._clock(), self.c, self.z, self._settled)

    def point_at(self, step: str, time: float, c: float, z: float, reading_mm: float) -> Point:
        return Point(
            round(time - self._began, 3), step, self.flank, round(c, 6), round(z, 6), round(reading_mm, 7)
        )

    def record(self, step: str) -> Point:
        point = self.point(step)
        self.emit(PointsTaken((point,)))
        return point

    def since_rest(self, time: float) -> float:
        return time - self._at_rest

    def _worth_judging(self, c: float, z: float) -> bool:
        sideways = abs(c - self.commanded[0]) * self.mm_per_deg
        return (
            abs(z - self.commanded[1]) >= self.rig.machine.z_step
            and sideways > self.straightness.longest / 30
        )

    async def _move(
        self,
        c: float,
        z: float,
        seconds: float,
        *,
        in_gear: bool = True,
        began: Callable[[Move], None] = lambda _: None,
    ) -> None:
        machine = self.rig.machine
        assert machine.z_limits is not None
        # Rounded as the machine shows it, since 360 need not be a whole number of its steps.
        c += _stepped(c % 360, machine.c_step) - c % 360
        low, high = machine.z_limits
        z = _stepped(min(max(z, low), high), machine.z_step)
        # A limit need not lie on a step, and the machine would round a target there to one beyond it.
        z = round(z + machine.z_step * ((z < low) - (z > high)), 9)
        seconds = math.ceil(seconds * 1000) / 1000
        move = Move(Position(*self.commanded, self._clock()), c, z)
        began(move)
        both = in_gear and abs(move.lift) >= 5 * machine.z_step

        def see(position: Position) -> None:
            if move.see(position) and both:
                self.straightness.check_now(move, self.mm_per_deg)
            if position.time - self._told_at >= _WHEREABOUTS_S:
                self._tell_whereabouts(position.c_deg, position.z_mm)

        self.moved, self.heading = True, (c, z)
        self._tell_whereabouts(self.c, self.z)
        await self._machine.move(c, z, seconds, see)
        move.ended = self._at_rest = self._clock()
        self.c, self.z = self.commanded = c, z
        self.heading = None
        self.timetable.moved(seconds, move.start.time, move.ended)
        self._tell_whereabouts(c, z)
        if both:
            if abs(move.turn) >= 2 * machine.c_step:
                self.straightness.learn(move, seconds, self.mm_per_deg)
            steady = steady_part(move) if len(move.path) > 12 else None
            # Each measurement is a little different, and a pass need not be slowed for that.
            if steady and steady.lost_s > 1.2 * self.speeding_up_s:
                self.speeding_up_s = steady.lost_s

    async def _read_position(self) -> None:
        """Some controls renew their figures so seldom that the one at a move's end is still on its way."""
        if not self.moved or self.heading:
            return
        shown, machine = await self._machine.position(), self.rig.machine
        c = self.commanded[0] + short_way(shown.c_deg - self.commanded[0])
        # Anything further off is a torn read, or a handwheel, which the next move will report.
        if (
            abs(c - self.commanded[0]) <= 5.5 * machine.c_step
            and abs(shown.z_mm - self.z) <= 11 * machine.z_step
        ):
            self.c, self.z = c, shown.z_mm

    async def _read(self) -> Reading:
        raise_if_stopped()
        try:
            reading = await self._indicator.read()
        except IndicatorSilent:
            # A gauge that has just woken, or whose spindle has just stopped, may miss one question.
            reading = await self._indicator.read()
        self.resolution = reading.resolution_mm
        return reading

    def _show(self, reading_mm: float, c: float, z: float) -> float:
        depth = self.depth_of(reading_mm) if self.moved else 0.0
        preload = self.rules.preload if self.free_depth is None else -self.free_depth
        self.emit(Live(c % 360, z, reading_mm, preload + depth, self.free_depth is not None))
        return depth

    def _tell_whereabouts(self, c: float, z: float) -> None:
        self._told_at = self._clock()
        self.emit(Whereabouts(c % 360, z, self._where, self.heading))
        self.timetable.tell()


async def _while(move: Awaitable[None], watch: Awaitable[None]) -> None:
    """Watch until the move ends. Whichever fails first ends both, and its error is raised as it is."""
    tasks = [asyncio.ensure_future(move), asyncio.ensure_future(watch)]
    try:
        await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
        errors = [error for task in tasks if not task.cancelled() and (error := task.exception())]
    if errors:
        raise errors[0]


def _stepped(position: float, step: float) -> float:
    return round(round(position / step) * step, 9)
