"""Lets the console's STOP reach a run in another process, through a file, since Windows has no signals to send."""

import asyncio
import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any
from weakref import WeakSet

from leadzero.controller.errors import Stopped
from leadzero.controller.records.presence import Presence, presences, present
from leadzero.drivers.stop import stop_latch

in_a_console: ContextVar[bool] = ContextVar("in a console", default=False)

_TOPIC = "running"
_POLL_S = 0.02
_cancelled: WeakSet[asyncio.Task[Any]] = WeakSet()


def cancel_once(task: asyncio.Task[Any]) -> bool:
    """Whether this was the first call. A second stop, from whatever source, must not cut the safe stop short."""
    if task in _cancelled:
        return False
    _cancelled.add(task)
    return task.cancel()


@contextmanager
def stoppable(machine: str) -> Iterator[None]:
    """A request to stop cancels the running task. Once the block has cleaned up, it raises Stopped.

    `machine` is the address of the machine in use, or empty.
    """
    task = asyncio.current_task()
    assert task is not None
    ended, stopped = threading.Event(), False

    def stop() -> None:
        nonlocal stopped
        stopped = not ended.is_set() and cancel_once(task)

    def watch(presence: Presence) -> None:
        # On a thread, so that a slow disk holds up no heartbeat.
        while not ended.wait(_POLL_S):
            if os.path.exists(presence.beside(".stop")):
                with suppress(RuntimeError):  # The loop has closed.
                    task.get_loop().call_soon_threadsafe(stop)
                return

    facts = {"machine": machine, "process": os.getpid(), "console": in_a_console.get()}
    with ExitStack() as stack:
        # Without its folder no run gets a machine's lock. One that moves nothing may still go on.
        with suppress(OSError):
            presence = stack.enter_context(present(_TOPIC, facts))
            threading.Thread(target=watch, args=(presence,), name="stop requests", daemon=True).start()
        try:
            with stop_latch():
                yield
        except asyncio.CancelledError:
            if not stopped:
                raise
            raise Stopped("STOP was pressed in the console.") from None
        finally:
            ended.set()
            if stopped:
                task.uncancel()
                _cancelled.discard(task)


@dataclass(frozen=True)
class LiveRun:
    machine: str
    ours: bool
    """Of this very process."""
    in_a_console: bool
    presence: Presence

    @property
    def stopping(self) -> bool:
        return os.path.exists(self.presence.beside(".stop"))

    def stop(self) -> None:
        """The request bears this run's own name, so it can never stop a later one. Raises OSError."""
        self.presence.beside(".stop").touch()
        if not self.presence.path.exists():
            self.presence.remove()


def live_runs() -> list[LiveRun]:
    """This user's, on this PC."""
    runs = []
    for each in presences(_TOPIC):
        if each.alive:
            ours = each.facts.get("process") == os.getpid()
            runs.append(LiveRun(str(each.facts.get("machine")), ours, bool(each.facts.get("console")), each))
        else:
            each.remove()
    return runs
