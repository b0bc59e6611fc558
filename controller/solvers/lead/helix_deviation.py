"""Helix deviations of one traced flank, and the ISO 1328-1:2013 tolerances for them. Deviations are in µm."""

import math
from dataclasses import dataclass

import numpy as np

from leadzero.controller.solvers.errors import GeometryError
from leadzero.controller.solvers.lead.lines import Floats

CLASSES = range(1, 12)
# A Gaussian that halves waves of one cut-off length has this σ, in cut-offs.
_GAUSSIAN_SIGMA = math.sqrt(math.log(2) / 2) / math.pi
_CUT_OFFS_IN_FACE = 30


@dataclass(frozen=True)
class HelixDeviation:
    """`slope_um` and `crowning_um` are extended to the whole face. The slope is the rise towards high Z."""

    slope_um: float
    form_um: float
    total_um: float
    crowning_um: float
    filtered_um: Floats


def evaluation_range(face_z: tuple[float, float], module: float) -> tuple[float, float]:
    inset = min(0.05 * (face_z[1] - face_z[0]), module)
    return face_z[0] + inset, face_z[1] - inset


def helix_deviation(
    z: Floats, metal_um: Floats, face_z: tuple[float, float], module: float, design_crowning_um: float = 0.0
) -> HelixDeviation:
    """`metal_um` stands proud of the nominal helix, along the transverse base tangent. `z` is sorted.

    Form and total are taken against the design helix, which has the design crowning.
    """
    width = face_z[1] - face_z[0]
    low, high = evaluation_range(face_z, module)
    inside = (z >= low - 1e-6) & (z <= high + 1e-6)
    if inside.sum() < 5:
        raise GeometryError("A trace needs five points or more inside the evaluation range.")
    filtered = _filtered(z, metal_um, _GAUSSIAN_SIGMA * width / _CUT_OFFS_IN_FACE)
    across = (2 * z[inside] - face_z[0] - face_z[1]) / width
    crowning = -float(np.polyfit(across, filtered[inside], 2)[0])
    off_design = filtered[inside] + design_crowning_um * across**2
    mean_line = np.polyfit(across, off_design, 1)
    form = float(np.ptp(off_design - np.polyval(mean_line, across)))
    return HelixDeviation(2 * float(mean_line[0]), form, float(np.ptp(off_design)), crowning, filtered)


def _filtered(z: Floats, values: Floats, sigma: float) -> Floats:
    """A Gaussian filter as a local line fit, which needs no even spacing and does not bend the ends."""
    apart = z[None, :] - z[:, None]
    weights = np.exp(-0.5 * (apart / sigma) ** 2)
    s0, s1, s2 = (np.sum(weights * apart**power, axis=1) for power in range(3))
    s2 = s2 + 1e-9 * sigma**2
    return np.asarray(
        (s2 * (weights @ values) - s1 * ((weights * apart) @ values)) / (s0 * s2 - s1**2), float
    )


def helix_tolerances(diameter: float, face_width: float, iso_class: int) -> tuple[float, float, float]:
    """fHβT, ffβT and FβT, rounded as the standard does."""
    scale = math.sqrt(2) ** (iso_class - 5)
    slope = (0.05 * math.sqrt(diameter) + 0.35 * math.sqrt(face_width) + 4) * scale
    form = (0.07 * math.sqrt(diameter) + 0.45 * math.sqrt(face_width) + 4) * scale
    return _rounded(slope), _rounded(form), _rounded(math.hypot(slope, form))


def helix_class(
    diameter: float, face_width: float, slope_um: float, form_um: float, total_um: float
) -> int | None:
    """The finest class that all three meet, or None where even class 11 is missed."""
    measured = abs(slope_um), form_um, total_um
    for iso_class in CLASSES:
        limits = helix_tolerances(diameter, face_width, iso_class)
        if all(round(value, 1) <= limit for value, limit in zip(measured, limits, strict=True)):
            return iso_class
    return None


def standard_applies(teeth: int, module: float, diameter: float, face_width: float, helix_deg: float) -> bool:
    return (
        5 <= teeth <= 1000
        and 0.5 <= module <= 70
        and 5 <= diameter <= 15000
        and 4 <= face_width <= 1200
        and helix_deg <= 45
    )


def _rounded(um: float) -> float:
    step = 1 if um > 10 else 0.5 if um >= 5 else 0.1
    return round(math.floor(um / step + 0.5) * step, 1)
