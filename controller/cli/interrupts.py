"""Lets Ctrl-C, a closed terminal or a kill request all end a run in good order."""

import signal
import threading
import time
from collections.abc import Callable, Coroutine
from contextlib import ExitStack, suppress
from typing import Any, TypeVar

from leadzero.controller.cli.output import never_waiting
from leadzero.controller.cli.windows_console import call_on_close

T = TypeVar("T")

_SIGNALS = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, n)]
_LAST_WORDS_S = 1.0


def on_interrupt(action: Callable[[], None]) -> ExitStack:
    """From now on each interrupt calls `action`, perhaps on another thread. Closing the stack undoes this."""
    undo = ExitStack()
    if threading.current_thread() is threading.main_thread():
        for number in _SIGNALS:
            # nohup's choice to ignore a hang-up stands.
            if number == signal.SIGINT or signal.getsignal(number) is not signal.SIG_IGN:
                undo.callback(signal.signal, number, signal.signal(number, lambda *_: action()))
    undo.callback(call_on_close(action))
    return undo


def run_until_interrupted(work: Coroutine[Any, Any, T]) -> T:
    """The first interrupt cancels `work` and, once it has cleaned up, raises KeyboardInterrupt.

    Later ones are ignored: an anxious second Ctrl-C must not cut the safe stop short. No output holds the work
    up. Losing the reader of stdout counts as an interrupt, which `main` explains.
    """
    import asyncio

    from leadzero.controller.records.stopping import cancel_once

    interrupted = False

    async def guarded(handlers: ExitStack) -> T:
        loop, task = asyncio.get_running_loop(), asyncio.current_task()
        assert task is not None

        def cancel() -> None:
            nonlocal interrupted
            interrupted = True
            cancel_once(task)

        def interrupt() -> None:
            with suppress(RuntimeError):  # The loop has closed.
                loop.call_soon_threadsafe(cancel)

        handlers.enter_context(never_waiting(interrupt))
        handlers.enter_context(on_interrupt(interrupt))
        return await work

    try:
        with ExitStack() as handlers:
            return asyncio.run(guarded(handlers))
    except asyncio.CancelledError:
        if interrupted:
            raise KeyboardInterrupt from None
        raise


def wait_unless_interrupted(done: Callable[[], bool]) -> None:
    """`done` itself waits a little. After an interrupt it has one more second, and then KeyboardInterrupt is raised."""
    asked: list[float] = []
    with on_interrupt(lambda: asked.append(time.monotonic())):
        while not done():
            if asked and time.monotonic() - asked[0] > _LAST_WORDS_S:
                raise KeyboardInterrupt
