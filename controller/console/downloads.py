"""Files to download. These run in a worker process, each with a store of its own."""

import codecs
from pathlib import Path
from typing import Literal

from leadzero.controller.config.part import Part
from leadzero.controller.measure import reports
from leadzero.controller.measure.documents import raw_table, stored_comparison
from leadzero.controller.present.document import file_name
from leadzero.controller.present.gauge.dfq import Dfq
from leadzero.controller.present.gauge.exports import CSV_HEADER, csv_rows
from leadzero.controller.present.gauge.station_log import station_document
from leadzero.controller.present.paper import on_paper
from leadzero.controller.present.part_sheet import part_sheet
from leadzero.controller.present.spreadsheet import csv_bytes, csv_lines
from leadzero.controller.present.writers.files import File, Format, render
from leadzero.controller.records.gauge_results import ResultFilter
from leadzero.controller.records.letterhead import get_letterhead
from leadzero.controller.records.report_details import Details
from leadzero.controller.records.runs import get_points, get_run
from leadzero.controller.records.store import Store

CSV = "text/csv; charset=utf-8"


def run_report(store: Store, record: int, format: Format, inch: bool) -> File:
    return render(reports.run_report(store, record, inch).paper(), format)


def result_report(store: Store, result: int, format: Format, inch: bool) -> File:
    return render(reports.result_report(store, result, inch).paper(), format)


def comparison_report(store: Store, records: list[int], format: Format, inch: bool) -> File:
    return render(on_paper(stored_comparison(store, records, inch), get_letterhead(store)), format)


def batch_report(
    store: Store, batch: str, part: str | None, station: str | None, format: Format, inch: bool
) -> File:
    return render(reports.batch_report(store, batch, part, station, inch).paper(), format)


def station_report(store: Store, station: str, format: Format, inch: bool) -> File:
    return render(on_paper(station_document(store, station, inch), get_letterhead(store)), format)


def part_data_sheet(store: Store, part: Part, inch: bool) -> File:
    details = Details(drawing=part.drawing)
    return render(on_paper(part_sheet(part, inch), get_letterhead(store), details, to_sign=False), "pdf")


def run_points(store: Store, record: int, decimal_comma: bool) -> File:
    run = get_run(store, record)
    content = csv_bytes(*raw_table(run, get_points(store, record)), decimal_comma=decimal_comma)
    return File(f"{file_name(run.kind, run.id, run.part)}.csv", CSV, content)


def write_results(
    store: Store, search: ResultFilter, format: Literal["csv", "dfq"], decimal_comma: bool, path: Path
) -> None:
    """To a file, since a million parts are too many to hold."""
    with path.open("wb") as file:
        if format == "dfq":
            file.writelines(Dfq(store, search).lines())
            return
        file.write(codecs.BOM_UTF8)
        lines = csv_lines(CSV_HEADER, csv_rows(store, search), decimal_comma=decimal_comma)
        file.writelines(line.encode("utf-8", "replace") for line in lines)
