"""The one way in to every worksheet."""

import importlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from leadzero.controller.config.errors import FieldError
from leadzero.controller.config.files import Section, validate
from leadzero.controller.config.form_units import FieldUnit, unit_of
from leadzero.controller.config.gear import GearInput
from leadzero.controller.present.worksheets import forms, inspection_forms, replacement_forms
from leadzero.controller.present.worksheets.worksheet import Worksheet
from leadzero.controller.solvers.errors import GeometryError


@dataclass(frozen=True)
class Method:
    """`module` is imported only when the method is used; `summary` names the results a batch shows."""

    title: str
    form: type[Section]
    module: str
    summary: tuple[str, ...]


@dataclass(frozen=True)
class FormField:
    """What a form needs to show one field. All but a flag are typed as text; `points` is an uploaded file."""

    key: str
    title: str
    kind: str
    required: bool
    default: str
    choices: tuple[str, ...] = ()
    unit: FieldUnit = ""


METHODS = {
    "span": Method("Span", forms.SpanForm, "thickness", ("k", "span_mm", "contact_diameter_mm", "shift")),
    "balls": Method(
        "Over balls", forms.BallsForm, "thickness", ("ball_mm", "m_mm", "contact_diameter_mm", "shift")
    ),
    "chord": Method("Chord", forms.ChordForm, "thickness", ("chord_mm", "height_mm")),
    "pressure-angle": Method(
        "Pressure angle",
        forms.PressureAngleForm,
        "pressure_angle",
        ("pressure_angle_deg", "standard_deg", "confidence"),
    ),
    "identify": Method(
        "Identify a gear",
        forms.IdentifyForm,
        "identify",
        ("module_mm", "pressure_angle_deg", "helix_angle_deg", "shift", "kind", "probability", "tied"),
    ),
    "screw": Method("Screw thread", forms.ScrewForm, "screw", ("chord_mm", "setting_angle_deg")),
    "spline": Method(
        "Spline",
        replacement_forms.SplineForm,
        "spline",
        ("designation", "tip_diameter_mm", "root_diameter_mm", "ball_mm", "m_mm"),
    ),
    "pair": Method(
        "Pair",
        replacement_forms.PairForm,
        "pair",
        ("centre_mm", "working_pressure_angle_deg", "contact_ratio", "normal_backlash_mm"),
    ),
    "worm": Method(
        "Worm", replacement_forms.WormForm, "worm", ("lead_mm", "lead_angle_deg", "wire_mm", "m_mm")
    ),
    "change-gears": Method("Change gears", replacement_forms.ChangeGearsForm, "change_gears", ("ratio",)),
    "helix": Method("Helix", inspection_forms.HelixForm, "inspection", ("slope_um", "form_um", "total_um")),
    "pitch": Method("Pitch", inspection_forms.PitchForm, "inspection", ("single_um", "total_um")),
    "tolerances": Method("Tolerances", inspection_forms.TolerancesForm, "inspection", ("single_pitch_um",)),
}


_KINDS = {"points": "points", "other_flank": "points", "table": "table"}


def form_fields(method: str) -> list[FormField]:
    fields = []
    for key, field in METHODS[method].form.model_fields.items():
        kind = "flag" if field.annotation is bool else _KINDS.get(key, "text")
        default = f"{field.default:g}" if type(field.default) in (int, float) else ""
        choices = next(
            (item.words for item in field.metadata if isinstance(item, replacement_forms.OneOf)), ()
        )
        unit = unit_of(key, field) if kind == "text" else ""
        fields.append(FormField(key, field.title or key, kind, field.is_required(), default, choices, unit))
    return fields


def given(fields: Mapping[str, Any]) -> dict[str, Any]:
    """Without the fields that were left empty."""
    return {
        key: value
        for key, value in fields.items()
        if value is not None and (value.strip() if isinstance(value, str) else True)
    }


def solve(method: str, fields: Mapping[str, Any], *, store: str | Path | None = None) -> Worksheet:
    """Solves typed fields. Bad input and impossible geometry raise FieldError, by field where known.

    `store` is where to look for a capture.
    """
    form = validate(given(fields), METHODS[method].form, "")
    module = importlib.import_module(f"leadzero.controller.present.worksheets.{METHODS[method].module}")
    work = getattr(module, f"{method.replace('-', '_')}_sheet")
    try:
        sheet: Worksheet = work(form, store) if "capture" in type(form).model_fields else work(form)
    except GeometryError as error:
        field = getattr(error, "field", "")
        raise FieldError({field if field in type(form).model_fields else "": error.args[0]}) from None
    return sheet


def gear_sheet(gear: GearInput) -> Worksheet:
    from leadzero.controller.present.worksheets.data_sheet import typed_sheet

    try:
        return typed_sheet(gear)
    except GeometryError as error:
        raise FieldError({getattr(error, "field", ""): error.args[0]}) from None
