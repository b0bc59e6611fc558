"""The search: learn the probe, prove what was typed on the first tooth, measure some teeth, and park."""

import math
from collections.abc import Awaitable, Callable
from dataclasses import replace
from typing import Any

from leadzero.controller.errors import SafetyStop
from leadzero.controller.measure.capture.course import OUTWARD
from leadzero.controller.measure.capture.face import Face, face_from
from leadzero.controller.measure.capture.first_touch import TOO_HEAVY, find_first_touch
from leadzero.controller.measure.capture.lines import Line, Pace, lay_line
from leadzero.controller.measure.capture.passes import Pass, Passed, Trouble
from leadzero.controller.measure.capture.plan import Plan, other_end, spread_teeth
from leadzero.controller.measure.capture.probe import Probe, learn_probe
from leadzero.controller.measure.capture.survey import Survey
from leadzero.controller.measure.capture.tooth_change import Traveller
from leadzero.controller.measure.capture.tooth_count import CountCheck, safe_offset
from leadzero.controller.measure.events import Estimated, Learnt
from leadzero.controller.measure.lead.evaluate import solve_points
from leadzero.controller.measure.lead.job import MORE_FLANKS, MOST_FLANKS, USUAL_FLANKS, End, Job, helix_of
from leadzero.controller.measure.stage import ON_FLANK, Stage
from leadzero.controller.records.runs import Point
from leadzero.controller.solvers.lead.fit import Lead
from leadzero.drivers.protocols import short_way

Ask = Callable[[str], Awaitable[bool]]
"""Puts a question to the operator, without blocking the event loop. False ends the run."""

# The σ of a flank that is rougher than a ground one, in mm.
_ROUGH = 0.0012
_FEWEST_FOR_WEAR = 5
# Ordinary crowning and waviness set a flank's points no further off one line than this, in mm.
_SMOOTH = 0.006
_NEIGHBOURS = (0, 1, -1, 2, -2)
_NO_FLANK = (
    "The stylus felt no whole flank on {count} teeth in a row. Switch off the indicator's hold and peak modes. "
    "If these teeth are broken, seat the stylus where the teeth on both sides are whole."
)


class Search:
    """One run. `settings` is the record's, and grows with what is learnt."""

    _probe: Probe
    _survey: Survey
    _face: Face
    _traveller: Traveller
    _end: End
    """The end of the face at which the stylus is."""

    def __init__(self, stage: Stage, job: Job, plan: Plan, settings: dict[str, Any], ask: Ask) -> None:
        self.points: list[Point] = []
        self.settings = dict(settings, probes={}, passes={}, notes=[], findings=[])
        self._stage, self._job, self._plan, self._ask = stage, job, plan, ask
        self._helix = helix_of(job.gear)
        self._pace = Pace(on_the_move=job.stations is None)
        self._lead: Lead | None = None
        self._tooth = 0
        self._measured: list[int] = []
        self._broken: list[int] = []

    async def run(self) -> None:
        stage, job = self._stage, self._job
        stage.flanks = min(job.gear.teeth, job.flanks or job.usual_flanks(can_index=True))
        await self._measure_seated_tooth()
        can_index = bool(self._face.exits)
        stage.flanks = count = min(job.gear.teeth, job.flanks or job.usual_flanks(can_index))
        # The tooth on which the count is checked costs little to measure, so it is one of the usual six.
        with_neighbour = can_index and job.flanks is None and bool(self._measured) and count == USUAL_FLANKS
        # The first tooth may have been damaged.
        to_do = list(spread_teeth(job.gear.teeth, count - with_neighbour))[len(self._measured) :]
        if can_index:
            await self._check_count()
            if with_neighbour:
                stage.flank = 2
                if not await self._measure(self._lay_line()):
                    to_do.insert(0, self._tooth)
            else:
                await self._go_out(far=False)
        added = False
        while to_do or (to_do := self._more_teeth(once=not added and can_index)):
            added = added or len(self._measured) >= count
            stage.flank, stage.flanks = len(self._measured) + 1, len(self._measured) + len(to_do)
            await (self._measure_near(to_do.pop(0)) if can_index else self._have_reseated(to_do.pop(0)))
        stage.step("Parking")
        if self._broken:
            self._found(_on_broken(self._broken, job.gear.teeth))
        if not can_index:
            self._note("The tooth count was not checked, since the machine did not change tooth by itself.")
        if not stage.straightness.watch_s:
            self._note("The control shows no position while it moves, so only short moves were safe.")

    async def _measure_seated_tooth(self) -> None:
        """From where the operator seated the stylus: the probe, the helix, both ends, and a pass."""
        stage, plan, first_time = self._stage, self._plan, not self.settings["probes"]
        stage.where = ON_FLANK
        self._probe = probe = await learn_probe(stage, self._helix, 1.5 if self._job.trace else 0.25)
        self._learn("probes", probe.facts(stage))
        await find_first_touch(stage, probe, polarity_proven=not first_time)
        stage.step("Finding the helix")
        self._survey = survey = Survey(stage, probe, self._helix, plan)
        span = plan.typed or plan.limits
        self._end = "low" if stage.z - span["low"] > span["high"] - stage.z else "high"
        await survey.leave_any_chamfer(self._end)
        await survey.find(self._end)
        if self._job.stations or not self._can_scan() or not survey.reaches(other_end(self._end)):
            self._end = other_end(self._end)
            await survey.find(self._end)
        if stage.free_depth is None:
            raise SafetyStop(TOO_HEAVY.format(preload=0.9 * stage.either_way))
        self._pace = replace(self._pace, careful=self._pace.careful or not survey.plain)
        self._take_survey()
        line = self._lay_line()
        await survey.to_flank(self._end, line.start_depth)
        await self._measure(line)

    def _can_scan(self) -> bool:
        return self._probe.delay_s is not None and self._pace.on_the_move and self._stage.period_s < 0.2

    def _take_survey(self) -> None:
        face = face_from(self._plan, self._survey.ends)
        # Once the operator seats the stylus on each tooth, it stays so: the tooth count is not checked.
        self._face = replace(face, exits={}) if len(self.settings["probes"]) > 1 else face
        self._traveller = Traveller(self._stage, self._probe, self._survey.map.course)
        if len(self._survey.ends) == 2 and not self._measured:
            self.settings["face_found"] = {"z": self._face.z, "middle_doubt_mm": self._face.middle_doubt}
            self._stage.emit(Learnt({"face_found": self.settings["face_found"]}))
            for warning in self._face.warnings:
                self._found(warning)
            if (self._job.stations or _FEWEST_FOR_WEAR) < _FEWEST_FOR_WEAR:
                self._note(f"Fewer than {_FEWEST_FOR_WEAR} stations cannot show where a flank is worn.")
                if self._survey.map.scatter() > _SMOOTH:
                    uneven = self._survey.map.tilt() * self._survey.map.span
                    self.settings["uneven_mm"] = uneven
                    self._stage.emit(Learnt({"uneven_mm": uneven}))

    async def _measure(self, line: Line) -> bool:
        """Measure the flank that the stylus is on, again if need be, and leave it. False if it is damaged."""
        stage = self._stage
        stage.step(f"Measuring flank {stage.flank} of {stage.flanks}")
        while True:
            await self._traveller.slide(line.z_start, line.start_depth)
            since = stage.seconds
            passed = await Pass(stage, self._probe, self._traveller.course, line).run()
            self._end = other_end(self._end)
            again = await self._see_second_end()
            facts = {"z_start": line.z_start, "z_end": line.z_end, "ramp_mm": line.ramp, "since_s": since}
            facts["tooth"] = self._tooth
            lead = None
            if not (again or passed.trouble):
                passes = self.settings["passes"] | {str(stage.flank): facts}
                lead = solve_points(self.settings | {"passes": passes}, self.points + passed.points)
            pace = self._pace_after(passed, lead, line)
            if not again and (pace == self._pace and passed.trouble is not Trouble.SLOW_START):
                break
            self._pace = pace
            stage.step(f"Measuring flank {stage.flank} again")
            line = self._lay_line()
            if self._survey.off_the_end:
                await self._survey.to_flank(self._end, line.start_depth)
        await self._leave(passed, first=not self._measured and not self._broken)
        if lead is None:
            self._broken.append(self._tooth)
            return False
        # Only now are the readings known to have been live to the end.
        self.points += passed.points
        self._learn("passes", facts)
        self._measured.append(self._tooth)
        self._lead = lead
        stage.emit(Estimated(lead.helix_angle_deg, lead.hand, lead.uncertainty_deg))
        return True

    async def _see_second_end(self) -> bool:
        """Where the first pass has run to an end that was only typed. True if it must be made again."""
        if self._end in self._survey.ends:
            return False
        # A pass that lost touch at a station has stopped there, perhaps inside what is already known.
        beyond = (self._stage.z - self._survey.map.outer(self._end)[0]) * OUTWARD[self._end] > 0
        await self._survey.find(self._end, arrived=beyond)
        self._take_survey()
        return not self._survey.ends[self._end].as_typed

    def _pace_after(self, passed: Passed, lead: Lead | None, line: Line) -> Pace:
        """The same pace means that the pass stands, or that the tooth is damaged."""
        pace, job, trouble = self._pace, self._job, passed.trouble
        if lead is not None:
            used = lead.wear is not None or lead.form_unclear
            # The stations of a single flank cannot show its roughness.
            used = used or (lead.roughness_mm > _ROUGH and bool(line.seconds or self._measured))
            return replace(pace, careful=pace.careful or (used and not (job.stations or job.trace)))
        if trouble is Trouble.LOST_TOUCH:
            # At speed, servo lag and deep wear together can lift the stylus. A broken end is not tried again.
            touching = passed.last_depth is not None and not self._stage.is_free(passed.last_depth)
            return replace(pace, careful=pace.careful or bool(line.seconds and touching))
        if trouble is Trouble.FROZEN and not pace.steeper:
            return replace(pace, steeper=True)
        if trouble not in (None, Trouble.SLOW_START):
            assert trouble is not None
            self._note(f"From flank {self._stage.flank} on, the stylus stopped at stations: {trouble.value}.")
            return replace(pace, on_the_move=False)
        return pace

    async def _leave(self, passed: Passed, *, first: bool) -> None:
        """Out of the gear, or where no end is free, clear of the flank."""
        survey, traveller, exits = self._survey, self._traveller, self._face.exits
        if not exits:
            if survey.off_the_end:
                await survey.to_flank(self._end)
            await traveller.back_off()
            return
        far = self._end not in exits
        if first:
            # The tooth count is checked against this flank's level, at the end where the stylus will leave.
            exit_end = other_end(self._end) if far else self._end
            traveller.course.anchor(*survey.map.outer(exit_end))
            if far or not self._plain():
                await survey.to_flank(exit_end)
                await traveller.slide(self._face.reach[exit_end == "high"], 0.0)
                await traveller.anchor_on_highest(exit_end)
            self._end, far = exit_end, False
            survey.forget_stylus()
        else:
            await traveller.anchor_after_pass(passed.last_depth)
            # A pass that was cut short has left the stylus inside the face.
            far = far or passed.trouble is not None
        await self._go_out(far=far)

    async def _go_out(self, *, far: bool) -> None:
        exits = self._face.exits
        await self._traveller.leave(exits[self._end if self._end in exits else other_end(self._end)], far=far)

    def _plain(self) -> bool:
        return self._survey.plain and not self._pace.careful and self._survey.ends[self._end].as_typed

    async def _check_count(self) -> None:
        """Ends on the flank of a near tooth, unless the count is wrong."""
        stage, traveller, end = self._stage, self._traveller, self._end
        stage.step("Checking the tooth count")
        z, seen, typed = self._face.reach[end == "high"], self._survey.ends[end], self._job.gear.teeth
        assert seen.free is not None
        radius = self._helix.radius(traveller.course.slope)
        offset = safe_offset(stage.rig.stylus.free_play, stage.rules)
        check, first = CountCheck(typed, radius, stage.rig.machine.c_step, offset), traveller.course.c_at(z)
        slow_from = seen.free + OUTWARD[end] * self._plan.ball_radius / 4 if seen.as_typed else stage.z
        depth = self._lay_line().start_depth
        while not check.settled:
            steps, last = check.steps(), traveller.course.c_at(z)
            for step in steps:
                await traveller.index(last + check.turn_deg(step) - traveller.course.c_at(z))
                if await traveller.feel_for_tooth(z, depth, end, slow_from, plain=self._plain()):
                    check.touched(step, traveller.course.c_at(z) - first)
                    break
                await traveller.leave(self._face.exits[end], far=True, slowly=True)
            else:
                raise SafetyStop(f"{_NO_FLANK.format(count=len(steps))} Check the number of teeth too.")
            if not check.settled or check.verdict():
                await self._go_out(far=False)
        if verdict := check.verdict():
            raise SafetyStop(verdict)
        self._tooth = check.tooth % typed

    async def _measure_near(self, wanted: int) -> None:
        """Measure this tooth, or where it is broken, the nearest whole one."""
        stage, count, tried = self._stage, self._job.gear.teeth, 0
        for tooth in dict.fromkeys((wanted + step) % count for step in _NEIGHBOURS):
            if tooth in self._measured or tooth in self._broken:
                continue
            tried += 1
            stage.step("Changing tooth")
            await self._traveller.index(short_way((tooth - self._tooth) * 360 / count))
            self._tooth, line = tooth, self._lay_line()
            if not await self._traveller.enter(line.z_start, line.start_depth):
                self._broken.append(tooth)
                await self._go_out(far=True)
            elif await self._measure(line):
                return
        if tried > 2 or not self._measured:
            raise SafetyStop(_NO_FLANK.format(count=tried))

    async def _have_reseated(self, wanted: int) -> None:
        stage, side = self._stage, self._probe.gain > 0
        wanted += wanted in self._broken
        c_deg = (stage.c + short_way((wanted - self._tooth) * 360 / self._job.gear.teeth)) % 360
        self._tooth = wanted
        if not await self._ask(
            "Both ends of the face are blocked. Stop the machine's program and retract the stylus. Turn C "
            f"to about {c_deg:.1f}°, and seat the stylus on the same side of that tooth, pressed in "
            f"{stage.rules.preload:g} mm. Restart the program. Ready to go on?"
        ):
            raise SafetyStop(
                "Both ends of the face are blocked, and the stylus was not seated on the next tooth. Run "
                "again where you can answer, or free one end of the face."
            )
        stage.where = "where you set it"
        await stage.look()
        low, high = self._face.reach
        if not low - 0.5 <= stage.z <= high + 0.5:
            raise SafetyStop(
                f"Z stands at {stage.z:.3f}, off the face. Seat the stylus between {low:g} and {high:g}."
            )
        await self._measure_seated_tooth()
        if not self._measured:
            raise SafetyStop(_NO_FLANK.format(count=len(self._broken)))
        if (self._probe.gain > 0) != side:
            self._note(f"Flank {stage.flank} is on the other side of its tooth from the flank before it.")

    def _lay_line(self) -> Line:
        slope = self._traveller.course.slope
        return lay_line(self._stage, self._probe, slope, self._job, self._face, self._end, self._pace)

    def _more_teeth(self, *, once: bool) -> list[int]:
        """Three more, spread evenly between those measured, where the job calls for them."""
        job, lead, teeth = self._job, self._lead, self._measured
        assert lead is not None
        unsure = job.until is not None and lead.uncertainty_deg >= job.until
        if not (unsure or (once and job.flanks is None and lead.needs_more_teeth)):
            return []
        count = job.gear.teeth

        def nearest(tooth: int) -> float:
            apart = (abs(short_way((tooth - done) * 360 / count)) for done in teeth)
            return -math.inf if tooth % count in self._broken else round(min(apart), 6)

        first = max(range(teeth[-1], teeth[-1] + count), key=nearest)
        more = [
            tooth for tooth in spread_teeth(count, MORE_FLANKS, first) if tooth not in teeth + self._broken
        ]
        more = more if len(teeth) + len(more) <= MOST_FLANKS else []
        if unsure and not more:
            self._note(f"After {len(teeth)} flanks the uncertainty is still above {job.until:g}°.")
        return more

    def _learn(self, key: str, facts: dict[str, Any]) -> None:
        self.settings[key][str(self._stage.flank)] = facts
        self._stage.emit(Learnt({key: self.settings[key]}))

    def _note(self, text: str) -> None:
        self.settings["notes"].append(text)
        self._stage.emit(Learnt({"notes": self.settings["notes"]}))

    def _found(self, text: str) -> None:
        self.settings["findings"].append(text)
        self._stage.emit(Learnt({"findings": self.settings["findings"]}))


def _on_broken(teeth: list[int], count: int) -> str:
    numbers = ", ".join(str(tooth + 1) for tooth in sorted(teeth))
    return (
        f"No whole flank was felt on {'tooth' if len(teeth) == 1 else 'teeth'} {numbers}, so a neighbour was "
        "measured instead. That is a broken tooth, or a display that was held for a moment. "
        f"The stylus started on tooth 1, and the {count} teeth are counted as C rises."
    )
