"""A station's events, for the terminal, the console and the plant. A result is stored before its event."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from leadzero.controller.records.gauge_alarms import Alarm
from leadzero.controller.records.gauge_masters import MasterReading
from leadzero.controller.records.gauge_results import PartResult
from leadzero.controller.records.gauge_stations import StationState
from leadzero.controller.solvers.messages import Message
from leadzero.controller.solvers.statistics.spc import ControlChart

Phase = Literal["empty", "settling", "taken"]


@dataclass(frozen=True, slots=True)
class LiveReading:
    """Every reading. There is no deviation without a master. `time` is the event loop's."""

    station: str
    reading_mm: float
    deviation_mm: float | None
    phase: Phase
    time: float


@dataclass(frozen=True, slots=True)
class Prompted:
    """What the inspector should do next. It stands until the next one.

    With `paused`, the inspector has asked for a master, and `redo` cancels that.
    """

    station: str
    state: StationState
    text: str
    paused: bool = False


@dataclass(frozen=True, slots=True)
class Measured:
    """A `correction` is for the piece that is still in the gauge. Its first result has just been voided."""

    station: str
    result: PartResult
    correction: bool = False


@dataclass(frozen=True, slots=True)
class DoubtChanged:
    """These results were put in doubt, or released."""

    station: str
    results: tuple[PartResult, ...]
    text: str


@dataclass(frozen=True, slots=True)
class Voided:
    station: str
    result: PartResult


@dataclass(frozen=True, slots=True)
class Charted:
    """The chart of the latest parts, at the start and after each change. None while they are too few.

    `ids` has the result of each point, or the last result of each subgroup.
    """

    station: str
    chart: ControlChart | None
    ids: tuple[int, ...] = ()


@dataclass(frozen=True, slots=True)
class Mastered:
    """A mastering or a check. `suspects` are the parts whose verdicts its drift may have made wrong."""

    station: str
    master: MasterReading
    suspects: tuple[PartResult, ...]
    text: str
    alarm: Alarm | None = None


@dataclass(frozen=True, slots=True)
class Alarmed:
    station: str
    alarm: Alarm


@dataclass(frozen=True, slots=True)
class StationNote:
    """A passing message: an action done or refused, or why a piece got no verdict.

    With `unjudged`, the piece in the gauge has no verdict, so a screen must stop showing the last one.
    With `refused`, something that a person asked for was not done.
    """

    station: str
    text: str
    unjudged: bool = False
    refused: bool = False


StationEvent = (
    LiveReading | Prompted | Measured | DoubtChanged | Voided | Charted | Mastered | Alarmed | StationNote
)
Emit = Callable[[StationEvent], None]


def message_of(error: Exception) -> str:
    """For a StationNote. str() would drop the lengths that a Message holds."""
    return error.args[0] if error.args and isinstance(error.args[0], Message) else str(error)
