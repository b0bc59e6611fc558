"""A rig file while a form changes it."""

import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from leadzero.controller.config.drafts.draft import (
    INDICATOR_KEYS,
    Draft,
    Parser,
    Values,
    indicator_keys_for,
    inline_table,
    length,
    lookup,
)
from leadzero.controller.config.errors import FieldError
from leadzero.controller.config.files import parse_toml
from leadzero.controller.config.profiles import (
    PROFILES,
    agent_url,
    hints_in,
    shipped,
    with_moves,
    without_moves,
)
from leadzero.controller.config.quantities import parse_count, parse_flag, parse_number
from leadzero.controller.config.rig.machine import MOVE_KEYS, MachineSection
from leadzero.controller.config.rig.rig import Rig
from leadzero.controller.config.rig.url import SERIAL_SCHEMES
from leadzero.controller.errors import InputError
from leadzero.drivers.protocols import HANDSHAKE_SIGNALS, POSITION_SIGNALS

MOVES, PASSWORD = "moves", "password"
"""Two fields that are no keys of the file."""
PASSWORD_FILE = "rig.password"
LOW, HIGH = "machine.z_limits.1", "machine.z_limits.2"
SPEEDS = "machine.z_speed", "machine.c_speed"
STYLUS = "indicator.travel", "indicator.preload", "indicator.pressed"
ACCURACY = "accuracy.table_arcsec", "accuracy.worm_arcsec", "accuracy.worm_ratio"
LIMITS = LOW, HIGH, *SPEEDS, *STYLUS
SIGNALS = tuple(f"machine.signals.{name}" for name in (*POSITION_SIGNALS, *HANDSHAKE_SIGNALS))

_AXES = {"machine.axes.c": "C", "machine.axes.z": "Z"}
_OPCUA = "machine.user", "machine.server_certificate", "machine.security"
_FOR_MOVES = {LOW, HIGH, *SPEEDS, *SIGNALS[2:]}
_USUAL_VARIABLE = "LEADZERO_PASSWORD"
_KEYS: dict[str, Parser] = {
    "simulated": parse_flag,
    "machine.url": agent_url,
    **dict.fromkeys(_AXES, str.upper),
    **dict.fromkeys(("machine.unit", "machine.byte_order", "machine.serial", *_OPCUA), str),
    **dict.fromkeys(("machine.c_reversed", "machine.zero_at_start", "machine.password_in_clear"), parse_flag),
    "machine.unit_id": parse_count,
    **dict.fromkeys((LOW, HIGH, "machine.z_speed", "indicator.travel", "indicator.preload"), length),
    "machine.c_speed": parse_number,
    **dict.fromkeys(SIGNALS, inline_table),
    **INDICATOR_KEYS,
    "indicator.pressed": str,
    **dict.fromkeys(("stylus.ball_radius", "stylus.free_play", "stylus.overrun"), length),
    **dict.fromkeys(ACCURACY[:2], parse_number),
    ACCURACY[2]: parse_count,
}


class RigDraft(Draft):
    keys = _KEYS

    def __init__(self, text: str, path: Path, saved: str | None, root: Path) -> None:
        super().__init__(text, path, saved, root)
        tables = parse_toml(text, path.name)
        # The form shows what the commented lines hold, once moves are allowed.
        commented = {}
        with suppress(InputError):
            commented = self._values_in(with_moves(text)) if not _allows_moves(tables) else {}
        self.start = {key: commented[key] for key in _FOR_MOVES & commented.keys()} | self.start
        if self.start.get(LOW) == self.start.get(HIGH) == "0":
            del self.start[LOW], self.start[HIGH]
        if _allows_moves(tables):
            self.start[MOVES] = self._in_file[MOVES] = "yes"

    @classmethod
    def of_profile(cls, name: str, path: Path, saved: str | None, root: Path) -> "RigDraft":
        """The profile's address and port are only examples, so their fields begin empty."""
        draft = cls(shipped(f"{name}.toml"), path, saved, root)
        del draft.start["machine.url"], draft.start["indicator.port"]
        return draft

    def scheme(self, values: Values) -> str:
        url = agent_url(values.get("machine.url", ""))
        return (url if "://" in url else self._in_file.get("machine.url", "")).partition("://")[0].lower()

    def wanted(self, values: Values) -> set[str]:
        scheme = self.scheme(values)
        keys = {
            "simulated",
            "machine.url",
            "machine.c_reversed",
            *_AXES,
            *ACCURACY,
            *indicator_keys_for(values),
        }
        gcode, handshake = scheme.startswith("grbl"), SIGNALS[-1] in self.start
        if gcode or (handshake and scheme != "mtconnect"):
            keys |= {MOVES, *[LOW, HIGH, *SPEEDS] * (MOVES in values)}
        if not gcode:
            keys |= {*SIGNALS[: None if MOVES in keys and MOVES in values else 2], "machine.unit"}
        if scheme == "opc.tcp":
            keys |= {*_OPCUA, *[PASSWORD] * ("machine.user" in values)}
            keys |= {"machine.password_in_clear"} if values.get("machine.security") == "none" else set()
        if scheme.startswith("modbus"):
            keys |= {"machine.byte_order", "machine.unit_id"}
        if scheme in SERIAL_SCHEMES:
            keys |= {"machine.serial", *["machine.zero_at_start"] * gcode}
        if "indicator.port" in keys:
            keys |= {*STYLUS, *(key for key in _KEYS if key.startswith("stylus."))}
        return keys

    def offered(self, values: Values) -> set[str]:
        keys = super().offered(values)
        return keys | {LOW, HIGH} if keys & {LOW, HIGH} else keys

    def finished(self, values: Values) -> tuple[str, Rig]:
        """The file's new text, and what it means. Raises InputError."""
        text = self._text_with(values, list(_KEYS))
        tables = parse_toml(text, self.path.name)
        self._require_own_password(tables, values)
        rig = self._checked(tables, Rig)
        if MOVES in values and MOVES in self.wanted(values) and not rig.machine.automatic:
            raise FieldError({MOVES: "this needs the handshake's signals. Give them under Signals."})
        return text, rig

    def machine(self, values: Values) -> MachineSection:
        """Enough to read it: the limits may be what somebody wants to find with its live values."""
        try:
            return self._machine(values)
        except FieldError:
            return self._machine({key: value for key, value in values.items() if key != MOVES})

    def password(self, values: Values) -> str:
        return values.get(PASSWORD, "") if PASSWORD in self.wanted(values) else ""

    def _machine(self, values: Values) -> MachineSection:
        text = self._text_with(values, [key for key in _KEYS if key.startswith("machine.")])
        tables = parse_toml(text, self.path.name)
        self._require_own_password(tables, values)
        return self._checked({"machine": tables["machine"]}, MachineSection, "machine").with_password(
            self.password(values)
        )

    def _text_with(self, values: Values, keys: list[str]) -> str:
        moves, text = MOVES in values and MOVES in self.wanted(values), self.text
        if moves != (MOVES in self._in_file):
            text = with_moves(text) if moves else without_moves(text)
        before = self._values_in(text)
        changes = self._changes(values, keys, before)
        if changes.keys() & {LOW, HIGH}:
            # One key holds both, so the other is written too.
            limits = self._changes(values, (LOW, HIGH), {})
            if limits and limits[LOW] >= limits[HIGH]:
                raise FieldError({HIGH: "this must be above the low limit."})
            changes = {key: value for key, value in changes.items() if key not in (LOW, HIGH)}
            changes["machine.z_limits"] = [round(each, 4) for each in limits.values()] or None
        if changes.keys() & _AXES.keys() and not before.keys() & _AXES.keys():
            letters = [changes.pop(key, None) or usual for key, usual in _AXES.items()]
            changes["machine.axes"] = inline_table("")
            changes["machine.axes"].update(zip("cz", letters, strict=True))
        if not any(key in values and key in self.offered(values) for key in SIGNALS) and SIGNALS[0] in before:
            changes = {key: value for key, value in changes.items() if key not in SIGNALS}
            changes["machine.signals"] = None
        if changes.get("simulated") is False:
            changes["simulated"] = None
        if self.password(values):
            changes |= {"machine.password_file": PASSWORD_FILE, "machine.password_env": None}
        elif "machine.user" in before and PASSWORD not in self.wanted(values):
            changes |= {"machine.password_file": None, "machine.password_env": None}
        return self._edited(text, changes, hints_in(*(f"{name}.toml" for name in PROFILES)))

    def _is_needed(self, key: str, values: Values) -> bool:
        if key in (LOW, HIGH) and (LOW in values or HIGH in values):
            return True
        for_moves = MOVES in values and key in (*LIMITS, *SIGNALS) and key in self.wanted(values)
        return key == "machine.url" or for_moves or super()._is_needed(key, values)

    def _require_own_password(self, tables: Mapping[str, Any], values: Values) -> None:
        """A page must not be a way to send a stored secret to another address."""
        url, variable, file = login = _login(tables)
        if not url or not lookup(tables, "machine.user") or self.password(values):
            return
        if not (variable or file):
            raise FieldError({PASSWORD: "a login needs one. Please give it."})
        if login != _login(self.saved) and (variable, file) != (_USUAL_VARIABLE, None):
            raise FieldError({PASSWORD: "type it again, since the address is new."})


def _login(tables: Mapping[str, Any]) -> tuple[Any, ...]:
    return tuple(lookup(tables, f"machine.{key}") for key in ("url", "password_env", "password_file"))


def _allows_moves(tables: Mapping[str, Any]) -> bool:
    if re.match(r"(?i)\s*grbl", str(lookup(tables, "machine.url"))):
        return any(lookup(tables, f"machine.{key}") is not None for key in MOVE_KEYS)
    return lookup(tables, "machine.signals.request") is not None
