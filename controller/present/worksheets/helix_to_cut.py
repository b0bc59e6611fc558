"""The helix that change gears are wanted for: typed, or from a part file or a stored capture."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from leadzero.controller.config.errors import FieldError
from leadzero.controller.config.gear import GearInput, GearToMeasure, overlay
from leadzero.controller.config.quantities import MM_PER_INCH
from leadzero.controller.errors import InputError
from leadzero.controller.present.worksheets.replacement_forms import ChangeGearsForm
from leadzero.controller.solvers.checks import BadValue, check_count, check_length, check_range
from leadzero.controller.solvers.gears.gear import MODULES, MOST_HELIX_DEG, MOST_TEETH, PRESSURE_ANGLES_DEG
from leadzero.controller.solvers.lead.types import with_totals
from leadzero.controller.solvers.messages import Message

_SOURCE_KEYS = ("lead", "helix_angle", "capture")


@dataclass(frozen=True)
class HelixToCut:
    """Whatever the input does not fix is None."""

    lead: float | None
    axial_pitch: float | None
    angle_deg: float | None
    hand: str | None
    face_width: float | None
    pressure_angle_deg: float | None
    is_gear: bool
    lead_uncertainty: float | None
    warnings: tuple[str, ...]


class _Capture(BaseModel):
    lead_mm: float | None
    total_lead_uncertainty_mm: float | None = None
    helix_angle_deg: float
    hand: str
    gear: GearToMeasure
    face_z: tuple[float, float] | None = None


def helix_fields(gear: GearInput, helix_angle_deg: float | None = None) -> dict[str, Any]:
    """What a gear's data gives the form."""
    fields = gear.model_dump(include={"teeth", "hand", "face_width", "pressure_angle"}, exclude_unset=True)
    if not isinstance(gear, GearToMeasure) or gear.has_size:
        fields["module"] = gear.normal_module(helix_angle_deg)
    return fields | {"helix_angle": gear.helix_angle}


def _stored(number: int, store: str | Path | None) -> tuple[_Capture, bool]:
    from leadzero.controller.records.runs import get_run
    from leadzero.controller.records.store import Store, store_path

    try:
        if not store_path(store).exists():
            raise InputError(f"there is no store {store_path(store)}. Name the one that holds the capture.")
        with Store(store, access="read") as opened:
            run = get_run(opened, number)
    except InputError as error:
        raise FieldError({"capture": str(error)}) from None
    try:
        if run.status == "done":
            return _Capture.model_validate(run.settings | with_totals(run.result or {})), run.simulated
    except ValidationError:
        pass
    raise FieldError({"capture": f"record {number} ({run.kind}, {run.status}) is not a finished capture."})


def _with_capture(
    form: ChangeGearsForm, number: int, store: str | Path | None
) -> tuple[ChangeGearsForm, float | None, list[str]]:
    found, simulated = _stored(number, store)
    if found.lead_mm is None:
        raise FieldError({"capture": f"capture {number} found a spur gear, which needs no change gears."})
    if form.hand not in (None, found.hand):
        raise FieldError(
            {"hand": f"capture {number} is {found.hand} hand. For the other hand, type its lead."}
        )
    warnings = [f"Capture {number} was simulated, not measured on a gear."] * simulated
    if form.teeth not in (None, found.gear.teeth):
        warnings.append(
            f"Capture {number} has {found.gear.teeth} teeth, not {form.teeth}. Its lead suits only that gear."
        )
    known = helix_fields(found.gear, found.helix_angle_deg) | {"helix_angle": None, "lead": found.lead_mm}
    if found.face_z and not known.get("face_width"):
        known["face_width"] = abs(found.face_z[1] - found.face_z[0])
    # A record holds the usual pressure angle also where none was typed.
    if found.gear.pressure_angle == GearInput.model_fields["pressure_angle"].default:
        known.pop("pressure_angle", None)
    if form.diameter is not None:
        known.pop("module", None)
    merged = overlay(known | {"hand": found.hand}, form.model_dump(exclude_unset=True))
    return form.model_copy(update=merged), found.total_lead_uncertainty_mm, warnings


def _module(form: ChangeGearsForm) -> float | None:
    given = [key for key in ("module", "dp", "diameter") if getattr(form, key) is not None]
    if len(given) > 1:
        raise FieldError({given[-1]: "give only one of module, dp and diameter."})
    module = form.module if form.dp is None else form.dp and MM_PER_INCH / form.dp
    if module is not None:
        check_range(given[0], "The normal module", module, *MODULES, " mm")
    return module


def _check(form: ChangeGearsForm) -> None:
    for key in ("lead", "diameter", "face_width"):
        check_length(key, f"The {key.replace('_', ' ')}", getattr(form, key))
    if form.teeth is not None:
        check_count("teeth", "The number of teeth", form.teeth, 1, MOST_TEETH)
    if form.helix_angle == 0:
        raise FieldError({"helix_angle": "a spur gear needs no change gears for its helix."})
    if form.helix_angle is not None:
        check_range("helix_angle", "The helix angle", form.helix_angle, 0.001, MOST_HELIX_DEG, "°")
    if form.pressure_angle is not None:
        check_range("pressure_angle", "The pressure angle", form.pressure_angle, *PRESSURE_ANGLES_DEG, "°")


def _lead(form: ChangeGearsForm, module: float | None) -> float | None:
    if form.helix_angle is None:
        return form.lead
    angle = math.radians(form.helix_angle)
    if module and form.teeth:
        return math.pi * module * form.teeth / math.sin(angle)
    return form.diameter and math.pi * form.diameter / math.tan(angle)


def _angle_deg(form: ChangeGearsForm, module: float | None) -> float | None:
    if form.lead is None:
        return form.helix_angle
    if not (module and form.teeth):
        return form.diameter and math.degrees(math.atan(math.pi * form.diameter / form.lead))
    if form.lead <= (least := math.pi * module * form.teeth):
        text = "A gear with these teeth and this module has a lead above {least:.3f mm}. Check all three."
        raise BadValue(Message(text, least=least), "lead" if form.capture is None else "capture")
    return math.degrees(math.asin(least / form.lead))


def helix_to_cut(form: ChangeGearsForm, store: str | Path | None) -> HelixToCut:
    sources = [key for key in _SOURCE_KEYS if getattr(form, key) is not None]
    if len(sources) > 1:
        raise FieldError({sources[-1]: "give only one of a lead, a helix angle and a capture."})
    uncertainty, warnings = None, list[str]()
    if form.capture is not None:
        form, uncertainty, warnings = _with_capture(form, form.capture, store)
    _check(form)
    module = _module(form)
    lead, angle = _lead(form, module), _angle_deg(form, module)
    pitch = lead / form.teeth if lead and form.teeth else None
    if angle and module:
        pitch = math.pi * module / math.sin(math.radians(angle))
    is_gear = bool(module or form.teeth or form.pressure_angle)
    return HelixToCut(
        lead,
        pitch,
        angle,
        form.hand,
        form.face_width,
        form.pressure_angle,
        is_gear,
        uncertainty,
        tuple(warnings),
    )
