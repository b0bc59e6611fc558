"""The two settings of a gear-tooth caliper."""

import math
from dataclasses import dataclass

from leadzero.controller.solvers.checks import BadValue, check_length
from leadzero.controller.solvers.gears.gear import Gear
from leadzero.controller.solvers.messages import Message, joined


@dataclass(frozen=True)
class Chord:
    """The normal chordal thickness on `diameter_mm`, and its depth below the middle of the tip."""

    gear: Gear
    diameter_mm: float
    chord_mm: float
    height_mm: float
    warnings: tuple[str, ...]


def measure_chord(gear: Gear, at_diameter: float | None = None) -> Chord:
    """On the reference cylinder, unless another diameter is given."""
    check_length("at_diameter", "The diameter", at_diameter)
    diameter = gear.reference_diameter if at_diameter is None else at_diameter
    remedy = Message("Measure at about Ø {middle:.3f mm}.", middle=sum(gear.flank) / 2)
    if diameter < gear.base_diameter:
        text = "There is no involute inside the base circle (Ø {base:.3f mm}). {remedy}"
        raise BadValue(Message(text, base=gear.base_diameter, remedy=remedy), "at_diameter")
    half_angle = gear.half_angle_rad(diameter)
    if gear.internal:
        half_angle = math.pi / gear.teeth - half_angle
    if not 0 < half_angle < math.pi / gear.teeth:
        text = "At Ø {diameter:.3f mm} the flanks have already crossed. {remedy}"
        raise BadValue(Message(text, diameter=diameter, remedy=remedy), "at_diameter")
    # The jaws' edges lie on the helix that crosses the tooth at right angles on this cylinder.
    helix = math.atan(math.tan(gear.helix_angle_rad) * diameter / gear.reference_diameter)
    around = half_angle * math.cos(helix) ** 2
    along = half_angle * math.cos(helix) * math.sin(helix)
    chord = diameter * math.hypot(math.sin(around), along)
    height = gear.sign * (gear.tip_diameter - diameter * math.cos(around)) / 2
    warnings = list(gear.warnings)
    if place := gear.off_flank(diameter):
        warnings.append(joined(["The caliper would touch off the flank.", place, remedy]))
    if gear.face_width and gear.face_width < diameter * along:
        text = "The face is too narrow: the jaws touch {apart:.3f mm} apart along it."
        warnings.append(Message(text, apart=diameter * along))
    return Chord(gear, diameter, chord, height, tuple(warnings))
