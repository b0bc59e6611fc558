"""All that is needed to make and check a gear, and its part file."""

import json
import math
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from leadzero.controller.present.worksheets.sheet import Block, Row, Sheet, Value, gear_values, size_row
from leadzero.controller.present.worksheets.thickness import stock_for
from leadzero.controller.solvers.errors import GeometryError
from leadzero.controller.solvers.gears.balls import Balls, measure_balls, stock_ball
from leadzero.controller.solvers.gears.chord import measure_chord
from leadzero.controller.solvers.gears.gear import Gear
from leadzero.controller.solvers.gears.span import measure_span

if TYPE_CHECKING:
    from leadzero.controller.present.drawings.shapes import Drawing


def _making_rows(gear: Gear, dp: float | None, notes: dict[str, str]) -> list[Row]:
    rows: list[Row] = [
        ("Teeth", f"{gear.teeth}{', internal' if gear.internal else ''}"),
        ("Normal module", f"{gear.module:.6g}" + (f" ({dp:g} DP)" if dp else "")),
        (
            "Normal pressure angle",
            Value(gear.pressure_angle_deg, "angle", 2, note=notes.get("pressure_angle", "")),
        ),
        ("Helix angle", Value(gear.helix_angle_deg, "dms", note=notes.get("helix_angle", ""))),
        ("Profile shift", Value(gear.shift, "number", note=notes.get("shift", ""))),
        size_row(gear),
        ("Reference diameter", Value(gear.reference_diameter)),
        ("Base diameter", Value(gear.base_diameter)),
        ("Tip diameter", Value(gear.tip_diameter, decimals=3)),
        ("Root diameter", Value(gear.root_diameter, decimals=3)),
        ("Whole depth", Value(abs(gear.tip_diameter - gear.root_diameter) / 2, decimals=3)),
        ("Normal base pitch", Value(gear.base_pitch)),
    ]
    if gear.lead and gear.axial_pitch:
        rows += [
            ("Hand", gear.hand or "not known"),
            ("Lead", Value(gear.lead, decimals=3)),
            ("Axial pitch", Value(gear.axial_pitch)),
            ("Transverse module", f"{gear.transverse_module:.5f}"),
            ("Transverse pressure angle", Value(math.degrees(gear.transverse_pressure_angle_rad), "angle")),
            ("Base helix angle", Value(math.degrees(gear.base_helix_angle_rad), "angle")),
        ]
    return rows


def data_sheet(gear: Gear, dp: float | None = None, notes: dict[str, str] | None = None) -> Sheet:
    """`notes` says where the pressure_angle, helix_angle and shift came from."""
    values: dict[str, Any] = gear_values(gear) | {"dp": dp}
    checks: list[Row] = []
    warnings: list[str] = []
    span = None if gear.internal else measure_span(gear)
    if span:
        values |= {"k": span.k, "span_mm": span.span_mm}
        checks.append((f"Span over {span.k} teeth", Value(span.span_mm)))
        warnings += span.warnings
    balls = None
    # A gear with one start, or with its reference circle off the tooth, cannot be checked in every way.
    with suppress(GeometryError):
        balls = measure_balls(gear, stock_ball(gear, stock_for(gear, dp is not None)))
        values |= {"ball_mm": balls.ball_mm, "m_mm": balls.m_mm}
        checks.append(
            (f"M {'between' if gear.internal else 'over'} balls of {balls.ball_mm:g} mm", Value(balls.m_mm))
        )
        warnings += balls.warnings
    with suppress(GeometryError):
        if not (chord := measure_chord(gear)).warnings:
            values |= {"chord_mm": chord.chord_mm, "height_mm": chord.height_mm}
            checks += [
                ("Chordal thickness", Value(chord.chord_mm)),
                ("Chordal height", Value(chord.height_mm)),
            ]

    def draw(inch: bool) -> "Drawing":
        from leadzero.controller.present.drawings.gears import draw_balls, draw_span

        return draw_balls(balls, inch) if balls else draw_span(span or measure_span(gear), inch)

    blocks = [Block("Data sheet", _making_rows(gear, dp, notes or {})), Block("To check it by", checks)]
    remarks: Sequence[str] = list(dict.fromkeys(warnings))
    return Sheet(values, blocks, remarks, draw, lambda name: _part_file(name, gear, dp, notes or {}, balls))


def _part_file(name: str, gear: Gear, dp: float | None, notes: dict[str, str], balls: Balls | None) -> str:
    import tomlkit

    keys = {
        "teeth": gear.teeth,
        **({"dp": dp} if dp else {"module": gear.module}),
        "pressure_angle": gear.pressure_angle_deg,
        "helix_angle": round(gear.helix_angle_deg, 6),
        "hand": gear.hand,
        "shift": round(gear.shift, 6) + 0.0,
        "internal": gear.internal or None,
        **{key: getattr(gear, key) for key in ("face_width", "tip", "root", "addendum", "clearance")},
    }
    lines = ["format = 1", f"name = {tomlkit.string(name).as_string()}", "", "[gear]"]
    for key, value in keys.items():
        if value is not None:
            lines.append(f"{key} = {json.dumps(value)}" + (f"  # {notes[key]}" if notes.get(key) else ""))
    if balls:
        lines += ["", "[gauge]", f"ball = {balls.ball_mm}  # M = {balls.m_mm:.4f}"]
        lines.append("# For a gauge station, add master (the master's certified M) and limits = [low, high].")
    return "\n".join(lines) + "\n"
