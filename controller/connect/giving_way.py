"""Live values give way to a run or a station that wants their device, in any process of this user.

A device has two locks. A run takes the claim, and waits until nobody is looking. Live values take the look,
and let go as soon as there is a claim.
"""

import asyncio
import hashlib
import os
from collections.abc import AsyncIterator, Callable, Collection, Coroutine
from contextlib import ExitStack, asynccontextmanager, suppress
from contextvars import ContextVar
from typing import Any, TypeVar

from filelock import FileLock, Timeout

from leadzero.controller.config.rig.machine import MachineSection
from leadzero.controller.home import home_folder
from leadzero.drivers.errors import IndicatorUnplugged
from leadzero.drivers.indicators.serial_link import device_of

T = TypeVar("T")

_POLL_S = 0.05
# Whoever asks whether a lock is held holds it for a moment.
_A_MOMENT_S = 0.05
_LET_GO_WITHIN_S = 5.0
_only_looking: ContextVar[bool] = ContextVar("only_looking", default=False)


def port_key(port: str) -> str:
    """The same for the usual spellings of one serial port or network address."""
    if "://" in port:
        host, _, number = port.partition("://")[2].partition("/")[0].lower().rpartition(":")
        return f"{'127.0.0.1' if host.strip('[]') in ('localhost', '::1') else host}:{number}"
    with suppress(IndicatorUnplugged):
        port = device_of(port)
    return (os.path.realpath(port) if port.startswith("/") and port.isprintable() else port).lower()


def machine_key(machine: MachineSection) -> str:
    at = machine.endpoint
    return port_key(f"tcp://{at.host}:{at.port}" if at.port else at.host)


@asynccontextmanager
async def claimed(device: str) -> AsyncIterator[None]:
    """Never refuses: whether two runs may share a device is for the device and the machine's lock to say."""
    with ExitStack() as stack:
        if not _only_looking.get():
            mine = False
            for _ in range(round(_LET_GO_WITHIN_S / _POLL_S)):
                mine = mine or _take(stack, device, "claim")
                if not _is_held(device, "look", 0):
                    break
                await asyncio.sleep(_POLL_S)
        yield


def is_claimed(device: str) -> bool:
    return _is_held(device, "claim", _A_MOMENT_S)


async def giving_way(
    devices: Collection[str], look: Callable[[], Coroutine[Any, Any, T]], waiting: Callable[[], object]
) -> T:
    """Runs `look`. While another has one of the devices it is cancelled, and `waiting` is called."""

    async def only_look() -> T:
        _only_looking.set(True)
        return await look()

    while True:
        with ExitStack() as stack:
            if all(_take(stack, each, "look") for each in set(devices)) and not any(map(is_claimed, devices)):
                looking = asyncio.create_task(only_look())
                try:
                    while not (looking.done() or any(map(is_claimed, devices))):
                        await asyncio.wait([looking], timeout=2 * _POLL_S)
                    if looking.done():
                        return looking.result()
                finally:
                    await _ended(looking)
        waiting()
        await asyncio.sleep(10 * _POLL_S)


async def _ended(task: asyncio.Task[Any]) -> None:
    task.cancel()
    # A library may swallow a cancellation, as Python 3.11's wait_for does.
    while not (await asyncio.wait([task], timeout=1))[0]:
        task.cancel()
    if not task.cancelled():
        task.exception()


def _take(stack: ExitStack, device: str, role: str, seconds: float = _A_MOMENT_S) -> bool:
    folder = home_folder() / "locks"
    lock = FileLock(folder / f"{hashlib.sha256(device.encode(errors='replace')).hexdigest()[:16]}.{role}")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        stack.enter_context(lock.acquire(timeout=seconds, poll_interval=0.005))
    except Timeout:
        return False
    except OSError:
        # A folder that cannot be written to must not keep a station from measuring.
        return True
    return True


def _is_held(device: str, role: str, seconds: float) -> bool:
    with ExitStack() as stack:
        return not _take(stack, device, role, seconds)
