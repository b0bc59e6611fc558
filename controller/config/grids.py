"""Cuts a CSV or xlsx file into cells, in each way that it might be meant."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field

from leadzero.controller.config.text import Decoded, decode_text
from leadzero.controller.errors import InputError

MOST_MB = 50
MOST_ROWS = 1_000_000
MOST_UNPACKED_MB = 200
MOST_COLUMNS = 500

_FULL_WIDTH = {",": "，", ";": "；", "|": "｜"}

Cell = str | float
Line = tuple[int, list[Cell]]


@dataclass(frozen=True)
class Grid:
    """One reading of a file: a sheet, or the text cut at one separator. Lines are numbered from 1.

    `filled_rows` is a quick count, so that a file that is too long is refused before it is read.
    """

    source: str
    lines: Iterator[Line]
    separator: str = ""
    text: Decoded = field(default_factory=Decoded)
    sheet: str = ""
    filled_rows: int = 0


def cell_at(cells: list[Cell], place: int) -> Cell:
    return cells[place] if place < len(cells) else ""


def is_blank(cells: list[Cell]) -> bool:
    """Empty, or only separators or a ruled line. A lone dash stands for a missing value."""
    return all(isinstance(cell, str) and not cell.strip(" ,;-=+:`\t") for cell in cells) and cells != ["-"]


def too_many_rows(source: str, most: int) -> InputError:
    return InputError(f"{source} has more than {most} rows, which is the limit. Split it.")


def grids(data: bytes, source: str, encoding: str | None = None) -> Iterator[Grid]:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{source} is an old or password-protected Excel file. Save it as .xlsx or .csv.")
    if data.startswith(b"PK\x03\x04"):
        yield from _sheets(data, source)
        return
    decoded = decode_text(data, source, encoding)
    text = decoded.text
    rows = len(re.findall(r"(?m)^[ ,;\t]*[^\s,;#]", text))
    # A tab comes first because a table of one column must not be cut at its decimal commas.
    for separator in "\t;|, ":
        if separator == "\t" or separator in text or _FULL_WIDTH.get(separator, separator) in text:
            yield Grid(source, _cut(text, separator, source), separator, decoded, filled_rows=rows)


def _cut(text: str, separator: str, source: str) -> Iterator[Line]:
    if separator == " ":
        # Keeps a unit in brackets with its heading.
        for number, line in enumerate(io.StringIO(text), 1):
            yield number, list(re.findall(r"\S+(?: [(\[][^\s)\]]*[)\]])?", line))
        return
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    number, width = 1, 0
    wide = _FULL_WIDTH.get(separator, separator)
    mixed = wide != separator and wide in text
    try:
        for cells in reader:
            # A Chinese keyboard types a full-width comma. In a row that has all its cells, that is only text.
            if mixed and (len(cells) < max(width, 2) or not width):
                cells = [piece for cell in cells for piece in cell.split(wide)]
            width = len(cells) if len(cells) > 1 else width
            yield number, [cell.strip() for cell in cells]
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{source}, row {number}: a cell is far too long. Is a quote left open?") from None


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value).strip()


def _sheets(data: bytes, source: str) -> Iterator[Grid]:
    from openpyxl import load_workbook

    damaged = InputError(f"{source} is not an Excel workbook, or is damaged. Save it as .xlsx or .csv.")

    def lines(rows: Iterator[tuple[object, ...]]) -> Iterator[Line]:
        try:
            for number, row in enumerate(rows, 1):
                yield number, [_cell(value) for value in row[:MOST_COLUMNS]]
        except Exception:
            raise damaged from None

    # A damaged workbook can raise nearly anything from the zip and XML readers.
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        unpacked = sum(entry.file_size for entry in archive.infolist())
    except Exception:
        raise damaged from None
    if unpacked > MOST_UNPACKED_MB * 1_000_000:
        raise InputError(
            f"{source} unpacks to more than {MOST_UNPACKED_MB} MB. Save the table alone, as .csv."
        )
    try:
        with warnings.catch_warnings(action="ignore"):
            book = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    except Exception:
        raise damaged from None
    for sheet in book.worksheets:
        if sheet.sheet_state == "visible":
            sheet.reset_dimensions()  # some programs record a wrong size
            name = f"{source}, sheet {sheet.title}" if len(book.worksheets) > 1 else source
            try:
                xml = archive.read(getattr(sheet, "_worksheet_path", ""))
            except Exception:
                xml = b""  # the rows are then counted as they are read
            rows = xml.count(b"</v></c></row>") + xml.count(b"</is></c></row>")
            yield Grid(name, lines(sheet.iter_rows(values_only=True)), sheet=sheet.title, filled_rows=rows)
