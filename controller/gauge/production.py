"""A station's everyday work: each part gets a stored verdict and a point on the chart."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

from leadzero.controller.errors import InputError, SafetyStop
from leadzero.controller.gauge.actions import Release, SetControlLimits, Void, WorkAction
from leadzero.controller.gauge.charts import LIVE_POINTS, freeze_limits
from leadzero.controller.gauge.control_limits import enter_limits
from leadzero.controller.gauge.events import (
    Alarmed,
    Charted,
    DoubtChanged,
    Emit,
    Measured,
    StationNote,
    Voided,
)
from leadzero.controller.gauge.job import GaugeJob
from leadzero.controller.gauge.mastering import Zero, drift_changes_verdict, part_names
from leadzero.controller.gauge.store_worker import StoreWorker
from leadzero.controller.gauge.verdicts import Labels, judge, m_of, make_result
from leadzero.controller.gauge.visits import Later
from leadzero.controller.records.gauge_alarms import add_alarm
from leadzero.controller.records.gauge_doubts import doubt_results, in_doubt_at, release_results
from leadzero.controller.records.gauge_results import (
    PartResult,
    ResultFilter,
    add_result,
    correct_result,
    earlier_results,
    find_results,
    last_values_by_id,
    void_result,
)
from leadzero.controller.records.gauge_stations import get_baseline, set_baseline
from leadzero.controller.solvers.messages import Message, joined
from leadzero.controller.solvers.statistics.spc import ENOUGH_POINTS, ControlChart, control_chart
from leadzero.drivers.protocols import Reading

_TOO_CLOSE = (
    "No verdict: this part is so close to a limit that the drift of the last check, {drift:+.4f mm}, would decide. "
    "Master the gauge again, then measure the part again."
)
_DOUBTS = {
    "passed outside": "M passed through {m:.4f mm}, outside the limits, before the part was taken out.",
    "another piece": "After a gap in the readings, this part or the next one showed M {m:.4f mm}.",
}


class Work(Protocol):
    """What a station does with the pieces that it reads: production, or a study."""

    @property
    def done(self) -> bool: ...

    @property
    def prompt(self) -> str:
        """What to put in next."""

    async def start(self, emit: Emit) -> None: ...

    async def take(self, readings: Sequence[Reading], zero: Zero, labels: Labels) -> bool:
        """Use the readings of a piece's positions, and say whether they finished a production part."""

    async def revise(self, later: Later, zero: Zero) -> bool:
        """The piece that was last taken has moved in the gauge. Say whether that changed anything."""

    async def act(self, action: WorkAction, labels: Labels) -> None:
        """Raises InputError if it cannot be done."""


class Production:
    def __init__(self, job: GaugeJob, worker: StoreWorker, count: int | None = None) -> None:
        self._job = job
        self._worker = worker
        self._left = count
        self._search = ResultFilter(station=job.name, part=job.part_name)
        # Each time that the unfinished part was put in, with a reading for each position.
        self._readings: list[list[Reading]] = []
        self._last: tuple[PartResult, list[Reading], Labels] | None = None
        self._mastering = 0
        self._dropped = False
        self._temperature_c: float | None = None
        self._resolution_mm: float | None = None
        self._chart: ControlChart | None = None
        # Parts in the subgroup that is being filled.
        self._filled = 0

    @property
    def done(self) -> bool:
        return self._left == 0

    @property
    def prompt(self) -> str:
        if not self._readings:
            return "Put in a part."
        wanted = self._job.station.readings_per_part
        return f"Turn the same part, and put it in for reading {len(self._readings) + 1} of {wanted}."

    async def start(self, emit: Emit) -> None:
        self._emit = emit
        await self._update_chart()

    async def take(self, readings: Sequence[Reading], zero: Zero, labels: Labels) -> bool:
        job, self._last, self._dropped = self._job, None, False
        if self._readings and self._mastering != zero.last_zero_reading.id:
            self._emit(StationNote(job.name, "The master was read again, so this part starts again."))
            self._readings.clear()
        self._mastering = zero.last_zero_reading.id
        self._temperature_c = labels.temperature_c
        self._readings.append([*readings])
        if len(self._readings) < job.station.readings_per_part:
            self._emit(StationNote(job.name, f"Reading {len(self._readings)} is taken.", unjudged=True))
            return False
        readings = [reading for each in self._readings for reading in each]
        result = make_result(job, zero, readings, labels)
        if drift_changes_verdict(result, zero.drift_mm):
            self._readings.clear()
            raise SafetyStop(Message(_TOO_CLOSE, drift=zero.drift_mm))
        result = await self._worker.do_first(add_result, result)
        self._emit(Measured(job.name, result))
        self._last, self._readings = (result, readings, labels), []
        self._left = None if self._left is None else self._left - 1
        self._resolution_mm = result.resolution_mm
        earlier = await self._worker.do(earlier_results, result) if result.serial or result.replaces else []
        if earlier:
            text = f"This piece was measured before. #{result.id} replaces #{earlier[-1].id}."
            self._emit(StationNote(job.name, text))
        self._filled = (self._filled + (not earlier)) % job.station.subgroup
        await self._update_chart()
        if not self._filled:
            await self._raise_alarms(result.id)
        return True

    async def revise(self, later: Later, zero: Zero) -> bool:
        if later.kind == "moved":
            return False
        if self._last is None:
            return self._revise_unfinished(later, zero)
        job, (result, readings, labels) = self._job, self._last
        peak, m = job.station.mode == "peak", m_of(job, zero, later.reading.value_mm, labels.temperature_c)
        if result.verdict == "fail" and not (peak and later.kind == "new size"):
            return False
        if later.kind != "new size":
            why = Message(_DOUBTS[later.kind], m=m)
            if doubted := await self._worker.do(doubt_results, [result.id], str(why)):
                text = joined([f"#{result.id} is in doubt.", why, "Measure it again."])
                self._emit(DoubtChanged(job.name, tuple(doubted), text))
            return later.kind == "passed outside"
        readings = self._with_new_size(readings, later.reading)
        right = make_result(job, zero, readings, replace(labels, again=result))
        reason = f"The part showed M {m:.4f} mm before it was taken out."
        if corrected := await self._worker.do_first(correct_result, result.id, reason, right):
            self._last = corrected[1], readings, labels
            self._emit(Voided(job.name, corrected[0]))
            self._emit(Measured(job.name, corrected[1], correction=True))
            await self._update_chart()
        return corrected is not None

    def _revise_unfinished(self, later: Later, zero: Zero) -> bool:
        job = self._job
        if not self._readings or self._dropped:
            return False
        sizes = [m_of(job, zero, each.value_mm, self._temperature_c) for each in self._readings[-1]]
        if later.kind == "new size":
            self._readings[-1] = self._with_new_size(self._readings[-1], later.reading)
        elif judge(sizes, job.low_mm, job.high_mm, 0)[0] != "fail":
            self._readings.pop()
            # The reading before it was of another visit, and must stay as it is.
            self._dropped = True
            self._emit(
                StationNote(
                    job.name, "The part moved too much, so that reading does not count.", unjudged=True
                )
            )
        return True

    def _with_new_size(self, readings: list[Reading], new: Reading) -> list[Reading]:
        """It is one more position where the part is turned. Otherwise the first size was wrong."""
        return [*(readings if self._job.station.positions > 1 else readings[:-1]), new]

    async def act(self, action: WorkAction, labels: Labels) -> None:
        job = self._job
        if isinstance(action, Void):
            await self._void(action)
        elif isinstance(action, Release):
            await self._release(action, labels.operator)
        elif isinstance(action, SetControlLimits):
            self._emit(
                StationNote(job.name, await self._worker.do(enter_limits, job, action.lcl_mm, action.ucl_mm))
            )
        elif action == "redo":
            self._readings.clear()
        elif action == "freeze":
            await self._worker.do(freeze_limits, job.name, job.part_name, self._chart)
            self._emit(StationNote(job.name, "The control limits are frozen."))
        elif action == "thaw":
            await self._worker.do(set_baseline, job.name, job.part_name, None)
            self._emit(StationNote(job.name, "The control limits follow the latest parts again."))
        await self._update_chart()

    async def _void(self, action: Void) -> None:
        result_id = action.result_id
        if result_id is None:
            # This finds a void result too, so that a second press cannot void the part before it.
            last = await self._worker.do(find_results, self._search, limit=1)
            if not last:
                raise InputError("There is no result to void.")
            result_id = last[0].id
        self._emit(Voided(self._job.name, await self._worker.do(void_result, result_id, action.reason)))
        self._filled = (self._filled - 1) % self._job.station.subgroup

    async def _release(self, action: Release, name: str) -> None:
        ids = [*action.result_ids] or await self._worker.do(in_doubt_at, self._job.name)
        released = await self._worker.do(release_results, ids, name, action.reason)
        self._emit(
            DoubtChanged(self._job.name, tuple(released), f"Released by {name}: {part_names(released)}.")
        )

    async def _update_chart(self) -> None:
        """Always from the store, where another program may have voided a part or frozen the limits."""
        job, size = self._job, self._job.station.subgroup
        values = await self._worker.do(last_values_by_id, self._search, LIVE_POINTS * size + self._filled)
        baseline = await self._worker.do(get_baseline, job.name, job.part_name)
        whole = list(values)[(len(values) - self._filled) % size : len(values) - self._filled]
        self._chart = None
        if len(whole) >= 2 * size:
            self._chart = control_chart(
                [values[each] for each in whole],
                subgroup=size,
                spread=job.station.spread,
                lsl=job.low_mm,
                usl=job.high_mm,
                baseline=baseline,
                rules=job.station.rules,
                resolution=self._resolution_mm,
            )
        self._emit(Charted(job.name, self._chart, tuple(whole[size - 1 :: size])))

    async def _raise_alarms(self, result_id: int) -> None:
        chart, job = self._chart, self._job
        if chart is None or not (chart.frozen or len(chart.points) >= ENOUGH_POINTS):
            return
        last = len(chart.points)
        # A pattern that continues is one alarm, but each point outside the limits raises its own.
        going_on = {signal.rule for signal in chart.signals if signal.point == last - 1} - {1}
        texts = [each.text for each in chart.signals if each.point == last and each.rule not in going_on]
        if texts:
            text = f"At part #{result_id}: {'. '.join(texts)}."
            self._emit(
                Alarmed(job.name, await self._worker.do(add_alarm, job.name, job.part_name, "rule", text))
            )
