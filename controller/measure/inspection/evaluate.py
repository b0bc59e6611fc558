"""From a run's settings and raw points to an inspection. A live run and a stored one both come this way."""

import math
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from leadzero.controller.errors import InputError
from leadzero.controller.measure.inspection.joining import renumbered, same_side
from leadzero.controller.measure.inspection.positions import pitch_run, teeth_c_deg
from leadzero.controller.measure.inspection.result import (
    FlankName,
    InspectResult,
    InspectSettings,
    PitchRun,
    Side,
    StockDivision,
)
from leadzero.controller.measure.inspection.table import pitch_allowances, table_by_turning
from leadzero.controller.measure.inspection.words import (
    causes_of,
    gear_text,
    on_traces,
    scope_of,
    teeth_text,
    warnings_of,
)
from leadzero.controller.measure.lead.evaluate import conditions_of, result_of
from leadzero.controller.measure.lead.job import helix_of
from leadzero.controller.measure.lead.result import CaptureResult, has_wrong_hand
from leadzero.controller.measure.lead.verdict import drawn_for, not_judged
from leadzero.controller.measure.procedure import Corrections
from leadzero.controller.records.runs import Point, Run
from leadzero.controller.solvers.errors import GeometryError
from leadzero.controller.solvers.inspection.pitch import Pitch, once_a_turn, without
from leadzero.controller.solvers.inspection.tolerances import Limits
from leadzero.controller.solvers.inspection.two_sides import divide_stock, solve_two_sides
from leadzero.controller.solvers.inspection.verdict import Figure, Reason, verdict_of
from leadzero.controller.solvers.lead.lines import Floats
from leadzero.controller.solvers.lead.trace import Reference, Trace, to_program
from leadzero.controller.solvers.lead.types import Conditions
from leadzero.controller.solvers.machine.table import TableFound, TableWave, error_deg
from leadzero.controller.solvers.machine.table_found import table_found
from leadzero.controller.solvers.machine.worm import Worms


def inspection_of(settings: InspectSettings, points: Sequence[Point]) -> InspectResult:
    earlier = settings.earlier_result()
    if earlier and settings.turned:
        # The traces, and the lead, are those of the earlier runs.
        capture = CaptureResult(**{each.name: getattr(earlier, each.name) for each in fields(CaptureResult)})
        capture = replace(capture, id=None, warnings=(*earlier.flank_warnings, *settings.findings))
        settings = settings.model_copy(update={"face_found": None, "face_z": earlier.face_z})
    else:
        capture = result_of(settings, points)
    helix, known = helix_of(settings.gear), conditions_of(settings)
    drawn = drawn_for(settings, capture, known)
    reference = Reference.of(capture, helix, drawn, known)
    um_per_deg, axis = 1000 * math.radians(reference.flanks.radius_mm), None
    # A record from before the table was allowed for knows only what the rig file says of it.
    unmapped = replace(known.table, mapped=())
    stated = table_found(Worms.of(unmapped), [np.zeros(2)], unmapped, settings.gear.teeth)
    before = [replace(side, table=side.table or stated) for side in (earlier.sides if earlier else ())]
    if earlier and settings.turned:
        first = same_side(earlier, settings)
        run = pitch_run(settings, points, reference.flanks, first.run.table_waves)
        axis, table = table_by_turning(first, first.table or stated, run, um_per_deg)
        sides, capture = (
            [_with_table(side, table, um_per_deg) for side in before],
            replace(capture, table=table),
        )
    else:
        assert capture.trace and capture.table
        run = pitch_run(settings, points, reference.flanks, capture.table.waves)
        trace, damaged = capture.trace, [tooth + 1 for tooth in settings.damaged]
        if earlier:
            trace, run, damaged = renumbered(earlier.sides[0], trace, run, damaged)
        own = on_traces(_flank_name(settings), trace, capture)
        capture = replace(capture, trace=trace, warnings=(*(earlier.flank_warnings if earlier else ()), *own))
        sides = [*before, _side(settings, capture, trace, run, damaged)]

    last, of_axis = sides[-1], 2 * axis.uncertainty_um if axis else 0.0
    slope = float(np.mean([side.slope_deg_per_mm for side in sides]))
    result = InspectResult(
        **vars(capture),
        pitch=last.run.as_mounted,
        pitch_without_once_a_turn=without(last.run.as_mounted, once_a_turn(last.run.as_mounted.positions_um)),
        gear_text=gear_text(settings.gear, drawn, reference.sizes),
        mean_helix_angle_deg=abs(helix.angle_deg(slope)),
        required=drawn.required.name if drawn.required else "",
        figures=tuple(figure for side in sides for figure in _figures(side, of_axis, um_per_deg)),
        broken_teeth=tuple(sorted({tooth for side in sides for tooth in _not_felt(side.pitch)})),
        sides=tuple(sides),
        axis_error=axis,
        joined=(*earlier.joined, earlier.id) if earlier and earlier.id else (),
        flank_warnings=capture.warnings,
    )
    if drawn.helix_angle_deg is not None and not has_wrong_hand(capture, settings.gear):
        um_per_slope = um_per_deg * reference.sizes.face_width_mm
        error_um = (
            (abs(slope) - abs(reference.slope))
            * um_per_slope
            * math.cos(math.radians(reference.transverse_pressure_deg))
        )
        result = replace(
            result, lead_error_um=error_um, to_program=to_program(reference.slope, slope, helix, known)
        )
    if len(sides) == 2:
        result = _with_both_sides(result, reference, known, settings.stock)
    if axis:
        # The gear no longer stands as it did.
        result = replace(result, stock=None)
    if drawn.required:
        result = _judged(result, drawn.required.limits(reference.sizes))
        result = replace(
            result, not_judged=(*not_judged(drawn, reference.sizes, result.figures), *_unmeasured(sides))
        )
    return replace(
        result,
        warnings=(*warnings_of(result), *result.warnings),
        causes=causes_of(result, reference.flanks.radius_mm),
        scope=scope_of(result),
    )


def solve_stored(run: Run, points: Sequence[Point], corrections: Corrections) -> CaptureResult:
    """Gives only the traces where pitch was not measured to the end."""
    if corrections != Corrections():
        raise InputError(f"Record {run.id} is an inspection. Leave out --module and --trust.")
    settings = InspectSettings.model_validate(run.settings)
    try:
        return inspection_of(settings, points)
    except (InputError, GeometryError):
        if settings.turned:
            raise
    traced = result_of(settings, points)
    return replace(
        traced, warnings=("Pitch was not measured, so this is only a helix trace.", *traced.warnings)
    )


def _judged(result: InspectResult, limits: Limits) -> InspectResult:
    figures = tuple(figure.judged(limits) for figure in result.figures)
    reasons = [*dict.fromkeys(reason for side in result.sides for reason in side.reasons)]
    if result.broken_teeth:
        reasons.insert(0, Reason(f"Broken: {teeth_text(result.broken_teeth[:6])}", "fail"))
    return replace(result, figures=figures, reasons=tuple(reasons), verdict=verdict_of(figures, reasons))


def _unmeasured(sides: Sequence[Side]) -> list[str]:
    return [f"{name} flanks" for name in ("left", "right") if all(side.flank != name for side in sides)]


def _flank_name(settings: InspectSettings) -> FlankName:
    """Seen from the end at high Z, with the tooth's tip upwards. Rising C takes the stylus anticlockwise."""
    flips = (settings.pressing_c < 0) + settings.rig.machine.c_reversed + settings.gear.internal
    return "left" if flips % 2 else "right"


def _side(
    settings: InspectSettings, capture: CaptureResult, trace: Trace, run: PitchRun, damaged: list[int]
) -> Side:
    return Side(
        flank=_flank_name(settings),
        pressing_c=settings.pressing_c,
        slope_deg_per_mm=capture.slope_deg_per_mm,
        trace=trace,
        reasons=capture.reasons or (),
        calibrated=capture.calibrated,
        run=run,
        table=capture.table,
        damaged_teeth=tuple(sorted(damaged)),
        **_judged_on(run.on_datum or run.as_mounted),
    )


def _judged_on(pitch: Pitch) -> dict[str, Any]:
    sine = once_a_turn(pitch.positions_um)
    amplitude = round(math.sqrt(2 * float(np.mean(sine**2))), 2)
    return {"pitch": pitch, "once_a_turn_um": amplitude, "without_once_a_turn": without(pitch, sine)}


def _with_table(side: Side, table: TableFound, um_per_deg: float) -> Side:
    """With this table's waves taken out, in place of those that the run knew."""
    run = side.run
    more = _table_um(run, table.waves, um_per_deg) - _table_um(run, run.table_waves, um_per_deg)
    return replace(side, table=table, **_judged_on(without(run.on_datum or run.as_mounted, more)))


def _table_um(run: PitchRun, waves: Sequence[TableWave], um_per_deg: float) -> Floats:
    return error_deg(waves, teeth_c_deg(run.first_c_deg, len(run.as_mounted.positions_um))) * um_per_deg


def _machine_um(side: Side, um_per_deg: float) -> dict[str, float]:
    assert side.table is not None
    return pitch_allowances(side.table, len(side.pitch.positions_um), side.pitch.sector_pitches, um_per_deg)


def _figures(side: Side, of_axis_um: float, um_per_deg: float) -> list[Figure]:
    pitch, single = side.pitch, math.hypot(side.run.single_uncertainty_um, of_axis_um / 2)
    total, machine = math.hypot(side.run.total_uncertainty_um, of_axis_um), _machine_um(side, um_per_deg)
    of_pitch = {
        "single_pitch_um": (pitch.single_um, single),
        "adjacent_pitch_um": (pitch.adjacent_um, math.sqrt(3) * single),
        "sector_pitch_um": (pitch.sector_um, total),
        "total_pitch_um": (pitch.total_um, total),
    }
    return [
        *(replace(figure, side=side.flank) for figure in side.trace.figures),
        *(Figure(key, side.flank, *um, machine_um=machine[key]) for key, um in of_pitch.items()),
    ]


def _with_both_sides(
    result: InspectResult, reference: Reference, known: Conditions, stock_mm: float | None
) -> InspectResult:
    front, back = sorted(result.sides, key=lambda side: -side.pressing_c)
    pressure = math.radians(reference.transverse_pressure_deg)
    both = solve_two_sides(
        front.pitch.positions_um, back.pitch.positions_um, reference.transverse_pressure_deg
    )
    of_width = math.hypot(front.run.total_uncertainty_um, back.run.total_uncertainty_um)
    um_per_deg, to_height = 1000 * math.radians(reference.flanks.radius_mm), 1 / (2 * math.tan(pressure))
    machine = max(_machine_um(side, um_per_deg)["thickness_variation_um"] for side in result.sides)
    figures = (
        Figure("runout_um", "", both.runout_um, of_width * to_height, machine_um=machine * to_height),
        Figure("thickness_variation_um", "", both.thickness_variation_um, of_width, machine_um=machine),
    )
    # The gear will be ground as it is mounted, and on this axis.
    on_this_axis = (
        without(run.as_mounted, -_table_um(run, run.table_waves, um_per_deg)) for run in (front.run, back.run)
    )
    stock = divide_stock(*(pitch.positions_um for pitch in on_this_axis))
    # A tilt of Z towards the gear looks like a taper, unless masters have shown it on both sides.
    by_tilt = known.out_of_line.tilt_uncertainty * 1000 * reference.sizes.face_width_mm / to_height
    of_slopes = (
        um
        for side in result.sides
        for um in (side.trace.slope_uncertainty_um, side.trace.figures[0].uncertainty_um)
    )
    # Stock is given square to the flank.
    to_normal = 1 / math.hypot(1 / math.cos(pressure), reference.flanks.twist)
    return replace(
        result,
        two_sides=both,
        figures=(*result.figures, *figures),
        taper_um=(back.slope_deg_per_mm - front.slope_deg_per_mm)
        * reference.sizes.face_width_mm
        * um_per_deg,
        taper_uncertainty_um=math.hypot(*of_slopes, by_tilt * (not (front.calibrated and back.calibrated))),
        stock=StockDivision(
            **vars(stock),
            offset_c_deg=stock.offset_um / um_per_deg,
            least_share=stock_mm and 1 + stock.least_um * to_normal / (1000 * stock_mm),
        ),
    )


def _not_felt(pitch: Pitch) -> list[int]:
    return [tooth for tooth, position in enumerate(pitch.positions_um, 1) if position is None]
