"""Reads and writes the store in a thread of its own, so that a slow disk never delays a reading."""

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
    """While it is open, nothing else may use `store`."""

    def __init__(self, store: Store) -> None:
        self.path = store.path
        self._store = store
        self._thread = ThreadPoolExecutor(1, "store")
        self._failure: StoreError | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._thread.shutdown(cancel_futures=True)

    async def do(self, job: Callable[Concatenate[Store, P], T], /, *args: P.args, **kwargs: P.kwargs) -> T:
        work = partial(self._run, partial(job, self._store, *args, **kwargs))
        return await asyncio.get_running_loop().run_in_executor(self._thread, work)

    def _run(self, job: Callable[[], T]) -> T:
        # Later work fails at once. Otherwise each station would wait in turn on a locked store.
        if self._failure:
            raise StoreError(str(self._failure))
        try:
            return job()
        except StoreError as error:
            self._failure = error
            raise
