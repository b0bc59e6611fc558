"""The worksheet for a standard spline."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from leadzero.controller.config.limits import limits_about
from leadzero.controller.config.quantities import format_length
from leadzero.controller.present.document import Block, Row
from leadzero.controller.present.worksheets.data_sheet import data_sheet
from leadzero.controller.present.worksheets.replacement_forms import SplineForm
from leadzero.controller.present.worksheets.size_check import SizeCheck
from leadzero.controller.present.worksheets.worksheet import Worksheet, attributes, facts, gear_json, noted
from leadzero.controller.solvers.checks import BadValue, check_length
from leadzero.controller.solvers.errors import GeometryError
from leadzero.controller.solvers.gears.balls import Balls, m_limits, measure_balls, stock_ball
from leadzero.controller.solvers.gears.gear import Gear, size_of
from leadzero.controller.solvers.gears.span import Span, measure_span
from leadzero.controller.solvers.gears.spline_names import spline_from_designation
from leadzero.controller.solvers.gears.splines import ISO, Spline

if TYPE_CHECKING:
    from leadzero.controller.present.drawings.shapes import Sketch

# Pins for inch splines are sold as these figures over the diametral pitch.
_SHAFT_PIN, _HUB_PIN = 1.92, 1.728


@dataclass(frozen=True)
class SplineSheet(Worksheet):
    """`balls` and `span` are for the basic size. `typed` names the diameters that replace the standard's."""

    spline: Spline
    typed: frozenset[str]
    balls: Balls
    span: Span | None
    check: SizeCheck

    def json_values(self) -> dict[str, object]:
        spline = self.spline
        return {
            **attributes(spline, "designation standard dp root_form fit"),
            "sae_name": spline.sae_name,
            **{key: value for key, value in gear_json(spline.gear).items() if value is not None},
            **attributes(self.balls, "ball_mm m_mm contact_diameter_mm"),
            **(attributes(self.span, "k span_mm") if self.span else {}),
            **self.check.json_values(),
            "assumed": list(spline.assumed),
        }

    def answer(self, inch: bool) -> list[Row]:
        label = f"Basic M {'between' if self.spline.internal else 'over'} two pins"
        return self.check.answer(label, f"pins of {format_length(self.balls.ball_mm, inch)}", inch)

    def blocks(self, inch: bool) -> list[Block]:
        spline, gear, balls = self.spline, self.spline.gear, self.balls

        def marked(text: str, name: str) -> str:
            return noted(text, "assumed" * (name in spline.assumed), "as given" * (name in self.typed))

        tips, root = ("minor", "major") if spline.internal else ("major", "minor")
        size = ("space width", gear.space_width) if spline.internal else ("tooth thickness", gear.thickness)
        results = [
            ("Designation", noted(spline.designation, spline.sae_name, spline.fit)),
            ("Part", marked("hub" if spline.internal else "shaft", "internal")),
            ("Pressure angle", marked(f"{spline.pressure_angle_deg:g}°", "pressure_angle")),
            (f"Tip ({tips}) diameter", marked(format_length(spline.tip_diameter, inch, 3), "tip")),
            (f"Root ({root}) diameter", marked(format_length(spline.root_diameter, inch, 3), "root")),
            ("Form of the root", marked(spline.root_form, "root_form")),
            ("Pin or ball diameter", format_length(balls.ball_mm, inch)),
            (
                f"Basic M {'between' if spline.internal else 'over'} two pins",
                noted(format_length(balls.m_mm, inch), "no play"),
            ),
            *self.check.rows(inch),
        ]
        if self.span:
            results.append((f"Basic span over {self.span.k} teeth", format_length(self.span.span_mm, inch)))
        data = [
            ("Teeth", marked(str(spline.teeth), "teeth")),
            ("Module", noted(f"{spline.module:.6g}", f"{spline.dp:g} DP" if spline.dp else "")),
            ("Profile shift", f"{spline.shift:z.4f}"),
            (f"Basic {size[0]}", format_length(size[1], inch)),
            ("Pitch diameter", format_length(gear.reference_diameter, inch)),
            ("Base diameter", format_length(gear.base_diameter, inch)),
            ("Contact diameter of the pins", format_length(balls.contact_diameter_mm, inch, 3)),
        ]
        return [facts("Spline", results), facts("Data", data)]

    def sketch(self, inch: bool) -> "Sketch":
        from leadzero.controller.present.drawings.gears import draw_balls

        return draw_balls(self.balls, inch)

    def part_file(self, name: str) -> str:
        notes = dict.fromkeys(self.spline.assumed, "assumed")
        return replace(data_sheet(self.spline.gear, self.spline.dp, notes), balls=self.balls).part_file(name)


def _usual_pin(spline: Spline) -> float:
    """The inch standard's own pin where it can be used, and otherwise a stock size."""
    if spline.dp:
        in_modules = _HUB_PIN if spline.internal and spline.pressure_angle_deg < 45 else _SHAFT_PIN
        own = round(in_modules * spline.module, 6)
        with suppress(GeometryError):
            if not measure_balls(spline.gear, own).warnings:
                return own
    return stock_ball(spline.gear)


def _span(gear: Gear, k: int | None) -> Span | None:
    """Unless a span is asked for, only one that can be measured."""
    if k is None:
        return None if gear.internal or (best := measure_span(gear)).warnings else best
    if gear.internal:
        raise BadValue("A hub is measured between pins. Only a shaft has a span.", "k")
    return measure_span(gear, k)


def _warnings(spline: Spline, form: SplineForm) -> list[str]:
    warnings = []
    if not spline.in_series:
        warnings.append(
            f"This is not one of the usual sizes of {spline.standard}, but its formulas were used. "
            "Check the designation."
        )
    if "teeth" in spline.assumed:
        warnings.append(f"The designation gives no teeth, so {spline.teeth} are assumed. Count them.")
    if spline.fit and not form.thickness_limits:
        size = "space width" if spline.internal else "tooth thickness"
        warnings.append(
            f"The tolerance {spline.fit} is not applied: these are basic sizes, and a part cut to them has no "
            f"play. For limits on M, give the limits on the actual {size} from the drawing."
        )
    thinned = spline.standard == ISO and not spline.internal and spline.fit.lower().endswith(("d", "e", "f"))
    if thinned and None in (form.tip, form.root):
        warnings.append(
            "In this class, the shaft's tip and root diameters are a little smaller than the basic ones. "
            "Take them from the drawing."
        )
    return warnings


def spline_sheet(form: SplineForm) -> SplineSheet:
    spline = spline_from_designation(
        form.designation,
        internal=form.internal,
        pressure_angle_deg=form.pressure_angle,
        root_form=form.root_form,
    )
    typed = frozenset(form.model_fields_set & {"tip", "root"})
    for key in typed:
        check_length(key, "The diameter", getattr(form, key))
    spline = replace(spline, **{f"{key}_diameter": getattr(form, key) for key in typed})
    try:
        gear = spline.gear
    except BadValue as error:
        raise BadValue(error.args[0], max(typed, default="designation")) from None
    actual = (
        None
        if form.measured is None
        else measure_balls(gear, form.ball, rollers=True, measured=form.measured)
    )
    balls = measure_balls(gear, _usual_pin(spline) if form.ball is None else form.ball, rollers=True)
    limits = None
    if form.thickness_limits:
        limits = m_limits(gear, balls.ball_mm, limits_about(form.thickness_limits, size_of(gear)))
    cut = (actual or balls).gear
    size = ("space width", cut.space_width) if gear.internal else ("thickness", cut.thickness)
    span = _span(gear, form.k)
    return SplineSheet(
        [*_warnings(spline, form), *(actual or balls).warnings, *(span.warnings if span else ())],
        spline,
        typed,
        balls,
        span,
        SizeCheck(balls.m_mm, limits, form.measured, *size),
    )
