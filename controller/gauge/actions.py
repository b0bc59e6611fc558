"""What an inspector can ask of a running station, from a terminal or a page.

Check typed values with the functions below before putting them in an action.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from leadzero.controller.errors import InputError
from leadzero.controller.records.gauge_masters import MasterKind
from leadzero.controller.solvers.messages import Message

if TYPE_CHECKING:
    from leadzero.controller.gauge.study_plan import StudyPlan

LONGEST_TEXT = 200
LabelName = Literal["serial", "batch", "operator"]
LABEL_NAMES: tuple[LabelName, ...] = ("serial", "batch", "operator")


@dataclass(frozen=True)
class TakeMaster:
    """With `force`, even if the gauge looks empty by the last mastering.

    A station that gives verdicts by itself only pauses them and prompts. "confirm" then reads the master.
    With `ask`, every station does so, however often this is sent. With `then_second`, it goes on to ask for
    the second master.
    """

    kind: MasterKind
    force: bool = False
    ask: bool = False
    then_second: bool = False


CALIBRATE = TakeMaster("master", ask=True, then_second=True)


@dataclass(frozen=True)
class EnterReading:
    reading_mm: float


@dataclass(frozen=True)
class SetLabel:
    name: LabelName
    text: str


@dataclass(frozen=True)
class SetTemperature:
    celsius: float
    of_master: bool = False


@dataclass(frozen=True)
class MeasureAgain:
    """The next part is the piece of this result."""

    result_id: int


@dataclass(frozen=True)
class Release:
    """In the operator's name. Without `result_ids`, all of the station's parts that are in doubt."""

    reason: str
    result_ids: tuple[int, ...] = ()


@dataclass(frozen=True)
class Acknowledge:
    """All of the station's open alarms."""

    cause: str = ""
    action: str = ""


@dataclass(frozen=True)
class SetControlLimits:
    lcl_mm: float
    ucl_mm: float


@dataclass(frozen=True)
class Void:
    reason: str
    result_id: int | None = None  # None is the station's last result.


@dataclass(frozen=True)
class BeginStudy:
    """For a station whose work is StudyOrProduction, as are "end study" and "production"."""

    plan: "StudyPlan"


# "confirm" does what the prompt asks. "redo" cancels a mastering, or drops an unfinished part's readings
# or a study's last reading.
SimpleAction = Literal["confirm", "redo", "freeze", "thaw", "stop", "end study", "production"]
WorkAction = Void | Release | SetControlLimits | BeginStudy | SimpleAction
Action = TakeMaster | EnterReading | SetLabel | SetTemperature | MeasureAgain | Acknowledge | WorkAction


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
