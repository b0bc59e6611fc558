"""A stop is a latch that every move checks.

A run is stopped by cancelling its task. A library can swallow that cancellation, as Python 3.11's `wait_for` does.
But the task keeps count of the requests, and that count is the latch.
"""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

# The run's task, and the requests that it had had before the run.
_run: ContextVar[tuple[asyncio.Task[Any], int] | None] = ContextVar("run", default=None)


@contextmanager
def stop_latch() -> Iterator[None]:
    """Enter it in the run's own task. It holds in the tasks that the run starts, too."""
    task, outer = asyncio.current_task(), _run.get()
    assert task is not None
    token = _run.set(outer if outer and outer[0] is task else (task, task.cancelling()))
    try:
        yield
    finally:
        _run.reset(token)


def raise_if_stopped() -> None:
    if (run := _run.get()) and run[0].cancelling() > run[1]:
        raise asyncio.CancelledError
