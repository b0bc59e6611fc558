"""Where the flank is: the helix as seen so far, and which tooth a position lies on."""

import math
from dataclasses import dataclass

from leadzero.controller.measure.stylus_rules import FORM, STEEPEST_DEG, form_within
from leadzero.controller.solvers.lead.fit import Helix
from leadzero.drivers.protocols import short_way

_BACKLASH_DEG = 0.004
_SAME_FLANK_MM = 0.1

Spot = tuple[float, float]
"""Z, and the C at which the indicator is at zero there."""


@dataclass(frozen=True)
class Place:
    """A spot against the flank being followed: so many teeth on, and then off by `off_deg`."""

    teeth: int
    off_deg: float
    fits: bool
    unworn: bool
    """Whether it fits even without the allowance for wear."""
    certain: bool
    """False where the helix is too little known to tell one tooth from the next."""


class Track:
    def __init__(self, helix: Helix) -> None:
        self.helix = helix
        self.pitch_deg = 360 / helix.teeth
        self.mm_per_deg = math.radians(helix.spur_radius)
        self.slope = 0.0
        self.last: Spot | None = None
        self._span = 0.0
        self._ends: tuple[Spot, Spot] | None = None

    @property
    def known(self) -> bool:
        return self._span > 0

    def slope_uncertainty(self, steepest_deg: float = STEEPEST_DEG) -> float:
        blind = self.helix.slope(steepest_deg) + abs(self.slope)
        return (
            min(blind, (form_within(self._span) / self.mm_per_deg + _BACKLASH_DEG) / self._span)
            if self._span
            else blind
        )

    def begin_flank(self, spot: Spot | None) -> None:
        """The slope is kept. The spot says where the flank is, but is not trusted for the slope."""
        self.last, self._ends = spot, None

    def add(self, spot: Spot) -> None:
        low, high = self._ends or (spot, spot)
        low, high = self._ends = min(low, spot), max(high, spot)
        self.last = spot
        if high[0] - low[0] > max(self._span, 0.01):
            self._span = high[0] - low[0]
            self.slope = (high[1] - low[1]) / self._span

    def c_at(self, z: float) -> float:
        assert self.last
        return self.last[1] + self.slope * (z - self.last[0])

    def uncertainty_at(self, z: float, steepest_deg: float = STEEPEST_DEG) -> float:
        assert self.last
        return self.slope_uncertainty(steepest_deg) * abs(z - self.last[0])

    def place(self, spot: Spot) -> Place:
        z, c = spot
        turn = short_way(c - self.c_at(z))
        # A worm's or a screw's flank, followed by eye, may be steeper than any that is searched for.
        assert self.last
        same_flank = max(_SAME_FLANK_MM, form_within(abs(z - self.last[0])))
        allowed = self.uncertainty_at(z, 80.0) + same_flank / self.mm_per_deg + _BACKLASH_DEG
        teeth = 0 if abs(turn) <= allowed else round(turn / self.pitch_deg)
        off = turn - teeth * self.pitch_deg
        further = abs(z - self.last[0]) / self._span if self._span else math.inf
        unworn = (FORM * further + _SAME_FLANK_MM) / self.mm_per_deg + _BACKLASH_DEG * (1 + further)
        fits = abs(off) <= allowed
        return Place(teeth, off, fits, fits and not abs(off) > unworn, allowed < self.pitch_deg / 2)
