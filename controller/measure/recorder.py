"""Keeps a run's record from its events, and closes it however the run ends."""

import asyncio
from contextlib import ExitStack
from dataclasses import replace
from types import TracebackType
from typing import Generic, Self

from leadzero.controller.config.rig.rig import Rig
from leadzero.controller.errors import Stopped, StoreError
from leadzero.controller.measure.events import Ended, Learnt, Listener, PointsTaken, Started
from leadzero.controller.measure.guided.events import Readout
from leadzero.controller.measure.procedure import Job, ResultT
from leadzero.controller.measure.results import to_json
from leadzero.controller.measure.settings import Settings, letters_of
from leadzero.controller.records import runs
from leadzero.controller.records.store import Store
from leadzero.controller.records.trail import Trail, Whereabouts
from leadzero.controller.solvers.axis_letters import USUAL_LETTERS


class Declined(Exception):
    """The operator chose not to go on."""


class Recorder(Generic[ResultT]):
    """A Listener that commits each event before passing it on. Set `result` before leaving the block."""

    def __init__(self, store: Store, kind: str, rig: Rig | None, job: Job, listener: Listener) -> None:
        self.result: ResultT | None = None
        self.message = ""
        """Stored in place of the error's own text, where it is set."""
        self._store = store
        self._listener = listener
        self._axes = None if letters_of(rig) == USUAL_LETTERS else letters_of(rig)
        settings, simulated = Settings.as_given(job, rig), bool(rig and rig.simulated)
        self.id = runs.begin_run(store, kind, settings, part=job.part, simulated=simulated)
        self._trail, self._keeping = Trail(), ExitStack()
        # A store in memory dies with its run.
        if store.path.is_file():
            self._keeping.enter_context(
                self._trail.kept(store, runs.get_run(store, self.id), letters_of(rig))
            )

    def __enter__(self) -> Self:
        self._listener(Started(self.id))
        return self

    def __call__(self, event: object) -> None:
        if isinstance(event, PointsTaken):
            runs.add_points(self._store, self.id, event.points)
        elif isinstance(event, Learnt):
            runs.update_settings(self._store, self.id, event.settings.learnt())
        elif isinstance(event, Whereabouts):
            self._trail.note(event)
        elif isinstance(event, Readout):
            self._trail.note(Whereabouts(event.c_deg, event.z_mm, "in a guided capture", by_hand=True))
        self._listener(event)

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None
    ) -> None:
        status: runs.Status = "done"
        message = self.message
        if error is not None:
            by_a_person = isinstance(error, asyncio.CancelledError | KeyboardInterrupt | Declined | Stopped)
            status, self.result = "aborted" if by_a_person else "error", None
            message = message or str(error) or "The run was interrupted."
        elif self.result is not None:
            self.result = replace(self.result, id=self.id, axes=self._axes)
        try:
            runs.end_run(self._store, self.id, status, to_json(self.result), message)
        except StoreError as failure:
            # What stopped the machine matters more than that it could not be written down.
            if error is None:
                status, self.result, message = "error", None, str(failure)
                raise
        finally:
            self._keeping.close()
            self._listener(Ended(self.id, status, self.result, message))
