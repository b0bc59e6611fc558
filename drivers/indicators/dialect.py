"""A parser made from a user's own description of a gauge's frames."""

import re
from collections.abc import Mapping, Sequence

from leadzero.drivers.indicators.frames import BadFrame, Decoded, ErrorCode, Notice, Report, Unit, Value

_FIELDS = ("value", "unit", "channel", "any")
_CHANNEL = re.compile(r"\{channel(?::0?([1-3]))?\}")


def _encoded(text: str) -> bytes:
    try:
        return text.encode("latin-1")
    except UnicodeEncodeError as error:
        raise ValueError(f"{text[error.start]!r} cannot be sent on a serial line") from None


def request_bytes(template: str, channel: int) -> bytes:
    """`{channel}` is the channel's number, and `{channel:2}` the same padded with zeros."""
    text = _CHANNEL.sub(lambda found: str(channel).zfill(int(found[1] or 1)), template)
    if re.search(r"\{\w[\w:]*\}", text):
        raise ValueError("a request can hold only {channel}, or {channel:2} for two digits")
    return _encoded(text)


def _pattern(template: str, number: bytes, units: Sequence[str]) -> re.Pattern[bytes]:
    fields = {
        # Possessive, so that a neighbouring field can never take the sign or a digit.
        "value": rb"(?<![-+.,])(?P<sign>[-+]?+) *+(?P<digits>" + number + rb")",
        "unit": b"(?P<unit>(?i:" + b"|".join(re.escape(_encoded(unit)) for unit in units) + b"))",
        "channel": rb"(?P<channel>\d{1,3})",
        "any": rb"[ -~]*?",
    }
    pieces = re.split(r"\{([^{}]*)\}", template.strip("\r\n"))
    names = pieces[1::2]
    for name in names:
        if name not in fields:
            raise ValueError(f"{{{name}}} is not a field: use {', '.join('{' + f + '}' for f in _FIELDS)}")
        if names.count(name) > (2 if name == "any" else 1):
            raise ValueError(f"{{{name}}} comes too often")
    if re.search(r"\{(any|channel)\} *\{value\}", template.replace("{channel} ", "{channel}_")):
        raise ValueError("{value} needs a fixed character before it, or its first digits could be lost")
    parts = [
        fields[piece] if index % 2 else b" *".join(map(re.escape, re.split(b" +", _encoded(piece))))
        for index, piece in enumerate(pieces)
    ]
    # A space after the channel must be there, or its digits would run into the value's.
    return re.compile(b" *" + b"".join(parts).replace(rb"\d{1,3}) *", rb"\d{1,3}) +") + b" *")


class DialectParser:
    """A space in a template stands for any padding. `decimals` places the point where frames have none."""

    def __init__(
        self,
        reply: str,
        units: Mapping[str, Unit],
        decimals: int | None = None,
        errors: Mapping[str, str] | None = None,
        ignore: Sequence[str] = (),
    ) -> None:
        if "{value}" not in reply:
            raise ValueError('the reply needs {value} in place of the number, such as "{value} {unit}"')
        number = rb"\d{0,9}+[.,]\d{1,7}+" if decimals is None else rb"\d{1,12}+"
        self._units = {_encoded(text).lower(): unit for text, unit in units.items()}
        self._decimals = decimals
        self._reply = _pattern(reply, number, list(units))
        self._errors = [(_pattern(t, number, list(units)), meaning) for t, meaning in (errors or {}).items()]
        self._ignore = [_pattern(template, number, list(units)) for template in ignore]

    def __call__(self, frame: bytes) -> Decoded:
        # Errors first: they may look like readings.
        for pattern, meaning in self._errors:
            if found := pattern.fullmatch(frame):
                return Report(ErrorCode.OTHER, _channel(found), meaning)
        if found := self._reply.fullmatch(frame):
            whole, _, fraction = found["digits"].replace(b",", b".").partition(b".")
            decimals = len(fraction) if self._decimals is None else self._decimals
            counts = int(found["sign"] + whole + fraction)
            unit = self._units.get((found.groupdict().get("unit") or b"").lower())
            return Value(counts / 10**decimals, decimals, unit, _channel(found))
        return Notice() if any(pattern.fullmatch(frame) for pattern in self._ignore) else BadFrame()


def _channel(found: re.Match[bytes]) -> int | None:
    digits = found.groupdict().get("channel")
    return int(digits) if digits else None
