"""What a run tells the terminal, the console and the store."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

# Every command loads this module, so it loads nothing else.
if TYPE_CHECKING:
    from leadzero.controller.measure.results import Recorded
    from leadzero.controller.measure.settings import Settings
    from leadzero.controller.records.runs import Point, Status


@dataclass(frozen=True)
class Started:
    """The run has its record."""

    id: int


@dataclass(frozen=True)
class StepBegan:
    """`flank` counts from 1, of `flanks` now planned."""

    text: str
    flank: int
    flanks: int


@dataclass(frozen=True)
class Live:
    """The latest position and reading. `pressed_mm` is the stylus's deflection, as far as it is known.

    Until that is `measured` from the free position, the operator is taken to have set the rig file's preload.
    """

    c_deg: float
    z_mm: float
    reading_mm: float
    pressed_mm: float
    measured: bool = False


@dataclass(frozen=True)
class Progressed:
    """`share` rises from 0 towards 1. `seconds_left` is an estimate, without the time that a person takes."""

    share: float
    seconds_left: float


@dataclass(frozen=True)
class Seen:
    """A point of the pass under way, for a live chart: metal that stands proud of the helix being followed."""

    flank: int
    z_mm: float
    deviation_mm: float


@dataclass(frozen=True)
class PointsTaken:
    points: tuple["Point", ...]


@dataclass(frozen=True)
class Learnt:
    """Facts that solving the raw points needs. They join the record's settings."""

    settings: "Settings"


@dataclass(frozen=True)
class Estimated:
    """The helix as known so far. `alignment_deg` is the uncertainty of the machine's alignment, once that counts."""

    helix_angle_deg: float
    hand: str
    uncertainty_deg: float
    alignment_deg: float = 0.0

    @property
    def total_uncertainty_deg(self) -> float:
        return math.hypot(self.uncertainty_deg, self.alignment_deg)


@dataclass(frozen=True)
class Ended:
    """The record is closed. `result` is None unless the run got that far."""

    id: int
    status: "Status"
    result: "Recorded | None"
    message: str


Event = Started | StepBegan | Live | Progressed | Seen | PointsTaken | Learnt | Estimated | Ended
# There are further events, such as guided capture's and the stylus's Whereabouts,
# so a listener must pass over what it does not know.
Listener = Callable[[Any], None]
