"""The table of procedures. The commands, the console, the HTTP API and the Python API all go through it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from leadzero.controller.config.errors import FieldError
from leadzero.controller.config.files import validate
from leadzero.controller.config.rig.rig import Rig
from leadzero.controller.errors import InputError
from leadzero.controller.measure.alignment.procedure import ALIGN
from leadzero.controller.measure.ball_fit import with_play
from leadzero.controller.measure.capture.procedure import CAPTURE, TRACE
from leadzero.controller.measure.guided.procedure import GUIDED
from leadzero.controller.measure.inspection.procedure import INSPECT
from leadzero.controller.measure.procedure import Corrections, Devices, Job, Operator, Procedure
from leadzero.controller.measure.results import Recorded, from_json
from leadzero.controller.measure.route import Route
from leadzero.controller.measure.runout.procedure import RUNOUT
from leadzero.controller.measure.settings import letters_of, stored_letters
from leadzero.controller.present.document import Block
from leadzero.controller.records.proofs import NOT_PROVED, lacks_proof, needs_proof
from leadzero.controller.records.runs import Run, get_points, get_run
from leadzero.controller.records.store import Store
from leadzero.controller.solvers.axis_letters import USUAL_LETTERS, AxisLetters
from leadzero.drivers.stop import stop_latch

# A record's `kind` is its procedure's name here. A guided run is stored as a capture.
PROCEDURES: dict[str, Procedure[Any, Any]] = {
    "capture": CAPTURE,
    "trace": TRACE,
    "inspect": INSPECT,
    "runout": RUNOUT,
    "align": ALIGN,
    "guided": GUIDED,
}
LONGEST_NAME = 200


@dataclass(frozen=True)
class Order:
    """A checked job with its plan. `rig` is as it was read for this plan."""

    kind: str
    job: Job
    rig: Rig | None
    plan: tuple[str, ...]

    @property
    def procedure(self) -> Procedure[Any, Any]:
        return PROCEDURES[self.kind]

    @property
    def simulated(self) -> bool:
        return self.rig is not None and self.rig.simulated

    @property
    def needs_proof(self) -> bool:
        """A person is offered the proof in place of the run."""
        return self.procedure.moves and self.rig is not None and needs_proof(self.rig)

    @property
    def letters(self) -> AxisLetters:
        return letters_of(self.rig)

    @cached_property
    def route(self) -> Route:
        return self.procedure.route(self.rig, self.job)

    async def run(self, devices: Devices, store: Store, operator: Operator) -> Any:
        with self.letters.in_use(), stop_latch():
            return await self.procedure.run(self.rig, self.job, devices, store, operator)


def kinds_for(rig: Rig | None, *, by_hand: bool = False) -> list[str]:
    """The procedures that this rig allows. The first is the one that captures a lead."""
    digital = rig is not None and not (rig.indicator and rig.indicator.mechanical)
    can_move = rig is not None and rig.machine.automatic and digital and not by_hand
    return [kind for kind, procedure in PROCEDURES.items() if can_move or not procedure.moves]


def make_job(kind: str, fields: Mapping[str, Any], source: str = "") -> Job:
    """Raises FieldError."""
    procedure = PROCEDURES[kind]
    job: Job = validate({**fields, **procedure.preset}, procedure.job, source)
    return job


def check_name(job: Job) -> None:
    """For a name that comes over the network."""
    if len(job.part) > LONGEST_NAME or not job.part.isprintable():
        raise FieldError({"part": f"give printable text of at most {LONGEST_NAME} characters."})


def make_order(kind: str, job: Job, rig: Rig | None) -> Order:
    """Touches no machine. Raises InputError."""
    if PROCEDURES[kind].moves:
        if rig is None:
            raise InputError("There is no machine to move. Give a rig file with --config.")
        if not rig.machine.automatic:
            raise InputError(
                "This rig can only be read: its rig file has no handshake. Use a guided capture."
            )
    if rig and job.gear_to_follow:
        rig = with_play(rig, job.gear_to_follow)
    unproved = PROCEDURES[kind].moves and rig is not None and lacks_proof(rig)
    with letters_of(rig).in_use():
        return Order(kind, job, rig, (*PROCEDURES[kind].plan(rig, job), *[NOT_PROVED] * unproved))


def result_blocks(kind: str, result: Recorded, inch: bool) -> list[Block]:
    with (result.axes or USUAL_LETTERS).in_use():
        return PROCEDURES[kind].blocks(result, inch)


def stored_result(run: Run) -> Recorded | None:
    """None for a run that has no result, or that is no procedure's."""
    if run.kind not in PROCEDURES or run.status != "done" or not run.result:
        return None
    result: Recorded = from_json(PROCEDURES[run.kind].result, {"id": run.id, **run.result})
    return result


def solve_again(store: Store, record: int, corrections: Corrections | None = None) -> Any:
    """From the raw points. The record stays as it is."""
    run = get_run(store, record)
    if run.kind not in PROCEDURES:
        raise InputError(f"Record {record} is a {run.kind}, which has no raw points to solve.")
    letters = stored_letters(run)
    with letters.in_use():
        result = PROCEDURES[run.kind].solve_again(
            run, get_points(store, record), corrections or Corrections()
        )
    result = replace(result, axes=None if letters == USUAL_LETTERS else letters)
    cut_short = [f"This run did not end normally ({run.status}). Only what it finished counts."]
    return replace(result, id=record, warnings=(*cut_short * (run.status != "done"), *result.warnings))
