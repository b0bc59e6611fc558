"""A worm's axial section, with its three wires."""

from leadzero.controller.config.quantities import format_length
from leadzero.controller.present.drawings.shapes import Sketch
from leadzero.controller.solvers.gears.worm import Wires, Worm

_FLANK_STEPS = 24


def _threads(worm: Worm, spaces: list[float]) -> list[complex]:
    """The upper outline, with a space centred on each of these places along the axis."""
    inner, outer = worm.flank
    diameters = [inner + (outer - inner) * step / _FLANK_STEPS for step in range(_FLANK_STEPS + 1)]
    flank = [complex(worm.half_space(diameter), diameter / 2) for diameter in diameters]
    if flank[0].real > 1e-9:
        flank.insert(0, complex(flank[0].real, worm.root_diameter / 2))
    flank.append(complex(worm.axial_pitch / 2, outer / 2))
    space = [*(-point.conjugate() for point in reversed(flank)), *flank]
    return [point + place for place in spaces for point in space]


def draw_worm(wires: Wires, inch: bool = False) -> Sketch:
    worm, radius = wires.worm, wires.wire_mm / 2
    pitch, top = worm.axial_pitch, wires.m_mm / 2
    drawing = Sketch("M over three wires", max(wires.m_mm, 7 * pitch) / 28)
    letter = drawing.letter
    # Half a turn moves each space on by half the lead. The two upper wires lie evenly about the lower one.
    apart = pitch / 2 if worm.starts % 2 else pitch
    upper = [(n - 1.5) * pitch for n in range(4)] if worm.starts % 2 else [n * pitch for n in range(-2, 3)]
    drawing.line("OUTLINE", *_threads(worm, upper))
    drawing.line(
        "OUTLINE", *(point.conjugate() for point in _threads(worm, [n * pitch for n in range(-2, 3)]))
    )
    end = 2.5 * pitch + letter
    drawing.line("CIRCLES", -end, end)
    for side in (1, -1):
        level = side * worm.diameter / 2
        drawing.line("CONSTRUCTION", complex(-end, level), complex(end, level))
        drawing.line("GAUGE", complex(-apart - radius, side * top), complex(apart + radius, side * top))
        drawing.line("DIMENSIONS", complex(apart + radius, side * top), complex(end + 2 * letter, side * top))
    for centre in (complex(-apart, top - radius), complex(apart, top - radius), complex(0, radius - top)):
        drawing.circle("GAUGE", centre, radius)
    drawing.dimension(complex(end + letter, -top), complex(end + letter, top))
    drawing.label(complex(end + 1.6 * letter, 0), f"M = {format_length(wires.m_mm, inch)}", centred=False)
    drawing.caption(
        (
            "OUTLINE",
            f"Axial section of a {worm.form} worm: starts {worm.starts}, axial module {worm.axial_module:.5g}, "
            f"lead angle {worm.lead_angle_deg:.4f}°",
        ),
        (
            "GAUGE",
            f"Three wires of {format_length(wires.wire_mm, inch)}. They touch above and below this plane",
        ),
        ("CONSTRUCTION", f"Reference cylinder Ø {format_length(worm.diameter, inch, 3)}"),
    )
    return drawing
