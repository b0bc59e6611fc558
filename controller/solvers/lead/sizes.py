"""The helix angle for each tooth size that a gear may have. The lead is the same for all of them."""

import math
from dataclasses import dataclass

from leadzero.controller.solvers.gears.standards import PITCHES, Pitch
from leadzero.controller.solvers.lead.types import Helix

# The σ of a tip diameter that was taken roughly, as a share of it, and of a profile shift that is not known.
_ROUGH_TIP = 0.007
_UNKNOWN_SHIFT = 0.3
_MOST_SIZES = 5


@dataclass(frozen=True)
class Size:
    """A standard tooth size, with the helix angle and the usual tip diameter that it gives at this lead."""

    module_mm: float
    dp: float | None
    helix_angle_deg: float
    tip_diameter_mm: float

    @property
    def name(self) -> str:
        return f"{self.dp:g} DP" if self.dp else f"module {self.module_mm:g}"


def helix_from_tip(teeth: int, tip_mm: float, internal: bool = False) -> Helix:
    """Good enough to steer by. Its uncertainty allows for a rough tip, a shift, and the addendum of a steep helix."""
    across = max(1, teeth + (-2 if internal else 2))
    uncertainty = 3 * _ROUGH_TIP + (4 * _UNKNOWN_SHIFT + 0.6) / across
    return Helix(teeth, tip_mm / across, transverse=True, size_uncertainty=uncertainty)


def sizes_for_tip(teeth: int, tip_mm: float, slope: float, internal: bool = False) -> list[Size]:
    """The standard sizes that fit this tip, the likeliest first."""
    scored = []
    for pitch in PITCHES:
        if size := _size(pitch, teeth, slope, internal):
            sigma = math.hypot(_ROUGH_TIP * tip_mm, 2 * _UNKNOWN_SHIFT * pitch.module)
            if (off := abs(size.tip_diameter_mm - tip_mm) / sigma) < 3:
                scored.append((pitch.weight * math.exp(-(off**2) / 2), size))
    return [size for _, size in sorted(scored, key=lambda pair: -pair[0])[:_MOST_SIZES]]


def nearest_other_size(teeth: int, module_mm: float, slope: float) -> Size | None:
    """The common size that is most easily taken for this module."""
    others = [p for p in PITCHES if p.weight >= 0.3 and abs(p.module / module_mm - 1) > 1e-4]
    return _size(min(others, key=lambda p: abs(math.log(p.module / module_mm))), teeth, slope, False)


def _size(pitch: Pitch, teeth: int, slope: float, internal: bool) -> Size | None:
    helix = Helix(teeth, pitch.module)
    if abs(slope) >= helix.slope(85):
        return None
    tip = 2 * helix.radius(slope) + (-2 if internal else 2) * pitch.module
    return Size(pitch.module, pitch.dp, abs(helix.angle_deg(slope)), tip)
