"""Guided capture gives the same result, record and document as an automatic one."""

from leadzero.controller.measure.guided.job import GuidedJob
from leadzero.controller.measure.guided.runner import guided_plan, guided_route, run_guided
from leadzero.controller.measure.lead import document
from leadzero.controller.measure.lead.evaluate import solve_stored
from leadzero.controller.measure.lead.result import CaptureResult
from leadzero.controller.measure.procedure import Procedure

GUIDED = Procedure(
    title="Guided",
    about="You turn the handwheels, and the screen says which one, which way and how far.",
    job=GuidedJob,
    moves=False,
    plan=guided_plan,
    route=guided_route,
    run=run_guided,
    result=CaptureResult,
    solve_again=solve_stored,
    blocks=document.lead_blocks,
    set_up=document.set_up,
    summary=document.summary,
)
