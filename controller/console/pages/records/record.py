"""One record, one batch, or a comparison: the same blocks as on paper."""

from collections.abc import Sequence

from nicegui import ui

from leadzero.controller.console.pages.charts import show_document
from leadzero.controller.console.pages.frame import Page
from leadzero.controller.console.pages.next_steps import next_steps
from leadzero.controller.console.pages.widgets import address, box, download, link, text
from leadzero.controller.errors import InputError
from leadzero.controller.measure.documents import comparable, comparison, run_document
from leadzero.controller.measure.procedures import PROCEDURES, stored_result
from leadzero.controller.present.document import Document, plain
from leadzero.controller.present.gauge.batch import batch_document
from leadzero.controller.present.gauge.station_log import station_document
from leadzero.controller.records.runs import get_run

MOST_COMPARED = 12


async def record_page(page: Page, record: int) -> None:
    run = await page.shop.read(get_run, record)
    document, api, inch = run_document(run, page.inch), f"/api/v1/records/{record}", page.inch or None
    latest = page.shop.machine.run
    just_run = latest is not None and latest.record == record
    with box("sheet card document"):
        with _heading(document):
            next_steps(page, run)
            for format in ("pdf", "html"):
                download(format.upper(), address(f"{api}/report.{format}", inch=inch))
            if run.kind in PROCEDURES:
                download("Points, CSV", f"{api}/points.csv")
            download("JSON", api).props["download"] = f"{document.name}.json"
        if just_run and (result := stored_result(run)) and result.stylus:
            text(f"The run has ended. The stylus is {result.stylus}.", tag="h2")
        show_document(document)


async def batch_page(page: Page) -> None:
    which = {
        "batch": page.query.get("batch", ""),
        "part": page.query.get("part"),
        "station": page.query.get("station"),
    }
    document = await page.shop.read(
        batch_document, which["batch"] or "", which["part"], which["station"], page.inch
    )
    with box("sheet card document"):
        with _heading(document):
            for format in ("pdf", "html"):
                download(
                    format.upper(), address(f"/api/v1/gauge/report.{format}", **which, inch=page.inch or None)
                )
            download("CSV", address("/api/v1/gauge/results.csv", **which))
            download("Q-DAS DFQ", address("/api/v1/gauge/results.dfq", **which))
        show_document(document)


async def station_log_page(page: Page) -> None:
    station = page.query.get("station", "")
    document = await page.shop.read(station_document, station, page.inch)
    with box("sheet card document"):
        with _heading(document):
            for format in ("pdf", "html"):
                download(
                    format.upper(),
                    address(f"/api/v1/gauge/log.{format}", station=station, inch=page.inch or None),
                )
        show_document(document)


async def compare_page(page: Page, ticked: Sequence[str]) -> None:
    ids = sorted({int(each) for each in ticked if each.isdecimal() and len(each) < 19})
    if not 2 <= len(ids) <= MOST_COMPARED:
        raise InputError(f"Tick from 2 to {MOST_COMPARED} records to compare.")
    runs = [await page.shop.read(get_run, each) for each in ids]
    if other := next((run for run in runs if not comparable(run)), None):
        raise InputError(f"Record {other.id} is no finished capture or trace, so it cannot be compared.")
    document = comparison(runs, page.inch)
    with box("sheet card document"):
        with _heading(document):
            link("All records", "/records")
        show_document(document)


def _heading(document: Document) -> ui.element:
    """Gives the line, for the page's buttons."""
    with box("line") as line, box("grow").style("flex-basis: 20rem"):
        text(document.title, tag="h1")
        text(plain(document.subtitle), "muted text")
    return line
