"""The shape that recurs on every flank. Wear is in it; a burr or a pit, being on one tooth, is not."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from leadzero.controller.solvers.lead.lines import Floats, rough_slope

_MOST_CELLS = 120
_FEWEST_CELLS = 4
_DENSE = 12
# Ground flanks are this wavy. It is the noise assumed where the points cannot show their own.
_LEAST_NOISE_MM = 0.0004
_UNKNOWN_NOISE_MM = 0.0015


@dataclass(frozen=True)
class CommonProfile:
    """The median of `flanks` flanks, each less a line of its own. `noise` is the σ of one flank about it."""

    x: Floats
    metal: Floats
    noise: float
    flanks: int

    @property
    def sigma(self) -> float:
        """Of `metal`. A median is a little noisier than a mean."""
        return self.noise * min(1.0, 1.25 / math.sqrt(self.flanks))

    @property
    def cell(self) -> float:
        return float(np.median(np.diff(self.x)))

    def between(self, first: int, stop: int) -> "CommonProfile":
        return CommonProfile(self.x[first:stop], self.metal[first:stop], self.noise, self.flanks)


def common_profile(
    xs: Sequence[Floats], metals: Sequence[Floats], least_noise: float
) -> CommonProfile | None:
    """None where the flanks have too few points in common to show a shape. Each x is sorted."""
    grid = _grid(xs)
    if len(grid) < _FEWEST_CELLS:
        return None
    rows = np.array([_on_grid(grid, x, metal) for x, metal in zip(xs, metals, strict=True)])
    rows = rows[np.isfinite(rows).sum(axis=1) >= max(_FEWEST_CELLS - 1, len(grid) // 4)]
    # One flank beside others that say nothing is no evidence that a shape recurs.
    if len(rows) < min(2, len(xs)):
        return None
    # Where only one of several flanks reaches, a pit in it would pass for the shape of all.
    seen = np.isfinite(rows).sum(axis=0) >= min(3, (len(rows) + 1) // 2)
    if seen.sum() < _FEWEST_CELLS:
        return None
    grid, rows = grid[seen], rows[:, seen]
    median = rows[np.argmax(np.isfinite(rows).sum(axis=1))]
    for _ in range(2):
        rows = np.array([row - _resistant_line(grid, row - median) for row in rows])
        median = _median(rows)
    noise = max(_noise(rows, median), least_noise, _LEAST_NOISE_MM)
    agreed = np.ones(len(grid), bool)
    if len(rows) == 2:
        agreed = ~(np.abs(rows[0] - rows[1]) > 8 * noise)
    grid, median = grid[agreed], median[agreed]
    if len(rows) <= 2 and len(grid) >= _DENSE:
        # With so few flanks only its neighbours can show that a point lies in a pit.
        median[1:-1] = np.median([median[:-2], median[1:-1], median[2:]], axis=0)
    return CommonProfile(grid, median, noise, len(rows)) if len(grid) >= _FEWEST_CELLS else None


def _grid(xs: Sequence[Floats]) -> Floats:
    """The Z of the flank with most points, and of those that reach further."""
    grid = np.unique(max(xs, key=len))
    if len(grid) > _MOST_CELLS:
        grid = grid[np.linspace(0, len(grid) - 1, _MOST_CELLS).round().astype(int)]
    near = 0.4 * float(np.median(np.diff(grid)))
    below, above = min(xs, key=lambda x: x[0]), max(xs, key=lambda x: x[-1])
    further = below[below < grid[0] - near][:_MOST_CELLS], above[above > grid[-1] + near][-_MOST_CELLS:]
    return np.unique(np.concatenate([grid, *further]))


def _on_grid(grid: Floats, x: Floats, metal: Floats) -> Floats:
    """The nearest point's value, since interpolation would blur the edge of a worn band."""
    nearest = np.searchsorted((x[1:] + x[:-1]) / 2, grid)
    reach = 0.6 * np.maximum(np.gradient(grid), np.median(np.diff(grid)))
    return np.where(np.abs(x[nearest] - grid) <= reach, metal[nearest], np.nan)


def _resistant_line(grid: Floats, values: Floats) -> Floats:
    seen = np.isfinite(values)
    if seen.sum() < 2:
        return np.zeros(len(grid))
    slope = rough_slope(grid[seen], values[seen])
    return np.asarray(slope * grid + np.median(values[seen] - slope * grid[seen]), float)


def _median(rows: Floats) -> Floats:
    """Of each column's finite values. Far quicker than nanmedian."""
    ordered, count = np.sort(rows, axis=0), np.isfinite(rows).sum(axis=0)
    columns = np.arange(rows.shape[1])
    return np.asarray((ordered[(count - 1) // 2, columns] + ordered[count // 2, columns]) / 2, float)


def _noise(rows: Floats, median: Floats) -> float:
    cells = rows.shape[1]
    if len(rows) > 1:
        # Differences between flanks, since a flank is often its own median.
        apart = np.abs(rows - np.roll(rows, 1, axis=0))
        if (apart := apart[np.isfinite(apart)]).size:
            return 1.4826 * float(np.median(apart)) / math.sqrt(2) * math.sqrt(cells / max(1, cells - 3))
    if cells >= _DENSE:
        return 1.4826 * float(np.median(np.abs(np.diff(median, 2)))) / math.sqrt(6)
    return _UNKNOWN_NOISE_MM
