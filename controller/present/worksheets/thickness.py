"""Worksheets for the three checks of tooth thickness: span, M and chord."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from leadzero.controller.config.gear import SIZE_KEYS, GearInput
from leadzero.controller.config.limits import Allowances, limits_about
from leadzero.controller.config.part import Part
from leadzero.controller.config.quantities import format_length, format_range
from leadzero.controller.present.document import Block, Facts, Row
from leadzero.controller.present.worksheets.forms import BallsForm, ChordForm, SpanForm
from leadzero.controller.present.worksheets.worksheet import (
    VERDICT,
    Worksheet,
    attributes,
    facts,
    gear_json,
    noted,
    size_row,
    table,
)
from leadzero.controller.solvers.errors import GeometryError
from leadzero.controller.solvers.gears import balls as over_balls
from leadzero.controller.solvers.gears.chord import Chord, measure_chord
from leadzero.controller.solvers.gears.gear import Gear, size_of
from leadzero.controller.solvers.gears.span import Span, measure_span, span_limits
from leadzero.controller.solvers.messages import in_units

# The drawings load only when needed, so that a solver starts quickly.
if TYPE_CHECKING:
    from leadzero.controller.present.drawings.shapes import Sketch

Limits = tuple[float, float]

# Inch gear wires are sold as these figures over the diametral pitch.
_WIRES = (1.44, 1.68, 1.728, 1.92)
_ON_LIMIT_MM = 1e-9
_SAME_DIAMETER_MM = 0.005


def stock_for(gear: Gear, inch_gear: bool) -> Sequence[float]:
    return [round(wire * gear.module, 6) for wire in _WIRES] if inch_gear else over_balls.STOCK_BALLS


def gauge_fields(part: Part | None) -> dict[str, Any]:
    """What a part's [gauge] table gives the span and balls forms. Limits on M become limits on thickness."""
    if part is None or (gauge := part.gauge) is None:
        return {}
    sizes: Sequence[float] | None = gauge.thickness_limits
    if gauge.limits:
        gear = part.gear.gear()
        sizes = [over_balls.thickness_from_m(gear, gauge.ball, m, gauge.rollers) for m in gauge.limits]
        if gear.internal:
            sizes = [gear.thickness + gear.space_width - size for size in sizes]
    return {"ball": gauge.ball, "rollers": gauge.rollers, "thickness_limits": sizes}


def _nominal(form: GearInput, sizes: Limits | None) -> tuple[Gear, Limits | None]:
    """Given only limits, the gear is taken at their middle. Allowances count from the gear as it was typed."""
    gear = form.gear()
    if isinstance(sizes, Allowances):
        return gear, limits_about(sizes, size_of(gear))
    if sizes and not form.model_fields_set & set(SIZE_KEYS):
        middle = gear.with_size(sum(map(size_of, over_balls.at_limits(gear, sizes))) / 2)
        # Limits a little under the standard size are only backlash, and leave the nominal gear as it is.
        if abs(middle.shift) > 0.25:
            return middle, sizes
    return gear, sizes


def _size_json(gear: Gear, angle_source: str) -> dict[str, object]:
    sizes = {"shift": gear.shift, "thickness_mm": gear.thickness, "space_width_mm": gear.space_width}
    return {**sizes, "pressure_angle_source": angle_source, "gear": gear_json(gear)}


def gear_facts(gear: Gear, angle_source: str, inch: bool) -> Facts:
    """The gear's data is shown with the result, so that a mistyped or assumed value can be seen."""
    helix = f"helix {gear.helix_angle_deg:.6g}° {gear.hand or ''}".strip() if gear.lead else "spur"
    size = f"{gear.teeth} {'internal teeth' if gear.internal else 'teeth'}, module {gear.module:.6g}"
    angle = noted(f"{gear.pressure_angle_deg:g}°", "assumed" * (angle_source == "assumed"))
    rows = [
        ("Data", f"{size}, pressure angle {angle}, {helix}"),
        ("Profile shift", f"{gear.shift:z.4f}"),
        size_row(gear, inch),
        *diameter_rows(gear, inch),
    ]
    if gear.face_width:
        rows.append(("Face width", format_length(gear.face_width, inch, 2)))
    return facts("Gear", rows)


def diameter_rows(gear: Gear, inch: bool) -> list[tuple[str, str]]:
    """A given diameter is the one in use. Where a given depth means another, that is shown beside it."""
    rows = []
    for name, given, used, by_depth, depth_given in (
        ("Tip", gear.tip, gear.tip_diameter, gear.rack_tip_diameter, gear.addendum is not None),
        ("Root", gear.root, gear.root_diameter, gear.rack_root_diameter, gear.clearance is not None),
    ):
        note = "" if given or depth_given else "assumed"
        if given and depth_given and abs(given - by_depth) > _SAME_DIAMETER_MM:
            note = f"as given; the tooth depth would give {format_length(by_depth, inch, 3)}"
        rows.append((f"{name} diameter", noted(format_length(used, inch, 3), note)))
    return rows


def _limit_rows(name: str, limits: Limits | None, inch: bool) -> list[tuple[str, str]]:
    labels = f"Lower limit on {name}", f"Upper limit on {name}"
    return [(label, format_length(mm, inch)) for label, mm in zip(labels, limits or (), strict=False)]


@dataclass(frozen=True)
class Comparison:
    """A measured size against the nominal one. `within_limits` is None if no limits were given."""

    nominal_mm: float
    deviation_mm: float
    within_limits: bool | None

    def rows(self, inch: bool) -> list[tuple[str, str]]:
        rows = [
            ("Nominal", format_length(self.nominal_mm, inch)),
            ("Measured minus nominal", format_length(self.deviation_mm, inch)),
        ]
        if self.within_limits is not None:
            rows.append((VERDICT, "yes" if self.within_limits else "NO"))
        return rows


def answer_rows(
    found: Row, name: str, limits: Limits | None, comparison: Comparison | None, inch: bool
) -> list[Row]:
    """The verdict comes first where there is one. `name` is the letter of the size that was `found`."""
    rows = [found]
    if limits:
        rows.append((f"Limits on {name}", format_range(*limits, inch), ""))
    if comparison and limits:
        measured = comparison.nominal_mm + comparison.deviation_mm
        way, by = (
            ("under the lower", limits[0] - measured)
            if measured < limits[0]
            else ("over the upper", measured - limits[1])
        )
        beyond = "" if comparison.within_limits else f"{format_length(by, inch)} {way} limit"
        rows.insert(0, (VERDICT, "yes" if comparison.within_limits else "NO", beyond))
    elif comparison:
        rows.append(("Measured minus nominal", format_length(comparison.deviation_mm, inch), ""))
    return rows


def _compare(measured: float, nominal: float, limits: Limits | None) -> Comparison:
    within = limits[0] - _ON_LIMIT_MM <= measured <= limits[1] + _ON_LIMIT_MM if limits else None
    return Comparison(nominal, measured - nominal, within)


def _optional_json(comparison: Comparison | None, **values: object) -> dict[str, object]:
    values |= asdict(comparison) if comparison else {}
    return {key: value for key, value in values.items() if value is not None}


@dataclass(frozen=True)
class SpanSheet(Worksheet):
    angle_source: str
    span: Span
    limits: Limits | None
    comparison: Comparison | None

    def json_values(self) -> dict[str, object]:
        return {
            **attributes(self.span, "k span_mm transverse_span_mm contact_diameter_mm face_needed_mm best_k"),
            **_size_json(self.span.gear, self.angle_source),
            "usable": [asdict(choice) for choice in self.span.usable],
            **_optional_json(self.comparison, span_limits_mm=self.limits),
        }

    def answer(self, inch: bool) -> list[Row]:
        span = self.span
        found = (
            f"Span over {span.k} teeth",
            format_length(span.span_mm, inch),
            "measured" * bool(self.comparison),
        )
        return answer_rows(found, "W", self.limits, self.comparison, inch)

    def blocks(self, inch: bool) -> list[Block]:
        span = self.span
        rows = [
            ("Teeth spanned, k", noted(str(span.k), f"the best is {span.best_k}" * (span.k != span.best_k))),
            ("Span W", noted(format_length(span.span_mm, inch), "measured" if self.comparison else "")),
            ("Contact diameter", format_length(span.contact_diameter_mm, inch, 3)),
        ]
        if span.gear.lead:
            rows.append(("W in the transverse plane", format_length(span.transverse_span_mm, inch)))
            rows.append(("Face width needed", format_length(span.face_needed_mm, inch, 2)))
        rows += _limit_rows("W", self.limits, inch) + (self.comparison.rows(inch) if self.comparison else [])
        headings = ("k", "Span", "Contact diameter", "Face needed")[: 4 if span.gear.lead else 3]
        usable = [
            (
                str(choice.k),
                format_length(choice.span_mm, inch),
                format_length(choice.contact_diameter_mm, inch, 3),
                format_length(choice.face_needed_mm, inch, 2),
            )[: len(headings)]
            for choice in span.usable
        ]
        return [
            facts("Span", rows),
            gear_facts(span.gear, self.angle_source, inch),
            table("Usable spans", headings, usable),
        ]

    def sketch(self, inch: bool) -> "Sketch":
        from leadzero.controller.present.drawings.gears import draw_span

        return draw_span(self.span, inch)


def span_sheet(form: SpanForm) -> SpanSheet:
    nominal, sizes = _nominal(form, form.thickness_limits)
    span = measure_span(nominal, form.k, measured=form.measured, anvil=form.anvil)
    limits = span_limits(nominal, span.k, sizes) if sizes else None
    comparison = None
    if form.measured is not None:
        comparison = _compare(form.measured, measure_span(nominal, span.k).span_mm, limits)
    return SpanSheet([*form.warnings, *span.warnings], form.pressure_angle_source, span, limits, comparison)


@dataclass(frozen=True)
class BallsSheet(Worksheet):
    """With limits, an external gear also gets those on its span over `k` teeth."""

    angle_source: str
    balls: over_balls.Balls
    measured: bool
    best_ball_mm: float
    stock_ball_mm: float
    limits: Limits | None
    k: int | None
    span_limits: Limits | None
    comparison: Comparison | None

    def json_values(self) -> dict[str, object]:
        return {
            **attributes(self.balls, "ball_mm m_mm contact_diameter_mm centre_diameter_mm above_tips_mm"),
            **attributes(self.balls, "root_clearance_mm rollers assumption"),
            **attributes(self, "best_ball_mm stock_ball_mm"),
            **_size_json(self.balls.gear, self.angle_source),
            **_optional_json(
                self.comparison, m_limits_mm=self.limits, k=self.k, span_limits_mm=self.span_limits
            ),
        }

    def answer(self, inch: bool) -> list[Row]:
        balls, name = self.balls, "rollers" if self.balls.rollers else "balls"
        remark = "measured, " * self.measured + f"{name} of {format_length(balls.ball_mm, inch)}"
        found = (
            f"M {'between' if balls.gear.internal else 'over'} {name}",
            format_length(balls.m_mm, inch),
            remark,
        )
        return answer_rows(found, "M", self.limits, self.comparison, inch)

    def blocks(self, inch: bool) -> list[Block]:
        balls, name = self.balls, "roller" if self.balls.rollers else "ball"
        title = f"M {'between' if balls.gear.internal else 'over'} {name}s"
        rows = [
            (f"{name.title()} diameter", format_length(balls.ball_mm, inch)),
            (title, noted(format_length(balls.m_mm, inch), "measured" if self.measured else "")),
            ("Assumed", in_units(balls.assumption, inch)),
            ("Contact diameter", format_length(balls.contact_diameter_mm, inch, 3)),
            ("Height above the tips", format_length(balls.above_tips_mm, inch, 3)),
            ("Clearance to the root", format_length(balls.root_clearance_mm, inch, 3)),
            (f"Best {name}", format_length(self.best_ball_mm, inch)),
            ("Nearest stock size", format_length(self.stock_ball_mm, inch)),
            *_limit_rows("M", self.limits, inch),
            *_limit_rows(f"W over {self.k}", self.span_limits, inch),
            *(self.comparison.rows(inch) if self.comparison else ()),
        ]
        return [facts(title, rows), gear_facts(balls.gear, self.angle_source, inch)]

    def sketch(self, inch: bool) -> "Sketch":
        from leadzero.controller.present.drawings.gears import draw_balls

        return draw_balls(self.balls, inch)


def balls_sheet(form: BallsForm) -> BallsSheet:
    nominal, sizes = _nominal(form, form.thickness_limits)
    stock = over_balls.stock_ball(nominal, stock_for(nominal, form.dp is not None))
    ball = stock if form.ball is None and form.measured is None else form.ball
    balls = over_balls.measure_balls(nominal, ball, rollers=form.rollers, measured=form.measured)
    limits = k = on_span = comparison = None
    if sizes:
        limits = over_balls.m_limits(nominal, balls.ball_mm, sizes, form.rollers)
        if not nominal.internal:
            k = measure_span(nominal).k
            on_span = span_limits(nominal, k, sizes)
    if form.measured is not None:
        # A ball that suits the gear as measured may not seat in the nominal one.
        with suppress(GeometryError):
            expected = over_balls.m_over_balls(nominal, balls.ball_mm, form.rollers)
            comparison = _compare(form.measured, expected, limits)
    measured, best = form.measured is not None, over_balls.best_ball(nominal)
    warnings, source = [*form.warnings, *balls.warnings], form.pressure_angle_source
    return BallsSheet(warnings, source, balls, measured, best, stock, limits, k, on_span, comparison)


@dataclass(frozen=True)
class ChordSheet(Worksheet):
    angle_source: str
    chord: Chord

    def json_values(self) -> dict[str, object]:
        return attributes(self.chord, "chord_mm height_mm diameter_mm") | _size_json(
            self.chord.gear, self.angle_source
        )

    def answer(self, inch: bool) -> list[Row]:
        return [
            ("Chordal thickness", format_length(self.chord.chord_mm, inch), ""),
            ("Height from the tip", format_length(self.chord.height_mm, inch), ""),
        ]

    def blocks(self, inch: bool) -> list[Block]:
        rows = [
            ("Normal chordal thickness", format_length(self.chord.chord_mm, inch)),
            ("Height from the tip", format_length(self.chord.height_mm, inch)),
            ("On the diameter", format_length(self.chord.diameter_mm, inch, 3)),
        ]
        return [facts("Gear-tooth caliper", rows), gear_facts(self.chord.gear, self.angle_source, inch)]

    def sketch(self, inch: bool) -> "Sketch":
        from leadzero.controller.present.drawings.gears import draw_chord

        return draw_chord(self.chord, inch)


def chord_sheet(form: ChordForm) -> ChordSheet:
    chord = measure_chord(form.gear(), form.at_diameter)
    return ChordSheet([*form.warnings, *chord.warnings], form.pressure_angle_source, chord)
