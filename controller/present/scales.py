"""The units and round steps of a chart's axes."""

import math
from dataclasses import dataclass
from typing import Self

from leadzero.controller.config.quantities import MM_PER_INCH


@dataclass(frozen=True)
class Unit:
    name: str
    per_mm: float

    @classmethod
    def length(cls, inch: bool) -> Self:
        return cls("in", 1 / MM_PER_INCH) if inch else cls("mm", 1.0)

    @classmethod
    def deviation(cls, inch: bool) -> Self:
        return cls("0.001 in", 1000 / MM_PER_INCH) if inch else cls("µm", 1000.0)

    def of(self, mm: float) -> float:
        return round(mm * self.per_mm, 6)


def round_step(least: float) -> float:
    """The first of 1, 2, 5, 10... that is no smaller."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(round(step * power, 12) for step in (1, 2, 5, 10) if step * power >= least * (1 - 1e-9))


def round_span(low: float, high: float) -> tuple[float, float]:
    """A little wider, and ending on round numbers."""
    step = round_step((high - low) / 7 or 1e-3)
    return round(math.floor(low / step - 0.2) * step, 12), round(math.ceil(high / step + 0.2) * step, 12)
