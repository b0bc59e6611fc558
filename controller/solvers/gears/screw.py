"""The normal chordal thickness of a screw thread of any end section: what a disc micrometer reads.

Each point of the section runs along a helix. Anvils set at φ touch that helix where x = p tan φ, with
p = lead / 2π. The reading is the widest that the thread stands there, and the thickness is its minimum.
"""

import math
from dataclasses import dataclass

import numpy as np

from leadzero.controller.solvers.checks import BadValue, check_length
from leadzero.controller.solvers.errors import GeometryError
from leadzero.controller.solvers.gears.screw_section import EndSection, Floats, SectionFlank, flanks_of
from leadzero.controller.solvers.messages import Message

LEAD_CHANGES = (-0.01, -0.001, 0.001, 0.01)
ANGLE_CHANGES_DEG = (-2.0, -1.0, -0.5, -0.25, 0.25, 0.5, 1.0, 2.0)
_SCAN_STEPS = 600
_ENOUGH_POINTS = 8  # six exact points on a cycloid can be 0.05 mm out

Flanks = tuple[SectionFlank, SectionFlank]


@dataclass(frozen=True)
class ScrewContact:
    """Where an anvil touches: the point of the end section, and how far along the axis it has run."""

    x_mm: float
    y_mm: float
    diameter_mm: float
    axial_mm: float


@dataclass(frozen=True)
class ScrewVariation:
    """The reading at another lead or setting angle, and how far that is from the thickness.

    With `at_least`, an anvil is no longer tangent to the flank, and its rim may hold it further off.
    """

    lead_mm: float
    setting_angle_deg: float
    chord_mm: float
    change_mm: float
    at_least: bool = False


@dataclass(frozen=True)
class Screw:
    """The setting angle lies between the micrometer's spindle and the transverse plane."""

    lead_mm: float
    chord_mm: float
    setting_angle_deg: float
    contacts: tuple[ScrewContact, ScrewContact]
    scatter_mm: float
    lead_sensitivity: tuple[ScrewVariation, ...]
    angle_sensitivity: tuple[ScrewVariation, ...]
    warnings: tuple[str, ...]


def _reach(radius: Floats, angle: Floats, p: float, phi: float | Floats) -> tuple[Floats, Floats]:
    """How far each point's helix stands out along the spindle, and the rate of that with φ."""
    x = p * np.tan(phi)
    turned = np.arccos(np.minimum(x / radius, 1.0))
    y, z = radius * np.sin(turned), p * (turned - angle)
    reach = np.where(radius >= x, y * np.cos(phi) - z * np.sin(phi), -np.inf)
    return reach, -y * np.sin(phi) - z * np.cos(phi)


def _reading(flanks: Flanks, p: float, phi: float) -> tuple[float, float]:
    """The micrometer's reading at this angle, and its rate with the angle."""
    width = rate = 0.0
    for flank in flanks[: 1 if flanks[0] is flanks[1] else 2]:
        reach, slope = _reach(flank.radius, flank.angle_rad, p, phi)
        width, rate = width + reach.max(), rate + slope[reach.argmax()]
    return (2 * width, 2 * rate) if flanks[0] is flanks[1] else (width, rate)


def _setting_angle(flanks: Flanks, p: float) -> float:
    """The first minimum. Far beyond it the formula falls again, as the anvils leave the flanks."""
    steepest = math.atan(min(flank.radius.max() for flank in flanks) / p)
    scan = np.linspace(0, steepest, _SCAN_STEPS + 1)[:-1]
    rate = np.zeros(len(scan))
    for flank in dict.fromkeys(flanks):
        reach, slope = _reach(flank.radius[::25], flank.angle_rad[::25], p, scan[:, None])
        rate += slope[np.arange(len(scan)), reach.argmax(axis=1)]
    # A thread of more than half a turn in section first widens, before it narrows to its minimum.
    steps = np.flatnonzero(rate >= 0)
    after_a_fall = steps[steps > np.argmax(rate < 0)] if (rate < 0).any() else steps[:0]
    steps = after_a_fall if len(after_a_fall) else steps
    # The coarse scan can be a step or two out, so the full flanks confirm the bracket.
    rising = next((i for i in steps[:20] if _reading(flanks, p, scan[i])[1] >= 0), None)
    if rising is None:
        raise BadValue(
            "A micrometer finds no minimum on this thread: as it turns, it slides off the tip. "
            "Check the lead, and that the tooth is centred on +x.",
            "lead",
        )
    low, high = float(scan[max(0, rising - 10)]), float(scan[rising])
    for _ in range(32):
        middle = (low + high) / 2
        low, high = (middle, high) if _reading(flanks, p, middle)[1] < 0 else (low, middle)
    return (low + high) / 2


def _touching(flanks: Flanks, p: float, phi: float) -> tuple[list[int], float]:
    """The index of each flank's contact, and the reading between the two."""
    views = [_reach(flank.radius, flank.angle_rad, p, phi) for flank in flanks]
    places = [int(reach.argmax()) for reach, _ in views]
    level = []
    for flank, (reach, _) in zip(flanks, views, strict=True):
        near = np.flatnonzero(reach >= reach.max() - 4 * flank.scatter - 1e-7 * flank.radius[-1])
        # An involute lies flat on the anvil all the way up, give or take the noise.
        level.append(near if np.ptp(flank.radius[near]) > 0.5 * np.ptp(flank.radius) else None)
    # There the contact that counts is the one straight across from the other.
    both = level[0] is not None and level[1] is not None
    for side, line in enumerate(level):
        if line is not None:
            across = 0.0 if both and side == 0 else -views[1 - side][1][places[1 - side]]
            places[side] = int(line[np.abs(views[side][1][line] - across).argmin()])
    return places, float(sum(reach[place] for (reach, _), place in zip(views, places, strict=True)))


def _at_foot(flank: SectionFlank, place: int, p: float, phi: float) -> bool:
    """Whether this is the lowest point that an anvil can be tangent to, so that more may lie in its way."""
    # Not the last point alone: the fit to rounded points may wave a little at its end.
    low = flank.radius[place] < flank.radius[0] + 0.003 * np.ptp(flank.radius)
    return bool(low or flank.radius[max(0, place - 3)] < p * math.tan(phi))


def _solved(flanks: Flanks, lead: float) -> tuple[float, list[int], float]:
    phi = _setting_angle(flanks, lead / math.tau)
    places, chord = _touching(flanks, lead / math.tau, phi)
    if chord <= 0:
        raise BadValue("The flanks cross, so the thread has no thickness. Centre the tooth on +x.", "points")
    return phi, places, chord


def measure_screw(profile: EndSection, lead: float, *, other_flank: EndSection | None = None) -> Screw:
    """`profile` is one flank of a tooth centred on +x, or both flanks, or the whole section.

    It is (x, y) points in any order, or a function that gives a point for each t from 0 to 1.
    """
    check_length("lead", "The lead", lead)
    return measure_flanks(flanks_of(profile, other_flank), lead)


def measure_flanks(flanks: Flanks, lead: float) -> Screw:
    check_length("lead", "The lead", lead)
    p = lead / math.tau
    phi, places, chord = _solved(flanks, lead)
    contacts = []
    warnings: list[str] = []
    for side, flank, place in zip((1, -1), flanks, places, strict=True):
        radius, angle = float(flank.radius[place]), float(flank.angle_rad[place])
        run = p * (math.acos(min(1.0, p * math.tan(phi) / radius)) - angle)
        contacts.append(
            ScrewContact(radius * math.cos(angle), side * radius * math.sin(angle), 2 * radius, side * run)
        )
        if place >= len(flank.radius) - 3:
            text = "An anvil rests on the tip's edge (Ø {diameter:.3f mm}), not on the flank."
            warnings.append(Message(text, diameter=2 * radius))
        elif _at_foot(flank, place, p, phi):
            text = (
                "An anvil touches the foot of the flank (Ø {diameter:.3f mm}), and is not tangent to it. "
                "The flank is hollow, or its points end too early."
            )
            warnings.append(Message(text, diameter=2 * radius))
    scatter = max(flank.scatter for flank in flanks)
    if (given := min(flank.given for flank in flanks)) < _ENOUGH_POINTS:
        warnings.append(
            f"A flank has only {given} points, so the thickness may be wrong "
            "by some hundredths of a mm. Give 12 or more."
        )
    if scatter > max(0.02, 0.001 * chord):
        text = "The points scatter by {scatter:.3f mm} about a smooth flank. Check them."
        warnings.append(Message(text, scatter=scatter))
    return Screw(
        lead,
        chord,
        math.degrees(phi),
        (contacts[0], contacts[1]),
        scatter,
        _lead_sensitivity(flanks, lead, chord),
        _angle_sensitivity(flanks, lead, phi, chord),
        tuple(dict.fromkeys(warnings)),
    )


def _lead_sensitivity(flanks: Flanks, lead: float, chord: float) -> tuple[ScrewVariation, ...]:
    rows = []
    for other in (lead * (1 + change) for change in LEAD_CHANGES):
        try:
            phi, _, reading = _solved(flanks, other)
        except GeometryError:
            continue
        rows.append(ScrewVariation(other, math.degrees(phi), reading, reading - chord))
    return tuple(rows)


def _angle_sensitivity(flanks: Flanks, lead: float, phi: float, chord: float) -> tuple[ScrewVariation, ...]:
    p = lead / math.tau
    least = _reading(flanks, p, phi)[0]
    rows = []
    for angle_deg in (math.degrees(phi) + change for change in ANGLE_CHANGES_DEG):
        if 0 <= angle_deg < 90:
            angle = math.radians(angle_deg)
            gain = float(_reading(flanks, p, angle)[0] - least)
            # Where it would read less, the anvils have left the flanks and the model no longer holds.
            if gain >= 0:
                places = [int(_reach(f.radius, f.angle_rad, p, angle)[0].argmax()) for f in flanks]
                rim = any(_at_foot(f, place, p, angle) for f, place in zip(flanks, places, strict=True))
                rows.append(ScrewVariation(lead, angle_deg, chord + gain, gain, rim))
    return tuple(rows)
