"""TOML files and forms, checked against pydantic models, with messages that a user can act on."""

import difflib
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError

from leadzero.controller.config.errors import FieldError
from leadzero.controller.config.quantities import (
    parse_angle,
    parse_count,
    parse_flag,
    parse_length,
    parse_number,
    parse_stretches,
    shown,
)
from leadzero.controller.config.text import decode, read_bytes
from leadzero.controller.errors import InputError

if TYPE_CHECKING:
    from pydantic_core import ErrorDetails

FORMAT = 1
MOST_MB = 1
_MOST_REPAIRS = 200
_SECRET = re.compile(r"(password\w*\s*=?|://(?=.*@)).*", re.IGNORECASE)

Length = Annotated[float, BeforeValidator(lambda value: parse_length(value))]
Angle = Annotated[float, BeforeValidator(lambda value: parse_angle(value))]
Number = Annotated[float, BeforeValidator(parse_number)]
Count = Annotated[int, BeforeValidator(parse_count)]
Flag = Annotated[bool, BeforeValidator(parse_flag)]
Stretches = Annotated[tuple[tuple[float, float], ...], BeforeValidator(parse_stretches)]

Model = TypeVar("Model", bound=BaseModel)


class Section(BaseModel):
    """A table of a file, or a form."""

    # Building a model on first use keeps the commands that do not need it quick to start.
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


def load_toml(path: str | Path, model: type[Model]) -> Model:
    """Validators find the file's folder in their context, for paths that are relative to it."""
    return validate(read_toml(path), model, str(path), {"folder": Path(path).parent})


def read_toml(path: str | Path) -> dict[str, Any]:
    return parse_toml(decode(read_bytes(path, MOST_MB), str(path)), str(path))


def parse_toml(text: str, source: str) -> dict[str, Any]:
    """The file's tables, less its `format` key. Values such as 3,5 and 1.119in need no quotes."""
    data = tomllib.loads(repaired_toml(text, source))
    version = data.pop("format", FORMAT)
    version = int(version) if isinstance(version, str) and re.fullmatch(r"[0-9]{1,4}", version) else version
    if type(version) is not int or version < 1:
        raise InputError(f"{source}: format: write format = {FORMAT}, or leave the line out.")
    if version > FORMAT:
        raise InputError(
            f"{source} is in format {version}, and this leadzero reads up to {FORMAT}. Update leadzero."
        )
    return data


def repaired_toml(text: str, source: str) -> str:
    """The text as strict TOML, with quotes round the values that lack them."""
    lines = text.split("\n")
    for _ in range(_MOST_REPAIRS):
        try:
            tomllib.loads("\n".join(lines))
            return "\n".join(lines)
        except tomllib.TOMLDecodeError as error:
            place = re.search(r"at line (\d+)", str(error))
            number = int(place[1]) if place else len(text.rstrip().split("\n"))
            line = lines[number - 1]
            lines[number - 1] = _repaired(line)
            if lines[number - 1] == line:
                typed = _SECRET.sub(r"\1 ...", text.split("\n")[number - 1].strip())
                cause = str(error).split(" (at ")[0]
                raise InputError(
                    f"{source}, line {number}: {shown(typed)} is not TOML ({cause}). {_remedy(line, cause)}"
                ) from None
        except (RecursionError, ValueError):
            raise InputError(f"{source} holds a value that is too long or too deeply nested.") from None
    raise InputError(f"{source} has too many values that are not TOML. Put them in quotes.")


def _is_quantity(text: str) -> bool:
    for parse in (parse_length, parse_angle):
        try:
            parse(text)
        except InputError:
            continue
        return True
    return False


def _quoted(text: str) -> str:
    return '"' + text.strip().replace('"', '\\"') + '"'


def _repaired(line: str) -> str:
    """A line that TOML refused, as it was plainly meant; else the line unchanged."""
    plain = re.sub(r"^\s+", "", line.replace("\xa0", " "))
    setting = re.fullmatch(r"([\w.-]+\s*=\s*)([^#]*?)\s*(#.*)?", plain) if len(line) < 500 else None
    if plain != line.lstrip(" \t"):
        return plain
    if not setting:
        return line
    value = _repaired_value(setting[2])
    # A comment may hold a character that TOML forbids, so it goes if nothing else is wrong.
    return setting[1] + value + (plain[setting.end(2) :] if value != setting[2] else "")


def _repaired_value(value: str) -> str:
    if value.lower() in ("true", "false"):
        return value.lower()
    if re.fullmatch(r"[“„][^“”\\]*[”“]", value):
        return _quoted(value[1:-1])
    if _is_quantity(value):
        return _quoted(value)
    if value.startswith("[") and value.endswith("]"):
        items = re.split(r";|,\s", value[1:-1])
        if len(items) > 1 and all(map(_is_quantity, items)):
            return f"[{', '.join(map(_quoted, items))}]"
    return value


def _remedy(line: str, cause: str) -> str:
    if "overwrite" in cause or "twice" in cause:
        return "It is given twice: keep one."
    if "\\" in line:
        return "Put text that has backslashes in single quotes, like 'C:\\gears'."
    return 'Write a [table] or key = value on each line, with text in "straight quotes".'


def validate(
    data: Mapping[str, Any], model: type[Model], source: str, context: Mapping[str, Any] | None = None
) -> Model:
    """Raises FieldError, an InputError that names the source and each bad key."""
    try:
        return model.model_validate(data, context=context)
    except ValidationError as error:
        problems: dict[str, str] = {}
        # A misspelt key explains a missing one, so it comes first.
        for detail in sorted(error.errors(), key=lambda d: d["type"] != "extra_forbidden")[:10]:
            for key, reason in _explained(detail, model):
                problems.setdefault(key, reason)
        raise FieldError(problems, source) from None


def _explained(detail: "ErrorDetails", model: type[BaseModel]) -> Iterator[tuple[str, str]]:
    # Pydantic puts the members of a union in the path too; they mean nothing to a user.
    path = [
        str(part + 1) if isinstance(part, int) else shown(part)[1:-1]
        for part in detail["loc"]
        if "[" not in str(part) or detail["type"] == "extra_forbidden"
    ]
    cause = detail.get("ctx", {}).get("error")
    if isinstance(cause, FieldError):
        for key, reason in cause.problems.items():
            yield ".".join(filter(None, [*path, key])), reason
    elif cause is not None:
        yield ".".join(filter(None, [*path, getattr(cause, "field", "")])), str(cause)
    else:
        yield ".".join(path), _reason(detail, model)


def _reason(detail: "ErrorDetails", model: type[BaseModel]) -> str:
    kind, value = detail["type"], detail["input"]
    if _SECRET.search(f"{detail['loc']} {shown(value)}"):
        value = "..."
    if kind == "missing":
        short = detail["loc"] and isinstance(detail["loc"][-1], int)
        return "the list is too short. Add this value." if short else "this is missing. Please give it."
    if kind == "extra_forbidden":
        return _unknown_key(detail["loc"], model)
    if kind in ("model_type", "dict_type"):
        return f"this must be a table of keys, not {shown(value)}."
    if kind in ("tuple_type", "list_type"):
        return f"this must be a list in brackets, like [1.5, 2.5], not {shown(value)}."
    if kind == "too_long" and isinstance(value, list | tuple):
        most = detail["ctx"]["max_length"]
        return f"this takes {most} values, not {len(value)}. In a list, write decimals with a point."
    if kind == "string_type":
        return f"this must be text. Put {shown(value)} in double quotes."
    return f"{re.sub(r'^(Input|String|Value) should', 'this must', detail['msg'])}, not {shown(value)}."


def _models(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models(argument)


def _unknown_key(path: tuple[int | str, ...], model: type[BaseModel]) -> str:
    owners = [model]
    for part in path[:-1]:
        fields = [owner.model_fields[str(part)] for owner in owners if part in owner.model_fields]
        owners = [found for field in fields for found in _models(field.annotation)] or owners
    known = {field.alias or name: field for owner in owners for name, field in owner.model_fields.items()}
    key = str(path[-1])
    for table, field in known.items():
        if any(key in inner.model_fields for inner in _models(field.annotation)):
            return f"this key belongs under [{table}]. Move it there."
    if len(path) > 1 and key in (*model.model_fields, "format"):
        return "this key belongs at the top of the file, above the first [table]. Move it there."
    if near := difflib.get_close_matches(key.lower(), known, n=1):
        return f"there is no such key. Did you mean {near[0]}?"
    return f"there is no such key. The keys here are: {', '.join(known)}."
