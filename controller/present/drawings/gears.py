"""The span's drafting construction, the balls in their spaces, and the caliper's chord."""

import cmath
import math
from collections.abc import Sequence

from leadzero.controller.config.quantities import format_length
from leadzero.controller.present.drawings.shapes import Sketch, arc
from leadzero.controller.solvers.gears.balls import Balls, lie_opposite
from leadzero.controller.solvers.gears.chord import Chord
from leadzero.controller.solvers.gears.gear import Gear, inverse_involute
from leadzero.controller.solvers.gears.span import Span

_FLANK_STEPS = 40
_MOST_TEETH_DRAWN = 200
_MOST_NUMBERED = 12
_ENLARGED_ABOVE = 60  # teeth
_UP = math.pi / 2


def _flank(gear: Gear, inner: float, outer: float, through: float = 0.0) -> list[tuple[float, float]]:
    """(radius, half angle) between two diameters, in even steps of roll, and with a point on `through`."""
    base = gear.base_diameter
    first, last = (math.sqrt(max(0.0, (diameter / base) ** 2 - 1)) for diameter in (inner, outer))
    diameters = [
        base * math.hypot(1, first + (last - first) * n / _FLANK_STEPS) for n in range(_FLANK_STEPS + 1)
    ]
    diameters += [diameter for diameter in (inner, through) if inner <= diameter < outer]
    return [(d / 2, min(gear.half_angle_rad(d), math.pi / gear.teeth)) for d in sorted(set(diameters))]


def _outer_diameter(gear: Gear) -> float:
    pointed = gear.base_diameter / math.cos(inverse_involute(gear.base_half_angle_rad))
    return min(max(gear.tip_diameter, gear.root_diameter), pointed)


def _outline(gear: Gear, first_rad: float, numbers: Sequence[int], through: float = 0.0) -> list[complex]:
    """These external teeth, or internal spaces, counted clockwise from one centred on `first_rad`."""
    flank = _flank(gear, min(gear.tip_diameter, gear.root_diameter), _outer_diameter(gear), through)
    (low, foot), (high, top) = flank[0], flank[-1]
    half_pitch = math.pi / gear.teeth
    rising = [*arc(low, half_pitch, foot)[:-1], *(cmath.rect(*point) for point in flank)]
    tooth = [*rising, *arc(high, top, -top)[1:-1], *(point.conjugate() for point in reversed(rising))]
    return [
        point * cmath.rect(1, first_rad - 2 * half_pitch * number) for number in numbers for point in tooth
    ]


def _title(gear: Gear) -> str:
    return (
        f"{gear.teeth} {'internal ' * gear.internal}teeth, module {gear.module:.5g}, "
        f"pressure angle {gear.pressure_angle_deg:.5g}°, "
        f"helix {gear.helix_angle_deg:.5g}°, shift {gear.shift:z.4f}"
    )


def draw_span(span: Span, inch: bool = False) -> Sketch:
    """Transverse. Helical teeth are touched above and below this plane, so their involutes are extended."""
    gear, k = span.gear, span.k
    pitch, base, half = math.tau / gear.teeth, gear.base_diameter / 2, span.transverse_span_mm / 2
    first, reach = _UP + pitch * (k - 1) / 2, 2 * math.hypot(base, half)
    outer = _outer_diameter(gear)
    spare = min(1, (gear.teeth - k) // 2)
    sweep = pitch * (k / 2 + spare)
    drawing = Sketch(
        f"Span over {k} {'spaces' if gear.internal else 'teeth'}",
        max(2 * half, outer * math.sin(min(sweep, _UP))) / 30,
    )
    letter = drawing.letter
    numbers = range(-spare, k + spare)
    ends = [numbers] if k <= _MOST_TEETH_DRAWN else [numbers[:20], numbers[-20:]]
    for some in ends:
        drawing.line("OUTLINE", *_outline(gear, first, some, through=reach))
    inner = min(gear.tip_diameter, gear.root_diameter)
    roomy = k <= _MOST_NUMBERED
    # Teeth that are too small to hold a number have theirs below the root.
    middle = (inner + 3 * outer) / 8 - 0.8 * letter if roomy else inner / 2 - 1.2 * letter
    step = 5 * math.ceil(k / 50)
    for number in range(k) if roomy else (0, *range(step - 1, k - 1 - step // 2, step), k - 1):
        drawing.label(cmath.rect(middle, first - pitch * number) - 0.35j * letter, str(number + 1))
    drawing.line("CIRCLES", *arc(base, _UP - sweep, _UP + sweep))
    drawing.line("CONSTRUCTION", *arc(span.contact_diameter_mm / 2, _UP - sweep, _UP + sweep))
    drawing.line("CONSTRUCTION", complex(-half - 2 * letter, base), complex(half + 2 * letter, base))
    top = max(outer, span.contact_diameter_mm) / 2 + 2 * letter
    for side in (1, -1):
        if reach > outer:
            produced = _flank(gear, outer, reach) + _flank(gear, reach, reach + gear.module)
            turn = _UP + side * pitch * (k - 1) / 2
            drawing.line(
                "EXTENSION", *(cmath.rect(radius, turn + side * angle) for radius, angle in produced)
            )
        jaw = ((half + letter, base - gear.module), (half, base - gear.module), (half, top + letter))
        if gear.internal:
            # The metal lies outside the spaces, so the jaws are balls that press outwards.
            drawing.circle("GAUGE", complex(side * (half - gear.module / 3), base), gear.module / 3)
            drawing.line("DIMENSIONS", complex(side * half, base), complex(side * half, top + letter))
        else:
            corners = (*jaw, (half + letter, top + letter), jaw[0])
            drawing.line("GAUGE", *(complex(side * x, y) for x, y in corners))
        drawing.mark(complex(side * span.span_mm * math.cos(gear.base_helix_angle_rad) / 2, base))
    width = f"W = {format_length(span.span_mm, inch)}"
    if gear.lead:
        base_helix = math.degrees(gear.base_helix_angle_rad)
        width = f"{format_length(2 * half, inch)} × cos {base_helix:.4f}° = {width}"
    drawing.dimension(complex(-half, top), complex(half, top))
    drawing.label(complex(0, top + 1.5 * letter), f"k = {k}:  {width}")
    drawing.caption(
        ("OUTLINE", _title(gear)),
        ("CIRCLES", f"Base circle Ø {format_length(2 * base, inch, 3)}"),
        (
            "CONSTRUCTION",
            f"Base tangent, and measuring circle Ø {format_length(span.contact_diameter_mm, inch, 3)}",
        ),
        (
            "CONTACT",
            "Contacts" + ", seen along the axis: they lie above and below this plane" * bool(gear.lead),
        ),
    )
    return drawing


def _ways_to_contacts(balls: Balls, place_rad: float) -> list[complex]:
    """From a ball's centre. The contacts lie on the tangents from there to the base circle."""
    gear = balls.gear
    lean = math.asin(gear.base_diameter / balls.centre_diameter_mm)
    reach = -gear.sign * balls.ball_mm / 2 * math.cos(gear.base_helix_angle_rad)
    return [cmath.rect(reach, place_rad + side * lean) for side in (1, -1)]


def _enlarge_seat(drawing: Sketch, balls: Balls, extent: float) -> None:
    """One ball in its space, inside the gear, where a full-size ball is too small to see."""
    gear, pitch = balls.gear, math.tau / balls.gear.teeth
    spaces, first = (3, _UP + pitch) if gear.internal else (2, _UP + pitch / 2)
    times = max(2, round(0.4 * extent / max(spaces * pitch * extent / 2, 2 * balls.ball_mm)))
    at, centre = -0.17j * extent, 0.5j * balls.centre_diameter_mm
    outline = _outline(gear, first, range(spaces), balls.contact_diameter_mm)
    drawing.line("DETAIL", *(at + times * (point - centre) for point in outline))
    drawing.circle("DETAIL", at, times * balls.ball_mm / 2)
    for way in _ways_to_contacts(balls, _UP):
        drawing.mark(at + times * way)
    drawing.label(-0.39j * extent, f"Enlarged {times} times", "DETAIL")


def draw_balls(balls: Balls, inch: bool = False, other_tip: tuple[str, float] | None = None) -> Sketch:
    """`other_tip` is the name and the diameter of a second size of the tips, which is drawn as a circle."""
    gear, radius = balls.gear, balls.ball_mm / 2
    pitch = math.tau / gear.teeth
    name = "rollers" if balls.rollers else "balls"
    extent = max(gear.tip_diameter, gear.root_diameter, balls.m_mm)
    drawing = Sketch(f"M {'between' if gear.internal else 'over'} {name}", extent / 30)
    # Both centres lie on one level, so that M is a plain horizontal dimension.
    tilt = 0.0 if lie_opposite(gear, balls.rollers) else pitch / 4
    first = tilt + (0 if gear.internal else pitch / 2)
    if gear.teeth <= _MOST_TEETH_DRAWN:
        drawing.line("OUTLINE", *_outline(gear, first, range(gear.teeth), balls.contact_diameter_mm))
    else:
        for middle in (0, gear.teeth // 2):
            drawing.line("OUTLINE", *_outline(gear, first, range(middle - 10, middle + 12)))
    drawing.circle("CIRCLES", 0, gear.base_diameter / 2)
    tips = []
    if other_tip:
        drawing.circle("EXTENSION", 0, other_tip[1] / 2)
        used, other = (format_length(size, inch, 3) for size in (gear.tip_diameter, other_tip[1]))
        tips.append(("EXTENSION", f"Tips drawn at Ø {used}. {other_tip[0]}, dashed: Ø {other}"))
    drawing.circle("CONSTRUCTION", 0, balls.contact_diameter_mm / 2)
    centre = cmath.rect(balls.centre_diameter_mm / 2, tilt)
    behind = bool(gear.teeth % 2 and not tilt)
    drawing.circle("GAUGE", centre, radius)
    drawing.circle("EXTENSION" if behind else "GAUGE", -centre.conjugate(), radius)
    for way in _ways_to_contacts(balls, tilt):
        for point in (centre + way, -(centre + way).conjugate()):
            drawing.circle("CONTACT", point, min(drawing.letter / 5, radius / 6))
    level = centre.imag if gear.internal else extent / 2 + drawing.letter
    for x in (balls.m_mm / 2, -balls.m_mm / 2):
        drawing.line("DIMENSIONS", complex(x, centre.imag - radius), complex(x, level + drawing.letter))
    text = f"M = {format_length(balls.m_mm, inch)}"
    drawing.dimension(complex(-balls.m_mm / 2, level), complex(balls.m_mm / 2, level), text)
    if gear.teeth > _ENLARGED_ABOVE:
        _enlarge_seat(drawing, balls, extent)
    drawing.caption(
        ("OUTLINE", _title(gear)),
        *tips,
        (
            "GAUGE",
            f"Two {name} of {format_length(balls.ball_mm, inch)}" + ", one further along the face" * behind,
        ),
        ("CONSTRUCTION", f"Contact circle Ø {format_length(balls.contact_diameter_mm, inch, 3)}"),
        ("CIRCLES", f"Base circle Ø {format_length(gear.base_diameter, inch, 3)}"),
        ("CONTACT", "Contacts" + ", which lie above and below this plane" * bool(gear.lead)),
    )
    return drawing


def draw_chord(chord: Chord, inch: bool = False) -> Sketch:
    gear = chord.gear
    pitch, radius = math.tau / gear.teeth, chord.diameter_mm / 2
    numbers = range(2) if gear.internal else range(-1, 2) if gear.teeth > 2 else range(1)
    sweep = min(pitch * len(numbers) / 2, math.pi)
    drawing = Sketch("Chordal thickness", chord.diameter_mm * math.sin(min(sweep, _UP)) / 30)
    drawing.line("OUTLINE", *_outline(gear, _UP + pitch / 2 * gear.internal, numbers, chord.diameter_mm))
    drawing.line("CONSTRUCTION", *arc(radius, _UP - sweep, _UP + sweep))
    half_angle = gear.half_angle_rad(chord.diameter_mm)
    edge = cmath.rect(radius, _UP - (pitch / 2 - half_angle if gear.internal else half_angle))
    tip = gear.tip_diameter / 2
    beyond = tip + gear.sign * 2 * drawing.letter
    for point in (edge, -edge.conjugate()):
        drawing.line("GAUGE", point, complex(point.real, beyond + gear.sign * drawing.letter))
        drawing.mark(point)
    drawing.line("GAUGE", complex(-edge.real, tip), complex(edge.real, tip))
    drawing.dimension(complex(-edge.real, beyond), complex(edge.real, beyond))
    drawing.label(
        complex(0, beyond + gear.sign * 2.2 * drawing.letter), f"Chord {format_length(chord.chord_mm, inch)}"
    )
    if abs(tip - edge.imag) > 1e-6:
        drawing.dimension(complex(0, edge.imag), complex(0, tip))
    drawing.caption(
        ("OUTLINE", _title(gear)),
        (
            "GAUGE",
            f"Height {format_length(chord.height_mm, inch)}"
            + "; the chord is normal to the tooth" * bool(gear.lead),
        ),
        ("CONSTRUCTION", f"Measuring circle Ø {format_length(chord.diameter_mm, inch, 3)}"),
    )
    return drawing
