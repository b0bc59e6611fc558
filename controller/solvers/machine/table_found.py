"""What a run has shown of the table, and the most that it may have left in the run's figures."""

import math
from collections.abc import Sequence

import numpy as np

from leadzero.controller.solvers.lead.lines import Floats
from leadzero.controller.solvers.machine.table import (
    ARCSEC,
    SLOW_ORDERS,
    USUAL_RATIOS,
    Table,
    TableFound,
    added,
)
from leadzero.controller.solvers.machine.worm import Worms

_CASES, _MOST_FLANKS, _MOST_TEETH = 400, 12, 40
# A verdict allows for this share of the cases.
_NEARLY_ALL = 0.99
# The odds from which a worm that every tooth meets alike is worth naming.
_POSSIBLE = 0.05


def table_found(worms: Worms, flanks_deg: Sequence[Floats], table: Table, teeth: int) -> TableFound:
    """`flanks_deg` holds the C of each flank's points, in order."""
    ratio = worms.ratio if worms.seen or table.worm_ratio else None
    found = max((wave.arcsec for wave in worms.taken_out), default=0.0)
    alike = (worms.ratios % teeth == 0) & np.isin(worms.ratios, [ratio] if ratio else USUAL_RATIOS)
    # A map whose zero of C has changed adds an error as large as the one that it was to remove.
    map_is_off = bool(table.mapped) and found > 2 * table.worm_arcsec + 1
    slow = table.slow_arcsec + map_is_off * 2 * sum(w.arcsec for w in table.mapped if w.order <= SLOW_ORDERS)

    def most(cases_deg: Floats, times_stated: float) -> float:
        """No more than the rig file allows, unless the points show that the table is worse."""
        bound = float(np.quantile(cases_deg, _NEARLY_ALL)) / ARCSEC
        return round(bound if found > table.worm_arcsec else min(bound, times_stated * table.worm_arcsec), 3)

    def left(c_deg: Floats) -> Floats:
        return worms.left(worms.waves(c_deg), _CASES)

    across = np.linspace(-1, 1, 17)
    flanks = np.array([np.interp(across, [-1, 1], c[[0, -1]]) for c in flanks_deg[:_MOST_FLANKS]])
    along = left(flanks.ravel()).reshape(_CASES, *flanks.shape)
    tilts = along @ across / (across @ across)
    at_teeth = flanks[0, 0] + 360 * np.arange(min(teeth, _MOST_TEETH)) / teeth
    anywhere = np.random.default_rng(0).uniform(0, 360, _MOST_TEETH)
    sweep_rad = math.radians(float(np.ptp(flanks[0])))
    return TableFound(
        worm_ratio=ratio,
        worm_arcsec=round(found, 1),
        same_phase=bool(ratio and alike.any()) or float(worms.guesses.odds[alike, 1:].sum()) > _POSSIBLE,
        mapped=bool(table.mapped),
        map_is_off=map_is_off,
        waves=added(table.mapped, worms.taken_out),
        slow_arcsec=slow,
        left_arcsec=most(np.abs(left(anywhere)).max(axis=1), 1),
        pitch_arcsec=most(np.ptp(left(at_teeth), axis=1), 2),
        # Over one flank, the slow error changes by little, and evenly.
        slope_arcsec=most(2 * np.abs(tilts).max(axis=1), 3) + round(2 * slow * min(1.0, sweep_rad), 3),
        form_arcsec=most(np.ptp(along - tilts[..., None] * across, axis=2).max(axis=1), 2),
    )
