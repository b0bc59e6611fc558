"""What a frame can say, and the splitters that cut a stream of bytes into frames."""

import re
from dataclasses import dataclass
from enum import Enum
from typing import Literal, Protocol

from leadzero.drivers.protocols import Chunk

Unit = Literal["mm", "in"]
MM_PER: dict[Unit, float] = {"mm": 1.0, "in": 25.4}

# Three times the longest frame of any family.
MAX_FRAME = 96


class ErrorCode(Enum):
    """What a gauge or its interface can report: how it reads in a message, and the remedy."""

    NO_DATA = "gets no data from the gauge", "Switch the gauge on, and check its cable and battery."
    BAD_DATA = "cannot read the gauge's data", "Check the cable between the gauge and its interface."
    SENSOR = "reports a sensor error", "Switch it off and on. Its spindle may have moved too fast."
    COMMAND = "does not understand the request", "Check `protocol` and `channel` under [indicator]."
    PARITY = "reports a parity error", "Check `serial` under [indicator], and the cable."
    RANGE = "is out of its range", "Bring the spindle back into range."
    PEAK_MODE = "is in a max, min or range mode, so its reading is not live", "Set it to normal mode."
    READING_LOST = "lost a reading on the radio", "Move the receiver nearer, and send the reading again."
    CANCELLED = "cancelled its last reading", "Discard that reading, and send it again."
    LOW_BATTERY = "has a low battery", "Change the battery, and send the reading again."
    OTHER = "reports an error", "Look the error up in the gauge's manual."


@dataclass(frozen=True, slots=True)
class Value:
    """A number as the gauge shows it. `unit` and `channel` are None where the frame has none."""

    number: float
    decimals: int
    unit: Unit | None = None
    channel: int | None = None


@dataclass(frozen=True, slots=True)
class Report:
    """An error that the gauge or its interface sent."""

    code: ErrorCode
    channel: int | None = None
    detail: str = ""


@dataclass(frozen=True, slots=True)
class Notice:
    """A valid frame that is not a measurement: a greeting, an echo, or the answer to a question."""

    channel: int | None = None
    unit: Unit | None = None


@dataclass(frozen=True, slots=True)
class BadFrame:
    """Bytes that are not a frame of this family."""


Decoded = Value | Report | Notice | BadFrame


@dataclass(frozen=True, slots=True)
class Frame:
    """Bytes that belong together, and when the first of them arrived. `broken` ones are never parsed."""

    data: bytes
    time: float
    broken: bool = False


class Splitter(Protocol):
    def feed(self, chunk: Chunk) -> list[Frame]: ...

    def drop(self) -> None:
        """Forget the pending bytes."""

    @property
    def pending(self) -> bytes:
        """Bytes that have made no frame yet: at most MAX_FRAME."""


def printable(data: bytes) -> str:
    """Bytes from a line, quoted so that they cannot control a terminal."""
    return repr(data[:40])[1:] + ("..." if len(data) > 40 else "")


class LineSplitter:
    """Frames that end in CR, LF or both, or in any byte of `ends`."""

    def __init__(self, ends: bytes = b"\r\n") -> None:
        self.pending = b""
        self._ends = re.compile(b"[" + re.escape(ends) + b"]")
        self._began = 0.0
        self._overrun = False

    def feed(self, chunk: Chunk) -> list[Frame]:
        frames = []
        *whole, rest = self._ends.split(chunk.data)
        for piece in whole:
            frames += self._add(piece, chunk.time)
            if self.pending and not self._overrun:
                frames.append(Frame(self.pending, self._began))
            self.drop()
        return frames + self._add(rest, chunk.time)

    def drop(self) -> None:
        self.pending, self._overrun = b"", False

    def _add(self, piece: bytes, time: float) -> list[Frame]:
        if not piece or self._overrun:
            return []
        if not self.pending:
            self._began = time
        self.pending += piece
        if len(self.pending) <= MAX_FRAME:
            return []
        # The rest is dropped up to the line's end, since its tail could look like a frame.
        self.pending, self._overrun = self.pending[:MAX_FRAME], True
        return [Frame(self.pending, self._began, broken=True)]


class NibbleSplitter:
    """Digimatic frames as 13 hex digits. Once a bridge is seen to end its lines, only whole lines count."""

    _WHOLE = re.compile(rb"[Ff]{4}[^Ff].{8}\Z", re.DOTALL)

    def __init__(self) -> None:
        self._lines: LineSplitter | None = None
        self._held = b""
        self._times: list[float] = []

    @property
    def pending(self) -> bytes:
        return self._lines.pending if self._lines else self._held

    def feed(self, chunk: Chunk) -> list[Frame]:
        if self._lines:
            return self._lines.feed(chunk)
        frames = []
        for index, byte in enumerate(chunk.data):
            if byte in b"\r\n":
                self._lines = LineSplitter()
                frames += self._cut(len(self._held), broken=True)
                return frames + self._lines.feed(Chunk(chunk.data[index:], chunk.time))
            self._held += bytes([byte])
            self._times.append(chunk.time)
            if found := self._WHOLE.search(self._held):
                frames += self._cut(found.start(), broken=True) + self._cut(13, broken=False)
            elif len(self._held) >= MAX_FRAME:
                frames += self._cut(MAX_FRAME - 12, broken=True)
        return frames

    def drop(self) -> None:
        self._cut(len(self._held), broken=True)
        if self._lines:
            self._lines.drop()

    def _cut(self, length: int, broken: bool) -> list[Frame]:
        if not length:
            return []
        frame = Frame(self._held[:length], self._times[0], broken)
        self._held, self._times = self._held[length:], self._times[length:]
        return [frame]
