"""A solver's form, solved. This runs in a worker process, so what it takes and gives is plain data."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from leadzero.controller.config.errors import FieldError
from leadzero.controller.config.files import validate
from leadzero.controller.config.gear import GearInput, GearToMeasure
from leadzero.controller.config.quantities import parse_count, parse_flag, parse_stretches
from leadzero.controller.config.tables import parse_table
from leadzero.controller.errors import InputError
from leadzero.controller.measure.lead.document import lead_blocks
from leadzero.controller.measure.lead.result import LeadResult
from leadzero.controller.measure.lead.typed_points import LEAD_COLUMNS, solve_rows
from leadzero.controller.present.document import Document, Drawing, file_name
from leadzero.controller.present.drawings.writers import to_bytes
from leadzero.controller.present.paper import on_paper
from leadzero.controller.present.worksheets.solve import METHODS, gear_sheet, solve
from leadzero.controller.present.worksheets.worksheet import HasPartFile, Worksheet
from leadzero.controller.present.writers.files import File, render
from leadzero.controller.records.letterhead import get_letterhead
from leadzero.controller.records.runs import get_run
from leadzero.controller.records.store import Store

TITLES = {name: method.title for name, method in METHODS.items()} | {
    "lead": "Lead",
    "data-sheet": "Data sheet",
}


@dataclass(frozen=True)
class Asked:
    """`fields` may hold the part's `name` beside the solver's own."""

    method: str
    fields: Mapping[str, Any]
    inch: bool
    store: Path


@dataclass(frozen=True)
class Solved:
    """`formats` are those that `solved_file` can write. `part_file` is that of the gear that was found."""

    document: Document
    formats: tuple[str, ...]
    part_file: str = ""


def solved(asked: Asked) -> Solved:
    document, sheet = _solve(asked)
    drawn = any(isinstance(block, Drawing) for block in document.filled())
    more = ("dxf",) * drawn + ("toml",) * isinstance(sheet, HasPartFile)
    part_file = sheet.part_file(document.subtitle) if isinstance(sheet, HasPartFile) else ""
    return Solved(document, ("pdf", "html", *more), part_file)


def solved_file(asked: Asked, format: str) -> File:
    document, sheet = _solve(asked)
    if format == "dxf" and sheet and (sketch := sheet.sketch(asked.inch)):
        return File(f"{document.name}.dxf", "image/vnd.dxf", to_bytes(sketch, "dxf"))
    if format == "toml" and isinstance(sheet, HasPartFile):
        name = document.subtitle or "part"
        return File(f"{file_name(name) or 'part'}.toml", "application/toml", sheet.part_file(name).encode())
    with Store(asked.store) as store:
        document = on_paper(document, get_letterhead(store))
    return render(document, "pdf" if format == "pdf" else "html")


def solved_json(method: str, fields: Mapping[str, Any], store: Path) -> dict[str, Any]:
    return solve(method, fields, store=store).to_json()


def _solve(asked: Asked) -> tuple[Document, Worksheet | None]:
    fields, title = dict(asked.fields), TITLES[asked.method]
    name = fields.pop("name", "")
    if asked.method == "lead":
        blocks = lead_blocks(_lead(fields), asked.inch)
        return Document("Lead from typed points", name, file_name("lead", name), blocks), None
    if asked.method == "data-sheet":
        sheet = gear_sheet(validate(fields, GearInput, ""))
    else:
        sheet = solve(asked.method, fields, store=asked.store)
    document = sheet.document(title, name, asked.inch)
    if "capture" in fields:
        with Store(asked.store) as store:
            document = replace(document, simulated=get_run(store, parse_count(fields["capture"])).simulated)
    return document, sheet


def _lead(fields: dict[str, Any]) -> LeadResult:
    table, c_reversed = fields.pop("table", ""), parse_flag(fields.pop("c_reversed", ""))
    try:
        trust = parse_stretches(fields.pop("trust", ()))
    except InputError as error:
        raise FieldError({"trust": str(error)}) from None
    gear = validate(fields, GearToMeasure, "")
    if not table:
        raise FieldError({"table": "give a line for each point: its flank, Z and C."})
    try:
        rows = parse_table(table.encode(errors="replace"), "The table", LEAD_COLUMNS, headerless=True).rows
    except InputError as error:
        raise FieldError({"table": str(error)}) from None
    return solve_rows(rows, gear, c_reversed=c_reversed, trust=trust)
