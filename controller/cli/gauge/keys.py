"""The inspector's keyboard: typed lines, and the actions that they stand for."""

import asyncio
import codecs
import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress

from leadzero.controller.config.quantities import parse_length, parse_number, shown
from leadzero.controller.errors import InputError
from leadzero.controller.gauge.station import Station

HELP = (
    "Enter confirms. Or type: master, second, check, serial S, batch B, operator O, temp C, "
    "void REASON, redo, freeze, thaw, ack, quit."
)


def obey(line: str, stations: Sequence[Station]) -> None:
    """Among several stations a line begins with one's name and a colon. Raises InputError."""
    line = line.strip()
    if line.lower() in ("q", "quit"):
        for station in stations:
            station.actions.stop()
        return
    named = [each for each in stations if line.startswith(f"{each.job.name}:")]
    if named:
        line = line.removeprefix(f"{named[0].job.name}:").strip()
    elif len(stations) > 1:
        raise InputError(f"Begin with a station's name, such as '{stations[0].job.name}: check'.")
    station = (named or stations)[0]
    actions = station.actions
    word, _, rest = line.partition(" ")
    match word.lower(), rest.strip():
        case "", _:
            actions.confirm()
        case "master" | "m", "" | "force" as how:
            actions.take_master(force=bool(how))
        case "second", "":
            actions.take_second_master()
        case "check" | "c", "":
            actions.check_master()
        case "serial" | "s", text:
            actions.set_serial(text)
        case "batch" | "b", text:
            actions.set_batch(text)
        case "operator" | "o", text:
            actions.set_operator(text)
        case "temp" | "t", text:
            actions.set_temperature(parse_number(text))
        case "void", reason:
            actions.void(reason)
        case "redo", "":
            actions.redo()
        case "freeze", "":
            actions.freeze_limits()
        case "thaw", "":
            actions.thaw_limits()
        case "ack", "":
            actions.acknowledge()
        case "quit" | "q", "":
            actions.stop()
        case _ if station.job.trigger == "typed":
            actions.enter(parse_length(line, station.job.typed_unit_mm))
        case _:
            raise InputError(f"{shown(line)} is no command. {HELP}")


def at_keyboard() -> bool:
    """Is a person there? A job in a terminal's background would be stopped if it read the keys."""
    try:
        return os.isatty(sys.stdin.fileno()) and (
            sys.platform == "win32" or os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()
        )
    except (OSError, ValueError, AttributeError):
        return False


class Keyboard:
    """Gives each line to `on_line`, and None at the end of input. `typing` is the unfinished line."""

    def __init__(self, on_line: Callable[[str | None], None]) -> None:
        self.typing = ""
        self._on_line = on_line
        self._loop = asyncio.get_running_loop()
        self._after_return = False

    @contextmanager
    def listening(self, *, echo: bool = True) -> Iterator[None]:
        """Without `echo`, for a screen that redraws itself, the caller shows `typing`."""
        raw = not echo and at_keyboard()
        with _unechoed(raw):
            # A daemon, since nothing portable interrupts a wait for a key.
            threading.Thread(target=self._read, args=(raw,), name="keys", daemon=True).start()
            yield

    def _read(self, raw: bool) -> None:
        with suppress(RuntimeError):  # The loop has closed.
            with suppress(OSError, ValueError, AttributeError):
                for text in _keys(raw):
                    self._loop.call_soon_threadsafe(self._take, text)
            self._loop.call_soon_threadsafe(self._end)

    def _take(self, text: str) -> None:
        for key in text:
            if key == "\r" or (key == "\n" and not self._after_return):
                line, self.typing = self.typing, ""
                self._on_line(line)
            elif key in "\b\x7f":
                self.typing = self.typing[:-1]
            elif key not in "\n\ufeff":
                # Odd keys stay in the line and spoil it: dropping one could turn a reading into another.
                self.typing = (self.typing + key)[:1000]
            self._after_return = key == "\r"

    def _end(self) -> None:
        if self.typing:
            self._take("\r")
        self._on_line(None)


def _keys(raw: bool) -> Iterator[str]:
    if sys.platform == "win32" and raw:
        import msvcrt
        import signal

        while True:
            key = msvcrt.getwch()
            if key == "\x03":
                signal.raise_signal(signal.SIGINT)
            else:
                yield key
    handle = sys.stdin.fileno()
    if os.isatty(handle) and not at_keyboard():
        return
    decoder = codecs.getincrementaldecoder(os.device_encoding(handle) or "utf-8")("replace")
    while data := os.read(handle, 4096):
        yield decoder.decode(data)


@contextmanager
def _unechoed(wanted: bool) -> Iterator[None]:
    if sys.platform == "win32" or not wanted:
        yield
        return
    import termios
    import tty

    before = termios.tcgetattr(sys.stdin)
    tty.setcbreak(sys.stdin)
    try:
        yield
    finally:
        with suppress(termios.error):  # The terminal has been closed.
            termios.tcsetattr(sys.stdin, termios.TCSANOW, before)
