"""Explains positions that look wrong: a byte order, a scale, a unit, a sign or the other axis."""

import math
from collections.abc import Callable, Mapping

from leadzero.controller.config.rig.machine import MachineSection
from leadzero.drivers.protocols import short_way

ByOrder = Mapping[str, Mapping[str, float]]
"""For each byte order, what c and z would read."""

_DECADES = [10.0**power for power in (-1, 1, -2, 2, -3, 3, -4, 4, -5, 5, -6, 6)]
# A screen shows three decimals, or four of an inch, and people round.
_SCREEN = 0.006


def against_screen(
    section: MachineSection, found: Mapping[str, float], by_order: ByOrder, screen: Mapping[str, float]
) -> list[str]:
    """A cause and a remedy for each axis that differs from what the machine's own screen shows."""

    def same(axis: str, value: float) -> bool:
        if not math.isfinite(value) or abs(value) > 36000 * (100 if section.takes_gcode else 1):
            return False
        return abs(short_way(value - screen[axis]) if axis == "c" else value - screen[axis]) <= _SCREEN

    problems = []
    for axis, shown in screen.items():
        value, other = found[axis], "z" if axis == "c" else "c"
        if same(axis, value):
            continue
        remedy = _remedy(section, axis, value, by_order, lambda v, axis=axis: same(axis, v))  # type: ignore[misc]
        if abs(shown) <= _SCREEN:
            remedy = "Too much explains a zero. Move that axis to an uneven position, and compare again."
        elif not remedy and same(axis, found[other]):
            two = "the two signals, and their targets" if section.signals else "the two letters in `axes`"
            remedy = f"That is what {other} reads. Exchange {two}."
        elif not section.signals and not remedy:
            remedy = "Compare with machine coordinates, not work coordinates, and check `axes`."
        elif not remedy and same(axis, -value):
            remedy = (
                "Only the sign differs. If the signal counts against the axis, set c_reversed = true, "
                f"and give {section.axes.z} as the signal counts it."
            )
        elif not remedy:
            remedy = (
                "Compare with machine coordinates, not work coordinates. "
                f"If it still differs, signals.{axis} names another axis, or has the wrong type."
            )
        letter, unit = getattr(section.axes, axis), "°" if axis == "c" else " mm"
        problems.append(f"{letter} reads {value:.8g}{unit} where the screen shows {shown:g}{unit}. {remedy}")
    return problems


def odd_positions(section: MachineSection, found: Mapping[str, float], by_order: ByOrder) -> list[str]:
    """What can be suspected with no screen to compare with."""
    (low, high), names = section.z_limits or (-5000, 5000), section.axes
    tests: dict[str, Callable[[float], bool]] = {
        "c": lambda value: (section.takes_gcode or abs(value) <= 360) and not _tiny(value),
        "z": lambda value: low <= value <= high and not _tiny(value),
    }
    bad = [axis for axis, fits in tests.items() if not fits(found[axis])]
    orders = [order for order, values in by_order.items() if all(tests[a](values[a]) for a in tests)]
    if bad and orders:
        listed = " or ".join(f'"{order}"' for order in orders)
        return [
            f"{names.c} and {names.z} look right only with byte_order = {listed}. "
            "Compare with the machine's screen."
        ]
    lines = []
    if "c" in bad:
        lines.append(
            f"{names.c} reads {found['c']:.8g}°. Unless the screen shows that too, the type or scale of "
            "signals.c is wrong: --screen-c finds out which."
        )
    if "z" in bad:
        outside = f", outside z_limits ({low:g} to {high:g} mm)" if section.z_limits else ""
        guess = _remedy(section, "z", found["z"], {}, tests["z"]) if section.z_limits else None
        lines.append(
            f"{names.z} reads {found['z']:.8g} mm{outside}. If the screen shows something else: "
            + (guess or "--screen-z finds out why.")
        )
    return lines


def _tiny(value: float) -> bool:
    """What an integer, or a float in the wrong order, looks like as a float."""
    return 0 < abs(value) < 1e-20


def _remedy(
    section: MachineSection, axis: str, value: float, by_order: ByOrder, fits: Callable[[float], bool]
) -> str | None:
    if not section.signals:
        return None
    if orders := [order for order, values in by_order.items() if fits(values[axis])]:
        return f'Set byte_order = "{orders[0]}" under [machine].'
    units = {1.0: ""}
    if axis == "z":
        units |= {25.4: "inch"} if section.unit == "mm" else {1 / 25.4: "mm"}
    scale = section.named_signals()[axis].scale
    for factor, unit in units.items():
        for decade in [1.0, *_DECADES] if unit else _DECADES:
            if fits(value * factor * decade):
                steps = [f'unit = "{unit}" under [machine]'] if unit else []
                steps += [f"scale = {scale * decade:g} for signals.{axis}"] if decade != 1 else []
                also = f" Check target_{axis} too." if section.automatic and decade != 1 else ""
                return f"Set {' and '.join(steps)}.{also}"
    if axis == "c" and fits(math.degrees(value)):
        return f"It is in radians. Set scale = {math.degrees(scale):.12g} for signals.c."
    return None
