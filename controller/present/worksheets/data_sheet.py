"""All that is needed to make and check a gear, and its part file."""

import json
import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

from leadzero.controller.config.quantities import format_length
from leadzero.controller.present.document import Block
from leadzero.controller.present.drawings.gears import draw_balls, draw_span
from leadzero.controller.present.drawings.shapes import Sketch
from leadzero.controller.present.worksheets.thickness import stock_for
from leadzero.controller.present.worksheets.worksheet import (
    Worksheet,
    attributes,
    facts,
    gear_json,
    noted,
    size_row,
    with_minutes,
)
from leadzero.controller.solvers.errors import GeometryError
from leadzero.controller.solvers.gears.balls import Balls, measure_balls, stock_ball
from leadzero.controller.solvers.gears.chord import Chord, measure_chord
from leadzero.controller.solvers.gears.gear import Gear
from leadzero.controller.solvers.gears.span import Span, measure_span
from leadzero.controller.solvers.messages import Message, in_units


@dataclass(frozen=True)
class DataSheet(Worksheet):
    """`notes` says where the pressure_angle, helix_angle and shift came from."""

    gear: Gear
    dp: float | None
    notes: Mapping[str, str]
    span: Span | None
    balls: Balls | None
    chord: Chord | None

    def json_values(self) -> dict[str, object]:
        values = gear_json(self.gear) | {"dp": self.dp}
        checks = (self.span, "k span_mm"), (self.balls, "ball_mm m_mm"), (self.chord, "chord_mm height_mm")
        for check, names in checks:
            values |= attributes(check, names) if check else {}
        return values

    def blocks(self, inch: bool) -> list[Block]:
        gear, notes = self.gear, self.notes
        rows = [
            ("Teeth", f"{gear.teeth}{', internal' if gear.internal else ''}"),
            ("Normal module", noted(f"{gear.module:.6g}", f"{self.dp:g} DP" if self.dp else "")),
            (
                "Normal pressure angle",
                noted(f"{gear.pressure_angle_deg:.2f}°", notes.get("pressure_angle", "")),
            ),
            ("Helix angle", with_minutes(gear.helix_angle_deg, 4, notes.get("helix_angle", ""))),
            ("Profile shift", noted(f"{gear.shift:z.4f}", notes.get("shift", ""))),
            size_row(gear, inch),
            ("Reference diameter", format_length(gear.reference_diameter, inch)),
            ("Base diameter", format_length(gear.base_diameter, inch)),
            ("Tip diameter", format_length(gear.tip_diameter, inch, 3)),
            ("Root diameter", format_length(gear.root_diameter, inch, 3)),
            ("Whole depth", format_length(abs(gear.tip_diameter - gear.root_diameter) / 2, inch, 3)),
            ("Normal base pitch", format_length(gear.base_pitch, inch)),
        ]
        if gear.lead and gear.axial_pitch:
            rows += [
                ("Hand", gear.hand or "not known"),
                ("Lead", format_length(gear.lead, inch, 3)),
                ("Axial pitch", format_length(gear.axial_pitch, inch)),
                ("Transverse module", f"{gear.transverse_module:.5f}"),
                ("Transverse pressure angle", f"{math.degrees(gear.transverse_pressure_angle_rad):.4f}°"),
                ("Base helix angle", f"{math.degrees(gear.base_helix_angle_rad):.4f}°"),
            ]
        sizes = [(f"Span over {self.span.k} teeth", self.span.span_mm)] if self.span else []
        if self.balls:
            label = "M between balls of {d:g mm}" if gear.internal else "M over balls of {d:g mm}"
            sizes.append((in_units(Message(label, d=self.balls.ball_mm), inch), self.balls.m_mm))
        if self.chord:
            sizes += [("Chordal thickness", self.chord.chord_mm), ("Chordal height", self.chord.height_mm)]
        checks = [(label, format_length(mm, inch)) for label, mm in sizes]
        return [facts("Data sheet", rows), facts("Sizes to check", checks)]

    def sketch(self, inch: bool) -> Sketch:
        return draw_balls(self.balls, inch) if self.balls else draw_span(measure_span(self.gear), inch)

    def part_file(self, name: str) -> str:
        import tomlkit

        gear, dp, notes = self.gear, self.dp, self.notes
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
        if balls := self.balls:
            lines += ["", "[gauge]", f"ball = {balls.ball_mm}  # M = {balls.m_mm:.4f}"]
            lines.append(
                "# For a gauge station, add master (the master's certified M) and limits = [low, high]."
            )
        return "\n".join(lines) + "\n"


def data_sheet(gear: Gear, dp: float | None = None, notes: Mapping[str, str] | None = None) -> DataSheet:
    span = None if gear.internal else measure_span(gear)
    balls = chord = None
    # A gear with one start, or with its reference circle off the tooth, cannot be checked in every way.
    with suppress(GeometryError):
        balls = measure_balls(gear, stock_ball(gear, stock_for(gear, dp is not None)))
    with suppress(GeometryError):
        if not (caliper := measure_chord(gear)).warnings:
            chord = caliper
    warnings = dict.fromkeys(warning for check in (span, balls) if check for warning in check.warnings)
    return DataSheet(list(warnings), gear, dp, notes or {}, span, balls, chord)
