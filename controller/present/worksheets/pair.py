"""The worksheet for a pair of gears."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from leadzero.controller.config.gear import SIZE_KEYS
from leadzero.controller.config.quantities import format_length
from leadzero.controller.present.document import Block, Row
from leadzero.controller.present.worksheets.data_sheet import DataSheet, data_sheet
from leadzero.controller.present.worksheets.replacement_forms import PairForm
from leadzero.controller.present.worksheets.worksheet import (
    Worksheet,
    attributes,
    facts,
    gear_json,
    noted,
    table,
)
from leadzero.controller.solvers.gears.gear import Gear
from leadzero.controller.solvers.gears.pair import Pair, solve_pair
from leadzero.controller.solvers.gears.pair_faults import tip_land
from leadzero.controller.solvers.messages import Message, in_units

if TYPE_CHECKING:
    from leadzero.controller.present.drawings.shapes import Sketch

_SAME_RATIO = 0.005
_SAME_MM = 0.0005


@dataclass(frozen=True)
class PairSheet(Worksheet):
    """`assumed` names the form's fields that were left open, and that no other field fixed."""

    pair: Pair
    mate_sheet: DataSheet
    assumed: tuple[str, ...]

    def json_values(self) -> dict[str, object]:
        pair = self.pair

        def member(place: int, gear: Gear) -> dict[str, object]:
            return gear_json(gear) | {
                "working_diameter_mm": pair.working_diameters_mm[place],
                "tips_shortened_mm": pair.tips_shortened_mm[place],
                "tip_clearance_mm": pair.tip_clearances_mm[place],
                "tip_land_mm": tip_land(gear),
            }

        checks = (self.mate_sheet.span, "k span_mm"), (self.mate_sheet.balls, "ball_mm m_mm")
        sizes = {key: mm for check, names in checks if check for key, mm in attributes(check, names).items()}
        return {
            **attributes(pair, "centre_mm reference_centre_mm working_pressure_angle_deg tight_shift_sum"),
            **attributes(pair, "normal_backlash_mm circumferential_backlash_mm"),
            **attributes(pair, "contact_ratio usable_contact_ratio overlap_ratio"),
            "gear": member(0, pair.gear),
            "mate": member(1, pair.mate) | sizes,
            "assumed": list(self.assumed),
        }

    def _marked(self, text: str, name: str, note: str = "") -> str:
        return noted(text, note, "assumed" * (name in self.assumed))

    def answer(self, inch: bool) -> list[Row]:
        pair = self.pair
        return [
            ("Mate's profile shift", f"{pair.mate.shift:z.4f}", ""),
            ("Centre distance", format_length(pair.centre_mm, inch), ""),
            (
                "Normal backlash",
                format_length(pair.normal_backlash_mm, inch),
                "assumed" * ("backlash" in self.assumed),
            ),
        ]

    def blocks(self, inch: bool) -> list[Block]:
        return [self._mesh(inch), self._members(inch), self._checks(inch)]

    def _mesh(self, inch: bool) -> Block:
        pair, gear = self.pair, self.pair.gear
        usable = f"at most {pair.usable_contact_ratio:.3f} on the involutes"
        rows = [
            ("Mate's profile shift", f"{pair.mate.shift:z.4f}"),
            ("Mate's tip diameter", format_length(pair.mate.tip_diameter, inch, 3)),
            ("Centre distance", format_length(pair.centre_mm, inch)),
            ("Centre distance without shifts", format_length(pair.reference_centre_mm, inch)),
            ("Normal backlash", self._marked(format_length(pair.normal_backlash_mm, inch), "backlash")),
            ("Circumferential backlash", format_length(pair.circumferential_backlash_mm, inch)),
            ("Sum of shifts for no backlash", f"{pair.tight_shift_sum:z.4f}"),
            ("Normal module", f"{gear.module:.6g}"),
            ("Normal pressure angle", self._marked(f"{gear.pressure_angle_deg:g}°", "pressure_angle")),
            ("Working pressure angle", noted(f"{pair.working_pressure_angle_deg:.4f}°", "transverse")),
            (
                "Transverse contact ratio",
                noted(
                    f"{pair.contact_ratio:.3f}",
                    usable * (pair.contact_ratio - pair.usable_contact_ratio > _SAME_RATIO),
                ),
            ),
        ]
        if gear.lead:
            overlap = "needs the face width" if pair.overlap_ratio is None else f"{pair.overlap_ratio:.3f}"
            rows += [("Overlap ratio", overlap), ("Helix angle", f"{gear.helix_angle_deg:.4f}°")]
        if gear.face_width:
            rows.append(("Face width", format_length(gear.face_width, inch, 2)))
        return facts("Pair", rows)

    def _members(self, inch: bool) -> Block:
        pair = self.pair

        def both(value: Callable[[Gear], float]) -> list[float]:
            return [value(pair.gear), value(pair.mate)]

        def lengths(label: str, values: Sequence[float], name: str = "", decimals: int = 3) -> list[str]:
            gear, mate = (format_length(mm, inch, decimals) for mm in values)
            return [label, self._marked(gear, name), self._marked(mate, f"mate_{name}")]

        rows = [
            ["Teeth", *(f"{one.teeth}{', internal' * one.internal}" for one in (pair.gear, pair.mate))],
            ["Profile shift", self._marked(f"{pair.gear.shift:z.4f}", "shift"), f"{pair.mate.shift:z.4f}"],
            lengths("Normal tooth thickness", both(lambda one: one.thickness), decimals=4),
            lengths("Reference diameter", both(lambda one: one.reference_diameter)),
            lengths("Working pitch diameter", pair.working_diameters_mm),
            lengths("Tip diameter", both(lambda one: one.tip_diameter), "tip"),
            lengths("Root diameter", both(lambda one: one.root_diameter), "root"),
            lengths("Clearance at the tips", pair.tip_clearances_mm),
            lengths("Thickness of the tips", both(lambda one: max(0.0, tip_land(one)))),
        ]
        if max(pair.tips_shortened_mm) > _SAME_MM:
            rows.insert(6, lengths("Addendum shortened by", pair.tips_shortened_mm))
        if pair.gear.lead:
            rows.append(["Hand", *(one.hand or "not known" for one in (pair.gear, pair.mate))])
            rows.append(lengths("Lead", both(lambda one: one.lead or 0)))
        return table("The two gears", ("", "Gear", "Mate"), rows)

    def _checks(self, inch: bool) -> Block:
        span, balls = self.mate_sheet.span, self.mate_sheet.balls
        rows = [(f"Span over {span.k} teeth", span.span_mm, span.warnings)] if span else []
        if balls:
            label = f"M {'between' if balls.gear.internal else 'over'} balls of {{ball:g mm}}"
            rows.append((in_units(Message(label, ball=balls.ball_mm), inch), balls.m_mm, balls.warnings))
        return facts(
            "Sizes to check on the mate",
            [
                (label, noted(format_length(mm, inch), "hard to measure" * bool(bad)))
                for label, mm, bad in rows
            ],
        )

    def sketch(self, inch: bool) -> "Sketch":
        from leadzero.controller.present.drawings.pair import draw_pair

        return draw_pair(self.pair, inch)

    def part_file(self, name: str) -> str:
        """The mate's."""
        return self.mate_sheet.part_file(name)


def pair_sheet(form: PairForm) -> PairSheet:
    pair = solve_pair(
        form.gear(),
        # ISO 21771 counts the teeth of an internal gear as negative.
        abs(form.mate_teeth),
        form.centre,
        mate_shift=form.mate_shift,
        backlash=form.backlash,
        mate_internal=form.mate_internal or form.mate_teeth < 0,
        mate_tip=form.mate_tip,
        mate_root=form.mate_root,
    )
    given, checking = form.model_fields_set, form.mate_shift is not None
    assumed = [key for key in ("pressure_angle", "tip", "root") if key not in given]
    assumed += [key for key in ("mate_tip", "mate_root") if checking and key not in given]
    assumed += ["shift"] * given.isdisjoint(SIZE_KEYS)
    assumed += ["backlash"] * (form.backlash is None and not (checking and form.centre))
    warnings = [*form.warnings, *pair.warnings]
    if "backlash" in assumed:
        warnings.append("These sizes leave no backlash. Give the backlash that the pair should run with.")
    notes = {"pressure_angle": "assumed"} if "pressure_angle" in assumed else {}
    return PairSheet(warnings, pair, data_sheet(pair.mate, form.dp, notes), tuple(assumed))
