"""Tells the rows of readings from summaries, limits and remarks."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NoReturn

from leadzero.controller.config.grids import Cell, Line, cell_at
from leadzero.controller.config.headings import key, may_be_a_name, role_of
from leadzero.controller.config.quantities import parse_length, shown
from leadzero.controller.config.sheets.account import Account
from leadzero.controller.config.sheets.cells import Kind, decimals_of, kind_of, number_in, text_of
from leadzero.controller.config.sheets.header import Header, Heading
from leadzero.controller.config.sheets.summaries import Block
from leadzero.controller.errors import InputError

_ROWS_TRIED = 2000
_MOST_SUMMARIES = 8
_LONGEST_BLOCK = 200
_LABELLED = "labelled as a summary or a limit"
_COUNTERS = {"trial": 3, "counter": 2, "subgroup": 1, "part": 1, "": 0, "other": 0}


@dataclass(slots=True)
class Row:
    """`values` are as written, before any unit. `gap` counts the empty rows just above it."""

    number: int
    cells: list[Cell]
    values: list[float | None]
    gap: int = 0
    after_summary: bool = False

    @property
    def label(self) -> str:
        return text_of(next((cell for cell in self.cells if cell != ""), ""))[:30]

    @property
    def is_apart(self) -> bool:
        return self.gap > 0 or self.after_summary

    @property
    def has_values(self) -> bool:
        return self.values.count(None) < len(self.values)


class RowSorter:
    """`readings` keeps the rows of readings, with those whose reading is missing. `remarks` keeps the text."""

    def __init__(self, header: Header, columns: Sequence[Heading], account: Account) -> None:
        self._header, self._columns, self._account = header, columns, account
        self._places = [heading.place for heading in columns]
        self._labels = [heading for heading in header.headings if heading.place < self._places[0]]
        self._counter: Heading | None = None
        self._usual: Kind = "number"
        self._common_words: dict[int, set[Cell]] = {}
        self._shapes: set[str] = set()
        self.remarks: list[Row] = []

    def readings(self, lines: Sequence[Line]) -> list[Row]:
        rows = self._without_labelled(lines)
        self._find_counter([row for row in rows[:_ROWS_TRIED] if row.has_values])
        rows = self._without_remarks(rows)
        for end in (0, -1):
            while rows and self._is_labelled_after(rows[end]):
                self._skip(rows.pop(end), _LABELLED)
        rows = self._without_unnumbered(rows)
        while count := self._summaries_at_end(rows):
            del rows[-count:]
        self._check_start(rows)
        return rows

    def _skip(self, row: Row, reason: str) -> None:
        self._account.skipped_rows.append((row.number, row.label, reason))

    def _without_labelled(self, lines: Sequence[Line]) -> list[Row]:
        # Parts may be called # 1, # 2.
        comments = 2 * sum(str(cells[0]).startswith("# ") for _, cells in lines) <= len(lines)
        repeated = [cells for _, cells in self._header.lines]
        rows, previous, after_summary, announced = [], lines[0][0] - 1, False, False
        for number, cells in lines:
            values = [number_in(cell_at(cells, place)) for place in self._places]
            row = Row(number, cells, values, number - previous - 1, after_summary)
            previous, first = number, cells[0]
            if cells in repeated:
                self._skip(row, "the header again")
            elif (comments and str(first).startswith("# ")) or (first == "#" and not row.has_values):
                self._skip(row, "a comment")
            elif (announced and not row.gap and row.has_values) or self._is_labelled(row):
                self._skip(row, _LABELLED)
                # A label may stand above its figure, as in a small table of Mean, Max and Min.
                announced = self._heads_summaries(row)
                after_summary = True
                continue
            else:
                rows.append(row)
                after_summary = False
            announced = False
        return rows

    def _is_labelled(self, row: Row) -> bool:
        for heading in self._labels:
            if _is_summary_word(cell := cell_at(row.cells, heading.place)):
                # Where the word may be a name, the figures decide.
                short = len(key(str(cell))) == 1
                if heading.role == "trial" or not may_be_a_name(str(cell)):
                    return True
                if not short and heading.role in ("counter", "subgroup", "part"):
                    return True
        return self._heads_summaries(row)

    def _heads_summaries(self, row: Row) -> bool:
        if any(kind_of(cell) == "number" for cell in row.cells):
            return False
        return _is_summary_word(cell_at(row.cells, self._places[0]))

    def _is_labelled_after(self, row: Row) -> bool:
        """Right of the value, "max" may be a remark on a part. So only a row without a number is taken."""
        cell = cell_at(row.cells, self._places[-1] + 1)
        return bool(self._mark(row)) and _is_summary_word(cell) and not may_be_a_name(str(cell))

    def _find_counter(self, rows: Sequence[Row]) -> None:
        """The column that numbers, dates or names each row with digits."""
        best = (0, 0)
        for heading in self._labels:
            cells = [cell_at(row.cells, heading.place) for row in rows]
            words = Counter(cell for cell in cells if kind_of(cell) == "word")
            if 2 * len(words) < words.total():
                self._common_words[heading.place] = {word for word, count in words.items() if count > 1}
            kinds = Counter(map(kind_of, cells))
            usual: Kind = "number" if kinds["number"] >= kinds["code"] else "code"
            rank = (_COUNTERS.get(heading.role, 0), len({cell for cell in cells if kind_of(cell) == usual}))
            if kinds[usual] >= max(2, kinds["word"] / 2) and rank > best:
                best, self._counter, self._usual = rank, heading, usual
                shapes = Counter(_shape(cell) for cell in cells if kind_of(cell) == "code")
                self._shapes = {shape for shape, count in shapes.items() if count > 1}

    def _mark(self, row: Row) -> Kind | None:
        """What the row has in place of the usual number; None if it has that number."""
        if not self._counter:
            named = any(_is_summary_word(cell_at(row.cells, each.place)) for each in self._labels)
            for place, common in self._common_words.items():
                named = named or (kind_of(cell := cell_at(row.cells, place)) == "word" and cell not in common)
            return "code" if named else "blank"
        kind = kind_of(cell_at(row.cells, self._counter.place))
        if kind == "blank" and any(
            kind_of(cell_at(row.cells, each.place)) == "word" and each.role != "operator"
            for each in self._labels
        ):
            return "code"
        if kind == self._usual == "code" and self._shapes:
            return None if _shape(cell_at(row.cells, self._counter.place)) in self._shapes else "code"
        return None if kind == self._usual else kind

    def _without_remarks(self, rows: list[Row]) -> list[Row]:
        with_values = [index for index, row in enumerate(rows) if row.has_values and not self._mark(row)]
        with_values = with_values or [index for index, row in enumerate(rows) if row.has_values] or [0]
        kept = []
        for index, row in enumerate(rows):
            if None not in row.values:
                kept.append(row)
                continue
            inside = with_values[0] <= index <= with_values[-1]
            numbered = self._mark(row) is None
            unread = [
                (heading, cell)
                for heading in self._columns
                if kind_of(cell := cell_at(row.cells, heading.place)) in ("word", "code")
            ]
            for heading, cell in unread:
                sentence = re.search(r"[^\W\d]{3}|[\u3040-\u9fff]", str(cell))
                if (
                    numbered
                    or (inside and self._mark(row) != "word")
                    or not (sentence or self._mark(row) == "word")
                ):
                    self._refuse_cell(row, heading, cell)
                if not (self._counter or row.gap) and _may_be_a_reading(str(cell)):
                    self._refuse_cell(row, heading, cell)
                if inside and heading.text and role_of(str(cell)) == "value":
                    self._refuse_cell(row, heading, cell)
            texts = [cell for cell in row.cells if kind_of(cell) != "blank"]
            named = bool(texts) and all(kind_of(cell) != "number" for cell in texts)
            if unread or not (row.has_values or numbered or (inside and not named)):
                self._skip(row, "no reading")
                self.remarks.append(row)
            else:
                kept.append(row)
        return kept

    def _refuse_cell(self, row: Row, heading: Heading, cell: Cell) -> NoReturn:
        where = f"{self._account.source}, row {row.number}, column {heading.name}"
        try:
            parse_length(cell)
        except InputError as error:
            raise InputError(f"{where}: {error} If there is no reading, leave the cell empty.") from None
        raise AssertionError(cell)

    def _decimals(self, rows: Sequence[Row]) -> int:
        values = (value for row in rows[:_ROWS_TRIED] for value in row.values if value is not None)
        return max(map(decimals_of, values), default=0)

    def _without_unnumbered(self, rows: list[Row]) -> list[Row]:
        """Judges each row that lacks the number which the others have."""
        marks = [self._mark(row) for row in rows]
        usual = None if self._counter else "blank"
        plain = [index for index, mark in enumerate(marks) if mark == usual]
        if not plain or len(plain) == len(rows):
            return rows
        decimals = self._decimals([rows[index] for index in plain[:_ROWS_TRIED]])
        # A subgroup or a part may be named only once, so its other rows have no number.
        carried = self._counter is not None and self._counter.role not in ("trial", "counter")
        first, last = plain[0], plain[-1]
        while carried and marks[last + 1 : last + 2] == ["blank"] and not rows[last + 1].is_apart:
            last += 1
        table = [rows[i].values for i in range(first, last + 1) if marks[i] in (usual, "blank")]
        whole = Block(table, decimals)
        below = [row for row in rows[last + 1 :] if row.has_values]
        # Several summaries together leave no doubt about the rows among them.
        footer = any(
            number > rows[last].number for number, _, why in self._account.skipped_rows if why == _LABELLED
        )
        footer = footer or (len(below) > 1 and any(whole.statistic(row.values) for row in below[1:]))
        kept: list[Row] = []
        start, closed, apart = 0, False, False
        for index, (row, mark) in enumerate(zip(rows, marks, strict=True)):
            reason, apart = "", apart or (index > last and row.is_apart)
            if mark != usual and row.has_values:
                recent = Block(
                    [each.values for each in kept[max(start, len(kept) - _LONGEST_BLOCK) :]], decimals
                )
                if first <= index <= last:
                    reason = self._reason_inside(row, mark, recent, carried)
                else:
                    sure = apart or (index > last and (closed or (footer and mark != "blank")))
                    reason = self._reason_outside(row, mark, (whole, recent), sure, index < first, closed)
            if reason:
                self._skip(row, reason)
            else:
                if closed or row.after_summary or (kept and self._starts_block(row, kept[-1], carried)):
                    start = len(kept)
                kept.append(row)
            closed = bool(reason)
        return kept

    def _reason_inside(self, row: Row, mark: Kind | None, block: Block, carried: bool) -> str:
        """Why a row among the readings is none of them, or ''."""
        name = block.statistic(row.values)
        if name and (mark == "word" or (len(row.values) > 2 and not carried) or block.proves(row.values)):
            return f"the {name} of other rows"
        if mark == "word":
            self._refuse_label(row)
        return ""

    def _reason_outside(
        self, row: Row, mark: Kind | None, blocks: Sequence[Block], sure: bool, above: bool, closed: bool
    ) -> str:
        """As `_reason_inside`, for a row above or below them. With `sure`, its place sets it apart."""
        for block in blocks:
            if name := block.statistic(row.values):
                worded = any(map(_is_summary_word, row.label.split())) or not self._counter_cell(row)
                if sure or mark == "word" or len(row.values) > 2 or block.proves(row.values):
                    return f"the {name} of other rows"
                if mark == "code" and worded and (self._counter or _is_summary_word(row.label)):
                    return f"the {name} of other rows"
                if mark == "code" and not above:
                    raise InputError(
                        f"{self._account.source}, row {row.number}: {shown(row.label)} is labelled unlike the "
                        f"other rows, and equals their {name}. If it is a reading, number every row. If not, "
                        "remove it."
                    )
        if (mark == "word" and (sure or above)) or (
            self._counter and not above and (closed or row.after_summary)
        ):
            return "not one of the numbered rows"
        if mark == "word":
            self._refuse_label(row)
        return ""

    def _counter_cell(self, row: Row) -> Cell:
        return cell_at(row.cells, self._counter.place) if self._counter else ""

    def _starts_block(self, row: Row, before: Row, carried: bool) -> bool:
        number = self._counter_cell(row)
        if self._counter and self._counter.role == "trial":
            return number_in(number) == 1
        return carried and len(row.values) == 1 and number not in ("", self._counter_cell(before))

    def _refuse_label(self, row: Row) -> NoReturn:
        raise InputError(
            f"{self._account.source}, row {row.number}: {shown(self._counter_cell(row))} stands where the "
            "other rows have a number. If it is a reading, give it a number. If not, remove the row."
        )

    def _check_start(self, rows: Sequence[Row]) -> None:
        """Refuses limits without a label, which stand apart above the values."""
        gaps = [index for index, row in enumerate(rows[:_ROWS_TRIED]) if index and row.gap]
        if self._counter or len(gaps) != 1 or not 2 <= gaps[0] <= 3 or len(rows) < 3 * gaps[0]:
            return
        top, rest = (
            [row.values[0] for row in part] for part in (rows[: gaps[0]], rows[gaps[0] : _ROWS_TRIED])
        )
        ends, values = [v for v in top if v is not None], [v for v in rest if v is not None]
        if ends and values and min(ends) < min(values) and max(ends) > max(values):
            raise InputError(
                f"{self._account.source}, rows {rows[0].number} to {rows[gaps[0] - 1].number} look like limits. "
                "If they are, remove them. If they are readings, remove the empty row below them."
            )

    def _summaries_at_end(self, rows: Sequence[Row]) -> int:
        """How many of the last rows sum up the rest, with no label to show it."""
        gaps = sum(row.gap > 0 for row in rows[1:])
        for count in range(1, min(_MOST_SUMMARIES, len(rows) - 3) + 1):
            end = rows[-count:]
            if not end[0].has_values:
                break
            decimals = self._decimals(rows[: min(len(rows) - count, _ROWS_TRIED)])
            apart = (end[0].gap > 0 and gaps == 1) or end[0].after_summary
            apart = apart and all(self._mark(row) for row in end)
            labelled = any(_is_summary_word(cell) for cell in end[0].cells[self._places[-1] + 1 :])
            if len(rows) > _ROWS_TRIED and not (apart or labelled or self._stand_out(end, rows, decimals)):
                continue
            block = Block([row.values for row in rows[:-count]], decimals)
            names = [block.statistic(row.values) for row in end]
            if not all(names) or len(set(names)) < count:
                continue
            # Only the mean and the sum show exactly which rows they are of.
            pinned = any(
                n in ("mean", "sum") and block.proves(r.values) for n, r in zip(names, end, strict=True)
            )
            if apart or labelled or pinned or block.proves(end[0].values):
                for row, name in zip(end, names, strict=True):
                    self._skip(row, f"the {name} of other rows")
                return count
            if count >= 3 and "mean" in names and all(self._mark(row) for row in end):
                raise InputError(
                    f"{self._account.source}, rows {end[0].number} to {end[-1].number} equal the "
                    f"{', '.join(names)} of the rows above. Remove them, or number the rows if they are readings."
                )
        return 0

    @staticmethod
    def _stand_out(end: Sequence[Row], rows: Sequence[Row], decimals: int) -> bool:
        """A quick look, which spares a long sheet the statistics of all its rows."""
        usual = [value for row in rows[-_ROWS_TRIED : -len(end)] for value in row.values if value is not None]
        low, high = min(usual, default=0), max(usual, default=0)
        values = [value for row in end for value in row.values if value is not None]
        return any(decimals_of(value) > decimals or not low <= value <= high for value in values)


def _may_be_a_reading(text: str) -> bool:
    """Such as "about 67.1" or #DIV/0!, as against "Mean: 67.1"."""
    words = re.findall(r"[^\W\d]+", text)
    spoilt = re.search(r"(?i)^#\S+[!?]$|^-?inf$|(?<![\d.,])\d+[.,]\d+(?![\d.,])", text)
    return bool(spoilt) and not any(map(_is_summary_word, words))


def _shape(cell: Cell) -> str:
    """The same for all the dates, or all the serials, of a sheet."""
    return re.sub(r"\w+", "x", str(cell))


def _is_summary_word(cell: Cell) -> bool:
    return isinstance(cell, str) and kind_of(cell) == "word" and role_of(cell) in ("summary", "low", "high")
