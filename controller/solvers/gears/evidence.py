"""What was measured on an unknown gear, and the form of the answer."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from leadzero.controller.solvers.checks import BadValue, check_count, check_length, check_range
from leadzero.controller.solvers.gears.gear import (
    MODULES,
    MOST_HELIX_DEG,
    MOST_TEETH,
    PRESSURE_ANGLES_DEG,
    Gear,
)
from leadzero.controller.solvers.gears.pressure_angle import MOST_SPANS, SPAN_ERROR_MM, check_spans

DIAMETER_ERROR_MM = 0.01

Source = Literal["given", "measured", "inferred", "assumed"]


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """Whatever is known of a gear. Errors are standard deviations, and uncertainties are at 95 %.

    `caliper` says that `tip` was read straight across, which is short on an odd number of teeth.
    `tip_helix_deg` holds the angles of prints rolled off the tips, and `spans` holds (k, W) pairs.
    """

    teeth: int
    internal: bool = False
    module: float | None = None
    pressure_angle_deg: float | None = None
    helix_angle_deg: float | None = None
    helix_uncertainty_deg: float = 0.0
    hand: Literal["left", "right"] | None = None
    tip: float | None = None
    caliper: bool = False
    root: float | None = None
    tip_helix_deg: Sequence[float] = ()
    lead: float | None = None
    lead_uncertainty: float | None = None
    spans: Sequence[tuple[int, float]] = ()
    m: float | None = None
    ball: float | None = None
    rollers: bool = False
    addendum: float | None = None
    clearance: float | None = None
    face_width: float | None = None
    span_error: float = SPAN_ERROR_MM
    diameter_error: float = DIAMETER_ERROR_MM

    def __post_init__(self) -> None:
        check_count("teeth", "The number of teeth", self.teeth, 1, MOST_TEETH)
        check_spans(self.spans, self.teeth)
        for field in ("tip", "root", "lead", "m", "ball", "face_width", "span_error", "diameter_error"):
            check_length(field, "This length", getattr(self, field))
        if len(self.tip_helix_deg) > MOST_SPANS:
            raise BadValue(f"Give at most {MOST_SPANS} prints.", "tip_helix")
        ranges = [
            ("module", "The normal module", self.module, MODULES),
            ("pressure_angle", "The pressure angle", self.pressure_angle_deg, PRESSURE_ANGLES_DEG),
            ("helix_angle", "The helix angle", self.helix_angle_deg, (0, MOST_HELIX_DEG)),
            ("helix_angle", "The helix angle's uncertainty", self.helix_uncertainty_deg, (0, 90)),
            ("lead_uncertainty", "The lead's uncertainty", self.lead_uncertainty, (0, 1e12)),
            ("addendum", "The addendum", self.addendum, (0.05, 5)),
            ("clearance", "The clearance", self.clearance, (0, 5)),
            *(("tip_helix", "A print's angle", angle, (0, MOST_HELIX_DEG)) for angle in self.tip_helix_deg),
        ]
        for field, what, value, (low, high) in ranges:
            if value is not None:
                check_range(field, what, value, low, high)
        if (self.m is None) != (self.ball is None):
            raise BadValue("Give M together with the diameter of the balls.", "ball" if self.m else "m")
        if self.caliper and self.teeth == 1:
            raise BadValue("A caliper reading needs at least two teeth.", "caliper")
        if self.tip and self.root and (self.tip_diameter or 0) * self.sign <= self.root * self.sign:
            side = "larger" if self.internal else "smaller"
            raise BadValue(f"The root diameter must be {side} than the tip diameter on this gear.", "root")
        if not (self.module or self.tip or self.root or self.spans or self.m):
            raise BadValue(
                "Give at least one size: the tip or root diameter, a span, M or the module.", "tip"
            )

    @property
    def sign(self) -> int:
        return -1 if self.internal else 1

    @property
    def tip_diameter(self) -> float | None:
        if self.tip and self.caliper and self.teeth % 2:
            return self.tip / math.cos(math.pi / (2 * self.teeth))
        return self.tip

    @property
    def knows_helix(self) -> bool:
        return self.helix_angle_deg is not None or self.lead is not None or bool(self.tip_helix_deg)


@dataclass(frozen=True)
class Misfit:
    """One measurement against a candidate. `misfit` is measured less expected, in `unit`."""

    name: str
    unit: Literal["mm", "deg"]
    measured: float
    expected: float
    misfit: float


@dataclass(frozen=True)
class Candidate:
    """A gear that fits. `probability` is its share among the standard gears tried; uncertainties are at 95 %.

    An uncertainty is None where the value was assumed. `shift_from` names what gave the shift.
    """

    gear: Gear
    dp: float | None
    probability: float
    fits: bool
    pressure_angle_source: Source
    helix_angle_source: Source
    shift_from: str
    helix_uncertainty_deg: float | None
    shift_uncertainty: float | None
    misfits: tuple[Misfit, ...]
    notes: tuple[str, ...]

    @property
    def label(self) -> str:
        size = f"{self.dp:g} DP" if self.dp else f"module {self.gear.module:g}"
        helix = f"helix {self.gear.helix_angle_deg:.2f}°" if self.gear.lead else "spur"
        return f"{size}, {self.gear.pressure_angle_deg:g}°, {helix}"


@dataclass(frozen=True)
class Identification:
    """Candidates, best first. `tied` counts those that fit about as well as the best; 1 means a clear winner."""

    candidates: tuple[Candidate, ...]
    tied: int
    next_measurement: str | None
    warnings: tuple[str, ...]
