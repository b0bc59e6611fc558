"""Which teeth to measure, so that neither the mounting nor the table's worm tilts the mean of their flanks.

Five evenly spread teeth are 72° apart, which is 18 whole turns of a 90:1 worm. All five would meet the same error.
"""

from collections.abc import Collection, Sequence

import numpy as np

from leadzero.controller.solvers.lead.lines import Floats
from leadzero.controller.solvers.machine.table import MILL_WORM_ARCSEC, USUAL_RATIOS, Table

# How much each wave tilts a flank, as a variance, against what one flank's own form does. Wobble must cancel.
# The worm is that of a mill's table.
_WOBBLE, _OVALITY, _WORM, _WORM_TWICE = 1000.0, 1.0, 30.0, 1.0
# How far a tooth may be from its even place, as a share of the way to the next.
_LEEWAY = 0.25
_MOST_LEEWAY_TEETH = 8


def choose_teeth(
    teeth: int,
    even: Sequence[int],
    done: Sequence[int] = (),
    table: Table | None = None,
    broken: Collection[int] = (),
) -> list[int]:
    """One tooth near each of `even`, to go with those that are `done`. Without a ratio, it suits the usual ones."""
    table = table or Table()
    leeway = min(_MOST_LEEWAY_TEETH, max(1, round(_LEEWAY * teeth / max(1, len(even) + 1))))
    # The nearest come first, so that they win a tie.
    steps = sorted(range(-leeway, leeway + 1), key=abs)
    chosen = list(even)
    for _ in range(3):
        for place, home in enumerate(even):
            others = [*done, *chosen[:place], *chosen[place + 1 :]]
            near = [tooth for step in steps if (tooth := (home + step) % teeth) not in (*others, *broken)]
            if near:
                variances = _variance_of_mean(np.array([[*others, tooth] for tooth in near]) / teeth, table)
                chosen[place] = near[int(np.argmin(variances.round(9)))]
    return chosen


def _variance_of_mean(turns: Floats, table: Table) -> Floats:
    """For each row of places round the gear, and on average over the ratios."""
    ratios = np.array([table.worm_ratio] if table.worm_ratio else USUAL_RATIOS)
    apart = 2 * np.pi * (turns[:, None, :, None] - turns[:, None, None, :])
    worm = ratios[:, None, None] * apart
    shared = _WOBBLE * np.cos(apart) + _OVALITY * np.cos(2 * apart)
    size = (table.worm_arcsec / MILL_WORM_ARCSEC) ** 2
    shared = shared + size * (_WORM * np.cos(worm) + _WORM_TWICE * np.cos(2 * worm))
    weights = np.linalg.solve(shared + np.eye(turns.shape[1]), np.ones((*shared.shape[:-1], 1)))
    return np.asarray(np.mean(1 / weights.sum(axis=(2, 3)), axis=1), float)
