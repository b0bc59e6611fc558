"""The gear that one browser is working on. It follows from form to form, so that it is typed once."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from leadzero.controller.config.errors import FieldError
from leadzero.controller.config.files import validate
from leadzero.controller.config.gear import PITCH_KEYS, GearInput
from leadzero.controller.config.part import Part
from leadzero.controller.config.quantities import as_text, parse_angle, parse_count, parse_length
from leadzero.controller.console.recent import remember
from leadzero.controller.errors import InputError
from leadzero.controller.present.worksheets.replacement_forms import MACHINE_KEYS
from leadzero.controller.present.worksheets.thickness import gauge_fields

GEAR_KEYS = tuple(GearInput.model_fields)
# With one of these changed it is another gear, and nothing that was known of the last one holds.
_IDENTITY = "teeth", *PITCH_KEYS
JOB = "job"
FROM_A_PART = "its part file"
_MOST_BROWSERS = 50
_ROUGH_ANGLE_DEG = 1.0
# Module 3 and 8 DP differ by 6 %. A tip has the profile shift in it too.
_ROUGH_MODULE, _ROUGH_TIP = 0.03, 0.15


@dataclass
class GearInHand:
    """Values are text, as forms hold them. The keys are the solvers', and `tolerances.*` for the drawing.

    `own` has what else was typed into each solver and into the machine's JOB.
    `last_job` is that form as it was last left, whatever gear it was for. `draft` is a part file that is not saved yet.
    """

    values: dict[str, str] = field(default_factory=dict)
    own: dict[str, dict[str, str]] = field(default_factory=dict)
    last_job: dict[str, str] = field(default_factory=dict)
    source: str = ""
    draft: str = ""

    def pick(self, keys: Collection[str]) -> dict[str, str]:
        return {key: value for key, value in self.values.items() if key in keys}

    @property
    def normal_module(self) -> str:
        """Whichever way the size was given. Empty if it was not."""
        return as_text(_normal_module(self.values))

    def drop_another_gears_job(self) -> None:
        """By whatever way the gear has changed, a face that was typed for the old one must not be used."""
        job = self.own.get(JOB, {})
        typed = {key.removeprefix("gear."): value for key, value in job.items() if key.startswith("gear.")}
        if "capture" in self.values:
            # The helix was measured on the mounted gear, however far it is from its nominal.
            typed = {key: value for key, value in typed.items() if key not in ("helix_angle", "hand")}
        if "teeth" in typed and _differ(typed, self.values):
            del self.own[JOB]

    def take(self, typed: Mapping[str, str], shown: Collection[str]) -> None:
        """From a form with the fields `shown`. What it has no field for stays, while the gear is the same."""
        changed = {key for key in shown if typed.get(key) != self.values.get(key)}
        # Another capture may well be of another gear with as many teeth.
        if changed.intersection(_IDENTITY) or ("capture" in changed and "capture" in typed):
            self._put_down()
        elif changed & {"helix_angle", "hand"}:
            self.values.pop("capture", None)
        if changed.intersection(GEAR_KEYS):
            self.source = ""
        kept = {key: value for key, value in self.values.items() if key not in shown}
        self.values = kept | {key: value for key, value in typed.items() if key in shown}

    def take_found(self, gear: Mapping[str, Any], source: str) -> None:
        """A measurement has shown more of the same gear."""
        self.values = self.pick({"name", "capture"}) | as_texts(gear)
        self.source = source

    def doubt_found(self) -> None:
        """What it was found from has changed."""
        self.take_found(self.pick({"teeth", "internal"}), "")

    def take_part(self, part: Part, *, same_gear: bool = False) -> None:
        """The same gear stays where it is mounted, whatever it is named."""
        same_gear |= self.values.get("name") == part.name
        if not same_gear or self.values.get("teeth") != str(part.gear.teeth):
            self._put_down()
        drawing = part.tolerances.model_dump(exclude_unset=True) if part.tolerances else {}
        known = part.gear.model_dump(exclude_unset=True) | gauge_fields(part) | {"name": part.name}
        self.values = as_texts(known | {f"tolerances.{key}": value for key, value in drawing.items()})
        self.source = FROM_A_PART

    def _put_down(self) -> None:
        """The shop's change gears belong to no gear."""
        machine = {
            key: value for key, value in self.own.get("change-gears", {}).items() if key in MACHINE_KEYS
        }
        self.values, self.own, self.source = {}, {"change-gears": machine}, ""


def _normal_module(gear: Mapping[str, str]) -> float | None:
    size = {key: value for key, value in gear.items() if key in (*_IDENTITY, "helix_angle")}
    try:
        return validate(size, GearInput, "").normal_module()
    except FieldError:
        return None


def _differ(job: Mapping[str, str], gear: Mapping[str, str]) -> bool:
    """Only by what is known of both. A job's figures may be rough."""
    if any(job.get(key) != gear.get(key) for key in ("teeth", "internal")):
        return True
    if len({job.get("hand"), gear.get("hand")} - {None}) > 1:
        return True
    try:
        was, now = (abs(parse_angle(each.get("helix_angle", "0"))) for each in (job, gear))
        module, known = _normal_module(gear), _normal_module(job)
        # A gear with a size and no angle is a spur gear.
        if "helix_angle" in job and (module or "helix_angle" in gear) and abs(was - now) > _ROUGH_ANGLE_DEG:
            return True
        if module and not known and "tip" in job:
            addenda = -2 if "internal" in job else 2
            tip = module * (parse_count(job["teeth"]) / math.cos(math.radians(now or was)) + addenda)
            return abs(parse_length(job["tip"]) - tip) > _ROUGH_TIP * tip
    except InputError:
        return True
    return bool(module and known and abs(module / known - 1) > _ROUGH_MODULE)


_in_hand: dict[str, GearInHand] = {}


def gear_in_hand(browser: str) -> GearInHand:
    return remember(_in_hand, browser, _in_hand.get(browser) or GearInHand(), _MOST_BROWSERS)


def put_all_down() -> None:
    """What the demo has measured must not follow to real equipment."""
    _in_hand.clear()


def as_texts(values: Mapping[str, Any]) -> dict[str, str]:
    return {key: text for key, value in values.items() if (text := as_text(value))}
