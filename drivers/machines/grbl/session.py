"""One conversation with a grbl control: status reports at any time, and one line at a time."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from typing import Self

from leadzero.drivers.errors import MachineFault
from leadzero.drivers.machines.grbl import codec, faults
from leadzero.drivers.machines.grbl.codec import Alarm, Answer, Banner, Event, Fact, Homed, Status
from leadzero.drivers.machines.grbl.links import ControlLink

_ASK_AGAIN_S = 0.25
_MOST_FACTS = 2000
# grblHAL lists some hundred settings, which takes a while on a slow line.
_LONGEST_REPLY_S = 15.0


class Session:
    """Use it in `async with`. After a reset or an alarm every call raises it, until `forget` is called."""

    def __init__(self, link: ControlLink, timeout: float) -> None:
        self.timeout = timeout
        self.facts: dict[str, str] = {}
        """The latest value of each setting and of each line in brackets."""
        self.offset: tuple[float, ...] | None = None
        """From the latest report that had one."""
        self.homed: Homed | None = None
        """Likewise."""
        self.greeted = False
        self.awaits_answer = False
        """A line was sent, and the control may still act on it."""
        self.heard_at = 0.0
        """When the last line came that was no status report."""
        self._link = link
        self._clock = asyncio.get_running_loop().time
        self._news = asyncio.Event()
        self._status: tuple[Status, float] | None = None
        self._answer: Answer | None = None
        self._unknown: str | None = None
        self._upset: MachineFault | None = None
        self._lost: MachineFault | None = None

    async def __aenter__(self) -> Self:
        self._reader = asyncio.create_task(self._read())
        return self

    async def __aexit__(self, *_: object) -> None:
        self._reader.cancel()
        await asyncio.wait([self._reader])

    @property
    def firmware(self) -> str:
        if "fluidnc" in self.facts.get("VER", "").lower():
            return "FluidNC"
        return "grblHAL" if self.facts.get("FIRMWARE") == "grblHAL" or "NEWOPT" in self.facts else "grbl"

    @property
    def lost(self) -> bool:
        return self._lost is not None

    def forget(self) -> None:
        self._upset = None

    async def status(self, ask: bytes = codec.ASK_STATUS) -> tuple[Status, float]:
        """A report that arrives after this call, and when it was made. Asking again is harmless."""
        self._raise_if_upset()
        self._status, self._unknown, began = None, None, self._clock()
        while (asked := self._clock()) < began + self.timeout:
            await self._link.send(ask)
            await self._until(lambda: self._status, min(asked + _ASK_AGAIN_S, began + self.timeout))
            if self._status:
                status, arrived = self._status
                return status, (min(asked, arrived) + arrived) / 2
        raise faults.no_status(self._unknown)

    async def send_line(self, line: bytes) -> str | None:
        """The control's error, or None for `ok`. The line is never sent twice."""
        self._raise_if_upset()
        self._answer, self.awaits_answer, began = None, True, self._clock()
        await self._link.send(line)
        while self._clock() < (
            deadline := min(max(began, self.heard_at) + self.timeout, began + _LONGEST_REPLY_S)
        ):
            await self._until(lambda: self._answer, deadline)
            if self._answer:
                return self._answer.error
        raise faults.no_answer()

    async def ask(self, question: str) -> bool:
        """Whether the control took it. What it said is in `facts`."""
        return await self.send_line(codec.question(question)) is None

    async def cancel_jog(self) -> None:
        await self._link.send(codec.CANCEL_JOG)

    def _raise_if_upset(self) -> None:
        if fault := self._upset or self._lost:
            raise fault

    async def _until(self, arrived: Callable[[], object], deadline: float) -> None:
        with suppress(TimeoutError):
            # A timer may fire a tick of the clock early, and the caller would then ask again at once.
            async with asyncio.timeout_at(deadline + 1e-3):
                while not (arrived() or self._upset or self._lost):
                    self._news.clear()
                    await self._news.wait()
        self._raise_if_upset()

    async def _read(self) -> None:
        decoder = codec.Decoder()
        try:
            while True:
                chunk = await self._link.receive()
                for event in (events := decoder.feed(chunk.data)):
                    self._take(event, chunk.time)
                if not events and chunk.data.strip():
                    self._unknown = self._unknown or chunk.data.decode("ascii", "replace")
                self._news.set()
                # A device that never pauses must not starve the timers.
                await asyncio.sleep(0)
        except MachineFault as fault:
            self._lost = fault
            self._news.set()

    def _take(self, event: Event, time: float) -> None:
        if isinstance(event, Status):
            self._status, self.offset = (event, time), event.offset or self.offset
            self.homed = self.homed if event.homed is None else event.homed
            return
        self.heard_at = time
        if isinstance(event, Answer):
            self._answer, self.awaits_answer = event, False
        elif isinstance(event, Banner):
            self._upset = self._upset or faults.Restarted()
            self.greeted, self.awaits_answer, self.offset = True, False, None
        elif isinstance(event, Alarm):
            self._upset = self._upset or faults.Alarmed(event.code, self.firmware)
        elif isinstance(event, Fact):
            if len(self.facts) < _MOST_FACTS or event.key in self.facts:
                self.facts[event.key] = event.value
        else:
            self._unknown = event.text
