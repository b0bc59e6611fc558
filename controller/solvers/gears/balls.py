"""M, the measurement over (or between) two balls or rollers, and the way back to the tooth thickness."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from leadzero.controller.solvers.checks import BadValue, check_length
from leadzero.controller.solvers.errors import GeometryError
from leadzero.controller.solvers.gears.gear import Gear, inverse_involute, involute, size_of
from leadzero.controller.solvers.messages import Message, joined

STOCK_BALLS = (
    *(size / 100 for size in range(10, 100, 5)),
    *(1.0, 1.1, 1.25, 1.4),
    *(size / 4 for size in range(6, 23)),
    *(size / 2 for size in range(12, 23)),
    *map(float, (*range(12, 21), 22, 24, 25, 28, 30, 32, *range(35, 101, 5))),
)


@dataclass(frozen=True)
class Balls:
    """A measurement over balls. `gear` is the gear as measured, and `assumption` says how the balls lie."""

    gear: Gear
    ball_mm: float
    rollers: bool
    m_mm: float
    centre_diameter_mm: float
    contact_diameter_mm: float
    above_tips_mm: float
    root_clearance_mm: float
    assumption: str
    warnings: tuple[str, ...]


def lie_opposite(gear: Gear, rollers: bool) -> bool:
    """On an odd helical gear, rollers follow their spaces round until they face each other."""
    return gear.teeth % 2 == 0 or (rollers and gear.lead is not None and not gear.internal)


def _chord_factor(gear: Gear, rollers: bool) -> float:
    if gear.teeth == 1 and not lie_opposite(gear, rollers):
        raise BadValue("Two balls need two tooth spaces. On a single-start worm, use rollers.", "teeth")
    return 1.0 if lie_opposite(gear, rollers) else math.cos(math.pi / (2 * gear.teeth))


def _involute_without_ball(gear: Gear) -> float:
    return gear.base_half_angle_rad - (0 if gear.internal else math.pi / gear.teeth)


def _ball_per_radian(gear: Gear) -> float:
    return gear.sign * gear.base_diameter * math.cos(gear.base_helix_angle_rad)


def _contact_roll(gear: Gear, ball: float, centre_rad: float) -> float:
    """The tangent of the pressure angle at the contact."""
    return math.tan(centre_rad) - gear.sign * ball * math.cos(gear.base_helix_angle_rad) / gear.base_diameter


def _centre_angle_rad(gear: Gear, ball: float) -> float:
    check_length("ball", "The ball diameter", ball)
    value = _involute_without_ball(gear) + ball / _ball_per_radian(gear)
    if value > 0 and _contact_roll(gear, ball, angle := inverse_involute(value)) >= 0:
        return angle
    text = "A ball of {ball:g mm} is too small: it falls to the root. Try about {best:.3g mm}."
    if gear.internal:
        text = "A ball of {ball:g mm} is too large to enter the space. Try about {best:.3g mm}."
    raise BadValue(Message(text, ball=ball, best=best_ball(gear)), "ball")


def m_over_balls(gear: Gear, ball: float, rollers: bool = False) -> float:
    """M alone: over the balls on an external gear, between them on an internal one."""
    centres = gear.base_diameter / math.cos(_centre_angle_rad(gear, ball))
    m = centres * _chord_factor(gear, rollers) + gear.sign * ball
    if m <= 0:
        text = "Two balls of {ball:g mm} do not fit inside this gear. Use smaller ones."
        raise BadValue(Message(text, ball=ball), "ball")
    return m


def shift_from_m(gear: Gear, ball: float, m: float, rollers: bool = False) -> float:
    """The profile shift that gives this M. The gear's own shift plays no part."""
    check_length("ball", "The ball diameter", ball)
    check_length("measured", "M", m)
    centres = (m - gear.sign * ball) / _chord_factor(gear, rollers)
    if centres <= gear.base_diameter:
        text = (
            "An M of {m:g mm} is too small for this gear: the balls' centres would lie inside the base "
            "circle (Ø {base:.3f mm}). Check M, the ball and the gear's data."
        )
        raise BadValue(Message(text, m=m, base=gear.base_diameter), "measured")
    wanted = involute(math.acos(gear.base_diameter / centres))
    change = wanted - _involute_without_ball(gear) - ball / _ball_per_radian(gear)
    return gear.shift + gear.sign * change * gear.teeth / (2 * math.tan(gear.pressure_angle_rad))


def thickness_from_m(gear: Gear, ball: float, m: float, rollers: bool = False) -> float:
    """The normal arc tooth thickness that gives this M. The space width is π mn less this."""
    return gear.thickness_at_shift(shift_from_m(gear, ball, m, rollers))


def at_limits(gear: Gear, sizes: tuple[float, float]) -> tuple[Gear, Gear]:
    """The gear at its least and greatest normal tooth thickness or, if it is internal, space width."""
    try:
        if not 0 < min(sizes) <= max(sizes) < math.inf:
            raise GeometryError("Give the sizes themselves, not allowances.")
        return gear.with_size(min(sizes)), gear.with_size(max(sizes))
    except GeometryError as error:
        nominal = size_of(gear)
        reason = Message("These limits do not suit a nominal size of {size:.4f mm}.", size=nominal)
        raise BadValue(joined([reason, error.args[0]]), "thickness_limits") from None


def m_limits(
    gear: Gear, ball: float, sizes: tuple[float, float], rollers: bool = False
) -> tuple[float, float]:
    """The lower and upper M for limits on the normal tooth thickness or, if internal, the space width."""
    low, high = at_limits(gear, sizes)
    return m_over_balls(low, ball, rollers), m_over_balls(high, ball, rollers)


def best_ball(gear: Gear) -> float:
    """The ball that touches at mid-flank, d + 2 x mn, or as near to that as the flank allows."""
    inner, outer = gear.flank
    margin = (outer - inner) / 10
    target = min(max(gear.shifted_diameter, inner + margin), outer - margin)
    roll = math.sqrt(max(0.0, (target / gear.base_diameter) ** 2 - 1))

    def ball_at(centre_rad: float) -> float:
        return (involute(centre_rad) - _involute_without_ball(gear)) * _ball_per_radian(gear)

    # The contact moves outwards steadily with the centre. The cap is for pinions of very few teeth,
    # whose flanks open so wide that no ball reaches the middle.
    low, high = 0.0, max(math.radians(75), (math.atan(roll) + math.pi / 2) / 2)
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if _contact_roll(gear, ball_at(middle), middle) < roll else (low, middle)
    return max(ball_at(high), gear.module / 100)


def stock_ball(gear: Gear, stock: Sequence[float] = STOCK_BALLS) -> float:
    """The stock size nearest the best ball, among those that can be measured over if there are any."""
    best = best_ball(gear)
    near = sorted((size for size in stock if 0.75 < size / best < 1.4), key=lambda size: abs(size - best))
    faults = {}
    # Beyond the stock's range, sizes are made to order.
    for size in near or [float(f"{best * factor:.3g}") for factor in (1, 1.1, 0.9, 1.2)]:
        try:
            faults[size] = len(_seated(gear, size, rollers=False).warnings)
        except GeometryError:
            continue
    return min(faults, key=faults.__getitem__, default=best)


def measure_balls(
    gear: Gear, ball: float | None = None, *, rollers: bool = False, measured: float | None = None
) -> Balls:
    """M, and whether it can be measured. With `measured`, the result's gear has the shift that gives it."""
    if measured is None:
        return _seated(gear, stock_ball(gear) if ball is None else ball, rollers)
    if ball is None:
        raise BadValue("Give the diameter of the balls that M was measured with.", "ball")
    shift = shift_from_m(gear, ball, measured, rollers)
    try:
        actual = replace(gear, shift=shift)
    except GeometryError:
        text = (
            "An M of {m:g mm} would need a profile shift of {shift:.3g}, which this gear cannot have. "
            "Check M, the ball and the gear's data."
        )
        raise BadValue(Message(text, m=measured, shift=shift), "measured") from None
    return _seated(actual, ball, rollers)


def _seated(gear: Gear, ball: float, rollers: bool) -> Balls:
    angle = _centre_angle_rad(gear, ball)
    centres = gear.base_diameter / math.cos(angle)
    contact = gear.base_diameter * math.hypot(1, _contact_roll(gear, ball, angle))
    above_tips = (gear.sign * (centres - gear.tip_diameter) + ball) / 2
    clearance = (gear.sign * (centres - gear.root_diameter) - ball) / 2
    name = "roller" if rollers else "ball"
    warnings = list(gear.warnings)
    if place := gear.off_flank(contact):
        text = "The {name} would touch off the flank. {place} Use one of about {best:.3g mm}."
        warnings.append(Message(text, name=name, place=place, best=best_ball(gear)))
    if above_tips < 0:
        text = (
            "The {name} lies {depth:.3f mm} below the tips, where a flat anvil cannot reach it. "
            "Use a larger one, or ball anvils."
        )
        warnings.append(Message(text, name=name, depth=-above_tips))
    if clearance < 0:
        text = (
            "The {name} rests on the root, {gap:.3f mm} before it would touch the flanks. Use a larger one."
        )
        warnings.append(Message(text, name=name, gap=-clearance))
    if gear.face_width and gear.face_width < (needed := ball * math.sin(gear.base_helix_angle_rad)):
        text = "The face is too narrow: the {name}'s two contacts are {apart:.3f mm} apart along it."
        warnings.append(Message(text, name=name, apart=needed))
    assumption, more = _arrangement(gear, ball, rollers)
    m = m_over_balls(gear, ball, rollers)
    return Balls(
        gear, ball, rollers, m, centres, contact, above_tips, clearance, assumption, (*warnings, *more)
    )


def _arrangement(gear: Gear, ball: float, rollers: bool) -> tuple[str, list[str]]:
    name = "rollers" if rollers else "balls"
    warnings = []
    if rollers and gear.internal and gear.lead:
        name = "balls"
        warnings.append("Straight rollers cannot seat in an internal helical gear. This M is for balls.")
    if gear.teeth % 2 == 0:
        return f"Two {name} in opposite spaces.", warnings
    if not lie_opposite(gear, rollers):
        return f"Two {name} in one transverse plane, half a pitch short of opposite.", warnings
    apart = (gear.axial_pitch or 0) / 2
    # With no face width given, a face wider than the gear's diameter is taken as unlikely.
    if apart > (gear.face_width or gear.reference_diameter):
        text = "The rollers need a face wider than {apart:.3f mm} to lie opposite."
        if gear.teeth > 1:
            text += " Over balls, M is {m:.4f mm}."
        warnings.append(Message(text, apart=apart, m=m_over_balls(gear, ball) if gear.teeth > 1 else 0))
    text = "Two rollers lying opposite, which needs a face wider than {apart:.3f mm}."
    return Message(text, apart=apart), warnings
