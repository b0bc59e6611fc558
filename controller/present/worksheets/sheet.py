"""A solver's result as data: its JSON form, labelled rows to show, and its drawing."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from leadzero.controller.config.quantities import format_dms, format_length
from leadzero.controller.solvers.gears.gear import Gear

if TYPE_CHECKING:
    from leadzero.controller.present.drawings.shapes import Drawing


@dataclass(frozen=True)
class Value:
    """A number that is formatted only when shown. `plus_minus` is at 95 %."""

    number: float
    kind: Literal["length", "angle", "dms", "number"] = "length"
    decimals: int = 4
    plus_minus: float | None = None
    note: str = ""

    def text(self, inch: bool = False) -> str:
        def plain(number: float) -> str:
            if self.kind == "length":
                return format_length(number, inch, self.decimals)
            return f"{number:z.{self.decimals}f}{'' if self.kind == 'number' else '°'}"

        text = plain(self.number) + (f" ± {plain(self.plus_minus)}" if self.plus_minus else "")
        asides = [format_dms(self.number)] * (self.kind == "dms") + [self.note] * bool(self.note)
        return f"{text} ({'; '.join(asides)})" if asides else text


Cell = str | Value
Row = tuple[Cell, ...]


def in_units(text: str, inch: bool) -> str:
    """The solvers word their messages in mm."""

    def converted(length: re.Match[str]) -> str:
        inches = format_length(float(length[1]), True, max(3, len(length[2] or "")))
        return inches if length[3] else inches.removesuffix(" in")

    # In "0.3 ± 0.1 mm" and "1 to 2 mm", the first figure shares the second's unit.
    lengths = r"(?<![\w.+-])(-?\d+(?:\.(\d+))?)(?:( mm\b)|(?= (?:±|to) -?\d+(?:\.\d+)? mm\b))"
    return re.sub(lengths, converted, text) if inch else text


@dataclass(frozen=True)
class Block:
    """A table. Without a header, each row is a label and its value."""

    title: str
    rows: Sequence[Row]
    header: tuple[str, ...] = ()

    def text_rows(self, inch: bool = False) -> list[list[str]]:
        return [[in_units(c, inch) if isinstance(c, str) else c.text(inch) for c in row] for row in self.rows]


@dataclass(frozen=True)
class Sheet:
    """`values` is always in mm. `draw` takes whether to label in inches, and `part_file` a name."""

    values: dict[str, Any]
    blocks: Sequence[Block]
    warnings: Sequence[str]
    draw: "Callable[[bool], Drawing] | None" = None
    part_file: Callable[[str], str] | None = None

    def to_json(self) -> dict[str, Any]:
        return self.values | {"warnings": list(self.warnings)}

    def text_warnings(self, inch: bool = False) -> list[str]:
        return [in_units(warning, inch) for warning in self.warnings]

    def svg(self, inch: bool = False) -> str | None:
        from leadzero.controller.present.drawings.writers import to_svg

        return to_svg(self.draw(inch)) if self.draw else None


def gear_values(gear: Gear) -> dict[str, Any]:
    """The JSON form of a gear's data sheet."""
    return {
        "teeth": gear.teeth,
        "module_mm": gear.module,
        "pressure_angle_deg": gear.pressure_angle_deg,
        "helix_angle_deg": gear.helix_angle_deg,
        "hand": gear.hand if gear.lead else "none",
        "shift": gear.shift,
        "internal": gear.internal,
        "reference_diameter_mm": gear.reference_diameter,
        "base_diameter_mm": gear.base_diameter,
        "tip_diameter_mm": gear.tip_diameter,
        "root_diameter_mm": gear.root_diameter,
        "base_pitch_mm": gear.base_pitch,
        "axial_pitch_mm": gear.axial_pitch,
        "lead_mm": gear.lead,
        "thickness_mm": gear.thickness,
        "space_width_mm": gear.space_width,
    }


def size_row(gear: Gear) -> Row:
    if gear.internal:
        return "Normal space width", Value(gear.space_width)
    return "Normal tooth thickness", Value(gear.thickness)


def gear_block(gear: Gear) -> Block:
    """What a result was worked out for, so that a mistyped or assumed value can be seen."""
    helix = f"helix {gear.helix_angle_deg:.6g}° {gear.hand or ''}".strip() if gear.lead else "spur"
    kind = "internal " if gear.internal else ""
    size = f"{gear.teeth} {kind}teeth, module {gear.module:.6g}"
    rows: list[Row] = [
        ("Data", f"{size}, pressure angle {gear.pressure_angle_deg:g}°, {helix}"),
        ("Profile shift", Value(gear.shift, "number")),
        size_row(gear),
        ("Tip diameter", Value(gear.tip_diameter, decimals=3, note="" if gear.tip else "assumed")),
        ("Root diameter", Value(gear.root_diameter, decimals=3, note="" if gear.root else "assumed")),
    ]
    return Block("Gear", rows)
