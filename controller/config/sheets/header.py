"""Finds a sheet's header: the text above the first run of numbers, in one row or two."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from leadzero.controller.config.grids import Cell, Grid, Line, is_blank
from leadzero.controller.config.headings import ANY_UNIT, Role, key, names_and_units, role_of
from leadzero.controller.config.quantities import shown, tidy
from leadzero.controller.config.sheets.cells import counts_up, kind_of, number_in, text_of
from leadzero.controller.errors import InputError

_HEADER_WITHIN = 200
_ROWS_TRIED = 30
_NUMBERED = re.compile(r"第?(.*?)[ _#.-]*(\d{1,4})(?:st|nd|rd|th)?[ .]*(\D*)")
_KEYS = ("operator", "trial", "part", "subgroup", "counter", "other")
_NUMERALS = str.maketrans("一二三四五六七八九", "123456789")


@dataclass(frozen=True)
class Heading:
    """`above` is a merged heading over it. X3 has the `stem` X, the `number` 3 and the role of X."""

    place: int
    text: str = ""
    above: str = ""
    role: Role = ""
    stem: str = ""
    number: int | None = None
    unit: str = ""

    @property
    def name(self) -> str:
        letters, place = "", self.place + 1
        while place:
            place, letter = divmod(place - 1, 26)
            letters = chr(65 + letter) + letters
        return shown(f"{self.above} {self.text}".strip()) if self.text else letters

    @property
    def holds_values(self) -> bool:
        if self.number is None:
            return self.role == "value"
        return self.role in ("value", "trial", "part", "subgroup", "operator") or not self.stem


@dataclass(frozen=True)
class Header:
    """`lines` are the header's own rows, and are empty in a file of bare numbers."""

    grid: Grid
    headings: list[Heading]
    lines: list[Line]
    above: list[Line]
    body: Iterator[Line]
    named: bool


def find_header(grids: Iterator[Grid], source: str, column: str | None) -> Header:
    """The best of all the ways to cut the file. Of equals the first, so that 67,101 stays one number."""
    found = [each for grid in grids if (each := _best_in(grid, column))]
    if not found:
        raise InputError(f"{source} has no rows of numbers. Put the readings in a column headed value.")
    header = max(found, key=lambda each: each[0])[1]
    sheets = [other.grid.sheet for _, other in found if other.grid.sheet and other.named == header.named]
    if len(sheets) > 1:
        names = ", ".join(map(shown, sheets[:8]))
        raise InputError(f"{source} has such a table on several sheets: {names}. Choose one with --sheet.")
    return header


def is_asked(heading: Heading, column: str) -> bool:
    texts = (heading.text, heading.above, f"{heading.above} {heading.text}")
    return any(name == key(column) for text in texts if text for name, _ in names_and_units(text))


def heading_of(place: int, text: str, above: str = "") -> Heading:
    if text[:1].isdigit() and text[-1].isdigit() and (whole := number_in(text)) and whole.is_integer():
        text = f"{whole:.0f}"  # a program may write part 1 as 1.0
    readings = list(names_and_units(text))
    units = [unit for each in (text, above) for _, unit in names_and_units(each) if unit]
    unit = next((unit for unit in units if unit in ANY_UNIT), units[0] if units else "")
    role = role_of(text) if text else ""
    bare = readings[-1][0] if readings[-1][1] else tidy(text)
    if role or not (numbered := _NUMBERED.fullmatch(bare[:100].translate(_NUMERALS))):
        return Heading(place, text, above, role, unit=unit)
    stem = f"{numbered[1]} {numbered[3]}".strip()
    return Heading(place, text, above, role_of(stem or above or "?"), stem, int(numbered[2]), unit)


def _best_in(grid: Grid, column: str | None) -> tuple[tuple[int, ...], Header] | None:
    top = list(itertools.islice(grid.lines, _HEADER_WITHIN))
    lines = [line for line in top if not is_blank(line[1])]
    runs: list[tuple[list[Line], list[Line]]] = [([], [])]
    for line in lines:
        texts, data = runs[-1]
        if _is_data(line[1], texts[-1][1] if texts and not data else [], started=bool(data)):
            data.append(line)
        elif data:
            runs.append(([line], []))
        else:
            texts.append(line)
    best: tuple[tuple[int, int], tuple[int, ...], Header] | None = None
    for texts, data in runs:
        if not (rows := [cells for _, cells in data if not _is_summary(cells)][:_ROWS_TRIED]):
            rows = [cells for _, cells in data[:_ROWS_TRIED]]
        if not rows:
            continue
        own, headings = _headings(texts, rows, column)
        named = _names_values(headings, rows, column)
        known = sum(bool(heading.role) for heading in headings)
        if grid.separator == " " and own and len(own[-1][1]) != len(rows[0]):
            named, known = False, -1  # a space inside a heading is no separator
        first, last = (own[0][0], own[-1][0]) if own else (data[0][0], data[0][0] - 1)
        body = itertools.chain([line for line in top if line[0] > last], grid.lines)
        header = Header(grid, headings, own, [line for line in lines if line[0] < first], body, named)
        codes = sum(kind_of(cell) == "code" for cells in rows for cell in cells)
        rank = (named, min(len(rows), 2) if named else len(data))
        numbers = sum(len(data) for _, data in runs)
        tabbed = named and grid.separator == "\t" and len(headings) > 1
        if best is None or rank > best[0]:
            best = rank, (named, tabbed, known, numbers, -codes), header
    return best and best[1:]


def _filled(cells: Sequence[Cell]) -> list[Cell]:
    return [cell for cell in cells if cell != ""]


def _is_summary(cells: list[Cell]) -> bool:
    return role_of(text_of(_filled(cells)[0])) in ("summary", "low", "high")


def _is_data(cells: list[Cell], text_above: list[Cell], *, started: bool) -> bool:
    """A row with a number, unless its numbers only head the columns, as in Operator, Trial, 1, 2, 3."""
    numbers = [number for cell in cells if (number := number_in(cell)) is not None]
    if not numbers:
        return started and all(kind_of(cell) == "blank" for cell in cells)
    if len(numbers) < 2 or not all(number.is_integer() for number in numbers):
        return True
    start = next(place for place, cell in enumerate(cells) if kind_of(cell) == "number")
    roles = [role_of(re.split("[/\\\\]", text_of(cell))[0]) for cell in _filled(cells[:start])]
    if len(roles) > 1 and "trial" in roles and all(role in _KEYS for role in roles):
        return False
    if not counts_up(numbers) or numbers[1] != 2:
        return True
    merged = bool(text_above) and (len(text_above) <= start + 1 or text_above[start + 1] == "")
    if roles and all(role in _KEYS for role in roles):
        return False
    return started or not (merged or (not text_above and start > 0 and len(numbers) > 2))


def _is_units(cells: list[Cell]) -> bool:
    units = [tidy(text_of(cell)).strip("()[]") for cell in cells]
    return any(unit in ANY_UNIT for unit in units) and all(
        u in (*ANY_UNIT, "", "-", "°c", "%") for u in units
    )


def _names_values(headings: Sequence[Heading], rows: list[list[Cell]], column: str | None) -> bool:
    return any(
        (is_asked(heading, column) if column else heading.holds_values)
        and any(kind_of(cell) == "number" for cells in rows for cell in cells[heading.place :][:1])
        for heading in headings
    )


def _headings(
    texts: list[Line], rows: list[list[Cell]], column: str | None
) -> tuple[list[Line], list[Heading]]:
    """The rows of text that are the header, and a heading for each column."""
    width = max(len(cells) for cells in rows)
    used = {place for cells in rows for place, cell in enumerate(cells) if cell != ""}
    units = [line for line in texts[1:] if _is_units(line[1])]
    texts = [line for line in texts if line not in units]
    if not texts:
        return [], [Heading(place) for place in range(width)]

    def plain(cells: list[Cell]) -> list[Heading]:
        return [heading_of(place, text_of(cell)) for place, cell in enumerate(cells)]

    def fit(index: int) -> tuple[bool, int, bool, int]:
        cells = texts[index][1]
        # A title such as "Measurements" names values too, but a fuller row follows it.
        title = len(_filled(cells)) == 1 and any(len(_filled(later)) > 1 for _, later in texts[index:])
        covered = sum(cell != "" and place in used for place, cell in enumerate(cells))
        known = any(heading.role for heading in plain(cells) if heading.number is None)
        return _names_values(plain(cells), rows, column) and not title, covered, known, index

    index = max(range(len(texts)), key=fit)
    if index + 1 < len(texts) and _subdivides(texts[index][1], texts[index + 1][1], used):
        index += 1
    own = [texts[index]]
    if index and _subdivides(texts[index - 1][1], texts[index][1], used):
        own.insert(0, texts[index - 1])
    width = max(width, *(len(cells) for _, cells in own))
    upper, lower = ([*map(text_of, cells), *[""] * width][:width] for _, cells in (own[0], own[-1]))
    headings, merged = [], ""
    for place in range(width):
        merged = (upper[place] or merged) if len(own) == 2 and lower[place] else ""
        headings.append(heading_of(place, lower[place] or upper[place], merged))
    for line in units:
        if line[0] > own[-1][0]:
            own.append(line)
            for place, cell in enumerate(line[1][:width]):
                unit = tidy(text_of(cell)).strip("()[]-")
                headings[place] = replace(headings[place], unit=headings[place].unit or unit)
    return own, headings


def _subdivides(upper: list[Cell], lower: list[Cell], used: set[int]) -> bool:
    """Whether `lower` heads the columns under merged cells of `upper`."""
    pairs = list(itertools.zip_longest(map(text_of, upper), map(text_of, lower), fillvalue=""))
    merged = any(
        pairs[place][0]
        and pairs[place][1]
        and pairs[place + 1][1]
        and pairs[place + 1][0] in ("", pairs[place][0])
        for place in range(len(pairs) - 1)
        if place + 1 in used
    )
    names = _filled(lower)
    # A title above a complete header looks merged too, but that header needs nothing from it.
    needed = len(set(names)) < len(names) or any(not pairs[p][1] for p in used if p < len(pairs))
    return merged and (needed or all(kind_of(name) == "number" for name in names[-2:]))
