"""From what a form or a program asks for to a checked order, with its plan."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from leadzero.controller.config.errors import FieldError
from leadzero.controller.config.files import validate
from leadzero.controller.config.rig.rig import Rig
from leadzero.controller.console.site import AnyJob, Runout, Site
from leadzero.controller.errors import InputError
from leadzero.controller.measure.capture.plan import make_plan
from leadzero.controller.measure.guided.job import GuidedJob
from leadzero.controller.measure.guided.runner import guided_plan
from leadzero.controller.measure.lead.job import Job
from leadzero.controller.measure.runout import runout_plan

LONGEST_NAME = 200


@dataclass(frozen=True)
class Order:
    """`kind` is capture, trace, runout or guided. `rig` is as it was read for this plan."""

    kind: str
    job: AnyJob
    rig: Rig | None
    plan: tuple[str, ...]

    @property
    def simulated(self) -> bool:
        return self.rig is not None and self.rig.simulated


def make_order(site: Site, kind: str, fields: Mapping[str, Any]) -> Order:
    """Touches no machine. Raises InputError: a FieldError where a field is to blame."""
    job: AnyJob
    if kind == "guided":
        job = validate(fields, GuidedJob, "")
    elif kind == "runout":
        job = validate(fields, Runout, "")
    else:
        job = validate({**fields, "trace": kind == "trace"}, Job, "")
    if len(job.part) > LONGEST_NAME or not job.part.isprintable():
        raise FieldError({"part": f"give printable text of at most {LONGEST_NAME} characters."})
    try:
        rig = site.rig_for(job)
    except FieldError as error:
        # A rig file's keys are no fields of the form.
        raise (InputError(str(error)) if error.source else error) from None

    if isinstance(job, GuidedJob):
        return Order(kind, job, rig, guided_plan(rig, job))
    if rig is None:
        raise InputError("This console has no machine. Start it with --config RIG, or with --demo.")
    if not rig.machine.automatic:
        raise InputError("This rig can only be read: its rig file has no handshake. Use a guided capture.")
    return Order(
        kind, job, rig, make_plan(rig, job).text if isinstance(job, Job) else tuple(runout_plan(rig))
    )
