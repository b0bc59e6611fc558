"""The fields of a job on the machine: the gear, and what is to be measured."""

from collections.abc import Callable, Mapping
from typing import Any

from leadzero.controller.config.errors import FieldError
from leadzero.controller.config.part import Part
from leadzero.controller.config.part_tolerances import LIMIT_KEYS, PartTolerances
from leadzero.controller.config.rig.rig import Rig
from leadzero.controller.console.pages.form import Form
from leadzero.controller.console.pages.frame import Page
from leadzero.controller.console.pages.widgets import box
from leadzero.controller.measure.guided.job import mode_for
from leadzero.controller.measure.procedures import PROCEDURES
from leadzero.controller.measure.settings import letters_of
from leadzero.controller.solvers.inspection.tolerances import STANDARD_NAMES
from leadzero.controller.solvers.inspection.verdict import FIGURE_NAMES

_MODES = {"live": "Digital indicator", "dial": "Dial, read by eye", "typed": "Dial, and positions typed in"}
_BLOCKED = {
    "none": "Both are free",
    "low": "Low end blocked",
    "high": "High end blocked",
    "both": "Both blocked",
}
_SURFACES = {"": "Not needed for one track", "journal": "A journal", "bore": "A bore"}
# A capture, a trace and an inspection share one job, but each has no use for some of its keys.
_NOT_FOR = {
    "capture": ("crowning", "tolerances", "datum", "scale"),
    **dict.fromkeys(("trace", "inspect"), ("until", "trust", "gear.tip")),
}
# The form must not keep these, or the next gear would be joined to this one's records.
_FOR_ONE_GEAR = "other_side", "turned", "other_track", "datum", "stock"
_GEAR_KEYS = (
    "teeth",
    "module",
    "dp",
    "circular_pitch",
    "transverse_module",
    "pressure_angle",
    "helix_angle",
    "hand",
    "internal",
)


class JobForm:
    """`start` is what the fields held when the page was opened."""

    def __init__(self, page: Page, rig: Rig | None, changed: Callable[[], object]) -> None:
        self._page, self._z = page, letters_of(rig).z
        self.start = page.query or page.shop.capture_form
        if page.shop.demo and not self.start:
            from leadzero.controller.console.demo import FORM

            self.start = FORM
        self.form = Form(page, self.start, changed)
        self._modes = dict(list(_MODES.items())[list(_MODES).index(mode_for(rig)) :])

    def offer(self, kind: str) -> None:
        """Shows the fields that this kind of run uses."""
        job = PROCEDURES[kind].job
        asked = {*job.model_fields, *["file"] * ("gear" in job.model_fields)}
        unused = set(_NOT_FOR.get(kind, ()))
        self.form.offer(lambda key: key.partition(".")[0] in asked - unused and key not in unused)

    def job_fields(self, kind: str) -> dict[str, Any]:
        return _job_fields(kind, self.form.values())

    def keep(self, kind: str) -> None:
        """After each change."""
        self.form.keep_in_address("/capture", kind=kind)

    def started(self, kind: str) -> None:
        kept = {key: value for key, value in self.form.values().items() if key not in _FOR_ONE_GEAR}
        self._page.shop.capture_form = kept | {"kind": kind}

    def add_fields(self) -> None:
        form = self.form
        with box("fields"):
            form.part_files(_part_fields)
            form.text("part", "Part name", wide=True)
            form.choice("mode", "Reading", self._modes, wide=True)
            form.text("gear.teeth", "Teeth")
            form.text("gear.module", "Normal module")
            form.text("gear.dp", "or diametral pitch")
            form.text("gear.tip", "or rough tip diameter")
            form.text("face_z.1", f"Face from {self._z}", "if known")
            form.text("face_z.2", f"Face to {self._z}", "if known")
            form.choice("blocked", "Ends of the face", _BLOCKED)
            form.text("gear.helix_angle", "Nominal helix angle", "if known")
            form.text("nominal_lead", "or nominal lead", "if known")
            form.choice("gear.hand", "Nominal hand", {"": "Not known", "left": "Left", "right": "Right"})
            form.text("tolerances.iso_class", "Class to judge against", "none")
            form.choice(
                "tolerances.standard", "Edition of ISO 1328-1", {key: key[-4:] for key in STANDARD_NAMES}
            )
            form.text("other_side", "Other side of record", "first side")
            form.text("other_track", "Second track of record", "first track")
            form.choice("surface", "The stylus rests on", _SURFACES)
        with form.folded("More"):
            form.text("datum", "Datum, from runout record", "as mounted")
            form.text("turned", "Turned since record")
            form.text("stock", "Grinding stock on a flank")
            form.text("pitch_z", f"Measure pitch at {self._z}", "near an end")
            form.text("scale", "One division of the chart", "automatic")
            form.text("flanks", "Teeth to measure", "automatic")
            form.text("trust", f"Stretches of {self._z} to trust", "240..250; 310..320")
            form.text("stations", "Stations on a flank", "automatic")
            form.text("until", "Until uncertainty, °")
            form.text("crowning", "Design crowning", "0")
            form.text("gear.pressure_angle", "Pressure angle", "20")
            form.text("gear.circular_pitch", "Circular pitch")
            form.text("gear.transverse_module", "Transverse module")
            form.flag("gear.internal", "Internal")
            for key, name in zip(LIMIT_KEYS, FIGURE_NAMES.values(), strict=True):
                form.text(f"tolerances.{key}", f"{name} limit".replace("variation ", ""), "such as 12um")


def _job_fields(kind: str, typed: Mapping[str, str]) -> dict[str, Any]:
    fields: dict[str, Any] = {key: value for key, value in typed.items() if "." not in key}
    if "gear" in PROCEDURES[kind].job.model_fields:
        fields["gear"] = {key.removeprefix("gear."): v for key, v in typed.items() if key.startswith("gear.")}
    drawing = {
        key.removeprefix("tolerances."): v for key, v in typed.items() if key.startswith("tolerances.")
    }
    if drawing.keys() - {"standard"}:
        # The list always shows a standard, but only a class uses it.
        fields["tolerances"] = {
            key: v for key, v in drawing.items() if key != "standard" or "iso_class" in drawing
        }
    if "face_z.1" in typed or "face_z.2" in typed:
        if missing := next((key for key in ("face_z.1", "face_z.2") if key not in typed), None):
            raise FieldError({missing: "give this end too."})
        fields["face_z"] = typed["face_z.1"], typed["face_z.2"]
    return fields


def _part_fields(part: Part) -> dict[str, Any]:
    given = part.gear.model_dump(exclude_unset=True)
    drawing = (part.tolerances or PartTolerances()).model_dump()
    return {
        "part": part.name,
        "nominal_lead": None,
        **{f"gear.{key}": given.get(key) for key in _GEAR_KEYS},
        **{f"tolerances.{key}": value for key, value in drawing.items()},
    }
