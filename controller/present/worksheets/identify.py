"""The worksheet that identifies an unknown gear."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from pydantic import AliasPath, BaseModel, Field, ValidationError

from leadzero.controller.config.errors import FieldError
from leadzero.controller.config.gear import SPLINE_ADDENDUM, stub_depths
from leadzero.controller.config.quantities import MM_PER_INCH, format_length
from leadzero.controller.errors import InputError
from leadzero.controller.present.document import Block, Row, Words
from leadzero.controller.present.drawings.shapes import Sketch
from leadzero.controller.present.worksheets.data_sheet import DataSheet, Original, data_sheet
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
from leadzero.controller.solvers.lead.types import with_totals
from leadzero.controller.solvers.messages import Message, in_units

_SAME_NAME = set(IdentifyForm.model_fields) & set(Evidence.__dataclass_fields__)
_MOST_ROWS = 8
_MOST_NOTED = 3
_NEGLIGIBLE = 0.005


class _StoredLead(BaseModel):
    """What identification needs of a capture's record."""

    lead_mm: float | None
    total_lead_uncertainty_mm: float | None = None
    hand: str
    total_uncertainty_deg: float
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
        found = _StoredLead.model_validate(run.settings | with_totals(run.result or {}))
    except ValidationError:
        raise unfinished from None
    warnings = [f"Capture {number} was simulated, not measured on a gear."] if run.simulated else []
    if found.teeth not in (None, form.teeth):
        warnings.append(
            f"Capture {number} was of a gear with {found.teeth} teeth, not {form.teeth}. Is it this gear?"
        )
    if found.lead_mm is None:
        return {"helix_angle_deg": 0.0, "helix_uncertainty_deg": found.total_uncertainty_deg}, warnings
    return {
        "lead": found.lead_mm,
        "lead_uncertainty": found.total_lead_uncertainty_mm,
        "hand": found.hand,
    }, warnings


def _known_size(form: IdentifyForm) -> dict[str, Any]:
    if form.dp is None:
        return {}
    if form.module is not None:
        raise FieldError({"dp": "give only one of module and dp."})
    pitch, heights = form.dp
    check_range("dp", "The diametral pitch", pitch, MM_PER_INCH / MODULES[1], MM_PER_INCH / MODULES[0])
    size: dict[str, Any] = {"module": MM_PER_INCH / pitch}
    if pitch / heights == SPLINE_ADDENDUM and form.centre is None:
        return size | {"spline": True}
    return size if pitch == heights else size | stub_depths(pitch, heights)


def _evidence(form: IdentifyForm, store: str | Path | None) -> tuple[Evidence, list[str]]:
    typed = form.model_dump(include=_SAME_NAME, exclude_defaults=True)
    known = _known_size(form) | typed | {"spans": form.span, "tip_helix_deg": form.tip_helix}
    known |= {"pressure_angle_deg": form.pressure_angle, "helix_angle_deg": form.helix_angle}
    if form.caliper:
        known.setdefault("diameter_error", 3 * DIAMETER_ERROR_MM)
    captured, warnings = ({}, []) if form.capture is None else _captured(form, form.capture, store)
    if form.hand and captured.get("hand", form.hand) != form.hand:
        warnings.append(
            f"The hand was given as {form.hand}, but capture {form.capture} found {captured['hand']}, which is "
            "used. Look at the gear. If the capture is wrong, check c_reversed in the rig file."
        )
    if form.lead_uncertainty is not None and "lead" in captured:
        del captured["lead_uncertainty"]
    if form.span_error and not (form.span or form.m or form.base_pitch):
        warnings.append("The error of a span is not used, because no span, M or base pitch was given.")
    if form.diameter_error and not (form.tip or form.root or form.circular_pitch or form.centre or form.lead):
        warnings.append("The error of a diameter is not used, because no diameter was given.")
    return Evidence(**known | captured, print_runs=form.print_run), warnings


def _candidate_json(candidate: Candidate) -> dict[str, object]:
    gear, worm = candidate.gear, candidate.worm
    names = "dp probability fits pressure_angle_source helix_angle_source shift_from helix_uncertainty_deg"
    return {
        "module_mm": gear.module,
        **attributes(gear, "pressure_angle_deg helix_angle_deg shift"),
        "lead_mm": gear.lead,
        **attributes(candidate, f"{names} shift_uncertainty"),
        "misfits": [asdict(misfit) for misfit in candidate.misfits],
        **attributes(candidate, "notes size kind special size_probability standard design_shift mate_shift"),
        "module_uncertainty_mm": candidate.module_uncertainty,
        "tip_diameter_mm": gear.tip_diameter,
        "root_diameter_mm": gear.root_diameter,
        "axial_module_mm": worm and worm.axial_module,
    }


def _percent(chance: float) -> str:
    return "over 99 %" if chance > 0.99 else "under 1 %" if chance < 0.01 else f"{100 * chance:.0f} %"


def _rows(candidates: Sequence[Candidate], angle_is_open: bool) -> list[list[Candidate]]:
    """Where nothing measured depends on the pressure angle, candidates that differ only in it share a row."""
    rows: dict[object, list[Candidate]] = {}
    for number, each in enumerate(candidates):
        shared = each.special or each.size, each.kind, each.helix_angle_source
        rows.setdefault(shared if angle_is_open and each.kind != "spline" else number, []).append(each)
    first, *others = rows.values()
    return [first, *sorted(others, key=lambda row: -sum(each.probability for each in row))]


def _candidate_row(rank: int, row: Sequence[Candidate]) -> list[str]:
    first, gear = row[0], row[0].gear
    size = first.size + (f" ± {first.module_uncertainty:.4f}" if first.module_uncertainty else "")
    angle = f"{gear.pressure_angle_deg:g}° " + (
        "or another" if row[1:] else f"({first.pressure_angle_source})"
    )
    helix = with_uncertainty(gear.helix_angle_deg, first.helix_uncertainty_deg, "°") if gear.lead else "spur"
    return [
        str(rank),
        size + (f", {first.kind}" if first.kind != "full depth" else ""),
        angle,
        noted(helix, "" if first.helix_angle_source in ("measured", "given") else first.helix_angle_source),
        with_uncertainty(gear.shift, first.shift_uncertainty),
        _percent(sum(each.probability for each in row)) + ("" if first.fits else ", poor fit"),
    ]


def _misfit_row(misfit: Misfit, inch: bool) -> list[str]:
    values = misfit.measured, misfit.expected, misfit.misfit
    return [
        misfit.name,
        *(format_length(v, inch, 3) if misfit.unit == "mm" else f"{v:z.3f}°" for v in values),
    ]


@dataclass(frozen=True)
class IdentifySheet(Worksheet):
    """`in_full` lists every candidate on a row of its own."""

    seen: Evidence
    found: Identification
    best: DataSheet
    in_full: bool

    def json_values(self) -> dict[str, object]:
        return {
            "candidates": [_candidate_json(candidate) for candidate in self.found.candidates],
            **attributes(self.found, "tied next_measurement special_probability mistake_probability"),
            "data_sheet": self.best.json_values(),
        }

    def answer(self, inch: bool) -> list[Row]:
        _, size, angle, _, _, chance = _candidate_row(1, self._grouped()[0])
        best = self.found.candidates[0]
        rivals = f"one of {self.found.tied} that fit about as well" * (self.found.tied > 1)
        return [
            ("Most likely size", size, f"Pressure angle {angle}"),
            (
                "Helix angle",
                f"{best.gear.helix_angle_deg:.4f}°" if best.gear.lead else "spur",
                best.helix_angle_source,
            ),
            ("Chance", chance, rivals),
        ]

    def _grouped(self) -> list[list[Candidate]]:
        return _rows(
            self.found.candidates, not (self.in_full or self.seen.knows_thickness or self.seen.base_pitch)
        )

    def blocks(self, inch: bool) -> list[Block]:
        found, seen = self.found, self.seen
        rows = self._grouped()
        worth_a_row = sum(sum(each.probability for each in row) >= _NEGLIGIBLE for row in rows)
        most = len(rows) if self.in_full else min(max(1, worth_a_row), _MOST_ROWS)
        ranked = list(enumerate(rows[:most], 1))
        headings = ("", "Size", "Pressure angle", "Helix angle", "Shift", "Chance")
        others = []
        if rest := [each for row in rows[most:] for each in row]:
            others.append(
                (f"Further candidates ({len(rest)})", _percent(sum(each.probability for each in rest)))
            )
        if not seen.module:
            others.append(("Any size that is not standard", _percent(found.special_probability)))
        if found.mistake_probability >= 0.01:
            others.append(("A mistake in the measurements", _percent(found.mistake_probability)))
        noted_for = defaultdict(list)
        for rank, (first, *_) in ranked[: min(found.tied, _MOST_NOTED)]:
            for note in (*filter(None, [first.standard]), *first.notes):
                noted_for[in_units(note, inch)].append(str(rank))
        notes = [(f"Candidate {', '.join(ranks)}", note) for note, ranks in noted_for.items()]
        misfits = [_misfit_row(misfit, inch) for misfit in found.candidates[0].misfits]
        return [
            table("Candidates", headings, [_candidate_row(*entry) for entry in ranked]),
            facts("Other chances", others),
            facts("Notes", notes),
            Words("Next", [in_units(found.next_measurement, inch)] if found.next_measurement else []),
            table("Misfits of the first candidate", ("", "Measured", "Expected", "Misfit"), misfits),
            *self.best.blocks(inch),
        ]

    def sketch(self, inch: bool) -> Sketch:
        return self.best.sketch(inch)

    def part_file(self, name: str) -> str:
        chance = _percent(self.found.candidates[0].probability)
        return self.best.part_file(name, f"the first candidate of Identify a gear, with a chance of {chance}")


def _sources(seen: Evidence, best: Candidate) -> dict[str, str]:
    unmeasured = "from the standard" if best.standard else "assumed"
    tip = "as measured" if seen.tip else unmeasured
    if seen.tip and best.gear.tip != seen.tip_diameter:
        tip = "full size, for worn tips"
    elif seen.tip != seen.tip_diameter:
        tip = "from the caliper's reading"
    return {
        "module": f"fitted, ± {best.module_uncertainty:.4f}" if best.module_uncertainty else "",
        "pressure_angle": best.pressure_angle_source,
        "helix_angle": best.helix_angle_source,
        "shift": "assumed" if best.shift_from == "assumed" else f"from the {best.shift_from}",
        "tip": tip,
        "root": "as measured" if seen.root else unmeasured,
    }


def _tip_warnings(seen: Evidence, best: Candidate) -> list[str]:
    if best.full_tip is None or seen.tip_diameter is None:
        return []
    text = (
        "The tips measure Ø {tip:.3f mm}, and their full size is Ø {full:.3f mm}. They may have been made short, "
        "or may only be worn. The data sheet uses the measured size, because larger tips could touch the mate's root. "
        "If they are only worn, add --worn-tips, or tick Worn tips in the console."
    )
    if seen.worn_tips:
        text = (
            "The data sheet uses the tips' full size of Ø {full:.3f mm}, not the measured Ø {tip:.3f mm}. "
            "Check that they clear the mate's root."
        )
    return [Message(text, tip=seen.tip_diameter, full=best.full_tip)]


def identify_sheet(form: IdentifyForm, store: str | Path | None = None) -> IdentifySheet:
    seen, warnings = _evidence(form, store)
    found = identify(seen, most=form.candidates)
    best = found.candidates[0]
    original = Original(
        best.size,
        best.kind,
        best.standard,
        best.design_shift if seen.knows_thickness else None,
        seen.tip_diameter,
        best.full_tip,
        best.mate_shift,
        best.worm,
    )
    rollers = seen.rollers and bool(seen.ball)
    sheet = data_sheet(best.gear, best.dp, _sources(seen, best), original, ball=seen.ball, rollers=rollers)
    warnings += [*found.warnings, *_tip_warnings(seen, best), *sheet.warnings]
    return IdentifySheet(warnings, seen, found, sheet, form.candidates is not None)
