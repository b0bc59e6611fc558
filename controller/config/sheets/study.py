"""A sheet as a gauge R&R study: each reading with its part and its operator."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from leadzero.controller.config.grids import cell_at
from leadzero.controller.config.headings import key, may_be_a_name, role_of
from leadzero.controller.config.quantities import tidy
from leadzero.controller.config.sheets.account import Account, listed
from leadzero.controller.config.sheets.cells import kind_of, text_of
from leadzero.controller.config.sheets.columns import check_one_size
from leadzero.controller.config.sheets.header import Heading, heading_of
from leadzero.controller.config.sheets.marks import without_void
from leadzero.controller.config.sheets.rows import Row
from leadzero.controller.config.sheets.sheet import Sheet, SheetFile, opened_sheet
from leadzero.controller.errors import InputError

_ONLY_OPERATOR = "A"


@dataclass(frozen=True)
class Study:
    """Each reading is (part, operator, value)."""

    readings: list[tuple[str, str, float]]
    account: Account


def read_study(file: SheetFile) -> Study:
    with opened_sheet(file) as sheet:
        rows, columns = without_void(sheet, sheet.rows), sheet.columns
        part, operator = _part_column(sheet), _operator_column(sheet)
        parts_down = part and _filled_names(sheet, part, rows)
        operators_down = _filled_names(sheet, operator, rows) if operator else _block_names(sheet, rows)
        if operator and operator.role != "operator":
            operators_down = _without_trials(operators_down)
        operators_across = [] if operators_down else _operators_across(sheet, part is not None)
        parts_across = [] if part else _parts_across(sheet)
        if part and len(columns) > 1:
            _check_trials_across(sheet, parts_down or [], bool(operators_down), bool(operators_across))
        if not (operators_down or operators_across):
            _check_one_operator(sheet, part, rows)
        readings = [
            (
                parts_down[down] if parts_down else parts_across[across],
                (
                    operators_down[down : down + 1]
                    or operators_across[across : across + 1]
                    or [_ONLY_OPERATOR]
                )[0],
                value,
            )
            for down, row in enumerate(rows)
            for across, value in enumerate(row.values)
            if value is not None
        ]
        parts = _one_spelling([name for name, _, _ in readings])
        operators = _one_spelling([name for _, name, _ in readings])
        sheet.header.grid.text.check([*set(parts), *set(operators)])
        layout = f"{len(set(parts))} parts {'down' if part else 'across'}, " + (
            f"operators {listed(list(dict.fromkeys(operators)))} {'down' if operators_down else 'across'}"
            if operators_down or operators_across
            else "one operator"
        )
        account = sheet.close(layout, rows, [part, operator, sheet.label("trial"), sheet.label("voided")])
        return Study(list(zip(parts, operators, (each[2] for each in readings), strict=True)), account)


def _one_spelling(names: Sequence[str]) -> list[str]:
    """Ana and ANA are one person, and 1 and 1.0 one part, under the first spelling."""
    same = {name: re.sub(r"^(\d+)[.,]0+$", r"\1", tidy(name)) for name in set(names)}
    spelt = {same[name]: name for name in reversed(names)}
    return [spelt[same[name]] for name in names]


def _part_column(sheet: Sheet) -> Heading | None:
    if any(each.role == "part" for each in sheet.columns):
        return None
    if part := sheet.label("part"):
        return part
    # Without a part column, No or Serial names the parts, unless the columns do.
    trials_across = any(each.role in ("trial", "value", "operator") for each in sheet.columns)
    return (
        sheet.label("counter") if trials_across and not (sheet.label("trial") and sheet.columns[1:]) else None
    )


def _operator_column(sheet: Sheet) -> Heading | None:
    if operator := sheet.label("operator"):
        return operator
    # The AIAG form has one heading, "Appraiser/Trial #", over cells such as "A 1".
    for heading in sheet.labels:
        if "operator" in map(role_of, re.split(r"[/\\]", tidy(heading.text))):
            worded = [
                each
                for each in sheet.labels[sheet.labels.index(heading) :]
                if each.place < sheet.columns[0].place
                and any(kind_of(cell_at(row.cells, each.place)) in ("word", "code") for row in sheet.rows[:1])
            ]
            return replace(worded[0] if worded else heading, role="")
    return None


def _without_trials(names: Sequence[str]) -> list[str]:
    bare = [re.sub(r"[\s/-]*\d+$", "", name) for name in names]
    for index in range(1, len(bare)):
        bare[index] = bare[index] or bare[index - 1]
    return bare


def _filled_names(sheet: Sheet, heading: Heading, rows: Sequence[Row]) -> list[str]:
    names = sheet.names(heading, rows)
    if names and not names[0]:
        raise InputError(
            f"{sheet.account.source}, row {rows[0].number}, column {heading.name}: the cell is empty. "
            "Give each name in the first row that it is for."
        )
    return names


def _block_names(sheet: Sheet, rows: Sequence[Row]) -> list[str]:
    """Operators from a line of text above each block of rows. Empty if there are no such blocks."""
    lines = [*sheet.header.above[-1:], *((row.number, row.cells) for row in sheet.remarks)]
    if not rows or not any(rows[0].number < number < rows[-1].number for number, _ in lines):
        return []
    titles = [(number, " ".join(text_of(cell) for cell in cells if cell != "")) for number, cells in lines]
    return [next((text for number, text in reversed(titles) if number < row.number), "?") for row in rows]


def _operator_in(heading: Heading) -> str:
    """The name in a heading that does more than count the trials, or ''."""
    if heading.role == "operator" or (
        heading.number is None
        and (not heading.role or (may_be_a_name(heading.text) and heading.role == "summary"))
    ):
        return heading.text
    if heading.role or not heading.stem:
        return ""
    words = re.split(r"[\s_/-]+", heading.stem)
    return " ".join(word for word in words if role_of(word) not in ("trial", "value"))


def _operators_across(sheet: Sheet, parts_down: bool) -> list[str]:
    columns = sheet.columns
    if len(columns) == 1:
        return []
    repeated = len({key(each.text) for each in columns}) < len(columns)
    above = [each.above if repeated and _operator_in(heading_of(0, each.above)) else "" for each in columns]
    for names in (above, [_operator_in(each) for each in columns] if parts_down else []):
        if all(names) and len(set(names)) > 1:
            return names
    numbers = [each.number for each in columns if sheet.header.headings[each.place].number is not None]
    if len(set(numbers)) < len(numbers):
        raise InputError(
            f"{sheet.account.source}: the columns {listed([each.name for each in columns])} do not say whose "
            "readings they are. Write each operator's name above their columns."
        )
    return []


def _parts_across(sheet: Sheet) -> list[str]:
    columns = sheet.columns
    if len(columns) < 2 or any(each.role in ("trial", "operator") or not each.text for each in columns):
        raise InputError(
            f"{sheet.account.source}: the header has no column part. It needs part, operator and value, "
            "or the parts' numbers above the columns."
        )
    if (
        any(each.role == "value" and each.stem for each in columns)
        or len({each.text for each in columns}) < 2
    ):
        raise InputError(f"{sheet.account.source} does not say which part each row is. Add a column part.")
    return [each.text for each in columns]


def _check_trials_across(sheet: Sheet, parts: Sequence[str], down: bool, across: bool) -> None:
    source, columns = sheet.account.source, sheet.columns
    check_one_size(columns, sheet.sample, source)
    repeated = len(set(parts)) < len(parts)
    names = {key(_operator_in(each)) for each in columns}
    if (down and (len(names) > 1 or sheet.label("trial"))) or (repeated and not (down or across)):
        raise InputError(
            f"{source}: it is unclear what the columns {listed([each.name for each in columns])} are. "
            "Head them Trial 1, Trial 2 or Part 1, Part 2, and name the operators in a column operator. "
            "Or choose one with --column."
        )


def _check_one_operator(sheet: Sheet, part: Heading | None, rows: Sequence[Row]) -> None:
    """Refuses to pool the readings of what may be several operators."""
    if trial := sheet.label("trial"):
        parts = sheet.names(part, rows) if part else [""] * len(rows)
        if len(set(zip(parts, sheet.names(trial, rows), strict=True))) < len(rows):
            raise InputError(
                f"{sheet.account.source} repeats its trials, but names no operators. "
                "Name them in a column headed operator."
            )
    for heading in sheet.labels:
        if heading.role or heading is part:
            continue
        counts = Counter(sheet.names(heading, rows))
        if 1 < len(counts) < len(rows) and len(set(counts.values())) == 1:
            raise InputError(
                f"{sheet.account.source} has no column operator, but column {heading.name} may be one. "
                "Head it operator or trial, or remove it."
            )
