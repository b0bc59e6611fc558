"""A station's everyday work: each part gets a stored verdict and a point on the chart."""

from typing import Protocol

from leadzero.controller.errors import InputError
from leadzero.controller.gauge.actions import Void
from leadzero.controller.gauge.charts import LIVE_POINTS, freeze_limits
from leadzero.controller.gauge.events import Alarmed, Charted, Emit, Measured, StationNote, Voided
from leadzero.controller.gauge.job import GaugeJob
from leadzero.controller.gauge.mastering import Zero
from leadzero.controller.gauge.store_worker import StoreWorker
from leadzero.controller.gauge.verdicts import Labels, make_result
from leadzero.controller.records.gauge_results import (
    ResultFilter,
    add_result,
    find_results,
    last_values,
    void_result,
)
from leadzero.controller.records.gauge_stations import add_alarm, get_baseline, set_baseline
from leadzero.controller.solvers.statistics.spc import ENOUGH_POINTS, ControlChart, control_chart
from leadzero.drivers.protocols import Reading


class Work(Protocol):
    """What a station does with the pieces that it reads: production, or a study."""

    @property
    def done(self) -> bool: ...

    @property
    def prompt(self) -> str:
        """What to put in next."""

    async def start(self, emit: Emit) -> None: ...

    async def take(self, reading: Reading, zero: Zero, labels: Labels) -> bool:
        """Use a steady reading, and say whether it finished a production part."""

    async def act(self, action: Void | str) -> None:
        """Void, "redo", "freeze" or "thaw". Raises InputError if that cannot be done."""


class Production:
    def __init__(self, job: GaugeJob, worker: StoreWorker, count: int | None = None) -> None:
        self._job = job
        self._worker = worker
        self._left = count
        self._search = ResultFilter(station=job.name, part=job.part_name)
        self._readings: list[Reading] = []
        self._mastering = 0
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

    async def take(self, reading: Reading, zero: Zero, labels: Labels) -> bool:
        job = self._job
        if self._readings and self._mastering != zero.master.id:
            self._emit(StationNote(job.name, "The gauge was mastered again, so this part starts again."))
            self._readings.clear()
        self._mastering = zero.master.id
        self._readings.append(reading)
        if len(self._readings) < job.station.readings_per_part:
            self._emit(StationNote(job.name, f"Reading {len(self._readings)} is taken.", unjudged=True))
            return False
        result = await self._worker.do(add_result, make_result(job, zero, self._readings, labels))
        self._emit(Measured(job.name, result))
        self._readings.clear()
        self._left = None if self._left is None else self._left - 1
        self._resolution_mm = result.resolution_mm
        self._filled = (self._filled + 1) % job.station.subgroup
        await self._update_chart()
        if not self._filled:
            await self._raise_alarms(result.id)
        return True

    async def act(self, action: Void | str) -> None:
        job = self._job
        if isinstance(action, Void):
            await self._void(action)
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

    async def _update_chart(self) -> None:
        """Always from the store, where another program may have voided a part or frozen the limits."""
        job, size = self._job, self._job.station.subgroup
        values = await self._worker.do(last_values, self._search, LIVE_POINTS * size + self._filled)
        baseline = await self._worker.do(get_baseline, job.name, job.part_name)
        whole = values[(len(values) - self._filled) % size : len(values) - self._filled]
        self._chart = None
        if len(whole) >= 2 * size:
            self._chart = control_chart(
                whole,
                subgroup=size,
                spread=job.station.spread,
                lsl=job.low_mm,
                usl=job.high_mm,
                baseline=baseline,
                rules=job.station.rules,
                resolution=self._resolution_mm,
            )
        self._emit(Charted(job.name, self._chart))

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
