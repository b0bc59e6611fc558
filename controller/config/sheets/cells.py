"""What a single cell holds, and whether two lists of numbers could be readings of the same size."""

import itertools
import re
from collections.abc import Sequence
from functools import lru_cache
from statistics import median
from typing import Literal

from leadzero.controller.config.grids import Cell
from leadzero.controller.config.quantities import parse_length, tidy
from leadzero.controller.errors import InputError

# A code has digits but is no number: a serial, a date, or X1.
Kind = Literal["blank", "number", "code", "word"]

_PLAIN = re.compile(r"-?[0-9]{1,11}(?:[.,][0-9]{1,20})?")
_NO_READING = {"", "n/a", "na", "#n/a", "#nv", "nan", "null", "none", "missing", "fehlt", "缺失", "无", "無"}


def number_in(cell: Cell, scale: float = 1.0) -> float | None:
    """In mm, where a bare number counts `scale` each."""
    if isinstance(cell, str) and _PLAIN.fullmatch(cell):
        return float(cell.replace(",", ".")) * scale + 0.0
    return None if cell == "" else _parsed(cell, scale)


@lru_cache(maxsize=4096)
def _parsed(cell: Cell, scale: float) -> float | None:
    try:
        return parse_length(cell.removeprefix("'") if isinstance(cell, str) else cell, scale)
    except InputError:
        return None


@lru_cache(maxsize=4096)
def kind_of(cell: Cell) -> Kind:
    if number_in(cell) is not None:
        return "number"
    text = tidy(str(cell)[:200])
    if text.strip("-—*/. ") in _NO_READING:
        return "blank"
    return "code" if re.search(r"\d", text) else "word"


def text_of(cell: Cell) -> str:
    # Undoes the apostrophe that keeps a spreadsheet from running text as a formula.
    return re.sub(r"^'(?=[=+@-])", "", cell) if isinstance(cell, str) else f"{cell:.15g}"


def decimals_of(value: float) -> int:
    return len(f"{value:.9f}".rstrip("0").partition(".")[2])


def alike(first: Sequence[float], second: Sequence[float]) -> bool:
    """Whether their middles lie within a few times their usual scatter."""
    if not first or not second:
        return False
    middles = median(first), median(second)
    scatters = [
        median(abs(value - middle) for value in values)
        for values, middle in zip((first, second), middles, strict=True)
    ]
    step = 10.0 ** -max(map(decimals_of, [*first[:50], *second[:50]]))
    # The scatter of a few values may be small by chance.
    times = 6 if min(len(first), len(second)) >= 10 else 25
    return abs(middles[0] - middles[1]) <= times * max(*scatters, step)


def counts_up(numbers: Sequence[float]) -> bool:
    """1, 2, 3, which may repeat a number or start again."""
    steps = list(itertools.pairwise(numbers))
    return (
        len(set(numbers)) > 1
        and numbers[0] == 1
        and all(after in (before, before + 1, 1) for before, after in steps)
    )
