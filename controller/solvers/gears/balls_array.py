"""M for whole arrays of gears at once, for tables and tolerance studies."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from leadzero.controller.solvers.gears.gear import MODULES, MOST_HELIX_DEG, MOST_TEETH, PRESSURE_ANGLES_DEG


def m_over_balls_array(
    teeth: ArrayLike,
    module: ArrayLike,
    ball: ArrayLike,
    *,
    pressure_angle_deg: ArrayLike = 20.0,
    helix_angle_deg: ArrayLike = 0.0,
    shift: ArrayLike = 0.0,
    internal: ArrayLike = False,
    rollers: ArrayLike = False,
) -> NDArray[np.float64]:
    """The arguments broadcast. M is NaN where a value is out of range or the ball cannot seat.

    Tips and roots are not looked at: `measure_balls` says whether one gear's M can be measured.
    """
    z, mn, size, alpha_deg, beta_deg, x = (
        np.asarray(value, dtype=float)
        for value in (teeth, module, ball, pressure_angle_deg, helix_angle_deg, shift)
    )
    sign = np.where(np.asarray(internal, dtype=bool), -1.0, 1.0)
    with np.errstate(all="ignore"):
        alpha, beta = np.radians(alpha_deg), np.radians(beta_deg)
        tan_normal = np.tan(alpha)
        tan_transverse = tan_normal / np.cos(beta)
        base = z * mn / np.cos(beta) / np.sqrt(1 + tan_transverse**2)
        base_normal = z * mn * np.cos(alpha)
        value = tan_transverse - np.arctan(tan_transverse)
        value = value + sign * (size / base_normal + (2 * x * tan_normal - np.pi / 2) / z)
        # Newton's method from above the root; five steps reach the last digit from this start.
        angle = np.minimum(np.cbrt(3 * value), np.arctan(value + np.pi / 2))
        for _ in range(5):
            tangent = np.tan(angle)
            angle = angle - (tangent - angle - value) / tangent**2
        odd = z % 2
        opposite = (odd == 0) | (np.asarray(rollers, dtype=bool) & (np.sin(beta) > 1e-12) & (sign > 0))
        m = base / np.cos(angle) * np.where(opposite, 1.0, np.cos(np.pi / (2 * z))) + sign * size
        seated = (value > 0) & (np.tan(angle) >= sign * size * base_normal / base**2) & (size > 0) & (m > 0)
    valid = seated & (opposite | ((odd == 1) & (z > 1))) & ((odd == 0) | (odd == 1)) & np.isfinite(m)
    ranges = (
        (z, (1, MOST_TEETH)),
        (mn, MODULES),
        (alpha_deg, PRESSURE_ANGLES_DEG),
        (beta_deg, (0, MOST_HELIX_DEG)),
    )
    for values, (low, high) in ranges:
        valid = valid & (values >= low) & (values <= high)
    return np.where(valid, m, np.nan)
