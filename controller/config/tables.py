"""Tables as people save them: finds the header, the units and the decimal sign, or says what is unclear."""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from leadzero.controller.config.grids import (
    MOST_MB,
    MOST_ROWS,
    Cell,
    Grid,
    Line,
    cell_at,
    grids,
    is_blank,
    too_many_rows,
)
from leadzero.controller.config.headings import ANY_UNIT, key, names_and_units
from leadzero.controller.config.quantities import (
    ANGLE_UNITS,
    LENGTH_UNITS,
    parse_angle,
    parse_length,
    parse_number,
    shown,
    tidy,
)
from leadzero.controller.config.text import Decoded, read_bytes
from leadzero.controller.errors import InputError

_HEADER_WITHIN = 200
_UNITS = {"length": LENGTH_UNITS, "angle": ANGLE_UNITS}
_SUMMARIES = {"total", "totals", "subtotal", "grand total", "sum", "average", "summe", "gesamt", "mittelwert"}
_SUMMARIES |= {"mean", "平均值", "平均", "合计", "合計", "总计", "總計"}
# With exactly three digits after it, a point or comma might only be grouping thousands.
_MAYBE_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_DECIMAL_SIGN = re.compile(r"([.,])\d+[^.,]*$")


@dataclass(frozen=True)
class Column:
    """A wanted column. Headings match whatever their case, spacing or unit.

    With `carried`, an empty cell takes the value above it, as under a merged cell.
    """

    name: str
    kind: Literal["length", "angle", "number", "text"]
    aliases: Sequence[str] = ()
    required: bool = True
    carried: bool = False


@dataclass(frozen=True)
class ParsedTable:
    """`numbers` holds each row's number in the file, and `unused` the headings that were not asked for."""

    source: str
    rows: list[dict[str, Any]]
    numbers: list[int]
    unused: list[str]
    warnings: list[str]


@dataclass(frozen=True)
class _Header:
    grid: Grid
    number: int
    cells: list[Cell]
    found: list[tuple[Column, int, str]]  # with each column's place and unit
    body: Iterator[Line]


def read_table(
    path: str | Path, columns: Sequence[Column], encoding: str | None = None
) -> list[dict[str, Any]]:
    """A dict for each row, in mm and degrees. An optional column that is absent or empty gives None."""
    return load_table(path, columns, encoding=encoding).rows


def load_table(
    path: str | Path,
    columns: Sequence[Column],
    *,
    headerless: bool = False,
    most_rows: int = MOST_ROWS,
    encoding: str | None = None,
) -> ParsedTable:
    return parse_table(
        read_bytes(path, MOST_MB),
        str(path),
        columns,
        headerless=headerless,
        most_rows=most_rows,
        encoding=encoding,
    )


def parse_table(
    data: bytes,
    source: str,
    columns: Sequence[Column],
    *,
    headerless: bool = False,
    most_rows: int = MOST_ROWS,
    encoding: str | None = None,
) -> ParsedTable:
    """With `headerless`, a file of bare numbers is read in the order of the required columns."""
    required = [column for column in columns if column.required]
    cuts = list(grids(data, source, encoding))
    text = cuts[0].text if cuts else Decoded()
    with text.blamed():
        header = _find_header(cuts, source, columns, headerless or len(required) == 1 == len(columns))
    found, source = header.found, header.grid.source
    if header.grid.filled_rows - header.number > most_rows:
        raise too_many_rows(source, most_rows)
    lines: list[Line] = []
    for number, cells in header.body:
        if is_blank(cells) or cells == header.cells or _is_comment(cells, found):
            continue
        if not lines and (with_units := _with_units(found, cells)):
            found = with_units
            continue
        if len(lines) == most_rows:
            raise too_many_rows(source, most_rows)
        _check_width(header, number, cells)
        if isinstance(cells[0], str) and cells[0].lower().rstrip(":") in _SUMMARIES:
            raise InputError(
                f"{source}, row {number}: {shown(cells[0])} sums up other rows. Remove that row."
            )
        lines.append((number, cells))
    if len(required) > 1:
        lines = _without_footnotes(lines)
    if not lines:
        raise InputError(f"{source} has no rows below its header in row {header.number}.")
    check_decimal_signs(
        source, lines, [(column.name, place) for column, place, _ in found if column.kind != "text"]
    )
    rows: list[dict[str, Any]] = [dict.fromkeys(column.name for column in columns) for _ in lines]
    scales = [_scale(source, column, unit) for column, _, unit in found]
    for index, (row, (number, cells)) in enumerate(zip(rows, lines, strict=True)):
        for (column, place, _), scale in zip(found, scales, strict=True):
            if column.carried and index and cell_at(cells, place) == "":
                row[column.name] = rows[index - 1][column.name]
                continue
            try:
                row[column.name] = _value(cell_at(cells, place), column, scale)
            except InputError as error:
                raise InputError(f"{source}, row {number}, column {column.name}: {error}") from None
    used = {place for _, place, _ in found}
    unused = [str(cell) for place, cell in enumerate(header.cells) if cell != "" and place not in used]
    warnings = []
    foreign = any(isinstance(value, str) and not value.isascii() for row in rows for value in row.values())
    text.check(value for row in rows for value in row.values())
    # A garbled heading may be one that was meant to be used.
    text.check(unused if not required else ())
    if foreign and text.guessed:
        warnings.append(f"{source} was read as {text.name}. If its names look wrong, save it as UTF-8.")
    return ParsedTable(source, rows, [number for number, _ in lines], unused, warnings)


def _is_comment(cells: list[Cell], found: list[tuple[Column, int, str]]) -> bool:
    # Neither a part called #3 nor a spreadsheet's #N/A is a comment.
    first = str(cells[0])
    alone = not any(cell != "" for cell in cells[1:])
    return (first.startswith("# ") and (alone or found[0][0].kind != "text")) or first == "#" * alone != ""


def _without_footnotes(lines: list[Line]) -> list[Line]:
    """Drops remarks, such as a signature, that follow an empty row below the table."""
    end = len(lines)
    for index in range(len(lines) - 1, 0, -1):
        number, cells = lines[index]
        filled = [cell for cell in cells if cell != ""]
        if len(filled) > 1 or not re.search(r"[^\W\d]{3}", str(filled[0])):
            break
        if number > lines[index - 1][0] + 1:
            end = index
    return lines[:end]


def _match(cells: list[Cell], names: dict[str, tuple[Column, int]]) -> list[tuple[Column, int, str]]:
    """The columns that these headings name. A column's own name wins over its aliases."""
    hits = []
    for place, cell in enumerate(cells):
        for name, unit in names_and_units(cell) if isinstance(cell, str) and cell else ():
            if name in names:
                hits.append((*names[name], place, unit))
                break
    best = {column.name: min(r for c, r, _, _ in hits if c is column) for column, _, _, _ in hits}
    return [(column, place, unit) for column, rank, place, unit in hits if rank == best[column.name]]


def _find_header(cuts: Sequence[Grid], source: str, columns: Sequence[Column], headerless: bool) -> _Header:
    names = {key(alias): (column, 1) for column in columns for alias in column.aliases}
    names |= {key(column.name): (column, 0) for column in columns}
    required = [column for column in columns if column.required]
    headers: list[tuple[tuple[int, int], _Header]] = []
    bare: list[_Header] = []
    for grid in cuts:
        top = list(itertools.islice(grid.lines, _HEADER_WITHIN))
        candidates = []
        for index, (number, cells) in enumerate(top):
            if found := _match(cells[:500], names):
                named = {column.name for column, _, _ in found}
                score = (sum(column.name in named for column in required), len(named))
                body = itertools.chain(top[index + 1 :], grid.lines)
                # A title such as "Value, 12 May" has a wanted name in it, but so has the header below it.
                candidates.append(
                    (score, not any(map(_is_number, cells)), _Header(grid, number, cells, found, body))
                )
        if candidates:
            score, _, header = max(candidates, key=lambda candidate: candidate[:2])
            headers.append((score, header))
        first = next(([c for c in cells if c != ""] for _, cells in top if not is_blank(cells)), [])
        if headerless and len(first) == len(required) and all(map(_is_number, first)):
            found = [(column, place, "") for place, column in enumerate(required)]
            bare.append(_Header(grid, 0, [c.name for c in required], found, itertools.chain(top, grid.lines)))
    wanted = ", ".join(column.name for column in required or columns)
    if not headers:
        if bare:
            return bare[0]
        raise InputError(f"{source} has no header row. Put one above the values, with the columns: {wanted}.")
    score, header = max(headers, key=lambda entry: entry[0])
    where = f"{header.grid.source}, row {header.number}"
    named_in_order = [column.name for column, _, _ in header.found]
    if missing := [column.name for column in required if column.name not in named_in_order]:
        raise InputError(f"{where}: the header has no column {', '.join(missing)}. It needs: {wanted}.")
    if twice := [name for name in named_in_order if named_in_order.count(name) > 1]:
        raise InputError(f"{where}: there are two columns for {twice[0]}. Remove or rename one.")
    if not header.grid.separator and sum(other == score for other, _ in headers) > 1:
        raise InputError(f"{source} has such a table on several sheets. Keep one, or save it as .csv.")
    return header


def _is_number(cell: Cell) -> bool:
    try:
        parse_length(cell)
    except InputError:
        return False
    return True


def _with_units(found: list[tuple[Column, int, str]], cells: list[Cell]) -> list[tuple[Column, int, str]]:
    """The columns with the units of a row that holds nothing else; empty if it is no such row."""
    units = [tidy(str(cell_at(cells, place))).strip("()[]") for _, place, _ in found]
    if any(unit in ANY_UNIT for unit in units) and all(u in ANY_UNIT or u in ("", "-") for u in units):
        return [(c, place, old or new.strip("-")) for (c, place, old), new in zip(found, units, strict=True)]
    return []


def _scale(source: str, column: Column, unit: str) -> float:
    if not unit or column.kind not in _UNITS:
        return 1.0
    if unit not in _UNITS[column.kind]:
        usual = "mm or in" if column.kind == "length" else "deg"
        raise InputError(f"{source}: column {column.name} has the unit {shown(unit)}. Write {usual} there.")
    return _UNITS[column.kind][unit]


def _check_width(header: _Header, number: int, cells: list[Cell]) -> None:
    width = max(place for place, cell in enumerate(header.cells) if cell != "") + 1
    separator = header.grid.separator
    # Beside a table, a spreadsheet may hold notes. Between commas or spaces, an extra cell shifts the rest.
    extra = any(cell != "" for cell in cells[width:]) and separator in (",", " ")
    if (
        extra
        or (separator == " " and len(cells) < width)
        or (separator and len(cells) > len(header.cells) and any(map(_is_number, cells[width:])))
    ):
        remedy = (
            "With decimal commas, separate the columns by semicolons."
            if separator == ","
            else "Check the row."
        )
        raise InputError(
            f"{header.grid.source}, row {number}: {len(cells)} cells under {width} headings. {remedy}"
        )


def check_decimal_signs(source: str, lines: Iterable[Line], columns: Sequence[tuple[str, int]]) -> None:
    """Refuses 1,234 among decimal points, and 1.234 among decimal commas."""
    sure: set[str] = set()
    unsure: dict[str, tuple[int, str, str]] = {}
    for number, cells in lines:
        for name, place in columns:
            cell = cell_at(cells, place)
            if isinstance(cell, str) and (sign := _DECIMAL_SIGN.search(cell[:100])):
                if _MAYBE_GROUPED.fullmatch(cell):
                    unsure.setdefault(sign[1], (number, name, cell))
                else:
                    sure.add(sign[1])
    if len(sure | unsure.keys()) == 2:
        # Report the decimal sign that no other cell confirms, or else the one that came later.
        for sign_used, (number, name, cell) in sorted(unsure.items(), key=lambda i: (i[0] in sure, -i[1][0])):
            if sign_used not in sure or len(sure) == 2:
                raise InputError(
                    f"{source}, row {number}, column {name}: {shown(cell)} is unclear, as the table has "
                    "both points and commas. Use one decimal sign, and no thousands separators."
                )


def _value(cell: Cell, column: Column, scale: float) -> float | str | None:
    if cell == "" or (cell == "-" and column.kind != "text"):
        if column.required:
            raise InputError("the cell is empty. Fill it in, or remove the row.")
        return None
    if column.kind == "text":
        # Undoes the apostrophe that keeps a spreadsheet from running text as a formula.
        return re.sub(r"^'(?=[=+@-])", "", cell) if isinstance(cell, str) else f"{cell:.15g}"
    if column.kind == "number":
        return parse_number(cell)
    if len(column.name) == 1 and isinstance(cell, str):
        # As a control shows an axis: Z312.825, or C=2.557.
        cell = re.sub(rf"(?i)^{re.escape(column.name)} *[=:]? *(?=[-+−.,\d])", "", cell)
    return parse_length(cell, scale) if column.kind == "length" else parse_angle(cell, scale)
