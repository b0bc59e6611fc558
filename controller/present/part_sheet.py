"""The data sheet of a part file: its gear, and how a station gauges it."""

from dataclasses import replace

from leadzero.controller.config.part import Part
from leadzero.controller.config.quantities import format_length
from leadzero.controller.present.document import Document, Drawing, Facts, Headline, Row
from leadzero.controller.present.gauge.gauging import between
from leadzero.controller.present.worksheets.data_sheet import CHECKS, DataSheet
from leadzero.controller.present.worksheets.solve import gear_sheet
from leadzero.controller.present.worksheets.thickness import gauge_fields
from leadzero.controller.solvers.gears.balls import measure_balls
from leadzero.controller.solvers.gears.span import span_limits


def part_sheet(part: Part, inch: bool) -> Document:
    sheet = gear_sheet(part.gear)
    if part.gauge and isinstance(sheet, DataSheet):
        # M over some other ball would stand right above limits that do not hold for it.
        balls = measure_balls(sheet.gear, part.gauge.ball, rollers=part.gauge.rollers)
        others = [each for each in sheet.warnings if not (sheet.balls and each in sheet.balls.warnings)]
        sheet = replace(sheet, balls=balls, warnings=[*others, *balls.warnings])
    document = sheet.document("Data sheet", part.name, inch)
    blocks = [*document.blocks, Facts("At the gauge", _gauge_rows(part, inch))]
    if isinstance(sheet, DataSheet) and (limits := _limit_rows(part, sheet, inch)):
        # A gear that is cut to the nominal size would be beyond limits that allow for backlash.
        blocks[0] = Headline([*sheet.blank_and_lead(inch), *limits])
        blocks = [replace(each, title="Nominal sizes") if each.title == CHECKS else each for each in blocks]
    return replace(document, blocks=sorted(blocks, key=lambda block: isinstance(block, Drawing)))


def _limit_rows(part: Part, sheet: DataSheet, inch: bool) -> list[Row]:
    if not (part.gauge and (limits := part.m_limits())):
        return []
    rows = [("Limits on M", between(*limits, inch), f"with Ø {format_length(part.gauge.ball, inch)}")]
    if span := sheet.span:
        low, high = gauge_fields(part)["thickness_limits"]
        on_span = span_limits(sheet.gear, span.k, (low, high))
        rows.insert(0, (f"Limits on the span over {span.k} teeth", between(*on_span, inch), ""))
    return rows


def _gauge_rows(part: Part, inch: bool) -> list[Row]:
    if not (gauge := part.gauge):
        return []
    rows = [("Roller diameter" if gauge.rollers else "Ball diameter", format_length(gauge.ball, inch), "")]
    if limits := part.m_limits():
        rows.append(("Limits on M", between(*limits, inch), ""))
    if gauge.thickness_limits:
        name = "Limits on the space width" if part.gear.internal else "Limits on the tooth thickness"
        rows.append((name, between(*gauge.thickness_limits, inch), "the limits on M follow from these"))
    sizes = (
        ("Marginal band", gauge.marginal, "inside each limit"),
        ("Master", gauge.master, "its certified M"),
        ("Second master", gauge.master2, "its certified M"),
    )
    return rows + [(name, format_length(mm, inch), remark) for name, mm, remark in sizes if mm]
