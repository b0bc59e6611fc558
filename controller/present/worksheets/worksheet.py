"""What every solver's result offers: blocks to show, JSON and a drawing."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Protocol, runtime_checkable

from leadzero.controller.config.quantities import format_dms, format_length
from leadzero.controller.present.document import (
    Block,
    Document,
    Drawing,
    Facts,
    Headline,
    Row,
    Table,
    Words,
    file_name,
)
from leadzero.controller.solvers.gears.gear import Gear
from leadzero.controller.solvers.messages import in_units

# The drawings load only when needed, so that a solver starts quickly.
if TYPE_CHECKING:
    from leadzero.controller.present.drawings.shapes import Sketch

VERDICT = "Within the limits"


@dataclass(frozen=True)
class Worksheet(ABC):
    """Holds numbers in mm. They become text only in `blocks`."""

    warnings: Sequence[str]

    @abstractmethod
    def answer(self, inch: bool) -> list[Row]:
        """The few figures that were asked for. A page or a report shows them first, and large."""

    @abstractmethod
    def blocks(self, inch: bool) -> list[Block]:
        """The result, without its warnings and its drawing."""

    @abstractmethod
    def json_values(self) -> dict[str, object]:
        """In the order of a batch's columns."""

    @abstractmethod
    def sketch(self, inch: bool) -> "Sketch | None":
        """None if the measurements fit no gear."""

    def to_json(self) -> dict[str, object]:
        return self.json_values() | {"warnings": list(self.warnings)}

    def document(self, title: str, name: str, inch: bool) -> Document:
        from leadzero.controller.present.drawings.writers import to_svg

        sketch = self.sketch(inch)
        blocks = [
            Headline(self.answer(inch)),
            Words("", [in_units(warning, inch) for warning in self.warnings], warning=True),
            *(replace(block, title="") if block.title == title else block for block in self.blocks(inch)),
            Drawing("", to_svg(sketch) if sketch else ""),
        ]
        return Document(title, name, file_name(title.lower(), name), blocks)


@runtime_checkable
class HasPartFile(Protocol):
    """A worksheet whose result is a gear that can be saved."""

    def part_file(self, name: str) -> str: ...


def facts(title: str, rows: Sequence[tuple[str, str]]) -> Facts:
    return Facts(title, [(label, value, "") for label, value in rows])


def table(title: str, headings: Sequence[str], rows: Sequence[Sequence[str]]) -> Table:
    """Every column is aligned left, because a figure may be followed by a note."""
    return Table(title, headings, rows, len(headings))


def noted(value: str, *notes: str) -> str:
    return f"{value} ({'; '.join(filter(None, notes))})" if any(notes) else value


def with_uncertainty(value: float, uncertainty: float | None, unit: str = "") -> str:
    return f"{value:z.3f}{unit}" + (f" ± {uncertainty:.3f}{unit}" if uncertainty else "")


def with_minutes(degrees: float, decimals: int, note: str) -> str:
    return noted(f"{degrees:z.{decimals}f}°", format_dms(degrees), note)


def attributes(source: object, names: str) -> dict[str, object]:
    """For JSON keys that are also names of attributes. `names` are separated by spaces."""
    return {name: getattr(source, name) for name in names.split()}


def gear_json(gear: Gear) -> dict[str, object]:
    lengths = "reference_diameter base_diameter tip_diameter root_diameter base_pitch axial_pitch lead"
    return {
        "teeth": gear.teeth,
        "module_mm": gear.module,
        **attributes(gear, "pressure_angle_deg helix_angle_deg"),
        "hand": gear.hand if gear.lead else "none",
        **attributes(gear, "shift internal"),
        **{f"{name}_mm": mm for name, mm in attributes(gear, f"{lengths} thickness space_width").items()},
    }


def size_row(gear: Gear, inch: bool) -> tuple[str, str]:
    if gear.internal:
        return "Normal space width", format_length(gear.space_width, inch)
    return "Normal tooth thickness", format_length(gear.thickness, inch)
