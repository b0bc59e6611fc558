"""What the lead solver takes and gives."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from leadzero.controller.solvers.axis_letters import C, Z
from leadzero.controller.solvers.errors import GeometryError
from leadzero.controller.solvers.machine.alignment import USUAL_OUT_OF_LINE_URAD, OutOfLine
from leadzero.controller.solvers.machine.table import Table, TableFound

Hand = Literal["left", "right", "none"]
# Terms of the uncertainty budget.
CALIBRATION = "calibration on the master"
MIDDLE = "where the middle of a crowned face is"
SIZE = "the tooth size, which is known only from the tips"


@dataclass(frozen=True)
class FlankPoints:
    """Where the indicator read zero along one flank, in any order."""

    name: str
    z_mm: Sequence[float]
    c_deg: Sequence[float]


@dataclass(frozen=True)
class Helix:
    """A gear's teeth and module, which turn a slope (degrees of C for each mm of Z) into an angle.

    Give the normal `module_mm`, or set `transverse` where it is the transverse module.
    """

    teeth: int
    module_mm: float
    transverse: bool = False
    size_uncertainty: float = 0.0
    """The 95 % half-width of the module, as a share of it, where it comes from a rough tip diameter."""

    def __post_init__(self) -> None:
        if not (self.teeth >= 1 and 0 < self.module_mm < math.inf):
            raise GeometryError("The teeth and the module must both be above zero.")

    @property
    def spur_radius(self) -> float:
        return self.teeth * self.module_mm / 2

    def angle_deg(self, slope: float) -> float:
        """Signed as the slope is."""
        ratio = math.radians(slope) * self.spur_radius
        if self.transverse:
            return math.degrees(math.atan(ratio))
        if abs(ratio) >= 1:
            raise GeometryError(
                f"A lead of {360 / abs(slope):.3f} mm is impossible for {self.teeth} teeth of module "
                f"{self.module_mm:g}: it must exceed π × module × teeth = {math.tau * self.spur_radius:.3f} mm. "
                f"Check the teeth, the module, and that {Z} is in mm and {C} in degrees."
            )
        return math.degrees(math.asin(ratio))

    def slope(self, angle_deg: float) -> float:
        angle = math.radians(angle_deg)
        return math.degrees((math.tan(angle) if self.transverse else math.sin(angle)) / self.spur_radius)

    def radius(self, slope: float) -> float:
        """Of the reference circle."""
        return self.spur_radius / (1 if self.transverse else math.cos(math.radians(self.angle_deg(slope))))

    def angle_per_slope(self, slope: float) -> float:
        cosine = math.cos(math.radians(self.angle_deg(slope)))
        return self.spur_radius * (cosine**2 if self.transverse else 1 / cosine)


@dataclass(frozen=True)
class LeftOut:
    """A stretch of a flank that the fit did not use, and how far it lay off the line at worst."""

    z_from: float
    z_to: float
    points: int
    off_mm: float


@dataclass(frozen=True)
class WearFound:
    """Where the flanks are worn, and the lands that the lead was measured from, as ranges of Z.

    `kind` is `two_lands`, `one_land`, `mixed` where the points can be read in more than one way, or `named`
    where the operator chose the lands.
    """

    kind: str
    worn_z: tuple[tuple[float, float], ...]
    lands_z: tuple[tuple[float, float], ...]
    depth_mm: float


@dataclass(frozen=True)
class FlankLead:
    """One flank. `deviation_mm` is each point's distance from the common helix, along the reference circle."""

    flank: str
    lead_mm: float | None
    helix_angle_deg: float
    hand: Hand
    c_deg: float
    wobble_deg_per_mm: float
    """The part of this flank's slope that was put down to the mounting."""
    used: bool
    left_out: tuple[LeftOut, ...]
    z_mm: tuple[float, ...] = field(repr=False)
    deviation_mm: tuple[float, ...] = field(repr=False)
    kept: tuple[bool, ...] = field(repr=False)


@dataclass(frozen=True, kw_only=True)
class Lead:
    """The result. Uncertainties are 95 % half-widths; `budget_deg` holds the terms, added in quadrature.

    The two totals add `alignment_deg`, which is the uncertainty of the machine's alignment.
    """

    lead_mm: float | None
    helix_angle_deg: float
    hand: Hand
    uncertainty_deg: float
    lead_uncertainty_mm: float | None
    alignment_deg: float
    total_uncertainty_deg: float
    total_lead_uncertainty_mm: float | None
    slope_deg_per_mm: float
    """C against Z, signed as on the machine, with `calibration_deg_per_mm` already added."""
    calibration_deg_per_mm: float
    wobble_rad: float | None
    uncertainty_if_teeth_differ_deg: float | None
    """With just three flanks, the same as `uncertainty_deg`. Programs read it, so it stays."""
    needs_more_teeth: bool
    budget_deg: dict[str, float]
    wear: WearFound | None = None
    form_unclear: bool = False
    """A shape that is on every tooth, and could not be read as wear, rules the uncertainty."""
    roughness_mm: float = 0.0
    """The σ of a flank about the shape that all of them share."""
    table: TableFound | None = None
    flanks: tuple[FlankLead, ...]
    warnings: tuple[str, ...]


def with_totals(stored: Mapping[str, Any]) -> dict[str, Any]:
    """A lead from a record. One that is older than the totals gets the usual allowance, unless it had a master."""
    own, lead, angle = (stored.get(key) for key in ("uncertainty_deg", "lead_mm", "helix_angle_deg"))
    if "total_uncertainty_deg" in stored or own is None:
        return dict(stored)
    allowed = 0.0 if stored.get("calibrated") else USUAL_OUT_OF_LINE_URAD * 1e-6
    of_lead = None
    if lead and angle:
        of_lead = math.hypot(
            stored.get("lead_uncertainty_mm") or 0.0, lead * allowed / math.tan(math.radians(angle))
        )
    return {
        **stored,
        "alignment_deg": math.degrees(allowed),
        "total_uncertainty_deg": math.hypot(own, math.degrees(allowed)),
        "total_lead_uncertainty_mm": of_lead,
    }


@dataclass(frozen=True)
class Conditions:
    """What is known of how points were taken. The defaults suit figures typed from a machine's screen."""

    c_reversed: bool = False
    resolution_deg: float = 0.001
    """Of a point's C, after any correction by the reading."""
    stepping: tuple[float, float] = (0.0, 0.0)
    """The jumps in which C and Z move, where they do. They show in a trace as form."""
    pressure_angle_deg: float = 20.0
    internal: bool = False
    ball_radius_mm: float = 0.0
    counted_on: bool = False
    """C was followed all the way, so no whole turn can be missing."""
    trust_mounting: bool = False
    """Show a small scatter between three flanks as wobble. It counts in the uncertainty all the same."""
    face_z: tuple[float, float] | None = None
    """A crowned flank's slope is taken in the middle of the face; without it, midway between the points."""
    middle_uncertainty_mm: float = 0.0
    """How far the middle of the face may be from where `face_z` puts it."""
    uneven_mm: float = 0.0
    """How far wear, felt between points that are too few to show it, may have tilted a flank over the face."""
    trusted_z: tuple[tuple[float, float], ...] = ()
    """The stretches to measure from. Without them, the fit looks for wear by itself."""
    pressing_c: int = 0
    """1 or -1: which way C presses the stylus, where known. It tells a burr from a worn patch."""
    table: Table = Table()  # noqa: RUF009
    out_of_line: OutOfLine = OutOfLine()  # noqa: RUF009
    master_rad: tuple[float, float] | None = None
    """What the machine adds to a flank's twist by a master of known lead, and its uncertainty.

    It replaces `out_of_line`.
    """
    shared_tilts: Callable[[Mapping[str, Sequence[float]]], Mapping[str, Sequence[float]]] = lambda _: {}
    """From the Z of each flank's points that are used: how far one error tilts each flank, at 95 %, by its name."""

    def hand(self, slope: float) -> Hand:
        return "right" if (slope > 0) != self.c_reversed else "left"
