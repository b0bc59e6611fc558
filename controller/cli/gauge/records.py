"""The commands of `leadzero gauge` that need only the store."""

import sys
from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated

import typer

from leadzero.controller.cli.common import InchFlag, JsonFlag, StoreOption, print_json, store_to_read
from leadzero.controller.cli.gauge.options import (
    BatchFilter,
    PartFilter,
    SinceOption,
    StationFilter,
    UntilOption,
    part_name,
)
from leadzero.controller.cli.search_options import AnyPiece, BatchPiece, PartPiece, SerialPiece, StationPiece
from leadzero.controller.config.quantities import format_length
from leadzero.controller.records.gauge_masters import MasterReading, list_masters, suspects
from leadzero.controller.records.gauge_results import PartResult, ResultFilter, find_results, void_result
from leadzero.controller.records.gauge_times import local_time, stored_time
from leadzero.controller.records.store import Store

app = typer.Typer()

LimitOption = Annotated[int, typer.Option(min=1, max=1_000_000, help="The most to show, newest first.")]
VerdictOption = Annotated[str | None, typer.Option(help="Only pass, marginal, fail or doubt.")]


@app.command("list")
def list_results(
    station: StationFilter = None,
    part: PartFilter = None,
    batch: BatchFilter = None,
    serial: Annotated[str | None, typer.Option(help="Only this serial number.")] = None,
    verdict: VerdictOption = None,
    since: SinceOption = None,
    until: UntilOption = None,
    search: AnyPiece = None,
    station_contains: StationPiece = None,
    part_contains: PartPiece = None,
    batch_contains: BatchPiece = None,
    serial_contains: SerialPiece = None,
    limit: LimitOption = 30,
    store: StoreOption = None,
    inch: InchFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Show measured parts."""
    from leadzero.controller.present.gauge.words import standing_words

    chosen = replace(
        search_from(station, part, batch, since, until, verdict, serial),
        search=search,
        station_contains=station_contains,
        part_contains=part_contains,
        batch_contains=batch_contains,
        serial_contains=serial_contains,
    )
    with store_to_read(store) as records:
        results = find_results(records, chosen, limit=limit)
    if as_json:
        print_json({"results": [result.as_dict() for result in results]})
        return
    show_table(
        ("Id", "Time", "Station", "Part", "Batch", "Serial", "M", "Verdict"),
        (
            (
                *(each.id, shown_time(each.time), each.station, each.part, each.batch, each.serial),
                format_length(each.m_mm, inch),
                standing_words(each) + " (simulated)" * each.simulated,
            )
            for each in results
        ),
    )


@app.command()
def export(
    file: Annotated[Path, typer.Argument(help="The file to write: NAME.csv, or NAME.dfq for Q-DAS.")],
    station: StationFilter = None,
    part: PartFilter = None,
    batch: BatchFilter = None,
    verdict: VerdictOption = None,
    since: SinceOption = None,
    until: UntilOption = None,
    search: AnyPiece = None,
    decimal_comma: Annotated[
        bool, typer.Option("--decimal-comma", help="Write CSV with decimal commas and semicolons.")
    ] = False,
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="Such as gbk. Default: one that holds all the text.")
    ] = None,
    store: StoreOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Write measured parts to a CSV or DFQ file."""
    from leadzero.controller.present.gauge.exports import export_results

    chosen = replace(search_from(station, part, batch, since, until, verdict), search=search)
    with store_to_read(store) as records:
        done = export_results(records, chosen, file, decimal_comma=decimal_comma, encoding=encoding)
    for warning in done.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    if as_json:
        print_json({"file": str(file)} | asdict(done))
    else:
        print(f"Wrote {done.count} results to {file}.")


@app.command()
def void(
    result_id: Annotated[int, typer.Argument(metavar="ID", help="The result's id.")],
    reason: Annotated[str, typer.Option(help="Why it does not count.")],
    store: StoreOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Take a result out of the statistics. It stays on record."""
    from leadzero.controller.gauge.actions import checked_text

    with Store(store, access="write") as records:
        result = void_result(records, result_id, checked_text("reason", reason))
    if as_json:
        print_json(result.as_dict())
    else:
        print(f"#{result.id} is void: {result.void_reason}")


@app.command()
def masters(
    station: StationFilter = None,
    limit: LimitOption = 30,
    store: StoreOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Show masterings and checks, with their drift and the parts in doubt."""
    with store_to_read(store) as records:
        found = [(each, suspects(records, each)) for each in list_masters(records, station, limit=limit)]
    if as_json:
        print_json({"masters": [master_json(*each) for each in found]})
        return
    show_table(
        ("Time", "Station", "Part", "Kind", "Reading", "Drift", "Put in doubt"),
        (
            (
                *(shown_time(each.time), each.station, each.part, each.kind, format_length(each.reading_mm)),
                ("" if each.drift_mm is None else f"{each.drift_mm:+.4f} mm") + " BAD" * (not each.good),
                f"{len(suspect_parts)}, #{suspect_parts[0].id} to #{suspect_parts[-1].id}"
                if suspect_parts
                else "",
            )
            for each, suspect_parts in found
        ),
    )


@app.command()
def stations(store: StoreOption = None, as_json: JsonFlag = False) -> None:
    """Show every station in the store: its state, and the counts of its latest batch."""
    from leadzero.controller.records.gauge_stations import overview

    with store_to_read(store) as records:
        found = overview(records)
    if as_json:
        print_json({"stations": [asdict(each) for each in found]})
        return
    show_table(
        ("Station", "Part", "State", "Last part", "Pass", "Marginal", "Fail", "In doubt", "Alarms"),
        (
            (
                *(each.station + " (simulated)" * each.simulated, each.part, each.state),
                shown_time(each.last.time) if each.last else "",
                *(each.passed, each.marginal, each.failed, each.in_doubt, each.open_alarms),
            )
            for each in found
        ),
    )


def search_from(
    station: str | None,
    part: str | None,
    batch: str | None,
    since: str | None,
    until: str | None,
    verdict: str | None = None,
    serial: str | None = None,
) -> ResultFilter:
    return ResultFilter(
        station=station,
        part=part_name(part),
        batch=batch,
        serial=serial,
        verdict=verdict and verdict.lower(),
        since=since and stored_time(since),
        until=until and stored_time(until, through=True),
    )


def master_json(master: MasterReading, suspect_parts: Sequence[PartResult]) -> dict[str, object]:
    return master.as_dict() | {"suspects": [result.id for result in suspect_parts]}


def shown_time(stored: str) -> str:
    return f"{local_time(stored):%Y-%m-%d %H:%M:%S}"


def show_table(headings: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Never cut or folded to fit: an id or a size must be read whole."""
    from rich.cells import cell_len

    from leadzero.controller.config.quantities import printable

    lines = [list(headings), *([printable(str(cell)) for cell in row] for row in rows)]
    if len(lines) == 1:
        print("Nothing matches.")
        return
    widths = [max(map(cell_len, column)) + 2 for column in zip(*lines, strict=True)]
    for line in lines:
        print(
            "".join(
                cell + " " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True)
            ).rstrip()
        )
