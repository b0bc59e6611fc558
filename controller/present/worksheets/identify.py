"""The worksheet that identifies a lone gear."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from leadzero.controller.config.errors import FieldError
from leadzero.controller.config.quantities import MM_PER_INCH
from leadzero.controller.errors import InputError
from leadzero.controller.present.worksheets.data_sheet import data_sheet
from leadzero.controller.present.worksheets.forms import IdentifyForm
from leadzero.controller.present.worksheets.sheet import Block, Row, Sheet, Value
from leadzero.controller.solvers.checks import check_range
from leadzero.controller.solvers.gears.evidence import DIAMETER_ERROR_MM, Candidate, Evidence
from leadzero.controller.solvers.gears.gear import MODULES
from leadzero.controller.solvers.gears.identify import identify

_SAME_NAME = {
    *(
        "teeth",
        "internal",
        "module",
        "hand",
        "tip",
        "caliper",
        "root",
        "lead",
        "lead_uncertainty",
        "m",
        "ball",
    ),
    *("rollers", "addendum", "clearance", "face_width", "span_error", "diameter_error"),
}


def _captured(form: IdentifyForm, number: int, store: str | Path | None) -> tuple[dict[str, Any], list[str]]:
    """The lead, unlike a capture's helix angle, does not depend on the module that was typed for it."""
    from leadzero.controller.records.runs import get_run
    from leadzero.controller.records.store import Store, store_path

    if form.lead is not None or form.helix_angle is not None:
        raise FieldError({"capture": "give a capture, a lead or a helix angle, not several."})
    if not store_path(store).exists():
        raise FieldError({"capture": f"there is no store {store_path(store)}. Name the one that holds it."})
    with Store(store) as opened:
        try:
            run = get_run(opened, number)
        except InputError as error:
            raise FieldError({"capture": str(error)}) from None
    result = run.result or {}
    if run.status != "done" or not {"lead_mm", "helix_angle_deg", "uncertainty_deg"} <= result.keys():
        raise FieldError(
            {"capture": f"record {number} ({run.kind}, {run.status}) is not a finished capture."}
        )
    warnings = [f"Capture {number} was simulated, not measured on a gear."] if run.simulated else []
    teeth = (run.settings.get("gear") or {}).get("teeth", form.teeth)
    if teeth != form.teeth:
        warnings.append(
            f"Capture {number} was of a gear with {teeth} teeth, not {form.teeth}. Is it this gear?"
        )
    if result["lead_mm"] is None:
        return {"helix_angle_deg": 0.0, "helix_uncertainty_deg": result["uncertainty_deg"]}, warnings
    known = {"lead": result["lead_mm"], "lead_uncertainty": result.get("lead_uncertainty_mm")}
    return known | {"hand": result["hand"]}, warnings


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


def _values(candidate: Candidate) -> dict[str, Any]:
    gear = candidate.gear
    return {
        "module_mm": gear.module,
        "pressure_angle_deg": gear.pressure_angle_deg,
        "helix_angle_deg": gear.helix_angle_deg,
        "shift": gear.shift,
        "lead_mm": gear.lead,
    } | {name: value for name, value in asdict(candidate).items() if name != "gear"}


def _row(rank: int, candidate: Candidate) -> Row:
    gear = candidate.gear
    helix_note = "" if candidate.helix_angle_source in ("measured", "given") else candidate.helix_angle_source
    return (
        str(rank),
        f"{candidate.dp:g} DP" if candidate.dp else f"module {gear.module:g}",
        f"{gear.pressure_angle_deg:g}° ({candidate.pressure_angle_source})",
        Value(gear.helix_angle_deg, "angle", 3, candidate.helix_uncertainty_deg, helix_note),
        Value(gear.shift, "number", 3, candidate.shift_uncertainty),
        f"{100 * candidate.probability:.0f} %" + ("" if candidate.fits else ", poor fit"),
    )


def identify_sheet(form: IdentifyForm, store: str | Path | None = None) -> Sheet:
    seen, warnings = _evidence(form, store)
    found = identify(seen, most=form.candidates)
    best = found.candidates[0]
    sources = {
        "pressure_angle": str(best.pressure_angle_source),
        "helix_angle": str(best.helix_angle_source),
        "shift": "assumed" if best.shift_from == "assumed" else f"from the {best.shift_from}",
    }
    made = data_sheet(best.gear, best.dp, sources)
    misfits: list[Row] = [
        (
            m.name,
            *(
                Value(v, "length" if m.unit == "mm" else "angle", 3)
                for v in (m.measured, m.expected, m.misfit)
            ),
        )
        for m in best.misfits
    ]
    ranked = list(enumerate(found.candidates, 1))
    blocks = [
        Block(
            "Candidates",
            [_row(*entry) for entry in ranked],
            ("", "Size", "Pressure angle", "Helix angle", "Shift", "Chance"),
        ),
        Block("Notes", [(f"Candidate {n}", note) for n, c in ranked[: found.tied] for note in c.notes]),
        Block("Next", [(found.next_measurement,)] if found.next_measurement else []),
        Block("Misfits of the first candidate", misfits, ("", "Measured", "Expected", "Misfit")),
        *made.blocks,
    ]
    values = {
        "candidates": [_values(candidate) for candidate in found.candidates],
        "tied": found.tied,
        "next_measurement": found.next_measurement,
        "data_sheet": made.values,
    }
    return Sheet(values, blocks, [*warnings, *found.warnings, *made.warnings], made.draw, made.part_file)
