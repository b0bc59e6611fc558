"""One gauge station: handles readings and the inspector's actions in order, and emits events."""

import asyncio
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from leadzero.controller.errors import InputError, SafetyStop
from leadzero.controller.gauge import events
from leadzero.controller.gauge.actions import (
    Acknowledge,
    Action,
    BeginStudy,
    EnterReading,
    MeasureAgain,
    SetLabel,
    SetTemperature,
    TakeMaster,
)
from leadzero.controller.gauge.detector import Settling
from leadzero.controller.gauge.entries import after_no_verdict, enter
from leadzero.controller.gauge.events import Emit, Prompted
from leadzero.controller.gauge.job import GaugeJob
from leadzero.controller.gauge.mastering import DISCONNECTED, NO_SECOND_MASTER, Need, Zero
from leadzero.controller.gauge.piece_watcher import PieceWatcher
from leadzero.controller.gauge.production import Production, Work
from leadzero.controller.gauge.store_worker import StoreWorker
from leadzero.controller.gauge.turning_points import RockedMaster
from leadzero.controller.gauge.verdicts import Labels, m_of
from leadzero.controller.gauge.visits import Finding, Later, Measurement, NoVerdict
from leadzero.controller.gauge.zero_keeper import ZeroKeeper
from leadzero.controller.gauge.zero_watcher import LostZero
from leadzero.controller.records.gauge_alarms import add_alarm
from leadzero.controller.records.gauge_masters import MasterKind
from leadzero.controller.records.gauge_stations import (
    StationState,
    StationStatus,
)
from leadzero.controller.records.store import utc_now
from leadzero.drivers.errors import DeviceFault
from leadzero.drivers.protocols import Reading

PATIENCE_S = 10.0
_BUTTON_BOUNCE_S = 0.3
# A run ends once its last part has left the gauge, or lies still this long after its verdict.
_LAST_PART_S = 2.0

_ASK = {
    "master": "Put in the master, and confirm.",
    "second": "Put in the second master, and confirm.",
    "check": "Put in the master for a check, and confirm.",
}


@dataclass(frozen=True)
class OutOfRange:
    """No number at `time`: the indicator is beyond its range, as when the gauge is empty."""

    time: float


GaugeInput = Reading | OutOfRange | DeviceFault | Literal["open", "gap", "tick"]


class Station:
    """Give `receive` the gauge's input and the inspector's actions. Events report the outcome."""

    def __init__(
        self,
        job: GaugeJob,
        worker: StoreWorker,
        emit: Emit,
        *,
        count: int | None = None,
        labels: Labels | None = None,
        work: Work | None = None,
    ) -> None:
        self.job = job
        self.worker = worker
        self.listeners = [emit, self._hear]
        self.fault: DeviceFault | None = None
        self.has_answered = False
        self._inbox: asyncio.Queue[GaugeInput | Action] = asyncio.Queue()
        self._work = work or Production(job, worker, count)
        self._labels = labels or Labels()
        self._prompt = Prompted(job.name, "stopped", "")
        self._ended = False
        self._last: Reading | None = None
        self._pieces = PieceWatcher(job, worker, self.emit)
        self._keeper = ZeroKeeper(job, worker, self.emit)
        self._wanted: tuple[TakeMaster | Literal["part"], Settling | RockedMaster, float] | None = None
        # The work has used the piece that was last measured.
        self._accepted = False
        self._passed_at: float | None = None

    @property
    def status(self) -> StationStatus:
        job, state = self.job, self._prompt.state
        message = "" if state == "measuring" else self._prompt.text
        return StationStatus(job.name, utc_now(), job.part_name, state, message, job.simulated)

    @property
    def reading_master(self) -> bool:
        return self._wanted is not None and self._wanted[0] != "part"

    @property
    def wanted_master(self) -> MasterKind | None:
        """The master that the station is reading, or asks for."""
        if self._wanted and isinstance(self._wanted[0], TakeMaster):
            return self._wanted[0].kind
        needed = self._need()
        return needed.kind if needed else None

    @property
    def labels(self) -> Labels:
        return self._labels

    @property
    def _zero(self) -> Zero | None:
        return self._keeper.zero

    def receive(self, item: GaugeInput | Action) -> None:
        """Call on the station's event loop. Returns at once."""
        # Its port stays open for as long as other stations run.
        if not self._ended:
            self._inbox.put_nowait(item)

    def emit(self, event: events.StationEvent) -> None:
        for listener in self.listeners:
            listener(event)

    async def run(self) -> None:
        """Until the work is done or the inspector stops it. A StoreError ends it: nothing goes unrecorded."""
        try:
            await self._keeper.reload()
            await self._work.start(self.emit)
            while not self._work.done or self._last_part_may_move():
                self._show_prompt()
                item = await self._inbox.get()
                if item == "stop":
                    break
                try:
                    await self._handle(item)
                except (InputError, SafetyStop) as refusal:
                    unjudged = isinstance(refusal, SafetyStop)
                    text = events.message_of(refusal)
                    self.emit(events.StationNote(self.job.name, text, unjudged, refused=not unjudged))
            if self._zero and self._zero.factor:
                await self._zero_lost(self._keeper.watcher.at_end(self._zero))
        finally:
            self._ended = True
            self._prompt = Prompted(self.job.name, "stopped", "The station has stopped.")
            self.emit(self._prompt)

    async def _handle(self, item: GaugeInput | Action) -> None:
        match item:
            case Reading() if self.job.polled:
                await self._polled(item)
            case Reading():
                if not self._last or item.time - self._last.time > _BUTTON_BOUNCE_S:
                    await self._sent(item)
            case EnterReading():
                if self.job.trigger != "typed":
                    raise InputError(
                        'This station reads its indicator. Typed readings need trigger = "typed".'
                    )
                await self._sent(Reading(item.reading_mm, self.job.typed_resolution_mm, _now()))
            case OutOfRange():
                self.fault, self.has_answered = None, True
                await self._zero_lost(self._keeper.watcher.out_of_range(item.time))
                await self._use(await self._pieces.observe(True, item.time, self._zero))
            case DeviceFault():
                await self._lose(item)
            case "open":
                self.fault, self.has_answered = None, True
            case "gap":
                self._pieces.forget_readings()
                self._keeper.watcher.silence()
            case "tick":
                await self._tick()
            case _:
                await self._act(item)

    async def _act(self, action: Action) -> None:
        match action:
            case "confirm":
                if needed := self._need():
                    self._want(self._keeper.asked or TakeMaster(needed.kind))
                elif self.job.trigger == "key":
                    self._want("part")
                else:
                    self._pieces.confirm()
            case TakeMaster(kind="second") if self._keeper.lost:
                raise SafetyStop(f"{self._keeper.lost.reason} Take the first master before the second.")
            case TakeMaster(ask=True):
                if (action.then_second or action.kind == "second") and self.job.second_master_mm is None:
                    raise InputError(NO_SECOND_MASTER)
                if action.kind != "master" and self._zero is None:
                    raise InputError(f"Station {self.job.name} has no mastering yet. Master it first.")
                self._keeper.asked, self._wanted = action, None
            case TakeMaster() if self.job.trigger == "auto" and not self._need():
                # Verdicts must stop before the master goes in, or it would be recorded as a part.
                self._keeper.asked = action
            case TakeMaster():
                self._want(action)
            case "redo" if self._keeper.asked or self._wanted:
                self._keeper.asked = self._wanted = None
            case SetLabel() | SetTemperature() | MeasureAgain() | Acknowledge():
                self._labels, answer = await enter(action, self._labels, self.job, self.worker)
                self._note(answer)
            case BeginStudy() | "production":
                await self._work.act(action, self._labels)
                # The piece in the gauge belongs to the work before.
                self._accepted = False
                self._pieces.skip_any(self._last)
                self._wanted = self._wanted if self.reading_master else None
            case _:
                assert not isinstance(action, EnterReading)
                if action == "redo":
                    self._pieces.start_again()
                await self._work.act(action, self._labels)

    async def _polled(self, reading: Reading) -> None:
        self.fault, self.has_answered, self._last = None, True, reading
        zero = self._zero
        deviation = zero.deviation(reading.value_mm) if zero else None
        empty = deviation is None or self.job.looks_empty(deviation)
        if zero and deviation is not None:
            await self._watch_zero(reading, zero)
        await self._use(await self._pieces.observe(empty, reading.time, zero))
        if self._wanted:
            if steady := self._wanted[1].add(reading):
                await self._sent(steady)
        elif zero and not empty:
            await self._use(await self._pieces.follow(reading, zero, self._outside))
        phase: events.Phase = "empty" if empty else "settling" if self._pieces.taken_mm is None else "taken"
        self.emit(events.LiveReading(self.job.name, reading.value_mm, deviation, phase, reading.time))

    async def _watch_zero(self, reading: Reading, zero: Zero) -> None:
        known = self._keeper.watcher.empty.usual_mm is not None
        await self._zero_lost(self._keeper.watcher.add(reading, zero, self._outside))
        if not known:
            await self._keeper.remember_empty_reading()

    async def _zero_lost(self, lost: LostZero | None) -> None:
        if lost and self._zero:
            # After a silence the piece is still watched, since a new size then only puts it in doubt.
            self._accepted &= lost.after_silence
            await self._keeper.lose(lost, self._need())

    def _outside(self, reading_mm: float) -> int:
        if self._zero is None or self._zero.factor is None:
            return 0
        m = m_of(self.job, self._zero, reading_mm, self._labels.temperature_c)
        return (m > self.job.high_mm) - (m < self.job.low_mm)

    async def _use(self, found: Finding | None) -> None:
        if isinstance(found, NoVerdict):
            self._labels, reminder = after_no_verdict(self._labels)
            self._note(f"No verdict: {found.reason}{reminder}", unjudged=True)
        elif isinstance(found, Measurement) and not self._work.done:
            await self._part(found.readings)
        elif isinstance(found, Later) and self._zero and self._accepted:
            changed = await self._work.revise(found, self._zero)
            if found.kind == "another piece":
                self._accepted = False
                await self._use(NoVerdict("this may be another piece. Take it out, and put it in again."))
            elif not changed and found.kind != "passed outside":
                self._pieces.warn_moved(found.reading, self._zero)

    async def _sent(self, reading: Reading) -> None:
        """A reading that the inspector asked for or sent."""
        wanted, self._wanted = self._wanted[0] if self._wanted else "part", None
        if self.job.polled:
            # This piece must not also get an automatic verdict.
            self._pieces.skip(reading.value_mm)
        else:
            self._last = reading
        if isinstance(wanted, TakeMaster):
            await self._master(wanted, reading)
            return
        deviation = self._zero.deviation(reading.value_mm) if self._zero else None
        if deviation is not None and self.job.is_empty(deviation):
            raise SafetyStop("No verdict: the gauge is empty.")
        await self._part([reading])
        if self._zero and self._accepted and self.job.polled:
            self._pieces.keep_watching(reading, self._zero, self._outside)

    async def _part(self, readings: Sequence[Reading]) -> None:
        self._accepted = False
        await self._reload()
        if needed := self._need():
            deviation = self._zero.deviation(readings[0].value_mm) if self._zero else None
            alike = deviation is not None and abs(deviation) <= self.job.drift_limit_mm(0)
            if needed.kind == "check" and self.job.station.hands_free_check and alike:
                await self._master(TakeMaster("check"), readings[0])
                return
            raise SafetyStop(f"No verdict. {needed.reason}")
        assert self._zero
        self._accepted = True
        if await self._work.take(readings, self._zero, self._labels):
            self._keeper.parts += 1
            self._labels = self._labels.used_up()

    def _hear(self, event: events.StationEvent) -> None:
        if isinstance(event, events.Measured):
            self._keeper.watcher.measured(event.result.id)
            self._passed_at = None if event.result.verdict == "fail" else _now()

    def _last_part_may_move(self) -> bool:
        if self._passed_at is None or self._pieces.taken_mm is None or self.job.trigger != "auto":
            return False
        return self._accepted and _now() - self._passed_at < (
            _LAST_PART_S if self._pieces.still else PATIENCE_S
        )

    async def _master(self, wanted: TakeMaster, reading: Reading) -> None:
        try:
            mastered = await self._keeper.take_master(wanted, reading, self._labels)
        finally:
            await self._reload()
        if wanted.then_second:
            self._keeper.asked = TakeMaster("second", ask=True)
        self.emit(mastered)
        if mastered.alarm:
            self.emit(events.Alarmed(self.job.name, mastered.alarm))

    def _want(self, what: TakeMaster | Literal["part"]) -> None:
        if self.fault:
            raise SafetyStop(f"Nothing can be measured. {self.fault}")
        factor = self._zero.factor if self._zero else None
        self._wanted = what, self.job.settling() if what == "part" else self.job.master_reader(factor), _now()

    async def _tick(self) -> None:
        if self._wanted and self.job.polled and _now() - self._wanted[2] > PATIENCE_S:
            self._wanted = None
            self._note("The reading did not settle, so nothing was taken. Seat the piece and try again.")
        if self._need():
            await self._reload()

    async def _reload(self) -> None:
        if await self._keeper.reload():
            self._pieces.seen_empty = False
            # By the old zero, the master itself may have looked like an empty gauge.
            self._pieces.presence.reset()
            if self._last and self.job.polled:
                self._pieces.skip(self._last.value_mm)

    async def _lose(self, fault: DeviceFault) -> None:
        before, self.fault = self.fault, fault
        self._wanted, self._last, self._pieces.seen_empty = None, None, False
        self._keeper.lost = self._keeper.lost or DISCONNECTED
        if self._keeper.asked and self._keeper.asked.kind == "second":
            self._keeper.asked = None
        self._pieces.forget_readings()
        if before is None:
            text = f"{fault} The master must then be checked." if self.has_answered else str(fault)
            alarm = await self.worker.do(
                add_alarm, self.job.name, self.job.part_name, "fault", text, wants_check=self.has_answered
            )
            self.emit(events.Alarmed(self.job.name, alarm))

    def _need(self) -> Need | None:
        return self._keeper.need(self._labels.temperature_c, self._last)

    def _show_prompt(self) -> None:
        state: StationState = "measuring"
        paused = False
        if self.fault:
            state, text = "fault", f"{self.fault.cause} Waiting for it to come back."
        elif needed := self._need():
            state = "needs check" if needed.kind == "check" else "needs master"
            text = f"{needed.reason} {_ASK[needed.kind]}"
            paused = self._keeper.asked is not None and not self._wanted
        elif self._pieces.prompt and self.job.trigger == "auto":
            text = self._pieces.prompt
        else:
            text = self._work.prompt
        if self._wanted:
            piece = "master" if self.reading_master else "part"
            rocked = isinstance(self._wanted[1], RockedMaster)
            how = "rock it, or hold it at its turning point" if rocked else "keep it still"
            text = f"Reading the {piece}: {how}." if self.job.polled else f"Send the {piece}'s reading."
        if (prompt := Prompted(self.job.name, state, text, paused)) != self._prompt:
            self._prompt = prompt
            self.emit(prompt)

    def _note(self, text: str, *, unjudged: bool = False) -> None:
        self.emit(events.StationNote(self.job.name, text, unjudged))


def _now() -> float:
    return asyncio.get_running_loop().time()
