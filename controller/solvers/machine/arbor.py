"""How an arbor's axis lies against Z, from whole turns at several places along it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

# By how much the two ends of a ground arbor may differ in diameter, and how well a micrometer tells that.
UNMEASURED_TAPER_MM, _MEASURED_TAPER_MM = 0.002, 0.001
# An arbor cannot show the lever's gain. Within 20° of the surface, a lever reads right within this share.
_GAIN = 0.1
_MOST_DRIFT_MM = 0.01


@dataclass(frozen=True, kw_only=True)
class Arbor:
    """`pressing_urad` is how much more the stylus is pressed as Z rises, without the taper.

    `z_mm` and `pressed_mm` give the mean of each turn. `budget_urad` holds the terms of the 95 % uncertainty.
    """

    pressing_urad: float
    uncertainty_urad: float
    budget_urad: dict[str, float]
    z_mm: tuple[float, ...]
    pressed_mm: tuple[float, ...]
    runout_mm: float
    stood_still: bool
    repeats: bool


def solve_arbor(
    rows: Sequence[tuple[int, float, float, float, float]],
    resolution: float,
    length: float,
    taper: float | None,
) -> Arbor:
    """Each row is a turn's number, the seconds, C, Z and how far the stylus was pressed.

    All turns stop at the same C, evenly spread, and the last is where the first was. `taper` is over `length`.
    """
    table = np.array(rows)
    turns = table.reshape(len(set(table[:, 0])), -1, 5)
    seconds, z, pressed = (turns[:, :, column].mean(axis=1) for column in (1, 3, 4))
    design = np.c_[np.ones(len(z)), z - z.mean(), seconds - seconds.mean()]
    inverse = np.linalg.pinv(design)
    slope, misfit = float(inverse[1] @ pressed), pressed - design @ inverse @ pressed
    runouts = turns[:, :, 4] - pressed[:, None]
    # A reading's last digit and the hysteresis do not quite average out over a turn.
    sigma = max(resolution / 4, math.sqrt(float(misfit @ misfit) / (len(z) - 3)))
    slope -= (taper or 0.0) / length / 2
    budget = {
        "the readings, and the arbor's straightness": 2 * sigma * float(np.linalg.norm(inverse[1])),
        "the arbor's taper": (UNMEASURED_TAPER_MM if taper is None else _MEASURED_TAPER_MM) / length / 2,
        "the lever's gain": _GAIN * abs(float(inverse[1] @ pressed)),
    }
    runout, alike = float(np.ptp(runouts[0])), float(np.ptp(runouts[-1] - runouts[0]))
    return Arbor(
        pressing_urad=1e6 * slope,
        uncertainty_urad=1e6 * math.hypot(*budget.values()),
        budget_urad={name: round(1e6 * term, 1) for name, term in budget.items()},
        z_mm=tuple(z.round(3).tolist()),
        pressed_mm=tuple((pressed - pressed.mean()).round(5).tolist()),
        runout_mm=round(float(np.ptp(runouts, axis=1).max()), 4),
        stood_still=bool((np.ptp(turns[:, :, 4], axis=1) < resolution / 4)[-2:].all()),
        repeats=alike <= max(3 * resolution, runout / 2)
        and bool(abs(pressed[-1] - pressed[0]) <= _MOST_DRIFT_MM),
    )
