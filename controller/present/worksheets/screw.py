"""The worksheet for a screw's normal chordal thickness."""

from dataclasses import asdict, dataclass

from leadzero.controller.config.errors import FieldError
from leadzero.controller.config.quantities import format_length
from leadzero.controller.present.document import Block, Row
from leadzero.controller.present.drawings.screw import draw_screw
from leadzero.controller.present.drawings.shapes import Sketch
from leadzero.controller.present.worksheets.forms import ScrewForm
from leadzero.controller.present.worksheets.worksheet import Worksheet, facts, noted, table, with_minutes
from leadzero.controller.solvers.gears.screw import Flanks, Screw, measure_flanks
from leadzero.controller.solvers.gears.screw_section import PUMP_LAND_DEG, cycloidal_flank, flanks_of


def _section(form: ScrewForm) -> tuple[Flanks, float]:
    if form.cycloid is not None:
        if form.points is not None or form.other_flank is not None:
            raise FieldError({"cycloid": "give either a file of points or the cycloid, not both."})
        flank = cycloidal_flank(form.cycloid, form.tip, PUMP_LAND_DEG if form.land is None else form.land)
        return flanks_of(flank), 10 * form.cycloid / 3 if form.lead is None else form.lead
    if form.points is None:
        raise FieldError({"points": "give a file with the end section, or the root diameter of a cycloid."})
    if form.tip is not None or form.land is not None:
        raise FieldError(
            {"tip" if form.tip is not None else "land": "this is only for the built-in cycloid."}
        )
    if form.lead is None:
        raise FieldError({"lead": "this is missing. Give the advance of one thread in a full turn."})
    return flanks_of(form.points, form.other_flank), form.lead


@dataclass(frozen=True)
class ScrewSheet(Worksheet):
    screw: Screw
    flanks: Flanks

    def json_values(self) -> dict[str, object]:
        return asdict(self.screw)

    def answer(self, inch: bool) -> list[Row]:
        return [
            ("Chordal thickness", format_length(self.screw.chord_mm, inch), ""),
            ("Setting angle", f"{self.screw.setting_angle_deg:.3f}°", ""),
        ]

    def blocks(self, inch: bool) -> list[Block]:
        screw = self.screw
        rows = [
            ("Normal chordal thickness", format_length(screw.chord_mm, inch)),
            ("Setting angle", with_minutes(screw.setting_angle_deg, 3, "spindle to the transverse plane")),
            ("Lead", format_length(screw.lead_mm, inch)),
            ("Contact diameter, +y flank", format_length(screw.contacts[0].diameter_mm, inch, 3)),
            ("Contact diameter, -y flank", format_length(screw.contacts[1].diameter_mm, inch, 3)),
            ("Scatter of the points", format_length(screw.scatter_mm, inch)),
        ]
        leads = [
            (
                format_length(other.lead_mm, inch, 3),
                f"{other.setting_angle_deg:.3f}°",
                format_length(other.chord_mm, inch),
                format_length(other.change_mm, inch),
            )
            for other in screw.lead_sensitivity
        ]
        angles = [
            (
                f"{other.setting_angle_deg - screw.setting_angle_deg:+.2f}°",
                format_length(other.chord_mm, inch),
                noted(format_length(other.change_mm, inch), "or more" if other.at_least else ""),
            )
            for other in screw.angle_sensitivity
        ]
        return [
            facts("Screw thread", rows),
            table("If the lead differs", ("Lead", "Setting angle", "Thickness", "Change"), leads),
            table("If the setting angle is wrong", ("By", "Reading", "Too large by"), angles),
        ]

    def sketch(self, inch: bool) -> Sketch:
        return draw_screw(self.screw, self.flanks, inch)


def screw_sheet(form: ScrewForm) -> ScrewSheet:
    flanks, lead = _section(form)
    screw = measure_flanks(flanks, lead)
    return ScrewSheet(screw.warnings, screw, flanks)
