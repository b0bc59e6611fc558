"""`leadzero report`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from leadzero.controller.cli.common import InchFlag, JsonFlag, StoreOption, print_json, store_to_read
from leadzero.controller.config.errors import FieldError
from leadzero.controller.errors import InputError, StoreError

if TYPE_CHECKING:
    from leadzero.controller.measure.reports import Report
    from leadzero.controller.present.document import Document
    from leadzero.controller.records.store import Store

app = typer.Typer()

_KEPT = "It is kept with the record."


@app.command("report")
def report(
    id: Annotated[
        int | None,
        typer.Argument(
            metavar="[ID]", help="A record: a capture, a trace, an inspection, a runout or a study."
        ),
    ] = None,
    batch: Annotated[str | None, typer.Option(help="Report on this batch of gauged parts instead.")] = None,
    part: Annotated[
        str | None,
        typer.Option(
            help="Alone: a part file, for its data sheet. With --batch: only this part, by name or file."
        ),
    ] = None,
    station: Annotated[
        str | None,
        typer.Option(help="Alone: this station's log of drift and alarms. With --batch: only this station."),
    ] = None,
    result: Annotated[
        int | None, typer.Option(metavar="ID", help="Report on this one gauged part, from `gauge list`.")
    ] = None,
    drawing: Annotated[str | None, typer.Option(help=f"The drawing's number. {_KEPT}")] = None,
    order: Annotated[str | None, typer.Option(help=f"The order's number. {_KEPT}")] = None,
    serial: Annotated[str | None, typer.Option(help=f"The piece's serial number. {_KEPT}")] = None,
    inspector: Annotated[str | None, typer.Option(help=f"Who signs the report. {_KEPT}")] = None,
    output: Annotated[
        list[Path] | None,
        typer.Option("--output", "-o", help="FILE.html, FILE.pdf, or a folder for both. Else both, here."),
    ] = None,
    store: StoreOption = None,
    inch: InchFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Write a record, a gauged batch or part, a station's log or a gear's data sheet as one HTML file and a PDF."""
    from leadzero.controller.config.saving import replacing
    from leadzero.controller.present.writers.files import render
    from leadzero.controller.records.report_details import checked_details

    for path in output or ():
        if path.suffix.lower() not in (".html", ".htm", ".pdf") and not path.is_dir():
            raise InputError(f"--output: {path} must end in .html or .pdf, or be a folder that exists.")
    try:
        typed = checked_details(
            {"drawing": drawing, "order": order, "serial": serial, "inspector": inspector}
        )
    except FieldError as error:
        raise error.as_flags() from None
    document = _document(id, result, batch, part, station, typed, store, inch)
    files = []
    for path in output or [Path()]:
        files += [path / f"{document.name}.{end}" for end in ("html", "pdf")] if path.is_dir() else [path]
    for path in files:
        content = render(document, "pdf" if path.suffix.lower() == ".pdf" else "html").content
        with replacing(path) as file:
            file.write(content)
        if not as_json:
            print(path)
    if as_json:
        print_json({"files": [str(path) for path in files]})


def _document(
    record: int | None,
    result: int | None,
    batch: str | None,
    part: str | None,
    station: str | None,
    typed: dict[str, str],
    store: Path | None,
    inch: bool,
) -> "Document":
    from leadzero.controller.cli.gauge.options import part_name
    from leadzero.controller.measure import reports
    from leadzero.controller.present.gauge.station_log import station_document
    from leadzero.controller.present.paper import on_paper
    from leadzero.controller.records.letterhead import get_letterhead

    flags = {"id": record, "result": result, "batch": batch, "part": part, "station": station}
    given = {name for name, value in flags.items() if value is not None}
    if given == {"part"} and part is not None:
        return _data_sheet(part, typed, store, inch)
    if len(given) != 1 and ("batch" not in given or given & {"id", "result"}):
        raise InputError(
            "Give one of a record's ID, --batch NAME, --result ID, --station NAME and --part FILE. "
            "`leadzero records` shows the ids."
        )
    with store_to_read(store) as records:
        if record is not None:
            return _with_details(records, reports.run_report(records, record, inch), typed)
        if result is not None:
            return _with_details(records, reports.result_report(records, result, inch), typed)
        if batch is not None:
            found = reports.batch_report(records, batch, part_name(part), station, inch)
            return _with_details(records, found, typed, part)
        if typed:
            raise InputError(
                f"A station's log has no {next(iter(typed))}. Leave out that flag, or add --batch."
            )
        return on_paper(station_document(records, station or "", inch), get_letterhead(records))


def _with_details(
    store: "Store", report: "Report", typed: dict[str, str], part: str | None = None
) -> "Document":
    from leadzero.controller.config.part import load_part
    from leadzero.controller.records.report_details import keep_details, known_details

    if part and part.lower().endswith(".toml") and "drawing" not in known_details(store, report.subject):
        drawing = load_part(part).drawing
        typed = ({"drawing": drawing} if drawing else {}) | typed
    try:
        keep_details(store, report.subject, typed)
    except FieldError as error:
        raise error.as_flags() from None
    except StoreError as error:
        # An archive can still be reported on.
        print(f"Warning: the details are in this report, but were not kept. {error}", file=sys.stderr)
    return report.with_details(typed).paper()


def _data_sheet(file: str, typed: dict[str, str], store: Path | None, inch: bool) -> "Document":
    from leadzero.controller.config.part import load_part
    from leadzero.controller.present.paper import on_paper
    from leadzero.controller.present.part_sheet import part_sheet
    from leadzero.controller.records.letterhead import Letterhead, get_letterhead
    from leadzero.controller.records.report_details import Details
    from leadzero.controller.records.store import Store, store_path

    part, letterhead = load_part(file), Letterhead()
    if store or store_path().exists():
        try:
            with Store(store, access="read") as records:
                letterhead = get_letterhead(records)
        except (InputError, StoreError) as error:
            # A data sheet needs nothing else from the store.
            print(f"Warning: the sheet has no company and no logo. {error}", file=sys.stderr)
    details = Details(**{"drawing": part.drawing} | typed)
    return on_paper(part_sheet(part, inch), letterhead, details, to_sign=False)
