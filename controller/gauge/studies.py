"""Gauge studies, from a file or guided at the gauge. Each is stored as a run of kind `type1` or `rr`."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from statistics import fmean

from pydantic import TypeAdapter

from leadzero.controller.config.errors import FieldError
from leadzero.controller.errors import InputError
from leadzero.controller.gauge.actions import WorkAction, checked_text
from leadzero.controller.gauge.events import Emit, StationNote
from leadzero.controller.gauge.job import GaugeJob, exact
from leadzero.controller.gauge.mastering import Zero
from leadzero.controller.gauge.store_worker import StoreWorker
from leadzero.controller.gauge.study_plan import StudyKind as StudyKind
from leadzero.controller.gauge.study_plan import StudySettings as StudySettings
from leadzero.controller.gauge.study_plan import rr_order as rr_order
from leadzero.controller.gauge.verdicts import Labels, m_of
from leadzero.controller.gauge.visits import Later
from leadzero.controller.records.runs import begin_run, end_run, update_settings
from leadzero.controller.records.store import Store
from leadzero.controller.solvers.errors import GeometryError
from leadzero.controller.solvers.statistics.msa import GaugeRR, Type1Study, gauge_rr, type1_study
from leadzero.drivers.protocols import Reading

StudyResult = Type1Study | GaugeRR


@dataclass(frozen=True)
class StoredStudy:
    id: int
    result: StudyResult


def solve_study(kind: StudyKind, settings: StudySettings) -> StudyResult:
    if kind == "rr":
        return gauge_rr(settings.readings, tolerance=settings.tolerance, alpha=settings.alpha)
    assert settings.reference is not None and settings.tolerance is not None
    values = [value for _, _, value in settings.readings]
    return type1_study(values, settings.reference, settings.tolerance, resolution=settings.resolution)


def read_result(kind: str, stored: Mapping[str, object]) -> StudyResult:
    """From the JSON in a record."""
    if kind == "rr":
        return TypeAdapter(GaugeRR).validate_python(stored)
    return TypeAdapter(Type1Study).validate_python(stored)


def record_study(store: Store, kind: StudyKind, settings: StudySettings, part: str = "") -> StoredStudy:
    """Solve a study that was measured elsewhere, and store it."""
    result = solve_study(kind, settings)
    run = begin_run(store, kind, settings.as_json(), part=part)
    end_run(store, run, "done", asdict(result))
    return StoredStudy(run, result)


def operator_names(typed: str) -> list[str]:
    """From names with commas between."""
    names = [checked_text("operator", name) for name in typed.split(",")]
    if "" in names or len(set(names)) < len(names):
        raise FieldError({"operators": "give each operator a different name, such as Ana,Ben,Cy."})
    return names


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
        settings: StudySettings,
    ) -> None:
        self._job, self._worker, self._kind, self._order = job, worker, kind, order
        self._readings: list[tuple[str, str, float]] = []
        self._settings = StudySettings(
            reference=job.master_mm if settings.reference is None else settings.reference,
            tolerance=settings.tolerance or exact(job.high_mm - job.low_mm),
            resolution=settings.resolution,
            alpha=settings.alpha,
            station=job.name,
            readings=[],
        )
        self._run: int | None = None
        self._taken_with: Labels | None = None

    @property
    def done(self) -> bool:
        return len(self._readings) == len(self._order)

    @property
    def taken(self) -> int:
        return len(self._readings)

    @property
    def prompt(self) -> str:
        part, operator = self._order[len(self._readings)]
        what = f"{operator}, put in part {part}" if self._kind == "rr" else "put in the reference piece"
        return f"Reading {len(self._readings) + 1} of {len(self._order)}: {what}."

    async def start(self, emit: Emit) -> None:
        self._emit, job = emit, self._job
        self._run = await self._worker.do(
            begin_run, self._kind, self._settings.as_json(), part=job.part_name, simulated=job.simulated
        )

    async def take(self, readings: Sequence[Reading], zero: Zero, labels: Labels) -> bool:
        assert zero.factor is not None
        value = exact(fmean(m_of(self._job, zero, each.value_mm, labels.temperature_c) for each in readings))
        self._readings.append((*self._order[len(self._readings)], value))
        self._taken_with = labels
        if not self._settings.resolution:
            step = exact(readings[0].resolution_mm * abs(zero.factor))
            self._settings = self._settings.model_copy(update={"resolution": step})
        await self._save(f"Reading {len(self._readings)} is stored.")
        return False

    async def revise(self, later: Later, zero: Zero) -> bool:
        """A further turning point is the rocked piece's true size."""
        if later.kind != "new size" or self._job.station.mode != "peak" or self._taken_with is None:
            return False
        value = m_of(self._job, zero, later.reading.value_mm, self._taken_with.temperature_c)
        self._readings[-1] = (*self._readings[-1][:2], value)
        await self._save(f"Reading {len(self._readings)} is corrected.")
        return True

    async def act(self, action: WorkAction, labels: Labels) -> None:
        if action != "redo":
            raise InputError("In a study, only the last reading can be taken back, with redo.")
        if not self._readings:
            raise InputError("The study has no reading yet, so none can be taken back.")
        self._readings.pop()
        self._taken_with = None
        await self._save("The last reading is taken back.")

    async def close(self) -> StoredStudy | None:
        """None if the study was stopped early. Its readings stay on record."""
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
        await self._worker.do(end_run, self._run, "done", asdict(result))
        return StoredStudy(self._run, result)

    async def _save(self, note: str) -> None:
        assert self._run is not None
        self._settings = self._settings.model_copy(update={"readings": [*self._readings]})
        await self._worker.do(update_settings, self._run, self._settings.as_json())
        self._emit(StationNote(self._job.name, note))
