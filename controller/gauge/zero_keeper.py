"""A running station's zero: takes the master, notices a lost zero, and says what prevents a verdict."""

from leadzero.controller.gauge import events, mastering
from leadzero.controller.gauge.actions import TakeMaster
from leadzero.controller.gauge.job import GaugeJob
from leadzero.controller.gauge.mastering import Need, Zero, part_names
from leadzero.controller.gauge.store_worker import StoreWorker
from leadzero.controller.gauge.verdicts import Labels
from leadzero.controller.gauge.zero_watcher import LostZero, ZeroWatcher
from leadzero.controller.records.gauge_alarms import add_alarm
from leadzero.controller.records.gauge_doubts import doubt_results
from leadzero.controller.records.gauge_masters import parts_since, set_empty_reading
from leadzero.drivers.protocols import Reading


class ZeroKeeper:
    """`lost` is why the zero cannot be trusted, and `asked` a master that the inspector has asked to take."""

    def __init__(self, job: GaugeJob, worker: StoreWorker, emit: events.Emit) -> None:
        self._job, self._worker, self._emit = job, worker, emit
        self.watcher = ZeroWatcher(job)
        self.zero: Zero | None = None
        self.lost: Need | None = None
        self.asked: TakeMaster | None = None
        self.parts = 0

    def need(self, temperature_c: float | None, reading: Reading | None) -> Need | None:
        needed = mastering.need(self._job, self.zero, self.parts, temperature_c, reading)
        # A factor measured from a lost zero would be wrong.
        if self.lost and needed and needed.kind == "second":
            needed = Need("master", self.lost.reason)
        needed = needed or self.lost
        if not self.asked:
            return needed
        # The prompt must name the master that "confirm" will take.
        reason = needed.reason if needed else "Verdicts are paused."
        return Need(self.asked.kind, reason, by_request=needed is None)

    async def reload(self) -> bool:
        """Says whether a master has been read since, perhaps by `leadzero gauge master` beside this station."""
        before, self.zero = self.zero, await self._worker.do_first(mastering.load_zero, self._job)
        if self.zero is None or (before and before.readings[-1].id == self.zero.readings[-1].id):
            return False
        self.watcher.restart(self.zero)
        self.asked = None
        # Reading the second master does not check the zero.
        if before is None or before.last_zero_reading.id != self.zero.last_zero_reading.id:
            self.lost = await self._worker.do(mastering.lost_zero, self.zero)
        if self._job.station.remaster_parts:
            self.parts = await self._worker.do(parts_since, self.zero.master)
        return True

    async def take_master(self, wanted: TakeMaster, reading: Reading, labels: Labels) -> events.Mastered:
        """Call `reload` afterwards, even if the master was refused."""
        # The parts' temperature is the last guess for the master's, since it cancels their correction.
        before = self.zero.master.temperature_c if self.zero else None
        known = labels.master_temperature_c, before, labels.temperature_c
        return await self._worker.do(
            mastering.take_master,
            *(self._job, wanted.kind, reading),
            operator=labels.operator,
            temperature_c=next((each for each in known if each is not None), None),
            force=wanted.force,
            shifts=self.watcher.shifts(),
            before_zeroing_mm=self.watcher.before_zeroing_mm,
        )

    async def remember_empty_reading(self) -> None:
        """The next run must notice a zero that was pressed while no station ran."""
        if self.zero and self.watcher.empty.usual_mm is not None and not self.lost:
            await self._worker.do(
                set_empty_reading, self.zero.last_zero_reading.id, self.watcher.empty.usual_mm
            )

    async def lose(self, lost: LostZero, needed: Need | None) -> None:
        """`needed` is what prevented a verdict before this."""
        job = self._job
        if lost.doubted and (
            doubted := await self._worker.do(doubt_results, lost.doubted, "The zero may have been lost.")
        ):
            text = f"In doubt, because the zero may be lost: {part_names(doubted)}. Measure again after the master."
            self._emit(events.DoubtChanged(job.name, tuple(doubted), text))
        # Many inspectors zero the indicator on the master when a mastering is due.
        if self.lost or (needed and needed.kind == "master" and not needed.by_request):
            return
        self.lost, self.asked = Need("master", lost.reason), None
        alarm = await self._worker.do(
            add_alarm, job.name, job.part_name, "zero", lost.reason, wants_check=True
        )
        self._emit(events.Alarmed(job.name, alarm))
