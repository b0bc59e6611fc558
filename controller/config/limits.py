"""A pair of limits as a drawing gives them: two sizes, a size with its allowances, or allowances alone."""

import re
from typing import Any, NamedTuple

from leadzero.controller.config.quantities import (
    LENGTH_UNIT,
    MM_PER_INCH,
    has_inches,
    parse_items,
    parse_length,
    shown,
    tidy,
)
from leadzero.controller.errors import InputError

Limits = tuple[float, float]

_LONGEST_TEXT = 120
_SIZE = rf"(?:(?:\d+ )?\d+/\d+ ?(?:in|\")|(?:\d+(?:[.,]\d+)?|[.,]\d+)(?:e-?\d+)? ?(?:{LENGTH_UNIT})?)"
_ALLOWANCE = rf"(?:[+-] ?{_SIZE}|(?<![\d.,])0(?:[.,]0+)?(?![\d.,]) ?(?:{LENGTH_UNIT})?)"
_APART = r"(?:\.{2,3}|to|/|;|,(?= )|~)"
_EITHER_WAY = re.compile(rf"({_SIZE})? ?\(? ?(?:±|\+ ?/? ?-) ?({_SIZE}) ?\)?")
_ALLOWANCES = re.compile(rf"(?:({_SIZE}) ?)??\(? ?({_ALLOWANCE}) ?{_APART}? ?({_ALLOWANCE}) ?\)?")
_ONE_WAY = re.compile(rf"({_SIZE}) ?([+-] ?{_SIZE})")
_SIZES = re.compile(rf"({_SIZE})(?: ?(?:{_APART}|-) ?| )({_SIZE})")
# In 3.12-0.03 the second figure is an allowance, and in 3.10-3.14 it is a size.
_MOST_ALLOWANCE = 0.25
# No tolerance is wider. 67.00/99 is a short way to write 67.00/66.99, and must not pass every part.
_WIDEST_MM = 2.0


class Allowances(NamedTuple):
    """Limits that count from a nominal size, which was not typed with them."""

    low: float
    high: float


def parse_limits(typed: str) -> Limits:
    """The lower limit first. Gives Allowances where no size was typed."""
    if listed := _two_sizes(typed):
        return listed
    text = tidy(typed).lstrip("ø⌀ ") if len(typed) <= _LONGEST_TEXT else ""
    # A drawing writes the unit once.
    bare_mm = MM_PER_INCH if has_inches(text) else 1.0

    def lengths(*parts: str) -> list[float]:
        return [parse_length(re.sub(r"^([+-]) ", r"\1", part), bare_mm) for part in parts]

    def about(size: str | None, *allowances: str) -> Limits:
        if unit := re.search(f"(?:{LENGTH_UNIT})$", allowances[-1]):
            allowances = tuple(each + unit[0] * (not re.search(LENGTH_UNIT, each)) for each in allowances)
        low, high = sorted(lengths(*allowances))
        return limits_about(Allowances(low, high), *lengths(size)) if size else Allowances(low, high)

    if found := _EITHER_WAY.fullmatch(text):
        return about(found[1], f"-{found[2]}", found[2])
    if found := _ALLOWANCES.fullmatch(text):
        return about(*found.groups())
    if found := _ONE_WAY.fullmatch(text):
        size, allowance = lengths(*found.groups())
        if abs(allowance) < _MOST_ALLOWANCE * size:
            return about(found[1], "0", found[2])
    if found := _SIZES.fullmatch(text):
        first, second = lengths(*found.groups())
        if min(first, second) > max(first, second) / 2 and abs(second - first) <= _WIDEST_MM:
            return min(first, second), max(first, second)
        raise InputError(
            f"The limits {shown(typed)} are too far apart. Write both sizes in full, or like 3.12±0.02. "
            "Allowances need their signs."
        )
    raise InputError(
        f"{shown(typed)} is not a pair of limits. Write two sizes like 3.10-3.14, or 3.12±0.02, or allowances "
        "with their signs, like -0.02 -0.06."
    )


def _two_sizes(typed: str) -> Limits | None:
    """As in any list of lengths, each has its own unit."""
    items = parse_items(typed)
    if not isinstance(items, list) or len(items) != 2 or any(tidy(item)[:1] in "+-" for item in items):
        return None
    try:
        low, high = sorted(map(parse_length, items))
    except InputError:
        return None
    return (low, high) if low > _MOST_ALLOWANCE * high else None


def limits_about(limits: Limits, nominal: float) -> Limits:
    """Sizes stay as they are. The rounding keeps a part that is exactly on a limit within it."""
    if isinstance(limits, Allowances):
        return round(nominal + limits.low, 9), round(nominal + limits.high, 9)
    return limits


def limits_or_allowances(value: Any, checked: Any) -> Any:
    """For a form's field. `checked` is pydantic's own check of a pair, which makes a plain tuple of it."""
    return parse_limits(value) if isinstance(value, str) else checked(value)


def sizes_only(value: Any) -> Any:
    """For a file, whose limits must not move when the gear's data is edited."""
    if isinstance(value, str) and isinstance(value := parse_limits(value), Allowances):
        raise InputError('give the size with its allowances, like "3.14 -0.02 -0.06".')
    return value
