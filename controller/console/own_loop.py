"""Gives a run its own thread and event loop, so that no page can hold up its heartbeat."""

import asyncio
import logging
import threading
from collections.abc import Awaitable, Callable, Coroutine
from contextlib import suppress
from functools import partial
from typing import Any

from leadzero.controller.errors import InputError, SafetyStop, StoreError
from leadzero.controller.records.stopping import cancel_once, in_a_console
from leadzero.controller.solvers.errors import GeometryError
from leadzero.drivers.errors import DeviceFault

EXPLAINED = (InputError, GeometryError, SafetyStop, DeviceFault, StoreError)

Runner = Callable[[Coroutine[Any, Any, None]], object]

log = logging.getLogger("leadzero.console")


class OwnLoop:
    """`ended` is called last, on the run's thread, with what ended the work early."""

    def __init__(
        self,
        name: str,
        work: Callable[[], Awaitable[object]],
        ended: Callable[[BaseException | None], None],
        runner: Runner = asyncio.run,
    ) -> None:
        self._work, self._ended, self._runner = work, ended, runner
        self._lock = threading.Lock()
        self._task: asyncio.Task[None] | None = None
        self.cancelled = False
        self._thread = threading.Thread(target=self._run, name=name)

    def start(self) -> None:
        self._thread.start()

    def call(self, action: Callable[[], object]) -> None:
        """On the run's loop, if that is still there."""
        if self._task:
            with suppress(RuntimeError):
                self._task.get_loop().call_soon_threadsafe(action)

    def cancel(self) -> None:
        """Only the first call counts: a second press of Stop must not cut the safe stop short."""
        with self._lock:
            first, self.cancelled = not self.cancelled, True
            if first and self._task:
                self.call(partial(cancel_once, self._task))

    def join(self, seconds: float | None = None) -> None:
        self._thread.join(seconds)

    def _run(self) -> None:
        failure: BaseException | None = None
        try:
            self._runner(self._main())
        except (asyncio.CancelledError, Exception) as error:
            failure = error
        self._ended(failure)

    async def _main(self) -> None:
        with self._lock:
            if self.cancelled:
                raise asyncio.CancelledError
            self._task = asyncio.current_task()
        in_a_console.set(True)
        await self._work()


def explain(error: BaseException) -> str:
    """For the page. A failure that has no message for users goes to the log, with its traceback."""
    if isinstance(error, EXPLAINED):
        return str(error)
    log.error("A fault in leadzero itself:", exc_info=error)
    return f"leadzero itself failed ({type(error).__name__}). The console's terminal has the details."
