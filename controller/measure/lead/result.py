"""The result of a lead: the solver's, with the nominal, the tooth sizes and the notes beside it."""

from dataclasses import dataclass, field
from typing import Any

from pydantic import model_validator

from leadzero.controller.config.gear import GearToMeasure
from leadzero.controller.measure.lead.job import helix_of
from leadzero.controller.measure.results import OPTIONAL, Recorded
from leadzero.controller.solvers.axis_letters import C
from leadzero.controller.solvers.inspection.verdict import Reason, Verdict
from leadzero.controller.solvers.lead.mean import ENOUGH_FOR_WOBBLE
from leadzero.controller.solvers.lead.sizes import Size, nearest_other_size, sizes_for_tip
from leadzero.controller.solvers.lead.trace import Trace
from leadzero.controller.solvers.lead.types import SIZE, Lead, with_totals


@dataclass(frozen=True)
class Nominal:
    helix_angle_deg: float
    lead_mm: float | None
    deviation_deg: float
    words: str


@dataclass(frozen=True, kw_only=True)
class LeadResult(Lead):
    nominal: Nominal | None = None
    sizes: tuple[Size, ...] = ()
    notes: tuple[str, ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _from_an_older_record(cls, stored: Any) -> Any:
        return with_totals(stored) if isinstance(stored, dict) else stored

    @property
    def size_known(self) -> bool:
        return SIZE not in self.budget_deg


@dataclass(frozen=True, kw_only=True)
class CaptureResult(LeadResult, Recorded):
    calibrated: bool = False
    face_z: tuple[float, float] | None = None
    trace: Trace | None = field(default=None, metadata=OPTIONAL)
    verdict: Verdict | None = field(default=None, metadata=OPTIONAL)
    reasons: tuple[Reason, ...] | None = field(default=None, metadata=OPTIONAL)
    not_judged: tuple[str, ...] | None = field(default=None, metadata=OPTIONAL)
    # Only a demo knows these.
    true_helix_angle_deg: float | None = field(default=None, metadata=OPTIONAL)
    machine_writes: int | None = field(default=None, metadata=OPTIONAL)


def lead_result(lead: Lead, gear: GearToMeasure, nominal_lead: float | None = None) -> LeadResult:
    sizes: list[Size] = []
    if not gear.has_size and gear.tip is not None:
        sizes = sizes_for_tip(gear.teeth, gear.tip, lead.slope_deg_per_mm, gear.internal)
    warnings = list(lead.warnings)
    if has_wrong_hand(lead, gear):
        warnings.append(
            f"The gear measures {lead.hand} hand, but its nominal is {gear.hand} hand. Check the part, and "
            f"whether {C} is reversed."
        )
    return LeadResult(
        **vars(lead) | {"warnings": tuple(warnings)},
        nominal=_compare(lead, gear, nominal_lead),
        sizes=tuple(sizes),
        notes=(*_on_size(lead, gear, bool(sizes)), *_on_teeth(lead)),
    )


def has_wrong_hand(lead: Lead, gear: GearToMeasure) -> bool:
    return bool(gear.hand) and lead.hand not in (gear.hand, "none")


def _on_size(lead: Lead, gear: GearToMeasure, any_fits: bool) -> list[str]:
    if lead.lead_mm is None:
        return []
    if not gear.has_size:
        choose = (
            "Take the angle of the right size from the table."
            if any_fits
            else "No standard size fits the tip."
        )
        return [
            "The module is not known, so the lead is the result, and the helix angle is only a rough figure. "
            f"{choose} `leadzero solve identify` finds the size from a span."
        ]
    depends = "The lead does not depend on the module, but the helix angle does"
    other = nearest_other_size(gear.teeth, gear.normal_module(lead.helix_angle_deg), lead.slope_deg_per_mm)
    if other is None:
        return [f"{depends}."]
    return [
        f"{depends}. With {other.name} in place of {gear.size_text}, it would be {other.helix_angle_deg:.4f}°."
    ]


def _on_teeth(lead: Lead) -> list[str]:
    if not 3 <= sum(flank.used for flank in lead.flanks) < ENOUGH_FOR_WOBBLE:
        return []
    return [
        "With so few teeth, wobble and real differences between the teeth look the same, so the uncertainty "
        "allows for both. Six teeth tell them apart, and usually give a much smaller figure."
    ]


def _compare(lead: Lead, gear: GearToMeasure, nominal_lead: float | None) -> Nominal | None:
    """Against a master's lead, or else against the helix angle that was typed."""
    helix = helix_of(gear)
    if nominal_lead:
        angle = helix.angle_deg(360 / nominal_lead)
    elif gear.helix_angle is not None:
        angle = abs(gear.helix_angle)
    else:
        return None
    off = lead.helix_angle_deg - angle
    if abs(off) <= lead.total_uncertainty_deg:
        words = "The helix angle agrees with the nominal within the uncertainty."
    else:
        words = f"The helix angle is too {'large' if off > 0 else 'small'} by {abs(off):.4f}°."
    return Nominal(angle, nominal_lead or (360 / helix.slope(angle) if angle else None), off, words)
