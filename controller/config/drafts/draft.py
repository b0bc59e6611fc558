"""A file as the text fields of a form, and back. What the form does not change stays as it was typed."""

import re
import tomllib
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomlkit

from leadzero.controller.config.editing import edited
from leadzero.controller.config.errors import FieldError
from leadzero.controller.config.files import Model, parse_toml, validate
from leadzero.controller.config.quantities import as_text, parse_count, parse_flag, parse_length
from leadzero.controller.config.rig.indicator import IndicatorSection
from leadzero.controller.errors import InputError

Values = Mapping[str, str]
"""By dotted key. An empty field is left out, and a ticked box is "yes"."""
Parser = Callable[[str], Any]

MISSING = "this is missing. Please give it."
_LOGIN = re.compile(r"(?<=://).*@", re.DOTALL)
# `edited` leaves such a line where it takes out a key that has a comment.
_EMPTIED = re.compile(r"# \w+ =\s+#.*")


def length(typed: str) -> float:
    return round(parse_length(typed), 7)


def inline_table(typed: str) -> Any:
    try:
        (keys,) = tomllib.loads(f"_ = {{ {' '.join(typed.splitlines()).strip('{} ')} }}").values()
    except (ValueError, RecursionError):
        raise InputError('write keys and values, as in address = 100, type = "int32".') from None
    table = tomlkit.inline_table()
    table.update(keys)
    return table


INDICATOR_KEYS: dict[str, Parser] = {
    "indicator.protocol": str,
    "indicator.port": str,
    "indicator.unit": str,
    "indicator.channel": parse_count,
    "indicator.serial": str,
    "indicator.counts_per_mm": parse_count,
    "indicator.dialect": str,
}


def indicator_keys_for(values: Values) -> set[str]:
    protocol = values.get("indicator.protocol", "").lower()
    if protocol in ("", "dial"):
        return {"indicator.protocol", *["indicator.unit"] * bool(protocol)}
    unwanted = {"indicator.unit" if protocol == "modbus" else "indicator.counts_per_mm"}
    return INDICATOR_KEYS.keys() - unwanted - ({"indicator.dialect"} if protocol != "dialect" else set())


def lookup(tables: Any, dotted: str) -> Any:
    """None where the file lacks the key. A number counts a list's items from 1."""
    for part in dotted.split("."):
        if isinstance(tables, list) and part.isdigit():
            tables = dict(zip(map(str, range(1, len(tables) + 1)), tables, strict=True))
        tables = tables.get(part) if isinstance(tables, dict) else None
    return tables


def as_field(value: Any) -> str:
    """A table becomes the inside of an inline one."""
    if isinstance(value, dict):
        return ", ".join(f"{key} = {tomlkit.item(each).as_string()}" for key, each in value.items())
    return as_text(value).strip()


def without_login(text: str) -> str:
    return _LOGIN.sub("", text)


class Draft:
    """`text` is what the form begins with, and `saved` what is now at `path`, if anything."""

    keys: Mapping[str, Parser]

    def __init__(self, text: str, path: Path, saved: str | None, root: Path) -> None:
        self.text, self.path, self._root = text, path, root
        self.is_new = text != saved
        self.saved: dict[str, Any] = {}
        with suppress(InputError):
            self.saved = parse_toml(saved or "", path.name)
        self._in_file = self._values_in(text)
        self.start = {key: without_login(value) for key, value in self._in_file.items()}

    def wanted(self, values: Values) -> set[str]:
        """The keys that mean something, given the others."""
        raise NotImplementedError

    def offered(self, values: Values) -> set[str]:
        """A key that the file should not have is offered too, so that it can be taken out."""
        return self.wanted(values) | (self._in_file.keys() - self.wanted(self._in_file))

    def indicator(self, values: Values) -> IndicatorSection | None:
        """Enough to read it, whatever is wrong with the rest of the form."""
        changes = self._changes(values, INDICATOR_KEYS, self._in_file)
        table = parse_toml(self.text, self.path.name).get("indicator", {})
        table = dict(table if isinstance(table, dict) else {})
        table |= {key.partition(".")[2]: value for key, value in changes.items()}
        table = {
            k: v for k, v in table.items() if v is not None and k not in ("travel", "preload", "pressed")
        }
        return self._checked({"indicator": table}, IndicatorSection, "indicator") if table else None

    def _values_in(self, text: str) -> dict[str, str]:
        tables, values = parse_toml(text, self.path.name), {}
        for key, parser in self.keys.items():
            values[key] = as_field(lookup(tables, key))
            if parser is parse_flag:
                with suppress(InputError):
                    values[key] = "yes" * parse_flag(values[key])
        if values["indicator.dialect"] and not values["indicator.protocol"]:
            values["indicator.protocol"] = "dialect"
        return {key: value for key, value in values.items() if value}

    def _changes(self, values: Values, keys: Collection[str], before: Values) -> dict[str, Any]:
        """Raises FieldError."""
        offered, changes, problems = self.offered(values), {}, {}
        for key in keys:
            typed = values.get(key, "") if key in offered else ""
            if key in offered and not typed and self._is_needed(key, values):
                problems[key] = MISSING
            elif typed != before.get(key, ""):
                try:
                    changes[key] = self.keys[key](typed) if typed or self.keys[key] is parse_flag else None
                except InputError as error:
                    problems[key] = str(error)
        if problems:
            raise FieldError(problems)
        return changes

    def _is_needed(self, key: str, values: Values) -> bool:
        needed = ("indicator.port", "indicator.counts_per_mm", "indicator.dialect")
        return key in needed and key in self.wanted(values)

    def _edited(self, text: str, changes: Mapping[str, Any], hints: Collection[str]) -> str:
        """`hints` are comment lines that show a key. A new key takes the place of its hint."""
        if not changes:
            return text
        tables, table, lines = parse_toml(text, self.path.name), "", text.split("\n")
        for number, line in enumerate(lines):
            if heading := re.match(r"(?:# )?\[+([\w.]+)\]", line):
                table = heading[1]
            hint = re.fullmatch(r"# (\w+) =[^#]*?(\s+#.*?)?(\r?)", line)
            if hint and (line.rstrip() in hints or _EMPTIED.fullmatch(line)):
                key, inner = f"{table}.{hint[1]}", lookup(tables, table)
                if changes.get(key) is not None and isinstance(inner, dict) and hint[1] not in inner:
                    inner[hint[1]] = ""
                    lines[number] = f'{hint[1]} = ""{hint[2] or ""}{hint[3]}'
        return edited("\n".join(lines), changes, self.path.name)

    def _checked(self, tables: dict[str, Any], model: type[Model], table: str = "") -> Model:
        """The whole file, or one table of it. What belongs to no field is given under the key ""."""
        self._require_inside(tables, "indicator.dialect")
        try:
            return validate(tables[table] if table else tables, model, "", {"folder": self.path.parent})
        except FieldError as error:
            placed, others = {}, []
            for inner, reason in error.problems.items():
                key = ".".join(filter(None, (table, inner)))
                if any(f"{key}.".startswith(f"{own}.") for own in self.keys):
                    placed[key] = without_login(reason)
                else:
                    others.append(without_login(f"{key}: {reason}" if "." in key else reason))
            raise FieldError(placed | ({"": "\n".join(others)} if others else {})) from None

    def _require_inside(self, tables: dict[str, Any], key: str) -> None:
        """A page must not be a way to read any file of the PC."""
        name = lookup(tables, key)
        if isinstance(name, str) and name != lookup(self.saved, key):
            with suppress(OSError, ValueError):
                if (self.path.parent / name).resolve().is_relative_to(self._root):
                    return
            raise FieldError({key: f"give a file in the console's own folder, {self._root}."})
