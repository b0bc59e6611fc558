"""Nelson's run rules."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

RULES = {
    0: "The spread is outside its control limits",
    1: "A point is outside the control limits",
    2: "Nine points in a row are on one side of the centre line",
    3: "Six points in a row rise or fall",
    4: "Fourteen points in a row go up and down in turn",
    5: "Two of three points are over 2 sigma out on one side",
    6: "Four of five points are over 1 sigma out on one side",
    7: "Fifteen points in a row are within 1 sigma",
    8: "Eight points in a row are over 1 sigma out",
}
# Each further rule adds false alarms, and a shop soon ignores a chart that gives many.
DEFAULT_RULES = (1, 2, 3)

Flags = NDArray[np.bool_]


@dataclass(frozen=True, slots=True)
class Signal:
    """A rule that the chart's point number `point` (from 1) completes. Rule 0 is the spread chart's."""

    point: int
    rule: int
    text: str


def find_signals(sigmas_out: Sequence[float], rules: Collection[int]) -> list[Signal]:
    """`sigmas_out` is each point's distance above the centre line, in the points' own sigma."""
    # Rounded, so that float noise neither breaks a tie nor lifts a point off a line.
    z = np.round(np.asarray(sigmas_out, dtype=float), 6)
    step = np.sign(np.diff(z, prepend=z[:1]))
    turned = step * np.concatenate(([0.0], step[:-1])) < 0
    broken = {
        1: np.abs(z) > 3,
        2: _of_last(z > 0, 9, 9) | _of_last(z < 0, 9, 9),
        3: _of_last(step > 0, 5, 5) | _of_last(step < 0, 5, 5),
        4: _of_last(turned, 12, 12),
        5: _of_last(z > 2, 2, 3) | _of_last(z < -2, 2, 3),
        6: _of_last(z > 1, 4, 5) | _of_last(z < -1, 4, 5),
        7: _of_last(np.abs(z) < 1, 15, 15),
        8: _of_last(np.abs(z) > 1, 8, 8),
    }
    return [
        Signal(int(i) + 1, rule, RULES[rule]) for rule in set(rules) for i in np.flatnonzero(broken[rule])
    ]


def _of_last(flags: Flags, needed: int, among: int) -> Flags:
    counts = np.convolve(flags.astype(int), np.ones(among, dtype=int))[: len(flags)]
    return flags & (counts >= needed)
