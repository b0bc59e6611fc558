"""Ranks standard gears by how well they fit the measurements of an unknown gear."""

import math
import statistics
from collections.abc import Iterator, Sequence

from leadzero.controller.solvers.checks import check_count
from leadzero.controller.solvers.errors import GeometryError
from leadzero.controller.solvers.gears.balls import measure_balls
from leadzero.controller.solvers.gears.evidence import Candidate, Evidence, Identification, Misfit, Source
from leadzero.controller.solvers.gears.identify_advice import separating_measurement, span_pair
from leadzero.controller.solvers.gears.identify_fit import (
    PRINT_ERROR_DEG,
    Fit,
    fit_gear,
    fit_unmeasured_helix,
    misfits,
)
from leadzero.controller.solvers.gears.span import span_contact
from leadzero.controller.solvers.gears.standards import PITCHES, PRESSURE_ANGLES_DEG, Pitch
from leadzero.controller.solvers.messages import Message

MOST_CANDIDATES = 50
_TIE_ODDS = 20.0
_LARGEST_USUAL_SHIFT = 1.0
_WIDEST_SEARCH_SHIFT = 4.0


def identify(seen: Evidence, *, most: int = 5) -> Identification:
    """The `most` likeliest gears. Raises GeometryError when the measurements fit no gear at all."""
    check_count("candidates", "The number of candidates", most, 1, MOST_CANDIDATES)
    scored = sorted(_fits(seen), key=lambda entry: entry[0])
    weights = [math.exp((scored[0][0] - cost) / 2) for cost, _, _ in scored]
    tied = min(sum(weight > 1 / _TIE_ODDS for weight in weights), MOST_CANDIDATES)
    fits, total = [fit for _, _, fit in scored], sum(weights)
    candidates = [
        _candidate(seen, fit, pitch, weight / total, fits)
        for (_, pitch, fit), weight in zip(scored[: max(most, tied)], weights, strict=False)
    ]
    best = candidates[0]
    warnings, advice = [], None
    if not best.fits:
        warnings.append(_poor_fit(seen, best))
    if tied > 1:
        warnings.append(f"{tied} candidates fit about equally well. Measure more before you cut a gear.")
        advice = separating_measurement(seen, candidates[:tied])
    if best.helix_angle_source in ("assumed", "inferred"):
        assumed = best.helix_angle_source == "assumed"
        taken = "A spur gear was assumed." if assumed else "It is inferred from the sizes."
        warnings.append(f"The helix was not measured. {taken} Capture the lead, or give the helix angle.")
    if best.pressure_angle_source in ("assumed", "inferred"):
        angle = best.gear.pressure_angle_deg
        warnings.append(f"The pressure angle of {angle:g}° is {best.pressure_angle_source}, not measured.")
        if not advice and not seen.internal and len(seen.spans) < 2 and (pair := span_pair(best.gear)):
            advice = f"Measure the spans over {pair[0]} and {pair[1]} teeth, to find the pressure angle."
    return Identification(tuple(candidates[:most]), tied, advice, tuple(warnings))


def _base_pitch(seen: Evidence) -> float:
    return statistics.linear_regression(*zip(*seen.spans, strict=True)).slope or math.nan


def _pitches(seen: Evidence) -> Sequence[Pitch]:
    if seen.module:
        return [next((p for p in PITCHES if math.isclose(p.module, seen.module)), Pitch(seen.module))]
    size = seen.tip_diameter or seen.root or seen.m
    if not size:
        if len({k for k, _ in seen.spans}) < 2:
            return PITCHES
        return [pitch for pitch in PITCHES if 0.7 < math.pi * pitch.module / _base_pitch(seen) < 2]
    # Skips what is far out of reach. Without a lead to say so, the helix may be as steep as a worm's.
    slack = 2 * _WIDEST_SEARCH_SHIFT + 4

    def within_reach(module: float) -> bool:
        least = most = float(seen.teeth)
        if seen.lead and seen.helix_angle_deg is None:
            least = most = seen.teeth / math.sqrt(
                max(1e-12, 1 - (math.pi * module * seen.teeth / seen.lead) ** 2)
            )
        else:
            most *= 60 if seen.knows_helix else 2
        return least - slack < size / module < most + slack

    return [pitch for pitch in PITCHES if within_reach(pitch.module)]


def _angles(seen: Evidence) -> Sequence[float]:
    if seen.pressure_angle_deg is not None:
        return [seen.pressure_angle_deg]
    if seen.spans or seen.m:
        return list(PRESSURE_ANGLES_DEG)
    # Diameters say nothing of the angle, except that a shallow tooth suggests a spline.
    return [20.0, 30.0] if seen.tip and seen.root and seen.addendum is None else [20.0]


def _fits(seen: Evidence) -> Iterator[tuple[float, Pitch, Fit]]:
    methods = [fit_gear]
    # One size fits any smaller module at some helix angle, so a helix is guessed only with more to go on.
    if not seen.knows_helix and (seen.module or (seen.spans and (seen.tip or seen.root or seen.m))):
        methods.append(fit_unmeasured_helix)
    found, cause = False, None
    for pitch in _pitches(seen):
        for angle in _angles(seen):
            for method in methods:
                try:
                    fit = method(seen, pitch.module, angle)
                except GeometryError as error:
                    cause = cause or error
                    continue
                found = True
                yield fit.cost - 2 * math.log(pitch.weight_at(angle)), pitch, fit
    if found:
        return
    if seen.module and getattr(cause, "field", "") in ("lead", "tip_helix") and cause:
        raise cause
    kind = f"gear of module {seen.module:g}" if seen.module else "standard gear"
    raise GeometryError(
        f"No {kind} with {seen.teeth} teeth can have these sizes. Check the count, each value and its unit."
    )


def _pressure_angle_source(seen: Evidence, fit: Fit, fits: Sequence[Fit]) -> Source:
    if seen.pressure_angle_deg is not None:
        return "given"
    if not seen.spans and not seen.m:
        return "assumed"
    gear = fit.gear
    rivals = [
        f
        for f in fits
        if f.gear.module == gear.module and f.gear.pressure_angle_deg != gear.pressure_angle_deg
    ]
    kinds = len({k for k, _ in seen.spans} - fit.left_out) + bool(seen.m)
    # Measured means that the flanks themselves, without the diameters, rule out every other angle.
    if (
        kinds > 1
        and fit.flank_cost < 9 * kinds
        and all(r.flank_cost + 6 * len(r.left_out) > fit.flank_cost + 4 for r in rivals)
    ):
        return "measured"
    return "inferred" if kinds + bool(seen.tip or seen.root) > 1 else "assumed"


def _tolerance(seen: Evidence, fit: Fit, misfit: Misfit) -> float:
    """How large a misfit may be before the candidate counts as a poor fit."""
    gear = fit.gear
    if misfit.unit == "deg":
        return max(5 * PRINT_ERROR_DEG, 3 * statistics.pstdev(seen.tip_helix_deg))
    if misfit.name == "lead":
        return max(3 * (seen.lead_uncertainty or 0), 0.003 * misfit.measured)
    if misfit.name in ("tip", "root"):
        worn = misfit.name == "tip" and gear.sign * misfit.misfit < 0
        return gear.module * (1.2 if worn else 0.7) + 3 * seen.diameter_error
    if misfit.name == "M":
        return 8 * seen.span_error + 6 * gear.module * fit.shift_error * (fit.helix.error_deg > 0.01)
    return math.inf if any(misfit.name == f"span over {k}" for k in fit.left_out) else 4 * seen.span_error


def _candidate(seen: Evidence, fit: Fit, pitch: Pitch, probability: float, fits: Sequence[Fit]) -> Candidate:
    gear, helix = fit.gear, fit.helix
    found = misfits(seen, gear)
    too_large = [misfit for misfit in found if abs(misfit.misfit) > _tolerance(seen, fit, misfit)]
    return Candidate(
        gear,
        pitch.dp,
        probability,
        not too_large and abs(gear.shift) < 1.5 * _LARGEST_USUAL_SHIFT,
        _pressure_angle_source(seen, fit, fits),
        helix.source,
        fit.shift_from,
        None if helix.source == "assumed" else 2 * helix.error_deg,
        None if fit.shift_from == "assumed" else 2 * fit.shift_error,
        found,
        tuple(_notes(seen, fit, found, too_large)),
    )


def _notes(seen: Evidence, fit: Fit, found: Sequence[Misfit], too_large: Sequence[Misfit]) -> Iterator[str]:
    gear = fit.gear
    for misfit in found:
        size = abs(misfit.misfit)
        side = "under" if misfit.misfit < 0 else "over"
        if misfit.name in ("tip", "root"):
            if size > max(3 * seen.diameter_error, 0.03 * gear.module):
                name = "tips" if misfit.name == "tip" else "root"
                yield Message("{name} {size:.2f mm} {side} size", name=name, size=size, side=side)
        elif misfit in too_large:
            by = Message("{size:.3f mm}" if misfit.unit == "mm" else "{size:.3f}°", size=size)
            yield Message("{name} is {by} {side} what this gear gives", name=misfit.name, by=by, side=side)
    for k in sorted({k for k, _ in seen.spans}):
        if k in fit.left_out:
            yield f"the span over {k} touches off the flank, and is left out"
        elif not gear.on_flank(span_contact(gear, k)):
            yield f"the span over {k} touches off the flank"
    if seen.ball and gear.off_flank(measure_balls(gear, seen.ball, rollers=seen.rollers).contact_diameter_mm):
        yield "the balls touch off the flank"
    if fit.shift_from == "tip":
        yield "the shift comes from the tips alone, which may be worn or turned down"
    if abs(gear.shift) > _LARGEST_USUAL_SHIFT:
        yield "the shift is unusually large"


def _poor_fit(seen: Evidence, best: Candidate) -> str:
    text = "Even the best candidate fits poorly. Check the measurements; the gear may not be standard."
    if len({k for k, _ in seen.spans}) > 1:
        module = _base_pitch(seen) / (math.pi * math.cos(math.radians(seen.pressure_angle_deg or 20)))
        if module > 0 and not math.isclose(module, best.gear.module, rel_tol=1e-3):
            text += f" At {seen.pressure_angle_deg or 20:g}° the spans' steps would mean module {module:.4f}."
    return text
