"""What an inspector can ask of a running station, from a terminal or a page."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from leadzero.controller.errors import InputError
from leadzero.controller.records.gauge_masters import MasterKind
from leadzero.controller.solvers.messages import Message

LONGEST_TEXT = 200


@dataclass(frozen=True)
class TakeMaster:
    kind: MasterKind
    force: bool = False


@dataclass(frozen=True)
class EnterReading:
    reading_mm: float


@dataclass(frozen=True)
class SetLabel:
    name: Literal["serial", "batch", "operator"]
    text: str


@dataclass(frozen=True)
class SetTemperature:
    celsius: float


@dataclass(frozen=True)
class Void:
    reason: str
    result_id: int | None


SimpleAction = Literal["confirm", "redo", "freeze", "thaw", "acknowledge", "stop"]
Action = TakeMaster | EnterReading | SetLabel | SetTemperature | Void | SimpleAction


class StationActions:
    """Call on the station's event loop. Each method returns at once, and events report the outcome.

    A value that cannot be right raises InputError here.
    """

    def __init__(self, post: Callable[[Action], None]) -> None:
        self._post = post

    def confirm(self) -> None:
        """Do what the prompt asks: take the master, check it, or measure where a key is the trigger."""
        self._post("confirm")

    def take_master(self, *, force: bool = False) -> None:
        """Zero on the master; with `force`, even if the gauge looks empty by the last mastering.

        A station that is giving verdicts by itself only pauses them and prompts: `confirm` then reads the
        master, and `redo` goes back. The same holds for the second master and for a check.
        """
        self._post(TakeMaster("master", force))

    def take_second_master(self) -> None:
        self._post(TakeMaster("second"))

    def check_master(self) -> None:
        self._post(TakeMaster("check"))

    def enter(self, reading_mm: float) -> None:
        """A reading, where the trigger is `typed`."""
        self._post(EnterReading(checked_reading(reading_mm)))

    def set_serial(self, text: str) -> None:
        """For the next part only."""
        self._post(SetLabel("serial", checked_text("serial", text)))

    def set_batch(self, text: str) -> None:
        self._post(SetLabel("batch", checked_text("batch", text)))

    def set_operator(self, text: str) -> None:
        self._post(SetLabel("operator", checked_text("operator", text)))

    def set_temperature(self, celsius: float) -> None:
        """The temperature of all pieces from now on, including the master."""
        self._post(SetTemperature(checked_temperature(celsius)))

    def void(self, reason: str, result_id: int | None = None) -> None:
        """Void a result: the station's last, unless one is named."""
        self._post(Void(checked_text("reason", reason), result_id))

    def redo(self) -> None:
        """Cancel a mastering, or drop an unfinished part's readings, or a study's last reading."""
        self._post("redo")

    def freeze_limits(self) -> None:
        self._post("freeze")

    def thaw_limits(self) -> None:
        self._post("thaw")

    def acknowledge(self) -> None:
        """Clear the station's open alarms."""
        self._post("acknowledge")

    def stop(self) -> None:
        self._post("stop")


def checked_text(name: str, text: str) -> str:
    text = " ".join(text.split())
    if len(text) > LONGEST_TEXT or not text.isprintable():
        raise InputError(f"The {name} must be printable text of at most {LONGEST_TEXT} characters.")
    return text


def checked_temperature(celsius: float) -> float:
    if not 0 <= celsius <= 60:
        raise InputError(f"A temperature of {celsius:g} °C is outside 0 to 60. Give it in °C, not °F.")
    return celsius


def checked_reading(reading_mm: float) -> float:
    if not abs(reading_mm) < 10_000:
        raise InputError(
            Message("No indicator reads {reading:g mm}. Type the reading again.", reading=reading_mm)
        )
    return reading_mm
