"""A sheet as the values of one process, in the order made and in their subgroups."""

import itertools
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from leadzero.controller.config.grids import cell_at
from leadzero.controller.config.headings import Role, key
from leadzero.controller.config.quantities import shown
from leadzero.controller.config.sheets.account import Account, listed
from leadzero.controller.config.sheets.cells import alike, counts_up, number_in
from leadzero.controller.config.sheets.columns import check_one_size
from leadzero.controller.config.sheets.header import Heading, heading_of
from leadzero.controller.config.sheets.marks import only_named, without_void
from leadzero.controller.config.sheets.rows import Row
from leadzero.controller.config.sheets.sheet import Sheet, SheetFile, opened_sheet
from leadzero.controller.errors import InputError

Groups = list[list[float | None]]

_TINY = 5e-10
_WIDEST_USUAL_SUBGROUP = 10
_BOOKKEEPING: tuple[Role, ...] = ("voided", "replaced", "doubt", "verdict")


@dataclass(frozen=True)
class Process:
    """`sizes` gives each subgroup's count, if the sheet shows it. The rest comes only from an export.

    `failed` holds the value and the limits of each part with that verdict.
    """

    values: list[float]
    subgroup: int
    sizes: list[int] | None
    limits: tuple[float, float] | None
    failed: list[tuple[float, tuple[float, float] | None]]
    doubted: int
    account: Account

    def failed_within(self, lsl: float | None, usl: float | None) -> int:
        """Parts whose value is within these limits, but which failed them on one of several readings."""
        if lsl is None or usl is None:
            return 0
        return sum(
            lsl - _TINY <= value <= usl + _TINY
            and (not own or (own[0] <= lsl + _TINY and usl - _TINY <= own[1]))
            for value, own in self.failed
        )


def read_process(
    file: SheetFile, subgroup: int | None = None, only: Mapping[Role, str | None] | None = None
) -> Process:
    """Without a `subgroup`, the sheet's own layout gives it. `only` keeps the rows with these names."""
    with opened_sheet(file) as sheet:
        chosen = {role: name for role, name in (only or {}).items() if name is not None}
        rows = without_void(sheet, only_named(sheet, chosen))
        _check_one_part(sheet, rows)
        grouped_by = None
        if len(sheet.columns) > 1:
            groups, layout = _across(sheet, rows, subgroup)
        else:
            groups, layout, grouped_by = _down(sheet, rows, subgroup)
        used = [grouped_by, *map(sheet.label, (*_BOOKKEEPING, *chosen))]
        limits = _limits(sheet, rows) if _is_export(sheet) else [None] * len(rows)
        if any(limits):
            used += [sheet.label("low"), sheet.label("high")]
        account = sheet.close(layout, rows, used)
        values = [value for group in groups for value in group if value is not None]
        sizes = None
        if len(groups) > 1 and subgroup != 1:
            usual = _usual_size(groups)
            if subgroup not in (None, usual):
                raise InputError(
                    f"{account.source} has subgroups of {usual} ({layout}), not of {subgroup}. "
                    "Leave out --subgroup, or give --subgroup 1 to chart single values."
                )
            subgroup = usual
            sizes = [size for group in groups if (size := len(group) - group.count(None))]
        if len(set(limits)) > 1:
            account.warnings.append(
                "The limits differ between the rows. Those of the last row are the default."
            )
        failed = [
            (row.values[0], limit)
            for row, limit, verdict in zip(rows, limits, sheet.texts("verdict", rows), strict=True)
            if verdict.lower() == "fail" and row.values[0] is not None
        ]
        if doubted := sum(map(bool, sheet.texts("doubt", rows))):
            account.warnings.append(f"Counted rows that are in doubt: {doubted}. Measure those parts again.")
        return Process(values, subgroup or 1, sizes, limits[-1], failed, doubted, account)


def _is_export(sheet: Sheet) -> bool:
    return {"lowmm", "highmm"} <= {key(heading.text) for heading in sheet.labels}


def _limits(sheet: Sheet, rows: Sequence[Row]) -> list[tuple[float, float] | None]:
    lows, highs = map(number_in, sheet.texts("low", rows)), map(number_in, sheet.texts("high", rows))
    return [
        None if low is None or high is None else (low, high) for low, high in zip(lows, highs, strict=True)
    ]


def _check_one_part(sheet: Sheet, rows: Sequence[Row]) -> None:
    """Refuses to pool different parts or characteristics."""
    for heading in sheet.labels:
        if heading.role not in ("part", "feature", "") or heading.number is not None:
            continue
        sizes: dict[str, list[float]] = {}
        for name, row in zip(
            sheet.names(heading, rows[:20_000] if not heading.role else rows), rows, strict=False
        ):
            sizes.setdefault(name, []).extend(value for value in row.values if value is not None)
        sizes = {name: values for name, values in sizes.items() if values}
        export = heading.role == "part" and _is_export(sheet)
        if len(sizes) < 2 or not (export or 2 * len(sizes) <= len(rows)):
            continue
        numbered = counts_up([heading_of(0, name).number or 0 for name in sizes])
        if heading.role == "feature" or export or (heading.role and not numbered and _are_names(sizes)):
            mixed = True
        else:
            mixed = len(sizes) <= 20 and _far_apart(list(sizes.values()))
        if mixed:
            remedy = "Choose one with --part NAME." if heading.role == "part" else "Keep one in the file."
            raise InputError(
                f"{sheet.account.source}: column {heading.name} holds different parts or sizes "
                f"({listed([shown(name) for name in sizes])}), and one chart is for one. {remedy}"
            )


def _are_names(sizes: Mapping[str, list[float]]) -> bool:
    """Names of kinds of part, as against the serials of pieces that were each measured a few times."""
    return len(sizes) <= 4 or max(map(len, sizes.values())) > _WIDEST_USUAL_SUBGROUP


def _far_apart(groups: Sequence[list[float]]) -> bool:
    # A tool change moves a process by a few sigma, and the chart is there to show that.
    scatter = max(max(group) - min(group) for group in groups)
    means = [sum(group) / len(group) for group in groups]
    return min(map(len, groups)) > 2 and max(means) - min(means) > 20 * scatter > 0


def _usual_size(groups: Sequence[Sequence[object]]) -> int:
    counts = Counter(map(len, groups))
    return max(counts, key=lambda size: (counts[size], size))


def _across(sheet: Sheet, rows: Sequence[Row], subgroup: int | None) -> tuple[Groups, str]:
    columns, source = sheet.columns, sheet.account.source
    by_row = [row.values for row in rows]
    if len(rows) == 1:
        return by_row, "single values in one row"
    if numbered := _side_by_side(sheet, rows):
        return _cut(numbered, subgroup or 1), "numbered values, in blocks side by side"
    if _subgroups_run_down(sheet, rows, subgroup):
        if not all(alike(_given(by_row[0]), _given(values)) for values in by_row[1:] if _given(values)):
            raise InputError(f"{source}: its rows do not hold the same size. Keep only the rows of readings.")
        return [list(column) for column in zip(*by_row, strict=True)], "a subgroup in each column"
    # Trials share one heading, or are numbered. Other headings may each name something else.
    series = len({key(each.stem if each.number is not None else each.text) for each in columns}) == 1
    twice = series and columns[0].number is None and all(sheet.header.headings[c.place].text for c in columns)
    named = series and not twice and bool(columns[0].role or (columns[0].text and not columns[0].stem))
    if not named and subgroup != len(columns) and not (subgroup == 1 and series and not twice):
        raise InputError(
            f"{source} has several columns of numbers: {listed([each.name for each in columns])}. Choose one "
            f"with --column, or give --subgroup {len(columns)} if each row is a subgroup."
        )
    check_one_size(columns, sheet.sample, source)
    return by_row, "a subgroup in each row" if subgroup != 1 else "single values, row by row"


def _side_by_side(sheet: Sheet, rows: Sequence[Row]) -> list[float | None]:
    """The values in the order of their numbers, on a form such as No, value, No, value. Else empty."""
    counters = [sheet.header.headings[each.place - 1] for each in sheet.columns]
    if not all(each.role in ("counter", "part", "trial") and each.number is None for each in counters):
        return []
    pairs = [
        (number_in(cell_at(row.cells, counter.place)), value)
        for row in rows
        for counter, value in zip(counters, row.values, strict=True)
        if value is not None or cell_at(row.cells, counter.place) != ""
    ]
    by_number = {number: value for number, value in pairs if number is not None}
    return [by_number[number] for number in sorted(by_number)] if len(by_number) == len(pairs) else []


def _cut(slots: list[float | None], size: int) -> Groups:
    if size == 1:
        return [slots]
    slots = slots + [None] * (-len(slots) % size)
    return [slots[start : start + size] for start in range(0, len(slots), size)]


def _given(values: Sequence[float | None]) -> list[float]:
    return [value for value in values if value is not None]


def _subgroups_run_down(sheet: Sheet, rows: Sequence[Row], subgroup: int | None) -> bool:
    """As on a paper control chart, where each column is a sample."""
    columns = sheet.columns
    firsts = [heading_of(0, row.label) for row in rows[:50]]
    if all(each.stem and each.role in ("value", "trial") for each in firsts) or columns[0].role == "subgroup":
        return True
    if columns[0].stem or len(columns) == subgroup or (sheet.label("subgroup") and len(columns) <= len(rows)):
        return columns[0].role == "part" and subgroup == len(rows) != len(columns)
    if subgroup is None and len(columns) > max(len(rows), _WIDEST_USUAL_SUBGROUP):
        raise InputError(
            f"{sheet.account.source} has {len(rows)} rows of {len(columns)} values, and either may be the "
            f"subgroups. Give --subgroup {len(rows)} for columns, or --subgroup {len(columns)} for rows."
        )
    return subgroup == len(rows)


def _down(sheet: Sheet, rows: Sequence[Row], subgroup: int | None) -> tuple[Groups, str, Heading | None]:
    values = [row.values[0] for row in rows]
    if subgroup == 1:
        return [values], "single values", None
    named = sheet.label("subgroup")
    for heading in [named] if named else sheet.labels if subgroup else []:
        names = sheet.names(heading, rows)
        if heading.role == "trial":
            numbers = [number_in(name) or 0 for name in names]
            starts = (after <= before for before, after in itertools.pairwise([0, *numbers]))
            names = list(map(str, itertools.accumulate(map(int, starts))))
        groups = _runs(names, values)
        if named and len(groups) > 2 * len(set(names)) and _usual_size(groups) == 1:
            # Sorted by something else: all the first readings, then all the second ones.
            gathered: dict[str, list[float | None]] = {}
            for name, value in zip(names, values, strict=True):
                gathered.setdefault(name, []).append(value)
            groups = list(gathered.values())
        usual = _usual_size(groups) if groups else 0
        fits = heading.role not in _BOOKKEEPING and usual == subgroup == max(map(len, groups))
        if len(groups) > 1 and usual > 1 and (named or (fits and not _is_export(sheet))):
            return groups, f"subgroups as named in column {heading.name}", heading
    if subgroup and not _is_export(sheet) and (groups := _by_place(sheet, rows, subgroup)):
        return groups, "subgroups in the order of the rows", None
    return [values], "subgroups in the order of the rows" if subgroup else "single values", None


def _runs(names: Sequence[object], values: Sequence[float | None]) -> Groups:
    pairs = itertools.groupby(zip(names, values, strict=True), key=lambda pair: pair[0])
    return [[value for _, value in run] for _, run in pairs]


def _by_place(sheet: Sheet, rows: Sequence[Row], size: int) -> Groups:
    """Keeps a missing reading's place, so that later subgroups do not shift. Empty if none is missing."""
    values = [row.values[0] for row in rows]
    blocks = _runs(list(itertools.accumulate(row.gap > 0 for row in rows)), values)
    if len(blocks) > 2 and _usual_size(blocks) == size == max(map(len, blocks)):
        return blocks
    places = list(range(len(rows)))
    counter = sheet.label("counter")
    numbers = [number_in(cell_at(row.cells, counter.place)) or 0 for row in rows] if counter else []
    # Where the rows fill their subgroups, a gap was made up by measuring another part.
    short = len(rows) % size > 0
    if short and len(sheet.rows) % size == 0:
        counted = {row.number for row in rows}
        places = [place for place, row in enumerate(sheet.rows) if row.number in counted]
    elif (
        short
        and numbers
        and numbers[0] == 1
        and all(0 < b - a <= size for a, b in itertools.pairwise(numbers))
    ):
        places = [int(number) - 1 for number in numbers]
        if lost := sorted(set(range(places[-1])) - set(places)):
            names = listed([str(place + 1) for place in lost])
            sheet.account.warnings.append(f"There is no row numbered {names}. Its subgroup is left short.")
    elif len(blocks) < len(rows) and any(len(block) % size for block in blocks[:-1]):
        gaps = [row for row in rows[1:] if row.gap]
        places = list(itertools.accumulate((1 + row.gap for row in rows[1:]), initial=0))
        if len(rows) % size == 0 and (places[-1] + 1) % size:
            return []
        if (places[-1] + 1) % size or len(rows) % size == 0:
            raise InputError(
                f"{sheet.account.source}, row {gaps[0].number - 1} is empty, inside a subgroup. "
                "If a reading is missing there, write n/a. If not, remove the row."
            )
        sheet.account.warnings.append(
            f"Empty rows are taken as missing readings: {listed([str(row.number - 1) for row in gaps])}."
        )
    if None not in values and places == list(range(len(rows))):
        return []
    slots: list[float | None] = [None] * (places[-1] + 1)
    for place, value in zip(places, values, strict=True):
        slots[place] = value
    return _cut(slots, size)
