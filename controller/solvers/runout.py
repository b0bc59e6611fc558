"""Eccentricity and roundness from the readings of one turn."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np


@dataclass(frozen=True, kw_only=True)
class Runout:
    """`high_spot_deg` is the C at which the stylus is pressed most, or None where that cannot be told."""

    total_mm: float
    eccentricity_mm: float
    high_spot_deg: float | None
    out_of_round_mm: float
    c_deg: tuple[float, ...]
    deviation_mm: tuple[float, ...]


def solve_runout(
    c_deg: Sequence[float], pressed_mm: Sequence[float], resolution: float
) -> tuple[Runout, bool]:
    """Also says whether the reading stood still: throughout, or where the fitted circle moves on."""
    turn, depth = np.radians(c_deg), np.array(pressed_mm)
    circle = np.c_[np.ones(len(turn)), np.cos(turn), np.sin(turn)]
    _, cosine, sine = fit = np.linalg.lstsq(circle, depth, rcond=None)[0]
    eccentricity, fitted = math.hypot(cosine, sine), circle @ fit
    change = max(4 * resolution, 0.15 * float(np.ptp(fitted)))
    runs = [list(run) for _, run in groupby(range(len(depth)), key=lambda at: depth[at])]
    runout = Runout(
        total_mm=float(np.ptp(depth)),
        eccentricity_mm=eccentricity,
        high_spot_deg=math.degrees(math.atan2(sine, cosine)) % 360 if eccentricity > resolution / 2 else None,
        out_of_round_mm=float(np.ptp(depth - fitted)),
        c_deg=tuple((np.degrees(turn) % 360).round(3).tolist()),
        deviation_mm=tuple((depth - depth.mean()).round(7).tolist()),
    )
    return runout, len(runs) == 1 or any(len(run) > 2 and np.ptp(fitted[run]) > change for run in runs)
