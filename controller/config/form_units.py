"""In a field that is marked "in", a bare number is inches. Everything behind the form takes it for mm."""

import re
from typing import Any, get_args, get_origin

from pydantic.fields import FieldInfo

from leadzero.controller.config.files import Angle, Length, Stretches
from leadzero.controller.config.quantities import (
    LENGTH_UNIT,
    LENGTH_UNITS,
    MM_PER_INCH,
    has_inches,
    parse_length,
    tidy,
)
from leadzero.controller.errors import InputError

FieldUnit = str
"""One `length`, a list of `lengths`, and `limits` follow the units switch. Any other is a fixed mark."""

_SEVERAL = "lengths", "limits"

_NUMBER = (
    r"(?:\d+[ -])?[1-9]\d?/(?:2|4|8|16|32|64)(?![\d.,])|(?:\d+(?:[.,]\d+)?|(?<!\.)[.,]\d+)(?:e[+-]?\d+)?"
)
# In 3.10-3.14mm the unit is that of both ends, and the 5 of 5=42.276 is a count.
_KEPT = rf"\d+ ?=|(?:{_NUMBER}) ?(?:\.\.+|-|to) ?[+-]?(?:{_NUMBER}) ?(?:mm|cm)"
# So is the unit after two allowances.
_ALLOWANCES = rf"(?:(?<=[+-])|(?<=[+-] ))(?:{_NUMBER})(?:[ /.,;~]|to)*[+-] ?(?:{_NUMBER}) ?(?:{LENGTH_UNIT})"
_IN_A_LIST = {
    unit: re.compile(rf"(?P<kept>{kept})|(?P<number>{_NUMBER})(?: ?(?P<unit>{LENGTH_UNIT}))?")
    for unit, kept in {"lengths": _KEPT, "limits": f"{_KEPT}|{_ALLOWANCES}"}.items()
}
_WITH_A_UNIT = re.compile(rf"\d ?(?P<unit>{LENGTH_UNIT})")
_RANGE = re.compile(r"\.\.|to|[-+±/~]")


def unit_of(key: str, field: FieldInfo) -> FieldUnit:
    """From the field's type. A module is mm in every shop: its inch counterpart is the diametral pitch."""
    # A hobber's constant is in the unit of the module, too.
    if key.endswith("module") or key == "differential":
        return "mm"
    if key.endswith("dp"):
        return "1/in"
    if key.endswith("shift") or key in ("addendum", "clearance"):
        return "× m"
    parts = _parts_of(field.annotation) + field.metadata
    several = any(get_origin(part) is tuple for part in parts)
    if any(part is get_args(kind)[1] for part in parts for kind in (Length, Stretches)):
        return "limits" if key.endswith("limits") else "lengths" if several else "length"
    return "°" if any(part is get_args(Angle)[1] for part in parts) else ""


def _parts_of(annotation: Any) -> list[Any]:
    return [annotation, *(part for inner in get_args(annotation) for part in _parts_of(inner))]


def unit_mark(unit: FieldUnit, inch: bool) -> str:
    return ("in" if inch else "mm") if unit in ("length", *_SEVERAL) else unit


def from_inches(text: str, unit: FieldUnit) -> str:
    """What was typed in inch mode, with `in` after each bare number."""
    if unit == "length":
        return f"{text}in" if _is_bare(text) else text
    if unit not in _SEVERAL or _shares_mm(text, unit):
        return text
    return _IN_A_LIST[unit].sub(
        lambda each: each[0] + "in" * (not each["kept"] and not each["unit"]), _tidy(text)
    )


def to_inches(text: str, unit: FieldUnit) -> str:
    """What a field shows in inch mode, for a value whose bare numbers are mm."""

    def converted(each: re.Match[str]) -> str:
        if each["kept"] or (each["unit"] and LENGTH_UNITS[each["unit"]] != MM_PER_INCH):
            return each[0]
        return each["number"] if each["unit"] else _inches(each["number"])

    if unit == "length":
        bare = re.sub(r'\s*(in|")$', "", text)
        return _inches(text) if _is_bare(text) else bare if _is_bare(bare) else text
    if unit not in _SEVERAL or _shares_mm(text, unit):
        return text
    # In 0.122-0.124in, the bare number is inches already.
    shares_inches = unit == "limits" and has_inches(text) and _RANGE.search(text) and ";" not in text
    return _IN_A_LIST[unit].sub(converted, from_inches(text, unit) if shares_inches else _tidy(text))


def _shares_mm(text: str, unit: FieldUnit) -> bool:
    """A drawing writes the unit once, so in 3.12mm±0.02 no number is inches."""
    units = {LENGTH_UNITS[each["unit"]] for each in _WITH_A_UNIT.finditer(tidy(text))}
    return unit == "limits" and 1.0 in units and not has_inches(text) and ";" not in text


def _tidy(text: str) -> str:
    return "\n".join(map(tidy, text.splitlines()))


def _is_bare(text: str) -> bool:
    try:
        parse_length(f"{text}in")
    except InputError:
        return False
    return True


def _inches(bare_mm: str) -> str:
    try:
        return f"{parse_length(bare_mm) / MM_PER_INCH:z.6f}".rstrip("0").rstrip(".")
    except InputError:
        # It must stay as wrong as it was, and not become a fraction of an inch.
        return f"{bare_mm}mm"
