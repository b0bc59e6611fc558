"""Two gears in mesh, in the transverse plane, with their path of contact."""

import cmath
import math

from leadzero.controller.config.quantities import format_length
from leadzero.controller.present.drawings.gears import _outline
from leadzero.controller.present.drawings.shapes import Sketch, arc
from leadzero.controller.solvers.gears.pair import Pair
from leadzero.controller.solvers.gears.pair_faults import roll

_TEETH_EACH_SIDE = 2


def draw_pair(pair: Pair, inch: bool = False) -> Sketch:
    """The pitch point is the origin. The external gear, or the given one, has its centre below it."""
    lower, upper = sorted((pair.gear, pair.mate), key=lambda one: one.internal)
    angle = math.radians(pair.working_pressure_angle_deg)
    width = (2 * _TEETH_EACH_SIDE + 1) * math.pi * lower.transverse_module
    drawing = Sketch("The pair in mesh", width / 30)
    action, ends = cmath.rect(1, angle), []
    for gear, is_lower in ((lower, True), (upper, False)):
        radius = gear.base_diameter / math.cos(angle) / 2
        below = is_lower or gear.internal
        centre, facing = (-1j * radius, math.pi / 2) if below else (1j * radius, -math.pi / 2)
        # The lower gear's right flank passes through the pitch point, and the other's flank touches it there.
        first = facing + gear.half_angle_rad(2 * radius)
        each_side = min(_TEETH_EACH_SIDE, (gear.teeth - 1) // 2)
        numbers = range(-each_side, each_side + 1)
        drawing.line("OUTLINE", *(centre + point for point in _outline(gear, first, numbers, 2 * radius)))
        sweep = min(math.pi, width / 2 / radius)
        for layer, size in (("CONSTRUCTION", radius), ("CIRCLES", gear.base_diameter / 2)):
            if abs(radius - size) < width / 2:
                drawing.line(layer, *(centre + point for point in arc(size, facing - sweep, facing + sweep)))
        to_tip = roll(gear, gear.tip_diameter) - radius * math.sin(angle)
        ends.append(action * to_tip * (1 if below else -1))
        inside = min(gear.tip_diameter, gear.root_diameter) / 2 - 2 * drawing.letter
        outside = gear.root_diameter / 2 + drawing.letter
        name = "Gear" if gear is pair.gear else "Mate"
        place = centre + cmath.rect(outside if gear.internal else max(0.0, inside), facing)
        drawing.label(place, f"{name}, {gear.teeth} teeth")
    drawing.line("CONTACT", *ends)
    for point in ends:
        drawing.mark(point)
    drawing.caption(
        (
            "OUTLINE",
            f"Centre distance {format_length(pair.centre_mm, inch)}, "
            f"shifts {pair.gear.shift:z.4f} and {pair.mate.shift:z.4f}",
        ),
        (
            "CONTACT",
            f"Path of contact at {pair.working_pressure_angle_deg:.4f}°, contact ratio {pair.contact_ratio:.3f}",
        ),
        ("CONSTRUCTION", "Working pitch circles"),
        ("CIRCLES", "Base circles. Root fillets and undercut are not drawn"),
    )
    return drawing
