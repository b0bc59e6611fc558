"""What an inspection says in words: its warnings, the likely causes, and what it does not cover."""

import math
from collections.abc import Sequence

import numpy as np

from leadzero.controller.config.gear import GearToMeasure
from leadzero.controller.measure.inspection.result import InspectResult, Side
from leadzero.controller.measure.lead.grading import NO_PROFILE
from leadzero.controller.solvers.axis_letters import C, Z
from leadzero.controller.solvers.inspection.pitch import as_array
from leadzero.controller.solvers.inspection.tolerances import Sizes
from leadzero.controller.solvers.lead.mean import ENOUGH_FOR_WOBBLE
from leadzero.controller.solvers.lead.trace import SHOP_FLOOR, Drawn, Trace
from leadzero.controller.solvers.lead.types import Lead
from leadzero.controller.solvers.machine.table import ARCSEC
from leadzero.controller.solvers.messages import Message, joined

# A pattern is named as a cause where it is this share of the figure, and stands clear of the uncertainty.
_RULES, _CLEAR = 0.5, 2.0
_LONE_TOOTH = 5.0


def teeth_text(teeth: Sequence[int]) -> str:
    return f"{'tooth' if len(teeth) == 1 else 'teeth'} {', '.join(map(str, teeth))}"


def gear_text(gear: GearToMeasure, drawn: Drawn, sizes: Sizes) -> Message:
    nominal = "not given" if drawn.helix_angle_deg is None else f"{round(drawn.helix_angle_deg, 5):g}°"
    return Message(
        "{teeth} teeth, {size}, pressure angle {pressure:g}°, nominal helix angle {nominal}, "
        "reference diameter {diameter:.3f mm}, face width {width:.1f mm}.",
        teeth=f"{gear.teeth}{' internal' * gear.internal}",
        size=gear.size_text,
        pressure=gear.pressure_angle,
        nominal=nominal,
        diameter=sizes.diameter_mm,
        width=sizes.face_width_mm,
    )


def on_traces(side: str, trace: Trace, lead: Lead) -> list[str]:
    """The warnings of the lead's fit, which numbers the flanks in the order in which they were traced."""
    teeth = ", ".join(str(each.tooth) for each in trace.flanks)
    key = (
        f"What was left out of the lead still counts in the helix figures. Flanks 1 to {len(trace.flanks)} are on "
        f"the teeth {teeth}."
    )
    keys = [key] * any(flank.left_out or not flank.used for flank in lead.flanks)
    return [joined([f"{side.capitalize()} side:", *lead.warnings, *keys])] if lead.warnings else []


def warnings_of(result: InspectResult) -> list[str]:
    warnings: list[str] = []
    if result.broken_teeth:
        warnings.append(
            Message(
                "Broken: {teeth}. The stylus felt no flank there at {Z} {z:.1f mm}, though it tried twice. "
                "The pitch figures are those of the other teeth.",
                teeth=teeth_text(result.broken_teeth),
                z=result.sides[0].run.z_mm,
            )
        )
    for side in result.sides:
        if abs(side.run.drift_um) > 4 * side.run.noise_um:
            warnings.append(
                f"The {side.flank} flanks drifted by {side.run.drift_um:+.1f} µm during the pitch round. That was "
                "spread evenly over the teeth, and added to the uncertainty. Let the gear and the machine get warm."
            )
        if untraced := [tooth for tooth in side.damaged_teeth if tooth not in result.broken_teeth]:
            warnings.append(
                f"The {side.flank} flank of {teeth_text(untraced)} could not be traced from end to end. Look there "
                "for a chip."
            )
        run = side.run
        if (
            run.on_datum
            and run.on_datum.total_um > run.as_mounted.total_um + _CLEAR * run.total_uncertainty_um
        ):
            warnings.append(
                f"On the datum, the total pitch of the {side.flank} flanks is larger than as mounted. Make sure that "
                "the datum's record is of this gear and this mounting, and names the right surface."
            )
    if not _calibrated_alike(result):
        warnings.append(
            "Only one side of the teeth is calibrated, so the taper and the lead to program hold some of the "
            "machine's own error. Calibrate the other side too."
        )
    return warnings


def causes_of(result: InspectResult, radius_mm: float) -> tuple[str, ...]:
    worst_pitch = max(result.sides, key=lambda side: side.pitch.total_um)
    worst_helix = max(result.sides, key=lambda side: abs(side.trace.worst.slope_um))
    causes = [_eccentric(worst_pitch, radius_mm), _wobble(worst_helix), _wrong_lead(result), _taper(result)]
    return tuple(filter(None, [*causes, *map(_lone_tooth, result.sides)]))


def scope_of(result: InspectResult) -> tuple[str, ...]:
    side, axis = result.sides[0], result.axis_error
    lines = [
        NO_PROFILE,
        "Both sides of the teeth were measured."
        if len(result.sides) == 2
        else f"Only the {side.flank} flanks were measured.",
        "The mounting was measured on the gear's datum, and has been taken out."
        if side.trace.on_datum
        else "The gear is judged as mounted, so any eccentricity or wobble of the mounting is in the figures.",
    ]
    if axis is None:
        lines.append(
            f"The {C} axis's own error was mapped earlier, and has been taken out."
            if result.table and result.table.mapped
            else f"The {C} axis's own error is in the figures, except for what the traces show of its worm. "
            "The verdict allows for it. To separate it, turn the gear on its arbor and measure pitch again."
        )
    else:
        lines.append(
            f"Turning the gear by {axis.turned_deg:.0f}° on its arbor showed an error of {axis.range_um:.1f} µm in "
            "the set-up. "
            + (
                f"That is the {C} axis's, and has been taken out of pitch."
                if side.trace.on_datum
                else f"Its part that goes round once a turn may be the {C} axis or the mounting, and is still in the "
                "figures. The rest is the axis's, and has been taken out of pitch."
            )
        )
        if hidden := ", ".join(map(str, axis.hidden_orders[:3])) + " or some more" * (
            len(axis.hidden_orders) > 3
        ):
            lines.append(f"This turn cannot show an error of the axis that repeats {hidden} times in a turn.")
        if axis.unclear_orders:
            lines.append(
                "A part of that error may be the worm's, and could not be taken out. State `worm_ratio` under "
                "[accuracy] in the rig file. If it is stated, use a gear with another number of teeth, or another turn."
            )
    lines += dict.fromkeys(words for each in result.sides for words in each.trace.cut_short)
    lines.append(
        Message(
            "Each tooth was touched only at {Z} {z:.1f mm}, so look at the teeth for chips elsewhere. In the first "
            "run, tooth 1 was at {C} {c:.1f}° there. The teeth count up as {C} rises. "
            "Left and right are as seen from the end at high {Z}, with the tooth's tip upwards.",
            z=side.run.z_mm,
            c=side.run.first_c_deg,
        )
    )
    return (*lines, SHOP_FLOOR)


def _eccentric(side: Side, radius_mm: float) -> str | None:
    swing, total = 2 * side.once_a_turn_um, side.pitch.total_um
    if swing < max(_RULES * total, _CLEAR * side.run.total_uncertainty_um):
        return None
    found = (
        f"Eccentricity: the pitch goes up and down once a turn, as if the teeth were {side.once_a_turn_um:.0f} µm off "
        f"centre. Without that, the total pitch would be {side.without_once_a_turn.total_um:.1f} µm, not {total:.1f}."
    )
    if side.table and side.once_a_turn_um < 1000 * math.radians(side.table.slow_arcsec * ARCSEC) * radius_mm:
        return f"{found} The rotary table's own error could explain that."
    if side.trace.on_datum:
        return f"{found} The mounting has been taken out, so the teeth were probably cut off centre."
    return (
        f"{found} Check the mounting with “leadzero runout”. If it runs true, the teeth were cut off centre."
    )


def _wobble(side: Side) -> str | None:
    trace = side.trace
    scatter = float(np.ptp([flank.slope_um for flank in trace.flanks])) / 2
    least = max(
        _RULES * max(abs(trace.worst.slope_um) / 2, scatter), _CLEAR * trace.figures[0].uncertainty_um
    )
    # A helical flank goes a part of the way round, so teeth that are off centre tilt it too.
    sweep_rad = math.radians(abs(side.slope_deg_per_mm)) * (trace.face_z[1] - trace.face_z[0])
    least += side.once_a_turn_um * sweep_rad
    if trace.on_datum or len(trace.flanks) < ENOUGH_FOR_WOBBLE or trace.wobble_um < least:
        return None
    return (
        f"Wobble: the helix slopes change by ± {trace.wobble_um:.1f} µm once a turn. Clean the faces that the gear "
        "is clamped on, and measure two tracks of its datum with “leadzero runout”."
    )


def _wrong_lead(result: InspectResult) -> str | None:
    traces = [side.trace for side in result.sides]
    mean = result.lead_error_um or 0.0
    worst = max(abs(trace.worst.slope_um) for trace in traces)
    unsure = max(math.hypot(trace.total_uncertainty_um, trace.figures[0].uncertainty_um) for trace in traces)
    if abs(mean) < max(_RULES * worst / 2, _CLEAR * unsure):
        return None
    way = "large" if mean > 0 else "small"
    found = f"Wrong lead: on average the helix angle is too {way}, by {abs(mean):.1f} µm over the face."
    if len(traces) == 1:
        return f"{found} A taper looks the same on one side of the teeth, so inspect the other side too."
    return found


def _taper(result: InspectResult) -> str | None:
    unsure = result.taper_uncertainty_um or 0.0
    if result.taper_um is None or abs(result.taper_um) < _CLEAR * unsure or not _calibrated_alike(result):
        return None
    end = "high" if result.taper_um > 0 else "low"
    return (
        f"Taper: the teeth are {abs(result.taper_um):.1f} µm thicker at {end} {Z}. "
        f"No change of lead corrects that. Check that {Z} runs parallel to the gear's axis, here and where it was cut."
    )


def _calibrated_alike(result: InspectResult) -> bool:
    return len({side.calibrated for side in result.sides}) == 1


def _lone_tooth(side: Side) -> str | None:
    positions = as_array(side.pitch.positions_um)
    alone = np.abs(positions - (np.roll(positions, 1) + np.roll(positions, -1)) / 2)
    if np.isnan(alone).all():
        return None
    usual = max(float(np.nanmedian(alone)) / 0.6745, side.run.single_uncertainty_um / 2)
    if (most := float(np.nanmax(alone))) < _LONE_TOOTH * usual:
        return None
    return (
        f"One tooth: the {side.flank} flank of tooth {int(np.nanargmax(alone)) + 1} lies {most:.0f} µm from its "
        "neighbours. Look there for dirt, a burr or a pit."
    )
