"""Does the stations' work on the store, one job at a time, so that a slow disk never holds up a reading."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Concatenate, ParamSpec, Self, TypeVar

from leadzero.controller.errors import StoreError
from leadzero.controller.records.store import Store

P = ParamSpec("P")
T = TypeVar("T")


class StoreWorker:
    """Has the only use of `store` while open. On virtual time, pass `threaded=False`."""

    def __init__(self, store: Store, *, threaded: bool = True) -> None:
        self.path = store.path
        self._store = store
        self._thread = ThreadPoolExecutor(1, "store") if threaded else None
        self._failure: StoreError | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._thread:
            self._thread.shutdown(cancel_futures=True)

    async def do(self, job: Callable[Concatenate[Store, P], T], /, *args: P.args, **kwargs: P.kwargs) -> T:
        work = partial(self._run, partial(job, self._store, *args, **kwargs))
        if self._thread is None:
            return work()
        return await asyncio.get_running_loop().run_in_executor(self._thread, work)

    def _run(self, job: Callable[[], T]) -> T:
        # A failure stays, or each of many stations would wait its turn on a locked store.
        if self._failure:
            raise StoreError(str(self._failure))
        try:
            return job()
        except StoreError as error:
            self._failure = error
            raise
