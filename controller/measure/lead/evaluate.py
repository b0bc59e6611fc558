"""From a run's settings and raw points to its result. A live run and a stored one both come this way."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from leadzero.controller.config.files import validate
from leadzero.controller.config.gear import GearToMeasure, overlay
from leadzero.controller.errors import InputError
from leadzero.controller.measure.lead.job import helix_of
from leadzero.controller.measure.lead.machine_words import on_machine
from leadzero.controller.measure.lead.result import CaptureResult, lead_result
from leadzero.controller.measure.lead.settings import LeadSettings, ProbeFacts
from leadzero.controller.measure.lead.verdict import drawn_for, not_judged, reasons_of, warnings_on
from leadzero.controller.measure.procedure import Corrections
from leadzero.controller.records.runs import Point, Run
from leadzero.controller.solvers.inspection.verdict import verdict_of
from leadzero.controller.solvers.lead.fit import Conditions, FlankPoints, Lead, solve_lead
from leadzero.controller.solvers.lead.lines import Floats
from leadzero.controller.solvers.lead.trace import Reference, solve_trace

MEASURING_STEPS = ("station", "scan")
_PROBE_TERMS = ("the probe's gain", "the indicator's hysteresis")
# Ordinary waviness turns the spindle round where it moves less than this for each mm of Z.
_WAVINESS_SLOPE = 1.5e-4

# A servo glides between steps as fine as this. A coarser axis is taken to move in jumps, as a stepper does.
_SERVO_STEP = 0.0011
_OTHER_SIDE = (
    "The rig's calibration was not applied: it holds only for the side of the teeth that the master was "
    "measured on. Measure that side, or calibrate on this one too."
)


def conditions_of(settings: LeadSettings) -> Conditions:
    machine, master = settings.rig.machine, settings.calibration
    c_step, z_step = settings.steps or (machine.c_step, 0.0)
    probe = settings.probe_for(max(settings.passes or settings.probes, default=0))
    return Conditions(
        c_reversed=machine.c_reversed,
        resolution_deg=probe.resolution_mm / abs(probe.gain) if probe else c_step,
        stepping=(c_step * (c_step > _SERVO_STEP), z_step * (z_step > _SERVO_STEP)),
        pressure_angle_deg=settings.gear.pressure_angle,
        internal=settings.gear.internal,
        ball_radius_mm=settings.rig.stylus.ball_radius,
        counted_on=True,
        trust_mounting=True,
        face_z=settings.face,
        middle_uncertainty_mm=settings.face_found.middle_uncertainty_mm if settings.face_found else 0.0,
        uneven_mm=settings.uneven_mm,
        trusted_z=settings.trust,
        pressing_c=settings.pressing_c,
        table=settings.rig.table,
        out_of_line=settings.rig.out_of_line(settings.pressing_c * settings.lever_as_on_arbor),
        master_rad=(master.misalignment_urad * 1e-6, master.uncertainty_urad * 1e-6) if master else None,
    )


def solve_points(settings: LeadSettings, points: Sequence[Point]) -> Lead:
    flanks = []
    readings: dict[str, tuple[Floats, Floats, ProbeFacts, bool]] = {}
    for number, own in _by_flank(settings, points).items():
        z, c, reading = np.array([(point.z_mm, point.c_deg, point.reading_mm) for point in own]).T
        if probe := settings.probe_for(number):
            # What is left of the reading corrects C, finer than the axis can step.
            c = c - reading / probe.gain
            readings[str(number)] = z, reading, probe, own[0].step == "scan"
        flanks.append(FlankPoints(str(number), z.tolist(), c.tolist()))
    if not flanks:
        raise InputError("That run measured no flank to its end, so there is nothing to solve. Run it again.")

    def probe_tilts(used: Mapping[str, Sequence[float]]) -> dict[str, Sequence[float]]:
        tilts = dict.fromkeys(used, (0.0, 0.0))
        for name, (z, reading, probe, scanned) in readings.items():
            if len(np.unique(z[kept := np.isin(z, used.get(name, ()))])) > 1:
                tilts[name] = _probe_tilts(z[kept], reading[kept], probe, scanned)
        return dict(zip(_PROBE_TERMS, zip(*tilts.values(), strict=True), strict=True))

    return solve_lead(
        flanks, helix_of(settings.gear), replace(conditions_of(settings), shared_tilts=probe_tilts)
    )


def result_of(settings: LeadSettings, points: Sequence[Point]) -> CaptureResult:
    gear, calibrated = settings.gear, settings.calibration is not None
    lead = lead_result(solve_points(settings, points), gear, settings.nominal_lead)
    sides = {each.pressing_c for each in settings.rig.calibration}
    other_side = bool(sides) and settings.pressing_c not in sides
    side_known = settings.lever_as_on_arbor and bool(settings.pressing_c)
    warnings, notes = on_machine(lead, settings.rig, calibrated=calibrated, side_known=side_known)
    words = {
        "warnings": (*lead.warnings, *settings.findings, *[_OTHER_SIDE] * other_side, *warnings),
        "notes": (*lead.notes, *settings.notes, *notes),
    }
    result = CaptureResult(
        **vars(lead) | words, calibrated=calibrated, face_z=settings.face, simulated=settings.rig.simulated
    )
    return _with_trace(result, settings) if settings.trace else result


def _with_trace(result: CaptureResult, settings: LeadSettings) -> CaptureResult:
    helix, known = helix_of(settings.gear), conditions_of(settings)
    drawn = drawn_for(settings, result, known)
    teeth = {str(n): each.tooth + 1 for n, each in (settings.passes or {}).items() if each.tooth is not None}
    trace = solve_trace(result, helix, drawn, known, settings.measured_datum, teeth)
    result = replace(result, trace=replace(trace, scale_um=settings.scale and 1000 * settings.scale))
    if drawn.required is None:
        return result
    sizes = Reference.of(result, helix, drawn, known).sizes
    reasons = reasons_of(settings, result, drawn, trace, sizes)
    return replace(
        result,
        verdict=verdict_of(trace.figures, reasons),
        reasons=reasons,
        not_judged=not_judged(drawn, sizes, trace.figures),
        warnings=(*result.warnings, *warnings_on(settings, drawn)),
    )


def solve_stored(run: Run, points: Sequence[Point], corrections: Corrections) -> CaptureResult:
    """The lead does not depend on the module, so a module that was guessed can be put right here."""
    settings = LeadSettings.model_validate(run.settings)
    typed = overlay(settings.gear.model_dump(), {"module": corrections.module})
    settings.gear = validate(typed, GearToMeasure, "--module")
    settings.trust = corrections.trust or settings.trust
    return result_of(settings, points)


def _probe_tilts(z: Floats, reading: Floats, probe: ProbeFacts, scanned: bool) -> tuple[float, float]:
    """How far the uncertainty of the gain, and hysteresis, may tilt a flank. Signed, since opposite passes cancel."""
    z = z - z.mean()
    turned = np.zeros(len(z))
    if scanned and len(z) > 3:
        # Where crowning or wobble outruns the pass's ramp, the spindle turns round and loses about a digit.
        rising = np.polyval(np.polyder(np.polyfit(z, reading, 2)), z) * np.sign(z[-1] - z[0])
        turned = np.tanh(rising / _WAVINESS_SLOPE) * probe.resolution_mm * 0.75
    by_gain, by_hysteresis = np.polyfit(z, np.c_[reading * probe.gain_doubt, turned], 1)[0]
    return by_gain / probe.gain, by_hysteresis / probe.gain


def _by_flank(settings: LeadSettings, points: Sequence[Point]) -> dict[int, list[Point]]:
    flanks: dict[int, list[Point]] = {}
    undone, passes = set(settings.undone), settings.passes
    for number, point in enumerate(points, 1):
        proven = passes is None or (point.flank in passes and point.seconds >= passes[point.flank].since_s)
        if point.step in MEASURING_STEPS and proven and number not in undone:
            flanks.setdefault(point.flank, []).append(point)
    return flanks
