"""How a simulated control is set up, and how it lists that."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, kw_only=True)
class Board:
    """A four-axis mill, unless changed. The gear turns on `c`, and its face lies along `z`."""

    firmware: Literal["grblHAL", "FluidNC"] = "grblHAL"
    letters: str = "XYZA"
    c: str = "A"
    z: str = "X"
    c_steps: float = 1000.0
    z_steps: float = 1000.0
    c_rate: float = 3600.0
    z_rate: float = 2400.0
    """The top speeds, for each minute."""
    turns: int = 0
    """Whole turns that the rotary axis has made since it was at zero."""
    inch_reports: bool = False
    inch_mode: bool = False
    """G20 is in force."""
    reports: Literal["MPos", "WPos", "WPos alone"] = "MPos"
    """The last leaves the work offset out of every report, as grblHAL does with $10=0."""
    work_offset: float = 0.0
    """On the first axis. Each further axis has that much more."""
    rotary_flagged: bool = True
    """grblHAL's $376."""
    rotary_fix: bool = False
    """grblHAL's $701."""
    homing: bool = False
    z_travel: float | None = None
    """Soft limits on `z`, from zero up to this."""
    clips_jogs: bool = False
    """grblHAL's $40. FluidNC always does."""
    compatibility_level: int = 0
    """grblHAL's. From 1 on, only $I+ names the firmware."""
    boots_s: float = 0.0
    """Above zero, opening the line resets the board, which then takes this long to start."""

    def is_rotary(self, letter: str) -> bool:
        return letter in "ABC" and (self.rotary_flagged or self.firmware == "FluidNC")

    def steps(self, letter: str) -> float:
        return {self.c: self.c_steps, self.z: self.z_steps}.get(letter, 400.0)

    def rate(self, letter: str) -> float:
        return {self.c: self.c_rate, self.z: self.z_rate}.get(letter, 2400.0)

    def build_info(self, *, extended: bool = False) -> list[str]:
        if self.firmware == "FluidNC":
            return ["[VER:3.9 FluidNC v3.9.9:]", "[OPT:PHS]", "[MSG: Mode=STA:SSID=shop:IP=192.0.2.7]"]
        options = "ENUMS,RT+" + ",HOME" * self.homing + ",RF" * self.rotary_fix
        axes = f"[AXS:{len(self.letters)}:{self.letters}]"
        more = [axes, f"[NEWOPT:{options}]", "[FIRMWARE:grblHAL]"]
        if level := self.compatibility_level:
            more = [*more, f"[COMPATIBILITY LEVEL:{level}]"] * extended
        return ["[VER:1.1f.20260817:]", *more]

    def settings(self, ramp_s: float) -> list[str]:
        hal = self.firmware == "grblHAL"
        mask = {"MPos": 511 if hal else 1, "WPos": 510 if hal else 0, "WPos alone": 0}[self.reports]
        listed: dict[int, object] = {10: mask, 13: int(self.inch_reports), 22: int(self.homing)}
        for index, letter in enumerate(self.letters):
            listed[100 + index] = f"{self.steps(letter):.3f}"
            listed[110 + index] = f"{self.rate(letter):.3f}"
            listed[120 + index] = f"{self.rate(letter) / 60 / max(ramp_s, 0.01):.3f}"
            listed[130 + index] = f"{(self.z_travel or 0) * (letter == self.z):.3f}"
        if hal:
            rotary = sum(1 << n for n, letter in enumerate(self.letters[3:]) if self.is_rotary(letter))
            # Homed at the low end, which becomes zero.
            listed |= {1: 255, 20: int(bool(self.z_travel)), 22: 9 * self.homing, 23: 7}
            listed |= {40: int(self.clips_jogs), 74: "a password", 376: rotary, 701: int(self.rotary_fix)}
        return [f"${number}={value}" for number, value in sorted(listed.items())]

    def configuration(self) -> dict[str, str]:
        """FluidNC's tree."""
        tree: dict[str, str] = {}
        for letter in self.letters if self.firmware == "FluidNC" else "":
            limited = letter == self.z and self.z_travel is not None
            keys = {
                "STEPS_PER_MM": f"{self.steps(letter):.3f}",
                "SOFT_LIMITS": str(limited).lower(),
                "MAX_TRAVEL_MM": f"{self.z_travel if limited else 1000:.3f}",
                "HOMING/MPOS_MM": "0.000",
                "HOMING/POSITIVE_DIRECTION": "false",
            }
            tree |= {f"$/AXES/{letter}/{key}": value for key, value in keys.items()}
        return tree
