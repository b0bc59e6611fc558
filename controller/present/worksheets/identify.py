"""The worksheet that identifies an unknown gear."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from pydantic import AliasPath, BaseModel, Field, ValidationError

from leadzero.controller.config.errors import FieldError
from leadzero.controller.config.quantities import MM_PER_INCH, format_length
from leadzero.controller.errors import InputError
from leadzero.controller.present.document import Block, Words
from leadzero.controller.present.drawings.shapes import Sketch
from leadzero.controller.present.worksheets.data_sheet import DataSheet, data_sheet
from leadzero.controller.present.worksheets.forms import IdentifyForm
from leadzero.controller.present.worksheets.worksheet import (
    Worksheet,
    attributes,
    facts,
    noted,
    table,
    with_uncertainty,
)
from leadzero.controller.solvers.checks import check_range
from leadzero.controller.solvers.gears.evidence import (
    DIAMETER_ERROR_MM,
    Candidate,
    Evidence,
    Identification,
    Misfit,
)
from leadzero.controller.solvers.gears.gear import MODULES
from leadzero.controller.solvers.gears.identify import identify
from leadzero.controller.solvers.messages import in_units

_SAME_NAME = set(IdentifyForm.model_fields) & set(Evidence.__dataclass_fields__)


class _StoredLead(BaseModel):
    """What identification needs of a capture's record."""

    lead_mm: float | None
    lead_uncertainty_mm: float | None = None
    hand: str
    uncertainty_deg: float
    teeth: int | None = Field(None, validation_alias=AliasPath("gear", "teeth"))


def _captured(form: IdentifyForm, number: int, store: str | Path | None) -> tuple[dict[str, Any], list[str]]:
    """The lead, unlike a capture's helix angle, does not depend on the module that was typed for it."""
    from leadzero.controller.records.runs import get_run
    from leadzero.controller.records.store import Store, store_path

    if form.lead is not None or form.helix_angle is not None:
        raise FieldError({"capture": "give a capture, a lead or a helix angle, not several."})
    if not store_path(store).exists():
        raise FieldError({"capture": f"there is no store {store_path(store)}. Name the one that holds it."})
    with Store(store, access="read") as opened:
        try:
            run = get_run(opened, number)
        except InputError as error:
            raise FieldError({"capture": str(error)}) from None
    unfinished = FieldError(
        {"capture": f"record {number} ({run.kind}, {run.status}) is not a finished capture."}
    )
    if run.status != "done":
        raise unfinished
    try:
        found = _StoredLead.model_validate(run.settings | (run.result or {}))
    except ValidationError:
        raise unfinished from None
    warnings = [f"Capture {number} was simulated, not measured on a gear."] if run.simulated else []
    if found.teeth not in (None, form.teeth):
        warnings.append(
            f"Capture {number} was of a gear with {found.teeth} teeth, not {form.teeth}. Is it this gear?"
        )
    if found.lead_mm is None:
        return {"helix_angle_deg": 0.0, "helix_uncertainty_deg": found.uncertainty_deg}, warnings
    return {
        "lead": found.lead_mm,
        "lead_uncertainty": found.lead_uncertainty_mm,
        "hand": found.hand,
    }, warnings


def _evidence(form: IdentifyForm, store: str | Path | None) -> tuple[Evidence, list[str]]:
    known = form.model_dump(include=_SAME_NAME, exclude_none=True)
    known |= {"pressure_angle_deg": form.pressure_angle, "helix_angle_deg": form.helix_angle}
    if form.caliper:
        known.setdefault("diameter_error", 3 * DIAMETER_ERROR_MM)
    if form.dp is not None:
        if form.module is not None:
            raise FieldError({"dp": "give only one of module and dp."})
        check_range("dp", "The diametral pitch", form.dp, MM_PER_INCH / MODULES[1], MM_PER_INCH / MODULES[0])
        known["module"] = MM_PER_INCH / form.dp
    captured, warnings = ({}, []) if form.capture is None else _captured(form, form.capture, store)
    return Evidence(**known | captured, spans=form.span, tip_helix_deg=form.tip_helix), warnings


def _candidate_json(candidate: Candidate) -> dict[str, object]:
    return {
        "module_mm": candidate.gear.module,
        **attributes(candidate.gear, "pressure_angle_deg helix_angle_deg shift"),
        "lead_mm": candidate.gear.lead,
        **{name: value for name, value in asdict(candidate).items() if name != "gear"},
    }


def _candidate_row(rank: int, candidate: Candidate) -> list[str]:
    gear = candidate.gear
    helix_note = "" if candidate.helix_angle_source in ("measured", "given") else candidate.helix_angle_source
    return [
        str(rank),
        f"{candidate.dp:g} DP" if candidate.dp else f"module {gear.module:g}",
        f"{gear.pressure_angle_deg:g}° ({candidate.pressure_angle_source})",
        noted(with_uncertainty(gear.helix_angle_deg, candidate.helix_uncertainty_deg, "°"), helix_note),
        with_uncertainty(gear.shift, candidate.shift_uncertainty),
        f"{100 * candidate.probability:.0f} %" + ("" if candidate.fits else ", poor fit"),
    ]


def _misfit_row(misfit: Misfit, inch: bool) -> list[str]:
    values = misfit.measured, misfit.expected, misfit.misfit
    return [
        misfit.name,
        *(format_length(v, inch, 3) if misfit.unit == "mm" else f"{v:z.3f}°" for v in values),
    ]


@dataclass(frozen=True)
class IdentifySheet(Worksheet):
    found: Identification
    best: DataSheet

    def json_values(self) -> dict[str, object]:
        return {
            "candidates": [_candidate_json(candidate) for candidate in self.found.candidates],
            **attributes(self.found, "tied next_measurement"),
            "data_sheet": self.best.json_values(),
        }

    def blocks(self, inch: bool) -> list[Block]:
        found, ranked = self.found, list(enumerate(self.found.candidates, 1))
        headings = ("", "Size", "Pressure angle", "Helix angle", "Shift", "Chance")
        notes = [
            (f"Candidate {n}", in_units(note, inch)) for n, c in ranked[: found.tied] for note in c.notes
        ]
        misfits = [_misfit_row(misfit, inch) for misfit in found.candidates[0].misfits]
        return [
            table("Candidates", headings, [_candidate_row(*entry) for entry in ranked]),
            facts("Notes", notes),
            Words("Next", [in_units(found.next_measurement, inch)] if found.next_measurement else []),
            table("Misfits of the first candidate", ("", "Measured", "Expected", "Misfit"), misfits),
            *self.best.blocks(inch),
        ]

    def sketch(self, inch: bool) -> Sketch:
        return self.best.sketch(inch)

    def part_file(self, name: str) -> str:
        return self.best.part_file(name)


def identify_sheet(form: IdentifyForm, store: str | Path | None = None) -> IdentifySheet:
    seen, warnings = _evidence(form, store)
    found = identify(seen, most=form.candidates)
    best = found.candidates[0]
    sources = {
        "pressure_angle": str(best.pressure_angle_source),
        "helix_angle": str(best.helix_angle_source),
        "shift": "assumed" if best.shift_from == "assumed" else f"from the {best.shift_from}",
    }
    sheet = data_sheet(best.gear, best.dp, sources)
    return IdentifySheet([*warnings, *found.warnings, *sheet.warnings], found, sheet)
