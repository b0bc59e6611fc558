"""The search: learn the probe, prove what was typed on the first tooth, measure some teeth, and park."""

import math
from collections.abc import Sequence
from dataclasses import replace

from leadzero.controller.errors import SafetyStop
from leadzero.controller.measure.capture.course import OUTWARD
from leadzero.controller.measure.capture.flanks import FlankWork
from leadzero.controller.measure.capture.plan import Plan, spread_teeth
from leadzero.controller.measure.capture.tooth_count import CountCheck, safe_offset
from leadzero.controller.measure.lead.job import (
    MORE_FLANKS,
    MOST_FLANKS,
    USUAL_FLANKS,
    CaptureJob,
    helix_of,
)
from leadzero.controller.measure.lead.settings import LeadSettings
from leadzero.controller.measure.procedure import Ask
from leadzero.controller.measure.stage import Stage
from leadzero.controller.records.runs import Point
from leadzero.controller.solvers.axis_letters import C, Z
from leadzero.controller.solvers.machine.choice_of_teeth import choose_teeth
from leadzero.controller.solvers.messages import Message
from leadzero.drivers.protocols import short_way

_NEIGHBOURS = (0, 1, -1, 2, -2)
_NO_FLANK = (
    "The stylus felt no whole flank on the teeth that it tried, {count} in a row. "
    "Switch off the indicator's hold and peak modes. "
    "If these teeth are broken, seat the stylus where the teeth on both sides are whole."
)
_RESEAT = (
    "Both ends of the face are blocked. {before} Retract the stylus. Turn {C} to about {c_deg:.1f}°, and seat the "
    "stylus on the same side of that tooth, pressed in {preload:g mm}. {after} Ready to go on?"
)


class LeadSearch:
    """One run: which teeth are measured, and in what order."""

    def __init__(self, stage: Stage, job: CaptureJob, plan: Plan, settings: LeadSettings, ask: Ask) -> None:
        self._work = FlankWork(stage, job, plan, settings)
        self._stage, self._job, self._plan, self._ask = stage, job, plan, ask

    async def run(self) -> list[Point]:
        work = self._work
        stage, job = self._stage, self._job
        stage.flanks = min(job.gear.teeth, job.flanks or job.usual_flanks(can_index=True))
        await work.measure_seated_tooth()
        self._after_first_tooth()
        can_index = bool(work.face.exits)
        stage.flanks = count = min(job.gear.teeth, job.flanks or job.usual_flanks(can_index))
        # The tooth on which the count is checked costs little to measure, so it is one of the usual six.
        with_neighbour = can_index and job.flanks is None and bool(work.measured) and count == USUAL_FLANKS
        # The first tooth may have been damaged.
        even = spread_teeth(job.gear.teeth, count - with_neighbour)[len(work.measured) :]
        to_do: list[int] = []
        work.outlook.begin_count(can_index=can_index, with_neighbour=with_neighbour)
        if can_index:
            await self._check_count()
            if with_neighbour:
                stage.flank = 2
                if not await work.measure(work.lay_line()):
                    to_do.insert(0, work.tooth)
            else:
                await work.go_out(far=False)
        to_do += self._choose(even)
        added = False
        while to_do or (to_do := self._more_teeth(once=not added and can_index)):
            added = added or len(work.measured) >= count
            stage.flank, stage.flanks = len(work.measured) + 1, len(work.measured) + len(to_do)
            await (self._measure_near(to_do.pop(0)) if can_index else self._have_reseated(to_do.pop(0)))
        await self._after_last_tooth()
        stage.step("Parking")
        if work.broken:
            work.settings.damaged = work.broken
            self._report_broken()
        if not can_index:
            work.note("The tooth count was not checked, since the machine did not change tooth by itself.")
        if not stage.straightness.watch_s:
            work.note("The control shows no position while it moves, so only short moves were safe.")
        return work.points

    def _after_first_tooth(self) -> None:
        """For a procedure that builds on the search. The side of the teeth and the face are now known."""

    async def _after_last_tooth(self) -> None:
        """Likewise. The stylus is clear of the gear, if an end of the face is free."""

    def _report_broken(self) -> None:
        self._work.found(_on_broken(self._work.broken, self._job.gear.teeth))

    async def _check_count(self) -> None:
        """Ends on the flank of a near tooth, unless the count is wrong."""
        work = self._work
        stage, traveller, end = self._stage, work.traveller, work.end
        stage.step("Checking the tooth count")
        z, seen, typed = work.face.reach[end == "high"], work.survey.ends[end], self._job.gear.teeth
        assert seen.free is not None
        radius = helix_of(self._job.gear).radius(traveller.course.slope)
        offset = safe_offset(stage.rig.stylus.free_play, stage.rules)
        check, first = CountCheck(typed, radius, stage.rig.machine.c_step, offset), traveller.course.c_at(z)
        slow_from = seen.free + OUTWARD[end] * self._plan.ball_radius / 4 if seen.as_typed else stage.z
        depth = work.lay_line().start_depth
        last = first
        while not check.settled:
            steps = check.steps()
            for step in steps:
                await traveller.index(last + check.turn_deg(step) - traveller.course.c_at(z))
                if await traveller.feel_for_tooth(z, depth, end, slow_from, plain=work.plain()):
                    last = traveller.course.c_at(z)
                    check.touched(step, last - first)
                    break
                await traveller.leave(work.face.exits[end], far=True, slowly=True)
            else:
                if not check.turn_round():
                    raise SafetyStop(f"{_NO_FLANK.format(count=len(steps))} Check the number of teeth too.")
                first, last = last, first
                continue
            if not check.settled or check.verdict():
                await work.go_out(far=False)
        if verdict := check.verdict():
            raise SafetyStop(verdict)
        work.tooth = (check.origin + check.tooth) % typed

    async def _measure_near(self, wanted: int) -> None:
        """Measure this tooth, or where it is broken, the nearest whole one."""
        work = self._work
        stage, count, tried = self._stage, self._job.gear.teeth, 0
        for tooth in dict.fromkeys((wanted + step) % count for step in _NEIGHBOURS):
            if tooth in work.measured or tooth in work.broken:
                continue
            tried += 1
            stage.step("Changing tooth")
            work.outlook.begin_change(work.end)
            await work.traveller.index(short_way((tooth - work.tooth) * 360 / count))
            work.tooth, line = tooth, work.lay_line()
            if not await work.traveller.enter(line.z_start, line.start_depth):
                work.broken.append(tooth)
                await work.go_out(far=True)
            elif await work.measure(line):
                return
        if tried > 2 or not work.measured:
            raise SafetyStop(_NO_FLANK.format(count=tried))

    async def _have_reseated(self, wanted: int) -> None:
        work = self._work
        stage, side = self._stage, work.probe.gain > 0
        wanted += wanted in work.broken
        c_deg = (stage.c + short_way((wanted - work.tooth) * 360 / self._job.gear.teeth)) % 360
        work.tooth = wanted
        before, after = stage.advice.before_hand_move, stage.advice.after_hand_move
        if not await self._ask(
            Message(_RESEAT, c_deg=c_deg, preload=stage.rules.preload, before=before, after=after)
        ):
            raise SafetyStop(
                "Both ends of the face are blocked, and the stylus was not seated on the next tooth. Run "
                "again where you can answer, or free one end of the face."
            )
        stage.where = "where you set it"
        await stage.look()
        low, high = work.face.reach
        if not low - 0.5 <= stage.z <= high + 0.5:
            raise SafetyStop(
                f"{Z} stands at {stage.z:.3f}, off the face. Seat the stylus between {low:g} and {high:g}."
            )
        await work.measure_seated_tooth()
        if not work.measured:
            raise SafetyStop(_NO_FLANK.format(count=len(work.broken)))
        if (work.probe.gain > 0) != side:
            work.note(f"Flank {stage.flank} is on the other side of its tooth from the flank before it.")

    def _choose(self, even: Sequence[int]) -> list[int]:
        work = self._work
        table = work.settings.rig.table
        if found := work.lead and work.lead.table:
            table = replace(
                table, worm_ratio=found.worm_ratio, worm_arcsec=max(table.worm_arcsec, found.worm_arcsec)
            )
        return choose_teeth(self._job.gear.teeth, even, work.measured, table, work.broken)

    def _more_teeth(self, *, once: bool) -> list[int]:
        """Three more, spread evenly between those measured, where the job calls for them."""
        work = self._work
        job, lead, teeth = self._job, work.lead, work.measured
        assert lead is not None
        unsure = job.until is not None and lead.uncertainty_deg >= job.until
        if not (unsure or (once and job.flanks is None and lead.needs_more_teeth)):
            return []
        count = job.gear.teeth

        def nearest(tooth: int) -> float:
            apart = (abs(short_way((tooth - done) * 360 / count)) for done in teeth)
            return -math.inf if tooth % count in work.broken else round(min(apart), 6)

        first = max(range(teeth[-1], teeth[-1] + count), key=nearest)
        more = self._choose(spread_teeth(count, MORE_FLANKS, first))
        more = [tooth for tooth in dict.fromkeys(more) if tooth not in teeth + work.broken]
        more = more if len(teeth) + len(more) <= MOST_FLANKS else []
        if unsure and not more:
            work.note(f"After {len(teeth)} flanks the uncertainty is still above {job.until:g}°.")
        return more


def _on_broken(teeth: list[int], count: int) -> str:
    numbers = ", ".join(str(tooth + 1) for tooth in sorted(teeth))
    return (
        f"No whole flank was felt on {'tooth' if len(teeth) == 1 else 'teeth'} {numbers}, so a neighbour was "
        "measured instead. That is a broken tooth, or a display that was held for a moment. "
        f"The stylus started on tooth 1, and the {count} teeth are counted as {C} rises."
    )
