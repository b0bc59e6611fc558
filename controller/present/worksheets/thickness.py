"""Worksheets for the three checks of tooth thickness: span, M and chord."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from leadzero.controller.config.gear import SIZE_KEYS, GearInput
from leadzero.controller.config.part import Part
from leadzero.controller.present.worksheets.forms import BallsForm, ChordForm, SpanForm
from leadzero.controller.present.worksheets.sheet import Block, Row, Sheet, Value, gear_block, gear_values
from leadzero.controller.solvers.errors import GeometryError
from leadzero.controller.solvers.gears.balls import (
    STOCK_BALLS,
    at_limits,
    best_ball,
    m_limits,
    m_over_balls,
    measure_balls,
    stock_ball,
    thickness_from_m,
)
from leadzero.controller.solvers.gears.chord import measure_chord
from leadzero.controller.solvers.gears.gear import Gear
from leadzero.controller.solvers.gears.span import measure_span, span_limits

if TYPE_CHECKING:
    from leadzero.controller.present.drawings.shapes import Drawing

# Inch gear wires are sold as these figures over the diametral pitch.
_WIRES = (1.44, 1.68, 1.728, 1.92)
_ON_LIMIT_MM = 1e-9


def stock_for(gear: Gear, inch_gear: bool) -> Sequence[float]:
    return [round(wire * gear.module, 6) for wire in _WIRES] if inch_gear else STOCK_BALLS


def gauge_fields(part: Part | None) -> dict[str, Any]:
    """What a part's [gauge] table gives the span and balls forms. Limits on M become limits on thickness."""
    if part is None or (gauge := part.gauge) is None:
        return {}
    sizes: Sequence[float] | None = gauge.thickness_limits
    if gauge.limits:
        gear = part.gear.gear()
        sizes = [thickness_from_m(gear, gauge.ball, m, gauge.rollers) for m in gauge.limits]
        if gear.internal:
            sizes = [gear.thickness + gear.space_width - size for size in sizes]
    return {"ball": gauge.ball, "rollers": gauge.rollers, "thickness_limits": sizes}


def _nominal(form: GearInput, sizes: tuple[float, float] | None) -> Gear:
    """Given only limits, the gear is taken at their middle."""
    gear = form.gear()
    if sizes and not form.model_fields_set & set(SIZE_KEYS):
        middle = gear.with_size(
            sum(g.space_width if g.internal else g.thickness for g in at_limits(gear, sizes)) / 2
        )
        # Limits a little under the standard size are only backlash, and leave the nominal gear as it is.
        if abs(middle.shift) > 0.25:
            return middle
    return gear


def _sizes(gear: Gear) -> dict[str, Any]:
    return {
        "shift": gear.shift,
        "thickness_mm": gear.thickness,
        "space_width_mm": gear.space_width,
        "gear": gear_values(gear),
    }


def _limit_rows(name: str, limits: tuple[float, float]) -> list[Row]:
    return [(f"Lower limit on {name}", Value(limits[0])), (f"Upper limit on {name}", Value(limits[1]))]


def _compared(
    measured: float, nominal: float, limits: tuple[float, float] | None
) -> tuple[dict[str, Any], list[Row]]:
    values: dict[str, Any] = {"nominal_mm": nominal, "deviation_mm": measured - nominal}
    rows: list[Row] = [("Nominal", Value(nominal)), ("Measured less nominal", Value(measured - nominal))]
    if limits:
        values["within_limits"] = limits[0] - _ON_LIMIT_MM <= measured <= limits[1] + _ON_LIMIT_MM
        rows.append(("Within the limits", "yes" if values["within_limits"] else "NO"))
    return values, rows


def span_sheet(form: SpanForm) -> Sheet:
    nominal = _nominal(form, form.thickness_limits)
    span = measure_span(nominal, form.k, measured=form.measured, anvil=form.anvil)
    values = {
        name: getattr(span, name) for name in ("k", "span_mm", "transverse_span_mm", "contact_diameter_mm")
    }
    values |= {"face_needed_mm": span.face_needed_mm, "best_k": span.best_k} | _sizes(span.gear)
    values["usable"] = [asdict(choice) for choice in span.usable]
    rows: list[Row] = [
        (
            "Teeth spanned, k",
            str(span.k) + ("" if span.k == span.best_k else f" (the best is {span.best_k})"),
        ),
        ("Span W", Value(span.span_mm, note="" if form.measured is None else "measured")),
        ("Contact diameter", Value(span.contact_diameter_mm, decimals=3)),
    ]
    if span.gear.lead:
        rows.append(("W in the transverse plane", Value(span.transverse_span_mm)))
        rows.append(("Face width needed", Value(span.face_needed_mm, decimals=2)))
    limits = span_limits(nominal, span.k, form.thickness_limits) if form.thickness_limits else None
    if limits:
        values["span_limits_mm"] = list(limits)
        rows += _limit_rows("W", limits)
    if form.measured is not None:
        more_values, more_rows = _compared(form.measured, measure_span(nominal, span.k).span_mm, limits)
        values, rows = values | more_values, rows + more_rows
    usable: list[Row] = [
        (
            str(c.k),
            Value(c.span_mm),
            Value(c.contact_diameter_mm, decimals=3),
            Value(c.face_needed_mm, decimals=2),
        )
        for c in span.usable
    ]
    shown = 4 if span.gear.lead else 3
    header = ("k", "Span", "Contact diameter", "Face needed")[:shown]
    blocks = [
        Block("Span", rows),
        gear_block(span.gear),
        Block("Usable spans", [r[:shown] for r in usable], header),
    ]

    def draw(inch: bool) -> "Drawing":
        from leadzero.controller.present.drawings.gears import draw_span

        return draw_span(span, inch)

    return Sheet(values, blocks, span.warnings, draw)


def balls_sheet(form: BallsForm) -> Sheet:
    nominal = _nominal(form, form.thickness_limits)
    stock = stock_ball(nominal, stock_for(nominal, form.dp is not None))
    ball = stock if form.ball is None and form.measured is None else form.ball
    balls = measure_balls(nominal, ball, rollers=form.rollers, measured=form.measured)
    names = (
        "ball_mm",
        "m_mm",
        "contact_diameter_mm",
        "centre_diameter_mm",
        "above_tips_mm",
        "root_clearance_mm",
    )
    values = {name: getattr(balls, name) for name in (*names, "rollers", "assumption")}
    values |= {"best_ball_mm": best_ball(nominal), "stock_ball_mm": stock} | _sizes(balls.gear)
    name = "roller" if form.rollers else "ball"
    title = f"M {'between' if nominal.internal else 'over'} {name}s"
    rows: list[Row] = [
        (f"{name.title()} diameter", Value(balls.ball_mm)),
        (title, Value(balls.m_mm, note="" if form.measured is None else "measured")),
        ("Assumed", balls.assumption),
        ("Contact diameter", Value(balls.contact_diameter_mm, decimals=3)),
        ("Stands out of the tips by", Value(balls.above_tips_mm, decimals=3)),
        ("Clears the root by", Value(balls.root_clearance_mm, decimals=3)),
        (f"Best {name}", Value(values["best_ball_mm"])),
        ("Nearest stock size", Value(stock)),
    ]
    limits = None
    if sizes := form.thickness_limits:
        limits = m_limits(nominal, balls.ball_mm, sizes, form.rollers)
        values["m_limits_mm"] = list(limits)
        rows += _limit_rows("M", limits)
        if not nominal.internal:
            k = measure_span(nominal).k
            values |= {"k": k, "span_limits_mm": list(span_limits(nominal, k, sizes))}
            rows += _limit_rows(f"W over {k}", span_limits(nominal, k, sizes))
    if form.measured is not None and (expected := _seated_m(nominal, balls.ball_mm, form.rollers)):
        more_values, more_rows = _compared(form.measured, expected, limits)
        values, rows = values | more_values, rows + more_rows

    def draw(inch: bool) -> "Drawing":
        from leadzero.controller.present.drawings.gears import draw_balls

        return draw_balls(balls, inch)

    return Sheet(values, [Block(title, rows), gear_block(balls.gear)], balls.warnings, draw)


def _seated_m(gear: Gear, ball: float, rollers: bool) -> float | None:
    """A ball that suits the gear as measured may not seat in the nominal one."""
    try:
        return m_over_balls(gear, ball, rollers)
    except GeometryError:
        return None


def chord_sheet(form: ChordForm) -> Sheet:
    chord = measure_chord(form.gear(), form.at_diameter)
    values = {"chord_mm": chord.chord_mm, "height_mm": chord.height_mm, "diameter_mm": chord.diameter_mm}
    rows: list[Row] = [
        ("Normal chordal thickness", Value(chord.chord_mm)),
        ("Height from the tip", Value(chord.height_mm)),
        ("On the diameter", Value(chord.diameter_mm, decimals=3)),
    ]

    def draw(inch: bool) -> "Drawing":
        from leadzero.controller.present.drawings.gears import draw_chord

        return draw_chord(chord, inch)

    blocks = [Block("Gear-tooth caliper", rows), gear_block(chord.gear)]
    return Sheet(values | _sizes(chord.gear), blocks, chord.warnings, draw)
