"""Other processes for heavy work. In a thread it would still take the interpreter's lock from a run."""

import asyncio
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from typing import ParamSpec, TypeVar

from leadzero.controller.errors import StoreError

P = ParamSpec("P")
T = TypeVar("T")

# A long export must leave one free for the solvers' forms.
_WORKERS = 2


class Workers:
    def __init__(self) -> None:
        self._pool: ProcessPoolExecutor | None = None

    async def run(self, job: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> T:
        """`job`, its arguments and its result must pickle."""
        for _ in range(2):
            if self._pool is None:
                # A fork would copy the runs' threads in mid-step, and the machine's lock with them.
                self._pool = ProcessPoolExecutor(_WORKERS, multiprocessing.get_context("spawn"), _settle_in)
            pool = self._pool
            try:
                return await asyncio.get_running_loop().run_in_executor(pool, partial(job, *args, **kwargs))
            except BrokenProcessPool:
                if self._pool is pool:
                    self._pool = None
        raise StoreError("The console's worker process keeps ending. Check the PC's free memory.")

    def close(self) -> None:
        if self._pool:
            # They only read, and nobody is left to take a long export.
            for worker in multiprocessing.active_children():
                worker.terminate()
            self._pool.shutdown()
            self._pool = None


def _settle_in() -> None:
    # Ctrl-C reaches the whole process group, and is the server's to handle.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform != "win32":
        os.nice(5)

    def follow_the_server() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(0)

    threading.Thread(target=follow_the_server, daemon=True).start()
