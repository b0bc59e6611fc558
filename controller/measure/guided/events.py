"""What a guided capture tells its display, beside Started, PointsTaken, Learnt, Estimated and Ended."""

from dataclasses import dataclass
from typing import Literal

Axis = Literal["C", "Z"]
Phase = Literal["probe", "travel", "zero", "hold", "change", "seat", "stop", "done"]


@dataclass(frozen=True, slots=True)
class Guide:
    """What to do now. It stands until the next one, and the phase "stop" calls for an alarm.

    `direction` is 1 where the axis's figure must rise. `distance` is what is left to `target`, and `safe` how
    far the axis may still go that way, where that is known: degrees for C, mm for Z.
    """

    phase: Phase
    text: str
    axis: Axis | None = None
    direction: int = 0
    distance: float = 0.0
    safe: float | None = None
    target: float | None = None


@dataclass(frozen=True, slots=True)
class Readout:
    """`dial_mm` is the reading less that at the start, and `pressed` the part of the stylus's travel in use.

    Both are None with a mechanical dial.
    """

    c_deg: float
    z_mm: float
    dial_mm: float | None
    pressed: float | None


@dataclass(frozen=True, slots=True)
class Progress:
    """`stations` gives each Z to measure on this flank and whether it is done. With no `points` to give an
    estimate, `estimated` is False and any earlier Estimated is void.
    """

    flank: int
    teeth_done: int
    teeth_wanted: int
    points: int
    stations: tuple[tuple[float, bool], ...]
    estimated: bool


@dataclass(frozen=True, slots=True)
class Noted:
    """A line for the log: a point taken or refused, a change of tooth."""

    text: str
    warning: bool = False
