"""A screw's end section with its contact points, and beside it the thread between the anvils."""

import cmath
import math

import numpy as np

from leadzero.controller.config.quantities import format_length
from leadzero.controller.present.drawings.shapes import Sketch, arc
from leadzero.controller.solvers.gears.screw import Flanks, Screw


def draw_screw(screw: Screw, flanks: Flanks, inch: bool = False) -> Sketch:
    """The hand does not change the thickness, and is not shown."""
    tip = max(float(flank.radius[-1]) for flank in flanks)
    drawing = Sketch("Normal chordal thickness", max(tip, screw.chord_mm) / 8.5)
    upper, lower = (
        (flank.radius * np.exp(1j * side * flank.angle_rad))[::20].tolist()
        for side, flank in zip((1, -1), flanks, strict=True)
    )
    land = arc(abs(upper[-1]), cmath.phase(upper[-1]), cmath.phase(lower[-1]))
    drawing.line("OUTLINE", *upper, *land, *reversed(lower))
    foot = min(abs(upper[0]), abs(lower[0]))
    drawing.line("CIRCLES", *arc(foot, cmath.phase(upper[0]), cmath.phase(lower[0]) + math.tau))
    drawing.line("CIRCLES", -foot, tip + drawing.letter)
    for contact in screw.contacts:
        drawing.mark(complex(contact.x_mm, contact.y_mm))
    low, high = drawing.bounds()
    beside = _between_anvils(screw, flanks, drawing.letter)
    step = high.real + 2 * drawing.letter - beside.bounds()[0].real
    for line in beside.lines:
        drawing.line(line.layer, *(point + step for point in line.points))
    for circle in beside.circles:
        drawing.circle(circle.layer, circle.centre + step, circle.radius)
    for label in beside.labels:
        drawing.label(label.at + step, label.text, label.layer)
    top = drawing.bounds()[1].imag
    drawing.label(complex((low.real + high.real) / 2, top), "End section")
    drawing.label(complex(step, top), "Cut through the contacts, along the axis")
    diameters = " and ".join(dict.fromkeys(format_length(c.diameter_mm, inch, 3) for c in screw.contacts))
    drawing.caption(
        ("OUTLINE", f"Normal chordal thickness S = {format_length(screw.chord_mm, inch)}"),
        ("OUTLINE", f"Lead {format_length(screw.lead_mm, inch)}, of either hand"),
        ("GAUGE", f"Anvils, with the spindle at {screw.setting_angle_deg:.3f}° to the transverse plane"),
        ("CONTACT", f"Contacts on Ø {diameters}"),
    )
    return drawing


def _between_anvils(screw: Screw, flanks: Flanks, letter: float) -> Sketch:
    """The plane x = p tan φ, which holds both contacts. The axis runs to the right."""
    drawing = Sketch("", letter)
    p, phi = screw.lead_mm / math.tau, math.radians(screw.setting_angle_deg)
    x = p * math.tan(phi)
    along_anvil = cmath.rect(1, phi)
    touches, branches = [], []
    for side, flank, contact in zip((1, -1), flanks, screw.contacts, strict=True):
        outside = flank.radius >= x
        radius, angle = flank.radius[outside][::-20], flank.angle_rad[outside][::-20]
        # The plane meets each helix twice, once on either side of the axis; the contact is on the first.
        turned = np.arccos(x / radius)
        near, far = (side * (p * (u - angle) + 1j * radius * np.sin(u)) for u in (turned, -turned))
        branches.append((near.tolist(), far.tolist()))
        touch = complex(contact.axial_mm, side * math.sqrt(max(0.0, (contact.diameter_mm / 2) ** 2 - x**2)))
        face, back = 6 * letter * along_anvil, side * letter * along_anvil * 1j
        drawing.line(
            "GAUGE", touch - face, touch + face, touch + face + back, touch - face + back, touch - face
        )
        drawing.mark(touch)
        touches.append(touch)
    for (near, _), (_, far) in (branches, branches[::-1]):
        drawing.line("OUTLINE", *reversed(near), *far)
    drawing.dimension(touches[0], touches[1])
    middle = sum(touches) / 2
    reach = max(abs(touch.real) for touch in touches) + 8 * letter
    drawing.line("CIRCLES", -reach, reach)
    drawing.label(middle + letter * along_anvil, "S")
    return drawing
