"""Shewhart control charts and process capability."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from leadzero.controller.solvers.errors import GeometryError
from leadzero.controller.solvers.statistics.spc_constants import c4, range_constants
from leadzero.controller.solvers.statistics.spc_rules import DEFAULT_RULES, RULES, Signal, find_signals

Spread = Literal["range", "stdev"]
Values = NDArray[np.float64]

ENOUGH_PARTS = 50
ENOUGH_POINTS = 20
_LARGEST_RANGE_SUBGROUP = 10


@dataclass(frozen=True, slots=True)
class Baseline:
    """What frozen control limits are drawn from: a centre line and the parts' short-term sigma."""

    centre: float
    sigma: float


@dataclass(frozen=True)
class ControlChart:
    """A chart of `points` and one of their `spreads`. A figure that cannot be worked out is None.

    Capability always describes the values given; only the control limits come from a baseline.
    """

    chart: Literal["individuals", "xbar-r", "xbar-s"]
    count: int
    subgroup: int
    mean: float
    sigma_within: float
    sigma_overall: float
    frozen: bool
    centre: float
    lcl: float
    ucl: float
    spread_centre: float
    spread_lcl: float
    spread_ucl: float
    lsl: float | None
    usl: float | None
    cp: float | None
    cpk: float | None
    pp: float | None
    ppk: float | None
    out_of_tolerance: int
    points: tuple[float, ...]
    spreads: tuple[float | None, ...]
    signals: tuple[Signal, ...]
    warnings: tuple[str, ...]

    @property
    def baseline(self) -> Baseline:
        """These values' own control limits, to freeze."""
        return Baseline(self.mean, self.sigma_within)


def control_chart(
    values: Sequence[float],
    *,
    subgroup: int = 1,
    spread: Spread | None = None,
    lsl: float | None = None,
    usl: float | None = None,
    baseline: Baseline | None = None,
    rules: Collection[int] = DEFAULT_RULES,
    resolution: float | None = None,
    sizes: Sequence[int] | None = None,
) -> ControlChart:
    """Chart values in the order made. Subgroups of up to 10 use the range unless `spread` says otherwise.

    `sizes` gives each subgroup's count, where some differ from `subgroup`. Each is judged for its own size.
    """
    given = checked_values(values)
    if sizes is not None and (sum(sizes) != len(given) or min(sizes, default=0) < 1):
        raise GeometryError(
            "The subgroups' sizes must each be 1 or more, and add up to the number of values."
        )
    _check(
        len(given) if sizes is None else len(sizes) * subgroup, subgroup, spread, lsl, usl, baseline, rules
    )
    counts = np.full(len(given) // subgroup, subgroup) if sizes is None else np.asarray(sizes)
    data = given[: counts.sum()]
    by_range = spread == "range" or (spread is None and subgroup <= _LARGEST_RANGE_SUBGROUP)

    chart: Literal["individuals", "xbar-r", "xbar-s"]
    if subgroup == 1:
        chart, points, spreads = "individuals", data, np.append(np.nan, np.abs(np.diff(data)))
        counts, spread_counts = np.full(len(data), 1), np.full(len(data), 2)
    else:
        chart, spread_counts = "xbar-r" if by_range else "xbar-s", np.maximum(counts, 2)
        points, spreads = _subgroups(data, counts, by_range)
    bias, scatter = _spread_constants(max(subgroup, 2), by_range)
    known, which = np.unique(spread_counts, return_inverse=True)
    biases, scatters = np.array([_spread_constants(int(count), by_range) for count in known])[which].T

    mean, overall = mean_and_sigma(data)
    within = float(np.nanmean(spreads / biases))
    drawn = baseline or Baseline(mean, within)
    point_sigma = drawn.sigma / math.sqrt(subgroup)
    spread_lcl, spread_ucl = max(0.0, bias - 3 * scatter) * drawn.sigma, (bias + 3 * scatter) * drawn.sigma

    signals = []
    if drawn.sigma > 0:
        signals = find_signals(((points - drawn.centre) / (drawn.sigma / np.sqrt(counts))).tolist(), rules)
        if 1 in rules:
            least, most = (biases - 3 * scatters) * drawn.sigma, (biases + 3 * scatters) * drawn.sigma
            outside = np.flatnonzero((spreads > most) | (spreads < least))
            signals += [Signal(int(i) + 1, 0, RULES[0]) for i in outside]

    warnings = _warnings(data, len(given) - len(data), len(points), within, lsl, usl, baseline, resolution)
    if len(uneven := np.flatnonzero(counts != subgroup)):
        warnings.append(
            f"Subgroups that do not have {subgroup} values: {len(uneven)}, the first at point {uneven[0] + 1}. "
            f"Each is judged for its own size; the limits shown are for {subgroup}."
        )
    if signals and (lsl is not None or usl is not None):
        warnings.append("The process is not in control, so Cp and Cpk do not predict what it will make.")
    cp, cpk = _capability(mean, within, lsl, usl)
    pp, ppk = _capability(mean, overall, lsl, usl)
    return ControlChart(
        chart=chart,
        count=len(data),
        subgroup=subgroup,
        mean=mean,
        sigma_within=within,
        sigma_overall=overall,
        frozen=baseline is not None,
        centre=drawn.centre,
        lcl=drawn.centre - 3 * point_sigma,
        ucl=drawn.centre + 3 * point_sigma,
        spread_centre=bias * drawn.sigma,
        spread_lcl=spread_lcl,
        spread_ucl=spread_ucl,
        lsl=lsl,
        usl=usl,
        cp=cp,
        cpk=cpk,
        pp=pp,
        ppk=ppk,
        out_of_tolerance=count_outside(given, given, lsl, usl),
        points=tuple(points.tolist()),
        spreads=tuple(None if math.isnan(each) else each for each in spreads.tolist()),
        signals=tuple(sorted(signals, key=lambda signal: (signal.point, signal.rule))),
        warnings=tuple(warnings),
    )


def count_outside(
    least: Sequence[float] | Values, greatest: Sequence[float] | Values, lsl: float | None, usl: float | None
) -> int:
    """The parts with a reading outside the limits, from each part's least and greatest reading."""
    low, high = -math.inf if lsl is None else lsl, math.inf if usl is None else usl
    return int(
        np.sum((np.round(np.asarray(least) - low, 9) < 0) | (np.round(np.asarray(greatest) - high, 9) > 0))
    )


def _subgroups(data: Values, counts: NDArray[np.int_], by_range: bool) -> tuple[Values, Values]:
    """Each subgroup's mean and spread. One value alone has no spread."""
    if counts.max() < 2:
        raise GeometryError("No subgroup has more than one value. Chart them as single values.")
    points, spreads = np.empty(len(counts)), np.full(len(counts), np.nan)
    starts = np.cumsum(counts) - counts
    for count in np.unique(counts):
        chosen = counts == count
        groups = data[starts[chosen, None] + np.arange(count)]
        points[chosen] = groups.mean(axis=1)
        if count > 1:
            spreads[chosen] = (
                np.ptp(groups, axis=1) if by_range else (groups - groups[:, :1]).std(axis=1, ddof=1)
            )
    return points, spreads


def _spread_constants(count: int, by_range: bool) -> tuple[float, float]:
    """The mean and the standard deviation of a subgroup's spread, in sigmas."""
    return range_constants(count) if by_range else (c4(count), math.sqrt(1 - c4(count) ** 2))


def histogram(values: Sequence[float], resolution: float | None = None) -> tuple[list[float], list[int]]:
    """Edges and counts. Each bar spans a whole number of the gauge's steps, or some would be too tall."""
    data = checked_values(values)
    if not len(data):
        return [], []
    step = resolution or smallest_step(data) or 0.001
    steps = round(float(np.ptp(data)) / step) + 1
    width = math.ceil(steps / min(30, max(5, math.isqrt(len(data)))))
    edges = float(data.min()) + step * (width * np.arange(math.ceil(steps / width) + 1) - 0.5)
    return edges.tolist(), np.histogram(np.clip(data, edges[0], edges[-1]), edges)[0].tolist()


def checked_values(values: Sequence[float]) -> Values:
    data = np.asarray(values, dtype=np.float64)
    if data.ndim != 1 or not np.all(np.abs(data) < 1e100):
        raise GeometryError("Every value must be a finite number of a measurable size.")
    return data


def mean_and_sigma(data: Values) -> tuple[float, float]:
    # Taken from the first value, so that equal values have a sigma of exactly zero.
    offsets = data - data[0]
    return float(data[0] + offsets.mean()), float(offsets.std(ddof=1))


def smallest_step(data: Values) -> float | None:
    """The gauge's resolution, as far as the values show it."""
    steps = np.diff(np.unique(np.round(data, 9)))
    return round(float(steps.min()), 9) if len(steps) else None


def _capability(
    mean: float, sigma: float, lsl: float | None, usl: float | None
) -> tuple[float | None, float | None]:
    margins = ([] if lsl is None else [mean - lsl]) + ([] if usl is None else [usl - mean])
    if not margins or sigma == 0:
        return None, None
    return sum(margins) / (6 * sigma) if len(margins) == 2 else None, min(margins) / (3 * sigma)


def _check(
    count: int,
    subgroup: int,
    spread: Spread | None,
    lsl: float | None,
    usl: float | None,
    baseline: Baseline | None,
    rules: Collection[int],
) -> None:
    if subgroup < 1:
        raise GeometryError(f"A subgroup cannot hold {subgroup} parts. Give 1 or more.")
    if spread not in (None, "range", "stdev") or (spread == "stdev" and subgroup == 1):
        raise GeometryError("The spread is 'range', or 'stdev' with subgroups of 2 or more.")
    if count < 2 * subgroup:
        raise GeometryError(f"This chart needs at least {2 * subgroup} values, and there are {count}.")
    checked_values([limit for limit in (lsl, usl) if limit is not None])
    if lsl is not None and usl is not None and lsl >= usl:
        raise GeometryError(f"The lower limit {lsl:g} must be below the upper limit {usl:g}.")
    if baseline and not (0 < baseline.sigma < math.inf and math.isfinite(baseline.centre)):
        raise GeometryError("Control limits cannot be frozen on values that do not vary. Use more of them.")
    if unknown := set(rules) - set(range(1, 9)):
        raise GeometryError(f"There is no run rule {min(unknown)}. They are numbered 1 to 8.")


def _warnings(
    data: Values,
    left_over: int,
    points: int,
    sigma: float,
    lsl: float | None,
    usl: float | None,
    baseline: Baseline | None,
    resolution: float | None,
) -> list[str]:
    found = []
    if left_over:
        found.append(f"The last subgroup has only {left_over} of its values, and is left out.")
    if len(data) < ENOUGH_PARTS and (lsl is not None or usl is not None):
        found.append(f"Too few parts ({len(data)}) to trust the capability. Measure {ENOUGH_PARTS} or more.")
    if points < ENOUGH_POINTS and baseline is None:
        found.append(f"Too few points ({points}) to trust the control limits. Use {ENOUGH_POINTS} or more.")
    step = resolution or smallest_step(data)
    if sigma == 0 or step is None:
        found.append("The values show no short-term scatter: the resolution is too coarse for this process.")
    elif step > sigma:
        found.append(f"The resolution {step:g} is too coarse for a process whose sigma is {sigma:.2g}.")
    # In a few values the smallest step says little about the gauge.
    known = resolution or len(np.unique(data)) < 0.8 * len(data)
    if step and known and lsl is not None and usl is not None and step > (usl - lsl) / 10 * (1 + 1e-6):
        found.append(f"The resolution {step:g} is too coarse: it is over a tenth of the tolerance.")
    return found
