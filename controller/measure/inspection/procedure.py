"""The inspection: a trace, and then a round of the gear for pitch."""

from dataclasses import replace

from leadzero.controller.config.rig.rig import Measured, Rig
from leadzero.controller.errors import InputError
from leadzero.controller.measure.capture.plan import Plan, check_start, make_plan, route_of
from leadzero.controller.measure.capture.search import LeadSearch
from leadzero.controller.measure.events import Learnt
from leadzero.controller.measure.inspection import sheet
from leadzero.controller.measure.inspection.evaluate import inspection_of, solve_stored
from leadzero.controller.measure.inspection.job import InspectJob
from leadzero.controller.measure.inspection.joining import check_seating, earlier_inspection
from leadzero.controller.measure.inspection.later_runs import check_still_mounted
from leadzero.controller.measure.inspection.pitch_round import PitchRound
from leadzero.controller.measure.inspection.result import InspectResult, InspectSettings, RoundFacts
from leadzero.controller.measure.inspection.table import map_of
from leadzero.controller.measure.joining import on_old_records
from leadzero.controller.measure.lead import document
from leadzero.controller.measure.lead.result import CaptureResult
from leadzero.controller.measure.procedure import Ask, Devices, Operator, Procedure
from leadzero.controller.measure.results import to_json
from leadzero.controller.measure.runner import run_moving
from leadzero.controller.measure.runout.datum import stored_tracks
from leadzero.controller.measure.stage import Stage
from leadzero.controller.records.store import Store
from leadzero.controller.solvers.axis_letters import C
from leadzero.controller.solvers.inspection.axis_error import ADVISED_TURN_DEG
from leadzero.controller.solvers.messages import Message


class _Inspection(LeadSearch):
    def __init__(
        self, stage: Stage, job: InspectJob, plan: Plan, settings: InspectSettings, ask: Ask
    ) -> None:
        super().__init__(stage, job.for_the_search(), plan, settings, ask)
        self._settings, self._earlier = settings, settings.earlier_result()
        self._z = self._earlier.sides[0].run.z_mm if self._earlier else job.pitch_z
        self._work.outlook.expect_pitch(job.gear.teeth + 1)

    def _after_first_tooth(self) -> None:
        PitchRound.check(self._work.face, self._z)
        if self._earlier and self._z is not None:
            check_seating(self._earlier, self._settings, self._work.traveller.course.c_at(self._z))

    def _report_broken(self) -> None:
        """The sheet names them itself, with the tooth numbers of the first side."""
        self._stage.emit(Learnt(self._settings))

    async def _after_last_tooth(self) -> None:
        stage, settings = self._stage, self._settings
        pitch = PitchRound(stage, self._work, settings.gear.teeth, self._z)
        await pitch.run()
        self._work.points += pitch.points
        settings.round = RoundFacts(first_tooth=self._work.tooth, first_c_deg=pitch.first_c_deg)
        stage.emit(Learnt(settings))


def _plan(rig: Rig | None, job: InspectJob) -> tuple[str, ...]:
    assert rig is not None
    plan = make_plan(rig, job.for_the_search())
    if not plan.free_ends:
        raise InputError(
            "Neither end of the face is free (a shoulder, or z_limits), so the machine cannot go from tooth to "
            "tooth to measure pitch. Free one end, or use `leadzero trace`."
        )
    if job.other_side:
        first = (
            f"This is the other side of record {job.other_side}. The gear must not have been moved on its arbor. "
            "Reverse the stylus, and seat it on the other flank of tooth 1."
        )
    elif job.turned:
        first = (
            f"This run separates the axis's error from record {job.turned}. Loosen the gear, and turn it on its "
            f"arbor by about {ADVISED_TURN_DEG}° while {C} stands still. Clamp it, and true it as before. Then turn "
            f"{C}, and seat the stylus on tooth 1 again."
        ) + f" What it shows of the table is added to {rig.path}." * bool(
            rig.path and not rig.machine.zero_at_start
        )
    else:
        first = "Clean all the teeth. Mark the tooth that the stylus is on: it is tooth 1."
    where = "near an end of the face" if job.pitch_z is None else Message("at {Z} {z:g mm}", z=job.pitch_z)
    where = "where the earlier run did" if job.earlier else where
    pitch = Message(
        "Touch each of the {teeth} teeth {where}, and the first one again to measure the drift.",
        teeth=job.gear.teeth,
        where=where,
    )
    return (first, *plan.text[:-1], pitch, plan.text[-1])


async def _run(
    rig: Rig | None, job: InspectJob, devices: Devices, store: Store, operator: Operator
) -> InspectResult:
    assert rig is not None
    plan, settings = make_plan(rig, job.for_the_search()), InspectSettings.of(job, rig)
    earlier = earlier_inspection(store, rig, job)
    settings.earlier = to_json(earlier)
    if earlier and job.other_side:
        module = job.gear.normal_module()
        settings.findings += check_still_mounted(store, rig, job.other_side, earlier.sides[0], module)
    settings.datum_tracks = stored_tracks(store, rig, job.datum, job.part)
    settings.findings += on_old_records(store, job.datum, job.earlier)

    async def inspect(stage: Stage) -> InspectResult:
        return inspection_of(settings, await _Inspection(stage, job, plan, settings, operator.ask).run())

    def check(stage: Stage) -> None:
        check_start(rig, job, stage.z)

    def to_keep(result: InspectResult) -> list[Measured]:
        # A map is by C, so it holds only where C keeps its zero.
        mapped = [] if rig.machine.zero_at_start else map_of(result, settings.rig.table)
        return [*settings.side_to_keep(), *mapped]

    return await run_moving("inspect", rig, job, inspect, devices, store, operator, check, to_keep)


INSPECT = Procedure[InspectJob, CaptureResult](
    title="Inspection",
    about="The machine traces the flanks, measures the pitch of every tooth, and judges both against the drawing.",
    job=InspectJob,
    preset={"trace": True},
    plan=_plan,
    route=lambda rig, job: replace(route_of(rig, job.for_the_search()), pitch=job.pitch_z),
    run=_run,
    result=InspectResult,
    solve_again=solve_stored,
    blocks=sheet.sheet_blocks,
    set_up=document.set_up,
    summary=sheet.summary,
)
