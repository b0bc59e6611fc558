"""What a gear's own form can explain of its flanks' points. Only the rest can tell of the table."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from leadzero.controller.solvers.lead.lines import Floats, Mask
from leadzero.controller.solvers.lead.profile import DENSE, polished
from leadzero.controller.solvers.machine.worm import Worms

# A ground flank's waviness: so many half waves over the face, each with this σ.
HALF_WAVES, WAVINESS_MM = range(2, 11), 0.0002
_LEAST_NOISE_MM = 0.0003
# The σ of a term that may have any size.
_FREE_MM = 100.0
_OUTLIER_SIGMAS = 4.0
# A wave with so many times the power of noise is the gear's own. So many of those are allowed for.
_MARKS, _MOST_MARKS = 3.0, 8


class Unexplained:
    """The gear explains any amount of the `free` columns, and the `usual` ones with a σ of 1."""

    def __init__(self, free: Floats, usual: Floats, noise: float) -> None:
        free = free[:, free.any(axis=0)]
        gear = np.c_[free * _FREE_MM, usual] / noise
        self._basis = np.linalg.qr(np.r_[gear, np.eye(gear.shape[1])])[0]
        self._points, self._noise = len(free), noise
        self._spare = (
            len(free) - int(np.linalg.matrix_rank(free.T @ free, hermitian=True)) if free.size else 0
        )

    def __call__(self, values: Floats) -> Floats:
        """What is left of each row of values, as independent errors with a σ of 1. The points' own come first."""
        rows = values.reshape(-1, self._points) / self._noise
        rest = -(rows @ self._basis[: self._points]) @ self._basis.T
        rest[:, : self._points] += rows
        return np.asarray(rest.reshape(*values.shape[:-1], -1), float)

    def weigh(self, worms: Worms, waves: Floats, metal: Floats) -> Worms:
        return worms.given_noisy(self(waves), self(metal), self._spare) if self._spare > 0 else worms


@dataclass(frozen=True)
class OwnWaves:
    """`sizes` has a row for each flank, with the σ of its waves by their number of half waves over `grid`."""

    grid: Floats
    sizes: Floats

    def of_each(self, x: Floats, flank: ArrayLike) -> Floats:
        """Columns with a σ of 1, for points on these flanks."""
        which, half_waves = np.nonzero(self.sizes)
        scaled, fine = (
            np.equal.outer(flank, which) * self.sizes[which, half_waves],
            half_waves >= HALF_WAVES.stop,
        )
        # A few cosines cannot make up a short wave of any phase, so those get their sines too.
        sines = cosines(x, self.grid, half_waves[fine], math.pi / 2)
        return np.asarray(np.c_[scaled * cosines(x, self.grid, half_waves), scaled[:, fine] * sines], float)

    def of_median(self, x: Floats) -> Floats:
        """The same for what is left of them in the flanks' median, which is a little more than in their mean."""
        sizes = 1.25 * np.linalg.norm(self.sizes, axis=0, keepdims=True) / len(self.sizes)
        return OwnWaves(self.grid, sizes).of_each(x, np.zeros(len(x), int))


@dataclass(frozen=True)
class Differences:
    """How the flanks differ from their median. `kept` points are no pit and no edge of a worn band.

    `power` has a row for each flank, with the square of each wave's amplitude, by its number of half waves.
    """

    grid: Floats
    kept: Mask
    noise: float
    power: Floats

    @classmethod
    def of(cls, grid: Floats, felt: Mask, metal: Floats, least_noise: float) -> Self:
        """`metal` holds the points at which `felt`, with its row for each flank, is true."""
        rows = np.full(felt.shape, np.nan)
        rows[felt] = metal
        rows, median = polished(grid, rows)
        # Neighbouring flanks, since one flank is often the median itself.
        scatter = _sigma(rows - np.roll(rows, 1, axis=0)) / math.sqrt(2)
        limit, off = _OUTLIER_SIGMAS * max(scatter, least_noise, 2 * _LEAST_NOISE_MM), rows - median
        # The table may bend one flank alone, and that is no pit.
        kept = np.minimum(np.abs(off), np.abs(off - [_bend(grid, row, limit) for row in off])) <= limit
        noise = max(least_noise, _LEAST_NOISE_MM)
        if len(grid) < DENSE:
            return cls(grid, kept[felt], noise, np.zeros((len(rows), HALF_WAVES.stop)))
        amplitudes = np.where(kept, off, 0) @ cosines(grid, grid, np.arange(len(grid))) * 2 / len(grid)
        return cls(grid, kept[felt], max(noise, _sigma(np.diff(off, 2)) / math.sqrt(6)), amplitudes**2)

    @property
    def usual_waves(self) -> OwnWaves:
        return OwnWaves(
            self.grid, np.where(np.isin(np.indices(self.power.shape)[1], HALF_WAVES), WAVINESS_MM, 0.0)
        )

    def own_waves(self, with_table: Self) -> OwnWaves:
        """Hob marks are one wave on every tooth, each in a phase of its own."""
        every, marks = np.arange(self.power.shape[1]), self.power.mean(axis=0)
        slow, white = np.isin(every, HALF_WAVES), 2 * self.noise**2 / len(every)
        marked = (marks > max(_MARKS * white, np.sort(marks)[-_MOST_MARKS - 1])) & (every >= HALF_WAVES.start)
        # Where marks are left, the worm may be no more than marks whose phases agree by chance.
        marks = np.where(slow, 2 * marks, np.maximum(marks, with_table.power.mean(axis=0)))
        pitted = self.power[:, slow].mean(axis=1, keepdims=True) - white
        sizes = np.sqrt(np.maximum(marks * marked, pitted * slow))
        return OwnWaves(self.grid, np.maximum(self.usual_waves.sizes, sizes))


def cosines(x: Floats, grid: Floats, half_waves: ArrayLike, phase: float = 0.0) -> Floats:
    return np.asarray(
        np.cos(np.outer(np.pi * (x - grid[0]) / np.ptp(grid), np.asarray(half_waves)) - phase), float
    )


def _bend(grid: Floats, row: Floats, within: float) -> Floats:
    """The smooth curve that all of this row lies on, or else none."""
    felt = np.isfinite(row)
    if felt.sum() < DENSE:
        return np.zeros(len(grid))
    curve = np.polynomial.Polynomial.fit(grid[felt], row[felt], 4)(grid)
    return np.asarray(curve * (np.abs(row - curve)[felt].max() <= within), float)


def _sigma(values: Floats) -> float:
    values = values[np.isfinite(values)]
    return 1.4826 * float(np.median(np.abs(values))) if values.size else 0.0
