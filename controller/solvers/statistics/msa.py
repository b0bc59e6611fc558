"""Measurement system analysis: the type 1 study, and crossed gauge R&R by ANOVA."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from leadzero.controller.solvers.errors import GeometryError
from leadzero.controller.solvers.statistics.spc import Values, checked_values, mean_and_sigma, smallest_step

CAPABLE = 1.33


@dataclass(frozen=True)
class Type1Study:
    """One master, measured many times. Cg compares a fifth of the tolerance with six sigma."""

    count: int
    reference: float
    tolerance: float
    mean: float
    sigma: float
    bias: float
    bias_p: float
    cg: float
    cgk: float
    verdict: Literal["capable", "not capable"]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class AnovaRow:
    source: str
    df: int
    ss: float
    ms: float
    f: float | None = None
    p: float | None = None


@dataclass(frozen=True)
class GaugeRR:
    """Each variation is one standard deviation. `av` includes the `interaction` of operator and part."""

    parts: int
    operators: int
    trials: int
    ev: float
    av: float
    interaction: float
    grr: float
    pv: float
    tv: float
    pct_grr: float
    pct_tolerance: float | None
    ndc: int
    interaction_p: float | None
    pooled: bool
    verdict: Literal["acceptable", "marginal", "unacceptable"]
    anova: tuple[AnovaRow, ...]
    warnings: tuple[str, ...]


def type1_study(
    values: Sequence[float], reference: float, tolerance: float, *, resolution: float | None = None
) -> Type1Study:
    """`tolerance` is the whole width between the part's limits."""
    from scipy.special import stdtr

    data = checked_values(values)
    checked_values([reference])
    _check_tolerance(tolerance)
    if len(data) < 2:
        raise GeometryError(f"A type 1 study needs at least 2 readings, and there are {len(data)}. Take 25.")
    mean, sigma = mean_and_sigma(data)
    warnings = []
    if sigma == 0:
        if not resolution:
            raise GeometryError(
                "Every reading is the same, so the gauge's scatter is hidden by its resolution. "
                "Give the resolution, or use a finer indicator."
            )
        sigma = resolution / math.sqrt(12)
        warnings.append("Every reading is the same: sigma is taken as the resolution over √12.")
    if len(data) < 25:
        warnings.append(f"Too few readings ({len(data)}) to trust Cg. Take 25 or more.")
    step = resolution or smallest_step(data)
    if step and step > tolerance / 20 * (1 + 1e-6):
        warnings.append(f"The resolution {step:g} is too coarse: it is over 5 % of the tolerance.")
    bias = mean - reference
    bias_p = float(2 * stdtr(len(data) - 1, -abs(bias) / sigma * math.sqrt(len(data))))
    cg, cgk = 0.2 * tolerance / (6 * sigma), (0.1 * tolerance - abs(bias)) / (3 * sigma)
    return Type1Study(
        *(len(data), reference, tolerance, mean, sigma, bias, bias_p, cg, cgk),
        verdict="capable" if cgk >= CAPABLE else "not capable",
        warnings=tuple(warnings),
    )


def gauge_rr(
    readings: Iterable[tuple[str, str, float]], *, tolerance: float | None = None, alpha: float = 0.05
) -> GaugeRR:
    """Readings are (part, operator, value), in any order. An interaction with p above `alpha` is pooled.

    The verdict is on the tolerance where one is given, else on the study's total variation.
    """
    if tolerance is not None:
        _check_tolerance(tolerance)
    if not 0 <= alpha <= 1:
        raise GeometryError(f"Alpha is a probability, from 0 to 1, and cannot be {alpha:g}.")
    data = _crossed(readings)
    parts, operators, trials = data.shape
    data = data - data[0, 0, 0]
    cells = data.mean(axis=2)
    by_part, by_operator = cells.mean(axis=1) - cells.mean(), cells.mean(axis=0) - cells.mean()
    crossed = cells - cells.mean() - by_part[:, None] - by_operator
    floor = 1e-20 * float(np.sum(data**2))

    def row(source: str, df: int, ss: float) -> AnovaRow:
        ss = float(ss) if ss > floor else 0.0
        return AnovaRow(source, df, ss, ss / df if df else 0.0)

    part = row("part", parts - 1, operators * trials * np.sum(by_part**2))
    operator = row("operator", operators - 1, parts * trials * np.sum(by_operator**2))
    both = row("interaction", part.df * operator.df, trials * np.sum(crossed**2))
    error = row("repeatability", parts * operators * (trials - 1), np.sum((data - cells[..., None]) ** 2))
    both = _tested(both, error)
    pooled = both.ss == 0 if both.p is None else both.p > alpha
    if pooled:
        error = row("repeatability", error.df + both.df, error.ss + both.ss)
    against = error if pooled else both

    # A negative estimate of a variance means that it is too small to see.
    interaction = math.sqrt(max(0.0, against.ms - error.ms) / trials)
    av = math.hypot(math.sqrt(max(0.0, operator.ms - against.ms) / (parts * trials)), interaction)
    pv = math.sqrt(max(0.0, part.ms - against.ms) / (operators * trials))
    ev = math.sqrt(error.ms)
    grr = math.hypot(ev, av)
    if grr == 0:
        raise GeometryError(
            "No part ever read differently, so the gauge's scatter is hidden by its resolution. "
            "Use a finer indicator."
        )
    tv = math.hypot(grr, pv)
    pct_grr, pct_tolerance = 100 * grr / tv, None if tolerance is None else 600 * grr / tolerance
    judged = pct_grr if pct_tolerance is None else pct_tolerance
    ndc = max(1, math.floor(1.41 * pv / grr))
    warnings = {
        f"Too few parts ({parts}) to trust the part variation. Use 10.": parts < 10,
        "With one operator the study cannot show reproducibility.": operators == 1,
        f"The gauge tells only {ndc} classes of these parts apart; process control needs 5.": ndc < 5,
        "No repeat differed: the resolution is too coarse to show repeatability.": not np.ptp(data, 2).any(),
    }
    rows = [_tested(part, against), _tested(operator, against), *([] if pooled else [both]), error]
    return GaugeRR(
        *(parts, operators, trials, ev, av, interaction, grr, pv, tv, pct_grr, pct_tolerance, ndc),
        interaction_p=both.p,
        pooled=pooled,
        verdict="acceptable" if judged < 10 else "marginal" if judged <= 30 else "unacceptable",
        anova=tuple(row for row in rows if row.df),
        warnings=tuple(text for text, applies in warnings.items() if applies),
    )


def _tested(row: AnovaRow, against: AnovaRow) -> AnovaRow:
    from scipy.special import fdtrc

    if not row.df or not against.ms:
        return row
    f = row.ms / against.ms
    return AnovaRow(row.source, row.df, row.ss, row.ms, f, float(fdtrc(row.df, against.df, f)))


def _crossed(readings: Iterable[tuple[str, str, float]]) -> Values:
    """The values by part, operator and trial."""
    cells: dict[tuple[str, str], list[float]] = defaultdict(list)
    for part, operator, value in readings:
        cells[part, operator].append(value)
    parts, operators = (list(dict.fromkeys(key[i] for key in cells)) for i in (0, 1))
    if len(parts) < 2:
        raise GeometryError(f"Gauge R&R needs at least 2 parts, and there are {len(parts)}. Use 10.")
    sizes = sorted(map(len, cells.values()))
    trials = sizes[len(sizes) // 2]
    for part in parts:
        for operator in operators:
            if (count := len(cells[part, operator])) != trials:
                raise GeometryError(
                    f"Operator {operator!r} measured part {part!r} {count} times, where others did {trials}. "
                    "Every operator must measure every part equally often."
                )
    if trials < 2:
        raise GeometryError("Each operator measured each part once. Repeatability needs at least 2 trials.")
    values = [value for part in parts for operator in operators for value in cells[part, operator]]
    return checked_values(values).reshape(len(parts), len(operators), trials)


def _check_tolerance(tolerance: float) -> None:
    if not 0 < tolerance < math.inf:
        raise GeometryError(f"The tolerance cannot be {tolerance:g}. Give the upper limit minus the lower.")
