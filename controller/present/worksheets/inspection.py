"""The worksheets for a helix trace and for pitch from any instrument, and for the tolerances of a class."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from leadzero.controller.config.errors import FieldError
from leadzero.controller.config.quantities import format_length
from leadzero.controller.present.deviations import ToothValues, figure_text, to_one_scale
from leadzero.controller.present.document import BLUE, MUTED, Axis, Block, Chart, Charts, Level, Row, Series
from leadzero.controller.present.scales import Unit
from leadzero.controller.present.worksheets.inspection_forms import (
    HelixForm,
    Pairs,
    PitchForm,
    TolerancesForm,
)
from leadzero.controller.present.worksheets.worksheet import Worksheet, attributes, facts, noted, table
from leadzero.controller.solvers.checks import BadValue
from leadzero.controller.solvers.inspection.pitch import Pitch, once_a_turn, solve_pitch, without
from leadzero.controller.solvers.inspection.tolerances import STANDARD_NAMES, Limits, Sizes, class_limits
from leadzero.controller.solvers.inspection.verdict import FIGURE_NAMES
from leadzero.controller.solvers.lead.helix_deviation import (
    HelixDeviation,
    evaluation_range,
    is_cut_short,
    solve_helix,
)
from leadzero.controller.solvers.lead.lines import Floats
from leadzero.controller.solvers.messages import Message

# No gear that is worth inspecting varies by more. Such figures are µm without their unit.
_WIDEST_MM = 0.5


def _in_um(pairs: Pairs) -> tuple[Floats, Floats]:
    place, mm = np.array(pairs, float).reshape(-1, 2).T
    if not len(mm) or np.ptp(mm) > _WIDEST_MM:
        raise FieldError(
            {
                "table": f"the deviations span {np.ptp(mm):g} mm, because a bare number is mm. "
                "If they are µm, write the heading as: deviation (µm)."
                if len(mm)
                else "it has no rows."
            }
        )
    return place, 1000 * mm


def _figures(sizes: dict[str, Any], inch: bool) -> list[Row]:
    return [(FIGURE_NAMES[key], figure_text(um, inch), "") for key, um in sizes.items() if um is not None]


@dataclass(frozen=True)
class _Undrawn(Worksheet):
    def sketch(self, inch: bool) -> None:
        return None


@dataclass(frozen=True)
class HelixSheet(_Undrawn):
    found: HelixDeviation
    z_mm: Floats
    evaluated_z: tuple[float, float]

    def json_values(self) -> dict[str, object]:
        return attributes(self.found, "slope_um form_um total_um crowning_um") | {
            "evaluated_z": self.evaluated_z
        }

    def answer(self, inch: bool) -> list[Row]:
        sizes = attributes(self.found, "slope_um form_um total_um")
        return _figures({f"helix_{key}": um for key, um in sizes.items()}, inch)

    def blocks(self, inch: bool) -> list[Block]:
        found, along, across = self.found, Unit.length(inch), Unit.deviation(inch)
        way = f"the deviation {'rises' if found.slope_um > 0 else 'falls'} with Z"
        rows = [
            (FIGURE_NAMES["helix_slope_um"], noted(figure_text(found.slope_um, inch), way)),
            (FIGURE_NAMES["helix_form_um"], figure_text(found.form_um, inch)),
            (FIGURE_NAMES["helix_total_um"], figure_text(found.total_um, inch)),
            ("Crowning", figure_text(found.crowning_um, inch)),
            ("Evaluated", " to ".join(format_length(z, inch, 3) for z in self.evaluated_z)),
        ]
        trace = Series(
            (self.z_mm * along.per_mm).tolist(),
            (found.filtered_um * across.per_mm / 1000).tolist(),
            "line",
            BLUE,
        )
        ends = [Level("x", along.of(z), "", MUTED) for z in self.evaluated_z]
        chart = Chart("", Axis(f"Z, {along.name}"), Axis(f"Deviation, {across.name}"), [trace], ends)
        return [
            facts("Helix", rows),
            Charts("", [chart], 1, 60, "Only the part between the dashed lines counts."),
        ]


def helix_sheet(form: HelixForm) -> HelixSheet:
    face = form.face_from, form.face_to
    if face[1] <= face[0]:
        raise BadValue("Give the lower end of the face first.", "face_to")
    z, um = _in_um(tuple(sorted(form.table)))
    found = solve_helix(z, um, face, form.module, 1000 * form.crowning, filtered=form.filter)
    low, high = evaluation_range(face, form.module)
    first, last = max(low, float(z[0])), min(high, float(z[-1]))
    cut_short = Message(
        "The trace covers only {first:.2f (mm)} to {last:.2f mm} of the evaluation range, {low:.2f (mm)} to "
        "{high:.2f mm}. Check the ends of the face.",
        first=first,
        last=last,
        low=low,
        high=high,
    )
    short = is_cut_short((first, last), face, form.module)
    return HelixSheet([cut_short] * short, found, z, (first, last))


@dataclass(frozen=True)
class PitchSheet(_Undrawn):
    pitch: Pitch
    trued: Pitch

    def json_values(self) -> dict[str, object]:
        teeth = len(self.pitch.positions_um)
        return asdict(self.pitch) | {"teeth": teeth, "without_once_a_turn": asdict(self.trued)}

    def answer(self, inch: bool) -> list[Row]:
        return _figures(
            {"single_pitch_um": self.pitch.single_um, "total_pitch_um": self.pitch.total_um}, inch
        )

    def blocks(self, inch: bool) -> list[Block]:
        pitch, unit = self.pitch, Unit.deviation(inch)
        rows = [
            [
                FIGURE_NAMES[f"{key}_pitch_um"],
                *(figure_text(getattr(each, f"{key}_um"), inch) for each in (pitch, self.trued)),
            ]
            for key in ("single", "adjacent", "sector", "total")
        ]
        title = f"Pitch of {len(pitch.positions_um)} teeth, with a sector of {pitch.sector_pitches}"
        charts = [
            *to_one_scale([ToothValues("Single pitch", pitch.singles_um, None)], "Tooth", unit),
            *to_one_scale([ToothValues.ranged("Position", pitch.positions_um, None)], "Tooth", unit),
        ]
        return [
            table(title, ("Figure", "As measured", "Without the once-a-turn part"), rows),
            Charts("", charts, 1, 45),
        ]


def pitch_sheet(form: PitchForm) -> PitchSheet:
    numbers, um = _in_um(form.table)
    first = 0 if numbers.min() == 0 else 1
    teeth = form.teeth or min(int(numbers.max()) + 1 - first, 2 * len(numbers))
    positions: list[float | None] = [None] * teeth
    for number, position in zip(numbers.tolist(), um.tolist(), strict=True):
        if not (number.is_integer() and 0 <= number - first < teeth):
            raise BadValue(
                f"There is no tooth {number:g} among {teeth}. Number the teeth from 1, in order.", "table"
            )
        if positions[int(number) - first] is not None:
            raise BadValue(
                f"Tooth {number:g} is there twice. Give one side of the teeth, once round.", "table"
            )
        positions[int(number) - first] = position
    pitch = solve_pitch(positions, form.sector)
    missing = [str(tooth) for tooth, position in enumerate(positions, first) if position is None]
    named = ", ".join(missing[:12]) + " and more" * (len(missing) > 12)
    warnings = [f"These teeth have no row, and are not in the figures: {named}."] * bool(missing)
    return PitchSheet(warnings, pitch, without(pitch, once_a_turn(positions)))


@dataclass(frozen=True)
class TolerancesSheet(_Undrawn):
    form: TolerancesForm
    diameter_mm: float
    limits: Limits

    def json_values(self) -> dict[str, object]:
        limits = {key: um for key, um in asdict(self.limits).items() if um is not None}
        return (
            limits | attributes(self.form, "iso_class standard") | {"reference_diameter_mm": self.diameter_mm}
        )

    def answer(self, inch: bool) -> list[Row]:
        return _figures(attributes(self.limits, "single_pitch_um total_pitch_um helix_total_um"), inch)

    def blocks(self, inch: bool) -> list[Block]:
        rows = [
            (FIGURE_NAMES[key], figure_text(um, inch))
            for key, um in asdict(self.limits).items()
            if um is not None
        ]
        sizes = [
            ("Teeth", str(self.form.teeth)),
            ("Normal module", f"{self.form.normal_module():.5g}"),
            ("Reference diameter", format_length(self.diameter_mm, inch, 3)),
            ("Face width", format_length(self.form.face_width, inch, 3)),
        ]
        return [
            facts(f"{STANDARD_NAMES[self.form.standard]}, class {self.form.iso_class}", rows),
            facts("For", sizes),
        ]


def tolerances_sheet(form: TolerancesForm) -> TolerancesSheet:
    gear = form.gear()
    sizes = Sizes(gear.teeth, gear.module, gear.reference_diameter, form.face_width, gear.helix_angle_deg)
    return TolerancesSheet((), form, sizes.diameter_mm, class_limits(sizes, form.iso_class, form.standard))
