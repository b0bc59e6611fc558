"""The normal pressure angle from spans over different numbers of teeth."""

import itertools
import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from leadzero.controller.solvers.checks import BadValue, check_count, check_length
from leadzero.controller.solvers.errors import GeometryError
from leadzero.controller.solvers.gears.gear import PRESSURE_ANGLES_DEG as POSSIBLE_ANGLES_DEG
from leadzero.controller.solvers.gears.gear import Gear
from leadzero.controller.solvers.gears.span import most_k, shift_from_span, span_contact
from leadzero.controller.solvers.gears.standards import PRESSURE_ANGLES_DEG
from leadzero.controller.solvers.messages import Message, joined

SPAN_ERROR_MM = 0.005
MOST_SPANS = 50
# Teeth are thinned for backlash after the blank is turned, so tips may stand this much shift higher.
_BACKLASH_SHIFT = 0.15

Confidence = Literal["sure", "likely", "ambiguous", "not standard"]
SpanReading = tuple[int, float]


@dataclass(frozen=True)
class SpanPair:
    """Two neighbouring spans. The angle is None where their difference fits no pressure angle."""

    k_low: int
    k_high: int
    base_pitch_mm: float
    pressure_angle_deg: float | None
    used: bool


@dataclass(frozen=True)
class SpanCheck:
    """The mean span over one k, and where it touches. That is None if the spans fit no such gear."""

    k: int
    span_mm: float
    contact_diameter_mm: float | None
    off_flank: bool
    used: bool


@dataclass(frozen=True)
class PressureAngle:
    """`uncertainty_deg` is at 95 %. `shift` is what the spans give at the standard angle."""

    pressure_angle_deg: float
    uncertainty_deg: float
    base_pitch_mm: float
    standard_deg: float
    next_standard_deg: float
    confidence: Confidence
    shift: float | None
    pairs: tuple[SpanPair, ...]
    spans: tuple[SpanCheck, ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class _Estimate:
    """What a run of neighbouring k gives by itself."""

    ks: tuple[int, ...]
    angle_deg: float
    uncertainty_deg: float
    base_pitch: float
    scatter: float
    gear: Gear | None

    @property
    def off_flank(self) -> int:
        gear = self.gear
        return sum(gear is None or not gear.on_flank(span_contact(gear, k)) for k in self.ks)


def check_spans(spans: Sequence[SpanReading], teeth: int) -> None:
    if len(spans) > MOST_SPANS:
        raise BadValue(f"Give at most {MOST_SPANS} spans.", "span")
    for k, span in spans:
        check_count("span", "The number of teeth spanned", k, 1, most_k(teeth))
        check_length("span", "A span", span)


def _angle_deg(base_pitch: float, module: float) -> float | None:
    ratio = base_pitch / (math.pi * module)
    angle = math.degrees(math.acos(ratio)) if 0 < ratio < 1 else 0
    return angle if POSSIBLE_ANGLES_DEG[0] <= angle <= POSSIBLE_ANGLES_DEG[1] else None


def _standards(angle_deg: float) -> list[float]:
    return sorted(PRESSURE_ANGLES_DEG, key=lambda standard: abs(standard - angle_deg))


def _fitted_gear(given: Gear, angle_deg: float, spans: Sequence[SpanReading]) -> Gear | None:
    try:
        plain = replace(given, pressure_angle_deg=_standards(angle_deg)[0], shift=0.0, tip=None, root=None)
        shift = statistics.fmean(shift_from_span(plain, *reading) for reading in spans)
        blank = replace(plain, shift=min(max(given.shift, shift), shift + _BACKLASH_SHIFT))
        return replace(plain, shift=shift, tip=given.tip or blank.tip_diameter, root=given.root)
    except GeometryError:
        return None


def _estimate(given: Gear, spans: Sequence[SpanReading], span_error: float) -> _Estimate | None:
    ks, lengths = zip(*spans, strict=True)
    pitch, offset = statistics.linear_regression(ks, lengths)
    angle = _angle_deg(pitch, given.module)
    if angle is None:
        return None
    scatter = math.sqrt(sum((span - offset - pitch * k) ** 2 for k, span in spans) / max(1, len(spans) - 2))
    mean_k = statistics.fmean(ks)
    pitch_error = max(span_error, scatter) / math.sqrt(sum((k - mean_k) ** 2 for k in ks))
    uncertainty = math.degrees(2 * pitch_error / (math.pi * given.module * math.sin(math.radians(angle))))
    return _Estimate(
        tuple(sorted(set(ks))), angle, uncertainty, pitch, scatter, _fitted_gear(given, angle, spans)
    )


def _confidence(estimate: _Estimate) -> Confidence:
    nearest, second = (abs(standard - estimate.angle_deg) for standard in _standards(estimate.angle_deg)[:2])
    if second <= 1.5 * estimate.uncertainty_deg:
        return "ambiguous"
    if nearest > max(2 * estimate.uncertainty_deg, 0.5):
        return "not standard"
    return "sure" if nearest <= estimate.uncertainty_deg and not estimate.off_flank else "likely"


def pressure_angle_from_spans(
    gear: Gear, spans: Sequence[SpanReading], *, span_error: float = SPAN_ERROR_MM
) -> PressureAngle:
    """`spans` are (k, W) pairs, and `span_error` is one reading's standard deviation.

    The gear's own pressure angle plays no part. Spans that touch off the flank are left out, if two remain.
    """
    check_spans(spans, gear.teeth)
    check_length("span_error", "The error of a span", span_error)
    means = {k: statistics.fmean(w for n, w in spans if n == k) for k in sorted({k for k, _ in spans})}
    if len(means) < 2:
        raise BadValue(
            "Give spans over at least two different numbers of teeth, like 3=15.23 and 4=20.65.", "span"
        )
    runs = ([s for s in spans if low <= s[0] <= high] for low, high in itertools.combinations(means, 2))
    estimates = [estimate for run in runs if (estimate := _estimate(gear, run, span_error))]
    if not estimates:
        (low, first), *_, (high, last) = means.items()
        text = (
            "The spans grow by {step:.4f mm} a tooth, which fits no angle at module {module:g}. "
            "The step must be somewhat under {most:.4f mm}. Check the module, the spans and each k."
        )
        step = (last - first) / (high - low)
        raise BadValue(Message(text, step=step, module=gear.module, most=math.pi * gear.module), "span")
    # Where a span touches depends on the angle, so take the longest run that is on the flank at its own angle.
    best = min(
        estimates,
        key=lambda e: (
            e.gear is None,
            e.off_flank if e.gear else 0,
            -len(e.ks),
            abs(e.angle_deg - _standards(e.angle_deg)[0]),
        ),
    )
    pairs = []
    for (low, first), (high, second) in itertools.pairwise(means.items()):
        pitch = (second - first) / (high - low)
        pairs.append(SpanPair(low, high, pitch, _angle_deg(pitch, gear.module), {low, high} <= set(best.ks)))
    checks, warnings = _checked(best, means)
    if best.scatter > 3 * span_error:
        text = "The spans differ from equal steps by {scatter:.3f mm}. Measure them again."
        warnings.append(Message(text, scatter=best.scatter))
    standard, following = _standards(best.angle_deg)[:2]
    confidence = _confidence(best)
    if confidence == "ambiguous":
        warnings.append(
            f"These spans cannot tell {standard:g}° from {following:g}°. "
            "Repeat them round the gear, over numbers of teeth as far apart as the flank allows."
        )
    elif confidence == "not standard":
        warnings.append(
            f"The angle is too far from the nearest standard, {standard:g}°. Check the module and the spans."
        )
    return PressureAngle(
        best.angle_deg,
        best.uncertainty_deg,
        best.base_pitch,
        standard,
        following,
        confidence,
        best.gear.shift if best.gear else None,
        tuple(pairs),
        tuple(checks),
        tuple(warnings),
    )


def _checked(best: _Estimate, means: dict[int, float]) -> tuple[list[SpanCheck], list[str]]:
    checks, warnings = [], []
    if best.gear is None:
        warnings.append(
            "The steps between the spans fit this gear, but their lengths do not. "
            "Check the teeth, the helix angle and each k."
        )
    for k, span in means.items():
        contact = span_contact(best.gear, k) if best.gear else None
        place = best.gear.off_flank(contact) if best.gear and contact else None
        checks.append(SpanCheck(k, span, contact, bool(place), k in best.ks))
        if place:
            use = "It had to be used, so the angle is uncertain." if k in best.ks else "It is left out."
            warnings.append(joined([f"The span over {k} teeth is off the flank.", place, use]))
        elif k not in best.ks:
            warnings.append(f"The span over {k} teeth does not agree with the others. It is left out.")
    return checks, warnings
