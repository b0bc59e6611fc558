"""The control's side of the grbl protocol. Whatever leadzero must never send counts as a crash."""

import math
import re
import struct
from collections.abc import Callable
from functools import partial

from leadzero.drivers.protocols import State
from leadzero.simulators.bench import Bench
from leadzero.simulators.grbl.board import Board

CONTROL_FAULTS = ("alarm", "reset", "soft_reset", "hold", "spindle")

_PARKED = -12.5
"""Where the other axes stand."""


def _single(value: float) -> float:
    """The firmware counts in 32-bit floats."""
    return float(struct.unpack("f", struct.pack("f", value))[0])


def _read_number(text: str) -> float:
    """As the firmware does: all the digits as one whole number, and then the point."""
    decimals = len(text.partition(".")[2])
    value = _single(int(text.replace(".", "")))
    for factor in [0.01] * (decimals // 2) + [0.1] * (decimals % 2):
        value = _single(value * _single(factor))
    return value


class GrblControl:
    """Give `receive` the PC's bytes. Replies go to each of `outlets`."""

    def __init__(self, bench: Bench, board: Board | None = None) -> None:
        self.board = board = board or Board()
        self.outlets: list[Callable[[bytes], None]] = []
        self.lines: list[str] = []
        self.connections = 0
        self.heard_at = -math.inf
        self.work_offset = board.work_offset
        self.held_in: str | None = None
        """A state that only the operator ends, such as Hold:0 or Alarm:1."""
        self.spindle = False
        self.homed = board.homing
        self.modes = ""
        """Further words for the reply to $G."""
        self._bench, self._grinder = bench, bench.grinder
        self._origin = {board.c: 360.0 * board.turns, board.z: 0.0}
        self._parked = _PARKED
        self._line = ""
        self._reports = 0
        self._offset_shown = board.work_offset
        self._deaf_until = -math.inf
        self._greeting_due = False
        bench.more_faults |= {fault: partial(self.inject, fault) for fault in CONTROL_FAULTS}
        bench.on_start_over.append(self.start_over)

    @property
    def in_use(self) -> bool:
        """A pty does not show whether it is open, and a capture may be silent for seconds."""
        return bool(self.connections) or self._bench.now() - self.heard_at < 6 * self._bench.speed

    def opened(self) -> None:
        if self.board.boots_s:
            self._restart(keeps_position=False, seconds=self.board.boots_s)

    def inject(self, fault: str) -> None:
        if fault == "alarm":
            self._grinder.abort_jog()
            self.held_in = "Alarm:1"
            self._say("ALARM:1", "[MSG:Reset to continue]")
        elif fault == "hold":
            # A hold ends a jog, and leaves the control idle.
            self.held_in = None if self._moving else "Hold:0"
            self._grinder.cancel_jog()
        elif fault == "spindle":
            self.spindle = True
        else:
            self._restart(keeps_position=fault == "soft_reset", seconds=0.0)

    def start_over(self) -> None:
        """The operator clears what is wrong, and homes the machine."""
        self.held_in, self.spindle, self.homed, self._parked = None, False, self.board.homing, _PARKED
        self._origin = {self.board.c: 360.0 * self.board.turns, self.board.z: 0.0}

    def receive(self, data: bytes) -> None:
        self.heard_at = self._bench.now()
        if not self._grinder.online or self.heard_at < self._deaf_until:
            return
        self._greet()
        for byte in data:
            if byte == ord("?") or (byte == 0x87 and self.board.firmware == "grblHAL"):
                self._say(self._report(full=byte == 0x87))
            elif byte == 0x85:
                self._cancel()
            elif byte in b"\r\n":
                line, self._line = self._line, ""
                self.lines.append(line)
                self._say(*self._obey(line.replace(" ", "").upper()))
            elif byte in b"\x18~!" or byte > 0x7F:
                self._grinder.violations.append(f"the real-time command {byte:#x}")
            else:
                self._line += chr(byte)

    @property
    def _moving(self) -> bool:
        self._grinder.advance()
        return self._grinder.state == State.MOVING

    @property
    def _state(self) -> str:
        moving = self._moving
        if self.held_in or self._grinder.state == State.STOPPED:
            return self.held_in or "Alarm:17"
        # FluidNC takes a jog first, and starts it later.
        return (
            "Jog" if moving and not (self.board.firmware == "FluidNC" and self._grinder.waiting) else "Idle"
        )

    def _say(self, *lines: str) -> None:
        for outlet in list(self.outlets) if self._grinder.online else ():
            outlet("".join(f"{line}\r\n" for line in lines).encode())

    def _restart(self, *, keeps_position: bool, seconds: float) -> None:
        lost = self._moving or not keeps_position
        self._grinder.abort_jog()
        self._line, self._reports, self.spindle = "", 0, False
        if not keeps_position:
            c_deg, z = self._grinder.commanded
            self._origin, self._parked = {self.board.c: -c_deg, self.board.z: -z}, 0.0
        if lost and (keeps_position or self.board.homing):
            self.held_in, self.homed = "Alarm:3" if keeps_position else "Alarm:11", False
        self._deaf_until, self._greeting_due = self._bench.now() + seconds, True
        if not seconds:
            self._greet()

    def _greet(self) -> None:
        if self._greeting_due:
            self._greeting_due = False
            hal = self.board.firmware == "grblHAL"
            self._say("", "GrblHAL 1.1f ['$' or '$HELP' for help]" if hal else "Grbl 3.9 [FluidNC v3.9.9]")

    def _cancel(self) -> None:
        if self._state == "Jog":
            self._grinder.cancel_jog()
        if self.board.firmware == "grblHAL":
            self._line = ""

    def _position(self) -> dict[str, float]:
        board = self.board
        driven = dict(zip((board.c, board.z), self._grinder.commanded, strict=True))
        return {
            letter: self._on_a_step(letter, driven[letter] + self._origin[letter])
            if letter in driven
            else self._parked
            for letter in board.letters
        }

    def _on_a_step(self, letter: str, position: float) -> float:
        return round(position * self.board.steps(letter)) / self.board.steps(letter)

    def _figures(self, values: dict[str, float]) -> str:
        inches = [self.board.inch_reports and not self.board.is_rotary(letter) for letter in values]
        return ",".join(
            f"{_single(value) / 25.4:.4f}" if inch else f"{_single(value):.3f}"
            for value, inch in zip(values.values(), inches, strict=True)
        )

    def _offsets(self, share: float = 1.0) -> dict[str, float]:
        return {letter: share * self.work_offset * n for n, letter in enumerate(self.board.letters, 1)}

    def _report(self, *, full: bool = False) -> str:
        board, state, position, offsets = self.board, self._state, self._position(), self._offsets()
        if board.firmware == "FluidNC" and state.startswith("Alarm"):
            state = "Alarm"
        if board.reports != "MPos":
            position = {letter: position[letter] - offsets[letter] for letter in position}
        fields = [state, f"{board.reports[:4]}:{self._figures(position)}"]
        self._reports += 1
        if board.reports != "WPos alone":
            fields.append(f"FS:0,{8000 * self.spindle}")
            if full or self._reports % 10 == 7 or self._offset_shown != self.work_offset:
                self._offset_shown = self.work_offset
                fields.append(f"WCO:{self._figures(offsets)}")
            if self._reports % 10 == 8:
                fields.append("Ov:100,100,100" + "|A:S" * self.spindle)
        if full:
            fields.append(f"H:{int(self.homed)}")
        return f"<{'|'.join(fields)}>"

    def _obey(self, line: str) -> list[str]:
        board = self.board
        if line.startswith("$J="):
            error = self._jog(line[3:])
            # FluidNC can be set to report by itself, at any time.
            return [self._report()] * (board.firmware == "FluidNC") + [f"error:{error}" if error else "ok"]
        if line == "$G":
            unit, spindle = "G20" if board.inch_mode else "G21", "M3" if self.spindle else "M5"
            return [f"[GC:G0 G55 G17 {unit} G91 G94 {self.modes}{spindle} M9 T0 F0 S0]", "ok"]
        if line in ("$I", "$$", "$#") and self._state.startswith(("Jog", "Hold", "Door")):
            return ["error:8"]
        if line == "$#":
            shares = {"G54": 0.0, "G55": 0.75, "G92": 0.25, "TLO": 0.0}
            return [
                *(f"[{key}:{self._figures(self._offsets(share))}]" for key, share in shares.items()),
                "ok",
            ]
        if line in ("$I", "$I+"):
            return [*board.build_info(extended=line == "$I+"), "ok"]
        if line in ("$$", "$+"):
            return [*board.settings(self._bench.setup.ramp), "ok"]
        if value := board.configuration().get(line):
            return [f"{line.lower()}={value}", "ok"]
        if line and not re.fullmatch(r"\$(\d+|/[\w/]+)", line):
            self._grinder.violations.append(f"the line {line!r}")
        return ["error:3" if line else "ok"]

    def _jog(self, text: str) -> int | None:
        board = self.board
        if not re.fullmatch(r"([A-Z]-?\d{1,9}(\.\d{1,9})?)+", text):
            return 2
        words = re.findall(r"([A-Z])([-\d.]+)", text)
        codes = {number for letter, number in words if letter == "G"}
        values = {letter: _read_number(number) for letter, number in words if letter != "G"}
        if self._state not in ("Idle", "Jog"):
            return 8
        if not codes <= {"20", "21", "53", "90", "91"}:
            return 16
        if (feed := values.pop("F", 0)) <= 0:
            return 22
        if not values.keys() <= set(board.letters):
            return 20
        wrong = {"a second move": self._moving, "a move with the spindle on": self.spindle}
        wrong["a move of another axis"] = not values.keys() <= {board.c, board.z}
        if any(wrong.values()):
            self._grinder.violations += [what for what, so in wrong.items() if so]
            return None
        unit = 25.4 if "20" in codes or (board.inch_mode and "21" not in codes) else 1.0
        here = self._position()
        there = dict(here)
        for letter, value in values.items():
            base = 0.0 if "53" in codes else self._offsets()[letter] if "90" in codes else here[letter]
            there[letter] = _single(base + value * (1.0 if board.is_rotary(letter) else unit))
        if board.z_travel and not 0 <= there[board.z] <= board.z_travel:
            if not (board.clips_jogs or board.firmware == "FluidNC"):
                return 15
            there[board.z] = min(max(there[board.z], 0.0), board.z_travel)
        self._set_off(here, there, feed * unit / 60)
        return None

    def _set_off(self, here: dict[str, float], there: dict[str, float], speed: float) -> None:
        board = self.board
        pair = board.c, board.z
        ends = {a: round(_single(there[a] * board.steps(a))) / board.steps(a) for a in pair}
        ways = {a: abs(ends[a] - here[a]) for a in pair if abs(ends[a] - here[a]) > 1e-9}
        if not ways:
            return
        linear = [way for letter, way in ways.items() if not board.is_rotary(letter)]
        length = math.hypot(*(linear if board.rotary_fix and linear else ways.values()))
        seconds = max(length / speed, *(60 * way / board.rate(letter) for letter, way in ways.items()))
        origin = dict(self._origin)

        def in_steps(c_deg: float, z: float) -> tuple[float, float]:
            c_deg, z = (
                self._on_a_step(a, at + origin[a]) - origin[a] for a, at in zip(pair, (c_deg, z), strict=True)
            )
            return c_deg, z

        self._grinder.jog(
            (ends[board.c] - origin[board.c], ends[board.z] - origin[board.z]), seconds, in_steps
        )
