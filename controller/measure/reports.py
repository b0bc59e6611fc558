"""The reports of a store as they are handed over. The terminal, the console and the API all take them here."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from leadzero.controller.measure.documents import run_document
from leadzero.controller.present.document import Document
from leadzero.controller.present.gauge.batch import batch_document, batch_subject
from leadzero.controller.present.gauge.one_part import result_document
from leadzero.controller.present.paper import on_paper
from leadzero.controller.records.gauge_results import get_result, list_batches
from leadzero.controller.records.letterhead import Letterhead, get_letterhead
from leadzero.controller.records.report_details import Details, Subject, get_details
from leadzero.controller.records.runs import get_run
from leadzero.controller.records.store import Store


@dataclass(frozen=True)
class Report:
    """`document` is what was measured, as a page of the console shows it."""

    document: Document
    subject: Subject
    details: Details
    letterhead: Letterhead
    to_sign: bool = True

    def with_details(self, typed: Mapping[str, str]) -> "Report":
        return replace(self, details=replace(self.details, **typed))

    def paper(self) -> Document:
        return on_paper(self.document, self.letterhead, self.details, to_sign=self.to_sign)


def run_report(store: Store, record: int, inch: bool) -> Report:
    run = get_run(store, record)
    report = _report(store, run_document(run, inch), Subject("run", record), run.started)
    # Nobody should sign for a run that has no result.
    return replace(report, to_sign=run.status == "done")


def batch_report(store: Store, batch: str, part: str | None, station: str | None, inch: bool) -> Report:
    subject = batch_subject(store, batch, part, station)
    newest = list_batches(store, station=station, part=subject.part, batch=batch)[0].last
    return _report(store, batch_document(store, batch, part, station, inch), subject, newest)


def result_report(store: Store, result: int, inch: bool) -> Report:
    time = get_result(store, result).time
    return _report(store, result_document(store, result, inch), Subject("result", result), time)


def _report(store: Store, document: Document, subject: Subject, time: str) -> Report:
    return Report(document, subject, get_details(store, subject), get_letterhead(store, time))
