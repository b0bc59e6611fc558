"""The automatic lead capture, and the trace, which is a capture with slower passes."""

from dataclasses import replace

from leadzero.controller.config.rig.rig import Rig
from leadzero.controller.measure.capture.plan import check_start, make_plan, route_of
from leadzero.controller.measure.capture.search import LeadSearch
from leadzero.controller.measure.joining import on_old_records
from leadzero.controller.measure.lead import document
from leadzero.controller.measure.lead.evaluate import result_of, solve_stored
from leadzero.controller.measure.lead.job import CaptureJob
from leadzero.controller.measure.lead.result import CaptureResult
from leadzero.controller.measure.lead.settings import LeadSettings
from leadzero.controller.measure.procedure import Devices, Operator, Procedure
from leadzero.controller.measure.runner import run_moving
from leadzero.controller.measure.runout.datum import stored_tracks
from leadzero.controller.measure.stage import Stage
from leadzero.controller.records.store import Store


def _plan(rig: Rig | None, job: CaptureJob) -> tuple[str, ...]:
    assert rig is not None
    return make_plan(rig, job).text


async def _run(
    rig: Rig | None, job: CaptureJob, devices: Devices, store: Store, operator: Operator
) -> CaptureResult:
    assert rig is not None
    plan, settings = make_plan(rig, job), LeadSettings.of(job, rig)
    settings.datum_tracks = stored_tracks(store, rig, job.datum, job.part)
    settings.findings += on_old_records(store, job.datum)

    async def search(stage: Stage) -> CaptureResult:
        return result_of(settings, await LeadSearch(stage, job, plan, settings, operator.ask).run())

    def check(stage: Stage) -> None:
        check_start(rig, job, stage.z)

    kind = "trace" if job.trace else "capture"
    return await run_moving(
        kind, rig, job, search, devices, store, operator, check, lambda _: settings.side_to_keep()
    )


CAPTURE = Procedure(
    title="Lead capture",
    about="The machine finds the lead, the helix angle and the hand. Rest the stylus on a flank first.",
    job=CaptureJob,
    plan=_plan,
    route=route_of,
    run=_run,
    result=CaptureResult,
    solve_again=solve_stored,
    blocks=document.lead_blocks,
    set_up=document.set_up,
    summary=document.summary,
)
TRACE = replace(
    CAPTURE,
    title="Helix trace",
    about="The machine traces the flanks, and grades them against the nominal helix angle or lead.",
    preset={"trace": True},
)
