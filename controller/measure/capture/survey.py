"""Feels along the first flank to both its ends, in steps each as long as what is already known allows."""

import math
from dataclasses import replace

from leadzero.controller.errors import SafetyStop
from leadzero.controller.measure.capture.course import OUTWARD, FlankMap
from leadzero.controller.measure.capture.face import SeenEnd
from leadzero.controller.measure.capture.first_touch import wrong_pressed
from leadzero.controller.measure.capture.plan import FACE_MISTAKE, Plan, other_end
from leadzero.controller.measure.capture.probe import NOT_LIVE, Probe, nudge, prove_live
from leadzero.controller.measure.events import Estimated
from leadzero.controller.measure.lead.job import End
from leadzero.controller.measure.stage import IN_SPACE, OFF_THE_END, ON_FLANK, Stage
from leadzero.controller.measure.stylus_rules import (
    CHAMFER_SLOPE,
    FORM,
    STEEPEST_DEG,
    TOO_STEEP_DEG,
    WEAR,
    form_within,
)
from leadzero.controller.solvers.axis_letters import C, Z
from leadzero.controller.solvers.lead.fit import Helix

# A point that lies this much lower than was expected may be on a chamfer.
_SURPRISE = 0.02
# A flank that falls more steeply than this towards its end is a chamfer, or the ball rolling off the corner.
_FALLS = 0.12
# Points that lie closer than this to one line show no wear and no pit.
_PLAIN = 0.012
_AT = 0.02
_SHORTEST_STEP = 0.02


class Survey:
    """Each step goes outwards from the outermost proven point, so the stylus never comes in pressed."""

    def __init__(self, stage: Stage, probe: Probe, helix: Helix, plan: Plan) -> None:
        self.ends: dict[End, SeenEnd] = {}
        self._stage, self._probe, self._helix, self._plan = stage, probe, helix, plan
        width = plan.typed["high"] - plan.typed["low"] - FACE_MISTAKE if plan.typed else 0.0
        noise = probe.lost_mm / 4 + 2 * max(0.0, stage.resolution - 0.002)
        self.map = FlankMap(*self._here(), probe.gain, helix.slope(STEEPEST_DEG), noise, width)
        self._off: End | None = None
        """The end at which the stylus now stands free."""
        self._surprised = False
        self._rough = False
        self._may_be_chamfer = False

    @property
    def plain(self) -> bool:
        """Whether all that was felt is a smooth flank."""
        return self.map.scatter() < _PLAIN + self._probe.lost_mm / 2 and not self._rough

    def reaches(self, end: End) -> bool:
        """Whether a pass may go to where this end was typed, before the end has been seen."""
        if not self._plan.typed or self._stage.free_depth is None or self._may_be_chamfer:
            return False
        beyond = (self._plan.reach(end) - self.map.outer(end)[0]) * OUTWARD[end]
        return 0 < beyond <= 0.8 * self._longest_step(end)

    async def leave_any_chamfer(self, towards: End) -> None:
        """A chamfer's slope is not the helix's. So near a typed end, rely on no more than the last step."""
        plan, way = self._plan, OUTWARD[towards]
        if not plan.typed:
            return
        stage, behind = self._stage, other_end(towards)
        chamfer = min(plan.module, 0.3 * (plan.typed["high"] - plan.typed["low"]))
        last = stage.z
        # The last two points give the slope, so both must be past the longest chamfer.
        while (last - plan.typed[behind]) * way < chamfer:
            last = self.map.outer(towards)[0]
            # Going inwards, a chamfer can only end sooner than expected, which leaves a gap.
            gap = self._below() if stage.free_depth is not None else 0.6 * stage.either_way
            step = min(self._longest_step(towards), 0.8 * gap / CHAMFER_SLOPE)
            if not self.map.span:
                step = min(step, self._allowed() / (self.map.tilt() + CHAMFER_SLOPE))
            if (last + way * step - plan.reach(towards)) * way > 0:
                break
            await self._step(last + way * step, to_prove=True)
            expected = self.map.course.c_at(stage.z)
            await self._close_gap()
            point = await self._proven_point()
            if (
                self.map.span
                and abs(point[1] - expected) * abs(self._probe.gain) > _SURPRISE + self._probe.lost_mm
            ):
                self.map.points, self._rough = [self.map.outer(towards)], True
            self._add(point)

    async def _close_gap(self) -> None:
        """A reading that has just fallen to free is live, so pressing by less than the travel is safe."""
        stage, probe = self._stage, self._probe
        if stage.is_free(stage.depth):
            deeper = stage.ceiling - stage.depth - stage.rules.reserve
            await stage.move(probe.command_for(probe.table_c + deeper / probe.gain), stage.z)
            probe.follow(stage.c)
            if stage.is_free(await self._settle(expect_change=True)):
                raise self._lost()

    async def find(self, end: End, *, arrived: bool = False) -> None:
        """Find where the flank ends. With `arrived`, a pass has just brought the stylus to the typed end."""
        stage, plan, way = self._stage, self._plan, OUTWARD[end]
        free: float | None = None
        seen_from = math.inf
        if self._may_be_chamfer:
            await self._confirm_slope(end)
        self._surprised = False
        while True:
            if not arrived:
                await self.to_flank(end)
            outer = self.map.outer(end)[0]
            target = stage.z if arrived else self._next_z(end, free, seen_from)
            if target is None:
                break
            if arrived:
                depth = await stage.confirm(self._commanded_depth(), _SURPRISE / 2)
            else:
                past_end = bool(plan.typed) and abs(target - self._test_z(end)) <= _AT
                expected = (stage.free_depth or 0.0) if past_end else 0.0
                depth = await self._step(target, expected, to_prove=free is None)
            arrived = False
            came_free, depth = await self._came_free(depth, end), stage.depth
            if not came_free and (test := self._quick_test(end, depth)) is not None:
                # Coming free proves the reading before it live, which saves a nudge.
                point, depth = self._here(), await self._step(test, stage.free_depth or 0.0)
                if await self._came_free(depth, end):
                    self._add(point)
                    outer = point[0]
            if self._off:
                free, seen_from = stage.z, abs(stage.z - outer)
                if self._is_near(end, seen_from):
                    break
                continue
            low_by, apart = self._commanded_depth() - depth, abs(stage.z - outer)
            # Where the tooth may have ended, a wrong slope must not excuse a point on its corner.
            may_end = plan.module < apart <= self.map.reach_and_return(stage.play) + _AT
            by_slope = 0.0 if may_end else self.map.tilt() * apart
            fell_away = low_by > form_within(apart) + by_slope + self._probe.lost_mm
            point = await self._proven_point()
            if fell_away and stage.free_depth is not None:
                # No wear is so steep: the flank has ended, though the stylus still touches its chamfer.
                self._off, free, seen_from = end, stage.z, apart
                if self._is_near(end, seen_from):
                    break
                continue
            recent = self._surprised and apart < plan.module
            self._surprised = recent or low_by > _SURPRISE + self._probe.lost_mm / 2
            self._add(point)
            if free is not None and (stage.z - free) * way > -_AT:
                free = None
        if self._surprised:
            await self._climb_off_chamfer(end)
        touching = self.map.outer(end)[0]
        self._may_be_chamfer = not self.ends and 0 < self.map.span < plan.module + plan.ball_radius
        as_typed = bool(plan.typed) and (touching - plan.reach(end)) * way > -_AT
        if as_typed and free is not None:
            as_typed = (free - self._test_z(end)) * way < _AT
        elif as_typed:
            as_typed = (touching - plan.typed[end]) * way < plan.ball_radius
        self.ends[end] = SeenEnd(touching, free, as_typed)

    async def to_flank(self, end: End, depth: float = 0.0) -> None:
        """To the outermost proven point at this end, touching the flank."""
        stage, probe = self._stage, self._probe
        if off := self._off:
            z, c = self.map.outer(off)
            gap, spare = self.map.way_back(abs(stage.z - z), stage.play)
            if spare < 0.02 * stage.play:
                raise self._lost()
            assert stage.free_depth is not None
            await self._go(stage.z, stage.free_depth - gap)
            await self._go(z, stage.free_depth - gap, off_line=min(stage.rules.off_line, 0.7 * spare))
            self._off, stage.where = None, IN_SPACE
            before, aim = stage.free_depth, depth if off == end else 0.0
            await self._go(z, aim)
            stage.where = ON_FLANK
            due = (probe.table_c - c) * probe.gain
            if abs(await stage.confirm(due, _SURPRISE / 2, expect_change=True) - due) > FORM + probe.lost_mm:
                raise SafetyStop(NOT_LIVE.format(seen=stage.depth - before, due=f"{due - before:.4f}"))
        if abs(stage.z - self.map.outer(end)[0]) > _AT:
            await self._go(self.map.outer(end)[0], depth)
            await self._settle()

    @property
    def off_the_end(self) -> End | None:
        return self._off

    def forget_stylus(self) -> None:
        """The stylus has gone on to other teeth."""
        self._off = None

    def _next_z(self, end: End, free: float | None, seen_from: float) -> float | None:
        """None where the end has been found, or the stylus may go no further."""
        plan, way = self._plan, OUTWARD[end]
        outer = self.map.outer(end)[0] * way
        goal = limit = plan.limits[end] * way
        if free is not None:
            gap = free * way - outer
            if gap > self._closely(end):
                goal = free * way - min(gap / 2, max(plan.module, FACE_MISTAKE / 2))
            elif self._is_near(end, seen_from / 2):
                return None
            else:
                # From far away, deep wear could have passed for the end.
                goal = free * way
        elif plan.typed:
            reach, test = plan.reach(end) * way, self._test_z(end) * way
            if outer > test + FACE_MISTAKE + plan.ball_radius:
                raise SafetyStop(
                    f"The flank goes on at {Z} {outer * way:.1f}, far beyond the end that was given "
                    f"({plan.typed[end]:g}). Correct the face's ends, or leave them out to have them found."
                )
            goal = (
                reach if outer < reach - _AT else test if outer < test - _AT else outer + 2 * plan.ball_radius
            )
        goal = min(goal, limit)
        if goal - outer < _AT:
            return None
        step = self._longest_step(end)
        if step < _SHORTEST_STEP:
            raise SafetyStop(
                "The stylus has too little travel or play to follow this gear. Use an indicator with more "
                f"travel, check `free_play` and the {C} axis's backlash, or capture by handwheel."
            )
        # A step that must be split to stay straight costs more time than a shorter step.
        stage = self._stage
        off_course = abs(stage.commanded[0] - self.map.course.c_at(stage.z)) + self._probe.lost_deg
        straight = (stage.straightness.longest / stage.mm_per_deg - off_course) / max(
            abs(self.map.slope), 1e-9
        )
        step = min(step, straight) if 0.4 * step < straight else step
        return min(goal, outer + step) * way

    def _test_z(self, end: End) -> float:
        """Where the ball is just past a typed end."""
        return self._plan.typed[end] + OUTWARD[end] * (self._plan.ball_radius + 0.1)

    def _quick_test(self, end: End, depth: float) -> float | None:
        """The Z that shows a typed end right, where the stylus is just inside it and all is as expected."""
        plan, way = self._plan, OUTWARD[end]
        if not plan.typed or abs(self._stage.z - plan.reach(end)) > _AT or self._stage.free_depth is None:
            return None
        test = self._test_z(end)
        safe = (test - self.map.outer(end)[0]) * way <= self._longest_step(end)
        as_expected = abs(depth - self._commanded_depth()) < _SURPRISE
        return test if safe and as_expected and (plan.limits[end] - test) * way >= 0 else None

    def _closely(self, end: End) -> float:
        return min(max(0.4, 0.015 * self.map.span), 1.5 * self._plan.ball_radius)

    def _is_near(self, end: End, distance: float) -> bool:
        """Whether the touching and the free point that lie this far apart place the end well enough."""
        plan = self._plan
        if plan.typed and abs(self.map.outer(end)[0] - plan.reach(end)) <= _AT:
            return distance <= abs(self._test_z(end) - plan.reach(end)) + _AT or distance <= self._closely(
                end
            )
        return distance <= self._closely(end)

    def _below(self) -> float:
        """From the working depth to the other flank."""
        assert self._stage.free_depth is not None
        return 0.9 * self._stage.play - self._stage.free_depth

    def _allowed(self) -> float:
        stage = self._stage
        room = stage.ceiling if stage.free_depth is None else min(stage.ceiling, self._below())
        return room - min(stage.rules.off_line, 0.3 * room)

    def _longest_step(self, end: End) -> float:
        plan, way = self._plan, OUTWARD[end]
        allowed, free_depth = self._allowed(), self._stage.free_depth
        if not self.map.span and free_depth is not None:
            # The first step keeps touch on the steepest helix, since losing it looks like the flank's end.
            allowed = min(allowed, -0.95 * free_depth)
        step = self.map.reach(allowed)
        # So far, no mistake and no chamfer can have ended the tooth.
        sure = plan.ball_radius / 2 if not self.map.span else 0.0
        if plan.typed:
            to_end = (plan.typed[end] - self.map.outer(end)[0]) * way
            sure = max(sure, to_end - FACE_MISTAKE - plan.module - plan.ball_radius)
        return min(step, max(sure, self.map.reach_and_return(self._stage.play)))

    async def _came_free(self, depth: float, end: End) -> bool:
        stage = self._stage
        if stage.free_depth is None:
            await self._follow_fall(depth, end)
        elif stage.is_free(depth):
            self._off, stage.where = end, OFF_THE_END
        return self._off is not None

    async def _follow_fall(self, depth: float, end: End) -> None:
        """While `pressed` is not proven: where the reading runs away, go on until the stylus is free.

        It is free once a nudge back does not move the reading. The side on which that happens proves `pressed`.
        """
        stage, probe, way = self._stage, self._probe, OUTWARD[end]
        before = 0.0
        for _ in range(5):
            if abs(depth) <= (self._allowed() + stage.either_way) / 2:
                return
            seen, due = await nudge(stage, probe, depth - math.copysign(FORM, depth))
            if abs(seen) < 0.6 * abs(due):
                stage.where = OFF_THE_END
                if depth > 0:
                    raise wrong_pressed(stage)
                self.map.shift(stage.learn_free_depth(depth) / probe.gain)
                self._off = end
                return
            further = stage.z + way * self._plan.ball_radius / 3
            if (further - self._plan.limits[end]) * way > 0 or abs(depth) < abs(before) + _SURPRISE:
                return
            before, depth = depth, await self._step(further)

    async def _confirm_slope(self, end: End) -> None:
        """All that was felt towards the other end was near enough to it to be chamfer. One short step tells."""
        stage, probe, behind = self._stage, self._probe, other_end(end)
        self._may_be_chamfer = False
        await self.to_flank(behind)
        await self.to_flank(end)
        room = (self._plan.limits[end] - stage.z) * OUTWARD[end]
        gap = self._below() if stage.free_depth is not None else 0.6 * stage.either_way
        step = min(self._longest_step(end), 0.8 * gap / CHAMFER_SLOPE, 0.5 * self._plan.ball_radius, room)
        if step < _SHORTEST_STEP:
            return
        start = stage.z
        depth = await self._step(start + OUTWARD[end] * step)
        if self._commanded_depth() - depth > _FALLS * step + _SURPRISE + probe.lost_mm / 2:
            await self._go(start, 0.0)
            await self._settle()
            self.map.cut_at(start, behind)
            self.ends[behind] = replace(self.ends[behind], touching=start, as_typed=False)
        else:
            self._add(await self._proven_point())

    async def _climb_off_chamfer(self, end: End) -> None:
        """Go inwards in short steps while the flank rises, and forget the points that were on the slope."""
        stage, probe, way = self._stage, self._probe, OUTWARD[end]
        await self.to_flank(end)
        step = min(0.8 * self._allowed() / CHAMFER_SLOPE, self._plan.ball_radius)
        for _ in range(math.ceil((self._plan.module + self._plan.ball_radius) / step) + 1):
            z, c = self.map.outer(end)
            if self.map.span < 1.5 * step:
                # Only the start is sure to be on the flank.
                await self.to_flank(other_end(end))
                self.map.cut_at(stage.z, end)
                return
            await stage.move(probe.command_for(c - self.map.slope * way * step), z - way * step)
            probe.follow(stage.c)
            await self._settle()
            point = await self._proven_point()
            rise = (c - self.map.slope * way * step - point[1]) * probe.gain
            if rise < _FALLS * step:
                self.map.add(*point)
                return
            self._rough = True
            self.map.add(*point)
            self.map.cut_at(point[0], end)
        raise SafetyStop(
            f"The flank falls away towards its {end} end for more than a module, so its helix cannot be "
            "found there. Seat the stylus on a whole tooth, and check the module."
        )

    async def _step(self, z: float, expected: float = 0.0, *, to_prove: bool = False) -> float:
        if self.map.span:
            stage = self._stage
            # A slow move proves more, so go slowly if the step after this one may need it.
            longer = 5 * (self.map.span + abs(z - stage.z)) * abs(self.map.slope) * stage.mm_per_deg
            await self._go(z, 0.0, to_prove=to_prove and 0.8 * longer > stage.straightness.longest)
            await stage.confirm(expected, _SURPRISE / 2)
            stage.record("find")
            return stage.depth
        await self._stage.move(self._stage.commanded[0], z)
        return await self._settle()

    async def _go(
        self, z: float, depth: float, *, off_line: float | None = None, to_prove: bool = False
    ) -> None:
        stage, probe = self._stage, self._probe
        table = self.map.course.c_at(z) + depth / probe.gain
        await stage.move(probe.command_for(table), z, off_line=off_line, to_prove=to_prove)
        probe.follow(stage.c)

    async def _settle(self, *, expect_change: bool = False) -> float:
        depth = await self._stage.settle(expect_change=expect_change)
        self._stage.record("find")
        return depth

    def _commanded_depth(self) -> float:
        return (self._probe.table_c - self.map.course.c_at(self._stage.z)) * self._probe.gain

    def _here(self) -> tuple[float, float]:
        return self._stage.z, self._probe.table_c - self._stage.depth / self._probe.gain

    async def _proven_point(self) -> tuple[float, float]:
        stage, point = self._stage, self._here()
        if stage.depth > stage.ceiling or (stage.free_depth is None and abs(stage.depth) > stage.ceiling):
            raise SafetyStop(
                f"The flank is {abs(stage.depth):.3f} mm from where its helix should be. Check that the helix "
                f"is {STEEPEST_DEG:g}° or less, that the module is right, and that the flank is clean and whole."
            )
        await prove_live(stage, self._probe)
        return point

    def _add(self, point: tuple[float, float]) -> None:
        self.map.add(*point)
        stage, helix, slope = self._stage, self._helix, self.map.slope
        uncertainty = self.map.tilt() / abs(self._probe.gain)
        if self.map.span > self._plan.module and abs(slope) - uncertainty > helix.slope(TOO_STEEP_DEG):
            raise SafetyStop(
                f"The flank turns {abs(slope):.4f}° for each mm of {Z}, more than a helix of {STEEPEST_DEG:g}° "
                f"does on this gear. Check the teeth, the module and the scale of {Z}."
            )
        steepest = helix.slope(60)
        shown = max(-steepest, min(steepest, slope))
        rising = (slope > 0) != stage.rig.machine.c_reversed
        hand = "none" if abs(slope) <= uncertainty else "right" if rising else "left"
        stage.emit(Estimated(abs(helix.angle_deg(shown)), hand, uncertainty * helix.angle_per_slope(shown)))
        radius = helix.radius(min(abs(slope) + uncertainty, helix.slope(TOO_STEEP_DEG)))
        stage.learn_scale(math.radians(radius) * (1 + helix.size_uncertainty / 2), self._probe.gain)

    def _lost(self) -> SafetyStop:
        return SafetyStop(
            f"At {Z} {self._stage.z:.1f} the stylus lost the flank, too far from the last known point to come "
            f"back safely. Check the face's ends, and seat the stylus on a whole tooth that is worn less than "
            f"{WEAR:g} mm."
        )
