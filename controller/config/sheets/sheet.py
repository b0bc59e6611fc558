"""A file's table of readings, before it is taken as a process or as a study."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from leadzero.controller.config.grids import MOST_MB, MOST_ROWS, Line, cell_at, grids, is_blank, too_many_rows
from leadzero.controller.config.headings import ANY_UNIT, Role
from leadzero.controller.config.quantities import LENGTH_UNITS, shown
from leadzero.controller.config.sheets.account import Account
from leadzero.controller.config.sheets.cells import alike, kind_of, number_in, text_of
from leadzero.controller.config.sheets.columns import Sample, value_columns
from leadzero.controller.config.sheets.header import Header, Heading, find_header
from leadzero.controller.config.sheets.rows import Row, RowSorter
from leadzero.controller.config.tables import check_decimal_signs
from leadzero.controller.config.text import Decoded, read_bytes
from leadzero.controller.errors import InputError

_OTHER_UNITS = ("m", "ft", "feet", "nm", "dm", "mil", "mils", "km", "丝", "絲")


@dataclass(frozen=True)
class SheetFile:
    """A file, and what its user said about it."""

    path: Path
    column: str | None = None
    encoding: str | None = None
    sheet: str | None = None


@dataclass(frozen=True)
class Sheet:
    """`columns` hold the readings. Each row's `values` follow them, in mm."""

    header: Header
    columns: list[Heading]
    rows: list[Row]
    remarks: list[Row]
    sample: Sample
    account: Account

    @property
    def labels(self) -> list[Heading]:
        taken = {heading.place for heading in self.columns}
        return [heading for heading in self.header.headings if heading.place not in taken]

    def label(self, role: Role) -> Heading | None:
        return next((each for each in self.labels if each.role == role and each.number is None), None)

    def texts(self, role: Role, rows: Sequence[Row]) -> list[str]:
        heading = self.label(role)
        return [text_of(cell_at(row.cells, heading.place)) for row in rows] if heading else [""] * len(rows)

    def names(self, heading: Heading, rows: Sequence[Row]) -> list[str]:
        """A name that is given once holds for the rows below it, as under a merged cell."""
        names, name = [], ""
        remarks = iter(self.remarks)
        remark = next(remarks, None)
        for row in rows:
            while remark and remark.number < row.number:
                name, remark = text_of(cell_at(remark.cells, heading.place)) or name, next(remarks, None)
            name = text_of(cell_at(row.cells, heading.place)) or name
            names.append(name)
        return names

    def close(self, layout: str, rows: Sequence[Row], used: Sequence[Heading | None]) -> Account:
        """Completes the account. `used` are the columns that named or chose the rows."""
        account, headings = self.account, self.header.headings
        with_values = [row for row in rows if row.has_values]
        account.layout, account.first_row, account.last_row = (
            layout,
            with_values[0].number,
            with_values[-1].number,
        )
        account.values = sum(len(row.values) - row.values.count(None) for row in rows)
        account.columns = [headings[each.place].name for each in self.columns]
        account.missing = [
            (row.number, name)
            for row in rows
            if None in row.values
            for name, value in zip(account.columns, row.values, strict=True)
            if value is None
        ]
        places = {heading.place for heading in used if heading}
        noted = {name for name, _ in account.skipped_columns}
        for heading in self.labels:
            filled = heading.text or any(cell_at(cells, heading.place) != "" for cells in self.sample.rows)
            if filled and heading.place not in places and heading.name not in noted:
                account.skipped_columns.append((heading.name, "not used"))
        return account


@contextmanager
def opened_sheet(file: SheetFile) -> Iterator[Sheet]:
    """An error in the block also names the encoding, where that may be its cause."""
    source = str(file.path)
    cuts = list(grids(read_bytes(file.path, MOST_MB), source, file.encoding))
    if file.sheet:
        if not (chosen := [grid for grid in cuts if grid.sheet.casefold() == file.sheet.casefold()]):
            names = ", ".join(shown(grid.sheet) for grid in cuts if grid.sheet) or "none"
            raise InputError(f"--sheet: {source} has no sheet {shown(file.sheet)}. It has {names}.")
        cuts = chosen
    with (cuts[0].text if cuts else Decoded()).blamed():
        yield _read(find_header(iter(cuts), source, file.column), file.column)


def _read(header: Header, column: str | None) -> Sheet:
    grid = header.grid
    account = Account(grid.source, grid.text.name)
    if grid.filled_rows - len(header.above) - len(header.lines) > MOST_ROWS:
        raise too_many_rows(grid.source, MOST_ROWS)
    lines = []
    for line in header.body:
        if not is_blank(line[1]):
            lines.append(line)
            if len(lines) > MOST_ROWS:
                raise too_many_rows(grid.source, MOST_ROWS)
    sample = Sample(lines)
    columns = value_columns(header, sample, column, account)
    _check_above(header, columns[0], sample)
    for number, cells in header.above:
        account.skipped_rows.append((number, Row(number, cells, []).label, "above the table"))
    sorter = RowSorter(header, columns, account)
    rows = sorter.readings(lines)
    _check_widths(header, columns, rows, sample)
    places = [(heading.name, heading.place) for heading in columns]
    check_decimal_signs(grid.source, ((row.number, row.cells) for row in rows), places)
    for index, heading in enumerate(columns):
        if (scale := _scale(heading, columns, account)) != 1:
            for row in rows:
                row.values[index] = number_in(cell_at(row.cells, heading.place), scale)
    return Sheet(header, columns, rows, sorter.remarks, sample, account)


def _scale(heading: Heading, columns: Sequence[Heading], account: Account) -> float:
    # A unit that is written once, over the first trial, holds for them all.
    unit = heading.unit or next((each.unit for each in columns if each.unit), "")
    if unit in LENGTH_UNITS:
        return LENGTH_UNITS[unit]
    if unit in ANY_UNIT or unit in _OTHER_UNITS:
        raise InputError(
            f"{account.source}: column {heading.name} has the unit {shown(unit)}. Write mm or in there."
        )
    if unit and heading is columns[0]:
        account.warnings.append(f"{shown(unit)} in a heading is no known unit. The values are taken as mm.")
    return 1.0


def _check_above(header: Header, first: Heading, sample: Sample) -> None:
    """Refuses readings above the header, which would be lost."""

    def shape(line: Line) -> list[bool]:
        return [kind_of(cell_at(line[1], place)) == "number" for place in range(first.place + 1)]

    usual = shape((0, sample.rows[len(sample.rows) // 2]))
    for line in header.above:
        value = number_in(cell_at(line[1], first.place))
        labelled = any(kind_of(cell) == "word" for cell in line[1])
        if (
            value is not None
            and not labelled
            and shape(line) == usual
            and alike([value], sample.numbers(first))
        ):
            raise InputError(
                f"{header.grid.source}, row {line[0]} looks like a reading, but is above the text in row "
                f"{header.lines[0][0]}. Keep one table, with one header and no text among its readings."
            )


def _check_widths(header: Header, columns: Sequence[Heading], rows: Sequence[Row], sample: Sample) -> None:
    """Between commas or spaces, a cell too many or too few moves the others under a wrong heading."""
    separator, last = header.grid.separator, columns[-1].place
    if not separator:
        return
    width = max([last + 1, *(len(cells) for _, cells in header.lines)])
    if not header.lines:
        width = len(header.headings)
    pointed = 2 * sum("." in str(cell_at(cells, last)) for cells in sample.rows) > len(sample.rows)
    spare = last + 1 >= len(header.headings) or not sample.is_numeric(header.headings[last + 1])
    short_allowed = len(columns) > 1
    for row in rows:
        extra = [cell for cell in row.cells[width:] if cell != ""]
        wrong = bool(extra) and (separator in ", " or kind_of(extra[0]) == "number")
        if separator == " " and row.has_values:
            wrong = wrong or (len(row.cells) < width and not (short_allowed and row is rows[-1]))
        elif separator == "," and pointed and spare:
            wrong = wrong or all(str(cell_at(row.cells, p)).lstrip("-").isdigit() for p in (last, last + 1))
        if wrong:
            remedy = "With decimal commas, separate the columns by semicolons."
            raise InputError(
                f"{header.grid.source}, row {row.number}: {len(row.cells)} cells under {width} headings. "
                + (remedy if separator == "," else "Check the row.")
            )
