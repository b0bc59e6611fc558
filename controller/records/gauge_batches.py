"""Finds batches, and what a batch's report says of how it was gauged."""

from collections import Counter
from dataclasses import dataclass, field

from leadzero.controller.records.folding import folded, search_key
from leadzero.controller.records.gauge_results import BatchCounts, ResultFilter, count_results, list_batches
from leadzero.controller.records.report_details import SEARCHED, subjects_with
from leadzero.controller.records.store import Store


@dataclass(frozen=True)
class Gauging:
    """Counts the parts of each operator, and of each mastering by its station and time.

    A mastering that has only void or replaced results has the count 0. Such results count for no operator.
    """

    operators: Counter[str] = field(default_factory=Counter)
    masterings: Counter[tuple[str, str]] = field(default_factory=Counter)


def find_batches(
    store: Store,
    *,
    station: str | None = None,
    part: str | None = None,
    batch: str | None = None,
    search: str | None = None,
    station_contains: str | None = None,
    part_contains: str | None = None,
    batch_contains: str | None = None,
) -> list[BatchCounts]:
    """As a ResultFilter chooses results. `search` also looks in the report's drawing, order and serial."""
    found = list_batches(store, station=station, part=part, batch=batch)
    for name, piece in (("station", station_contains), ("part", part_contains), ("batch", batch_contains)):
        if key := search_key(piece):
            found = [each for each in found if key in folded(getattr(each, name))]
    if key := search_key(search):
        detailed = {(each.part, each.batch) for each in subjects_with(store, "batch", SEARCHED, key)}
        found = [
            each
            for each in found
            if (each.part, each.batch) in detailed
            or any(key in folded(name) for name in (each.station, each.part, each.batch))
        ]
    return found


def gauging_of(store: Store, search: ResultFilter) -> Gauging:
    gauging = Gauging()
    for station, mastered, operator, count in count_results(store, search, "station, mastered, operator"):
        gauging.masterings[station, mastered] += count
        if count:
            gauging.operators[operator] += count
    return gauging
