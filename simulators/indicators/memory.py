"""A simulated indicator's cable, without a port: for virtual time."""

import asyncio
from collections import deque

from leadzero.drivers.errors import IndicatorUnplugged
from leadzero.drivers.protocols import Chunk
from leadzero.simulators.indicators.device import SimulatedIndicator


class MemoryLink:
    """A Link. Once unplugged it stays so, as a port does: make a new one after `device.clear()`."""

    def __init__(self, device: SimulatedIndicator) -> None:
        self._device = device
        self._chunks: deque[Chunk] = deque()
        self._waiter: asyncio.Future[None] | None = None
        self._stream_due = self._last_due = 0.0
        self._unplugged = device.unplugged
        device.outlets.append(self._deliver)

    async def send(self, data: bytes) -> None:
        self._check()
        self._device.receive(data, asyncio.get_running_loop().time())

    async def set_dtr(self, on: bool) -> None:
        self._check()
        self._device.set_dtr(on, asyncio.get_running_loop().time())

    async def receive(self) -> Chunk:
        loop = asyncio.get_running_loop()
        while not self._chunks:
            self._check()
            self._waiter = loop.create_future()
            timer = loop.call_at(self._stream_due, self._stream) if self._device.stream_hz else None
            try:
                await self._waiter
            finally:
                if timer:
                    timer.cancel()
        return self._chunks.popleft()

    def _check(self) -> None:
        if self._unplugged:
            raise IndicatorUnplugged(
                "The indicator is unplugged.", "Check its cable, plug it in again, and start again."
            )

    def _stream(self) -> None:
        now = asyncio.get_running_loop().time()
        self._stream_due = now + 1 / (self._device.stream_hz or 1)
        self._device.stream(now)
        self._wake()

    def _deliver(self, data: bytes | None, delay: float) -> None:
        if data is None:
            self._unplugged = True
            self._wake()
        elif delay:
            loop = asyncio.get_running_loop()
            due = loop.time() + delay
            # Timers set for one instant fire in any order, and bytes must not.
            self._last_due = self._last_due + 1e-9 if 0 <= self._last_due - due < 1e-6 else due
            loop.call_at(self._last_due, self._deliver, data, 0.0)
        elif not self._unplugged:
            self._chunks.append(Chunk(data, asyncio.get_running_loop().time()))
            self._wake()

    def _wake(self) -> None:
        if self._waiter and not self._waiter.done():
            self._waiter.set_result(None)
