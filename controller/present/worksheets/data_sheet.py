"""All that is needed to make and check a gear, and its part file."""

import json
import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

from leadzero.controller.config.gear import GearInput
from leadzero.controller.config.quantities import format_length
from leadzero.controller.present.document import Block, Row
from leadzero.controller.present.drawings.gears import draw_balls, draw_span
from leadzero.controller.present.drawings.shapes import Sketch
from leadzero.controller.present.drawings.worm import draw_worm
from leadzero.controller.present.worksheets.thickness import diameter_rows, stock_for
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
from leadzero.controller.solvers.gears.balls import Balls, m_over_balls, measure_balls, stock_ball
from leadzero.controller.solvers.gears.chord import Chord, measure_chord
from leadzero.controller.solvers.gears.gear import Gear
from leadzero.controller.solvers.gears.span import Span, measure_span, span_over
from leadzero.controller.solvers.gears.worm import Worm, measure_worm, stock_wire
from leadzero.controller.solvers.messages import Message, in_units

Rows = list[tuple[str, str]]
CHECKS = "Sizes to check"
_NOTICEABLY_THIN = 0.002  # in shift


@dataclass(frozen=True)
class Original:
    """What `identify` found out about the old part, beyond its geometry. The names are a Candidate's."""

    size: str
    kind: str
    standard: str | None
    design_shift: float | None
    measured_tip: float | None
    full_tip: float | None
    mate_shift: float | None
    worm: Worm | None

    @property
    def name(self) -> str:
        return self.standard or f"{self.size}, {self.kind}"


@dataclass(frozen=True)
class DataSheet(Worksheet):
    """`notes` says where the module, pressure_angle, helix_angle, shift, tip and root came from."""

    gear: Gear
    dp: float | None
    notes: Mapping[str, str]
    span: Span | None
    balls: Balls | None
    chord: Chord | None
    original: Original | None = None

    @property
    def _worm(self) -> Worm | None:
        return self.original.worm if self.original else None

    @property
    def _at_full_thickness(self) -> Gear | None:
        """The gear as it was designed, where that is known and differs."""
        shift = self.original.design_shift if self.original else None
        if shift is None or abs(shift - self.gear.shift) < _NOTICEABLY_THIN:
            return None
        return replace(self.gear, shift=shift)

    def json_values(self) -> dict[str, object]:
        values = gear_json(self.gear) | {"dp": self.dp, "face_width_mm": self.gear.face_width}
        checks = (
            (self.span, "k span_mm"),
            (self.balls, "ball_mm rollers m_mm"),
            (self.chord, "chord_mm height_mm"),
        )
        for check, names in checks:
            values |= attributes(check, names) if check else {}
        if original := self.original:
            values |= attributes(original, "size kind standard design_shift")
            values |= {"measured_tip_mm": original.measured_tip, "full_tip_mm": original.full_tip}
        if worm := self._worm:
            values |= {"axial_module_mm": worm.axial_module, "lead_angle_deg": worm.lead_angle_deg}
        return values

    def blank_and_lead(self, inch: bool) -> list[Row]:
        gear, rows = self.gear, list[Row]()
        if gear.lead:
            rows.append(
                ("Lead to cut", format_length(gear.lead, inch, 3), f"{gear.hand} hand" * bool(gear.hand))
            )
        rows.append(("Tip diameter", format_length(gear.tip_diameter, inch, 3), ""))
        return rows

    def answer(self, inch: bool) -> list[Row]:
        rows = self.blank_and_lead(inch)
        if span := self.span:
            rows.append((f"Span over {span.k} teeth", format_length(span.span_mm, inch), "nominal"))
        elif balls := self.balls:
            rows.append(
                (
                    "M",
                    format_length(balls.m_mm, inch),
                    f"nominal, with Ø {format_length(balls.ball_mm, inch)}",
                )
            )
        return rows

    def blocks(self, inch: bool) -> list[Block]:
        gear, notes, worm = self.gear, self.notes, self._worm
        dp = f"{self.dp:g} DP" if self.dp and not worm else ""
        rows = [("Part", self.original.name)] if self.original else []
        rows += [
            ("Starts" if worm else "Teeth", f"{gear.teeth}{', internal' if gear.internal else ''}"),
            *([("Axial module", f"{worm.axial_module:.6g}")] if worm else []),
            ("Normal module", noted(f"{gear.module:.6g}", dp, notes.get("module", ""))),
            (
                "Normal pressure angle",
                noted(f"{gear.pressure_angle_deg:.2f}°", notes.get("pressure_angle", "")),
            ),
            *(self._thread_rows(worm, inch) if worm else self._tooth_rows(inch)),
            ("Reference diameter", format_length(gear.reference_diameter, inch)),
            *([] if worm else [("Base diameter", format_length(gear.base_diameter, inch))]),
            *self._diameter_rows(inch),
            *([] if worm else [("Normal base pitch", format_length(gear.base_pitch, inch))]),
            *self._helix_rows(inch),
        ]
        if gear.face_width:
            rows.append(("Face width", format_length(gear.face_width, inch, 2)))
        if self.original and self.original.mate_shift is not None:
            rows.append(("Shift of the mate", noted(f"{self.original.mate_shift:z.4f}", "without backlash")))
        return [facts("Data sheet", rows), facts(CHECKS, self._check_rows(inch))]

    def _tooth_rows(self, inch: bool) -> Rows:
        gear, notes = self.gear, self.notes
        rows = [
            ("Helix angle", with_minutes(gear.helix_angle_deg, 4, notes.get("helix_angle", ""))),
            ("Profile shift", noted(f"{gear.shift:z.4f}", notes.get("shift", ""))),
            size_row(gear, inch),
        ]
        if designed := self._at_full_thickness:
            lost = designed.thickness - gear.thickness
            by = f"the teeth are now {format_length(abs(lost), inch, 3)} {'thinner' if lost > 0 else 'thicker'}"
            rows.append(("Likely shift as designed", noted(f"{designed.shift:z.4f}", by)))
        return rows

    def _thread_rows(self, worm: Worm, inch: bool) -> Rows:
        return [
            ("Lead angle", with_minutes(worm.lead_angle_deg, 4, self.notes.get("helix_angle", ""))),
            ("Axial thread thickness", noted(format_length(worm.axial_thickness, inch), self.notes["shift"])),
            ("Flank form", noted("ZI", "assumed; solve worm gives M for the others")),
        ]

    def _diameter_rows(self, inch: bool) -> Rows:
        gear, original = self.gear, self.original
        rows = diameter_rows(gear, inch)
        if original:
            rows = [
                ("Tip diameter", noted(format_length(gear.tip_diameter, inch, 3), self.notes["tip"])),
                ("Root diameter", noted(format_length(gear.root_diameter, inch, 3), self.notes["root"])),
            ]
        if other := self._other_tip():
            rows.insert(1, (other[0], noted(format_length(other[1], inch, 3), "not used")))
        return [
            *rows,
            ("Whole depth", format_length(abs(gear.tip_diameter - gear.root_diameter) / 2, inch, 3)),
        ]

    def _other_tip(self) -> tuple[str, float] | None:
        original = self.original
        if not (original and original.full_tip and original.measured_tip):
            return None
        if self.gear.tip == original.full_tip:
            return "Tips as measured", original.measured_tip
        return "Tips at full size", original.full_tip

    def _helix_rows(self, inch: bool) -> Rows:
        gear = self.gear
        if not (gear.lead and gear.axial_pitch):
            return []
        rows = [
            ("Hand", gear.hand or "not known"),
            ("Lead", format_length(gear.lead, inch, 3)),
            ("Axial pitch", format_length(gear.axial_pitch, inch)),
        ]
        transverse = [
            ("Transverse module", f"{gear.transverse_module:.5f}"),
            ("Transverse pressure angle", f"{math.degrees(gear.transverse_pressure_angle_rad):.4f}°"),
            ("Base helix angle", f"{math.degrees(gear.base_helix_angle_rad):.4f}°"),
        ]
        return rows if self._worm else rows + transverse

    def _check_rows(self, inch: bool) -> Rows:
        def sizes(measure: Callable[[Gear], float]) -> str:
            size = format_length(measure(self.gear), inch)
            if designed := self._at_full_thickness:
                with suppress(GeometryError):
                    return noted(
                        size, f"{format_length(measure(designed), inch)} as designed, without backlash"
                    )
            return size

        rows = []
        if span := self.span:
            rows.append((f"Span over {span.k} teeth", sizes(lambda gear: span_over(gear, span.k))))
        if balls := self.balls:
            label = Message(
                "M {way} {name} of {d:g mm}",
                way="between" if self.gear.internal else "over",
                name="three wires" if self._worm else "rollers" if balls.rollers else "balls",
                d=balls.ball_mm,
            )
            rows.append(
                (in_units(label, inch), sizes(lambda gear: m_over_balls(gear, balls.ball_mm, balls.rollers)))
            )
        if self.chord:
            rows.append(("Chordal thickness", format_length(self.chord.chord_mm, inch)))
            rows.append(("Chordal height", format_length(self.chord.height_mm, inch)))
        return rows

    def sketch(self, inch: bool) -> Sketch:
        if self._worm:
            with suppress(GeometryError):
                return draw_worm(measure_worm(self._worm, self.balls.ball_mm if self.balls else None), inch)
        if self.balls:
            return draw_balls(self.balls, inch, self._other_tip())
        return draw_span(measure_span(self.gear), inch)

    def part_file(self, name: str, source: str = "") -> str:
        import tomlkit

        gear, notes = self.gear, dict(self.notes)
        dp = None if self._worm else self.dp
        keys = {
            "teeth": gear.teeth,
            **({"dp": dp} if dp else {"module": round(gear.module, 9)}),
            "pressure_angle": gear.pressure_angle_deg,
            "helix_angle": round(gear.helix_angle_deg, 8 if self._worm else 6),
            "hand": gear.hand,
            "shift": round(gear.shift, 6) + 0.0,
            "internal": gear.internal or None,
        }
        for key in ("face_width", "tip", "root", "addendum", "clearance"):
            keys[key] = None if (value := getattr(gear, key)) is None else round(value, 6)
        if self.original:
            notes["dp" if dp else "module"] = self.original.name
        if other := self._other_tip():
            notes["tip"] += f"; {other[0].lower()}: {other[1]:.3f}"
        if designed := self._at_full_thickness:
            notes["shift"] += f", with backlash and wear; likely designed as {designed.shift:z.4g}"
        lines = [
            "format = 1",
            f"name = {tomlkit.string(name).as_string()}",
            "",
            "[gear]" + f"  # {source}" * bool(source),
        ]
        for key, value in keys.items():
            if value is not None:
                lines.append(f"{key} = {json.dumps(value)}" + (f"  # {notes[key]}" if notes.get(key) else ""))
        if balls := self.balls:
            lines += ["", "[gauge]", f"ball = {balls.ball_mm}  # M = {balls.m_mm:.4f}"]
            lines += ["rollers = true"] * balls.rollers
            lines.append("# A gauge station also needs master (the master's certified M), and limits on M.")
        return "\n".join(lines) + "\n"


def _balls(gear: Gear, owned: float | None, stock: Callable[[], float], rollers: bool) -> Balls | None:
    """With the balls that the shop has, if they suit. A gear with one start cannot be measured over balls."""
    with suppress(GeometryError):
        if owned and not (balls := measure_balls(gear, owned, rollers=rollers)).warnings:
            return balls
    with suppress(GeometryError):
        return measure_balls(gear, stock(), rollers=rollers)
    return None


def data_sheet(
    gear: Gear,
    dp: float | None = None,
    notes: Mapping[str, str] | None = None,
    original: Original | None = None,
    *,
    ball: float | None = None,
    rollers: bool = False,
) -> DataSheet:
    worm = original.worm if original else None
    span = None if gear.internal or worm else measure_span(gear)
    balls = _balls(
        gear,
        ball,
        lambda: stock_wire(worm) if worm else stock_ball(gear, stock_for(gear, dp is not None)),
        rollers or worm is not None,
    )
    chord = None
    # The reference circle may lie off the tooth.
    with suppress(GeometryError):
        if not (caliper := measure_chord(gear)).warnings:
            chord = caliper
    warnings = dict.fromkeys(warning for check in (span, balls) if check for warning in check.warnings)
    return DataSheet(list(warnings), gear, dp, notes or {}, span, balls, chord, original)


def typed_sheet(typed: GearInput) -> DataSheet:
    notes = {"pressure_angle": "assumed"} if typed.pressure_angle_source == "assumed" else {}
    sheet = data_sheet(typed.gear(), typed.dp, notes)
    return replace(sheet, warnings=[*typed.warnings, *sheet.warnings])
