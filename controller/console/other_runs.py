"""The runs of this PC that are not the console's own: those in a terminal, and those whose process has died."""

import threading

from leadzero.controller.records.stopping import LiveRun, live_runs
from leadzero.controller.records.trail import Interruption, close_interrupted_runs

_LOOK_S = 0.5


class OtherRuns:
    """A thread looks, so that a locked store holds up no page."""

    def __init__(self) -> None:
        self.live: list[LiveRun] = []
        self.interrupted: list[Interruption] = []
        self._lock, self._closed = threading.Lock(), threading.Event()
        self._look()
        self._thread = threading.Thread(target=self._keep_looking, name="other runs", daemon=True)
        self._thread.start()

    def dismiss(self, seen: list[Interruption]) -> None:
        with self._lock:
            for run in seen:
                run.dismiss()
            self.interrupted = [run for run in self.interrupted if run.presence.path.exists()]

    def close(self) -> None:
        self._closed.set()
        self._thread.join()

    def _keep_looking(self) -> None:
        while not self._closed.wait(_LOOK_S):
            self._look()

    def _look(self) -> None:
        self.live = live_runs()
        found = close_interrupted_runs(self.interrupted)
        with self._lock:
            self.interrupted = [run for run in found if run.presence.path.exists()]
