"""Fits the helix angle and the shift for one module and pressure angle, and scores the fit.

Each comes from the best evidence there is, so that worn tips cannot bend them. The rest only scores.
A cost is -2 ln of a probability density, so a difference of 6 is odds of 20 to 1.
"""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, replace

from leadzero.controller.solvers.checks import BadValue
from leadzero.controller.solvers.errors import GeometryError
from leadzero.controller.solvers.gears.balls import m_over_balls, shift_from_m
from leadzero.controller.solvers.gears.evidence import Evidence, Misfit, Source
from leadzero.controller.solvers.gears.gear import MOST_SHIFT, Gear
from leadzero.controller.solvers.gears.span import shift_from_span, span_contact, span_over, span_per_shift

PRINT_ERROR_DEG = 0.2
LEAD_ERROR = 1e-4  # of the lead, where its uncertainty is not given
# How far tips and roots commonly stray from the basic rack's, in modules on the diameter.
TIP_SPREAD = 0.1
ROOT_SPREAD = 0.15
_HELIX_UNSAID = 0.15  # the chance that a gear is helical, when nothing about a helix was given
_STEEPEST_GUESS_DEG = 50.0

# Mixtures of (weight, mean, standard deviation), in modules. Many gears are unshifted; tips are true to
# size, or lose size, or look large on teeth thinned for backlash; roots are often cut deeper.
_SHIFTS = ((0.2, -0.01, 0.04), (0.75, 0.15, 0.35), (0.05, 0.0, 1.2))
_TIPS = ((0.08, 0.0, 0.04), (0.25, 0.1, 0.2), (0.15, -0.3, 0.4), (0.02, -0.3, 1.0))
_ROOTS = ((0.45, 0.0, 0.05), (0.4, -0.05, 0.2), (0.15, 0.0, 0.5))
_TRUE_TO_SIZE = 0.5


@dataclass(frozen=True)
class HelixEstimate:
    angle_deg: float
    error_deg: float
    source: Source


@dataclass(frozen=True)
class Fit:
    """`flank_cost` is the part of `cost` from spans and M alone, and `size_costs` that from each diameter."""

    gear: Gear
    helix: HelixEstimate
    shift_from: str
    shift_error: float
    cost: float
    flank_cost: float
    left_out: frozenset[int]
    size_costs: dict[str, float]


@dataclass(frozen=True)
class _Clue:
    """The shift that one measurement gives. `k` is 0 unless it is a span."""

    shift: float
    error: float
    k: int = 0


def _stray_cost(sigmas: float) -> float:
    """Normal up to 2.5 standard deviations, then gentler: a slip must not rule out the true gear."""
    return sigmas**2 if abs(sigmas) <= 2.5 else 6.25 * (1 + 2 * math.log(abs(sigmas) / 2.5))


def _mixture_cost(value: float, mixture: Sequence[tuple[float, float, float]], error: float = 0.0) -> float:
    costs = []
    for weight, mean, spread in mixture:
        width = math.hypot(spread, error)
        costs.append(((value - mean) / width) ** 2 - 2 * math.log(weight / width / math.sqrt(math.tau)))
    least = min(costs)
    return least - 2 * math.log(sum(math.exp((least - cost) / 2) for cost in costs))


def _helix_from_sine(sine: float, error: float, field: str, module: float) -> HelixEstimate:
    if sine >= 1:
        raise BadValue(f"The helix is too steep for module {module:g} on this many teeth. Check it.", field)
    return HelixEstimate(
        math.degrees(math.asin(sine)), math.degrees(error / math.sqrt(1 - sine**2)), "measured"
    )


def _helix_clues(seen: Evidence, module: float, tip: float) -> list[HelixEstimate]:
    """What each kind of evidence says of the helix, the best kind first."""
    clues = []
    if seen.helix_angle_deg is not None:
        error = seen.helix_uncertainty_deg / 2
        clues.append(HelixEstimate(seen.helix_angle_deg, error, "measured" if error else "given"))
    if seen.lead:
        sine = math.pi * module * seen.teeth / seen.lead
        share = LEAD_ERROR if seen.lead_uncertainty is None else seen.lead_uncertainty / 2 / seen.lead
        clues.append(_helix_from_sine(sine, sine * share, "lead", module))
    if prints := seen.tip_helix_deg:
        angle = math.radians(statistics.fmean(prints))
        scatter = max(PRINT_ERROR_DEG, statistics.stdev(prints) if len(prints) > 1 else 0)
        scale = seen.teeth * module / tip
        error = scale * math.radians(scatter) / math.sqrt(len(prints)) / math.cos(angle) ** 2
        clues.append(_helix_from_sine(scale * math.tan(angle), error, "tip_helix", module))
    return clues


def _unshifted(seen: Evidence, module: float, pressure_angle_deg: float, helix_deg: float) -> Gear:
    return Gear(
        seen.teeth,
        module,
        pressure_angle_deg,
        helix_deg,
        internal=seen.internal,
        hand=seen.hand if helix_deg else None,
        face_width=seen.face_width,
        addendum=seen.addendum,
        clearance=seen.clearance,
    )


def _shift_clues(seen: Evidence, plain: Gear) -> dict[str, list[_Clue]]:
    """The shift by each kind of evidence, the best kind first."""
    clues = {}
    if seen.spans:
        error = seen.span_error / abs(span_per_shift(plain))
        clues["spans"] = [_Clue(shift_from_span(plain, k, span), error, k) for k, span in seen.spans]
    if seen.m and seen.ball:
        shift = shift_from_m(plain, seen.ball, seen.m, seen.rollers)
        # M feels runout and the ball's own error, which a span does not.
        moved = shift_from_m(plain, seen.ball, seen.m + 2 * seen.span_error, seen.rollers)
        clues["M"] = [_Clue(shift, max(abs(moved - shift), 1e-12))]
    for name, measured, usual, spread in (
        ("root", seen.root, plain.root_diameter, ROOT_SPREAD),
        ("tip", seen.tip_diameter, plain.tip_diameter, TIP_SPREAD),
    ):
        if measured:
            error = math.hypot(seen.diameter_error / plain.module, spread) / 2
            clues[name] = [_Clue(plain.sign * (measured - usual) / (2 * plain.module), error)]
    return clues


def _mean(clues: Sequence[_Clue]) -> _Clue:
    weights = [clue.error**-2 for clue in clues]
    return _Clue(statistics.fmean([clue.shift for clue in clues], weights), sum(weights) ** -0.5)


def _best_clues(clues: dict[str, list[_Clue]]) -> tuple[str, list[_Clue]]:
    names = [name for name in ("spans", "M") if name in clues] or list(clues)[:1]
    return " and ".join(names) or "assumed", [clue for name in names for clue in clues[name]]


def _shift(seen: Evidence, plain: Gear) -> float:
    _, clues = _best_clues(_shift_clues(seen, plain))
    return _mean(clues).shift if clues else 0.0


def _tip_for_prints(seen: Evidence, module: float, pressure_angle_deg: float) -> float:
    """Prints need the tip diameter. Where it was not measured, it is the one that the fit gives back."""
    if not seen.tip_helix_deg:
        return math.nan
    tip = module * (seen.teeth / math.cos(math.radians(statistics.fmean(seen.tip_helix_deg))) + 2)
    for _ in range(40):
        plain = _unshifted(seen, module, pressure_angle_deg, _helix_clues(seen, module, tip)[0].angle_deg)
        gap = plain.tip_diameter + 2 * plain.sign * module * _shift(seen, plain) - tip
        # A root or M fixes the tip whatever the helix; else the tip follows the helix, which damps the step.
        fixed = (seen.root or seen.m) and not seen.spans
        tip += gap * (1.0 if fixed else math.cos(plain.helix_angle_rad) ** 2)
        if tip <= 0 or abs(gap) > 2 * MOST_SHIFT * module:
            break
        if abs(gap) < 1e-7 * tip:
            return tip
    raise GeometryError("No tip diameter suits both the prints and the sizes.")


def fit_gear(seen: Evidence, module: float, pressure_angle_deg: float) -> Fit:
    """With the helix as measured, or as a spur gear if it was not. Raises GeometryError if none fits."""
    if not seen.knows_helix:
        return _scored(
            seen, _unshifted(seen, module, pressure_angle_deg, 0.0), HelixEstimate(0.0, 0.0, "assumed")
        )
    tip = seen.tip_diameter or _tip_for_prints(seen, module, pressure_angle_deg)
    helix, *others = _helix_clues(seen, module, tip)
    plain = _unshifted(seen, module, pressure_angle_deg, helix.angle_deg)
    fit = _scored(seen, plain, helix)
    clash = sum(
        _stray_cost((other.angle_deg - helix.angle_deg) / math.hypot(other.error_deg, helix.error_deg, 1e-3))
        for other in others
    )
    return replace(fit, cost=fit.cost + clash)


def fit_unmeasured_helix(seen: Evidence, module: float, pressure_angle_deg: float) -> Fit:
    """The helical gear whose diameter agrees with its spans or, without both, that needs no shift."""

    def disagreement(secant: float) -> tuple[float, float, bool]:
        plain = _unshifted(seen, module, pressure_angle_deg, math.degrees(math.acos(1 / secant)))
        first, second, *_ = [*map(_mean, _shift_clues(seen, plain).values()), None, None]
        if first is None:
            raise GeometryError("No size was measured.")
        if seen.spans and second:
            return second.shift - first.shift, math.hypot(first.error, second.error), True
        return first.shift, math.hypot(first.error, 0.3), False

    # The diameter grows in step with 1 / cos β, so the secant method needs only a few steps in that.
    last, secant = 1.0, 1.02
    before, slope = disagreement(last)[0], 0.0
    for _ in range(12):
        now, error, from_spans = disagreement(secant)
        if abs(now) < 1e-9 and slope:
            break
        slope = (now - before) / (secant - last)
        last, before, secant = secant, now, secant - now / (slope or math.nan)
        if not 1 < secant < 1 / math.cos(math.radians(_STEEPEST_GUESS_DEG)) or secant == last:
            raise GeometryError("No helix angle fits.")
    angle = math.acos(1 / secant)
    shift_per_radian = abs(slope) * secant * math.tan(angle)
    if error / shift_per_radian > angle / 4:
        raise GeometryError("The helix angle cannot be told from zero, which the spur candidate covers.")
    helix = HelixEstimate(math.degrees(angle), math.degrees(error / shift_per_radian), "inferred")
    fit = _scored(seen, _unshifted(seen, module, pressure_angle_deg, helix.angle_deg), helix)
    # The helix was chosen to make one clue fit, so that clue counts only as far as such a helix is likely.
    chance = _HELIX_UNSAID / math.radians(_STEEPEST_GUESS_DEG) / shift_per_radian
    if not from_spans:
        perfect_fit = _mixture_cost(0, _SHIFTS)
    elif seen.m:
        perfect_fit = _mixture_cost(0, [(1.0, 0.0, error)])
    else:
        perfect_fit = fit.size_costs["root" if seen.root else "tip"] - 2 * math.log(2)  # on the diameter
    cost = fit.cost - min(perfect_fit, 0) - 2 * math.log(min(chance, 1.0))
    if from_spans:
        return replace(fit, cost=cost)
    return replace(fit, cost=cost, shift_from="assumed", gear=replace(fit.gear, shift=0.0))


def _scored(seen: Evidence, plain: Gear, helix: HelixEstimate) -> Fit:
    clues = _shift_clues(seen, plain)
    shift_from, used = _best_clues(clues)
    if not used:
        return Fit(plain, helix, shift_from, 0.0, 0.0, 0.0, frozenset(), {})
    gear = replace(plain, shift=_mean(used).shift)
    off = frozenset(k for k, _ in seen.spans if _off_flank(seen, gear, k))
    rest = [clue for clue in used if clue.k not in off]
    left_out = off if len({clue.k for clue in rest}) >= 2 else frozenset()
    if left_out:
        used = rest
        gear = replace(plain, shift=_mean(used).shift)
    if seen.ball:
        m_over_balls(gear, seen.ball, seen.rollers)  # the ball must seat
    error = _mean(used).error
    if 0 < helix.error_deg < 1 or helix.source == "inferred":
        step = min(helix.error_deg, 0.01)
        moved = _shift(seen, replace(plain, helix_angle_deg=abs(helix.angle_deg - step))) - _shift(
            seen, plain
        )
        helix_share = abs(moved) / step * helix.error_deg
    else:
        helix_share = 0.0
    squares = sum(((clue.shift - gear.shift) / _widened(clue, helix_share, clues)) ** 2 for clue in used)
    flank_cost = _stray_cost(math.sqrt(squares / max(1, len(used) - 1))) * (len(used) - 1)
    cost = flank_cost + 2 * len(off) + 6 * len(left_out) + _mixture_cost(gear.shift, _SHIFTS, helix_share)
    blur = math.hypot(seen.diameter_error / gear.module, 2 * error * (shift_from != "root"))
    if helix.source == "measured":
        secant = gear.teeth * math.tan(gear.helix_angle_rad) / math.cos(gear.helix_angle_rad)
        blur = math.hypot(blur, secant * math.radians(helix.error_deg) * bool(seen.spans))
    sizes = {}
    if "root" in clues and shift_from != "root":
        sizes["root"] = _mixture_cost(2 * (clues["root"][0].shift - gear.shift), _ROOTS, blur)
    if "tip" in clues and shift_from != "tip":
        exact = (_TRUE_TO_SIZE, 0.0, 0.05 if shift_from == "root" else 0.0)
        sizes["tip"] = _mixture_cost(2 * (clues["tip"][0].shift - gear.shift), (exact, *_TIPS), blur)
    scatter = max(1.0, math.sqrt(squares / max(1, len(used) - 1)))
    error = math.hypot(error * scatter, helix_share)
    return Fit(gear, helix, shift_from, error, cost + sum(sizes.values()), flank_cost, left_out, sizes)


def _widened(clue: _Clue, helix_share: float, clues: dict[str, list[_Clue]]) -> float:
    """An error in the helix moves all spans alike, but moves M about eight times as far as them."""
    return math.hypot(clue.error, helix_share * 8) if not clue.k and "spans" in clues else clue.error


def _off_flank(seen: Evidence, gear: Gear, k: int) -> bool:
    contact = span_contact(gear, k)
    if seen.tip_diameter and gear.sign * (contact - gear.shifted_diameter) > 0:
        return gear.sign * (contact - seen.tip_diameter) > 0
    return bool(gear.off_flank(contact))


def misfits(seen: Evidence, gear: Gear) -> tuple[Misfit, ...]:
    lengths = [("tip", seen.tip_diameter, gear.tip_diameter), ("root", seen.root, gear.root_diameter)]
    lengths += [(f"span over {k}", span, span_over(gear, k)) for k, span in seen.spans]
    if seen.ball:
        lengths.append(("M", seen.m, m_over_balls(gear, seen.ball, seen.rollers)))
    if gear.lead:
        lengths.append(("lead", seen.lead, gear.lead))
    found = [Misfit(name, "mm", value, usual, value - usual) for name, value, usual in lengths if value]
    slope = (
        math.tan(gear.helix_angle_rad) * (seen.tip_diameter or gear.tip_diameter) / gear.reference_diameter
    )
    on_tips = math.degrees(math.atan(slope))
    found += [
        Misfit(f"print {n}", "deg", a, on_tips, a - on_tips) for n, a in enumerate(seen.tip_helix_deg, 1)
    ]
    return tuple(found)
