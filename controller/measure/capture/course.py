"""Where a flank is: the line that moves follow, and how far the points proven so far allow it to be wrong."""

import math
from dataclasses import dataclass

from leadzero.controller.measure.lead.job import End
from leadzero.controller.measure.stylus_rules import EDGE_SLOPE, FORM, WEAR, form_within

OUTWARD: dict[End, int] = {"low": -1, "high": 1}

# Points that span less than this may all lie on the edge of a worn band.
_WIDEST_EDGE = 1.5
# Between points that lie on one line: hob marks and waviness.
_ROUGHNESS = 0.012
# A band's depth changes by up to two thirds of the deepest wear, over as little as 40 % of the face.
_TAPER = 2 / 3 * WEAR / 0.4
_NARROWEST_FACE = 12.0
# Wear with softer edges than these rules foresee stays harmless while no step is more than this many spans.
_MOST_GROWTH = 4.0


@dataclass
class Course:
    """The table angle at which the depth is zero, as a line through (z, c)."""

    z: float
    c: float
    slope: float

    def c_at(self, z: float) -> float:
        return self.c + self.slope * (z - self.z)

    def anchor(self, z: float, c: float) -> None:
        """Lay the line through this point, on this or another tooth."""
        self.z, self.c = z, c


class FlankMap:
    """The points of one flank at which the reading was proven live. Lengths off the flank are mm of reading.

    `steepest` is the slope of the steepest helix, and `noise` what the backlash may add to any point.
    """

    def __init__(self, z: float, c: float, gain: float, steepest: float, noise: float, width: float) -> None:
        self.points = [(z, c)]
        self._gain, self._steepest, self._noise, self._width = abs(gain), steepest, noise, width

    @property
    def span(self) -> float:
        return self.points[-1][0] - self.points[0][0]

    @property
    def slope(self) -> float:
        return (self.points[-1][1] - self.points[0][1]) / self.span if self.span else 0.0

    @property
    def course(self) -> Course:
        return Course(*self.points[0], self.slope)

    def outer(self, end: End) -> tuple[float, float]:
        return self.points[0 if end == "low" else -1]

    def add(self, z: float, c: float) -> None:
        self.points = sorted([*(point for point in self.points if abs(point[0] - z) > 1e-4), (z, c)])

    def cut_at(self, z: float, end: End) -> None:
        """Forget the points beyond `z`."""
        self.points = [point for point in self.points if (point[0] - z) * OUTWARD[end] <= 1e-4]

    def shift(self, turn_deg: float) -> None:
        self.points = [(z, c + turn_deg) for z, c in self.points]

    def scatter(self) -> float:
        """How far the points lie off one line."""
        course = self.course
        off = [c - course.c_at(z) for z, c in self.points]
        return (max(off) - min(off)) * self._gain

    def tilt(self) -> float:
        """The most by which the line through the outer points may be wrong, for each mm beyond them."""
        blind = (self._steepest + abs(self.slope)) * self._gain
        if not self.span:
            return blind
        tilt = min(blind, (form_within(self.span) + self._noise) / self.span)
        if len(self.points) > 2 and self.span > _WIDEST_EDGE:
            # A step between two points would show in the others, by at least this share of its height.
            shows = (
                1 - max(b[0] - a[0] for a, b in zip(self.points, self.points[1:], strict=False)) / self.span
            )
            step = self.scatter() / max(shows, 1e-6)
            taper = _TAPER / max(_NARROWEST_FACE, self._width, self.span)
            tilt = min(tilt, (step + _ROUGHNESS + self._noise) / self.span + taper)
        return tilt

    def reach(self, allowed: float) -> float:
        """How far beyond an outer point the flank is sure to be within `allowed` of the line."""
        return self._furthest(allowed - self._noise, self.tilt(), FORM, FORM + WEAR)

    def reach_and_return(self, play: float) -> float:
        """As far as the stylus could still come back into the tooth space, should the tooth end on the way."""
        form, step = _scaled_to(play)
        return self._furthest(0.9 * play - form - self._noise, 2 * self.tilt(), form, step)

    def way_back(self, distance: float, play: float) -> tuple[float, float]:
        """The gap at which to come back from this far out, and what that leaves to spare on either side."""
        form, step = _scaled_to(play)
        tilt = self.tilt() * distance + self._noise / 2
        nearer, further = tilt + min(step, form + EDGE_SLOPE * distance), tilt + form
        spare = (play - nearer - further) / 2
        return nearer + spare, spare

    def _furthest(self, allowed: float, tilt: float, form: float, step: float) -> float:
        distance = max(0.0, (allowed - step) / tilt, (allowed - form) / (tilt + EDGE_SLOPE))
        return min(distance, _MOST_GROWTH * self.span if self.span > _WIDEST_EDGE else math.inf)


def _scaled_to(play: float) -> tuple[float, float]:
    """A fine pitch has little play, and its teeth cannot carry as much form or wear as a coarse one's."""
    return min(FORM, 0.08 * play), min(FORM + WEAR, 0.45 * play)
