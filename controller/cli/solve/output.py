"""Runs a worksheet for the `solve` commands, and prints it. Plain text, because rich is slow to load."""

import os
import sys
import textwrap
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from leadzero.controller.cli.common import print_json
from leadzero.controller.config.quantities import printable
from leadzero.controller.errors import InputError

if TYPE_CHECKING:
    from leadzero.controller.present.worksheets.batch import Batch
    from leadzero.controller.present.worksheets.sheet import Block, Cell, Sheet

_WIDTH = 100
_MOST_ERRORS_SHOWN = 20


@dataclass(frozen=True)
class Output:
    """The flags that say where the input and the result go."""

    json: bool
    inch: bool
    draw: Path | None
    batch: Path | None
    out: Path | None
    store: Path | None = None


def _warn(warnings: Iterable[str]) -> None:
    sys.stdout.flush()
    for warning in warnings:
        print(f"Warning: {printable(warning)}", file=sys.stderr)


def _block_text(block: "Block", inch: bool) -> str:
    rows = [
        [printable(cell) for cell in row]
        for row in ([block.header] if block.header else []) + block.text_rows(inch)
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [block.title]
    for *cells, last in rows:
        start = "  " + "".join(cell.ljust(width + 2) for cell, width in zip(cells, widths, strict=False))
        wrapped = textwrap.wrap(last, max(40, _WIDTH - len(start))) or [""]
        lines.append((start + ("\n" + " " * len(start)).join(wrapped)).rstrip())
    return "\n".join(lines)


def work_out(method: str, fields: Mapping[str, Any], output: Output) -> "Sheet":
    """Solves one gear and saves its drawing, but prints nothing."""
    from leadzero.controller.config.errors import FieldError
    from leadzero.controller.present.worksheets.solve import solve

    if output.out:
        raise InputError("--out writes the results of --batch. For one gear, use --json.")
    try:
        sheet = solve(method, fields, store=output.store)
    except FieldError as error:
        # The section is the command's argument, not a flag.
        problems = {"" if key == "points" else key: reason for key, reason in error.problems.items()}
        raise FieldError(problems).as_flags() from None
    if output.draw:
        from leadzero.controller.present.drawings.writers import save_drawing

        if sheet.draw is None:
            raise InputError("There is nothing to draw, as the measurements fit no gear. Leave out --draw.")
        save_drawing(sheet.draw(output.inch), output.draw)
    return sheet


def show(sheet: "Sheet", output: Output) -> None:
    if output.json:
        print_json(sheet.to_json())
    else:
        print("\n\n".join(_block_text(block, output.inch) for block in sheet.blocks if block.rows))
    _warn(sheet.text_warnings(output.inch))


def same_file(first: Path | None, second: Path | None) -> bool:
    return bool(first and second and first.exists() and second.exists() and os.path.samefile(first, second))


def run(method: str, fields: Mapping[str, Any], output: Output) -> None:
    """One gear, or with --batch a table of them."""
    if output.batch is None:
        show(work_out(method, fields, output), output)
        return
    from leadzero.controller.present.spreadsheet import write_csv
    from leadzero.controller.present.worksheets.batch import solve_batch
    from leadzero.controller.present.worksheets.sheet import in_units
    from leadzero.controller.present.worksheets.solve import given

    if output.draw:
        raise InputError("--draw draws one gear. Leave out either it or --batch.")
    if output.out and output.out.suffix.lower() != ".csv":
        raise InputError(f"{output.out}: --out writes CSV. End the name in .csv.")
    if same_file(output.out, output.batch):
        raise InputError("--out would overwrite the table that --batch reads. Give it another name.")
    batch = solve_batch(method, output.batch, given(fields), store=output.store)
    if output.out:
        write_csv(output.out, *batch.table())
    if output.json:
        print_json({"rows": [row.to_json() for row in batch.rows], "warnings": batch.warnings})
    else:
        print(_block_text(_summary(method, batch), output.inch))
    _warn(batch.warnings)
    _warn(
        f"row {r.number}: {in_units(w, output.inch)}"
        for r in batch.rows
        for w in r.values.get("warnings", ())
    )
    if failed := [f"{batch.source}, row {row.number}: {row.error}" for row in batch.rows if row.error]:
        count = f"{len(failed)} of {len(batch.rows)} rows could not be solved."
        raise InputError("\n".join([count, *failed[:_MOST_ERRORS_SHOWN]]))


def _summary(method: str, batch: "Batch") -> "Block":
    from leadzero.controller.present.worksheets.sheet import Block, Value
    from leadzero.controller.present.worksheets.solve import METHODS

    flats = [row.flat() for row in batch.rows]
    limits = dict.fromkeys(
        key for flat in flats for key in flat if key.endswith(("_min_mm", "_max_mm", "_limits"))
    )
    keys = [*METHODS[method].summary, *limits]

    def cell(key: str, value: object) -> "Cell":
        if not isinstance(value, float) or key == "module_mm":
            return "-" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)
        return Value(
            value, "length" if key.endswith("_mm") else "angle" if key.endswith("_deg") else "number"
        )

    rows = [
        (str(row.number), row.name, *(cell(key, flat.get(key)) for key in keys))
        for row, flat in zip(batch.rows, flats, strict=True)
    ]
    titles = [key.removesuffix("_mm").removesuffix("_deg").replace("_", " ") for key in keys]
    header = ("Row", "Name", *(title if title == "k" else title.capitalize() for title in titles))
    return Block(METHODS[method].title, rows, header)
