"""`leadzero records`: list, show, export and solve again; and the letterhead of their reports."""

import json
from contextlib import AbstractContextManager
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from leadzero.controller.cli.common import (
    InchFlag,
    JsonFlag,
    StoreOption,
    print_json,
    store_to_read,
    terminal,
)
from leadzero.controller.cli.measure.job_options import Trust, trusted
from leadzero.controller.cli.measure.run import report
from leadzero.controller.cli.search_options import PartPiece, SerialPiece
from leadzero.controller.config.errors import FieldError
from leadzero.controller.config.quantities import printable
from leadzero.controller.errors import InputError
from leadzero.controller.measure.documents import listed, raw_table, summary
from leadzero.controller.measure.procedure import Corrections
from leadzero.controller.measure.procedures import solve_again, stored_result
from leadzero.controller.records.gauge_times import local_minute, stored_time
from leadzero.controller.records.letterhead import ALL_RECORDS, get_letterhead, set_letterhead
from leadzero.controller.records.runs import get_points, get_run, list_runs, whole_run
from leadzero.controller.records.store import Store

app = typer.Typer(name="records")

Id = Annotated[int, typer.Argument(metavar="ID", help="A record's id.")]


@app.callback(invoke_without_command=True)
def records(context: typer.Context, store: StoreOption = None, as_json: JsonFlag = False) -> None:
    """List, show and export stored runs, and solve one again from its raw points."""
    context.obj = {"store": store, "json": as_json}
    if not context.invoked_subcommand:
        list_(context)


def _open(context: typer.Context, store: Path | None) -> AbstractContextManager[Store]:
    return store_to_read(store or context.obj["store"])


@app.command("list")
def list_(
    context: typer.Context,
    part: Annotated[str | None, typer.Option(help="Only the part with this whole name.")] = None,
    kind: Annotated[
        str | None, typer.Option(help="Only captures, traces, ...: capture, trace, inspect, runout, align.")
    ] = None,
    search: Annotated[
        str | None,
        typer.Option(metavar="TEXT", help="A piece of the part's name, or of the drawing, order or serial."),
    ] = None,
    part_contains: PartPiece = None,
    serial_contains: SerialPiece = None,
    limit: Annotated[int, typer.Option(min=1, max=1_000_000, help="How many, newest first.")] = 30,
    store: StoreOption = None,
    as_json: JsonFlag = False,
) -> None:
    """The newest runs, however they ended."""
    from rich import box
    from rich.table import Table

    with _open(context, store) as db:
        runs = list_runs(
            db,
            part=part,
            kind=kind,
            search=search,
            part_contains=part_contains,
            serial_contains=serial_contains,
            limit=limit,
        )
    if as_json or context.obj["json"]:
        print_json({"records": [asdict(listed(run)) for run in runs]})
        return
    table = Table("Id", "Started", "Kind", "Part", "Status", "Result", box=box.SIMPLE_HEAD, pad_edge=False)
    for run in runs:
        kind = run.kind + (" (simulated)" if run.simulated else "")
        table.add_row(
            str(run.id), local_minute(run.started), kind, printable(run.part), run.status, summary(run)
        )
    terminal().print(table if runs else f"There are no such records in {db.path}.")


@app.command()
def show(
    context: typer.Context,
    id: Id,
    store: StoreOption = None,
    as_json: JsonFlag = False,
    inch: InchFlag = False,
) -> None:
    """One run: its result as it was reported, or why it ended. The JSON has its settings and raw points too."""
    with _open(context, store) as db:
        run = get_run(db, id)
        whole = whole_run(db, run)
    if as_json or context.obj["json"]:
        print_json(whole)
        return
    console = terminal()
    part = f" of {printable(run.part)}" if run.part else ""
    console.print(
        f"{run.kind.capitalize()}{part}, {local_minute(run.started)}: {run.status}, {len(whole['points'])} raw points."
    )
    for key, text in whole["details"].items():
        if text:
            console.print(f"{key.capitalize()}: {printable(text)}")
    if run.status == "running":
        console.print("It is still running, or was cut off by a crash or a power failure.")
    if run.message:
        console.print(run.message)
    if result := stored_result(run):
        report(run.kind, result, as_json=False, inch=inch)
    elif run.result:
        console.print(f"`leadzero report {run.id}` writes it out.")


@app.command()
def export(
    context: typer.Context,
    id: Id,
    file: Annotated[
        Path,
        typer.Argument(help="FILE.csv for the raw points or readings, or FILE.json for the whole record."),
    ],
    decimal_comma: Annotated[
        bool, typer.Option("--decimal-comma", help="Write 1,5 and separate by ;.")
    ] = False,
    store: StoreOption = None,
) -> None:
    """Write a run to a file."""
    from leadzero.controller.config.saving import replacing
    from leadzero.controller.present.spreadsheet import write_csv

    with _open(context, store) as db:
        run = get_run(db, id)
        points, whole = get_points(db, id), whole_run(db, run)
    if file.suffix.lower() == ".json":
        with replacing(file) as out:
            out.write(json.dumps(whole, indent=1).encode())
    elif file.suffix.lower() == ".csv":
        write_csv(file, *raw_table(run, points), decimal_comma=decimal_comma)
    else:
        raise InputError(f"{file} must end in .csv (the raw points) or .json (the whole record).")
    terminal(stderr=True).print(f"Wrote record {id} to {file}.")


@app.command()
def solve(
    context: typer.Context,
    id: Id,
    module: Annotated[
        str | None, typer.Option(metavar="MM", help="Solve for this normal module instead.")
    ] = None,
    trust: Trust = None,
    store: StoreOption = None,
    as_json: JsonFlag = False,
    inch: InchFlag = False,
) -> None:
    """Solve a run again from its raw points, an aborted one too. The record stays as it is."""
    with _open(context, store) as db:
        kind, result = get_run(db, id).kind, solve_again(db, id, Corrections(module, trusted(trust)))
    report(kind, result, as_json=as_json or context.obj["json"], inch=inch)


@app.command()
def letterhead(
    context: typer.Context,
    company: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LINE", help='The name. Repeat it for each line of the address. "" removes all.'
        ),
    ] = None,
    logo: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A picture, such as a PNG or a JPEG.")
    ] = None,
    no_logo: Annotated[bool, typer.Option("--no-logo", help="Remove the logo.")] = False,
    since: Annotated[
        str | None,
        typer.Option(
            metavar="DAY",
            help="Also change the reports of the records from this day or time on, to mend a mistake. "
            "Give all for every record.",
        ),
    ] = None,
    store: StoreOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Show or set the company and the logo of the reports. Earlier records keep those that they have."""
    from leadzero.controller.config.logo import MOST_LOGO_MB, read_logo
    from leadzero.controller.config.text import read_bytes

    if logo and no_logo:
        raise InputError("Give either --logo or --no-logo, not both.")
    png = read_logo(read_bytes(logo, MOST_LOGO_MB), logo.name) if logo else b"" if no_logo else None
    start = None if since is None else ALL_RECORDS if since.strip().lower() == "all" else stored_time(since)
    if company or png is not None or start is not None:
        given = store or context.obj["store"]
        with Store(given, access="write" if given else "create") as db:
            try:
                found = set_letterhead(
                    db, company="\n".join(company) if company else None, logo=png, since=start
                )
            except FieldError as error:
                raise error.as_flags() from None
    else:
        with _open(context, store) as db:
            found = get_letterhead(db)
    if as_json or context.obj["json"]:
        print_json({"company": found.company, "logo": bool(found.logo), "since": found.since or None})
    else:
        terminal().print(found.company or "No company is set.")
        terminal().print("A logo is set." if found.logo else "No logo is set.")
        if found.since:
            terminal().print(
                f"This holds for the records from {local_minute(found.since)} on. Earlier records keep their company "
                "and logo. To change those too, give --since DAY or --since all."
            )
