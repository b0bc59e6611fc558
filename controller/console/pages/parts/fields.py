"""The fields of the part editor."""

from collections.abc import Mapping

from pydantic import BaseModel

from leadzero.controller.config.form_units import unit_of
from leadzero.controller.config.gear import GearInput
from leadzero.controller.config.part_gauge import PartGauge
from leadzero.controller.config.part_tolerances import LIMIT_KEYS, PartTolerances
from leadzero.controller.console.pages.form import LIMITS_HINT, Form
from leadzero.controller.console.pages.widgets import box, text
from leadzero.controller.solvers.inspection.tolerances import NEWEST, STANDARD_NAMES
from leadzero.controller.solvers.inspection.verdict import FIGURE_NAMES

_MODELS: dict[str, type[BaseModel]] = {"gear": GearInput, "gauge": PartGauge, "tolerances": PartTolerances}
_GEAR = "teeth", "module", "dp", "pressure_angle", "helix_angle", "hand", "shift", "face_width", "internal"
_GAUGE = {
    "ball": "Ball or roller diameter",
    "master": "Master's certified M",
    "rollers": "Rollers",
    "limits": "Limits on M",
    "thickness_limits": "Or limits on tooth thickness (space width if internal)",
}
_MORE_GAUGE = {
    "master2": "Second master's M",
    "marginal": "Marginal band",
    "expansion": "Expansion of the part",
    "master_expansion": "Expansion of the master",
}
TITLES = {
    "name": "Part name",
    "drawing": "Drawing",
    **{f"gear.{key}": field.title or key for key, field in GearInput.model_fields.items()},
    "gear.dp": "Or diametral pitch",
    **{f"gauge.{key}": title for key, title in (_GAUGE | _MORE_GAUGE).items()},
    "tolerances.iso_class": "Class",
    "tolerances.standard": "Edition of ISO 1328-1",
    **{f"tolerances.{key}": name for key, name in zip(LIMIT_KEYS, FIGURE_NAMES.values(), strict=True)},
}
_CHOICES = {
    "gear.hand": {"": "Not given", "left": "Left", "right": "Right"},
    "tolerances.standard": {"" if key == NEWEST else key: key[-4:] for key in STANDARD_NAMES},
}


def add_fields(form: Form, start: Mapping[str, str]) -> None:
    def add(table: str, *keys: str) -> None:
        for key in keys:
            _add(form, table, key, start)

    with box("fields"):
        form.text("name", TITLES["name"], wide=True)
        form.text("drawing", TITLES["drawing"], wide=True)
    text("Gear", tag="h2")
    with box("fields"):
        add("gear", *_GEAR)
    with form.folded("More of the gear"):
        add("gear", *(key for key in GearInput.model_fields if key not in _GEAR))
    text("At a gauge station", tag="h2")
    with box("fields"):
        add("gauge", *_GAUGE)
    with form.folded("More of the gauge"):
        add("gauge", *_MORE_GAUGE)
    text("For an inspection", tag="h2")
    with box("fields"):
        add("tolerances", "iso_class", "standard")
    with form.folded("Limits that replace those of the class"):
        add("tolerances", *LIMIT_KEYS)


def _add(form: Form, table: str, name: str, start: Mapping[str, str]) -> None:
    key, field = f"{table}.{name}", _MODELS[table].model_fields[name]
    if field.annotation is bool:
        form.flag(key, TITLES[key])
    elif choices := _CHOICES.get(key):
        # A file may say "RH" or 1995. The list must show that, or saving would take it out.
        form.choice(
            key, TITLES[key], choices | {each: each for each in {start.get(key, "")} - choices.keys()}
        )
    elif name.endswith("limits"):
        form.text(key, TITLES[key], LIMITS_HINT, unit="limits", wide=True)
    else:
        default = f"{field.default:g}" if type(field.default) is float else ""
        unit = "µm/m/K" if name.endswith("expansion") else unit_of(name, field)
        form.text(key, TITLES[key], "such as 12um" if name in LIMIT_KEYS else default, unit=unit)
