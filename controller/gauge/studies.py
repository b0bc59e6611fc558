"""Gauge studies, from a file or guided at the gauge. Each is stored as a run of kind `type1` or `rr`."""

import random
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any, Literal

from leadzero.controller.errors import InputError
from leadzero.controller.gauge.actions import Void
from leadzero.controller.gauge.events import Emit, StationNote
from leadzero.controller.gauge.job import GaugeJob, exact
from leadzero.controller.gauge.mastering import Zero
from leadzero.controller.gauge.store_worker import StoreWorker
from leadzero.controller.gauge.verdicts import Labels, m_of
from leadzero.controller.records.runs import begin_run, end_run, update_settings
from leadzero.controller.records.store import Store
from leadzero.controller.solvers.errors import GeometryError
from leadzero.controller.solvers.statistics.msa import gauge_rr, type1_study
from leadzero.drivers.protocols import Reading

StudyKind = Literal["type1", "rr"]


def solve_study(kind: StudyKind, settings: Mapping[str, Any]) -> dict[str, Any]:
    """`readings` are [part, operator, value]; a type 1 study ignores the first two."""
    readings = settings["readings"]
    if kind == "rr":
        return asdict(gauge_rr(readings, tolerance=settings["tolerance"], alpha=settings["alpha"]))
    values = [value for _, _, value in readings]
    given = settings["reference"], settings["tolerance"]
    return asdict(type1_study(values, *given, resolution=settings["resolution"]))


def record_study(store: Store, kind: StudyKind, settings: Mapping[str, Any], part: str) -> dict[str, Any]:
    """Solve a study that was measured elsewhere, and store it. The result has the run's `id`."""
    result = solve_study(kind, settings)
    run = begin_run(store, kind, settings, part=part)
    end_run(store, run, "done", result)
    return {"id": run} | result


def rr_order(
    parts: int, operators: Sequence[str], trials: int, seed: int | None = None
) -> list[tuple[str, str]]:
    """(part, operator) for each reading. Each round is shuffled, so that nobody can recall a part's value."""
    rng, names = random.Random(seed), [str(number) for number in range(1, parts + 1)]
    return [(part, who) for _ in range(trials) for who in operators for part in rng.sample(names, parts)]


class GuidedStudy:
    """A station's work: asks for each piece in `order`. Call `close` when the station has stopped.

    Its readings are not parts: they get no verdict and stay off the control chart.
    """

    def __init__(
        self,
        job: GaugeJob,
        worker: StoreWorker,
        kind: StudyKind,
        order: Sequence[tuple[str, str]],
        settings: Mapping[str, Any],
    ) -> None:
        self._job, self._worker, self._kind, self._order = job, worker, kind, order
        self._readings: list[tuple[str, str, float]] = []
        tolerance = exact(job.high_mm - job.low_mm)
        usual = {"reference": job.master_mm, "tolerance": tolerance, "resolution": None, "alpha": 0.05}
        given = {key: value for key, value in settings.items() if value is not None}
        self._settings: dict[str, Any] = usual | given | {"station": job.name, "readings": self._readings}
        self._run: int | None = None

    @property
    def done(self) -> bool:
        return len(self._readings) == len(self._order)

    @property
    def prompt(self) -> str:
        part, operator = self._order[len(self._readings)]
        what = f"{operator}, put in part {part}" if self._kind == "rr" else "put in the reference piece"
        return f"Reading {len(self._readings) + 1} of {len(self._order)}: {what}."

    async def start(self, emit: Emit) -> None:
        self._emit, job = emit, self._job
        self._run = await self._worker.do(
            begin_run, self._kind, self._settings, part=job.part_name, simulated=job.simulated
        )

    async def take(self, reading: Reading, zero: Zero, labels: Labels) -> bool:
        assert zero.factor is not None
        value = m_of(self._job, zero, reading.value_mm, labels.temperature_c)
        self._readings.append((*self._order[len(self._readings)], value))
        self._settings["resolution"] = self._settings["resolution"] or exact(
            reading.resolution_mm * abs(zero.factor)
        )
        await self._save(f"Reading {len(self._readings)} is stored.")
        return False

    async def act(self, action: Void | str) -> None:
        if action != "redo" or not self._readings:
            raise InputError("In a study, only the last reading can be taken back, with redo.")
        self._readings.pop()
        await self._save("The last reading is taken back.")

    async def close(self) -> dict[str, Any] | None:
        """The result with the run's `id`, or None if the study was cut short. Its readings stay on record."""
        if self._run is None:
            return None
        if not self.done:
            message = f"Stopped after {len(self._readings)} of {len(self._order)} readings."
            await self._worker.do(end_run, self._run, "aborted", message=message)
            return None
        try:
            result = solve_study(self._kind, self._settings)
        except GeometryError as error:
            await self._worker.do(end_run, self._run, "error", message=str(error))
            raise
        await self._worker.do(end_run, self._run, "done", result)
        return {"id": self._run} | result

    async def _save(self, note: str) -> None:
        assert self._run is not None
        await self._worker.do(update_settings, self._run, self._settings)
        self._emit(StationNote(self._job.name, note))
