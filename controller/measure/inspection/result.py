"""An inspection's result, and the settings of its record."""

from dataclasses import dataclass
from typing import Any, ClassVar, Literal

from leadzero.controller.measure.lead.result import CaptureResult
from leadzero.controller.measure.lead.settings import LeadSettings
from leadzero.controller.measure.results import from_json
from leadzero.controller.measure.stored import Stored
from leadzero.controller.solvers.inspection.axis_error import AxisError
from leadzero.controller.solvers.inspection.pitch import Pitch
from leadzero.controller.solvers.inspection.two_sides import Stock, TwoSides
from leadzero.controller.solvers.inspection.verdict import Figure, Reason, Verdict
from leadzero.controller.solvers.lead.trace import ToProgram, Trace
from leadzero.controller.solvers.machine.table import TableFound, TableWave

FlankName = Literal["left", "right"]


@dataclass(frozen=True, kw_only=True)
class PitchRun:
    """One round of the gear at `z_mm`. Tooth 1's flank was at `first_c_deg`, and the teeth count up as C rises.

    `on_datum` is None unless the datum was measured. `noise_um` is the σ of one position.
    """

    z_mm: float
    first_c_deg: float
    as_mounted: Pitch
    on_datum: Pitch | None
    drift_um: float
    noise_um: float
    single_uncertainty_um: float
    total_uncertainty_um: float
    table_waves: tuple[TableWave, ...] = ()
    """They have been taken out of both."""


@dataclass(frozen=True, kw_only=True)
class Side:
    """One side of the teeth. `pitch` is the one that is judged: without what was measured of the set-up."""

    flank: FlankName
    pressing_c: int
    slope_deg_per_mm: float
    trace: Trace
    reasons: tuple[Reason, ...]
    calibrated: bool
    run: PitchRun
    pitch: Pitch
    once_a_turn_um: float
    without_once_a_turn: Pitch
    damaged_teeth: tuple[int, ...]
    table: TableFound | None = None
    """Its waves have been taken out of `pitch`."""


@dataclass(frozen=True, kw_only=True)
class StockDivision(Stock):
    """`least_share` is the least stock as a share of the average flank's, where that was given."""

    offset_c_deg: float
    least_share: float | None


@dataclass(frozen=True, kw_only=True)
class InspectResult(CaptureResult):
    """`pitch` and `trace` are those of the side that was measured last, and `pitch` is as mounted.

    `joined` are the earlier records, and `flank_warnings` those of `warnings` that come from the traces.
    """

    verdict: Verdict | None = None
    pitch: Pitch
    pitch_without_once_a_turn: Pitch
    gear_text: str
    mean_helix_angle_deg: float
    required: str
    figures: tuple[Figure, ...]
    broken_teeth: tuple[int, ...]
    sides: tuple[Side, ...]
    to_program: ToProgram | None = None
    two_sides: TwoSides | None = None
    taper_um: float | None = None
    taper_uncertainty_um: float | None = None
    stock: StockDivision | None = None
    axis_error: AxisError | None = None
    joined: tuple[int, ...] = ()
    flank_warnings: tuple[str, ...] = ()
    lead_error_um: float | None = None
    """Of all measured sides, over the face, and positive where the helix angle is too large."""
    causes: tuple[str, ...] = ()
    scope: tuple[str, ...] = ()


class RoundFacts(Stored):
    """`first_tooth` counts from 0, the tooth that the stylus started on. `first_c_deg` is roughly its C."""

    first_tooth: int
    first_c_deg: float


class InspectSettings(LeadSettings):
    LEARNT: ClassVar[set[str]] = LeadSettings.LEARNT | {"round", "earlier"}

    other_side: int | None = None
    turned: int | None = None
    stock: float | None = None

    round: RoundFacts | None = None
    earlier: dict[str, Any] | None = None
    """A copy of the result that this run joins, so that this record can be solved by itself."""

    def earlier_result(self) -> InspectResult | None:
        return None if self.earlier is None else from_json(InspectResult, self.earlier)
