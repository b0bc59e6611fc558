"""Measuring one flank: at what pace, whether the pass must be made again, and the way out of the gear."""

from dataclasses import replace

from leadzero.controller.errors import SafetyStop
from leadzero.controller.measure.capture.course import OUTWARD
from leadzero.controller.measure.capture.face import Face, face_from
from leadzero.controller.measure.capture.first_touch import TOO_HEAVY, find_first_touch
from leadzero.controller.measure.capture.lines import Pace, PassLine, lay_line
from leadzero.controller.measure.capture.outlook import Outlook
from leadzero.controller.measure.capture.passes import Pass, Passed, Trouble
from leadzero.controller.measure.capture.plan import Plan, other_end
from leadzero.controller.measure.capture.probe import Probe, learn_probe
from leadzero.controller.measure.capture.survey import Survey
from leadzero.controller.measure.capture.tooth_change import Traveller
from leadzero.controller.measure.events import Estimated, Learnt
from leadzero.controller.measure.lead.evaluate import solve_points
from leadzero.controller.measure.lead.job import CaptureJob, End, helix_of
from leadzero.controller.measure.lead.settings import FaceFound, LeadSettings, PassFacts
from leadzero.controller.measure.stage import ON_FLANK, Stage
from leadzero.controller.records.runs import Point
from leadzero.controller.solvers.lead.fit import Lead

# The σ of a flank that is rougher than a ground one, in mm.
_ROUGH = 0.0012
_FEWEST_FOR_WEAR = 5
# Ordinary crowning and waviness set a flank's points no further off one line than this, in mm.
_SMOOTH = 0.006


class FlankWork:
    """What the run knows of the gear so far. `settings` is the record's, and grows with what is learnt."""

    probe: Probe
    survey: Survey
    face: Face
    traveller: Traveller
    end: End
    """The end of the face at which the stylus is."""

    def __init__(self, stage: Stage, job: CaptureJob, plan: Plan, settings: LeadSettings) -> None:
        self.points: list[Point] = []
        self.settings = settings
        self.lead: Lead | None = None
        self.tooth = 0
        self.measured: list[int] = []
        self.broken: list[int] = []
        self._stage, self._job, self._plan = stage, job, plan
        self._helix = helix_of(job.gear)
        self.outlook = Outlook(stage, job, plan)
        self._pace = Pace(on_the_move=job.stations is None)
        settings.lever_as_on_arbor = plan.lever_as_on_arbor
        settings.passes, settings.steps = {}, (stage.rig.machine.c_step, stage.rig.machine.z_step)

    async def measure_seated_tooth(self) -> None:
        """From where the operator seated the stylus: the probe, the helix, both ends, and a pass."""
        stage, plan, first_time = self._stage, self._plan, not self.settings.probes
        self.outlook.begin_seat()
        stage.where = ON_FLANK
        self.probe = probe = await learn_probe(stage, self._helix, 1.5 if self._job.trace else 0.25)
        self.settings.probes[stage.flank] = probe.facts(stage)
        self._learnt()
        await find_first_touch(stage, probe, polarity_proven=not first_time)
        stage.step("Finding the helix")
        self.survey = survey = Survey(stage, probe, self._helix, plan)
        span = plan.typed or plan.limits
        self.end = "low" if stage.z - span["low"] > span["high"] - stage.z else "high"
        await survey.leave_any_chamfer(self.end)
        await survey.find(self.end)
        if self._job.stations or not self._can_scan() or not survey.reaches(other_end(self.end)):
            self.end = other_end(self.end)
            await survey.find(self.end)
        if stage.free_depth is None:
            raise SafetyStop(TOO_HEAVY.format(preload=0.9 * stage.either_way))
        self._pace = replace(self._pace, careful=self._pace.careful or not survey.plain)
        self._take_survey()
        line = self.lay_line()
        await survey.to_flank(self.end, line.start_depth)
        await self.measure(line)

    def _can_scan(self) -> bool:
        return self.probe.delay_s is not None and self._pace.on_the_move and self._stage.period_s < 0.2

    def _take_survey(self) -> None:
        face = face_from(self._plan, self.survey.ends)
        # Once the operator seats the stylus on each tooth, it stays so: the tooth count is not checked.
        self.face = replace(face, exits={}) if len(self.settings.probes) > 1 else face
        self.traveller = Traveller(self._stage, self.probe, self.survey.map.course)
        if len(self.survey.ends) == 2 and not self.measured:
            self.settings.face_found = FaceFound(
                z=self.face.z, middle_uncertainty_mm=self.face.middle_uncertainty
            )
            self.settings.findings += self.face.warnings
            if (self._job.stations or _FEWEST_FOR_WEAR) < _FEWEST_FOR_WEAR:
                self.note(f"Fewer than {_FEWEST_FOR_WEAR} stations cannot show where a flank is worn.")
                if self.survey.map.scatter() > _SMOOTH:
                    self.settings.uneven_mm = self.survey.map.tilt() * self.survey.map.span
            self._learnt()

    async def measure(self, line: PassLine) -> bool:
        """Measure the flank that the stylus is on, again if need be, and leave it. False if it is damaged."""
        stage = self._stage
        stage.step(f"Measuring flank {stage.flank} of {stage.flanks}")
        while True:
            self.outlook.begin_pass(line)
            await self.traveller.slide(line.z_start, line.start_depth)
            since = stage.seconds
            passed = await Pass(stage, self.probe, self.traveller.course, line).run()
            self.outlook.begin_exit(other_end(self.end), first=not self.measured and not self.broken)
            self.end = other_end(self.end)
            again = await self._see_second_end()
            facts = PassFacts(
                z_start=line.z_start, z_end=line.z_end, ramp_mm=line.ramp, since_s=since, tooth=self.tooth
            )
            passes = {**(self.settings.passes or {}), stage.flank: facts}
            lead = None
            if not (again or passed.trouble):
                lead = solve_points(
                    self.settings.model_copy(update={"passes": passes}), self.points + passed.points
                )
            pace = self._pace_after(passed, lead, line)
            if not again and (pace == self._pace and passed.trouble is not Trouble.SLOW_START):
                break
            self._pace = pace
            stage.step(f"Measuring flank {stage.flank} again")
            line = self.lay_line()
            if self.survey.off_the_end:
                await self.survey.to_flank(self.end, line.start_depth)
        await self._leave(passed, first=not self.measured and not self.broken)
        if lead is None:
            self.broken.append(self.tooth)
            return False
        # Only now are the readings known to have been live to the end.
        self.points += passed.points
        self.settings.passes = passes
        self._learnt()
        self.measured.append(self.tooth)
        self.lead = lead
        stage.emit(Estimated(lead.helix_angle_deg, lead.hand, lead.uncertainty_deg, lead.alignment_deg))
        return True

    async def _see_second_end(self) -> bool:
        """Where the first pass has run to an end that was only typed. True if it must be made again."""
        if self.end in self.survey.ends:
            return False
        # A pass that lost touch at a station has stopped there, perhaps inside what is already known.
        beyond = (self._stage.z - self.survey.map.outer(self.end)[0]) * OUTWARD[self.end] > 0
        await self.survey.find(self.end, arrived=beyond)
        self._take_survey()
        return not self.survey.ends[self.end].as_typed

    def _pace_after(self, passed: Passed, lead: Lead | None, line: PassLine) -> Pace:
        """The same pace means that the pass stands, or that the tooth is damaged."""
        pace, job, trouble = self._pace, self._job, passed.trouble
        if lead is not None:
            used = lead.wear is not None or lead.form_unclear
            # The stations of a single flank cannot show its roughness.
            used = used or (lead.roughness_mm > _ROUGH and bool(line.seconds or self.measured))
            return replace(pace, careful=pace.careful or (used and not (job.stations or job.trace)))
        if trouble is Trouble.LOST_TOUCH:
            # At speed, servo lag and deep wear together can lift the stylus. A broken end is not tried again.
            touching = passed.last_depth is not None and not self._stage.is_free(passed.last_depth)
            return replace(pace, careful=pace.careful or bool(line.seconds and touching))
        if trouble is Trouble.FROZEN and not pace.steeper:
            return replace(pace, steeper=True)
        if trouble not in (None, Trouble.SLOW_START):
            assert trouble is not None
            self.note(f"From flank {self._stage.flank} on, the stylus stopped at stations: {trouble.value}.")
            return replace(pace, on_the_move=False)
        return pace

    async def _leave(self, passed: Passed, *, first: bool) -> None:
        """Out of the gear, or where no end is free, clear of the flank."""
        survey, traveller, exits = self.survey, self.traveller, self.face.exits
        if not exits:
            if survey.off_the_end:
                await survey.to_flank(self.end)
            await traveller.back_off()
            return
        far = self.end not in exits
        if first:
            # The tooth count is checked against this flank's level, at the end where the stylus will leave.
            exit_end = other_end(self.end) if far else self.end
            traveller.course.anchor(*survey.map.outer(exit_end))
            if far or not self.plain():
                await survey.to_flank(exit_end)
                await traveller.slide(self.face.reach[exit_end == "high"], 0.0)
                await traveller.anchor_on_highest(exit_end)
            self.end, far = exit_end, False
            survey.forget_stylus()
        else:
            await traveller.anchor_after_pass(passed.last_depth)
            # A pass that was cut short has left the stylus inside the face.
            far = far or passed.trouble is not None
        await self.go_out(far=far)

    async def go_out(self, *, far: bool) -> None:
        exits = self.face.exits
        await self.traveller.leave(exits[self.end if self.end in exits else other_end(self.end)], far=far)

    def plain(self) -> bool:
        return self.survey.plain and not self._pace.careful and self.survey.ends[self.end].as_typed

    def lay_line(self) -> PassLine:
        slope = self.traveller.course.slope
        return lay_line(self._stage, self.probe, slope, self._job, self.face, self.end, self._pace)

    def note(self, text: str) -> None:
        self.settings.notes.append(text)
        self._learnt()

    def found(self, text: str) -> None:
        self.settings.findings.append(text)
        self._learnt()

    def _learnt(self) -> None:
        self._stage.emit(Learnt(self.settings))
