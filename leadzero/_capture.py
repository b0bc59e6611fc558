"""Capture for programs. Heavy imports wait for the call, since `python -m leadzero` loads this too."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from leadzero.simulators.setup import Setup

if TYPE_CHECKING:
    from leadzero.controller.measure.lead.result import LeadResult


@dataclass(frozen=True)
class Flank:
    name: str
    lead_mm: float | None
    helix_angle_deg: float


@dataclass(frozen=True)
class Result:
    """A lead. `uncertainty_deg` is a 95 % half-width; `json` is all that the command's --json prints."""

    id: int | None
    lead_mm: float | None
    helix_angle_deg: float
    hand: str
    uncertainty_deg: float
    flanks: tuple[Flank, ...]
    warnings: tuple[str, ...]
    json: Mapping[str, Any] = field(repr=False)

    @property
    def total_uncertainty_deg(self) -> float:
        """With the machine's alignment. This is the figure to quote."""
        return float(self.json["total_uncertainty_deg"])

    @classmethod
    def _of(cls, lead: "LeadResult") -> Self:
        from leadzero.controller.measure.results import to_json

        flanks = tuple(Flank(one.flank, one.lead_mm, one.helix_angle_deg) for one in lead.flanks)
        figures = lead.lead_mm, lead.helix_angle_deg, lead.hand, lead.uncertainty_deg
        return cls(getattr(lead, "id", None), *figures, flanks, lead.warnings, to_json(lead))


@dataclass(frozen=True)
class Simulation:
    """A simulated run: its `result` or else the `error` that stopped it, and what the simulator saw."""

    result: Result | None
    error: str | None
    crash: str | None
    moves: int
    cycle_s: float


def simulate(
    setup: Setup | None = None,
    *,
    fault: str | None = None,
    after_move: int = 0,
    store: str | Path | None = None,
    on_event: Callable[[Any], None] = lambda _: None,
    **job: Any,
) -> Simulation:
    """Capture a simulated gear on virtual time, through the real codecs and handshake.

    The controller is told the teeth, the module, the face and the shoulders, and nothing else of `setup`.
    `job` takes the options of `capture`. Nothing is stored unless `store` is given.
    """
    from leadzero.controller.connect.simulated import job_for, run_trial
    from leadzero.controller.records.store import Store

    setup = setup or Setup()
    with Store(store) if store else nullcontext() as records:
        trial = run_trial(
            setup, job_for(setup, **job), fault=fault, after_move=after_move, store=records, listener=on_event
        )
    bench = trial.bench
    result = Result._of(trial.result) if trial.result else None
    return Simulation(result, trial.error, bench.crash, bench.grinder.moves, bench.cycle_s)


async def capture(
    rig: str | Path,
    *,
    gear: Mapping[str, Any],
    face_z: tuple[float, float] | None = None,
    store: str | Path | None = None,
    on_event: Callable[[Any], None] = lambda _: None,
    **job: Any,
) -> Result:
    """Capture on the rig that this file describes. It moves the machine at once; cancelling stops it."""
    from leadzero.controller.config.rig.rig import load_rig
    from leadzero.controller.connect.rig import RigDevices
    from leadzero.controller.measure.procedure import Operator
    from leadzero.controller.measure.procedures import make_job, make_order
    from leadzero.controller.records.store import Store

    loaded = load_rig(rig)
    order = make_order(
        "capture", make_job("capture", {"gear": gear, "face_z": face_z, **job}, "The job"), loaded
    )
    with Store(store) as records:
        return Result._of(await order.run(RigDevices(loaded), records, Operator(on_event)))


def solve_lead(
    points: Iterable[tuple[object, float, float]],
    *,
    gear: Mapping[str, Any],
    c_reversed: bool = False,
    trust: Iterable[tuple[float, float]] = (),
) -> Result:
    """The lead from (flank, Z, C) points at which an indicator read zero."""
    from leadzero.controller.config.files import validate
    from leadzero.controller.config.gear import GearToMeasure
    from leadzero.controller.config.quantities import parse_stretches
    from leadzero.controller.measure.lead.typed_points import solve_rows

    rows = [{"flank": flank, "z": z, "c": c} for flank, z, c in points]
    return Result._of(
        solve_rows(
            rows,
            validate(gear, GearToMeasure, "gear"),
            c_reversed=c_reversed,
            trust=parse_stretches(list(trust)),
        )
    )
