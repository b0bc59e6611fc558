"""What every result shares, and the way between a result and its JSON."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass, replace
from functools import cache
from typing import Any, TypeVar

from pydantic import TypeAdapter

from leadzero.controller.solvers.axis_letters import AxisLetters
from leadzero.controller.solvers.messages import Message

ResultT = TypeVar("ResultT")
# For a field whose JSON key is left out while it is None.
OPTIONAL = {"optional": True}


@dataclass(frozen=True, kw_only=True)
class Recorded:
    """`id` is the record's. `stylus` says where an automatic run left it.

    `axes` are the machine's own letters, where they are not C and Z.
    """

    id: int | None = field(default=None, metadata=OPTIONAL)
    simulated: bool = False
    warnings: tuple[str, ...] = ()
    stylus: str | None = field(default=None, metadata=OPTIONAL)
    axes: AxisLetters | None = field(default=None, metadata=OPTIONAL)


def to_json(value: Any) -> Any:
    if is_dataclass(value):
        pairs = ((each, getattr(value, each.name)) for each in fields(value))
        return {each.name: to_json(item) for each, item in pairs if item is not None or not each.metadata}
    if isinstance(value, Mapping):
        return {key: to_json(item) for key, item in value.items()}
    return [to_json(item) for item in value] if isinstance(value, tuple | list) else value


def from_json(kind: type[ResultT], stored: Mapping[str, Any]) -> ResultT:
    """Keys that an older record lacks get their defaults."""
    result: ResultT = _with_messages(_adapter(kind).validate_python(stored), stored)  # type: ignore[arg-type]
    return result


@cache
def _adapter(kind: type[Any]) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def _with_messages(value: Any, stored: Any) -> Any:
    """Validation turns a Message into plain text, which could not be shown in inches."""
    if isinstance(stored, Message):
        return stored
    if isinstance(stored, Mapping) and is_dataclass(value) and not isinstance(value, type):
        kept = (each.name for each in fields(value) if each.name in stored)
        return replace(value, **{name: _with_messages(getattr(value, name), stored[name]) for name in kept})
    return tuple(stored) if isinstance(stored, list) and stored and isinstance(stored[0], str) else value
