"""A lead or a trace as a document, the same in the terminal, the console and the reports."""

import math
import re

from leadzero.controller.config.quantities import format_dms, format_length
from leadzero.controller.measure.lead.charts import flank_charts, helix_charts
from leadzero.controller.measure.lead.grading import (
    NO_PROFILE,
    figures_table,
    flank_row,
    flank_rows,
    on_machine_limits,
    on_untraced,
    verdict_row,
)
from leadzero.controller.measure.lead.result import CaptureResult, LeadResult
from leadzero.controller.measure.lead.settings import LeadSettings
from leadzero.controller.present.document import Block, Facts, Headline, Row, Table, Words
from leadzero.controller.records.runs import Run
from leadzero.controller.solvers.axis_letters import C, Z
from leadzero.controller.solvers.lead.trace import Trace
from leadzero.controller.solvers.lead.warnings import stretches_text
from leadzero.controller.solvers.messages import Message, in_units

_LANDS = {
    "two_lands": "an unworn land",
    "one_land": "the only unworn land",
    "mixed": "which may be the original flank",
    "named": "as you named it",
}
_METHODS = {
    None: "Automatic",
    "live": "Guided at the handwheels, with a digital indicator",
    "dial": "Guided at the handwheels, with a dial read by eye",
    "typed": "By hand, with typed positions",
}


def lead_blocks(result: LeadResult, inch: bool) -> list[Block]:
    trace = result.trace if isinstance(result, CaptureResult) else None
    headline = headline_rows(result, inch)
    if trace and isinstance(result, CaptureResult) and result.not_judged:
        headline = [verdict_row(result, trace.required, trace.figures), *headline]
    elif trace:
        headline.append(("ISO 1328-1 class reached", trace.worst.class_words, "helix, worst flank"))
    notes = [re.sub("`(.*?)`", r"“\1”", in_units(note, inch)) for note in result.notes]
    if result.wobble_rad is not None and any(flank.wobble_deg_per_mm for flank in result.flanks):
        notes.insert(0, f"Wobble of the mounting, which cancels: {result.wobble_rad * 1e6:.0f} µrad.")
    return [
        Headline(headline),
        Words("", [in_units(warning, inch) for warning in result.warnings], warning=True),
        Facts("", _facts(result, inch)),
        _size_table(result, inch),
        *(_trace_blocks(trace, inch) if trace else ()),
        flank_charts(result, inch),
        _flank_table(result, inch),
        Words("Left out", _left_out(result, inch)),
        Facts("Uncertainty of the helix angle, at 95 %", _budget(result)),
        Words("", notes),
    ]


def headline_rows(result: LeadResult, inch: bool) -> list[Row]:
    """The figure that the run came for is first."""
    angle, within = result.helix_angle_deg, result.total_lead_uncertainty_mm
    lead = ("Lead", lead_text(result.lead_mm, inch), "" if within is None else f"± {lead_text(within, inch)}")
    hand = ("Hand", result.hand, "spur, within the uncertainty" if result.hand == "none" else "")
    if not result.size_known:
        remark = f"± {result.total_uncertainty_deg:.1f}°, as the module is not known"
        return [lead, ("Helix angle", f"about {angle:.1f}°", remark), hand]
    figure, within_deg = angle_texts(angle, result.total_uncertainty_deg)
    return [("Helix angle", figure, f"{within_deg} (95 %)  ·  {format_dms(angle)}"), lead, hand]


def angle_texts(angle: float, uncertainty: float) -> tuple[str, str]:
    """Both end at the second digit of the uncertainty."""
    decimals = min(5, max(1, 1 - math.floor(math.log10(max(uncertainty, 1e-9)))))
    return f"{angle:.{decimals}f}°", f"± {uncertainty:.{decimals}f}°"


def lead_text(mm: float | None, inch: bool) -> str:
    return "none" if mm is None else format_length(mm, inch, 3)


def summary(result: LeadResult) -> str:
    if not result.size_known and result.lead_mm:
        return Message("lead {lead:.2f mm} {hand}", lead=result.lead_mm, hand=result.hand)
    return f"{result.helix_angle_deg:.4f}° {'spur' if result.hand == 'none' else result.hand}"


def set_up(run: Run, inch: bool) -> list[Row]:
    settings = LeadSettings.model_validate(run.settings)
    gear, mode = settings.gear, settings.mode
    teeth = f"{gear.teeth} {'internal ' * gear.internal}teeth"
    entered = f"{teeth}, {in_units(gear.size_text, inch)}, pressure angle {gear.pressure_angle:g}°"
    rows: list[Row] = [("Gear, as entered", entered, ""), ("Method", _METHODS[mode], "")]
    if face := settings.face:
        as_typed = face == settings.face_z
        ends = " to ".join(format_length(z, inch, 3 if as_typed else 1) for z in face)
        rows.append(("Face", f"{Z} {ends}", "" if as_typed else "as found"))
    if settings.crowning:
        rows.append(("Design crowning", format_length(settings.crowning, inch), ""))
    if gear.helix_angle is not None:
        rows.insert(
            1, ("Nominal helix angle", f"{gear.helix_angle:g}°" + f", {gear.hand} hand" * bool(gear.hand), "")
        )
    if settings.datum:
        rows.append(("Datum", f"Runout check, record {settings.datum}", ""))
    if mode != "typed":
        rows += settings.rig.rows(inch, with_indicator=mode != "dial")
    if run.result:
        text = "None applied"
        if used := settings.calibration:
            text = f"{used.misalignment_urad:+g} ± {used.uncertainty_urad:g} µrad"
            text += f", from the master {used.master}" * bool(
                used.master
            ) + f" (record {used.record})" * bool(used.record)
        rows.append(("Calibration", text, ""))
        rows += settings.rig.measured_rows(aligned=not used)
    return rows + [("Points undone", str(len(settings.undone)), "")] * bool(settings.undone)


def _budget(result: LeadResult) -> list[Row]:
    terms = {term[:1].upper() + term[1:]: deg for term, deg in result.budget_deg.items() if round(deg, 5)}
    if result.alignment_deg:
        terms |= {
            "This measurement alone": result.uncertainty_deg,
            "The machine's alignment": result.alignment_deg,
        }
    terms["All, added in quadrature"] = result.total_uncertainty_deg
    return [(name, f"± {deg:.5f}°", "") for name, deg in terms.items()]


def _facts(result: LeadResult, inch: bool) -> list[Row]:
    rows = []
    if (wider := result.uncertainty_if_teeth_differ_deg or 0) > result.uncertainty_deg:
        # Older records state the uncertainty of the three teeth that were measured.
        rows.append(("If teeth differ", f"± {wider:.4f}°", "for a worn or unground gear: measure six teeth"))
    if wear := result.wear:
        for number, land in enumerate(wear.lands_z):
            rows.append(
                (
                    "and from" if number else "Measured from",
                    in_units(stretches_text([land]), inch),
                    _LANDS[wear.kind],
                )
            )
    if nominal := result.nominal:
        rows.append(("Nominal", f"{nominal.helix_angle_deg:.5f}°", nominal.words))
    if isinstance(result, CaptureResult) and (true := result.true_helix_angle_deg) is not None:
        rows.append(("True angle", f"{true:.5f}°", f"error {result.helix_angle_deg - true:+.5f}°"))
    return rows


def _size_table(result: LeadResult, inch: bool) -> Table:
    rows = [
        [size.name, *_angle_cells(size.helix_angle_deg, 4), format_length(size.tip_diameter_mm, inch, 2)]
        for size in result.sizes
    ]
    return Table("", ["If the size is", "Helix angle", "", "Its usual tip diameter"], rows)


def _flank_table(result: LeadResult, inch: bool) -> Table:
    # Without a module, a flank's angle would look far more exact than it is.
    angles = result.size_known
    rows = [
        [
            *(flank.flank, f"{flank.c_deg:.1f}°", lead_text(flank.lead_mm, inch)),
            *_angle_cells(flank.helix_angle_deg, 5) * angles,
            f"{sum(flank.kept)} of {len(flank.kept)}",
        ]
        for flank in result.flanks
    ]
    return Table("", ["Flank", f"At {C}", "Lead", *("Helix angle", "") * angles, "Points used"], rows)


def _angle_cells(angle: float, decimals: int) -> list[str]:
    return [f"{angle:.{decimals}f}°", format_dms(angle)]


def _trace_blocks(trace: Trace, inch: bool) -> list[Block]:
    rows = [*flank_rows(trace, inch), flank_row("Worst", trace, trace.worst, inch)]
    first = "Tooth" if trace.flanks[0].tooth else "Flank"
    judged: list[Block] = [
        figures_table(trace.figures, inch),
        Words("", [*on_machine_limits(trace.figures), *on_untraced(trace.figures), NO_PROFILE]),
    ]
    return [
        *judged * bool(trace.required),
        helix_charts(trace, inch),
        Table("", [first, "Slope fHβ", "Form ffβ", "Total Fβ", "Crowning", "ISO class"], rows),
        Words("", [in_units(line, inch) for line in trace.words]),
    ]


def _left_out(result: LeadResult, inch: bool) -> list[str]:
    lines = ["All points outside the stretches that the lead was measured from."] * bool(result.wear)
    for flank in result.flanks:
        lines += [f"Flank {flank.flank}: all of it."] * (not flank.used)
        for each in flank.left_out:
            where = in_units(stretches_text([(each.z_from, each.z_to)]), inch)
            points, off = (
                f"{each.points} point{'s' * (each.points != 1)}",
                format_length(abs(each.off_mm), inch),
            )
            lines.append(f"Flank {flank.flank}: {points} at {where}, up to {off} off its line.")
    return lines or ["Nothing: every point counts."]
