"""The inspection sheet, the same in the terminal, the console and the reports."""

from leadzero.controller.measure.inspection.charts import helix_charts, left_then_right, pitch_charts
from leadzero.controller.measure.inspection.result import InspectResult, Side
from leadzero.controller.measure.lead.document import angle_texts, headline_rows, lead_blocks, lead_text
from leadzero.controller.measure.lead.document import summary as lead_summary
from leadzero.controller.measure.lead.grading import (
    figures_table,
    flank_rows,
    on_machine_limits,
    on_untraced,
    verdict_row,
)
from leadzero.controller.measure.lead.result import CaptureResult
from leadzero.controller.present.deviations import figure_text
from leadzero.controller.present.document import Block, Facts, Headline, Row, Table, Words
from leadzero.controller.solvers.axis_letters import C
from leadzero.controller.solvers.lead.trace import FINEST_UM
from leadzero.controller.solvers.messages import in_units


def sheet_blocks(result: CaptureResult, inch: bool) -> list[Block]:
    if not isinstance(result, InspectResult):
        return lead_blocks(result, inch)
    sides = left_then_right(result)
    rows = [[side.flank.capitalize(), *row] for side in sides for row in flank_rows(side.trace, inch)]
    headings = "Flank", "Tooth", "Slope fHβ", "Form ffβ", "Total Fβ", "Crowning", "ISO class"
    return [
        Headline(_headline(result, inch)),
        Words("", [in_units(result.gear_text, inch)]),
        Words("", [in_units(warning, inch) for warning in result.warnings], warning=True),
        figures_table(result.figures, inch),
        Words("", [*on_machine_limits(result.figures), *on_untraced(result.figures)]),
        Words("What the pattern shows" if result.verdict == "pass" else "Likely causes", result.causes),
        helix_charts(result, inch),
        *pitch_charts(result, inch),
        Facts("Both sides together", _both_sides(result, inch)),
        Table("Helix of each traced tooth", headings, rows, 2),
        Table(
            "Pitch",
            ["Flank", "", "Single", "Adjacent", f"Sector of {result.pitch.sector_pitches}", "Total"],
            [row for side in sides for row in _pitch_rows(side, inch)],
            2,
        ),
        Words("What this sheet covers", [in_units(line, inch) for line in result.scope]),
    ]


def summary(result: CaptureResult) -> str:
    assert isinstance(result, InspectResult)
    sides = "both sides" if len(result.sides) == 2 else f"{result.sides[0].flank} flanks"
    return f"{result.verdict.upper() if result.verdict else lead_summary(result)}, {sides}"


def _headline(result: InspectResult, inch: bool) -> list[Row]:
    unsure_um = max(side.trace.total_uncertainty_um for side in result.sides)
    if result.lead_error_um is None:
        lead = (
            "Lead, as measured",
            headline_rows(result, inch)[1][1],
            f"of the {result.sides[-1].flank} flanks",
        )
    elif abs(result.lead_error_um) <= max(FINEST_UM, unsure_um) or result.to_program is None:
        lead = "Lead to program", "no change", "The lead is right within the uncertainty."
    else:
        better = result.to_program
        remark = f"{better.helix_angle_deg:.5f}°, {better.hand} hand, if the nominal was programmed"
        lead = "Lead to program", lead_text(better.lead_mm, inch), remark
    hands = {side.slope_deg_per_mm > 0 for side in result.sides}
    hand = f", {result.hand} hand" * (result.hand != "none" and len(hands) == 1)
    angle, within = angle_texts(result.mean_helix_angle_deg, result.total_uncertainty_deg)
    of_sides = "the mean of both sides" if len(result.sides) == 2 else within
    return [
        verdict_row(result, result.required, result.figures),
        lead,
        ("Helix angle, as measured", angle, of_sides + hand),
    ]


def _pitch_rows(side: Side, inch: bool) -> list[list[str]]:
    named = [
        ("As mounted", side.run.as_mounted),
        *[("Without the set-up's error", side.pitch)] * (side.pitch != side.run.as_mounted),
        ("Without the once-a-turn part", side.without_once_a_turn),
    ]
    return [
        [
            side.flank.capitalize(),
            name,
            *(figure_text(um, inch) for um in (p.single_um, p.adjacent_um, p.sector_um, p.total_um)),
        ]
        for name, p in named
    ]


def _both_sides(result: InspectResult, inch: bool) -> list[Row]:
    stock, taper = result.stock, result.taper_um
    if taper is None:
        return []
    rows = [
        (
            "Taper",
            figure_text(abs(taper), inch),
            f"thicker at the {'high' if taper > 0 else 'low'} end of the face"
            + f", ± {figure_text(result.taper_uncertainty_um or 0, inch)}"
            * bool(result.taper_uncertainty_um),
        )
    ]
    if stock is None:
        return rows
    front, back = (side.flank for side in sorted(result.sides, key=lambda side: -side.pressing_c))
    share = "" if stock.least_share is None else f" That leaves {stock.least_share:.0%} of the average stock."
    if stock.least_share is not None and stock.least_share <= 0:
        share = " That leaves nothing to grind there."
    how = f"Centre the wheel in the space after tooth {stock.space}. Then turn {C} by this."
    where = f"on tooth {stock.least_front_tooth} ({front}) and tooth {stock.least_back_tooth} ({back})"
    return [
        *rows,
        (
            "To divide the stock",
            f"{C} {stock.offset_c_deg:+z.4f}°",
            f"{how} It holds where pitch was measured.",
        ),
        ("Least stock", figure_text(stock.least_um, inch), f"against the average, {where}.{share}"),
        (
            "Most stock",
            f"+{figure_text(stock.most_um, inch)}",
            "against the average. Helix errors add to both.",
        ),
    ]
