"""Control charts of the parts in a store."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from leadzero.controller.errors import InputError
from leadzero.controller.records.gauge_results import (
    PartResult,
    ResultFilter,
    find_results,
    last_readings,
    last_values_by_id,
)
from leadzero.controller.records.gauge_stations import get_baseline, set_baseline
from leadzero.controller.records.store import Store
from leadzero.controller.solvers.statistics.spc import (
    ENOUGH_POINTS,
    Baseline,
    ControlChart,
    Spread,
    control_chart,
    count_outside,
)
from leadzero.controller.solvers.statistics.spc_rules import DEFAULT_RULES

LIVE_POINTS = 125


@dataclass(frozen=True)
class StoredChart:
    """`values` are M, oldest first, for spc.histogram. The chart is None while they are too few."""

    values: list[float]
    newest: PartResult | None
    chart: ControlChart | None
    least: Sequence[float] = ()
    greatest: Sequence[float] = ()


def stored_chart(
    store: Store,
    search: ResultFilter,
    *,
    last: int = LIVE_POINTS,
    subgroup: int = 1,
    spread: Spread | None = None,
    rules: Collection[int] = DEFAULT_RULES,
) -> StoredChart:
    """The newest `last` parts that match and are not void, against the newest one's limits.

    Only parts with the newest one's part name count. Frozen control limits apply where a station is named.
    """
    found = find_results(store, replace(search, with_voided=False), limit=1)
    if not found:
        return StoredChart([], None, None)
    newest = found[0]
    readings = last_readings(store, replace(search, part=newest.part), last)
    values, least, greatest = ([part[index] for part in readings] for index in range(3))
    if len(values) < 2 * subgroup:
        return StoredChart(values, newest, None, least, greatest)
    chart = control_chart(
        values,
        subgroup=subgroup,
        spread=spread,
        lsl=newest.low_mm,
        usl=newest.high_mm,
        baseline=get_baseline(store, search.station, newest.part) if search.station else None,
        rules=rules,
        resolution=newest.resolution_mm,
    )
    # The mean of a part's readings may be within the limits when one of them is not.
    outside = count_outside(least, greatest, newest.low_mm, newest.high_mm)
    return StoredChart(values, newest, replace(chart, out_of_tolerance=outside), least, greatest)


def charted_ids(store: Store, search: ResultFilter, charted: StoredChart) -> list[int]:
    """The result of each of its `values`. Empty if the parts have changed since it was drawn."""
    if charted.newest is None:
        return []
    values = last_values_by_id(store, replace(search, part=charted.newest.part), len(charted.values))
    return list(values) if list(values.values()) == charted.values else []


def freeze_limits(store: Store, station: str, part: str, chart: ControlChart | None) -> Baseline:
    """From now on, judge the process against this chart's own centre and sigma."""
    if chart is None or len(chart.points) < ENOUGH_POINTS:
        points = len(chart.points) if chart else 0
        raise InputError(
            f"Control limits are frozen on {ENOUGH_POINTS} points or more, and the chart has {points}. "
            "Measure more parts first."
        )
    if chart.sigma_within == 0:
        raise InputError("The parts show no scatter, so they give no control limits. Use a finer indicator.")
    set_baseline(store, station, part, chart.baseline)
    return chart.baseline
