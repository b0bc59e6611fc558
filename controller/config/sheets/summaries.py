"""Recognises a row or a column that is worked out from the readings, whatever its label."""

import math
from collections.abc import Sequence
from functools import cached_property
from statistics import fmean, median

from leadzero.controller.config.sheets.cells import decimals_of

Values = Sequence[float | None]

# These equal one of the readings, or may, so a part can match them by chance.
_PICKED = ("maximum", "minimum", "median")
_FEWEST_ROWS = 4


def statistics_of(values: Sequence[float]) -> dict[str, float]:
    if len(values) < 2:
        return {}
    mean, count = fmean(values), len(values)
    squares = math.fsum((value - mean) ** 2 for value in values)
    return {
        "mean": mean,
        "maximum": max(values),
        "minimum": min(values),
        "range": max(values) - min(values),
        "standard deviation": math.sqrt(squares / (count - 1)),
        "population's standard deviation": math.sqrt(squares / count),
        "sum": math.fsum(values),
        "count": count,
        "median": median(values),
    }


def _equal(value: float, statistic: float, decimals: int) -> bool:
    """As far as the value is written out."""
    return abs(value - statistic) <= 0.5001 * 10.0 ** -max(decimals, decimals_of(value)) + 1e-9


class Block:
    """Rows of readings, as written in the sheet, that another row may sum up."""

    def __init__(self, rows: Sequence[Values], decimals: int) -> None:
        self._rows, self._decimals = rows, decimals

    @cached_property
    def _columns(self) -> list[dict[str, float]]:
        columns = zip(*self._rows, strict=True)
        return [statistics_of([value for value in column if value is not None]) for column in columns]

    @cached_property
    def _whole(self) -> dict[str, float]:
        return statistics_of([value for row in self._rows for value in row if value is not None])

    def statistic(self, row: Values) -> str:
        """The name of the statistic that every value of the row equals, or ''."""
        given = [(place, value) for place, value in enumerate(row) if value is not None]
        for name, whole in self._whole.items():
            if all(
                name in self._columns[place] and _equal(value, self._columns[place][name], self._decimals)
                for place, value in given
            ) or (len(given) == 1 and _equal(given[0][1], whole, self._decimals)):
                return name
        return ""

    def proves(self, row: Values) -> bool:
        """Whether the row is a statistic that no reading would equal by chance."""
        name = self.statistic(row)
        if not name or name in _PICKED or self._whole["count"] < _FEWEST_ROWS:
            return False
        given, scatter = [value for value in row if value is not None], self._whole["range"]
        if name != "mean":
            return all(abs(value - self._whole["mean"]) > 5 * scatter > 0 for value in given)
        # A mean has more decimals than the readings, or agrees in too many digits for chance.
        digits = max(self._decimals, *map(decimals_of, given))
        chance = (10.0**-digits / (self._whole["standard deviation"] or 1e-12)) ** len(given)
        return digits > self._decimals or chance < 1e-4


def column_statistic(column: Values, rows: Sequence[Values], decimals: int) -> str:
    """The statistic of each row's readings that the column holds, or ''."""
    pairs = [
        (value, statistics)
        for value, row in zip(column, rows, strict=True)
        if value is not None and (statistics := statistics_of([each for each in row if each is not None]))
    ]
    varied = sum(statistics["range"] > 0 for _, statistics in pairs)
    for name in pairs[0][1] if pairs else ():
        hits = sum(_equal(value, statistics[name], decimals) for value, statistics in pairs)
        # A slip in a column worked out by hand does not make it readings.
        if hits >= 0.9 * len(pairs) and varied >= (8 if name in _PICKED else 3):
            return name
    return ""
