"""Changes some keys of a TOML file, and keeps its comments, its order and every other key."""

import re
from collections.abc import Mapping
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import Table

from leadzero.controller.config.files import repaired_toml
from leadzero.controller.errors import InputError

# tomlkit drops a key's comment with the key. So the key gets this value, and its line is then made a comment.
_GONE = "leadzero: taken out 5f1c9e"
_GONE_LINE = re.compile(rf'(?m)^([ \t]*)(.+?=) *"{_GONE}"(.*)\n')


def edited(text: str, changes: Mapping[str, Any], source: str) -> str:
    """Keys are dotted, such as `gauge.ball`. None takes a key or a table out, and its comments stay."""
    crlf, text = "\r\n" in text, repaired_toml(text.replace("\r\n", "\n"), source)
    gone = [dotted for dotted, value in changes.items() if value is None]
    try:
        document: Any = tomlkit.parse(f"{text.rstrip()}\n".lstrip("\n"))
        for dotted, value in changes.items():
            _change(document, dotted.split("."), value)
        text = _GONE_LINE.sub(_only_its_comment, tomlkit.dumps(document))
    except (TOMLKitError, TypeError, AttributeError, UnicodeError):
        raise InputError(f"{source} is laid out in a way that only a text editor can change.") from None
    for dotted in gone:
        text = re.sub(rf"(?m)^[ \t]*\[ *{re.escape(dotted)}(\.[\w.]+)? *\]", r"# \g<0>", text)
    return text.replace("\n", "\r\n") if crlf else text


def _change(table: Any, path: list[str], value: Any) -> None:
    key, *rest = path
    if rest:
        if key not in table and value is not None:
            table[key] = tomlkit.table() if _has_lines(table) else tomlkit.inline_table()
        if key in table:
            _change(table[key], rest, value)
    elif value is not None:
        if key not in table or table[key] != value:
            table[key] = value
    elif key in table and not _has_lines(table):
        del table[key]
    elif key in table and isinstance(table[key], Mapping) and _has_lines(table[key]):
        for inner in list(table[key]):
            _change(table[key], [inner], None)
    elif key in table:
        table[key] = _GONE


def _has_lines(table: Any) -> bool:
    return isinstance(table, Table) or not isinstance(table, tomlkit.items.Item)


def _only_its_comment(line: re.Match[str]) -> str:
    return f"{line[1]}# {line[2]}{line[3]}\n" if line[3].strip() else ""
