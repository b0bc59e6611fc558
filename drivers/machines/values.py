"""Between a signal's value and the number that a register or a node holds. Free of I/O."""

import math
import struct
from dataclasses import dataclass
from decimal import Decimal

from leadzero.drivers.errors import MachineFault

WRITTEN_SIGNALS = ("target_c", "target_z", "move_time", "request", "heartbeat", "stop")
COUNTERS = ("state", "done", "request", "heartbeat", "stop")
LAST_REQUEST = 32767

# One count of a coarser axis is tens of micrometres on the flank: more than the errors being looked for.
COARSEST = {"c": 0.01, "target_c": 0.01, "z": 0.01, "target_z": 0.01, "move_time": 1.0}
UNITS = {"c": "°", "target_c": "°", "z": " mm", "target_z": " mm", "move_time": " s"}


@dataclass(frozen=True)
class NumberType:
    """A way to store a number. `code` is its letter in the struct module."""

    name: str
    code: str
    low: float
    high: float

    @property
    def whole(self) -> bool:
        return self.code not in "fd"

    @property
    def size(self) -> int:
        return struct.calcsize(f">{self.code}")


NUMBER_TYPES = {
    kind.name: kind
    for kind in (
        NumberType("bool", "?", 0, 1),
        NumberType("int8", "b", -(2**7), 2**7 - 1),
        NumberType("uint8", "B", 0, 2**8 - 1),
        NumberType("int16", "h", -(2**15), 2**15 - 1),
        NumberType("uint16", "H", 0, 2**16 - 1),
        NumberType("int32", "i", -(2**31), 2**31 - 1),
        NumberType("uint32", "I", 0, 2**32 - 1),
        NumberType("int64", "q", -(2**63), 2**63 - 1),
        NumberType("uint64", "Q", 0, 2**64 - 1),
        NumberType("float32", "f", -3.4e38, 3.4e38),
        NumberType("float64", "d", -1.7e308, 1.7e308),
    )
}


def scaled(raw: float, scale: float) -> float:
    """raw × scale in decimal, so that 7000 × 0.001 is exactly 7."""
    return float(Decimal(repr(raw + 0)) * Decimal(repr(scale)))


def from_raw(name: str, raw: float, scale: float) -> float:
    value = scaled(raw, scale)
    if not math.isfinite(value):
        raise MachineFault(
            f"The machine's `{name}` reads {raw}, which is not a number.",
            "Check that signal's type and the byte order with `leadzero check`.",
        )
    return value


def to_raw(name: str, value: float, kind: NumberType, scale: float) -> float:
    """The number to store. Raises MachineFault for one that does not fit."""
    raw = value / scale
    if math.isfinite(raw) and kind.whole:
        # A shorter time is a faster move, so a time is never rounded down.
        raw = max(1, math.ceil(raw - 1e-9)) if name == "move_time" and raw > 0 else round(raw)
        if name == "heartbeat":
            raw %= int(kind.high) + 1  # It only has to change.
        if name == "target_c" and value < 360 <= scaled(raw, scale):
            raw = 0
    if not kind.low <= raw <= kind.high:
        raise MachineFault(
            f"`{name}` = {value:g} does not fit its {kind.name} at scale {scale:g}, so nothing was written.",
            "Give that signal a wider type or a larger scale, on the machine and in the rig file.",
        )
    if kind.name == "float32":
        stored: float = struct.unpack("f", struct.pack("f", raw))[0]
        if name == "move_time" and stored < raw:
            return raw * (1 + 2**-23)
        if name == "target_c" and value < 360 <= stored * scale:
            return 0.0
    return raw


def unfit(name: str, kind: NumberType, scale: float, z_limits: tuple[float, float] | None) -> str | None:
    """Why this type and scale cannot carry the signal, with the remedy; None if they can."""
    if not kind.whole:
        return None
    if name in COUNTERS and abs(1 / scale - round(1 / scale)) > 1e-9 * abs(1 / scale):
        return f"scale {scale:g} cannot count in ones. Use scale = 1"
    if abs(scale) > COARSEST.get(name, math.inf) * (1 + 1e-9):
        return (
            f"one count of its {kind.name} is {abs(scale):g}{UNITS[name]}, too coarse for the job. "
            f"Set `scale` to what one count is worth, {COARSEST[name]:g}{UNITS[name]} at most, "
            "or use a floating-point type"
        )
    needed = {
        "c": (360 - abs(scale),),
        "target_c": (360 - abs(scale),),
        "z": z_limits or (),
        "target_z": z_limits or (),
        "move_time": (5,),
        "state": (3,),
        "done": (LAST_REQUEST,),
        "request": (LAST_REQUEST,),
        "stop": (1,),
    }
    # A C axis may also be shown from -180° to 180°.
    if name == "c" and kind.low < 0:
        needed["c"] = (180 - abs(scale),)
    for value in needed.get(name, ()):
        if not kind.low <= round(value / scale) <= kind.high:
            return f"its {kind.name} at scale {scale:g} cannot hold {value:g}. Use a wider type"
    return None


def in_writing_order(names: list[str]) -> list[list[str]]:
    """The writes to make, one after another: `request` starts the move, so it goes last and alone."""
    for name in names:
        if name not in WRITTEN_SIGNALS:
            raise MachineFault(
                f"`{name}` may not be written by the PC.", "Write only the handshake's signals."
            )
    groups = [n for n in names if n != "request"], [n for n in names if n == "request"]
    return [group for group in groups if group]


def unmapped(name: str) -> MachineFault:
    return MachineFault(
        f"The rig file has no signal `{name}`.", "Add the handshake's signals under [machine.signals]."
    )
