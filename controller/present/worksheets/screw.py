"""The worksheet for a screw's normal chordal thickness."""

from dataclasses import asdict

from leadzero.controller.config.errors import FieldError
from leadzero.controller.present.drawings.screw import draw_screw
from leadzero.controller.present.worksheets.forms import ScrewForm
from leadzero.controller.present.worksheets.sheet import Block, Row, Sheet, Value
from leadzero.controller.solvers.gears.screw import Flanks, measure_flanks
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


def screw_sheet(form: ScrewForm) -> Sheet:
    flanks, lead = _section(form)
    screw = measure_flanks(flanks, lead)
    rows: list[Row] = [
        ("Normal chordal thickness", Value(screw.chord_mm)),
        ("Setting angle", Value(screw.setting_angle_deg, "dms", 3, note="spindle to the transverse plane")),
        ("Lead", Value(lead)),
        ("Contact diameter, +y flank", Value(screw.contacts[0].diameter_mm, decimals=3)),
        ("Contact diameter, -y flank", Value(screw.contacts[1].diameter_mm, decimals=3)),
        ("Scatter of the points", Value(screw.scatter_mm)),
    ]
    leads: list[Row] = [
        (
            Value(v.lead_mm, decimals=3),
            Value(v.setting_angle_deg, "angle", 3),
            Value(v.chord_mm),
            Value(v.change_mm),
        )
        for v in screw.lead_sensitivity
    ]
    angles: list[Row] = [
        (
            f"{v.setting_angle_deg - screw.setting_angle_deg:+.2f}°",
            Value(v.chord_mm),
            Value(v.change_mm, note="or more" if v.at_least else ""),
        )
        for v in screw.angle_sensitivity
    ]
    blocks = [
        Block("Screw thread", rows),
        Block("If the lead differs", leads, ("Lead", "Setting angle", "Thickness", "Change")),
        Block("If the micrometer is mis-set", angles, ("By", "Reading", "Too large by")),
    ]
    values = {name: value for name, value in asdict(screw).items() if name != "warnings"}
    return Sheet(values, blocks, screw.warnings, lambda inch: draw_screw(screw, flanks, inch))
