"""The span over k teeth (base tangent length), and the way back to the tooth thickness."""

import math
from dataclasses import dataclass, replace

from leadzero.controller.solvers.checks import LONGEST_MM, BadValue, check_count, check_length, check_range
from leadzero.controller.solvers.errors import GeometryError
from leadzero.controller.solvers.gears.balls import at_limits
from leadzero.controller.solvers.gears.gear import Gear
from leadzero.controller.solvers.messages import Message, joined

ANVIL_MM = 2.0
_MOST_OTHERS = 10  # each side of the best k


@dataclass(frozen=True)
class SpanChoice:
    """One k that the gear can be spanned over."""

    k: int
    span_mm: float
    contact_diameter_mm: float
    face_needed_mm: float


@dataclass(frozen=True)
class Span:
    """A span in the normal plane. `gear` is the gear as measured. On an internal gear, k counts spaces."""

    gear: Gear
    k: int
    best_k: int
    span_mm: float
    transverse_span_mm: float
    contact_diameter_mm: float
    face_needed_mm: float
    usable: tuple[SpanChoice, ...]
    warnings: tuple[str, ...]


def most_k(teeth: int) -> int:
    return max(1, teeth - 1)


def span_over(gear: Gear, k: int) -> float:
    """W alone, in the normal plane."""
    check_count("k", "The number of teeth spanned", k, 1, most_k(gear.teeth))
    return gear.base_pitch * (k - 1 + gear.teeth * gear.base_half_angle_rad / math.pi)


def span_per_shift(gear: Gear) -> float:
    return 2 * gear.sign * gear.module * math.sin(gear.pressure_angle_rad)


def shift_from_span(gear: Gear, k: int, span: float) -> float:
    """The profile shift that gives this span. The gear's own shift plays no part."""
    check_length("measured", "The span", span)
    return gear.shift + (span - span_over(gear, k)) / span_per_shift(gear)


def span_limits(gear: Gear, k: int, sizes: tuple[float, float]) -> tuple[float, float]:
    """The lower and upper W for limits on the normal tooth thickness or, if internal, the space width."""
    low, high = at_limits(gear, sizes)
    return span_over(low, k), span_over(high, k)


def span_contact(gear: Gear, k: int) -> float:
    """The diameter at which jaws centred on the teeth touch."""
    return math.hypot(gear.base_diameter, span_over(gear, k) * math.cos(gear.base_helix_angle_rad))


def _k_for(gear: Gear, span: float) -> int:
    return min(max(round(1 + (span - span_over(gear, 1)) / gear.base_pitch), 1), most_k(gear.teeth))


def _around(gear: Gear, k: int, reach: int) -> range:
    return range(max(1, k - reach), min(most_k(gear.teeth), k + reach) + 1)


def best_k(gear: Gear) -> int:
    """The k that touches on the flank, nearest its middle, d + 2 x mn."""
    inner, outer = gear.flank
    target = min(max(gear.shifted_diameter, inner), outer)
    ideal = math.sqrt(max(0.0, target**2 - gear.base_diameter**2)) / math.cos(gear.base_helix_angle_rad)
    contacts = {k: span_contact(gear, k) for k in _around(gear, _k_for(gear, ideal), 1)}
    return min(contacts, key=lambda k: (not inner <= contacts[k] <= outer, abs(contacts[k] - target)))


def usable_k(gear: Gear) -> list[int]:
    """Every k that touches on the flank, or the nearest 21 of them."""
    return [k for k in _around(gear, best_k(gear), _MOST_OTHERS) if gear.on_flank(span_contact(gear, k))]


def _choice(gear: Gear, k: int, anvil: float) -> SpanChoice:
    span = span_over(gear, k)
    face = span * math.sin(gear.base_helix_angle_rad) + anvil if gear.lead else 0.0
    return SpanChoice(k, span, span_contact(gear, k), face)


def _as_measured(gear: Gear, k: int, span: float) -> Gear:
    shift = shift_from_span(gear, k, span)
    try:
        return replace(gear, shift=shift)
    except GeometryError:
        text = (
            "A span of {span:g mm} at k = {k} would need a profile shift of {shift:.3g}, which this "
            "gear cannot have. Count the teeth spanned again, and check the gear's data."
        )
        raise BadValue(Message(text, span=span, k=k, shift=shift), "measured") from None


def measure_span(
    gear: Gear, k: int | None = None, *, measured: float | None = None, anvil: float = ANVIL_MM
) -> Span:
    """W, and whether it can be measured. With `measured`, the result's gear has the shift that gives it.

    `anvil` is the face width that the two anvils need between them, beyond their points of contact.
    """
    check_range("anvil", "The anvil's allowance", anvil, 0, LONGEST_MM, " mm")
    warnings = []
    if measured is not None:
        check_length("measured", "The span", measured)
        nearest = _k_for(gear, measured)
        if k is None and nearest != best_k(gear):
            warnings.append(
                f"No k was given. The span was taken to be over {nearest} teeth, which fits best."
            )
        elif k not in (None, nearest):
            warnings.append(
                f"This length is nearer to the span over {nearest} teeth. Check the count and the shift."
            )
        k = nearest if k is None else k
        gear = _as_measured(gear, k, measured)
    best = best_k(gear)
    chosen = _choice(gear, best if k is None else k, anvil)
    face = gear.face_width or math.inf
    usable = tuple(c for c in (_choice(gear, n, anvil) for n in usable_k(gear)) if c.face_needed_mm <= face)
    remedy = "Measure over balls instead."
    if usable:
        remedy = f"Use k = {min(usable, key=lambda choice: abs(choice.k - best)).k}."
    if place := gear.off_flank(chosen.contact_diameter_mm):
        warnings.append(joined([f"Over {chosen.k} teeth the jaws would touch off the flank.", place, remedy]))
    if chosen.face_needed_mm > face:
        text = "The face is too narrow: this span needs {face:.3f mm}. {remedy}"
        warnings.append(Message(text, face=chosen.face_needed_mm, remedy=remedy))
    if gear.internal:
        warnings.append(
            "Flat jaws cannot reach the hollow flanks of an internal gear. "
            "This span is over k spaces, for ball-ended jaws; M between balls is the usual check."
        )
    return Span(
        gear,
        chosen.k,
        best,
        chosen.span_mm,
        chosen.span_mm / math.cos(gear.base_helix_angle_rad),
        chosen.contact_diameter_mm,
        chosen.face_needed_mm,
        usable,
        (*gear.warnings, *warnings),
    )
