"""Learns the probe from the operator's own turns of C, and judges whether the reading follows them."""

import math
from typing import Literal

from leadzero.controller.measure.guided.watch import Rest
from leadzero.controller.measure.stylus_rules import MOST_GAIN, least_gain, most_mm_per_deg
from leadzero.controller.solvers.lead.fit import Helix

Verdict = Literal["too short", "follows", "stuck", "reversed"]

_BACKLASH_DEG = 0.004
_PROOF_MM = 0.015
_GLIMPSE_UNCERTAINTY = 0.5


class Gain:
    """`per_deg` is the reading's change for each degree of C: signed, and 0 until it is seen."""

    def __init__(self, helix: Helix, c_step: float, resolution: float) -> None:
        self.per_deg = 0.0
        self.uncertainty = math.inf
        """Relative."""
        self.clean = False
        """Whether it was measured with the backlash taken up."""
        self.least = least_gain(helix)
        self.most = most_mm_per_deg(helix)
        self.proof = max(_PROOF_MM, 3 * resolution)
        self._larger = 0.0
        self._c_step = c_step
        self._resolution = resolution

    @property
    def largest(self) -> float:
        return abs(self.per_deg) * (1 + self.uncertainty) if self.clean else self.most

    def judge(self, before: Rest, after: Rest, taken_up: bool) -> Verdict:
        """Two rests at one Z. `taken_up`: the reading had already followed C this way before the first."""
        turn, change = after.c - before.c, after.reading - before.reading
        lost = 0.0 if taken_up else _BACKLASH_DEG
        if abs(change) < self.proof or abs(turn) < 0.6 * self._c_step:
            due = (abs(turn) - lost) * (abs(self.per_deg) or self.least)
            return "stuck" if due > 2 * self.proof else "too short"
        if change * turn * self.per_deg < 0:
            if not self.clean:
                # One rough sighting against another: let the next turn decide.
                self.per_deg, self.uncertainty = 0.0, math.inf
                return "stuck"
            return "reversed"
        slop = 2 * self._resolution + 0.5 * self._c_step * self.most
        low, high = self.least, MOST_GAIN * self.most
        if self.clean:
            low, high = (
                abs(self.per_deg) * factor for factor in (0.8 - self.uncertainty, 1.2 + self.uncertainty)
            )
        # A reversal may lose more than is usual, and an overshoot leaves the table ahead of the axis.
        shortest = abs(turn) if taken_up else min(abs(turn) - lost, 0.5 * abs(turn))
        seen, larger, self._larger = change / turn, self._larger, 0.0
        if abs(change) > high * (abs(turn) + lost) + slop:
            if abs(seen) > MOST_GAIN * self.most or abs(seen - larger) > 0.15 * abs(seen):
                self._larger = seen
                return "stuck"
            # Twice alike is no jump of the display: the gain was measured partly off the flank.
            self.uncertainty, self.clean = math.inf, False
        elif abs(change) < low * shortest - slop:
            return "stuck"
        uncertainty = math.hypot(self._resolution / change, 0.5 * self._c_step / turn)
        uncertainty += 0.0 if taken_up else (_BACKLASH_DEG + self._c_step) / abs(turn)
        # A turn that ends off the flank gives too small a gain, however long and exact it looks.
        short = self.clean and seen / self.per_deg < 0.97 - 2 * (uncertainty + self.uncertainty)
        if not short and (taken_up, -uncertainty) > (self.clean, -self.uncertainty):
            self.per_deg, self.uncertainty, self.clean = seen, uncertainty, taken_up
        return "follows"

    def glimpse(self, passed: Rest, rest: Rest) -> bool:
        """Whether the reading followed C from a place passed without a pause, where it may have lagged."""
        turn, change = rest.c - passed.c, rest.reading - passed.reading
        if abs(change) < self.proof or abs(turn) < _BACKLASH_DEG + self._c_step:
            return False
        seen = change / turn
        least = 0.7 * abs(self.per_deg) if self.clean else self.least
        if seen * self.per_deg < 0 or not least <= abs(seen) <= 2 * self.most:
            return False
        if not self.per_deg:
            self.per_deg, self.uncertainty = (
                math.copysign(min(abs(seen), self.most), seen),
                _GLIMPSE_UNCERTAINTY,
            )
        return True
