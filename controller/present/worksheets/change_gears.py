"""The worksheet for change gears."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from leadzero.controller.config.errors import FieldError
from leadzero.controller.config.quantities import format_length
from leadzero.controller.present.document import Block, Row, Table, Words
from leadzero.controller.present.worksheets.helix_to_cut import HelixToCut, helix_to_cut
from leadzero.controller.present.worksheets.replacement_forms import ChangeGearsForm
from leadzero.controller.present.worksheets.worksheet import Worksheet, facts, noted, with_minutes
from leadzero.controller.solvers.gears.change_gears import (
    Train,
    differential_ratio,
    dividing_head_ratio,
    find_trains,
    helix_error_deg,
    slope_error,
)

if TYPE_CHECKING:
    from leadzero.controller.present.drawings.shapes import Sketch

_MACHINES = {"machine_lead": "dividing head", "differential": "differential", "ratio": "plain ratio"}
_ASSUMED = {"pressure_angle": 20.0, "face_width": 100.0}
_POOR_ERROR = 0.005


@dataclass(frozen=True)
class ChangeGearsSheet(Worksheet):
    form: ChangeGearsForm
    machine: str
    ratio: float
    helix: HelixToCut
    trains: list[Train]

    @property
    def assumed(self) -> list[str]:
        helix = self.helix
        left_open = {
            "plain_hand": self.form.plain_hand is None,
            "hob_starts": self.machine == "differential" and self.form.hob_starts is None,
            "face_width": helix.angle_deg and helix.face_width is None,
            "pressure_angle": helix.angle_deg and helix.is_gear and helix.pressure_angle_deg is None,
        }
        return [name for name, open_ in left_open.items() if open_]

    @property
    def _plain_hand(self) -> str:
        return self.form.plain_hand or "right"

    @property
    def _face_width(self) -> float:
        return self.helix.face_width or _ASSUMED["face_width"]

    @property
    def _pressure_angle_deg(self) -> float:
        return self.helix.pressure_angle_deg or _ASSUMED["pressure_angle"] * self.helix.is_gear

    def _idlers(self, train: Train, hand: str) -> int:
        return train.idlers(hand != self._plain_hand)

    def _errors(self, train: Train) -> tuple[float, float] | None:
        """As a helix angle, and in µm over the face."""
        if (angle := self.helix.angle_deg) is None:
            return None
        slope = slope_error(angle, self._pressure_angle_deg, self._face_width, train.error)
        return helix_error_deg(angle, train.error, hobbed=self.machine == "differential"), 1000 * slope

    def _train_json(self, train: Train) -> dict[str, object]:
        helix, errors = self.helix, self._errors(train)
        lead = helix.lead and helix.lead / (1 + train.error)
        return {
            "drivers": list(train.drivers),
            "driven": list(train.driven),
            "ratio": train.ratio,
            "ratio_error": train.error,
            "lead_mm": lead,
            "lead_error_mm": lead and helix.lead and lead - helix.lead,
            "helix_angle_deg": errors and helix.angle_deg and helix.angle_deg + errors[0],
            "helix_error_deg": errors and errors[0],
            "slope_error_um": errors and errors[1],
            "idlers": self._idlers(train, helix.hand) if helix.hand else None,
            "idlers_by_hand": {hand: self._idlers(train, hand) for hand in ("right", "left")},
        }

    def json_values(self) -> dict[str, object]:
        helix = self.helix
        return {
            "machine": self.machine,
            "ratio": self.ratio,
            "lead_mm": helix.lead,
            "lead_uncertainty_mm": helix.lead_uncertainty,
            "helix_angle_deg": helix.angle_deg,
            "hand": helix.hand,
            "face_width_mm": helix.angle_deg and self._face_width,
            "trains": [self._train_json(train) for train in self.trains],
            "assumed": self.assumed,
        }

    def _row(self, train: Train, inch: bool) -> dict[str, str]:
        helix = self.helix
        cells = {"Driver/driven": str(train), "Ratio error": f"{100 * train.error:+z.5f} %"}
        if helix.lead:
            cells["Lead"] = format_length(helix.lead / (1 + train.error), inch, 3)
        if errors := self._errors(train):
            cells["Helix error"] = f"{errors[0]:+z.5f}°"
            cells["Over the face"] = f"{errors[1] / 25400:+z.6f} in" if inch else f"{errors[1]:+z.2f} µm"
        if helix.hand:
            return cells | {"Idlers": str(self._idlers(train, helix.hand))}
        return cells | {
            "Idlers": ", ".join(f"{hand} {self._idlers(train, hand)}" for hand in ("right", "left"))
        }

    def _wanted(self, inch: bool) -> Block:
        form, helix, assumed = self.form, self.helix, self.assumed

        def marked(text: str, name: str) -> str:
            return noted(text, "assumed" * (name in assumed))

        rows = [("Ratio, drivers / driven", f"{self.ratio:.8g}")]
        if form.machine_lead:
            rows.append(("Lead of the machine", format_length(form.machine_lead, inch, 3)))
        if form.differential:
            rows.append(("Constant of the differential", format_length(form.differential, inch, 5)))
            rows.append(("Starts of the hob", marked(str(form.hob_starts or 1), "hob_starts")))
        if helix.lead:
            spread = helix.lead_uncertainty and f"± {format_length(helix.lead_uncertainty, inch, 3)}"
            source = f"capture {form.capture}" * (form.capture is not None)
            rows.append(("Lead", noted(format_length(helix.lead, inch, 3), spread or "", source)))
        if helix.angle_deg:
            rows.append(("Helix angle", with_minutes(helix.angle_deg, 4, "")))
            rows.append(("Face width", marked(format_length(self._face_width, inch, 2), "face_width")))
        if helix.angle_deg and helix.is_gear:
            rows.append(("Normal pressure angle", marked(f"{self._pressure_angle_deg:g}°", "pressure_angle")))
        rows.append(("Hand", helix.hand or "not known"))
        rows.append(("Four gears without an idler cut", marked(f"{self._plain_hand} hand", "plain_hand")))
        return facts("Wanted", rows)

    def answer(self, inch: bool) -> list[Row]:
        best = self._row(self.trains[0], inch)
        error = "Helix error" if "Helix error" in best else "Ratio error"
        return [
            ("Best train, driver/driven", str(self.trains[0]), f"Idlers: {best['Idlers']}"),
            (error, best[error], ""),
        ]

    def blocks(self, inch: bool) -> list[Block]:
        rows = [self._row(train, inch) for train in self.trains]
        first = "table's screw" if self.form.machine_lead else "driving shaft"
        notes = [
            f"Mount the gears in the order shown, starting on the {first}. Two gears with × between them share a stud.",
            "Before you cut, run the machine with the tool clear of the work, and check the hand.",
        ]
        if self.helix.angle_deg:
            notes.append("A positive error means that the helix angle is too large, and the lead too short.")
        elif self.helix.lead:
            notes.append(
                "To see the error as a helix angle and over the face, give the teeth and the module."
            )
        trains = Table("Trains", list(rows[0]), [list(row.values()) for row in rows])
        return [trains, self._wanted(inch), Words("Notes", notes)]

    def sketch(self, inch: bool) -> "Sketch":
        from leadzero.controller.present.drawings.change_gears import draw_train

        best, hand = self.trains[0], self.helix.hand or self._plain_hand
        shafts = (
            ("Table's screw", "Head's worm") if self.form.machine_lead else ("Driving shaft", "Driven shaft")
        )
        return draw_train(best, self._idlers(best, hand), hand, shafts)


def _ratio(form: ChangeGearsForm, helix: HelixToCut) -> float:
    if form.hob_starts is not None and form.differential is None:
        raise FieldError({"hob_starts": "this is only for a hobber. Give the constant of its differential."})
    if form.machine_lead is not None:
        if helix.lead is None:
            raise FieldError(
                {"lead": "give the lead or a capture, or a helix angle with the teeth and the module."}
            )
        return dividing_head_ratio(helix.lead, form.machine_lead)
    if form.differential is not None:
        if helix.axial_pitch is None:
            reason = "give the lead with the teeth, the helix angle with the module, or a capture."
            raise FieldError({"teeth" if helix.lead else "module" if helix.angle_deg else "lead": reason})
        starts = 1 if form.hob_starts is None else form.hob_starts
        return differential_ratio(helix.axial_pitch, form.differential, starts)
    assert form.ratio is not None
    return form.ratio


def _unused(form: ChangeGearsForm, helix: HelixToCut) -> list[str]:
    """What was typed, but is of no use without more of the gear's data."""
    idle = {"face_width", "pressure_angle", "diameter"} if helix.angle_deg is None else set()
    if helix.angle_deg is None or (helix.lead is None and form.differential is None):
        idle |= {"module", "dp"}
    if form.differential is None and (helix.angle_deg is None or helix.lead is None or form.diameter):
        idle.add("teeth")
    if names := sorted(key.replace("_", " ") for key in idle & form.model_fields_set):
        return [
            f"Not used: {', '.join(names)}. The gear's data is used when it has a lead or a helix angle, "
            "with the teeth and the module or with the diameter."
        ]
    return []


def change_gears_sheet(form: ChangeGearsForm, store: str | Path | None) -> ChangeGearsSheet:
    machines = [key for key in _MACHINES if getattr(form, key) is not None]
    if len(machines) != 1:
        reason = "one of the dividing head's machine lead, the differential's constant and a ratio."
        raise FieldError(
            {machines[-1]: f"give only {reason}"} if machines else {"machine_lead": f"give {reason}"}
        )
    helix = helix_to_cut(form, store)
    ratio = _ratio(form, helix)
    limits = form.model_dump(include={"most_gears", "shaft_clearance", "reach"})
    trains = find_trains(ratio, form.gears, count=form.trains, **limits)
    warnings, best = [*helix.warnings, *_unused(form, helix)], trains[0]
    if abs(best.error) > _POOR_ERROR:
        more = " Allow six gears, if the machine has room." * (form.most_gears < 6 <= len(form.gears))
        warnings.append(
            f"These gears come no nearer to the ratio {ratio:.6g} than {abs(100 * best.error):.3g} %. "
            f"Check the lead and the machine's data.{more}"
        )
    sheet = ChangeGearsSheet(warnings, form, _MACHINES[machines[0]], ratio, helix, trains)
    spare = len(form.gears) - 2 * len(best.drivers)
    if helix.hand and best.idlers(helix.hand != (form.plain_hand or "right")) > spare:
        warnings.append(
            "The best train leaves too few of these gears for its idlers. An idler may be of any size."
        )
    return sheet
