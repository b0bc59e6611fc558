"""A station file while a form changes it."""

from pathlib import Path

from leadzero.controller.config.drafts.draft import (
    INDICATOR_KEYS,
    Draft,
    Parser,
    Values,
    indicator_keys_for,
    length,
)
from leadzero.controller.config.files import parse_toml
from leadzero.controller.config.profiles import hints_in, shipped
from leadzero.controller.config.quantities import parse_count, parse_flag, parse_number
from leadzero.controller.config.station import StationFile

PART = "station.part"

_OWN: dict[str, Parser] = {
    "simulated": parse_flag,
    **dict.fromkeys(("station.name", PART, "station.mode", "station.trigger"), str),
    **dict.fromkeys(("station.factor", "station.remaster_hours"), parse_number),
    **dict.fromkeys(("station.empty_below", "station.empty_above", "station.drift_limit"), length),
    **dict.fromkeys(("station.readings_per_part", "station.subgroup"), parse_count),
}


class StationDraft(Draft):
    keys = _OWN | INDICATOR_KEYS

    @classmethod
    def blank(cls, path: Path, saved: str | None, root: Path) -> "StationDraft":
        """The example's factor would give wrong sizes on most gauges, so its field begins empty."""
        draft = cls(shipped("station.toml"), path, saved, root)
        del draft.start["station.name"], draft.start["station.factor"], draft.start["indicator.port"]
        return draft

    def wanted(self, values: Values) -> set[str]:
        return _OWN.keys() | indicator_keys_for(values)

    def finished(self, values: Values) -> tuple[str, StationFile]:
        """The file's new text, and what it means. Raises InputError."""
        changes = self._changes(values, self.keys, self._in_file)
        if changes.get("simulated") is False:
            changes["simulated"] = None
        text = self._edited(self.text, changes, hints_in("station.toml"))
        return text, self._checked(parse_toml(text, self.path.name), StationFile)

    def _is_needed(self, key: str, values: Values) -> bool:
        # With a part, the part file says whether two masters measure the factor.
        no_factor = key == "station.factor" and self.is_new and PART not in values
        return key == "station.name" or no_factor or super()._is_needed(key, values)
