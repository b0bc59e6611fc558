"""Leaving a flank and reaching another, with C and Z alone."""

import math

from leadzero.controller.errors import SafetyStop
from leadzero.controller.measure.capture.course import OUTWARD, Course
from leadzero.controller.measure.capture.first_touch import SAME
from leadzero.controller.measure.capture.probe import Probe, prove_live
from leadzero.controller.measure.capture.tooth_count import ENTRY_MARGIN
from leadzero.controller.measure.lead.job import End
from leadzero.controller.measure.stage import CLEAR, IN_SPACE, ON_FLANK, Stage

# A flank that is further than this from where it was expected is felt again, to be sure of it.
_AS_EXPECTED = 0.025
# Further apart than a pit is wide.
_BESIDE = 1.2
# An axis spends longer than this slowing down, so an indicator that is less late already shows the move's end.
_PROMPT_S = 0.1


class Traveller:
    """Moves the stylus about the gear. The course is that of the tooth that it is on, or is going to."""

    def __init__(self, stage: Stage, probe: Probe, course: Course) -> None:
        self.course = course
        self._stage, self._probe = stage, probe

    @property
    def gap(self) -> float:
        """To the flank while travelling: half the play, if touching from there cannot reach the stop."""
        return min(self._stage.play / 2, self._stage.ceiling, 1.0)

    async def slide(self, z: float, depth: float) -> None:
        """Along the flank, touching it."""
        stage = self._stage
        if (
            abs(z - stage.z) > stage.rig.machine.z_step
            or abs(self._commanded_depth() - depth) > self._step_mm()
        ):
            await self._go(z, depth)
            await stage.settle()
        stage.record("start")

    async def back_off(self) -> None:
        """To the middle of the free play. The reading must fall, which proves the pass before it live."""
        await self._go(self._stage.z, self._gap_depth())
        self._stage.where = IN_SPACE
        await self._check_free()

    async def leave(self, exit_z: float, *, far: bool, slowly: bool = False) -> None:
        """Back off on the way out, or first where the exit is `far`. `slowly` is for a tooth that was not found."""
        if far:
            await self.back_off()
        # On the way out, the stylus is near the flank while it is beside the tooth, and has more play to spare.
        off_line = self._slow_off_line() if slowly else self._stage.rules.off_line * (1 if far else 1.3)
        if slowly:
            await self._take_up_backlash(exit_z)
        await self._go(exit_z, self._gap_depth(), off_line=off_line)
        await self._check_free(at_once=True)
        self._stage.where = CLEAR

    async def index(self, turn_deg: float) -> None:
        """Turn to another tooth's space, outside the gear."""
        stage = self._stage
        self.course.anchor(stage.z, self.course.c_at(stage.z) + turn_deg)
        await self._go(stage.z, self._gap_depth(), in_gear=False)
        await self._check_free(at_once=True)

    async def enter(self, z: float, depth: float) -> bool:
        """Follow the helix in to `z`, and touch the flank there. False where the tooth is broken off."""
        stage = self._stage
        await self._go_in(z)
        if not await self._touch(z, depth) or stage.depth - depth < -0.75 * self.gap:
            return False
        self._check_place(stage.depth - depth)
        # A small offset is simply carried along the pass.
        if abs(stage.depth - depth) > 2 * _AS_EXPECTED:
            self._anchor_here()
            await prove_live(stage, self._probe, depth)
        return True

    async def measure_position(self, z: float, worn: float) -> float | None:
        """As `enter`, with a settled reading. Gives the flank's C, and leaves the course as it is.

        The flank is expected `worn` behind the course. With the gap, that must not be more than the ceiling.
        """
        stage = self._stage
        await self._go_in(z)
        stage.where = ON_FLANK
        await self._go(z, worn)
        if stage.is_free(await stage.settle(expect_change=True, early=True)):
            stage.where = IN_SPACE
            return None
        self._check_place(stage.depth - worn)
        return self._probe.table_c - stage.depth / self._probe.gain

    async def feel_for_tooth(
        self, z: float, depth: float, end: End, slow_from: float, *, plain: bool
    ) -> bool:
        """As `enter`, for a tooth that may be far from its place. The course is then laid on that tooth.

        From `slow_from` on, it goes so slowly that servo lag takes next to nothing from the play.
        """
        stage, probe = self._stage, self._probe
        stage.where = IN_SPACE
        if (stage.z - slow_from) * OUTWARD[end] > 1:
            await self._go(slow_from, self._gap_depth(), off_line=stage.rules.off_line)
        await self._take_up_backlash(z)
        await self._go(z, self._gap_depth(), off_line=self._slow_off_line())
        # A ball can ride up the corner of a tooth that is nearer than any safe mistake would put it.
        free = stage.is_free(await stage.glance()) or stage.is_free(await stage.settle())
        if free and not await self._touch(z, depth):
            return False
        stage.where = ON_FLANK
        off = stage.depth - self._commanded_depth()
        self._anchor_here()
        if abs(off) > _AS_EXPECTED or not plain:
            await prove_live(stage, probe)
            await self.anchor_on_highest(end)
        return True

    async def anchor_on_highest(self, end: End) -> None:
        """Lay the course on the highest of three points from here inwards, since one may lie in a pit."""
        stage, probe, start = self._stage, self._probe, self._stage.z
        best = Course(start, probe.table_c - stage.depth / probe.gain, self.course.slope)
        for place in (1, 2):
            await self._go(start - OUTWARD[end] * place * _BESIDE, 0.0)
            if stage.is_free(await stage.settle()):
                continue
            zero = probe.table_c - stage.depth / probe.gain
            await prove_live(stage, probe)
            if (best.c_at(stage.z) - zero) * probe.gain > 0:
                best.anchor(stage.z, zero)
        self.course.anchor(best.z, best.c)

    async def anchor_after_pass(self, last_depth: float | None) -> None:
        """The way out starts from where the flank really is, if the pass ended far off the course."""
        stage, probe, expected = self._stage, self._probe, self._commanded_depth()
        if last_depth is not None and abs(last_depth - expected) < stage.rules.off_line / 2:
            return
        if not stage.is_free(await stage.settle()) and abs(stage.depth - expected) > 2 * _AS_EXPECTED:
            zero = probe.table_c - stage.depth / probe.gain
            await prove_live(stage, probe)
            # A dent at the end of this tooth says nothing of the next one, so only more metal counts in full.
            share = 1.0 if (self.course.c_at(stage.z) - zero) * probe.gain > 0 else 0.5
            self.course.anchor(
                stage.z, self.course.c_at(stage.z) + share * (zero - self.course.c_at(stage.z))
            )

    async def _go_in(self, z: float) -> None:
        stage = self._stage
        stage.where = IN_SPACE
        await self._go(z, self._gap_depth(), off_line=stage.rules.off_line)
        await self._check_free(at_once=stage.settle_s < _PROMPT_S)

    def _check_place(self, off: float) -> None:
        if off > 0.75 * self.gap:
            raise SafetyStop(
                f"The next flank is {off:.3f} mm from where it should be. Check the indicator's hold mode, "
                "and true the gear: `leadzero runout` shows how."
            )

    async def _touch(self, z: float, depth: float) -> bool:
        """The flank is not yet touched, so even at its nearest this presses less than the stylus's travel."""
        stage = self._stage
        stage.where = ON_FLANK
        await self._go(z, depth)
        touched = not stage.is_free(await stage.confirm(depth, _AS_EXPECTED / 2, expect_change=True))
        stage.record("touch")
        stage.where = ON_FLANK if touched else IN_SPACE
        return touched

    def _commanded_depth(self) -> float:
        return (self._probe.table_c - self.course.c_at(self._stage.z)) * self._probe.gain

    def _step_mm(self) -> float:
        return max(_AS_EXPECTED, abs(self._probe.gain) * self._stage.rig.machine.c_step)

    def _anchor_here(self) -> None:
        self.course.anchor(self._stage.z, self._probe.table_c - self._stage.depth / self._probe.gain)

    async def _take_up_backlash(self, towards_z: float) -> None:
        """Else Z would set off while the table still stands. On a large gear that can use up the margin."""
        stage, probe = self._stage, self._probe
        turn = self.course.slope * (towards_z - stage.z)
        taken_up = probe.table_c + math.copysign(probe.lost_deg / 2, turn)
        if turn and abs((taken_up - stage.c) * probe.gain) > ENTRY_MARGIN / 4:
            await stage.move(taken_up, stage.z)
            probe.follow(stage.c)

    def _slow_off_line(self) -> float:
        return min(ENTRY_MARGIN / 2, self._stage.rules.off_line)

    def _gap_depth(self) -> float:
        assert self._stage.free_depth is not None
        return self._stage.free_depth - self.gap

    async def _go(
        self, z: float, depth: float, *, in_gear: bool = True, off_line: float | None = None
    ) -> None:
        table = self.course.c_at(z) + depth / self._probe.gain
        await self._stage.move(self._probe.command_for(table), z, in_gear=in_gear, off_line=off_line)
        self._probe.follow(self._stage.c)

    async def _check_free(self, *, at_once: bool = False) -> None:
        """`at_once` is for a stylus that has been free for longer than the indicator is late."""
        stage = self._stage
        assert stage.free_depth is not None
        limit, depth = SAME + stage.tolerance, await stage.glance(at_once=at_once)
        # One reading may be a misread or late: only a settled one stops the run.
        if abs(depth - stage.free_depth) > limit:
            depth = await stage.settle(expect_change=not math.isclose(stage.depth, stage.free_depth))
        if abs(depth - stage.free_depth) > limit:
            stage.where = "perhaps touching something"
            raise SafetyStop(
                f"The stylus should be free, but the reading is {depth - stage.free_depth:+.3f} mm from its free "
                "position. Switch off the indicator's hold and peak modes. If they are off, check the gear's "
                "runout, and look the stylus over."
            )
        # Follows the indicator's drift, but no single misread.
        stage.free_depth += max(-0.001, min(0.001, depth - stage.free_depth))
