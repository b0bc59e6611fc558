"""A part file as the fields of a form, and the form's changes back in the file."""

import re
from collections.abc import Mapping
from typing import Any

from leadzero.controller.config.editing import edited
from leadzero.controller.config.errors import FieldError
from leadzero.controller.config.files import parse_toml, validate
from leadzero.controller.config.limits import Allowances, limits_about, parse_limits
from leadzero.controller.config.part import Part
from leadzero.controller.config.quantities import as_text, parse_flag, parse_number
from leadzero.controller.errors import InputError
from leadzero.controller.solvers.gears.balls import m_over_balls
from leadzero.controller.solvers.gears.gear import size_of

NEW_FILE = (
    '# Bare numbers are mm and degrees. "1.119in" and "17°45\'" work too.\nformat = 1\nname = ""\n\n[gear]\n'
)

_TABLES = "gear", "gauge", "tolerances"
_TEXTS = "name", "drawing"
_FLAGS = "gear.internal", "gauge.rollers"
_LIMITS = "gauge.limits", "gauge.thickness_limits"
_CLASS, _ALSO_CLASS = "tolerances.iso_class", "tolerances.class"


def fields_of(text: str, source: str) -> dict[str, str]:
    """By dotted key. The values are not checked, so that a form can mend a file that has a wrong one."""
    data = parse_toml(text, source)
    values = {key: data.get(key) for key in _TEXTS}
    for table in _TABLES:
        if isinstance(data.get(table), Mapping):
            values |= {f"{table}.{key}": value for key, value in data[table].items()}
    values.setdefault(_CLASS, values.pop(_ALSO_CLASS, None))
    for key in _FLAGS:
        values[key] = parse_flag(values.get(key, ""))
    for key in _LIMITS:
        if isinstance(pair := values.get(key), list) and list(map(type, pair)) == [float, float]:
            values[key] = " to ".join(map(as_text, pair))
    return {key: typed for key, value in values.items() if (typed := as_text(value))}


def with_fields(text: str, changed: Mapping[str, str], source: str) -> tuple[str, Part]:
    """The file with these fields changed, and the part that it then holds. An empty field takes its key out.

    Raises FieldError.
    """
    changes = {key: _value(key, typed) for key, typed in changed.items()}
    if _CLASS in changes:
        changes[_ALSO_CLASS] = None
    if allowances := {key: each for key, each in changes.items() if isinstance(each, Allowances)}:
        _, unlimited = _applied(text, changes | dict.fromkeys(_LIMITS), source)
        for key, each in allowances.items():
            # From the nominal as a page shows it, so that the limits are round figures too.
            changes[key] = limits_about(each, round(_nominal(unlimited, key), 4))
    changes |= {key: [round(mm, 7) for mm in changes[key]] for key in _LIMITS if changes.get(key)}
    return _applied(text, changes, source)


def notes_of(text: str) -> dict[str, str]:
    """The remarks beside the gear's keys, in which a solver says where each figure came from."""
    table = text.partition("\n[gear]")[2].partition("\n[")[0]
    return {f"gear.{key}": note for key, note in re.findall(r"(?m)^(\w+) = [^#\n]*# (.*)", table)}


def source_of(text: str) -> str:
    """The remark beside [gear], in which a solver says how sure it is of the whole gear."""
    found = re.search(r"(?m)^\[gear\] +# (.*)", text)
    return found[1] if found else ""


def nominal_m(part: Part) -> float:
    if part.gauge is None:
        raise FieldError({"gauge.ball": "give the ball first."})
    return m_over_balls(part.gear.gear(), part.gauge.ball, part.gauge.rollers)


def _nominal(part: Part, key: str) -> float:
    return nominal_m(part) if key == "gauge.limits" else size_of(part.gear.gear())


def _value(key: str, typed: str) -> Any:
    """A plain number is stored as one. 1.119in stays as it was typed, since the drawing says it so."""
    if not typed or key in _TEXTS:
        if not typed.isprintable():
            raise FieldError({key: "give printable text, on one line."})
        return typed or None
    try:
        if key in _LIMITS:
            return parse_limits(typed)
    except InputError as error:
        raise FieldError({key: str(error)}) from None
    if key in _FLAGS:
        return True
    try:
        # Some people mean a thousand by 1,000. Its own key says whether that matters.
        number = parse_number(typed) if not re.fullmatch(r"\d+[.,]000", typed) else typed
    except InputError:
        return typed
    return int(number) if isinstance(number, float) and number.is_integer() else number


def _applied(text: str, changes: Mapping[str, Any], source: str) -> tuple[str, Part]:
    text = edited(text, changes, source)
    data = parse_toml(text, source)
    if empty := [table for table in _TABLES[1:] if data.get(table) in ({}, {"rollers": False})]:
        text = edited(text, dict.fromkeys(empty), source)
    data = {"gear": {}} | parse_toml(text, source)
    return text, validate({"name": source.rpartition(".")[0]} | data, Part, "")
