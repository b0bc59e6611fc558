"""Lead, helix angle and hand from the (Z, C) points at which an indicator reads zero on some flanks."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from leadzero.controller.solvers.axis_letters import C, Z
from leadzero.controller.solvers.errors import GeometryError
from leadzero.controller.solvers.lead.lines import (
    BowPrior,
    Floats,
    Lines,
    Mask,
    fit_lands,
    fit_lines,
    rough_slope,
)
from leadzero.controller.solvers.lead.mean import Slopes, Usual, mean_slope
from leadzero.controller.solvers.lead.profile import CommonProfile, common_profile
from leadzero.controller.solvers.lead.table_in_flanks import (
    Sweeps,
    doubtful_shapes,
    weigh_common_shape,
    weigh_differences,
)
from leadzero.controller.solvers.lead.trust import MIXED, RECURRING, Trust, choose_points
from leadzero.controller.solvers.lead.types import (
    CALIBRATION,
    MIDDLE,
    SIZE,
    Conditions,
    FlankLead,
    FlankPoints,
    Hand,
    Helix,
    Lead,
    LeftOut,
)
from leadzero.controller.solvers.lead.warnings import on_flanks, on_other_turns, on_scatter, on_wear
from leadzero.controller.solvers.lead.wear import Stretch, bow_weight
from leadzero.controller.solvers.machine.table_found import table_found
from leadzero.controller.solvers.machine.worm import Worms

__all__ = ["Conditions", "FlankLead", "FlankPoints", "Helix", "Lead", "solve_lead"]

MOST_POINTS = 100_000
MOST_FLANKS = 400

# A gear trued with ordinary care. More than this between three flanks is not put down to the mounting.
_USUAL_WOBBLE_RAD = 75e-6
_USUAL_ECCENTRICITY_MM = 0.01
_USUAL_CROWNING_MM = 0.008
_LEAST_FLAW_MM = 0.003
# An indicator's hysteresis, or the start of the wear, can bend every flank's points alike by this much.
_FALSE_BOW_MM = 0.0007


def solve_lead(flanks: Sequence[FlankPoints], helix: Helix, conditions: Conditions | None = None) -> Lead:
    """Fit the helix that the gear was made with, and name what was left out."""
    known = conditions or Conditions()
    warnings: list[str] = []
    names, zs, shown = _usable(flanks, known, warnings)
    # A first slope gives the radius, which sizes a flaw and a wobble.
    rough = np.array([rough_slope(z, c) for z, c in zip(zs, shown, strict=True)])
    first_slope = float(np.median(rough))
    mm_per_deg = math.radians(helix.radius(first_slope))
    low, high = face = _face(zs, first_slope, helix, known)
    xs = [z - (low + high) / 2 for z in zs]
    # Metal that stands proud meets the stylus early, before C has turned as far the pressing way.
    metal_per_deg = mm_per_deg * -(known.pressing_c or -1)
    sweeps = Sweeps.of(xs, shown, first_slope, metal_per_deg, known.table)
    least_sigma = known.resolution_deg / math.sqrt(12)
    worms, trust = _table_and_wear(sweeps, face, helix.teeth, least_sigma * mm_per_deg, known)
    least_flaw = max(_LEAST_FLAW_MM / mm_per_deg, 1.5 * known.resolution_deg)
    lines = _fit(xs, sweeps.corrected(worms), trust, least_flaw, mm_per_deg, (high - low) / 2)

    used = np.isfinite(lines.slopes)
    sigma = max(lines.sigma, least_sigma, 0.0 if trust.off is None else trust.noise / mm_per_deg)
    over_face = 1 / mm_per_deg / (high - low)
    wobble = (_USUAL_WOBBLE_RAD + math.radians(_USUAL_ECCENTRICITY_MM * abs(first_slope))) / mm_per_deg
    waves = worms.waves(np.concatenate(_trusted(sweeps.shown, trust))) @ lines.to_slopes
    with_table = lines.slopes + worms.part(waves)
    fitted = zip(names, zs, trust.masks, lines.kept, strict=True)
    shared = known.shared_tilts({name: z[mask][kept].tolist() for name, z, mask, kept in fitted})
    mean = mean_slope(
        Slopes(
            with_table[used],
            lines.variances[used] * sigma**2,
            lines.shared[used] * sigma,
            {name: np.array(tilts)[used] for name, tilts in shared.items()},
            lines.dof,
            lines.offsets[used],
            waves[..., used],
        ),
        worms,
        Usual(wobble, over_face),
        known.trust_mounting,
    )
    cs, radius = sweeps.corrected(mean.worms), helix.radius(mean.slope)
    added, added_uncertainty = known.master_rad or known.out_of_line.adds(
        _lean(mean.slope, radius, known), known.pressing_c
    )
    correction, alignment = -math.degrees(added / radius), math.degrees(added_uncertainty / radius)
    slope = mean.slope + correction
    own_slopes = np.where(used, with_table - mean.worms.part(waves), rough) + correction
    terms = dict(mean.budget)
    terms |= {name: tilt / mm_per_deg for name, tilt in trust.tilts.items()}
    if known.uneven_mm:
        terms[RECURRING] = math.hypot(terms.get(RECURRING, 0.0), known.uneven_mm * over_face)
    if known.master_rad:
        terms[CALIBRATION], alignment = alignment, 0.0
    terms[MIDDLE] = 2 * abs(lines.bow) * known.middle_uncertainty_mm
    if not lines.bow:
        off_centre = abs(float(np.mean([x.mean() for x in xs])))
        tilt = 8 * _USUAL_CROWNING_MM * off_centre / (high - low) ** 2
        terms["crowning that these points cannot show"] = math.degrees(tilt / radius)
    if trust.off is None and not used.all():
        # Nothing shows whether it was the flank that was wrong or the others.
        terms["flanks left out"] = abs(float(np.mean(own_slopes)) - slope)
    slope_uncertainty = math.hypot(*terms.values())
    total = math.hypot(slope_uncertainty, alignment)
    spur = abs(slope) <= total

    def lead_of(slope: float) -> tuple[float | None, float, Hand]:
        angle = abs(helix.angle_deg(slope))
        return (None, angle, "none") if spur or not slope else (360 / abs(slope), angle, known.hand(slope))

    tilts = np.zeros(len(names))
    tilts[used] = mean.tilts
    results = []
    for number, name in enumerate(names):
        if abs(own_slopes[number]) >= helix.slope(89) and not used[number]:
            warnings.append(f"Flank {name} was left out: no gear has such a helix. Check its figures.")
            continue
        z, trusted = zs[number], trust.masks[number]
        kept = np.zeros(len(z), bool)
        kept[trusted] = lines.kept[number]
        off = (cs[number] - mean.slope * xs[number]) * metal_per_deg
        flaws = _left_out(z[trusted], lines.kept[number], lines.residuals[number] * metal_per_deg)
        lead_mm, angle, hand = lead_of(float(own_slopes[number]))
        flank = FlankLead(
            flank=name,
            lead_mm=lead_mm,
            helix_angle_deg=angle,
            hand=hand,
            c_deg=float(np.mean(cs[number]) % 360),
            wobble_deg_per_mm=float(tilts[number]),
            used=bool(used[number]),
            left_out=tuple(flaw for flaw in flaws if used[number] and not _on_an_edge(flaw, trust)),
            z_mm=tuple(z.tolist()),
            deviation_mm=tuple(np.round(off - np.mean(off[kept] if used[number] else off), 7).tolist()),
            kept=tuple(kept.tolist()),
        )
        results.append(flank)

    per_slope = helix.angle_per_slope(slope)
    budget = {
        name: term * per_slope
        for name, term in terms.items()
        if name in mean.budget or term > slope_uncertainty / 1000
    }
    if helix.size_uncertainty and slope:
        budget[SIZE] = abs(slope) * helix.size_uncertainty * per_slope
    uncertainty = math.hypot(slope_uncertainty * per_slope, budget.get(SIZE, 0.0))
    unclear = math.hypot(terms.get(MIXED, 0.0), terms.get(RECURRING, 0.0)) > 0.6 * slope_uncertainty
    sided = bool(known.pressing_c)
    warnings += on_wear(trust.wear, unclear=unclear, sided=sided)
    warnings += on_flanks(results, sided=sided, on_lands=trust.off is not None)
    three_differ = used.sum() == 3 and mean.teeth_differ and lines.dof > 0
    if trust.wear is None or trust.wear.kind == "two_lands":
        warnings += on_scatter(float(np.ptp(lines.slopes[used])) * per_slope, bool(three_differ))
    if not known.counted_on:
        warnings += on_other_turns(zs, mean.slope, helix, known)
    lead_mm, angle, hand = lead_of(slope)
    return Lead(
        lead_mm=lead_mm,
        helix_angle_deg=angle,
        hand=hand,
        uncertainty_deg=uncertainty,
        lead_uncertainty_mm=None if lead_mm is None else lead_mm * slope_uncertainty / abs(slope),
        alignment_deg=alignment * per_slope,
        total_uncertainty_deg=math.hypot(uncertainty, alignment * per_slope),
        total_lead_uncertainty_mm=None if lead_mm is None else lead_mm * total / abs(slope),
        slope_deg_per_mm=slope,
        calibration_deg_per_mm=correction + 0.0,
        wobble_rad=None
        if mean.wobble is None
        else math.radians(mean.wobble) * radius / _felt(slope, radius, known),
        uncertainty_if_teeth_differ_deg=uncertainty if used.sum() == 3 and mean.tilts.any() else None,
        needs_more_teeth=bool(mean.teeth_differ),
        budget_deg=budget,
        wear=trust.wear,
        form_unclear=unclear,
        roughness_mm=round(trust.noise, 5),
        table=table_found(mean.worms, sweeps.shown, known.table, helix.teeth),
        flanks=tuple(results),
        warnings=tuple(warnings),
    )


def _face(zs: Sequence[Floats], slope: float, helix: Helix, known: Conditions) -> Stretch:
    """In the Z of the ball's centre. A ball touches a helical flank above or below its centre."""
    if not known.face_z:
        return min(z[0] for z in zs), max(z[-1] for z in zs)
    sine = math.sin(math.radians(helix.angle_deg(slope))) * math.cos(math.radians(known.pressure_angle_deg))
    shift = known.pressing_c * known.ball_radius_mm * sine
    return known.face_z[0] + shift, known.face_z[1] + shift


def _table_and_wear(
    sweeps: Sweeps, face: Stretch, teeth: int, least_noise: float, known: Conditions
) -> tuple[Worms, Trust]:
    """The wear is read with all that the table may have added, and that reading tells more of the table."""

    def read(worms: Worms) -> tuple[CommonProfile | None, Trust]:
        metals = sweeps.metals(sweeps.corrected(worms))
        if profile := common_profile(sweeps.xs, metals, least_noise):
            profile = replace(profile, table=doubtful_shapes(worms, sweeps, profile.x))
        return profile, choose_points(sweeps.xs, metals, profile, face, known)

    worms, own_waves = weigh_differences(known.table, sweeps, teeth, least_noise)
    profile, trust = read(worms)
    if profile and profile.table.size:
        worms = weigh_common_shape(worms, own_waves, sweeps, profile, trust.lands, trust.worn)
        trust = read(worms)[1]
    return worms, trust


def _lean(slope: float, radius: float, known: Conditions) -> float:
    """How far a flank falls back for each mm outwards."""
    transverse = math.tan(math.radians(known.pressure_angle_deg)) * math.hypot(
        1, math.radians(slope) * radius
    )
    return -transverse if known.internal else transverse


def _felt(slope: float, radius: float, known: Conditions) -> float:
    """A flank tilts by more than the gear's axis does, since it also feels the gear come nearer and rise."""
    return math.hypot(1 + (math.radians(slope) * radius) ** 2, _lean(slope, radius, known))


def _trusted(flanks: Sequence[Floats], trust: Trust) -> list[Floats]:
    return [own[mask] for own, mask in zip(flanks, trust.masks, strict=True)]


def _fit(
    xs: Sequence[Floats],
    cs: Sequence[Floats],
    trust: Trust,
    least_flaw: float,
    mm_per_deg: float,
    half: float,
) -> Lines:
    xs, cs = _trusted(xs, trust), _trusted(cs, trust)
    if trust.off is None:
        return fit_lines(xs, cs, least_flaw)
    limit = max(least_flaw * mm_per_deg, 4.5 * trust.noise)
    length = float(np.ptp(np.concatenate(xs)))
    bow = BowPrior(bow_weight(trust.noise, half), _FALSE_BOW_MM / (length / 2) ** 2 / trust.noise)
    return fit_lands(xs, cs, _trusted(trust.off, trust), limit, bow)


def _usable(
    flanks: Sequence[FlankPoints], known: Conditions, warnings: list[str]
) -> tuple[list[str], list[Floats], list[Floats]]:
    """Each flank that has a slope, sorted by Z, with C counted on through its wrap."""
    if len(flanks) > MOST_FLANKS or sum(len(flank.z_mm) for flank in flanks) > MOST_POINTS:
        raise GeometryError(f"The lead solver takes up to {MOST_FLANKS} flanks and {MOST_POINTS} points.")
    names, zs, cs = [], [], []
    for flank in flanks:
        z, c = np.asarray(flank.z_mm, float), np.asarray(flank.c_deg, float)
        if z.shape != c.shape or not np.all(np.abs(np.r_[z, c]) < 1e7):
            raise GeometryError(
                f"Flank {flank.name} needs a finite {Z} and {C}, of a usual size, for every point."
            )
        if len(z) < 2 or np.ptp(z) < 1e-6:
            warnings.append(
                f"Flank {flank.name} was left out: it needs points at two different {Z} at least."
            )
            continue
        order = np.argsort(z, kind="stable")
        z, c = z[order], c[order]
        if not (known.counted_on or np.max(np.abs(c)) > 360 or np.ptp(c) > 360):
            c = np.unwrap(c, period=360)
        names.append(flank.name)
        zs.append(z)
        cs.append(c)
    if not names:
        raise GeometryError(
            f"No flank has points at two different {Z}. Measure each flank at both ends of the face."
        )
    return names, zs, cs


def _on_an_edge(flaw: LeftOut, trust: Trust) -> bool:
    """Points that slope down into a worn band are part of that finding, and no new one."""
    edges = [edge for stretch in trust.wear.worn_z for edge in stretch] if trust.wear else []
    return flaw.points <= 2 and any(flaw.z_from - 1 < edge < flaw.z_to + 1 for edge in edges)


def _left_out(z: Floats, kept: Mask, off_mm: Floats) -> tuple[LeftOut, ...]:
    dropped = np.flatnonzero(~kept)
    runs = np.split(dropped, np.flatnonzero(np.diff(dropped) > 1) + 1) if len(dropped) else []
    return tuple(
        LeftOut(float(z[run[0]]), float(z[run[-1]]), len(run), float(max(off_mm[run], key=abs)))
        for run in runs
    )
