"""Measured figures against the drawing's limits."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

from leadzero.controller.solvers.inspection.tolerances import (
    NEWEST,
    STANDARD_NAMES,
    Limits,
    Sizes,
    Standard,
    class_limits,
)

Verdict = Literal["pass", "marginal", "fail"]
_WORST_LAST: tuple[Verdict, ...] = ("pass", "marginal", "fail")

# By the keys of Limits.
FIGURE_NAMES = {
    "helix_slope_um": "Helix slope fHβ",
    "helix_form_um": "Helix form ffβ",
    "helix_total_um": "Total helix Fβ",
    "single_pitch_um": "Single pitch fp",
    "adjacent_pitch_um": "Adjacent pitch fu",
    "sector_pitch_um": "Sector pitch Fpk",
    "total_pitch_um": "Total pitch Fp",
    "runout_um": "Runout Fr",
    "thickness_variation_um": "Thickness variation Rs",
}


@dataclass(frozen=True)
class Required:
    """What the drawing asks for. A limit that is `typed` replaces that of the class."""

    iso_class: int | None = None
    standard: Standard = NEWEST
    typed: Limits = Limits()  # noqa: RUF009

    @property
    def name(self) -> str:
        typed = "the drawing's limits" * (self.typed != Limits())
        of_class = f"{STANDARD_NAMES[self.standard]} class {self.iso_class}" * (self.iso_class is not None)
        return " and ".join(filter(None, (of_class, typed)))

    def limits(self, sizes: Sizes) -> Limits:
        limits = Limits() if self.iso_class is None else class_limits(sizes, self.iso_class, self.standard)
        return replace(limits, **{key: um for key, um in vars(self.typed).items() if um is not None})


@dataclass(frozen=True)
class Figure:
    """`key` is that of its limit. `side` is empty for a figure of both sides of the teeth.

    `untraced_um` is how much larger the figure may be on a tooth that was not traced. `machine_um` is the most that
    the machine's own errors may add to it or hide of it.
    """

    key: str
    side: str
    value_um: float
    uncertainty_um: float
    untraced_um: float = 0.0
    limit_um: float | None = None
    verdict: Verdict | None = None
    machine_um: float = 0.0

    @property
    def margin_um(self) -> float:
        """Within this of its limit, a figure is neither a pass nor a fail."""
        return self.uncertainty_um + self.machine_um

    def judged(self, limits: Limits) -> "Figure":
        limit = getattr(limits, self.key)
        return replace(
            self, limit_um=limit, verdict=judge(self.value_um, self.margin_um, limit, self.untraced_um)
        )


@dataclass(frozen=True)
class Reason:
    """Something that counts in the verdict, and is no figure."""

    text: str
    verdict: Verdict


def verdict_of(figures: Iterable[Figure], reasons: Iterable[Reason]) -> Verdict | None:
    return worst_verdict([*(each.verdict for each in figures), *(each.verdict for each in reasons)])


def judge(
    value_um: float, uncertainty_um: float, limit_um: float | None, untraced_um: float = 0.0
) -> Verdict | None:
    """A figure within its uncertainty of the limit is marginal."""
    if limit_um is None:
        return None
    if abs(value_um) - uncertainty_um > limit_um:
        return "fail"
    return "pass" if abs(value_um) + uncertainty_um + untraced_um <= limit_um else "marginal"


def worst_verdict(verdicts: Iterable[Verdict | None]) -> Verdict | None:
    return max(filter(None, verdicts), key=_WORST_LAST.index, default=None)
