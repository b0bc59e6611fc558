"""Range checks that say which value is at fault."""

from leadzero.controller.solvers.errors import GeometryError
from leadzero.controller.solvers.messages import Message

LONGEST_MM = 1e8


class BadValue(GeometryError):
    """A GeometryError that is mainly the fault of one input. `field` is its name in forms and files."""

    def __init__(self, reason: str, field: str = "") -> None:
        super().__init__(reason)
        self.field = field


def check_range(field: str, what: str, value: float, low: float, high: float, unit: str = "") -> None:
    """NaN is outside every range."""
    if not low <= value <= high:
        text = "{what} must be from {low:g} to {high:g}{unit}, not {value:g}."
        if unit == " mm":
            text = "{what} must be from {low:g (mm)} to {high:g mm}, not {value:g (mm)}."
        raise BadValue(Message(text, what=what, low=low, high=high, unit=unit, value=value), field)


def check_count(field: str, what: str, value: int, low: int, high: int) -> None:
    check_range(field, what, value, low, high)
    if value % 1:
        raise BadValue(f"{what} must be a whole number, not {value:g}.", field)


def check_length(field: str, what: str, value: float | None) -> None:
    if value is not None and not 1e-6 <= value <= LONGEST_MM:
        text = "{what} must be above zero and under {km:g} km, not {value:g mm}."
        raise BadValue(Message(text, what=what, km=LONGEST_MM / 1e6, value=value), field)
