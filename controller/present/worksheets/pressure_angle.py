"""The worksheet for the pressure angle from spans."""

from contextlib import suppress
from dataclasses import asdict, dataclass, replace

from leadzero.controller.config.gear import SIZE_KEYS
from leadzero.controller.config.quantities import format_length
from leadzero.controller.present.document import Block, Row
from leadzero.controller.present.drawings.gears import draw_span
from leadzero.controller.present.drawings.shapes import Sketch
from leadzero.controller.present.worksheets.forms import PressureAngleForm
from leadzero.controller.present.worksheets.thickness import gear_facts
from leadzero.controller.present.worksheets.worksheet import Worksheet, facts, table, with_uncertainty
from leadzero.controller.solvers.errors import GeometryError
from leadzero.controller.solvers.gears.gear import Gear
from leadzero.controller.solvers.gears.pressure_angle import (
    SPAN_ERROR_MM,
    PressureAngle,
    pressure_angle_from_spans,
)
from leadzero.controller.solvers.gears.span import measure_span
from leadzero.controller.solvers.messages import Message

_MEANINGS = {
    "sure": "sure: it is the only standard angle within the uncertainty",
    "likely": "likely: no other standard angle is near, but the spans do not fit this one fully",
    "ambiguous": "ambiguous: the next standard angle fits too",
    "not standard": "not standard: the spans are far from every standard angle",
}


def _fitted(gear: Gear, found: PressureAngle) -> Gear | None:
    if found.shift is not None:
        with suppress(GeometryError):
            return replace(gear, pressure_angle_deg=found.standard_deg, shift=found.shift)
    return None


@dataclass(frozen=True)
class PressureAngleSheet(Worksheet):
    """`gear` is as typed. `given` names which of its pressure_angle and shift were, to compare with."""

    gear: Gear
    found: PressureAngle
    given: frozenset[str]

    def json_values(self) -> dict[str, object]:
        return asdict(self.found)

    def answer(self, inch: bool) -> list[Row]:
        found = self.found
        return [
            ("Nearest standard angle", f"{found.standard_deg:g}°", _MEANINGS[found.confidence]),
            ("From the spans", with_uncertainty(found.pressure_angle_deg, found.uncertainty_deg, "°"), ""),
        ]

    def blocks(self, inch: bool) -> list[Block]:
        found = self.found
        rows = [
            ("From the spans", with_uncertainty(found.pressure_angle_deg, found.uncertainty_deg, "°")),
            ("Nearest standard", f"{found.standard_deg:g}°"),
            ("How sure", _MEANINGS[found.confidence]),
            ("Normal base pitch", format_length(found.base_pitch_mm, inch)),
        ]
        if found.shift is not None:
            rows.append((f"Profile shift at {found.standard_deg:g}°", f"{found.shift:z.3f}"))
        if "pressure_angle" in self.given:
            rows.append(("Given, to compare with", f"{self.gear.pressure_angle_deg:g}°"))
        if "shift" in self.given:
            rows.append(("Given shift, to compare with", f"{self.gear.shift:z.3f}"))
        pairs = [
            (
                f"{pair.k_low} to {pair.k_high}",
                format_length(pair.base_pitch_mm, inch),
                "none fits" if pair.pressure_angle_deg is None else f"{pair.pressure_angle_deg:.3f}°",
                "" if pair.used else "left out",
            )
            for pair in found.pairs
        ]
        spans = [
            (
                str(span.k),
                format_length(span.span_mm, inch),
                "" if span.contact_diameter_mm is None else format_length(span.contact_diameter_mm, inch, 3),
                "off the flank" if span.off_flank else "",
            )
            for span in found.spans
        ]
        return [
            facts("Normal pressure angle", rows),
            table("Pairs", ("k", "Base pitch", "Pressure angle", "Note"), pairs),
            table("Spans", ("k", "Span", "Contact diameter", "Note"), spans),
            *([gear_facts(fitted, "measured", inch)] if (fitted := _fitted(self.gear, found)) else []),
        ]

    def sketch(self, inch: bool) -> Sketch | None:
        if (fitted := _fitted(self.gear, self.found)) is None:
            return None
        return draw_span(measure_span(fitted, max(span.k for span in self.found.spans if span.used)), inch)


def pressure_angle_sheet(form: PressureAngleForm) -> PressureAngleSheet:
    gear = form.gear()
    error = SPAN_ERROR_MM if form.span_error is None else form.span_error
    found = pressure_angle_from_spans(gear, form.span, span_error=error)
    given = {"shift" if key in SIZE_KEYS else key for key in form.model_fields_set}
    warnings = [*form.unused, *found.warnings]
    if "pressure_angle" in given and form.pressure_angle != found.standard_deg:
        warnings.append(
            f"The spans point to {found.standard_deg:g}°, not to the given {form.pressure_angle:g}°."
        )
    if (fitted := _fitted(gear, found)) and fitted.face_width:
        needed = measure_span(fitted, max(span.k for span in found.spans if span.used)).face_needed_mm
        if needed > fitted.face_width:
            text = (
                "The face is too narrow: the longest span needs {face:.3f mm}, and may have been read short."
            )
            warnings.append(Message(text, face=needed))
    return PressureAngleSheet(warnings, gear, found, frozenset(given))
