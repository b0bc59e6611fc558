"""The options of the commands that measure flanks, and the run that they share."""

from collections.abc import Callable, Coroutine, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from leadzero.controller.cli.common import print_json, terminal
from leadzero.controller.config.quantities import parse_stretches
from leadzero.controller.errors import InputError

if TYPE_CHECKING:
    from leadzero.controller.config.rig.rig import Rig
    from leadzero.controller.measure.lead.job import Job
    from leadzero.controller.measure.runner import Devices, Operator
    from leadzero.controller.records.store import Store

Config = Annotated[Path, typer.Option("--config", metavar="RIG", help="The rig file.")]
FaceZ = Annotated[
    tuple[str, str] | None,
    typer.Option(
        "--face-z", metavar="LOW HIGH", help="Z at the two ends of the face. Left out, they are found."
    ),
]
Yes = Annotated[bool, typer.Option("--yes", "-y", help="Start without asking.")]
Flanks = Annotated[
    int | None, typer.Option("--flanks", help="How many teeth to measure; usually 6, and 3 by hand.")
]
Stations = Annotated[
    int | None, typer.Option("--stations", help="Stop and read at this many stations, never on the move.")
]
Blocked = Annotated[
    str,
    typer.Option("--blocked", metavar="low|high|both", help="Where a shoulder blocks the end of the face."),
]
Until = Annotated[
    str | None,
    typer.Option("--until", metavar="ANGLE", help="Measure more teeth until the uncertainty is below this."),
]
Trust = Annotated[
    list[str] | None,
    typer.Option(
        "--trust", metavar="LOW..HIGH", help="Measure the lead only from this stretch of Z. Can be repeated."
    ),
]
NominalLead = Annotated[
    str | None,
    typer.Option("--lead", metavar="LENGTH", help="A nominal or a master's lead, to compare with."),
]
Name = Annotated[str, typer.Option("--name", help="The part's name in the record.")]
Traffic = Annotated[
    Path | None, typer.Option("--record", metavar="FILE", help="Record the traffic, for a bug report.")
]


def trusted(typed: list[str] | None) -> tuple[tuple[float, float], ...]:
    try:
        return parse_stretches(typed or [])
    except InputError as error:
        raise InputError(f"--trust: {error}") from None


def make_job(**fields: Any) -> "Job":
    from leadzero.controller.config.errors import FieldError
    from leadzero.controller.config.files import validate
    from leadzero.controller.measure.lead.job import Job

    try:
        return validate(fields, Job, "")
    except FieldError as error:
        flags = {
            key.removeprefix("gear.").replace("nominal_", ""): why for key, why in error.problems.items()
        }
        raise FieldError(flags).as_flags() from None


def measure(rig: "Rig", job: "Job", store: Path | None, *, yes: bool, traffic: Path | None) -> dict[str, Any]:
    from leadzero.controller.measure.capture.plan import make_plan
    from leadzero.controller.measure.runner import run_capture

    plan = make_plan(rig, job).text
    return run_on_rig(rig, plan, partial(run_capture, rig, job), store, yes=yes, traffic=traffic)


def run_on_rig(
    rig: "Rig",
    plan: Sequence[str],
    run: "Callable[[Devices, Store, Operator], Coroutine[Any, Any, dict[str, Any]]]",
    store: Path | None,
    *,
    yes: bool,
    traffic: Path | None,
) -> dict[str, Any]:
    from leadzero.controller.cli.interrupts import run_until_interrupted
    from leadzero.controller.cli.measure.machine_run import at_the_terminal
    from leadzero.controller.connect.rig import open_rig
    from leadzero.controller.connect.traffic import record_traffic
    from leadzero.controller.records.store import Store

    travel = rig.indicator.travel if rig.indicator else None
    with (
        Store(store) as records,
        record_traffic(traffic) as recording,
        at_the_terminal(plan, travel, yes=yes) as operator,
    ):
        return run_until_interrupted(run(open_rig(rig, recording), records, operator))


def report(result: dict[str, Any], *, as_json: bool, inch: bool) -> None:
    from leadzero.controller.cli.measure.lead_view import show_lead, show_runout

    (show_runout if "eccentricity_mm" in result else show_lead)(terminal(stderr=as_json), result, inch)
    if as_json:
        print_json(result)
