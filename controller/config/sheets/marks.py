"""Leaves out the rows that are marked as not counting, or that were not asked for."""

import itertools
from collections.abc import Mapping, Sequence

from leadzero.controller.config.headings import Role, role_of
from leadzero.controller.config.quantities import parse_flag, shown, tidy
from leadzero.controller.config.sheets.account import listed
from leadzero.controller.config.sheets.cells import kind_of
from leadzero.controller.config.sheets.rows import Row
from leadzero.controller.config.sheets.sheet import Sheet
from leadzero.controller.errors import InputError


def only_named(sheet: Sheet, chosen: Mapping[Role, str]) -> list[Row]:
    rows, source = sheet.rows, sheet.account.source
    for role, wanted in chosen.items():
        if not (heading := sheet.label(role)):
            raise InputError(f"--{role}: {source} has no column {role}. Leave out --{role}.")
        names = sheet.names(heading, rows) if role == "part" else sheet.texts(role, rows)
        if wanted not in names:
            found = listed([shown(name) for name in dict.fromkeys(names)])
            raise InputError(f"--{role}: {source} has no {role} {shown(wanted)}. It has {found}.")
        rows = _without(sheet, rows, [name != wanted for name in names], f"another {role}")
    return rows


def without_void(sheet: Sheet, rows: list[Row]) -> list[Row]:
    """Also without those that a later measurement replaced."""
    if sheet.label("voided"):
        marks = zip(rows, sheet.texts("voided", rows), strict=True)
        void = [_is_void(text, f"{sheet.account.source}, row {row.number}") for row, text in marks]
        rows = _without(sheet, rows, void, "void")
    if sheet.label("replaced"):
        replaced = [kind_of(text) != "blank" for text in sheet.texts("replaced", rows)]
        rows = _without(sheet, rows, replaced, "replaced by a later measurement")
    if not any(row.has_values for row in rows):
        raise InputError(f"{sheet.account.source} has no readings that count: each row is void or a summary.")
    return rows


def _without(sheet: Sheet, rows: Sequence[Row], out: Sequence[bool], reason: str) -> list[Row]:
    sheet.account.skipped_rows += [(row.number, "", reason) for row in itertools.compress(rows, out)]
    return [row for row, skipped in zip(rows, out, strict=True) if not skipped]


def _is_void(text: str, where: str) -> bool:
    if kind_of(text) == "blank" or tidy(text) in ("ok", "valid", "gültig", "有效", "not void"):
        return False
    try:
        return parse_flag(text)
    except InputError:
        # An export gives the time at which the result was voided.
        if kind_of(text) == "code" or role_of(text) == "voided":
            return True
        raise InputError(
            f"{where}: {shown(text)} does not say if the row is void. Write yes or no."
        ) from None
