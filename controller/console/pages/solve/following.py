"""What each solver takes from the gear in hand, and what it gives back."""

from collections.abc import Collection, Mapping

from leadzero.controller.config.files import parse_toml
from leadzero.controller.config.part_fields import source_of
from leadzero.controller.console.gear_in_hand import GEAR_KEYS, GearInHand

_FOLLOWS = {*GEAR_KEYS, "name", "capture", "ball", "rollers", "thickness_limits"}
# In these forms a module or an angle is a claim, and a tip or a root is a measurement.
_TAKES_ONLY = {"identify": {"teeth", "internal", "name", "capture"}}
_NOT_OF_A_GEAR = "screw", "spline", "worm", "helix", "pitch"
_RENAMED = {"tolerances": {"iso_class": "tolerances.iso_class", "standard": "tolerances.standard"}}


class Following:
    def __init__(self, hand: GearInHand, method: str, keys: Collection[str]) -> None:
        self._hand, self._method = hand, method
        self._found = False
        follows = set() if method in _NOT_OF_A_GEAR else _TAKES_ONLY.get(method, _FOLLOWS)
        self._keys = {key: key for key in keys if key in follows} | _RENAMED.get(method, {})
        if method == "pair":
            # The part that this form names is the mate.
            del self._keys["name"]

    @property
    def is_of_a_gear(self) -> bool:
        return bool(self._keys)

    def start(self) -> dict[str, str]:
        hand = self._hand
        values = {key: hand.values[kept] for key, kept in self._keys.items() if kept in hand.values}
        own = hand.own.get(self._method, {})
        if self._method == "change-gears" and ("capture" in values or "lead" in own):
            # Either is more exact than the angle, and the form takes only one of them.
            values.pop("helix_angle", None)
            if "lead" in own:
                values.pop("capture", None)
        if self._method == "change-gears" and not values.keys() & {"module", "dp"} and hand.normal_module:
            values["module"] = hand.normal_module
        if self._method == "pair" and "name" in hand.values:
            values["name"] = f"Mate of {hand.values['name']}"
        return values | own

    def typed(self, values: Mapping[str, str]) -> None:
        if self._found:
            self._found = False
            self._hand.doubt_found()
        shown = dict(self._keys)
        if self._method == "change-gears" and "teeth" in values and "helix_angle" not in values:
            # A capture or a lead stands in for the angle, which the gear keeps.
            del shown["helix_angle"]
        if self._method == "change-gears" and values.get("module") == self._hand.normal_module:
            # This form has a field for only some of the ways to give a size.
            del shown["module"], shown["dp"]
        self._hand.take({kept: values[key] for key, kept in shown.items() if key in values}, shown.values())
        self._hand.own[self._method] = {key: value for key, value in values.items() if key not in self._keys}

    def solved(self, part_file: str) -> None:
        if self._method == "identify" and part_file:
            found = parse_toml(part_file, "")["gear"]
            self._hand.take_found(found, source_of(part_file))
            self._found = True
