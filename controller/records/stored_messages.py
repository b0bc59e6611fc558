"""A sentence with its quantities as JSON, so that a stored one can be shown in inches."""

from typing import Any

from leadzero.controller.solvers.messages import Message


def taken_apart(value: Any) -> Any:
    if not isinstance(value, Message):
        return value
    return [value.template, {name: taken_apart(item) for name, item in value.values.items()}]


def put_together(parts: Any) -> Any:
    if not isinstance(parts, list):
        return parts
    return Message(parts[0], **{name: put_together(item) for name, item in parts[1].items()})
