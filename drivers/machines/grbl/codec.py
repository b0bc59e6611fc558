"""The grbl 1.1 protocol, as grblHAL and FluidNC speak it. Free of I/O.

Nothing here can form a line that sets anything: only questions, a jog, and its cancel.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

ASK_STATUS = b"?"
ASK_FULL_STATUS = b"\x87"
"""grblHAL only."""
CANCEL_JOG = b"\x85"

LETTERS = "XYZABCUVW"

_LONGEST_LINE = 1024
_TELNET_OPTION = re.compile(rb"\xff[\xfb-\xfe].", re.DOTALL)
_FIGURE = r"-?\d{1,9}\.\d{1,6}"
_FIGURES = re.compile(rf"{_FIGURE}(,{_FIGURE}){{0,8}}")
_STATUS = re.compile(r"<([A-Za-z]+)(?::(\d{1,3}))?\|([^<>]*)>")
_QUESTION = re.compile(r"\$([$#GI+]|I\+|\d+|(/\w+)+)")


class Homed(NamedTuple):
    """`mask` has a bit for each homed axis. Only a control that can home single axes reports it."""

    complete: bool
    mask: int | None = None


@dataclass(frozen=True, slots=True)
class Status:
    """A report. Figures are as the control prints them, in mm or inches."""

    state: str
    substate: int | None
    position: tuple[float, ...]
    decimals: tuple[int, ...]
    in_work_coordinates: bool
    offset: tuple[float, ...] | None
    """The work offset, which only some reports carry."""
    spindle: bool
    """Whether this report shows a spindle or a laser on. Not every report would."""
    homed: Homed | None


@dataclass(frozen=True, slots=True)
class Answer:
    """The end of the reply to one line. For a jog, `ok` means that it is queued."""

    error: str | None = None


@dataclass(frozen=True, slots=True)
class Alarm:
    code: int | None


@dataclass(frozen=True, slots=True)
class Banner:
    """Printed after a reset, and by grblHAL also when a PC connects."""


@dataclass(frozen=True, slots=True)
class Fact:
    """A setting such as `$13=0`, whose key keeps its $, or a line such as `[GC:G0 G54]`."""

    key: str
    value: str


@dataclass(frozen=True, slots=True)
class Other:
    text: str


Event = Status | Answer | Alarm | Banner | Fact | Other


class Decoder:
    def __init__(self) -> None:
        self._rest = b""

    def feed(self, data: bytes) -> list[Event]:
        *lines, rest = re.split(rb"[\r\n]", self._rest + data)
        # One byte too many is kept, so that the end of an endless line is not taken for a line.
        self._rest = rest[: _LONGEST_LINE + 1]
        texts = (_text(line) for line in lines if len(line) <= _LONGEST_LINE)
        return [parse(text) for text in texts if text]


def _text(line: bytes) -> str:
    # A damaged byte stays, as a mark: left out, it would turn 312.8 into 32.8.
    return _TELNET_OPTION.sub(b"", line).decode("ascii", "replace").strip()


def parse(text: str) -> Event:
    if text == "ok":
        return Answer()
    if error := re.fullmatch(r"error: ?(.+)", text):
        return Answer(error[1])
    if alarm := re.fullmatch(r"ALARM: ?(\d{1,3})?.*", text):
        return Alarm(int(alarm[1]) if alarm[1] else None)
    if setting := re.fullmatch(r"(\$[\w/]+)=(\S*).*", text):
        return Fact(setting[1].lower(), setting[2])
    if fact := re.fullmatch(r"\[([A-Z][A-Z0-9. ]*):(.*)\]", text):
        return Fact(fact[1], fact[2])
    # The noise of a board that is starting may come before it on the same line.
    if re.search(r"(?i)grbl(hal)? \d+\.\d", text):
        return Banner()
    return _status(text) or Other(text)


def figures(text: str) -> tuple[float, ...] | None:
    """grblHAL may add a rotation after a colon."""
    text = text.partition(":")[0]
    return tuple(map(float, text.split(","))) if _FIGURES.fullmatch(text) else None


def _status(text: str) -> Status | None:
    if not (report := _STATUS.fullmatch(text)):
        return None
    fields = dict(field.partition(":")[::2] for field in report[3].split("|"))
    shown = fields.get("MPos") or fields.get("WPos", "")
    position, offset = figures(shown), figures(fields.get("WCO", ""))
    if not position or ("WCO" in fields and len(offset or ()) != len(position)):
        return None
    # FS is the feed, then the set speed, then perhaps the measured one. SP1 and on are further spindles.
    speeds = fields.get("FS", "").split(",")[1:]
    speeds += [value.split(",")[0] for key, value in fields.items() if re.fullmatch(r"SP\d", key)]
    homed = re.fullmatch(r"([01])(?:,(\d{1,4}))?", fields.get("H", ""))
    return Status(
        state=report[1],
        substate=int(report[2]) if report[2] else None,
        position=position,
        decimals=tuple(len(each.partition(".")[2]) for each in shown.partition(":")[0].split(",")),
        in_work_coordinates=not fields.get("MPos"),
        offset=offset,
        spindle=bool({"S", "C"} & set(fields.get("A", "")) or re.search("[1-9]", "".join(speeds))),
        homed=Homed(homed[1] == "1", int(homed[2]) if homed[2] else None) if homed else None,
    )


def question(text: str) -> bytes:
    if not _QUESTION.fullmatch(text):
        raise ValueError(f"{text!r} is no question.")
    return f"{text}\n".encode()


def jog(words: Mapping[str, float], feed: float, *, relative: bool = False) -> bytes:
    """In mm and degrees, to machine coordinates or by distances. `feed` is for each minute.

    The G words hold for this line only. The feed comes last, so that a line cut short in a target is refused.
    """
    if not (words and set(words) <= set(LETTERS) and feed > 0 and math.isfinite(feed + sum(words.values()))):
        raise ValueError(f"{words} at {feed} is no jog.")
    targets = " ".join(f"{letter}{_number(value)}" for letter, value in words.items())
    slower = max(math.floor(feed * 1e5) / 1e5, 1e-5)
    return f"$J=G21 {'G91' if relative else 'G90 G53'} {targets} F{_number(slower)}\n".encode()


def _number(value: float) -> str:
    """Without needless zeros: the control reads its digits into a 32-bit float."""
    return f"{value:z.5f}".rstrip("0").rstrip(".")
