"""A trace's figures: each flank against the nominal helix, as mounted or on a datum that was measured."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from leadzero.controller.solvers.inspection.mounting import Datum, Flanks
from leadzero.controller.solvers.inspection.tolerances import (
    CLASSES,
    NEWEST,
    Limits,
    Sizes,
    class_limits,
    finest_class,
    not_covered,
)
from leadzero.controller.solvers.inspection.verdict import Figure, Required
from leadzero.controller.solvers.lead.helix_deviation import (
    HelixDeviation,
    evaluation_range,
    is_cut_short,
    solve_helix,
)
from leadzero.controller.solvers.lead.lines import Floats
from leadzero.controller.solvers.lead.mean import ENOUGH_FOR_WOBBLE, USED_TEETH_MM, harmonics
from leadzero.controller.solvers.lead.types import CALIBRATION, MIDDLE, Conditions, Hand, Helix, Lead
from leadzero.controller.solvers.machine.table import ARCSEC
from leadzero.controller.solvers.messages import Message

SHOP_FLOOR = "This is a shop-floor check on a production machine, not a traceable calibration."
# However fine the indicator, a production machine's axes are not trusted below this.
FINEST_UM = 1.0
# The largest of some dozens of teeth usually lies so many σ from their mean.
_LARGEST_OF_ALL = 2.4


@dataclass(frozen=True)
class Tolerances:
    slope_um: float
    form_um: float
    total_um: float


@dataclass(frozen=True)
class HelixFigures(Tolerances):
    """`slope_um` is positive where the helix angle is too large."""

    crowning_um: float


@dataclass(frozen=True)
class Graded(HelixFigures):
    iso_class: int | None
    class_words: str


@dataclass(frozen=True)
class TracedFlank(Graded):
    """`deviation_um` is positive for more metal. `tooth` counts from 1, as C rises."""

    flank: str
    slope_as_mounted_um: float
    z_mm: tuple[float, ...]
    deviation_um: tuple[float, ...]
    tooth: int | None = None


@dataclass(frozen=True)
class ToProgram:
    """The nominal with the measured error reversed."""

    lead_mm: float
    helix_angle_deg: float
    hand: Hand


@dataclass(frozen=True)
class Trace:
    """`iso_class` is the class that was reached, and `tolerances_um` that class's limits.

    `wobble_um` is the part of the slopes that goes round once a turn. `figures` are the worst flank's.
    """

    flanks: tuple[TracedFlank, ...]
    mean: HelixFigures
    worst: Graded
    iso_class: int | None
    tolerances_um: Tolerances | None
    face_z: tuple[float, float]
    evaluated_z: tuple[float, float]
    slope_uncertainty_um: float
    wobble_um: float
    corrected: ToProgram | None
    words: Sequence[str]
    figures: tuple[Figure, ...] = ()
    required: str = ""
    on_datum: bool = False
    cut_short: tuple[str, ...] = ()
    """The one of `words` that says that a part of the face was not traced."""
    scale_um: float | None = None
    """One division of its chart, where that was chosen."""
    alignment_um: float = 0.0

    @property
    def total_uncertainty_um(self) -> float:
        """Of the mean slope, with the machine's alignment."""
        return math.hypot(self.slope_uncertainty_um, self.alignment_um)


@dataclass(frozen=True)
class Drawn:
    """What the drawing asks for. Without an angle, the flanks are judged against their own mean."""

    helix_angle_deg: float | None
    pressure_angle_deg: float
    crowning_mm: float
    required: Required | None = None
    internal: bool = False


@dataclass(frozen=True)
class Reference:
    """The helix that the flanks are compared with. `slope` is in degrees of C for each mm of Z."""

    slope: float
    sizes: Sizes
    transverse_pressure_deg: float
    flanks: Flanks

    @classmethod
    def of(cls, lead: Lead, helix: Helix, drawn: Drawn, known: Conditions) -> "Reference":
        assert known.face_z is not None
        angle = lead.helix_angle_deg if drawn.helix_angle_deg is None else drawn.helix_angle_deg
        cosine = math.cos(math.radians(angle))
        slope = math.copysign(helix.slope(angle), lead.slope_deg_per_mm)
        radius, module = helix.radius(slope), helix.module_mm * (cosine if helix.transverse else 1)
        tangent = math.tan(math.radians(drawn.pressure_angle_deg)) / cosine
        # A tooth that comes nearer is thicker at the stylus, so C reaches it sooner.
        lean = tangent * -(known.pressing_c or -1) * (-1 if drawn.internal else 1)
        return cls(
            slope,
            Sizes(helix.teeth, module, 2 * radius, known.face_z[1] - known.face_z[0], angle),
            math.degrees(math.atan(tangent)),
            Flanks(radius, math.radians(slope) * radius, lean),
        )


def solve_trace(
    lead: Lead,
    helix: Helix,
    drawn: Drawn,
    known: Conditions,
    datum: Datum | None = None,
    teeth: Mapping[str, int] | None = None,
) -> Trace:
    """`teeth` gives each flank's tooth."""
    assert known.face_z is not None
    face, nominal_deg, reference = (
        known.face_z,
        drawn.helix_angle_deg,
        Reference.of(lead, helix, drawn, known),
    )
    sizes, width = reference.sizes, face[1] - face[0]
    # From along the reference circle in mm to along the base tangent in µm.
    to_um = 1000 * math.cos(math.radians(reference.transverse_pressure_deg))
    towards_metal = -(known.pressing_c or -1)
    metal_per_deg = math.radians(sizes.diameter_mm / 2) * towards_metal
    too_large = math.copysign(1, lead.slope_deg_per_mm) * towards_metal
    standard = drawn.required.standard if drawn.required else NEWEST
    graded = nominal_deg is not None and not not_covered(sizes, standard)

    def grade(slope: float, form: float, total: float) -> tuple[int | None, str]:
        measured = Limits(helix_slope_um=slope, helix_form_um=form, helix_total_um=total)
        found = finest_class(sizes, measured, standard) if graded else None
        if found is not None:
            return found, str(found)
        return None, f"over {CLASSES[standard][-1]}" if graded else "none"

    def evaluate(z: Floats, metal_um: Floats) -> HelixDeviation:
        return solve_helix(z, metal_um, face, sizes.module_mm, 1000 * drawn.crowning_mm, filtered=True)

    flanks, noises = [], []
    for flank in lead.flanks:
        z = np.array(flank.z_mm)
        tilt = (lead.slope_deg_per_mm - reference.slope) * metal_per_deg
        metal = (np.array(flank.deviation_mm) + tilt * (z - sum(face) / 2)) * to_um
        found = as_mounted = evaluate(z, metal)
        noises.append(float(np.median(np.abs(metal - found.filtered_um))) / 0.6745)
        if datum:
            c_deg = flank.c_deg + lead.slope_deg_per_mm * (z - z.mean())
            metal = metal - datum.shift_mm(c_deg, z, reference.flanks) * towards_metal * to_um
            found = evaluate(z, metal)
        figures = found.slope_um * too_large, found.form_um, found.total_um
        traced = TracedFlank(
            *figures,
            found.crowning_um,
            *grade(*figures),
            flank=flank.flank,
            slope_as_mounted_um=as_mounted.slope_um * too_large,
            z_mm=tuple(z.round(3).tolist()),
            deviation_um=tuple((found.filtered_um - found.filtered_um.mean()).round(2).tolist()),
            tooth=(teeth or {}).get(flank.flank),
        )
        flanks.append(traced)

    columns = list(zip(*((f.slope_um, f.form_um, f.total_um, f.crowning_um) for f in flanks), strict=True))
    slope, form, total, crowning = (max(column, key=abs) for column in columns)
    worst = Graded(slope, form, total, crowning, *grade(slope, form, total))
    low, high = evaluation_range(face, sizes.module_mm)
    first, last = max(low, *(f.z_mm[0] for f in flanks)), min(high, *(f.z_mm[-1] for f in flanks))
    um_per_deg = abs(metal_per_deg) * width * to_um / helix.angle_per_slope(reference.slope)

    # Two σ of a reading, or its last digit.
    point_um = max(FINEST_UM, known.resolution_deg * abs(metal_per_deg) * 1000, 2 * float(np.median(noises)))
    shared = [lead.budget_deg.get(name, 0.0) * um_per_deg for name in (CALIBRATION, MIDDLE)]
    tilt_um = math.hypot(
        1.2 * point_um, *shared, datum.wobble_uncertainty_rad * width * to_um if datum else 0.0
    )
    untraced = 0.0 if len(flanks) >= helix.teeth else _untraced(columns[0], [f.c_deg for f in lead.flanks])
    jump_um = (known.stepping[0] + abs(reference.slope) * known.stepping[1]) * abs(metal_per_deg) * to_um
    total_um, um_per_arcsec = (
        math.hypot(tilt_um, 0.5 * point_um) + jump_um,
        ARCSEC * abs(metal_per_deg) * to_um,
    )
    # Against their own mean, flanks do not show the alignment.
    alignment_um = lead.alignment_deg * um_per_deg
    assert lead.table is not None
    machine_tilt_um = alignment_um * (nominal_deg is not None) + um_per_arcsec * lead.table.slope_arcsec
    machine_form_um = um_per_arcsec * lead.table.form_arcsec
    limits = drawn.required.limits(sizes) if drawn.required else Limits()
    judged = (
        Figure("helix_slope_um", "", slope, tilt_um, untraced, machine_um=machine_tilt_um),
        Figure("helix_form_um", "", form, 1.2 * point_um + jump_um, machine_um=machine_form_um),
        Figure("helix_total_um", "", total, total_um, untraced, machine_um=machine_tilt_um + machine_form_um),
    )
    wobbles = np.array([flank.wobble_deg_per_mm for flank in lead.flanks]) * metal_per_deg * width * to_um
    # Over all the teeth the once-a-turn part cancels, though it does not over the few that were traced.
    mean_slope = float(np.mean([flank.slope_as_mounted_um for flank in flanks] - wobbles * too_large))
    reached = None if worst.iso_class is None else class_limits(sizes, worst.iso_class, standard)
    trace = Trace(
        flanks=tuple(flanks),
        mean=HelixFigures(mean_slope, *(float(np.mean(column)) for column in columns[1:])),
        worst=worst,
        iso_class=worst.iso_class,
        tolerances_um=Tolerances(*(getattr(reached, each.key) for each in judged)) if reached else None,
        face_z=face,
        evaluated_z=(first, last),
        slope_uncertainty_um=lead.uncertainty_deg * um_per_deg,
        alignment_um=alignment_um,
        wobble_um=float(np.abs(wobbles).max()),
        corrected=None
        if nominal_deg is None
        else to_program(reference.slope, lead.slope_deg_per_mm, helix, known),
        words=(),
        figures=tuple(each.judged(limits) for each in judged),
        required=drawn.required.name if drawn.required else "",
        on_datum=datum is not None,
    )
    words = [*_on_slope(trace, lead, nominal_deg), _on_mounting(trace)]
    if nominal_deg is not None and not graded:
        words.append("This gear is outside the sizes that ISO 1328-1 covers, so it has no class.")
    if jump_um > point_um:
        words.append(
            f"The machine's steps move the flank by {jump_um:.0f} µm each. They add to the form and the total."
        )
    if is_cut_short((first, last), face, sizes.module_mm):
        template = (
            "The stylus could trace only {Z} {first:.1f (mm)} to {last:.1f mm} of the evaluation range, "
            "{low:.1f (mm)} to {high:.1f mm}."
        )
        trace = replace(trace, cut_short=(Message(template, first=first, last=last, low=low, high=high),))
        words += trace.cut_short
    if lead.wear or any(flank.left_out for flank in lead.flanks):
        words.append("A burr or a worn patch counts in these figures, though it is left out of the lead.")
    return replace(trace, words=(*words, SHOP_FLOOR))


def to_program(nominal: float, measured: float, helix: Helix, known: Conditions) -> ToProgram | None:
    """Both are slopes."""
    wanted = 2 * nominal - measured
    if not wanted or abs(wanted) >= helix.slope(80):
        return None
    return ToProgram(360 / abs(wanted), abs(helix.angle_deg(wanted)), known.hand(wanted))


def _untraced(slopes_um: Sequence[float], c_deg: Sequence[float]) -> float:
    """How much steeper than the worst traced tooth the worst of all teeth is likely to be."""
    if len(slopes_um) < 3:
        return _LARGEST_OF_ALL * 1000 * USED_TEETH_MM
    slopes, turn = np.array(slopes_um), np.radians(c_deg)
    design = harmonics(turn, 1 if len(turn) >= ENOUGH_FOR_WOBBLE else 0)
    fit = np.linalg.lstsq(design, slopes, rcond=None)[0]
    own = math.sqrt(float(np.sum((slopes - design @ fit) ** 2)) / max(1, len(slopes) - design.shape[1]))
    return max(
        0.0, abs(float(fit[0])) + math.hypot(*fit[1:]) + _LARGEST_OF_ALL * own - float(np.abs(slopes).max())
    )


def _on_slope(trace: Trace, lead: Lead, nominal_deg: float | None) -> list[str]:
    if nominal_deg is None:
        return [
            "No nominal was given, so the flanks are drawn against their own mean helix, and have no class."
        ]
    figure = f"The mean slope fHβ is {trace.mean.slope_um:+z.1f} ± {trace.total_uncertainty_um:.1f} µm"
    if abs(lead.helix_angle_deg - nominal_deg) <= lead.total_uncertainty_deg:
        return [f"{figure}: the helix angle is right within the uncertainty. Leave the program as it is."]
    words = [
        f"{figure}: the helix angle is too {'large' if lead.helix_angle_deg > nominal_deg else 'small'}."
    ]
    if better := trace.corrected:
        template = "If the nominal was programmed, program a lead of {lead:.3f mm} instead ({angle:.5f}°, {hand} hand)."
        words.append(Message(template, lead=better.lead_mm, angle=better.helix_angle_deg, hand=better.hand))
    return words


def _on_mounting(trace: Trace) -> str:
    if trace.on_datum:
        most = max(abs(flank.slope_as_mounted_um - flank.slope_um) for flank in trace.flanks)
        return (
            f"The mounting, as measured on the gear's datum, tilted a flank by up to {most:.1f} µm. "
            "That has been taken out."
        )
    words = "The figures are as mounted, so any wobble of the mounting is in them."
    if trace.wobble_um:
        words += (
            f" The slopes change by ± {trace.wobble_um:.1f} µm once a turn, which may be wobble or the gear's own "
            "error. To tell them apart, measure two tracks of the datum with “leadzero runout”."
        )
    return words
