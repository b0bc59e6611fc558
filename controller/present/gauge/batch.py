"""The report of a gauged batch."""

from collections.abc import Sequence
from dataclasses import replace

from leadzero.controller.config.quantities import format_length, shown
from leadzero.controller.errors import InputError
from leadzero.controller.gauge.charts import charted_ids, stored_chart
from leadzero.controller.present.document import (
    Block,
    Charts,
    Document,
    Facts,
    Headline,
    Row,
    Table,
    Words,
    file_name,
)
from leadzero.controller.present.gauge.charts import control_plot, histogram_plot, spread_plot
from leadzero.controller.present.gauge.gauging import (
    MOST_LISTED,
    ball_row,
    between,
    listed_title,
    masters_table,
    operators_row,
    to_the_second,
)
from leadzero.controller.present.gauge.words import standing_words
from leadzero.controller.present.writers.files import dated
from leadzero.controller.records.gauge_batches import Gauging, gauging_of
from leadzero.controller.records.gauge_masters import MasterReading, masters_around
from leadzero.controller.records.gauge_results import (
    BatchCounts,
    PartResult,
    ResultFilter,
    find_results,
    list_batches,
    void_results,
)
from leadzero.controller.records.report_details import Subject
from leadzero.controller.records.store import Store
from leadzero.controller.solvers.messages import in_units
from leadzero.controller.solvers.statistics.spc import ControlChart

MOST_CHARTED = 10_000


def batch_document(
    store: Store, batch: str, part: str | None = None, station: str | None = None, inch: bool = False
) -> Document:
    """Parts that were measured without a batch have the batch ""."""
    found = _find(store, batch, part, station)
    part, stations = found[0].part, sorted(each.station for each in found)
    station = stations[0] if len(stations) == 1 else None
    search = ResultFilter(batch=batch, part=part, station=station, with_voided=False)
    stored = stored_chart(store, search, last=MOST_CHARTED)
    everything = replace(search, with_voided=True)
    gauging = gauging_of(store, everything)
    masters = _masters(store, found, gauging)
    passed, marginal, failed, in_doubt, replaced, voided = (
        sum(getattr(each, key) for each in found)
        for key in ("passed", "marginal", "failed", "in_doubt", "replaced", "voided")
    )
    count, chart, newest = passed + marginal + failed + in_doubt, stored.chart, stored.newest

    def share(parts: int) -> str:
        return f"{100 * parts / count:.1f} %" if count else ""

    headline: list[Row] = [("Measured", str(count), f"and {voided} void" if voided else "")]
    headline += [
        (name, str(n), share(n)) for name, n in (("Pass", passed), ("Marginal", marginal), ("Fail", failed))
    ]
    if in_doubt:
        headline.append(("In doubt", str(in_doubt), share(in_doubt)))
    facts: list[Row] = [
        ("Station" if len(stations) == 1 else "Stations", ", ".join(stations), ""),
        ("Measured", f"{dated(min(b.first for b in found))} to {dated(found[0].last)}", ""),
        operators_row(gauging.operators),
        ball_row([each for each in masters if (each.station, each.time) in gauging.masterings], inch),
    ]
    warnings = [in_units(warning, inch) for warning in chart.warnings] if chart else []
    if in_doubt:
        warnings.insert(
            0,
            f"Parts in doubt: {in_doubt}. Do not ship them until they are measured again or released. "
            "The charts and the capability include them.",
        )
    if replaced:
        facts.append(("Earlier results replaced", str(replaced), "of parts that were measured again"))
    if count > MOST_CHARTED:
        warnings.append(
            f"The charts and the capability are of the last {MOST_CHARTED} parts. The counts are of all."
        )
    if len(stations) > 1:
        warnings.append("The charts mix these stations. Name one to see its own.")
    if newest:
        facts += [
            ("Limits on M", between(newest.low_mm, newest.high_mm, inch), "those of the last part"),
            ("Master", format_length(newest.master_mm, inch), ""),
        ]
    charts: list[Block] = [Words("Charts", ["A chart needs two parts or more."])]
    if chart and newest:
        headline.append(("Cpk", index_text(chart.cpk), "in doubt" if chart.warnings else ""))
        facts += _capability(chart, inch)
        master, ids = newest.master_mm, charted_ids(store, search, stored)
        caption = (
            "USL and LSL are the part's limits. The dashed lines, UCL and LCL, are the control limits. "
            "A cross breaks a run rule."
        )
        spread = [
            spread_plot(chart, inch, ids),
            histogram_plot(stored.values, newest.resolution_mm, chart, master, inch),
        ]
        control = control_plot(chart, master, inch, ids)
        charts = [Charts("", [control], 1, 56, caption), Charts("", spread, 2, 46)]

    blocks = [Headline(headline), Words("", warnings, warning=True), Facts("", facts), *charts]
    lists = (
        ("Parts in doubt", "doubt", in_doubt),
        ("Failed parts", "fail", failed),
        ("Marginal parts", "marginal", marginal),
    )
    for title, verdict, parts in lists:
        results = find_results(store, replace(search, verdict=verdict), limit=MOST_LISTED)
        blocks.append(_table(listed_title(title, parts), "Verdict", results, inch))
    void = void_results(store, everything, min(voided, MOST_LISTED))
    blocks.append(_table(listed_title("Void results", voided), "Reason", void, inch))
    blocks.append(masters_table(masters, inch, gauging.masterings))
    subtitle = f"{part} · " + (f"batch {batch}" if batch else "parts without a batch")
    simulated = any(each.simulated for each in found)
    return Document("Gauge batch report", subtitle, file_name("batch", part, batch), blocks, simulated)


def batch_subject(store: Store, batch: str, part: str | None = None, station: str | None = None) -> Subject:
    return Subject.of_batch(_find(store, batch, part, station)[0].part, batch)


def index_text(index: float | None) -> str:
    return "none" if index is None else f"{index:z.2f}"


def _find(store: Store, batch: str, part: str | None, station: str | None) -> Sequence[BatchCounts]:
    found = list_batches(store, station=station, part=part, batch=batch)
    if not found:
        which = "".join(f" {word} {shown(name)}" for word, name in (("of", part), ("at", station)) if name)
        raise InputError(
            f"There is no batch {shown(batch)}{which} in {store.path}. Check its name, and the store."
        )
    if len(parts := sorted({each.part for each in found})) > 1:
        raise InputError(
            f"Batch {shown(batch)} has the parts {', '.join(map(shown, parts[:8]))}. Name one of them."
        )
    return found


def _masters(store: Store, found: Sequence[BatchCounts], gauging: Gauging) -> list[MasterReading]:
    readings = []
    for each in found:
        mastered = [time for station, time in gauging.masterings if station == each.station]
        readings += masters_around(store, each.station, each.part, mastered, each.first, each.last)
    return sorted(readings, key=lambda reading: reading.time)


def _table(title: str, why: str, newest_first: Sequence[PartResult], inch: bool) -> Table:
    results = newest_first[::-1]
    rows = [
        [
            f"#{r.id}",
            to_the_second(r.time),
            r.serial,
            r.void_reason or standing_words(r),
            format_length(r.m_mm, inch),
        ]
        for r in results
    ]
    return Table(title, ("Result", "Time", "Serial", why, "M"), rows, 4, [each.id for each in results])


def _capability(chart: ControlChart, inch: bool) -> list[Row]:
    def sigma(mm: float, when: str) -> str:
        return f"σ {when}: {format_length(mm, inch, 5)}"

    return [
        ("Mean M", format_length(chart.mean, inch), ""),
        (
            "Cp, Cpk",
            f"{index_text(chart.cp)}, {index_text(chart.cpk)}",
            sigma(chart.sigma_within, "from part to part"),
        ),
        (
            "Pp, Ppk",
            f"{index_text(chart.pp)}, {index_text(chart.ppk)}",
            sigma(chart.sigma_overall, "overall"),
        ),
    ]
