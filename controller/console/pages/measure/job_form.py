"""The fields of a job on the machine: the gear, and what is to be measured."""

from collections.abc import Callable, Mapping
from typing import Any

from leadzero.controller.config.errors import FieldError
from leadzero.controller.config.gear import PITCH_KEYS
from leadzero.controller.config.part import Part
from leadzero.controller.config.part_tolerances import LIMIT_KEYS, PartTolerances
from leadzero.controller.config.rig.rig import Rig
from leadzero.controller.console.gear_in_hand import FROM_A_PART, JOB, GearInHand
from leadzero.controller.console.pages.form import Form
from leadzero.controller.console.pages.frame import Page
from leadzero.controller.console.pages.widgets import address, box, link, text
from leadzero.controller.measure.guided.job import mode_for
from leadzero.controller.measure.procedures import PROCEDURES
from leadzero.controller.measure.settings import letters_of
from leadzero.controller.solvers.inspection.tolerances import NEWEST, STANDARD_NAMES
from leadzero.controller.solvers.inspection.verdict import FIGURE_NAMES

_MODES = {"live": "Digital indicator", "dial": "Dial, read by eye", "typed": "Dial, and positions typed in"}
_BLOCKED = {
    "none": "Both are free",
    "low": "Low end blocked",
    "high": "High end blocked",
    "both": "Both blocked",
}
_SURFACES = {"": "Not needed for one track", "journal": "A journal", "bore": "A bore"}
_ARBOR_SIDES = {
    "": "Side, pressed as it will be on the teeth",
    "ahead": "Side that the top moves towards",
    "behind": "Side that the top moves away from",
    "top": "Top",
}
# A capture, a trace and an inspection share one job, but each has no use for some of its keys.
_NOT_FOR = {
    "capture": ("crowning", "tolerances", "datum", "scale"),
    **dict.fromkeys(("trace", "inspect"), ("until", "trust", "gear.tip")),
}
# The form must not keep these, or the next gear would be joined to this one's records.
_FOR_ONE_GEAR = "other_side", "turned", "other_track", "datum", "stock"
_AGAIN = "again"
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
_SIZE = tuple(f"gear.{key}" for key in ("teeth", *PITCH_KEYS, "internal", "helix_angle", "hand"))
_DRAWING_KEYS = tuple(f"tolerances.{key}" for key in PartTolerances.model_fields)
# Each field that follows from page to page, and its key there.
_FOLLOWS = {
    "part": "name",
    **{f"gear.{key}": key for key in _GEAR_KEYS},
    **{key: key for key in _DRAWING_KEYS},
}


class JobForm:
    """`start` is what the fields held when the page was opened."""

    def __init__(self, page: Page, rig: Rig | None, changed: Callable[[], object]) -> None:
        self._page, self._z = page, letters_of(rig).z
        self.start = start_of_job(page)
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
        self._hand_on()

    def started(self, kind: str) -> None:
        # With the fields that this kind hides, so that the gear is still there after a runout check.
        kept = {key: value for key, value in self.form.all_values().items() if key not in _FOR_ONE_GEAR}
        self._page.shop.capture_form = kept | {"kind": kind}
        self._hand_on()
        hand = self._page.gear
        if kind in ("capture", "guided"):
            # The lead is about to be measured anew.
            hand.values.pop("capture", None)
            hand.source = ""

    def _part_fields(self, part: Part) -> dict[str, Any]:
        hand = self._page.gear
        hand.take_part(part)
        hand.drop_another_gears_job()
        typed = self.form.all_values()
        emptied = dict.fromkeys(typed.keys() - {"mode", "blocked", "surface", "side"})
        return emptied | {"tolerances.standard": NEWEST, "gear.hand": ""} | _of_the_gear(hand)

    def _say_if_another_gear(self) -> None:
        """A gear that was only worked out in a solver is easily taken for the one on the machine."""
        hand = self._page.gear
        last = hand.last_job or self._page.shop.capture_form
        followed = JOB not in hand.own and self._page.query.keys() <= {"kind"}
        if followed and any(last.get(key) != self.start.get(key) for key in _SIZE if "gear.teeth" in last):
            with box("lz-warning"):
                source, teeth = hand.source or "a solver", last["gear.teeth"]
                text(f"This gear is from {source}. It is not that of the last job, which had {teeth} teeth.")
                link("Back to the last job", address("/capture", **last), "")

    def _hand_on(self) -> None:
        values = self.form.all_values()
        typed = {kept: values[key] for key, kept in _FOLLOWS.items() if key in values}
        if "tolerances.iso_class" not in typed:
            typed.pop("tolerances.standard", None)
        hand = self._page.gear
        hand.take(typed, _FOLLOWS.values())
        hand.own[JOB] = hand.last_job = {
            key: value for key, value in values.items() if key not in _FOR_ONE_GEAR
        }

    def add_fields(self) -> None:
        form = self.form
        self._say_if_another_gear()
        with box("fields"):
            form.part_files(self._part_fields)
            form.text("part", "Part name", wide=True)
            form.choice("mode", "Reading", self._modes, wide=True)
            form.text("gear.teeth", "Teeth")
            form.text("gear.module", "Normal module", unit="mm")
            form.text("gear.dp", "or diametral pitch", unit="1/in")
            form.text("gear.tip", "or rough tip diameter", unit="length")
            form.text("face_z.1", f"Face from {self._z}", "if known", unit="length")
            form.text("face_z.2", f"Face to {self._z}", "if known", unit="length")
            form.choice("blocked", "Ends of the face", _BLOCKED, wide=True)
            form.text("gear.helix_angle", "Nominal helix angle", "if known", unit="°")
            form.text("nominal_lead", "or nominal lead", "if known", unit="length")
            form.choice("gear.hand", "Nominal hand", {"": "Not known", "left": "Left", "right": "Right"})
            form.text("tolerances.iso_class", "Class to judge against", "none")
            form.choice(
                "tolerances.standard", "Edition of ISO 1328-1", {key: key[-4:] for key in STANDARD_NAMES}
            )
            form.text("other_side", "Other side of record", "first side")
            form.text("other_track", "Second track of record", "first track")
            form.text("along.1", f"Arbor from {self._z}", unit="length")
            form.text("along.2", f"Arbor to {self._z}", unit="length")
            form.choice("side", "The stylus rests on the arbor's", _ARBOR_SIDES, wide=True)
            form.text("taper", "Thicker at the high end by", "not measured", unit="length", wide=True)
            form.choice("surface", "The stylus rests on", _SURFACES, wide=True)
        with form.folded("More"):
            form.text("datum", "Datum, from runout record", "as mounted", wide=True)
            form.text("diameter", "The arbor's diameter", "for the record", unit="length")
            form.text("turned", "Turned since record")
            form.text("stock", "Grinding stock on a flank", unit="length")
            form.text("pitch_z", f"Measure pitch at {self._z}", "near an end", unit="length")
            form.text("scale", "One division of the chart", "automatic", unit="length")
            form.text("flanks", "Teeth to measure", "automatic")
            form.text(
                "trust", f"Stretches of {self._z} to trust", "240..250; 310..320", unit="lengths", wide=True
            )
            form.text("stations", "Stations on a flank", "automatic")
            form.text("until", "Until uncertainty", unit="°")
            form.text("crowning", "Design crowning", "0", unit="length")
            form.text("gear.pressure_angle", "Pressure angle", "20", unit="°")
            form.text("gear.circular_pitch", "Circular pitch", unit="length")
            form.text("gear.transverse_module", "Transverse module", unit="mm")
            form.flag("gear.internal", "Internal")
            for key, name in zip(LIMIT_KEYS, FIGURE_NAMES.values(), strict=True):
                form.text(
                    f"tolerances.{key}",
                    f"{name} limit".replace("variation ", ""),
                    "such as 12um",
                    unit="length",
                )


def start_of_job(page: Page) -> dict[str, str]:
    """An address with the form's fields wins, then the gear in hand, and then the last job."""
    query = page.query_with_gear()
    if query.keys() - {"kind", _AGAIN, *_FOR_ONE_GEAR}:
        return query
    last = page.shop.capture_form
    if page.shop.demo and not last:
        from leadzero.controller.console.demo import FORM

        last = FORM
    hand = page.gear
    if last and query.keys() - {"kind"}:
        # A run that builds on the last one is of the gear that is on the machine.
        return last | _every_shoulder(last, hand.last_job) | query
    if "teeth" not in hand.values:
        return {key: last[key] for key in last.keys() & {"kind"}} | (hand.last_job or last) | query
    hand.drop_another_gears_job()
    last = last | hand.last_job
    # A shoulder is never forgotten unasked. Without this gear's own face, the plan is then refused.
    kept = {key: value for key, value in last.items() if key in ("kind", "mode", "blocked")}
    return kept | _of_the_gear(hand) | query


def _every_shoulder(*jobs: Mapping[str, str]) -> dict[str, str]:
    ends = {job.get("blocked", "none") for job in jobs} - {"none"}
    return {"blocked": "both" if len(ends) > 1 else ends.pop()} if ends else {}


def _of_the_gear(hand: GearInHand) -> dict[str, str]:
    """Its face is known only if it was typed for this very gear."""
    job, follows = dict(hand.own.get(JOB, {})), dict(_FOLLOWS)
    if hand.source == FROM_A_PART:
        job.pop("nominal_lead", None)
    elif "nominal_lead" in job or hand.source.startswith("capture"):
        # A gear must not be judged against what was measured on it.
        del follows["gear.helix_angle"], follows["gear.hand"]
    if hand.normal_module:
        job.pop("gear.tip", None)
    job = {key: value for key, value in job.items() if key not in follows}
    return job | {key: hand.values[kept] for key, kept in follows.items() if kept in hand.values}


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
    for name in ("face_z", "along"):
        ends = [f"{name}.1", f"{name}.2"]
        if typed.keys() & set(ends):
            if missing := next((key for key in ends if key not in typed), None):
                raise FieldError({missing: "give this end too."})
            fields[name] = tuple(typed[key] for key in ends)
    return fields
