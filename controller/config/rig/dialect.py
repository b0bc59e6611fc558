"""A user's own description of a gauge that no built-in family covers."""

import re
from dataclasses import replace
from functools import partial
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from leadzero.controller.config.files import Number, Section
from leadzero.drivers.indicators.dialect import DialectParser, request_bytes
from leadzero.drivers.indicators.families import FAMILIES, Family, LineSettings
from leadzero.drivers.indicators.frames import LineSplitter, Value
from leadzero.drivers.protocols import Chunk

_TEMPLATE_KEYS = ("units", "decimals", "errors", "ignore", "ends")


class Dialect(Section):
    """Either `reply` describes the frames, or `like` names the family whose frames they are."""

    name: str = "your dialect"
    like: str | None = None
    serial: str | None = None
    dtr: bool | None = None
    rts: bool | None = None
    request: str | None = None
    reply: Annotated[str, Field(max_length=96)] | None = None
    ends: Annotated[str, Field(min_length=1)] | None = None
    units: Annotated[dict[str, Literal["mm", "in"]], Field(min_length=1)] | None = None
    decimals: Annotated[int, Field(strict=True, ge=0, le=7)] | None = None
    errors: dict[str, str] | None = None
    ignore: tuple[str, ...] | None = None
    examples: dict[str, Number] = Field(default_factory=dict)

    def family(self) -> Family:
        if self.like:
            family = FAMILIES[self.like]
        else:
            reply = self.reply or ""
            units = self.units or {"mm": "mm", "in": "in", "inch": "in"}
            family = Family(
                title=self.name,
                parse=DialectParser(reply, units, self.decimals, self.errors, self.ignore or ()),
                splitter=partial(LineSplitter, (self.ends or "\r\n").encode("ascii")),
                channels=range(1, 1000) if "{channel}" in reply else None,
                carries_unit="{unit}" in reply,
            )
        line = family.line.with_text(self.serial) if self.serial else family.line
        line = replace(
            line,
            dtr=line.dtr if self.dtr is None else self.dtr,
            rts=line.rts if self.rts is None else self.rts,
        )
        if self.request is not None:
            family = replace(family, request=partial(request_bytes, self.request) if self.request else None)
        return replace(family, title=self.name, line=line, unit_request=None)

    @field_validator("name")
    @classmethod
    def _plain_name(cls, name: str) -> str:
        return _plain(name) or "your dialect"

    @field_validator("errors")
    @classmethod
    def _plain_meanings(cls, errors: dict[str, str] | None) -> dict[str, str] | None:
        return errors and {frame: _plain(meaning) for frame, meaning in errors.items()}

    @field_validator("units", mode="before")
    @classmethod
    def _any_case(cls, units: object) -> object:
        if not isinstance(units, dict):
            return units
        return {text: str(unit).strip().lower().replace("inch", "in") for text, unit in units.items()}

    @field_validator("like")
    @classmethod
    def _known_family(cls, like: str | None) -> str | None:
        # A Modbus request carries a CRC, which no template can make.
        choices = [name for name in FAMILIES if name != "modbus"]
        if like is not None and like not in choices:
            raise ValueError(f"{like!r} is no family of text frames. Choose from {', '.join(choices)}")
        return like

    @field_validator("serial")
    @classmethod
    def _line_parses(cls, serial: str | None) -> str | None:
        return serial and str(LineSettings().with_text(serial))

    @field_validator("ends")
    @classmethod
    def _ascii_ends(cls, ends: str | None) -> str | None:
        if ends and (not ends.isascii() or re.search(r"[-+.\d]", ends)):
            raise ValueError('give the characters that end a frame, such as "\\r", and none of a number')
        return ends

    @field_validator("request")
    @classmethod
    def _harmless_request(cls, request: str | None) -> str | None:
        if request:
            if "C" in request.upper().split():
                raise ValueError('"C" zeroes some gauges, so it is never sent. Use another read command')
            if re.search(r"\\[rn]", request):
                raise ValueError('in single quotes \\r stays two characters. Use double quotes: "?\\r"')
            request_bytes(request, 1)
        return request

    @model_validator(mode="after")
    def _decodes_its_examples(self) -> Self:
        if bool(self.like) == bool(self.reply):
            raise ValueError("a dialect needs either `reply` or `like`. Give one of them")
        if self.like and (stray := [key for key in _TEMPLATE_KEYS if getattr(self, key) is not None]):
            raise ValueError(f"`{stray[0]}` goes with `reply`, not with `like`. Remove it")
        family = self.family()
        if "{channel" in (self.request or "") and not family.channels:
            raise ValueError("the request names a channel and the reply does not. Put {channel} in both")
        for text, expected in self.examples.items():
            data = (text + (self.ends or "\r")).encode("latin-1", "replace")
            found = [family.decode(frame) for frame in family.splitter().feed(Chunk(data, 0.0))]
            numbers = [message.number for message in found if isinstance(message, Value)]
            if len(numbers) != 1 or abs(numbers[0] - expected) > 1e-9:
                reads = f"reads as {numbers[0]:g}, not {expected:g}" if numbers else "is no reading"
                raise ValueError(f"the example {text!r} {reads}. Correct the example or `reply`")
        return self


def _plain(text: str) -> str:
    """Fit for a message in a terminal."""
    return "".join(filter(str.isprintable, " ".join(text.split())))
