"""The documents of stored runs: any procedure's, a gauge study's, and a comparison of leads."""

import math
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass, fields

from pydantic import ValidationError

from leadzero.controller.config.quantities import format_length
from leadzero.controller.errors import InputError
from leadzero.controller.gauge.studies import StudySettings, read_result
from leadzero.controller.measure.lead.charts import compare_chart
from leadzero.controller.measure.lead.document import angle_texts, lead_text
from leadzero.controller.measure.lead.overlay import Measured, overlay
from leadzero.controller.measure.lead.result import CaptureResult
from leadzero.controller.measure.lead.settings import LeadSettings
from leadzero.controller.measure.procedures import PROCEDURES, stored_result
from leadzero.controller.measure.settings import stored_letters
from leadzero.controller.present.document import (
    Block,
    Charts,
    Document,
    Facts,
    Table,
    Words,
    file_name,
    plain,
)
from leadzero.controller.present.gauge.studies import study_blocks, study_set_up
from leadzero.controller.present.writers.files import dated
from leadzero.controller.records.runs import Point, Run, Status, get_run
from leadzero.controller.records.store import Store

MOST_COMPARED = 12
_STUDIES = {"type1": "Type 1 gauge study", "rr": "Gauge R&R study"}
KINDS = {kind: procedure.title for kind, procedure in PROCEDURES.items() if procedure.moves} | _STUDIES
STATUSES = {"done": "Done", "aborted": "Stopped", "error": "Fault", "running": "Not ended"}


def raw_table(run: Run, points: Sequence[Point]) -> tuple[list[str], list[Sequence[object]]]:
    """A header and rows: a run's points, or a study's readings as `msa` reads them."""
    if run.kind not in _STUDIES:
        return [field.name for field in fields(Point)], [astuple(point) for point in points]
    readings = StudySettings.model_validate(run.settings).readings
    if run.kind == "rr":
        return ["part", "operator", "value"], [*readings]
    return ["no", "value"], [(number, value) for number, (_, _, value) in enumerate(readings, 1)]


def run_document(run: Run, inch: bool = False) -> Document:
    with stored_letters(run).in_use():
        return _run_document(run, inch)


def _run_document(run: Run, inch: bool) -> Document:
    procedure = PROCEDURES.get(run.kind)
    blocks: list[Block]
    if run.status != "done" or not run.result:
        cause = run.message or "It is still running, or was cut off by a crash or a power failure."
        blocks = [
            Words("", [f"This run has no result. {STATUSES[run.status]}.", *cause.splitlines()], warning=True)
        ]
    elif procedure:
        blocks = procedure.blocks(stored_result(run), inch)
    else:
        blocks = study_blocks(
            StudySettings.model_validate(run.settings), read_result(run.kind, run.result), inch
        )
    rows = (
        procedure.set_up(run, inch)
        if procedure
        else study_set_up(StudySettings.model_validate(run.settings), inch)
    )
    blocks.append(Facts("Set-up", [*rows, ("Recorded by", f"leadzero {run.version}", "")]))
    subtitle = " · ".join(filter(None, (run.part, f"record {run.id}", dated(run.started))))
    name = file_name(run.kind, run.id, run.part)
    return Document(KINDS.get(run.kind, run.kind), subtitle, name, blocks, run.simulated)


def summary(run: Run) -> str:
    """A few words for a list of records."""
    try:
        return _summary(run)
    except ValidationError:
        # One damaged record must not hide all the others.
        return "Its result cannot be read."


def _summary(run: Run) -> str:
    if result := stored_result(run):
        return PROCEDURES[run.kind].summary(result)
    if run.kind in _STUDIES and run.status == "done" and run.result:
        return read_result(run.kind, run.result).verdict
    return textwrap.shorten(plain(run.message.partition("\n")[0]), 60, placeholder="...")


@dataclass(frozen=True)
class ListedRun:
    id: int
    kind: str
    status: Status
    started: str
    ended: str | None
    part: str
    simulated: bool
    summary: str


def listed(run: Run) -> ListedRun:
    return ListedRun(
        run.id, run.kind, run.status, run.started, run.ended, run.part, run.simulated, summary(run)
    )


def comparable(run: Run) -> bool:
    return (
        run.status == "done"
        and run.kind in PROCEDURES
        and issubclass(PROCEDURES[run.kind].result, CaptureResult)
    )


def stored_comparison(store: Store, records: Iterable[int], inch: bool) -> Document:
    """Against the oldest."""
    ids = sorted(set(records))
    if not 2 <= len(ids) <= MOST_COMPARED:
        raise InputError(f"Choose from 2 to {MOST_COMPARED} records to compare.")
    runs = [get_run(store, each) for each in ids]
    if other := next((run for run in runs if not comparable(run)), None):
        raise InputError(f"Record {other.id} is no finished capture or trace, so it cannot be compared.")
    return comparison(runs, inch)


def _against(first: CaptureResult, other: CaptureResult, by_lead: bool, inch: bool) -> str:
    off = other.helix_angle_deg - first.helix_angle_deg
    words, within = f"{off:+z.5f}°", math.hypot(other.uncertainty_deg, first.uncertainty_deg)
    if by_lead and first.lead_mm and other.lead_mm:
        off = other.lead_mm - first.lead_mm
        words = f"lead {'+' * (off > 0)}{format_length(off, inch, 3)}"
        within = math.hypot(other.lead_uncertainty_mm or 0.0, first.lead_uncertainty_mm or 0.0)
    opposite = {other.hand, first.hand} == {"left", "right"}
    return f"{words}, {'other hand' if opposite else 'agrees' if abs(off) <= within else 'differs'}"


def comparison(runs: Sequence[Run], inch: bool) -> Document:
    """Finished captures and traces, against the first."""
    results = [result for result in map(stored_result, runs) if isinstance(result, CaptureResult)]
    first, rows = results[0], []
    # Without its module a gear's angle is rough, but its lead is not.
    by_lead = not all(LeadSettings.model_validate(run.settings).gear.has_size for run in runs)
    for run, result in zip(runs, results, strict=True):
        rows.append(
            [
                *(
                    str(run.id),
                    run.part + " (simulated)" * run.simulated,
                    dated(run.started)[:16],
                    result.hand,
                ),
                *(
                    lead_text(result.lead_mm, inch),
                    *angle_texts(result.helix_angle_deg, result.total_uncertainty_deg),
                ),
                "" if result is first else _against(first, result, by_lead, inch),
            ]
        )
    headings = "Record", "Part", "Started", "Hand", "Lead", "Helix angle", "95 %", f"Against {runs[0].id}"
    note = (
        "Two records agree where they differ by less than their uncertainties, added in quadrature. "
        "That leaves out the machine's alignment, which is the same for both if they are from one set-up."
    )
    with stored_letters(runs[0]).in_use():
        chart = compare_chart(results)
    measured = [
        Measured(result, LeadSettings.model_validate(run.settings))
        for run, result in zip(runs, results, strict=True)
    ]
    blocks: list[Block] = [
        Table("", headings, rows, 4),
        *overlay(measured, inch),
        Charts("Helix angles", [chart], 1, 60, note),
    ]
    records = ", ".join(str(run.id) for run in runs)
    name = file_name("comparison", records)
    return Document("Comparison", f"Records {records}", name, blocks, any(r.simulated for r in runs))
