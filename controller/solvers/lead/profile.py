"""The shape that recurs on every flank. Wear is in it; a burr or a pit, being on one tooth, is not."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from leadzero.controller.solvers.lead.lines import Floats, rough_slope

_MOST_CELLS = 120
_FEWEST_CELLS = 4
DENSE = 12
# Ground flanks are this wavy. It is the noise assumed where the points cannot show their own.
_LEAST_NOISE_MM = 0.0004
_UNKNOWN_NOISE_MM = 0.0015


@dataclass(frozen=True)
class CommonProfile:
    """The median of `flanks` flanks, each less a line of its own. `noise` is the σ of one flank about it.

    The columns of `table` are shapes, each with a σ of 1, that the rotary table may have added to it.
    """

    x: Floats
    metal: Floats
    noise: float
    flanks: int
    table: Floats

    @property
    def sigma(self) -> float:
        """Of `metal`. A median is a little noisier than a mean."""
        return self.noise * min(1.0, 1.25 / math.sqrt(self.flanks))

    @property
    def cell(self) -> float:
        return float(np.median(np.diff(self.x)))

    def between(self, first: int, stop: int) -> "CommonProfile":
        return replace(self, x=self.x[first:stop], metal=self.metal[first:stop], table=self.table[first:stop])


def common_profile(
    xs: Sequence[Floats], metals: Sequence[Floats], least_noise: float
) -> CommonProfile | None:
    """None where the flanks have too few points in common to show a shape. Each x is sorted."""
    grid, picks = common_grid(xs, _MOST_CELLS)
    if len(grid) < _FEWEST_CELLS:
        return None
    rows = np.array(
        [np.where(pick < 0, np.nan, metal[pick]) for pick, metal in zip(picks, metals, strict=True)]
    )
    rows = rows[np.isfinite(rows).sum(axis=1) >= max(_FEWEST_CELLS - 1, len(grid) // 4)]
    # One flank beside others that say nothing is no evidence that a shape recurs.
    if len(rows) < min(2, len(xs)):
        return None
    # Where only one of several flanks reaches, a pit in it would pass for the shape of all.
    seen = np.isfinite(rows).sum(axis=0) >= min(3, (len(rows) + 1) // 2)
    if seen.sum() < _FEWEST_CELLS:
        return None
    grid = grid[seen]
    rows, median = polished(grid, rows[:, seen])
    noise = max(_noise(rows, median), least_noise, _LEAST_NOISE_MM)
    agreed = np.ones(len(grid), bool)
    if len(rows) == 2:
        agreed = ~(np.abs(rows[0] - rows[1]) > 8 * noise)
    grid, median = grid[agreed], median[agreed]
    if len(rows) <= 2 and len(grid) >= DENSE:
        # With so few flanks only its neighbours can show that a point lies in a pit.
        median[1:-1] = np.median([median[:-2], median[1:-1], median[2:]], axis=0)
    if len(grid) < _FEWEST_CELLS:
        return None
    return CommonProfile(grid, median, noise, len(rows), np.empty((len(grid), 0)))


def polished(grid: Floats, rows: Floats) -> tuple[Floats, Floats]:
    """Each flank's row less the line that lays it on the others, and their median. NaN is a cell without a point."""
    median = rows[np.argmax(np.isfinite(rows).sum(axis=1))]
    for _ in range(2):
        rows = np.array([row - _resistant_line(grid, row - median) for row in rows])
        median = _median(rows)
    return rows, median


def common_grid(xs: Sequence[Floats], most: int) -> tuple[Floats, NDArray[np.int64]]:
    """The Z of the flank with most points, and of those that reach further.

    Also, for each flank and each Z, the number of its point there, or -1.
    """
    grid = np.unique(max(xs, key=len))
    if len(grid) > most:
        grid = grid[np.linspace(0, len(grid) - 1, most).round().astype(int)]
    near = 0.4 * float(np.median(np.diff(grid)))
    below, above = min(xs, key=lambda x: x[0]), max(xs, key=lambda x: x[-1])
    further = below[below < grid[0] - near][:most], above[above > grid[-1] + near][-most:]
    grid = np.unique(np.concatenate([grid, *further]))
    return grid, np.array([_nearest(grid, x) for x in xs])


def _nearest(grid: Floats, x: Floats) -> NDArray[np.int64]:
    """Interpolation would blur the edge of a worn band."""
    nearest = np.searchsorted((x[1:] + x[:-1]) / 2, grid)
    reach = 0.6 * np.maximum(np.gradient(grid), np.median(np.diff(grid)))
    return np.where(np.abs(x[nearest] - grid) <= reach, nearest, -1)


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
    if cells >= DENSE:
        return 1.4826 * float(np.median(np.abs(np.diff(median, 2)))) / math.sqrt(6)
    return _UNKNOWN_NOISE_MM
