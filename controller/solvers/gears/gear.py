"""An involute gear or spline, and the sizes that follow from its data. No numpy, so that it loads quickly."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self

from leadzero.controller.solvers.checks import BadValue, check_count, check_length, check_range
from leadzero.controller.solvers.messages import Message

MOST_TEETH = 100_000
MODULES = (0.01, 1000.0)
PRESSURE_ANGLES_DEG = (5.0, 60.0)
MOST_HELIX_DEG = 89.0
MOST_SHIFT = 100.0


def involute(angle_rad: float) -> float:
    return math.tan(angle_rad) - angle_rad


def inverse_involute(value: float) -> float:
    """The angle in radians whose involute is `value`, which must not be negative."""
    if value < 1e-12:
        return math.cbrt(3 * value)
    # Both guesses lie above the root, from where Newton's method cannot overshoot.
    angle = min(math.cbrt(3 * value), math.atan(value + math.pi / 2))
    for _ in range(30):
        step = (involute(angle) - value) / math.tan(angle) ** 2
        angle -= step
        if step < 1e-14:
            break
    return angle


def usual_depths(pressure_angle_deg: float) -> tuple[float, float]:
    """Addendum and clearance in modules: full depth for gears, stub teeth at the spline angles."""
    for below_deg, depths in ((29, (1.0, 0.25)), (34, (0.5, 0.25)), (41, (0.45, 0.25))):
        if pressure_angle_deg < below_deg:
            return depths
    return 0.4, 0.2


def check_basics(teeth: int, module: float, pressure_angle_deg: float, helix_angle_deg: float) -> None:
    check_count("teeth", "The number of teeth", teeth, 1, MOST_TEETH)
    check_range("module", "The normal module", module, *MODULES, " mm")
    check_range("pressure_angle", "The pressure angle", pressure_angle_deg, *PRESSURE_ANGLES_DEG, "°")
    check_range("helix_angle", "The helix angle", helix_angle_deg, 0, MOST_HELIX_DEG, "°")


def shift_from_thickness(thickness: float, module: float, pressure_angle_deg: float) -> float:
    return (thickness / module - math.pi / 2) / (2 * math.tan(math.radians(pressure_angle_deg)))


@dataclass(frozen=True)
class Gear:
    """Module, pressure angle and shift are normal. A positive shift thickens the tooth, inside or outside.

    `tip` and `root` are the actual diameters, where known. Otherwise they follow from `addendum` and
    `clearance`, in modules. Data that describes no gear raises GeometryError.
    """

    teeth: int
    module: float
    pressure_angle_deg: float = 20.0
    helix_angle_deg: float = 0.0
    shift: float = 0.0
    internal: bool = False
    hand: Literal["left", "right"] | None = None
    face_width: float | None = None
    tip: float | None = None
    root: float | None = None
    addendum: float | None = None
    clearance: float | None = None

    def __post_init__(self) -> None:
        check_basics(self.teeth, self.module, self.pressure_angle_deg, self.helix_angle_deg)
        check_range("shift", "The profile shift", self.shift, -MOST_SHIFT, MOST_SHIFT)
        check_length("face_width", "The face width", self.face_width)
        check_length("tip", "The tip diameter", self.tip)
        check_length("root", "The root diameter", self.root)
        check_range("addendum", "The addendum", self.depths[0], 0.05, 5, " modules")
        check_range("clearance", "The clearance", self.depths[1], 0, 5, " modules")
        if self.hand not in ("left", "right", None):
            raise BadValue("The hand must be left or right.", "hand")
        self._check_form()

    def _check_form(self) -> None:
        tip, root = self.tip_diameter, self.root_diameter
        field = "tip" if self.tip else "root" if self.root else "shift" if self.shift else "teeth"
        inner, outer = sorted((tip, root))
        if inner <= 0:
            reason = "The tooth spaces would reach past the axis."
        elif self.internal and root <= tip:
            reason = "The root (Ø {root:.3f mm}) must lie outside the tips (Ø {tip:.3f mm})."
        elif not self.internal and root >= tip:
            reason = "The root (Ø {root:.3f mm}) must lie inside the tips (Ø {tip:.3f mm})."
        elif outer <= self.base_diameter:
            reason = "The teeth lie wholly inside the base circle (Ø {base:.3f mm})."
        elif self.half_angle_rad(inner) <= 0 or self.half_angle_rad(outer) >= math.pi / self.teeth:
            reason = "The flanks cross, leaving no tooth or no space."
        else:
            return
        text = f"No such gear can exist. {reason} Check the teeth, shift and diameters."
        raise BadValue(Message(text, root=root, tip=tip, base=self.base_diameter), field)

    @property
    def sign(self) -> int:
        """1 for an external gear, -1 for an internal one."""
        return -1 if self.internal else 1

    @cached_property
    def depths(self) -> tuple[float, float]:
        """The addendum and the clearance in use, in modules."""
        addendum, clearance = usual_depths(self.pressure_angle_deg)
        return (
            addendum if self.addendum is None else self.addendum,
            clearance if self.clearance is None else self.clearance,
        )

    @property
    def pressure_angle_rad(self) -> float:
        return math.radians(self.pressure_angle_deg)

    @property
    def helix_angle_rad(self) -> float:
        return math.radians(self.helix_angle_deg)

    @cached_property
    def transverse_pressure_angle_rad(self) -> float:
        return math.atan(math.tan(self.pressure_angle_rad) / math.cos(self.helix_angle_rad))

    @cached_property
    def base_helix_angle_rad(self) -> float:
        return math.asin(math.sin(self.helix_angle_rad) * math.cos(self.pressure_angle_rad))

    @property
    def transverse_module(self) -> float:
        return self.module / math.cos(self.helix_angle_rad)

    @cached_property
    def reference_diameter(self) -> float:
        return self.teeth * self.transverse_module

    @cached_property
    def base_diameter(self) -> float:
        return self.reference_diameter * math.cos(self.transverse_pressure_angle_rad)

    @property
    def shifted_diameter(self) -> float:
        """Mid-flank, where a measurement should touch."""
        return self.reference_diameter + 2 * self.sign * self.shift * self.module

    @property
    def rack_tip_diameter(self) -> float:
        """The tip diameter that the shift and the addendum give, whatever the actual one is."""
        return self.shifted_diameter + 2 * self.sign * self.module * self.depths[0]

    @property
    def rack_root_diameter(self) -> float:
        return self.shifted_diameter - 2 * self.sign * self.module * sum(self.depths)

    @property
    def tip_diameter(self) -> float:
        return self.tip or self.rack_tip_diameter

    @property
    def root_diameter(self) -> float:
        return self.root or self.rack_root_diameter

    @property
    def base_pitch(self) -> float:
        """In the normal plane."""
        return math.pi * self.module * math.cos(self.pressure_angle_rad)

    @property
    def axial_pitch(self) -> float | None:
        """None on a spur gear."""
        sine = math.sin(self.helix_angle_rad)
        return math.pi * self.module / sine if sine > 1e-12 else None

    @property
    def lead(self) -> float | None:
        """None on a spur gear."""
        return None if self.axial_pitch is None else self.teeth * self.axial_pitch

    @property
    def thickness(self) -> float:
        """The normal arc tooth thickness on the reference cylinder."""
        return self.thickness_at_shift(self.shift)

    @property
    def space_width(self) -> float:
        return math.pi * self.module - self.thickness

    def thickness_at_shift(self, shift: float) -> float:
        return self.module * (math.pi / 2 + 2 * shift * math.tan(self.pressure_angle_rad))

    def with_size(self, size: float) -> Self:
        """The same gear cut to this normal tooth thickness or, if it is internal, this space width."""
        return replace(
            self, shift=self.sign * shift_from_thickness(size, self.module, self.pressure_angle_deg)
        )

    @cached_property
    def base_half_angle_rad(self) -> float:
        """Half the angle of an external tooth, or of an internal space, on the base circle."""
        return size_of(self) / (self.teeth * self.module) + involute(self.transverse_pressure_angle_rad)

    def half_angle_rad(self, diameter: float) -> float:
        """The same on any circle. Inside the base circle the flank is taken as radial."""
        return self.base_half_angle_rad - involute(math.acos(min(1.0, self.base_diameter / diameter)))

    @cached_property
    def flank(self) -> tuple[float, float]:
        """The smallest and largest diameter of the involute. The root fillet takes up the clearance."""
        clearance = min(self.module * self.depths[1], abs(self.tip_diameter - self.root_diameter) / 8)
        inner, outer = sorted((self.tip_diameter, self.root_diameter + 2 * self.sign * clearance))
        if not self.internal:
            # A hob's straight flank stops generating the involute somewhat higher than it reaches.
            sine = math.sin(self.transverse_pressure_angle_rad)
            roll = self.reference_diameter * sine - (self.reference_diameter - inner) / sine
            inner = min(math.hypot(self.base_diameter, max(0.0, roll)), (inner + outer) / 2)
        pointed = self.base_diameter / math.cos(inverse_involute(self.base_half_angle_rad))
        inner = max(inner, self.base_diameter)
        return inner, max(inner, min(outer, pointed))

    def on_flank(self, diameter: float) -> bool:
        return self.flank[0] <= diameter <= self.flank[1]

    def off_flank(self, diameter: float) -> str | None:
        """A sentence that says where a contact on this diameter lies, if it is not on the involute."""
        if self.on_flank(diameter):
            return None
        inner, outer = self.flank
        text = "The contact is at Ø {at:.3f mm}, in the root, past the flank's end (Ø {end:.3f mm})."
        if (diameter > outer) != self.internal:
            text = "The contact is at Ø {at:.3f mm}, beyond the tips (Ø {end:.3f mm})."
        return Message(text, at=diameter, end=inner if diameter < inner else outer)

    @property
    def warnings(self) -> tuple[str, ...]:
        if not self.internal and self.half_angle_rad(self.tip_diameter) < 0:
            text = "The teeth come to a point at Ø {point:.3f mm}, below the tip diameter of {tip:.3f mm}."
            return (Message(text, point=self.flank[1], tip=self.tip_diameter),)
        return ()


def size_of(gear: Gear) -> float:
    """What limits are given on: the normal tooth thickness, or an internal gear's space width."""
    return gear.space_width if gear.internal else gear.thickness
