"""Chooses the columns of a sheet that hold readings."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

from leadzero.controller.config.grids import Line, cell_at
from leadzero.controller.config.headings import PLAINEST, key, names_and_units, role_of
from leadzero.controller.config.quantities import shown
from leadzero.controller.config.sheets.account import Account, listed
from leadzero.controller.config.sheets.cells import alike, counts_up, decimals_of, kind_of, number_in
from leadzero.controller.config.sheets.header import Header, Heading, is_asked
from leadzero.controller.config.sheets.summaries import column_statistic
from leadzero.controller.errors import InputError

_ROWS_TRIED = 300


class Sample:
    """The first rows of the table, to judge its columns by."""

    def __init__(self, lines: Sequence[Line]) -> None:
        self.rows = [
            cells
            for _, cells in lines[:_ROWS_TRIED]
            if any(kind_of(cell) == "number" for cell in cells)
            and not (isinstance(cells[0], str) and role_of(cells[0]) in ("summary", "low", "high"))
        ] or [cells for _, cells in lines[:_ROWS_TRIED]]

    def cells(self, heading: Heading) -> list[float | None]:
        return [number_in(cell_at(cells, heading.place)) for cells in self.rows]

    def numbers(self, heading: Heading) -> list[float]:
        return [number for number in self.cells(heading) if number is not None]

    def is_numeric(self, heading: Heading) -> bool:
        return 2 * len(self.numbers(heading)) > len(self.rows)

    def only_counts(self, heading: Heading) -> bool:
        numbers = self.numbers(heading)
        rising = len(numbers) > 2 and all(b == a + 1 for a, b in itertools.pairwise(numbers))
        return counts_up(numbers) or rising


def value_columns(header: Header, sample: Sample, column: str | None, account: Account) -> list[Heading]:
    """From left to right. Columns that sum up the others are left out, and noted in the account."""
    headings = header.headings
    where = f"{account.source}, row {header.lines[0][0]}" if header.lines else account.source
    if column:
        chosen = [heading for heading in headings if is_asked(heading, column)]
        if not chosen:
            names = listed([heading.name for heading in headings if heading.text]) or "no headings"
            raise InputError(f"{where}: the header has no column {shown(column)}. It has {names}.")
    else:
        chosen = _named(headings, sample) or _unknown(headings, sample)
    if not chosen:
        raise InputError(f"{where}: the header has no column value. Name the readings' column with --column.")
    # A merged cell leaves its heading in the first of its columns only.
    for heading in headings:
        before = next((each for each in chosen if each.place == heading.place - 1), None)
        if before and before.text and not heading.text and sample.is_numeric(heading):
            chosen.append(replace(before, place=heading.place))
    chosen = sorted({heading.place: heading for heading in chosen}.values(), key=lambda each: each.place)
    chosen = _without_summaries(chosen, headings, sample, account)
    _check_not_cut(chosen, header, sample, where)
    if len(chosen) > 1 and not column:
        _check_none_left(chosen, headings, sample, where)
    return chosen


def check_one_size(columns: Sequence[Heading], sample: Sample, source: str) -> None:
    """Refuses columns that hold different characteristics."""
    first = sample.numbers(columns[0])
    for other in columns[1:]:
        numbers = sample.numbers(other)
        if numbers and (other.unit not in ("", columns[0].unit) or not alike(first, numbers)):
            raise InputError(
                f"{source}: columns {columns[0].place + 1} and {other.place + 1} ({columns[0].name}, "
                f"{other.name}) do not hold the same size. Give each a heading, and choose one with --column."
            )


def _named(headings: Sequence[Heading], sample: Sample) -> list[Heading]:
    named = [heading for heading in headings if heading.holds_values and sample.numbers(heading)]
    single = [heading for heading in named if heading.number is None]
    series = [heading for heading in named if heading.number is not None]
    # "Measurement" may number the rows beside the real values.
    single = [heading for heading in single if len(named) == 1 or not sample.only_counts(heading)] or single
    if len(series) > 1:
        return series
    for word in PLAINEST:
        if plain := [h for h in single if any(name == word for name, _ in names_and_units(h.text))]:
            return plain
    return single or series


def _unknown(headings: Sequence[Heading], sample: Sample) -> list[Heading]:
    numeric = [each for each in headings if sample.is_numeric(each) and not _is_label(each, headings, sample)]
    unknown = [each for each in numeric if not each.role]
    # Among operators' names, Max is one more, unless its figures show it to be the maximum.
    people = [each for each in numeric if each.role == "summary" and key(each.text) in ("max", "min")]
    return unknown + people if unknown and len(people) == 1 else unknown


def _is_label(heading: Heading, headings: Sequence[Heading], sample: Sample) -> bool:
    """A column that numbers the rows, left of other numbers."""
    more = any(sample.is_numeric(other) for other in headings[heading.place + 1 :])
    return more and sample.only_counts(heading)


def _without_summaries(
    chosen: list[Heading], headings: Sequence[Heading], sample: Sample, account: Account
) -> list[Heading]:
    cells = [sample.cells(heading) for heading in chosen]
    decimals = max(map(decimals_of, sample.numbers(chosen[0])), default=0)
    # A column with a number in its own heading is a trial, even if it happens to equal a mean.
    fixed = max(
        (i + 1 for i, each in enumerate(chosen) if headings[each.place].number is not None), default=0
    )
    for count in range(max(2, fixed, len(chosen) - 6), len(chosen)):
        rows = list(zip(*cells[:count], strict=True))
        names = [column_statistic(column, rows, decimals) for column in cells[count:]]
        if all(names):
            for heading, name in zip(chosen[count:], names, strict=True):
                account.skipped_columns.append((headings[heading.place].name, f"the {name} of each row"))
            return chosen[:count]
    return chosen


def _check_none_left(
    chosen: Sequence[Heading], headings: Sequence[Heading], sample: Sample, where: str
) -> None:
    """Refuses to leave out a column beside the others that may be one more of them."""
    places = {heading.place for heading in chosen}
    rows = list(zip(*map(sample.cells, chosen), strict=True))
    readings = [value for row in rows for value in row if value is not None]
    decimals = max(map(decimals_of, readings), default=0)
    for heading in headings:
        if heading.role or heading.place in places or not places & {heading.place - 1, heading.place + 1}:
            continue
        numbers = sample.numbers(heading)
        if (
            sample.is_numeric(heading)
            and len(set(numbers)) > 1
            and not sample.only_counts(heading)
            and alike(readings, numbers)
            and not column_statistic(sample.cells(heading), rows, decimals)
        ):
            raise InputError(
                f"{where}: column {heading.name} looks like more readings. "
                "If it is, head it like the others. If not, remove it."
            )


def _check_not_cut(chosen: Sequence[Heading], header: Header, sample: Sample, where: str) -> None:
    """Refuses 67,101 where commas also separate the columns: it would be read as 67."""
    first, headings = chosen[0], header.headings
    if header.grid.separator == "\t" and len(headings) == 1 and not first.role and "," in first.text:
        cut = all("," in str(cells[0]) for cells in sample.rows)
    elif header.grid.separator == "," and first.place + 1 < len(headings):
        following = headings[first.place + 1]
        units, decimals = sample.numbers(first), sample.numbers(following)
        cut = (
            all(str(cell_at(cells, first.place)).lstrip("+-").isdigit() for cells in sample.rows)
            and sample.is_numeric(following)
            and all(number.is_integer() for number in decimals)
            and not (following.text and (following.role or following.number or sample.only_counts(following)))
            and (max(units) - min(units) <= 1 or not (following.text or alike(units, decimals)))
        )
    else:
        cut = False
    if cut:
        raise InputError(
            f"{where}: it is unclear whether the commas separate columns or decimals. "
            "With decimal commas, separate the columns by semicolons."
        )
