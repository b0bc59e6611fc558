"""A lead, a trace or a runout as the terminal shows it, from its JSON form."""

from collections.abc import Mapping
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from leadzero.controller.config.quantities import printable
from leadzero.controller.present.measure import wording
from leadzero.controller.present.worksheets.sheet import in_units


def show_lead(console: Console, result: Mapping[str, Any], inch: bool = False) -> None:
    _show_rows(console, result, wording.lead_rows(result, inch))
    if result.get("sizes"):
        _show_table(console, wording.size_table(result, inch))
    _show_table(console, wording.flank_table(result, inch))
    if wobble := wording.wobble_words(result):
        console.print(wobble)
    terms = ", ".join(f"{term} {deg:.5f}°" for term, deg in result["budget_deg"].items())
    console.print(f"Uncertainty, added in quadrature: {terms}.")
    if trace := result.get("trace"):
        _show_table(console, wording.trace_table(trace, inch))
        console.print(in_units("\n".join(trace["words"]), inch))
    _show_remarks(console, result, inch)


def show_runout(console: Console, result: Mapping[str, Any], inch: bool = False) -> None:
    _show_rows(console, result, wording.runout_rows(result, inch))
    console.print(in_units(result["words"], inch))
    _show_remarks(console, result, inch)


def _show_rows(console: Console, result: Mapping[str, Any], rows: list[wording.Row]) -> None:
    heading = [f"Record {result['id']}"] if "id" in result else []
    if result.get("simulated"):
        heading.append("SIMULATED")
    if heading:
        console.print("\n" + " - ".join(heading), style="bold")
    grid = Table.grid(padding=(0, 2))
    for style in ("", "bold", ""):
        grid.add_column(style=style, no_wrap=bool(style))
    for row in rows:
        if any(row):
            grid.add_row(*row)
    console.print(grid)


def _show_table(console: Console, content: wording.Table) -> None:
    (first, *others), rows = content
    table = Table(first, box=box.SIMPLE_HEAD, pad_edge=False)
    for heading in others:
        table.add_column(heading, justify="right", no_wrap=True)
    for row in rows:
        table.add_row(*row)
    console.print(table)


def _show_remarks(console: Console, result: Mapping[str, Any], inch: bool) -> None:
    for warning in result["warnings"]:
        console.print(f"Warning: {in_units(printable(warning), inch)}", style="yellow")
    for note in result.get("notes", ()):
        console.print(f"Note: {note}")
    if "stylus" in result:
        console.print(f"The stylus is {result['stylus']}.")
