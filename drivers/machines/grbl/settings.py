"""What a control's settings mean for its axes. Free of I/O."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from leadzero.drivers.errors import MachineFault
from leadzero.drivers.machines.grbl.codec import LETTERS, Homed, Status, figures
from leadzero.drivers.moves import AxisNames

_INCH = 25.4
FLUIDNC_AXIS_KEYS = ("steps_per_mm", "soft_limits")
FLUIDNC_TRAVEL_KEYS = ("max_travel_mm", "homing/mpos_mm", "homing/positive_direction")


@dataclass(frozen=True)
class Axis:
    """In mm, or in degrees for the axis that turns the gear. None is for what the control does not say."""

    letter: str
    index: int
    scale: float
    """From the figure in a report."""
    scale_is_known: bool
    resolution: float
    """Of a report."""
    step: float | None
    top_speed: float | None
    acceleration: float | None
    rotary: bool
    """Whether the control itself treats the axis as rotary."""
    clipped_to: tuple[float, float] | None
    """The soft limits of a control that shortens a jog to them, and does not refuse it."""

    def on_a_step(self, position: float) -> float:
        return round(round(position / self.step) * self.step, 9) if self.step else position

    def working_step(self, finest: float) -> float:
        """The fewest whole steps that make `finest`, and that a report can show."""
        least = max(finest, self.resolution)
        return round(math.ceil(least / self.step - 1e-4) * self.step, 12) if self.step else least


@dataclass(frozen=True)
class Settings:
    firmware: str
    facts: Mapping[str, str]
    letters: str
    inch_reports: bool
    homed: bool | None
    c: Axis
    z: Axis
    always_clipped: tuple[Axis, ...] = ()
    """grblHAL brings these within their limits in every jog, also where the jog does not name them."""

    def number(self, key: str) -> float | None:
        return _number(self.facts, key)

    @property
    def modes(self) -> list[str]:
        return self.facts.get("GC", "").split()

    @property
    def homes(self) -> bool:
        return _bit(self.facts, "$22", 0)

    @property
    def feeds_the_linear_axis(self) -> bool:
        """grblHAL's "fix feedrate": with a rotary and a linear axis, F is the speed of the linear one."""
        fixed = "RF" in self.facts.get("NEWOPT", "").split(",") or _bit(self.facts, "$701", 0)
        return fixed and self.c.rotary != self.z.rotary


def read_settings(
    firmware: str, facts: Mapping[str, str], status: Status, names: AxisNames, homed: Homed | None
) -> Settings:
    count = len(status.position)
    named = facts.get("AXS", "").split(":")[-1]
    letters = named if len(named) == count else LETTERS[:count]
    if missing := [name for name in (names.c, names.z) if name not in letters]:
        raise MachineFault(
            f"The control has no axis {missing[0]}. Its axes are {', '.join(letters)}.",
            'Name the rotary axis and the one along it under [machine], such as axes = { c = "A", z = "X" }.',
        )
    if "$13" not in facts and status.decimals[0] != 3:
        raise MachineFault(
            "The control does not say whether it reports in mm or in inches.", "Set it to mm, with $13=0."
        )
    inch = facts.get("$13", "0").lower() not in ("0", "false", "off")

    def axis(letter: str, turns: bool) -> Axis:
        index, path = letters.index(letter), f"$/axes/{letter.lower()}/"
        rotary = letter in "ABC" if firmware == "FluidNC" else index > 2 and _bit(facts, "$376", index - 3)
        converted, known = inch, True
        if inch and index > 2:
            # Both firmwares print three decimals for an axis that they leave in degrees, and four for inches.
            told = firmware == "FluidNC" or "$376" in facts
            if status.decimals[index] < status.decimals[0]:
                converted = False
            else:
                converted, known = not (rotary if told else turns), told and not rotary
        scale = _INCH if converted else 1.0
        steps = _positive(facts, f"${100 + index}") or _positive(facts, f"{path}steps_per_mm")
        rate = _positive(facts, f"${110 + index}")
        return Axis(
            letter=letter,
            index=index,
            scale=scale,
            scale_is_known=known,
            resolution=scale * 10.0 ** -status.decimals[index],
            step=1 / steps if steps else None,
            top_speed=rate / 60 if rate else None,
            acceleration=_positive(facts, f"${120 + index}"),
            rotary=rotary,
            clipped_to=_fluidnc_limits(facts, path) or _grblhal_limits(facts, index, homed),
        )

    c, z = axis(names.c, True), axis(names.z, False)
    every = (axis(letter, letter == names.c) for letter in letters)
    clipped = tuple(each for each in every if each.clipped_to and firmware != "FluidNC")
    return Settings(firmware, dict(facts), letters, inch, homed.complete if homed else None, c, z, clipped)


def listed_offset(facts: Mapping[str, str], count: int) -> tuple[float, ...] | None:
    """The work offset from the replies to $G and $#, for a control whose reports leave it out."""
    system = next((mode for mode in facts.get("GC", "").split() if "G54" <= mode <= "G59.9"), "")
    work, shift, tool = (figures(facts.get(key, "")) for key in (system, "G92", "TLO"))
    if tool and len(tool) == 1:
        tool = tuple(tool[0] * (index == 2) for index in range(count))
    if not (work and shift and tool and len(work) == len(shift) == len(tool) == count):
        return None
    return tuple(map(math.fsum, zip(work, shift, tool, strict=True)))


def _fluidnc_limits(facts: Mapping[str, str], path: str) -> tuple[float, float] | None:
    if facts.get(f"{path}soft_limits") != "true" or not (travel := _positive(facts, f"{path}max_travel_mm")):
        return None
    home = _number(facts, f"{path}homing/mpos_mm") or 0.0
    return (
        (home, home + travel)
        if facts.get(f"{path}homing/positive_direction") == "false"
        else (home - travel, home)
    )


def _grblhal_limits(facts: Mapping[str, str], index: int, homed: Homed | None) -> tuple[float, float] | None:
    """Only homed axes are limited: by a cycle of $44 to $49, or by hand, which bit 5 of $22 allows."""
    travel = abs(_number(facts, f"${130 + index}") or 0.0)
    if not (homed and _bit(facts, "$40", 0) and travel):
        return None
    cycles = [key for key in (f"${number}" for number in range(44, 50)) if key in facts]
    in_a_cycle = not cycles or any(_bit(facts, key, index) for key in cycles)
    by_settings = homed.complete and (in_a_cycle or _bit(facts, "$22", 5))
    if not (by_settings if homed.mask is None else homed.mask >> index & 1):
        return None
    pull_off = (_number(facts, "$27") or 0.0) * (_bit(facts, "$21", 0) and in_a_cycle)
    if not _bit(facts, "$22", 3):
        return pull_off - travel, -pull_off
    return (0.0, travel - pull_off) if _bit(facts, "$23", index) else (pull_off - travel, 0.0)


def _number(facts: Mapping[str, str], key: str) -> float | None:
    try:
        value = float(facts.get(key, ""))
    except ValueError:
        return None
    return value if abs(value) < 1e12 else None


def _positive(facts: Mapping[str, str], key: str) -> float | None:
    value = _number(facts, key)
    return value if value and value > 1e-6 else None


def _bit(facts: Mapping[str, str], key: str, bit: int) -> bool:
    return bool(int(_number(facts, key) or 0) >> bit & 1)
