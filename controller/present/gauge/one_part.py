"""The report of one gauged part."""

from leadzero.controller.config.quantities import format_length
from leadzero.controller.gauge.job import exact
from leadzero.controller.gauge.verdicts import size_words
from leadzero.controller.present.document import (
    Block,
    Document,
    Facts,
    Headline,
    Row,
    Table,
    Words,
    file_name,
)
from leadzero.controller.present.gauge.gauging import (
    MOST_LISTED,
    ball_row,
    between,
    masters_table,
    to_the_second,
)
from leadzero.controller.present.gauge.words import signed, spread_words, standing_words
from leadzero.controller.present.writers.files import dated
from leadzero.controller.records.gauge_masters import masters_around
from leadzero.controller.records.gauge_results import PartResult, get_result, related_results
from leadzero.controller.records.store import Store

_NO_VERDICT = {"void": "VOID", "replaced": "REPLACED", "doubt": "IN DOUBT"}


def result_document(store: Store, result_id: int, inch: bool = False) -> Document:
    result = get_result(store, result_id)
    masters = masters_around(store, result.station, result.part, [result.mastered], result.time, result.time)
    masterings = [each for each in masters if each.time == result.mastered]
    blocks: list[Block] = [
        Headline(_headline(result, inch)),
        Words("", _warnings(result), warning=True),
        Facts("Measurement", [*_measurement(result, inch), ball_row(masterings, inch), *_release(result)]),
        masters_table(masters, inch),
        _related(store, result, inch),
    ]
    serial = f"serial {result.serial}" * bool(result.serial)
    subtitle = " · ".join(filter(None, (result.part, serial, f"result {result.id}", dated(result.time))))
    name = file_name("result", result.id, result.part, result.serial)
    return Document("Gauged part", subtitle, name, blocks, result.simulated)


def _headline(result: PartResult, inch: bool) -> list[Row]:
    # As in every list: a verdict that does not count is not named.
    verdict = _NO_VERDICT.get(result.standing, result.verdict.upper())
    remark = "" if result.standing in _NO_VERDICT else size_words(result)
    margin = exact(min(result.least_m_mm - result.low_mm, result.high_mm - result.greatest_m_mm))
    where = "outside the limits by" if margin < 0 else "inside the nearer limit by"
    worst = "The worst reading is" if len(result.each_m_mm) > 1 else "M is"
    return [
        ("Verdict", verdict, remark),
        ("M", format_length(result.m_mm, inch), f"{signed(result.deviation_mm, inch)} from the master"),
        (
            "Limits on M",
            between(result.low_mm, result.high_mm, inch),
            f"{worst} {where} {format_length(abs(margin), inch)}.",
        ),
    ]


def _warnings(result: PartResult) -> list[str]:
    lines = []
    if result.voided:
        lines.append(f"This result was voided on {dated(result.voided)}. The reason: {result.void_reason}")
    if result.replaced_by:
        lines.append(f"The part was measured again. Result {result.replaced_by} counts in place of this one.")
    if result.doubt:
        advice = " Do not ship the part until it is measured again or released." * (
            result.standing == "doubt"
        )
        lines.append(f"This result is in doubt. {result.doubt}{advice}")
    return lines


def _measurement(result: PartResult, inch: bool) -> list[Row]:
    several = len(result.each_m_mm) > 1
    rows: list[Row] = [
        ("Station", result.station, ""),
        ("Batch", result.batch or "none", ""),
        ("Operator", result.operator or "not given", ""),
        ("Indicator's reading", format_length(result.reading_mm, inch), "the mean" * several),
    ]
    if several:
        each = ", ".join(format_length(m, inch) for m in result.each_m_mm)
        rows += [("M of each reading", each, ""), ("Their range", spread_words(result, inch), "")]
    if result.thickness_deviation_mm is not None:
        rows.append(("Tooth thickness", signed(result.thickness_deviation_mm, inch), "from the nominal"))
    if result.temperature_c is not None:
        rows.append(("Temperature", f"{result.temperature_c:g} °C", ""))
    return [
        *rows,
        ("Resolution of M", format_length(result.resolution_mm, inch), ""),
        ("Master", format_length(result.master_mm, inch), f"mastered on {dated(result.mastered)}"),
    ]


def _release(result: PartResult) -> list[Row]:
    if not result.released:
        return []
    return [
        ("Released from doubt", f"by {result.released_by} on {dated(result.released)}", ""),
        ("Reason for the release", result.release_reason, ""),
    ]


def _related(store: Store, result: PartResult, inch: bool) -> Table:
    others = related_results(store, result, MOST_LISTED)[::-1]
    rows = [
        [
            f"#{r.id}",
            to_the_second(r.time),
            r.station,
            r.batch,
            standing_words(r),
            format_length(r.m_mm, inch),
        ]
        for r in others
    ]
    title = "Other results with this serial" if result.serial else "Other results of this piece"
    title += f": the last {MOST_LISTED}" * (len(rows) == MOST_LISTED)
    headings = "Result", "Time", "Station", "Batch", "Verdict", "M"
    return Table(title, headings, rows, 5, [each.id for each in others])
