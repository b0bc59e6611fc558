"""One record, one batch, one gauged part, or a comparison: the same blocks as on paper."""

from collections.abc import Sequence
from dataclasses import replace
from urllib.parse import urlencode

from nicegui import ui

from leadzero.controller.console.pages.charts import show_document
from leadzero.controller.console.pages.frame import Page
from leadzero.controller.console.pages.next_steps import next_steps
from leadzero.controller.console.pages.records.details import DetailsForm
from leadzero.controller.console.pages.widgets import address, box, download, link, text
from leadzero.controller.errors import InputError
from leadzero.controller.measure.documents import stored_comparison
from leadzero.controller.measure.procedures import PROCEDURES, stored_result
from leadzero.controller.measure.reports import Report, batch_report, result_report, run_report
from leadzero.controller.present.document import Document, plain
from leadzero.controller.present.gauge.station_log import station_document
from leadzero.controller.present.paper import verdict_and_rest
from leadzero.controller.records.gauge_results import get_result
from leadzero.controller.records.runs import get_run


async def record_page(page: Page, record: int) -> None:
    run = await page.shop.read(get_run, record)
    report = await page.shop.read(run_report, record, page.inch)
    document, details, api = report.document, DetailsForm(page, report), f"/api/v1/records/{record}"
    latest = page.shop.machine.run
    just_run = latest is not None and latest.record == record
    with box("sheet card document" + " beyond" * ((run.result or {}).get("verdict") == "fail")):
        with _heading(document):
            next_steps(page, run)
            details.downloads(f"{api}/report")
            if run.kind in PROCEDURES:
                download("Points, CSV", f"{api}/points.csv")
            download("JSON", api).props["download"] = f"{document.name}.json"
        if just_run and (result := stored_result(run)) and result.stylus:
            text(f"The run has ended. The stylus is {result.stylus}.", tag="h2")
        await _show_report(report, details, run.part)


async def batch_page(page: Page) -> None:
    batch, station = page.query.get("batch", ""), page.query.get("station")
    report = await page.shop.read(batch_report, batch, page.query.get("part"), station, page.inch)
    which = {"batch": batch, "part": report.subject.part, "station": station}
    details = DetailsForm(page, report)
    with box("sheet card document"):
        with _heading(report.document):
            if batch:
                link("All its parts", address("/records/parts", **which))
            details.downloads("/api/v1/gauge/report", **which)
            download("CSV", address("/api/v1/gauge/results.csv", **which))
            download("Q-DAS DFQ", address("/api/v1/gauge/results.dfq", **which))
        await _show_report(report, details, report.subject.part)


async def result_page(page: Page) -> None:
    if not (typed := page.query.get("id", "").strip().removeprefix("#")).isdecimal() or len(typed) > 18:
        raise InputError("This address names no gauged part. Choose one from the list.")
    result = await page.shop.read(get_result, int(typed))
    report = await page.shop.read(result_report, result.id, page.inch)
    details = DetailsForm(page, report, ("serial",) * bool(result.serial))
    with box("sheet card document" + " beyond" * (result.standing == "fail")):
        with _heading(report.document):
            link(
                "Its batch",
                address("/records/batch", batch=result.batch, part=result.part, station=result.station),
            )
            link("Its station", address("/gauge/station", name=result.station))
            details.downloads(f"/api/v1/gauge/results/{result.id}/report")
        await _show_report(report, details, result.part)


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
    ids = [int(each) for each in ticked if each.isdecimal() and len(each) < 19]
    document = await page.shop.read(stored_comparison, ids, page.inch)
    query = urlencode({"id": ids, "inch": [True] * page.inch}, doseq=True)
    with box("sheet card document"):
        with _heading(document):
            link("All records", "/records")
            for format in ("pdf", "html"):
                download(format.upper(), f"/api/v1/records/comparison.{format}?{query}")
        show_document(document)


async def _show_report(report: Report, details: DetailsForm, part: str) -> None:
    """The fields stand where the report has them."""
    verdict, rest = verdict_and_rest(report.document)
    show_document(replace(report.document, blocks=verdict))
    details.show()
    show_document(replace(report.document, blocks=rest, simulated=False))
    await details.offer_drawing(part)


def _heading(document: Document) -> ui.element:
    """Gives the line, for the page's buttons."""
    with box("line") as line, box("grow").style("flex-basis: 20rem"):
        text(document.title, tag="h1")
        text(plain(document.subtitle), "muted text")
    return line
