"""One gauge station: handles readings and the inspector's actions in order, and emits events."""

import asyncio
from dataclasses import dataclass, replace
from typing import Literal

from leadzero.controller.errors import InputError, SafetyStop
from leadzero.controller.gauge.actions import (
    Action,
    EnterReading,
    SetLabel,
    SetTemperature,
    StationActions,
    TakeMaster,
)
from leadzero.controller.gauge.detector import Settling
from leadzero.controller.gauge.events import (
    Alarmed,
    Emit,
    LiveReading,
    Phase,
    Prompted,
    StationEvent,
    StationNote,
    message_of,
)
from leadzero.controller.gauge.job import GaugeJob
from leadzero.controller.gauge.mastering import (
    CHECK_WANTED,
    DISCONNECTED,
    Need,
    Zero,
    load_zero,
    need,
    take_master,
    was_disconnected,
)
from leadzero.controller.gauge.piece_watcher import PieceWatcher
from leadzero.controller.gauge.production import Production, Work
from leadzero.controller.gauge.store_worker import StoreWorker
from leadzero.controller.gauge.verdicts import Labels
from leadzero.controller.records.gauge_masters import parts_since
from leadzero.controller.records.gauge_stations import (
    StationState,
    StationStatus,
    acknowledge_alarms,
    add_alarm,
)
from leadzero.controller.records.store import utc_now
from leadzero.drivers.errors import DeviceFault
from leadzero.drivers.protocols import Reading

PATIENCE_S = 10.0
_BUTTON_BOUNCE_S = 0.3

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
    """The runner passes it what the gauge sends, through `receive`. The inspector uses `actions`."""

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
        self.listeners = [emit]
        self.fault: DeviceFault | None = None
        self.has_answered = False
        self._inbox: asyncio.Queue[GaugeInput | Action] = asyncio.Queue()
        self.actions = StationActions(self._inbox.put_nowait)
        self._work = work or Production(job, worker, count)
        self._labels = labels or Labels()
        self._prompt = Prompted(job.name, "stopped", "")
        self._zero: Zero | None = None
        self._parts = 0
        self._ended = False
        self._disconnected = False
        self._asked: TakeMaster | None = None
        self._last: Reading | None = None
        self._pieces = PieceWatcher(job, worker, self.emit)
        self._wanted: tuple[TakeMaster | Literal["part"], Settling, float] | None = None

    @property
    def status(self) -> StationStatus:
        job, state = self.job, self._prompt.state
        message = "" if state == "measuring" else self._prompt.text
        return StationStatus(job.name, utc_now(), job.part_name, state, message, job.simulated)

    @property
    def reading_master(self) -> bool:
        return self._wanted is not None and self._wanted[0] != "part"

    def receive(self, item: GaugeInput) -> None:
        # Its port stays open for as long as other stations run.
        if not self._ended:
            self._inbox.put_nowait(item)

    def emit(self, event: StationEvent) -> None:
        for listener in self.listeners:
            listener(event)

    async def run(self) -> None:
        """Until the work is done or the inspector stops it. A StoreError ends it: nothing goes unrecorded."""
        try:
            await self._reload()
            self._disconnected = self._zero is not None and await self.worker.do(was_disconnected, self._zero)
            await self._work.start(self.emit)
            while not self._work.done:
                self._show_prompt()
                item = await self._inbox.get()
                if item == "stop":
                    break
                try:
                    await self._handle(item)
                except (InputError, SafetyStop) as refusal:
                    self._note(message_of(refusal), unjudged=isinstance(refusal, SafetyStop))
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
                self._pieces.observe(True, item.time)
            case DeviceFault():
                await self._lose(item)
            case "open":
                self.fault, self.has_answered = None, True
            case "gap":
                self._pieces.forget_readings()
            case "tick":
                await self._tick()
            case _:
                await self._act(item)

    async def _act(self, action: Action) -> None:
        match action:
            case "confirm":
                if needed := self._need():
                    self._want(self._asked or TakeMaster(needed.kind))
                elif self.job.trigger == "key":
                    self._want("part")
            case TakeMaster(kind="second") if self._disconnected:
                raise SafetyStop(f"{DISCONNECTED.reason} Take the first master before the second.")
            case TakeMaster() if self.job.trigger == "auto" and not self._need():
                # Verdicts must stop before the master goes in, or it would be recorded as a part.
                self._asked = action
            case TakeMaster():
                self._want(action)
            case "redo" if self._asked or self._wanted:
                self._asked = self._wanted = None
            case SetLabel():
                self._labels = replace(self._labels, **{action.name: action.text})  # type: ignore[arg-type]
                self._note(f"The {action.name} is now {action.text or 'blank'}.")
            case SetTemperature():
                self._labels = replace(self._labels, temperature_c=action.celsius)
                self._note(f"The temperature is now {action.celsius:g} °C.")
            case "acknowledge":
                await self.worker.do(acknowledge_alarms, self.job.name)
                self._note("The alarms are acknowledged.")
            case _:
                assert not isinstance(action, EnterReading)
                await self._work.act(action)

    async def _polled(self, reading: Reading) -> None:
        self.fault, self.has_answered, self._last = None, True, reading
        deviation = self._zero.deviation(reading.value_mm) if self._zero else None
        empty = deviation is None or self.job.is_empty(deviation)
        self._pieces.observe(empty, reading.time)
        if self._wanted:
            if steady := self._wanted[1].add(reading):
                await self._sent(steady)
        elif self._zero and not empty and self.job.trigger == "auto":
            steady = await self._pieces.new_part(reading, self._zero)
            if steady:
                await self._part(steady)
        phase: Phase = "empty" if empty else "settling" if self._pieces.taken_mm is None else "taken"
        self.emit(LiveReading(self.job.name, reading.value_mm, deviation, phase, reading.time))

    async def _sent(self, reading: Reading) -> None:
        """A reading that the inspector asked for or sent."""
        wanted, self._wanted = self._wanted[0] if self._wanted else "part", None
        if self.job.polled:
            # This piece must not also get an automatic verdict.
            self._pieces.taken_mm = reading.value_mm
        else:
            self._last = reading
        if isinstance(wanted, TakeMaster):
            await self._master(wanted, reading)
            return
        deviation = self._zero.deviation(reading.value_mm) if self._zero else None
        if deviation is not None and self.job.is_empty(deviation):
            raise SafetyStop("No verdict: the gauge is empty.")
        await self._part(reading)

    async def _part(self, reading: Reading) -> None:
        await self._reload()
        if needed := self._need():
            deviation = self._zero.deviation(reading.value_mm) if self._zero else None
            alike = deviation is not None and abs(deviation) <= self.job.drift_limit_mm(0)
            if needed.kind == "check" and self.job.station.hands_free_check and alike:
                await self._master(TakeMaster("check"), reading)
                return
            raise SafetyStop(f"No verdict. {needed.reason}")
        assert self._zero
        if await self._work.take(reading, self._zero, self._labels):
            self._parts += 1
            self._labels = replace(self._labels, serial="")

    async def _master(self, wanted: TakeMaster, reading: Reading) -> None:
        try:
            mastered = await self.worker.do(
                take_master,
                *(self.job, wanted.kind, reading),
                operator=self._labels.operator,
                temperature_c=self._labels.temperature_c,
                force=wanted.force,
            )
        finally:
            await self._reload()
        self.emit(mastered)
        if mastered.alarm:
            self.emit(Alarmed(self.job.name, mastered.alarm))

    def _want(self, what: TakeMaster | Literal["part"]) -> None:
        if self.fault:
            raise SafetyStop(f"Nothing can be measured. {self.fault}")
        self._wanted = what, self.job.settling(master=what != "part"), _now()

    async def _tick(self) -> None:
        if self._wanted and self.job.polled and _now() - self._wanted[2] > PATIENCE_S:
            self._wanted = None
            self._note("The reading did not settle, so nothing was taken. Seat the piece and try again.")
        if self._need():
            await self._reload()

    async def _reload(self) -> None:
        """From the store, since `leadzero gauge master` may have been run beside this station."""
        before, self._zero = self._zero, await self.worker.do(load_zero, self.job)
        if self._zero is None or (before and before.readings[-1].id == self._zero.readings[-1].id):
            return
        if self._prompt.text:
            self._asked, self._pieces.seen_empty = None, False
            # By the old zero, the master itself may have looked like an empty gauge.
            self._pieces.presence.reset()
            # Reading the second master does not check the zero.
            self._disconnected &= (
                before is not None and before.last_zero_reading.id == self._zero.last_zero_reading.id
            )
            if self._last and self.job.polled:
                self._pieces.taken_mm = self._last.value_mm
        if self.job.station.remaster_parts:
            self._parts = await self.worker.do(parts_since, self._zero.master)

    async def _lose(self, fault: DeviceFault) -> None:
        before, self.fault = self.fault, fault
        self._disconnected, self._wanted, self._last, self._pieces.seen_empty = True, None, None, False
        self._pieces.forget_readings()
        if before is None:
            text = f"{fault} {CHECK_WANTED}" if self.has_answered else str(fault)
            alarm = await self.worker.do(add_alarm, self.job.name, self.job.part_name, "fault", text)
            self.emit(Alarmed(self.job.name, alarm))

    def _need(self) -> Need | None:
        needed = need(self.job, self._zero, self._parts, self._labels.temperature_c, self._last)
        # A factor measured from a lost zero would be wrong.
        if self._disconnected and needed and needed.kind == "second":
            return Need("master", DISCONNECTED.reason)
        if needed:
            return needed
        if self._asked:
            return Need(self._asked.kind, "Verdicts are paused.", by_request=True)
        return DISCONNECTED if self._disconnected else None

    def _show_prompt(self) -> None:
        state: StationState = "measuring"
        paused = False
        if self.fault:
            state, text = "fault", f"{self.fault.cause} Waiting for it to come back."
        elif needed := self._need():
            state = "needs check" if needed.kind == "check" else "needs master"
            text, paused = f"{needed.reason} {_ASK[needed.kind]}", needed.by_request and not self._wanted
        elif self._pieces.taken_mm is not None and self.job.trigger == "auto":
            text = "Take it out."
        else:
            text = self._work.prompt
        if self._wanted:
            piece = "master" if self.reading_master else "part"
            text = (
                f"Reading the {piece}: keep it still." if self.job.polled else f"Send the {piece}'s reading."
            )
        if (prompt := Prompted(self.job.name, state, text, paused)) != self._prompt:
            self._prompt = prompt
            self.emit(prompt)

    def _note(self, text: str, *, unjudged: bool = False) -> None:
        self.emit(StationNote(self.job.name, text, unjudged))


def _now() -> float:
    return asyncio.get_running_loop().time()
