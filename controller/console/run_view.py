"""How a run stands. Its own thread writes here, and pages and the API only read."""

import secrets
import time
from dataclasses import dataclass, field
from typing import Literal

from leadzero.controller.measure.events import Ended, Estimated, Live, Progressed, Seen, Started, StepBegan
from leadzero.controller.measure.guided.events import Guide, Noted, Progress, Readout
from leadzero.controller.measure.procedures import Order
from leadzero.controller.measure.results import Recorded
from leadzero.controller.records.runs import Status
from leadzero.controller.records.trail import Whereabouts

STALE_AFTER_S = 1.0

State = Literal["running", "waiting", "stopping"] | Status


@dataclass(frozen=True)
class Question:
    """An answer names its question, so that a late or repeated one cannot answer the next."""

    text: str
    first: bool
    id: str = field(default_factory=lambda: secrets.token_hex(8))


@dataclass(frozen=True)
class OpenQuestion:
    id: str
    text: str


@dataclass(frozen=True)
class LatestReading:
    c_deg: float
    z_mm: float
    reading_mm: float | None


@dataclass(frozen=True)
class RunReport:
    """A run as the HTTP API gives it."""

    key: str
    id: int | None
    kind: str
    part: str
    simulated: bool
    state: State
    plan: tuple[str, ...]
    step: str
    question: OpenQuestion | None
    reading: LatestReading | None
    estimate: Estimated | None
    message: str
    progress: Progressed | None = None


class RunView:
    def __init__(self, key: str, order: Order) -> None:
        self.key, self.order = key, order
        self.record: int | None = None
        self.step = StepBegan("Connecting", 0, 0)
        self.question: Question | None = None
        self.confirmed = False
        self.stopping = False
        self.last: Live | Readout | None = None
        self.guide: Guide | None = None
        self.progress: Progress | None = None
        self.progressed: Progressed | None = None
        self.axes: Live | Readout | Whereabouts | None = None
        """The latest position. On some moves the indicator is not read."""
        self.notes: list[Noted] = []
        self.seen: list[Seen] = []
        self.estimates: list[Estimated] = []
        self.ended: Ended | None = None
        self.status: Status = "running"
        """Stays `running` until the machine's lock is free again."""
        self.message = ""
        self._heard = 0.0

    def __call__(self, event: object) -> None:
        match event:
            case Live() | Readout():
                self.last, self.axes, self._heard = event, event, time.monotonic()
            case Seen():
                self.seen.append(event)
            case Estimated():
                self.estimates.append(event)
            case StepBegan():
                self.step = event
            case Guide():
                self.guide = event
            case Progress():
                self.progress = event
            case Progressed():
                self.progressed = event
            case Whereabouts():
                self.axes = event
            case Noted():
                self.notes.append(event)
            case Started():
                self.record = event.id
            case Ended():
                self.ended = event

    @property
    def state(self) -> State:
        if self.status != "running":
            return self.status
        return "stopping" if self.stopping else "waiting" if self.question else "running"

    @property
    def live(self) -> Live | Readout | None:
        """None once the last reading is too old to be taken for the present one."""
        fresh = self.status == "running" and time.monotonic() - self._heard < STALE_AFTER_S
        return self.last if fresh else None

    @property
    def estimate(self) -> Estimated | None:
        void = self.progress is not None and not self.progress.estimated
        return self.estimates[-1] if self.estimates and not void else None

    @property
    def result(self) -> Recorded | None:
        return self.ended.result if self.ended and self.status == "done" else None

    def report(self) -> RunReport:
        live, question = self.live, self.question
        return RunReport(
            key=self.key,
            id=self.record,
            kind=self.order.kind,
            part=self.order.job.part,
            simulated=self.order.simulated,
            state=self.state,
            plan=self.order.plan,
            step=(self.guide or self.step).text,
            question=OpenQuestion(question.id, question.text) if question else None,
            reading=position_of(live) if live else None,
            estimate=self.estimate,
            message=self.message,
            progress=self._progress(),
        )

    def _progress(self) -> Progressed | None:
        if self.status == "running":
            return self.progressed
        return Progressed(1.0, 0.0) if self.status == "done" else None


def position_of(live: Live | Readout) -> LatestReading:
    return LatestReading(live.c_deg, live.z_mm, live.reading_mm if isinstance(live, Live) else live.dial_mm)
