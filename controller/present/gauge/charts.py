"""Control charts and histograms of gauged parts. The plots show deviations from the master."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

from leadzero.controller.present.document import (
    AMBER,
    BLUE,
    GREEN,
    RED,
    Axis,
    Block,
    Chart,
    Facts,
    Level,
    Series,
    Words,
)
from leadzero.controller.present.gauge.words import fine
from leadzero.controller.present.scales import Unit, round_span
from leadzero.controller.solvers.statistics.spc import ControlChart, histogram

_TITLES = {"individuals": "Individuals and moving range", "xbar-r": "X-bar and R", "xbar-s": "X-bar and S"}
_MOST_SIGNALS = 12


def chart_summary(chart: ControlChart, inch: bool) -> list[Block]:
    groups = f" in {len(chart.points)} subgroups" if chart.subgroup > 1 else ""
    sizes = {"Mean": chart.mean, "Sigma within": chart.sigma_within, "Sigma overall": chart.sigma_overall}
    rows = {name: fine(size, inch) for name, size in sizes.items()}
    rows["Control limits"] = f"{fine(chart.lcl, inch)} to {fine(chart.ucl, inch)}{' (frozen)' * chart.frozen}"
    rows["Spread limits"] = f"{fine(chart.spread_lcl, inch)} to {fine(chart.spread_ucl, inch)}"
    indices = {"Cp": chart.cp, "Cpk": chart.cpk, "Pp": chart.pp, "Ppk": chart.ppk}
    rows |= {name: f"{index:.2f}" for name, index in indices.items() if index is not None}
    if chart.lsl is not None or chart.usl is not None:
        rows["Out of tolerance"] = str(chart.out_of_tolerance)
    signals = [f"Point {signal.point}: {signal.text}." for signal in chart.signals[-_MOST_SIGNALS:]]
    if len(chart.signals) > _MOST_SIGNALS:
        signals.insert(0, f"The last {_MOST_SIGNALS} of {len(chart.signals)} signals:")
    title = f"{_TITLES[chart.chart]} chart of {chart.count} values{groups}"
    return [
        Facts(title, [(name, text, "") for name, text in rows.items()]),
        Words("", signals or ["No run rule is broken."]),
        Words("", chart.warnings, warning=True),
    ]


def control_plot(chart: ControlChart, master_mm: float, inch: bool, ids: Sequence[int] = ()) -> Chart:
    """With `ids`, each point has the number of its part, or of its subgroup's last part."""
    unit, single = Unit.deviation(inch), chart.subgroup == 1
    lines = [
        ("UCL", chart.ucl, AMBER, True),
        ("Centre", chart.centre, GREEN, False),
        ("LCL", chart.lcl, AMBER, True),
    ]
    # A subgroup's mean is not to be judged against the limits of one part.
    limits = _limits(chart, "y", master_mm, unit) if single else []
    levels = [Level("y", unit.of(mm - master_mm), name, colour, dashed) for name, mm, colour, dashed in lines]
    return _run_chart(
        ("Control chart" if single else f"Means of {chart.subgroup}") + ", frozen limits" * chart.frozen,
        _points_axis(chart, ids),
        f"From the master, {unit.name}",
        [unit.of(point - master_mm) for point in chart.points],
        {signal.point for signal in chart.signals if signal.rule},
        [*limits, *levels],
        ids=ids,
    )


def spread_plot(chart: ControlChart, inch: bool, ids: Sequence[int] = ()) -> Chart:
    unit = Unit.deviation(inch)
    title = {"individuals": "Moving range", "xbar-r": "Range", "xbar-s": "Standard deviation"}[chart.chart]
    return _run_chart(
        title,
        _points_axis(chart, ids),
        unit.name,
        [None if spread is None else unit.of(spread) for spread in chart.spreads],
        {signal.point for signal in chart.signals if not signal.rule},
        [
            Level("y", unit.of(chart.spread_ucl), "UCL", AMBER),
            Level("y", unit.of(chart.spread_centre), "Centre", GREEN, dashed=False),
        ],
        floor=True,
        ids=ids,
    )


def histogram_plot(
    values: Sequence[float], resolution_mm: float, chart: ControlChart, master_mm: float, inch: bool
) -> Chart:
    unit = Unit.deviation(inch)
    edges, counts = histogram(values, resolution_mm)
    x, y = [], []
    for left, right, count in zip(edges, edges[1:], counts, strict=False):
        x += [unit.of(edge - master_mm) for edge in (left, left, right, right)]
        y += [0, count, count, 0]
    levels = _limits(chart, "x", master_mm, unit)
    across = [*x, *(level.value for level in levels)]
    return Chart(
        "Histogram",
        Axis(f"From the master, {unit.name}", round_span(min(across), max(across))),
        Axis("Parts", (0, round_span(0, max(5, *counts))[1]), whole=True),
        [Series(x, y, "area")],
        levels,
    )


def _points_axis(chart: ControlChart, ids: Sequence[int]) -> Axis:
    return Axis(
        "Part" if chart.subgroup == 1 else "Last part of the subgroup" if ids else "Subgroup", whole=True
    )


def _limits(chart: ControlChart, axis: Literal["x", "y"], master_mm: float, unit: Unit) -> list[Level]:
    return [
        Level(axis, unit.of(mm - master_mm), name, RED, dashed=False)
        for name, mm in (("USL", chart.usl), ("LSL", chart.lsl))
        if mm is not None
    ]


def _run_chart(
    title: str,
    x: Axis,
    y_label: str,
    values: Sequence[float | None],
    signals: set[int],
    levels: Sequence[Level],
    *,
    floor: bool = False,
    ids: Sequence[int] = (),
) -> Chart:
    points = {number: value for number, value in enumerate(values, 1) if value is not None}
    flagged = sorted(signals & points.keys())
    heights = [*points.values(), *(level.value for level in levels)]
    low, high = round_span(min(heights), max(heights))
    x_of = dict(enumerate(ids or range(1, len(values) + 1), 1))
    series = [
        Series([x_of[number] for number in points], list(points.values()), "joined", BLUE),
        Series([x_of[number] for number in flagged], [points[number] for number in flagged], "crosses", RED),
    ]
    return Chart(title, x, Axis(y_label, (0 if floor else low, high)), series, _apart(levels, high - low))


def _apart(levels: Sequence[Level], height: float) -> list[Level]:
    """A line keeps its label only where that would not cover an earlier one."""
    kept: list[Level] = []
    for level in levels:
        covered = any(other.label and abs(other.value - level.value) < 0.06 * height for other in kept)
        kept.append(replace(level, label="") if covered else level)
    return kept
