"""Tells the table from the gear: what repeats with C is the table's, and what repeats with Z is the gear's.

The flanks speak three times, and each time of something else. Their shapes differ from each other, they have a shape
in common, and their slopes differ. The first two are weighed here, and the slopes in `mean`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from leadzero.controller.solvers.lead.gear_form import (
    HALF_WAVES,
    WAVINESS_MM,
    Differences,
    OwnWaves,
    Unexplained,
    cosines,
)
from leadzero.controller.solvers.lead.lines import Floats, Mask, rough_slope
from leadzero.controller.solvers.lead.profile import CommonProfile, common_grid
from leadzero.controller.solvers.lead.wear import EDGE_MM, USUAL_CROWNING_MM, Stretch, within
from leadzero.controller.solvers.machine.table import Table, error_deg
from leadzero.controller.solvers.machine.worm import ALL_RATIOS, Worms

_MOST_CELLS, _CELLS_FOR_HINTS, _MOST_FLANKS = 64, 16, 12
_CASES = 400
# So many unusual ratios are tried in full.
_HINTED = 12


@dataclass(frozen=True)
class Sweeps:
    """Each flank's points, sorted by x, with the table's map taken out of `cs`.

    `shown` is the C of each point on a flawless helix. The table's error is worked out there: a wave of a point's own
    C would hold that point's error, and would seem to explain it. `metal_per_deg` turns C into mm of metal.
    """

    xs: Sequence[Floats]
    cs: Sequence[Floats]
    shown: Sequence[Floats]
    middles: Sequence[float]
    slope: float
    metal_per_deg: float

    @classmethod
    def of(
        cls, xs: Sequence[Floats], cs: Sequence[Floats], slope: float, metal_per_deg: float, table: Table
    ) -> Self:
        middles = [float(np.median(c - slope * x)) for x, c in zip(xs, cs, strict=True)]
        shown = [middle + slope * x for x, middle in zip(xs, middles, strict=True)]
        mapped = [c - error_deg(table.mapped, at) for c, at in zip(cs, shown, strict=True)]
        return cls(xs, mapped, shown, middles, slope, metal_per_deg)

    def corrected(self, worms: Worms) -> list[Floats]:
        return [c - error_deg(worms.taken_out, at) for c, at in zip(self.cs, self.shown, strict=True)]

    def metals(self, cs: Sequence[Floats]) -> list[Floats]:
        """Each flank off a rough line of its own."""
        return [
            (c - rough_slope(x, c) * x - c[0]) * self.metal_per_deg for x, c in zip(self.xs, cs, strict=True)
        ]

    def common_waves(self, worms: Worms, grid: Floats) -> Floats:
        """What each term adds to the mean of the flanks, in mm of metal."""
        return worms.waves(self.slope * grid, self.middles) * self.metal_per_deg


def weigh_differences(table: Table, sweeps: Sweeps, teeth: int, least_noise: float) -> tuple[Worms, OwnWaves]:
    """All that the flanks have in common is left free, so wear cannot pass for the table."""
    flanks = slice(None, None, math.ceil(len(sweeps.xs) / _MOST_FLANKS))
    grid, picks = common_grid(sweeps.xs[flanks], _MOST_CELLS)
    felt = (picks >= 0) & ((picks >= 0).sum(axis=0) > 1)
    # Every tooth meets these alike, so no difference can hint at them.
    alike = ALL_RATIOS[ALL_RATIOS % teeth == 0][:_HINTED].tolist()
    if felt.any(axis=0).sum() < 3:
        return Worms.of(table, alike), OwnWaves(grid, np.zeros((1, 0)))
    x, shown, metal = (
        np.concatenate([own[pick[cells]] for own, pick, cells in zip(each[flanks], picks, felt, strict=True)])
        for each in (sweeps.xs, sweeps.shown, sweeps.metals(sweeps.cs))
    )
    flank, cell = np.nonzero(felt)
    own = np.eye(len(picks))[flank]
    free = np.c_[np.eye(len(grid))[cell], own, own * (x / np.ptp(grid))[:, None]]

    def gear(kept: Mask, noise: float, waves: OwnWaves) -> Unexplained:
        return Unexplained(free[kept], waves.of_each(x, flank)[kept], noise)

    first = Differences.of(grid, felt, metal, least_noise)
    # A few of the points are enough to show which of all the ratios are worth a closer look.
    few = first.kept & (cell % math.ceil(len(grid) / _CELLS_FOR_HINTS) == 0)
    every, unexplained = Worms.of(table, ALL_RATIOS.tolist()), gear(few, first.noise, first.usual_waves)
    every = every.given(unexplained(every.waves(shown[few]) * sweeps.metal_per_deg), unexplained(metal[few]))
    hinted = every.ratios[np.argsort(-every.guesses.log_odds[:, 1:].max(axis=1))[: 2 * _HINTED]]
    blank = Worms.of(table, [*alike, *hinted.tolist()])
    waves = blank.waves(shown) * sweeps.metal_per_deg
    worms = gear(first.kept, first.noise, first.usual_waves).weigh(
        blank, waves[..., first.kept], metal[first.kept]
    )
    if not worms.seen:
        return worms, first.own_waves(first)
    # Without the table's wave, pits stand out more clearly. So do hob marks, which it may have been taken for.
    rest = Differences.of(grid, felt, metal - worms.part(waves), least_noise)
    own_waves = rest.own_waves(first)
    return gear(rest.kept, rest.noise, own_waves).weigh(
        blank, waves[..., rest.kept], metal[rest.kept]
    ), own_waves


def doubtful_shapes(worms: Worms, sweeps: Sweeps, grid: Floats) -> Floats:
    """Columns, each with a σ of 1, of what the table may still add to the flanks' common shape."""
    cases = worms.left(sweeps.common_waves(worms, grid), _CASES)
    variances, shapes = np.linalg.eigh(cases.T @ cases / _CASES)
    large = variances > len(grid) * (WAVINESS_MM / 2) ** 2
    return np.asarray(shapes[:, large] * np.sqrt(variances[large]), float)


def weigh_common_shape(
    worms: Worms,
    own: OwnWaves,
    sweeps: Sweeps,
    profile: CommonProfile,
    lands: Sequence[Stretch],
    worn: Sequence[Stretch],
) -> Worms:
    """The lands lie on one crowned flank, and each worn stretch on a curve of its own."""
    x, half = profile.x, float(np.ptp(profile.x)) / 2
    bands = [within(x, [(low + EDGE_MM, high - EDGE_MM)]) for low, high in worn]
    cells = np.any([within(x, lands), *bands], axis=0)
    curve = np.vander(x / half, 3)
    free = np.column_stack([curve[:, 1:], *(curve * band[:, None] for band in bands)])
    usual = np.c_[USUAL_CROWNING_MM * curve[:, 0], WAVINESS_MM * cosines(x, x, HALF_WAVES), own.of_median(x)]
    waves = sweeps.common_waves(worms, x)
    metal = profile.metal + worms.part(waves)
    return Unexplained(free[cells], usual[cells], profile.sigma).weigh(worms, waves[..., cells], metal[cells])
