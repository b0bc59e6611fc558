"""The [machine] table of a rig file. It is copied into records, so it can hold no secret."""

import os
import re
from typing import Annotated, Any, Literal, Self

from pydantic import Field, SecretStr, ValidationInfo, field_validator, model_validator

from leadzero.controller.config.files import Count, Flag, Length, Number, Section
from leadzero.controller.config.rig.axes import AxesSection
from leadzero.controller.config.rig.signals import SignalSection, SignalsSection
from leadzero.controller.config.rig.url import NO_PASSWORD, SERIAL_SCHEMES, Endpoint, parse_url
from leadzero.drivers.machines.grbl.codec import LETTERS
from leadzero.drivers.machines.values import COARSEST, COUNTERS, NUMBER_TYPES

_LINE = re.compile(r"(\d{3,7})[ ,]+8([NEO])([12])")
MOVE_KEYS = ("z_limits", "z_speed", "c_speed")
_OPCUA_KEYS = ("security", "server_certificate", "user", "password_env", "password_file", "password_in_clear")


class MachineSection(Section):
    """How to reach the machine, and what no move may exceed."""

    url: str
    axes: AxesSection = AxesSection()
    timeout: Annotated[Number, Field(ge=0.05, le=10)] = 1.0
    unit: Literal["mm", "inch"] = "mm"
    c_reversed: Flag = False
    z_limits: tuple[Length, Length] | None = None
    z_speed: Annotated[Length, Field(gt=0)] | None = None
    c_speed: Annotated[Number, Field(gt=0)] | None = None
    c_step: Annotated[Number, Field(ge=1e-7, le=COARSEST["c"])] = 0.001
    z_step: Annotated[Length, Field(ge=1e-7, le=COARSEST["z"])] = 0.001
    servo_lag: Annotated[Number, Field(ge=0, le=1)] = 0.02

    byte_order: Literal["ABCD", "CDAB", "BADC", "DCBA"] = "ABCD"
    unit_id: Annotated[Count, Field(ge=0, le=255)] = 1
    serial: str | None = None

    security: Literal["none", "SignAndEncrypt"] | None = None
    server_certificate: str | None = None
    user: Annotated[str, Field(min_length=1)] | None = None
    password_env: str | None = None
    password_file: Annotated[str, Field(min_length=1)] | None = None
    password_in_clear: bool = False

    heartbeat_echo: Flag = True
    """SINUMERIK: whether its program copies R56 to R58, as LEADZERO.MPF does."""
    zero_at_start: Flag = False
    """grbl: the board restarts when its port opens, and z_limits count from where the axes then stand."""
    position_delay: Annotated[Number, Field(ge=0.1, le=5)] = 1.0
    """MTConnect: the most, in seconds, by which the agent's positions are late."""

    signals: SignalsSection | None = None
    _password: SecretStr | None = None

    @property
    def typed_password(self) -> str | None:
        return self._password.get_secret_value() if self._password else None

    def with_password(self, password: str) -> Self:
        """For trying a password that is not saved yet. It is no field, so no record can get it."""
        section = self.model_copy()
        section._password = SecretStr(password) if password else None
        return section

    @property
    def takes_gcode(self) -> bool:
        return self.endpoint.scheme in ("grbl", "grbl+tcp")

    def named_signals(self) -> dict[str, SignalSection]:
        return self.signals.named() if self.signals else {}

    @property
    def automatic(self) -> bool:
        """Whether the PC may move the machine. Limits and speeds are then all given."""
        if self.takes_gcode:
            return any(getattr(self, key) for key in MOVE_KEYS)
        return "request" in self.named_signals()

    @property
    def endpoint(self) -> Endpoint:
        return parse_url(self.url)

    @property
    def encrypted(self) -> bool:
        """A login or a pinned certificate asks for encryption, unless `security` declines it."""
        return (
            self.security == "SignAndEncrypt" if self.security else bool(self.user or self.server_certificate)
        )

    @property
    def line(self) -> tuple[int, str, int]:
        """Baud rate, parity and stop bits. The default is grbl's, or the Modbus standard's."""
        settings = _LINE.fullmatch(self.serial or ("115200 8N1" if self.takes_gcode else "19200 8E1"))
        assert settings
        return int(settings[1]), settings[2], int(settings[3])

    def scale(self, name: str) -> float:
        """From the signal's raw number to mm, degrees or seconds."""
        scale = self.named_signals().get(name, SignalSection()).scale
        return float(f"{scale * 25.4:.15g}") if self.unit == "inch" and name in ("z", "target_z") else scale

    def adopt_steps(self, c_step: float, z_step: float) -> None:
        """For a control that tells its own steps once it is connected. Every plan must round to those."""
        object.__setattr__(self, "c_step", c_step)
        object.__setattr__(self, "z_step", z_step)

    @model_validator(mode="before")
    @classmethod
    def _no_password(cls, table: Any) -> Any:
        if isinstance(table, dict) and "password" in table:
            raise ValueError(f"`password` must not be in a rig file, which records keep. {NO_PASSWORD}")
        return table

    @field_validator("url")
    @classmethod
    def _url_parses(cls, url: str) -> str:
        parse_url(url)
        return url.strip()

    @field_validator("byte_order", mode="before")
    @classmethod
    def _any_case(cls, value: object) -> object:
        return value.strip().upper() if isinstance(value, str) else value

    @field_validator("security", mode="before")
    @classmethod
    def _security_in_any_case(cls, value: object) -> object:
        spellings = {"none": "none", "signandencrypt": "SignAndEncrypt"}
        return spellings.get(value.strip().lower(), value) if isinstance(value, str) else value

    @field_validator("unit", mode="before")
    @classmethod
    def _inch_spellings(cls, value: object) -> object:
        unit = value.strip().lower() if isinstance(value, str) else value
        return "inch" if unit in ("in", "inches") else unit

    @field_validator("z_limits")
    @classmethod
    def _low_then_high(cls, limits: tuple[float, float] | None) -> tuple[float, float] | None:
        if limits and limits[0] >= limits[1]:
            raise ValueError("the first limit is not below the second. Write [low, high]")
        return limits

    @field_validator("serial")
    @classmethod
    def _line_parses(cls, serial: str | None) -> str | None:
        if serial is None:
            return None
        settings = _LINE.fullmatch(serial.strip().upper())
        if not settings or int(settings[1]) < 300:
            raise ValueError('it needs a baud rate and 8 data bits. Write it as "19200 8E1" or "115200 8N1"')
        return settings[0]

    @field_validator("server_certificate")
    @classmethod
    def _is_fingerprint(cls, pin: str | None) -> str | None:
        if pin is None:
            return None
        digits = re.sub(r"[:\s]", "", pin).lower()
        if not re.fullmatch(r"[0-9a-f]{64}", digits):
            raise ValueError(
                "it is no SHA-256 fingerprint of 64 digits. Remove it: `leadzero check` then shows it"
            )
        return digits

    @field_validator("password_env")
    @classmethod
    def _is_variable_name(cls, name: str | None) -> str | None:
        if name is not None and not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", name):
            raise ValueError("give the name of an environment variable, such as LEADZERO_PASSWORD")
        return name

    @field_validator("password_file")
    @classmethod
    def _beside_the_rig_file(cls, name: str | None, info: ValidationInfo) -> str | None:
        folder = (info.context or {}).get("folder", "")
        return name and os.path.abspath(os.path.join(folder, os.path.expanduser(name)))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        scheme = self.endpoint.scheme
        self._require_signals(scheme)
        if scheme == "opc.tcp":
            self._require_safe_login()
        elif stray := [key for key in _OPCUA_KEYS if getattr(self, key) not in (None, False, "none")]:
            raise ValueError(f"{stray[0]} is for OPC UA: this url has no login or encryption. Remove it")
        if self.serial and scheme not in SERIAL_SCHEMES:
            raise ValueError("serial is for a modbus-rtu or grbl url. Remove it")
        if scheme.startswith("modbus-rtu") and not 1 <= self.unit_id <= 247:
            raise ValueError("unit_id must be 1 to 247 on a serial line, where 0 addresses every device")
        for name, signal in self.named_signals().items():
            if signal.scale < 0 and name in (*COUNTERS, "move_time"):
                raise ValueError(f"signals.{name} cannot have a negative scale. Make it positive")
        if self.automatic and (missing := [k for k in MOVE_KEYS if not getattr(self, k)]):
            raise ValueError(
                f"automatic moves need {', '.join(missing)}. Give z_limits = [low, high] in mm, "
                "z_speed in mm/s and c_speed in degrees/s"
            )
        if not self.takes_gcode:
            self._settle_step("c")
            self._settle_step("z")
        return self

    def _require_signals(self, scheme: str) -> None:
        if self.takes_gcode:
            if self.signals:
                raise ValueError("a grbl control needs no signals. Remove [machine.signals], and give `axes`")
            if stray := {self.axes.c, self.axes.z} - set(LETTERS):
                raise ValueError(f"axes: G-code has no axis {min(stray)}. Choose from {', '.join(LETTERS)}")
        elif scheme == "mtconnect":
            if self.signals:
                self.signals.require_items()
        elif not self.signals:
            raise ValueError("signals is missing. Give at least c and z under [machine.signals]")
        elif scheme == "opc.tcp":
            self.signals.require_nodes()
        else:
            self.signals.require_registers(25.4 if self.unit == "inch" else 1, self.z_limits)

    def _require_safe_login(self) -> None:
        sources = bool(self.password_env) + bool(self.password_file)
        if sources != bool(self.user):
            raise ValueError(
                "a login needs `user` and one of password_env and password_file. Give both or none"
            )
        if self.server_certificate and not self.encrypted:
            raise ValueError('server_certificate proves nothing with security = "none". Remove one of them')
        if self.user and not self.encrypted and not self.password_in_clear:
            raise ValueError(
                'with security = "none" the password can be read on the network. '
                "Remove that line, or accept the risk with password_in_clear = true"
            )

    def _settle_step(self, axis: str) -> None:
        """An axis steps no finer than its signals count, and an inch machine by 0.0001 in."""
        key, named = f"{axis}_step", self.named_signals()
        count = 0.0
        for name in {axis, f"target_{axis}"} & named.keys():
            kind, scale = named[name].type, abs(self.scale(name))
            # A node's type is not known yet, but only an integer is given so small a scale.
            if scale <= COARSEST[axis] and (kind is None or NUMBER_TYPES[kind].whole):
                count = max(count, scale)
        if key not in self.model_fields_set:
            in_inches = axis == "z" and abs(self.scale("z")) == 25.4
            object.__setattr__(self, key, max(0.00254 if in_inches else 0.001, count))
        elif getattr(self, key) < count * (1 - 1e-9):
            raise ValueError(f"{key} is finer than one count of its signals, {count:g}. Raise or remove it")
