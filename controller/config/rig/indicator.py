"""The [indicator] table of a rig or station file."""

import difflib
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, ValidationInfo, field_validator, model_validator

from leadzero.controller.config.files import Length, Number, Section, load_toml
from leadzero.controller.config.rig.dialect import Dialect
from leadzero.drivers.indicators.families import FAMILIES, Family, LineSettings, modbus_family

PROTOCOLS = (*FAMILIES, "dialect", "dial")
_PORT_FORMS = "Write it as COM12, /dev/ttyUSB0, usb:SERIALNUMBER, socket://HOST:PORT or rfc2217://HOST:PORT"


class IndicatorSection(Section):
    """How to reach one gauge. `travel`, `preload` and `pressed` are needed only where it follows a flank."""

    protocol: str
    port: str = ""
    serial: str | None = None
    channel: Annotated[int, Field(strict=True, ge=0)] | None = None
    unit: Literal["mm", "in"] | None = None
    resolution: Annotated[Length, Field(ge=1e-6, le=0.1)] | None = None
    poll_interval: Annotated[Number, Field(ge=0, le=10)] | None = None
    timeout: Annotated[Number, Field(ge=0.02, le=30)] | None = None
    push: bool = False
    counts_per_mm: Literal[100, 1000, 10000] | None = None
    dialect: Dialect | None = None

    travel: Annotated[Length, Field(gt=0)] | None = None
    preload: Annotated[Length, Field(gt=0)] | None = None
    pressed: Literal["positive", "negative"] | None = None

    @property
    def mechanical(self) -> bool:
        """A dial with no data output, which the operator reads."""
        return self.protocol == "dial"

    @property
    def pushes(self) -> bool:
        """Whether the gauge is never asked, and sends by itself or at its data button."""
        return not self.mechanical and (self.push or self.family().request is None)

    def family(self) -> Family:
        """The family of a gauge that is not mechanical, with this table's line settings."""
        if self.dialect:
            family = self.dialect.family()
        else:
            family = modbus_family(self.counts_per_mm) if self.counts_per_mm else FAMILIES[self.protocol]
        return replace(family, line=family.line.with_text(self.serial)) if self.serial else family

    @model_validator(mode="before")
    @classmethod
    def _dialect_needs_no_protocol(cls, table: Any) -> Any:
        return {"protocol": "dialect", **table} if isinstance(table, dict) and table.get("dialect") else table

    @field_validator("protocol")
    @classmethod
    def _known_protocol(cls, typed: str) -> str:
        protocol = typed.strip().lower().replace("_", "-")
        if protocol not in PROTOCOLS:
            near = difflib.get_close_matches(protocol, PROTOCOLS, 1)
            hint = f'Did you mean "{near[0]}"? ' if near else ""
            raise ValueError(f"{typed!r} is no protocol. {hint}Choose from {', '.join(PROTOCOLS)}")
        return protocol

    @field_validator("port")
    @classmethod
    def _port_parses(cls, typed: str) -> str:
        port = typed.strip()
        if not port.isprintable() or port.lower() == "usb:":
            raise ValueError(f"it is no port. {_PORT_FORMS}")
        if "://" in port:
            try:
                parts = urlsplit(port)
                sound = parts.scheme in ("socket", "rfc2217") and parts.hostname and parts.port
            except ValueError:
                sound = False
            if not sound or "@" in port:
                raise ValueError(f"it is no port. {_PORT_FORMS}")
        return port

    @field_validator("serial")
    @classmethod
    def _line_parses(cls, serial: str | None) -> str | None:
        return None if serial is None else str(LineSettings().with_text(serial))

    @field_validator("unit", "pressed", mode="before")
    @classmethod
    def _usual_spellings(cls, value: object) -> object:
        word = value.strip().lower() if isinstance(value, str) else value
        return "in" if word in ("inch", "inches") else word

    @field_validator("dialect", mode="before")
    @classmethod
    def _read_dialect(cls, value: object, info: ValidationInfo) -> object:
        """The file's content takes the place of its name, so that a record keeps what was used."""
        if not isinstance(value, str):
            return value
        return load_toml(Path((info.context or {}).get("folder", ".")) / value, Dialect)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.travel and self.preload and self.preload >= self.travel:
            raise ValueError("preload must be less than travel. Press the stylus in by about a third of it")
        if (self.protocol == "dialect") != bool(self.dialect):
            raise ValueError('protocol = "dialect" and dialect = "FILE" go together. Give both or neither')
        if (self.protocol == "modbus") != bool(self.counts_per_mm):
            raise ValueError(
                'counts_per_mm is for protocol = "modbus". Remove it'
                if self.counts_per_mm
                else "this gauge does not say its scale. Add counts_per_mm = 1000, or 10000 for 0.0001 mm"
            )
        if self.mechanical:
            if self.port:
                raise ValueError('a mechanical dial has no port. Remove `port`, or change protocol = "dial"')
            return self
        if not self.port:
            raise ValueError(f"`port` is missing. {_PORT_FORMS}")
        self._fits(self.family())
        return self

    def _fits(self, family: Family) -> None:
        if not self.unit and not family.carries_unit:
            raise ValueError(
                f'`unit` is missing, and frames of {family.title} carry none. Add unit = "mm" or unit = "in"'
            )
        if self.protocol == "modbus" and (self.unit == "in" or self.push):
            raise ValueError("a Modbus gauge counts in mm and must be asked. Remove `unit` and `push`")
        channels = family.channels
        if self.channel is not None and not channels:
            raise ValueError(f"{family.title} has no channels. Remove `channel`")
        # A dialect's first channel is 1 unless its user says 0.
        if channels and self.channel not in (None, *channels, 0 if self.dialect else None):
            raise ValueError(f"`channel` must be from {channels[0]} to {channels[-1]} for {family.title}")
        if self.protocol == "mitutoyo-it007r" and self.poll_interval is not None and self.poll_interval < 1:
            raise ValueError("an IT-007R needs a second between requests. Remove `poll_interval`")
