"""A station that goes on running while a person changes between production and a gauge study."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from leadzero.controller.errors import InputError, SafetyStop
from leadzero.controller.gauge.actions import BeginStudy, WorkAction
from leadzero.controller.gauge.events import Emit, StationNote
from leadzero.controller.gauge.job import GaugeJob
from leadzero.controller.gauge.mastering import Zero
from leadzero.controller.gauge.production import Production
from leadzero.controller.gauge.store_worker import StoreWorker
from leadzero.controller.gauge.studies import GuidedStudy, StoredStudy
from leadzero.controller.gauge.study_plan import StudyPlan
from leadzero.controller.gauge.verdicts import Labels
from leadzero.controller.gauge.visits import Later
from leadzero.controller.solvers.errors import GeometryError
from leadzero.drivers.protocols import Reading

_PUT_AWAY = "Put its pieces away, and go back to production."


@dataclass(frozen=True)
class StudyProgress:
    """`ending` is empty while the study takes readings. One that was cut off by a restart has no `plan`."""

    plan: StudyPlan | None
    taken: int = 0
    ending: str = ""
    stored: StoredStudy | None = None

    @property
    def next_part(self) -> str | None:
        """The name of the piece that is wanted. It is empty for the one piece of a type 1 study."""
        return self.plan.order[self.taken][0] if self.plan and not self.ending else None


INTERRUPTED = StudyProgress(None, ending="The study was interrupted.")


class StudyOrProduction:
    """A station's work. Call `close` when the station has stopped.

    However a study ends, verdicts wait for "production": a piece too many must not count as a part.
    """

    done = False

    def __init__(
        self,
        job: GaugeJob,
        worker: StoreWorker,
        changed: Callable[[StudyProgress | None], None],
        progress: StudyProgress | None = None,
    ) -> None:
        self._job, self._worker, self._changed, self._progress = job, worker, changed, progress
        self._production = Production(job, worker)
        self._study: GuidedStudy | None = None

    @property
    def prompt(self) -> str:
        if self._study:
            return self._study.prompt
        return f"{self._progress.ending} {_PUT_AWAY}" if self._progress else self._production.prompt

    async def start(self, emit: Emit) -> None:
        self._emit = emit
        await self._production.start(emit)

    async def take(self, readings: Sequence[Reading], zero: Zero, labels: Labels) -> bool:
        if self._progress is None:
            return await self._production.take(readings, zero, labels)
        if self._study is None:
            raise SafetyStop("No verdict: the station is still set aside for the study.")
        await self._study.take(readings, zero, labels)
        if self._study.done:
            await self.close()
        else:
            self._report(replace(self._progress, taken=self._study.taken))
        return False

    async def revise(self, later: Later, zero: Zero) -> bool:
        work = self._study if self._progress else self._production
        return work is not None and await work.revise(later, zero)

    async def act(self, action: WorkAction, labels: Labels) -> None:
        if isinstance(action, BeginStudy):
            await self._begin(action.plan, labels)
        elif action == "end study":
            await self.close()
        elif action == "production":
            if self._study:
                raise InputError("A study is running. End it first.")
            self._report(None)
            self._emit(StationNote(self._job.name, "Parts get verdicts again.", unjudged=True))
        elif action == "redo" and self._study and self._progress:
            await self._study.act(action, labels)
            self._report(replace(self._progress, taken=self._study.taken))
        else:
            await self._production.act(action, labels)

    async def close(self) -> None:
        """Ends the study, if one is running. Its readings stay on record."""
        study, self._study = self._study, None
        if study is None or self._progress is None:
            return
        ended = replace(self._progress, taken=study.taken, ending="The study was ended early.")
        try:
            if stored := await study.close():
                ended = replace(ended, ending="The study is complete.", stored=stored)
        except GeometryError as error:
            ended = replace(ended, ending=f"The study has no result. {error}")
        finally:
            self._report(ended)

    async def _begin(self, plan: StudyPlan, labels: Labels) -> None:
        if self._study:
            raise InputError("A study is running already. End it first.")
        await self._production.act("redo", labels)
        self._study = GuidedStudy(self._job, self._worker, plan.kind, plan.order, plan.settings)
        self._report(StudyProgress(plan))
        await self._study.start(self._emit)
        self._emit(StationNote(self._job.name, "The study has begun.", unjudged=True))

    def _report(self, progress: StudyProgress | None) -> None:
        self._progress = progress
        self._changed(progress)
