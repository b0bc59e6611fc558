"""The worksheet for the pressure angle from spans."""

from dataclasses import asdict, replace
from typing import TYPE_CHECKING

from leadzero.controller.present.worksheets.forms import PressureAngleForm
from leadzero.controller.present.worksheets.sheet import Block, Row, Sheet, Value
from leadzero.controller.solvers.gears.pressure_angle import SPAN_ERROR_MM, pressure_angle_from_spans
from leadzero.controller.solvers.gears.span import measure_span

if TYPE_CHECKING:
    from leadzero.controller.present.drawings.shapes import Drawing

_MEANINGS = {
    "sure": "sure: it is the only standard angle within the uncertainty",
    "likely": "likely: no other standard angle is near, but the spans do not fit this one fully",
    "ambiguous": "ambiguous: the next standard angle fits too",
    "not standard": "not standard: the spans are far from every standard angle",
}


def pressure_angle_sheet(form: PressureAngleForm) -> Sheet:
    gear = form.gear()
    error = SPAN_ERROR_MM if form.span_error is None else form.span_error
    found = pressure_angle_from_spans(gear, form.span, span_error=error)
    rows: list[Row] = [
        ("From the spans", Value(found.pressure_angle_deg, "angle", 3, found.uncertainty_deg)),
        ("Nearest standard", f"{found.standard_deg:g}°"),
        ("How sure", _MEANINGS[found.confidence]),
        ("Normal base pitch", Value(found.base_pitch_mm)),
    ]
    if found.shift is not None:
        rows.append((f"Profile shift at {found.standard_deg:g}°", Value(found.shift, "number", 3)))
    pairs: list[Row] = [
        (
            f"{pair.k_low} to {pair.k_high}",
            Value(pair.base_pitch_mm),
            "none fits" if pair.pressure_angle_deg is None else Value(pair.pressure_angle_deg, "angle", 3),
            "" if pair.used else "left out",
        )
        for pair in found.pairs
    ]
    spans: list[Row] = [
        (
            str(span.k),
            Value(span.span_mm),
            "" if span.contact_diameter_mm is None else Value(span.contact_diameter_mm, decimals=3),
            "off the flank" if span.off_flank else "",
        )
        for span in found.spans
    ]
    blocks = [
        Block("Normal pressure angle", rows),
        Block("Pairs", pairs, ("k", "Base pitch", "Pressure angle", "Note")),
        Block("Spans", spans, ("k", "Span", "Contact diameter", "Note")),
    ]

    def draw(inch: bool) -> "Drawing":
        from leadzero.controller.present.drawings.gears import draw_span

        fitted = replace(gear, pressure_angle_deg=found.standard_deg, shift=found.shift or 0.0)
        return draw_span(measure_span(fitted, max(span.k for span in found.spans if span.used)), inch)

    values = {name: value for name, value in asdict(found).items() if name != "warnings"}
    return Sheet(values, blocks, found.warnings, None if found.shift is None else draw)
