"""One parser for each family of text frames. Each matches a whole frame, since errors look like numbers."""

import re

from leadzero.drivers.indicators.frames import BadFrame, Decoded, ErrorCode, Notice, Report, Unit, Value

_NUMBER = rb"\d{1,8}\.\d{1,6}"
UNITS: dict[bytes, Unit] = {b"mm": "mm", b"in": "in", b"inch": "in"}


def value_of(sign: bytes, digits: bytes, unit: Unit | None = None, channel: int | None = None) -> Value:
    number = float(digits)
    return Value(0.0 - number if sign == b"-" else number, len(digits.partition(b".")[2]), unit, channel)


_01A = re.compile(rb"\0*(\d\d)A([+-])(?=.{8}\Z)(\d+\.\d+)")
_01A_ERROR = re.compile(rb"\0*9([1-9])(\d)")


def parse_01a(frame: bytes) -> Decoded:
    if found := _01A.fullmatch(frame):
        return value_of(found[2], found[3], channel=int(found[1]))
    if found := _01A_ERROR.fullmatch(frame):
        code = {b"1": ErrorCode.NO_DATA, b"2": ErrorCode.BAD_DATA}.get(found[2], ErrorCode.OTHER)
        return Report(code, int(found[1]))
    return BadFrame()


_DMX = re.compile(rb" ?(\d\d?) +MW +([+-]) *(" + _NUMBER + rb") +(mm|inch|in) *")
_DMX_ERROR = re.compile(rb" ?(\d\d?) +(TO|MT) +[+-]?9+\.9+ *(?:mm|inch|in)? *")
_DMX_GREETING = re.compile(rb"DMX[ -~]*")


def parse_dmx16(frame: bytes) -> Decoded:
    if found := _DMX.fullmatch(frame):
        # A row of nines is an error, even if noise has changed its tag to "MW".
        if found[3] == b"999999.99":
            return Report(ErrorCode.BAD_DATA, int(found[1]))
        return value_of(found[2], found[3], UNITS[found[4]], int(found[1]))
    if found := _DMX_ERROR.fullmatch(frame):
        return Report(ErrorCode.NO_DATA if found[2] == b"TO" else ErrorCode.BAD_DATA, int(found[1]))
    return Notice() if _DMX_GREETING.fullmatch(frame) else BadFrame()


_UWAVE = re.compile(rb"DT1\d\d(\d\d)([+-])(?=.{12}\Z)(\d+\.\d+)([MI0])")
_UWAVE_STATUS = re.compile(rb"ST1\d\d(\d\d|FF)[0-9A-F]{10}(\d\d)")
_UWAVE_INFO = re.compile(rb"TI1\d(\d\d)[0-9A-F]+|RI1[0-9A-F]+")
_UWAVE_UNITS: dict[bytes, Unit] = {b"M": "mm", b"I": "in"}
_UWAVE_CODES = {
    b"01": ErrorCode.NO_DATA,
    b"03": ErrorCode.READING_LOST,
    b"04": ErrorCode.NO_DATA,
    b"50": ErrorCode.COMMAND,
    b"99": ErrorCode.CANCELLED,
}


def parse_uwave(frame: bytes) -> Decoded:
    if found := _UWAVE.fullmatch(frame):
        return value_of(found[2], found[3], _UWAVE_UNITS.get(found[4]), int(found[1]))
    if found := _UWAVE_STATUS.fullmatch(frame):
        channel = None if found[1] == b"FF" else int(found[1])
        if found[2] == b"00":
            return Report(ErrorCode.LOW_BATTERY, channel)
        if found[2] == b"51":
            return Notice(channel)
        return Report(_UWAVE_CODES.get(found[2], ErrorCode.OTHER), channel)
    if found := _UWAVE_INFO.fullmatch(frame):
        return Notice(int(found[1]) if found[1] else None)
    return BadFrame()


_IDH = re.compile(rb"G([NXMW])(\d\d),([+-])(?=.{9}\Z)(\d+\.\d+)")
_IDH_DONE = re.compile(rb"CH(\d\d)")


def parse_idh(frame: bytes) -> Decoded:
    if found := _IDH.fullmatch(frame):
        if found[1] != b"N":
            return Report(ErrorCode.PEAK_MODE, int(found[2]))
        return value_of(found[3], found[4], channel=int(found[2]))
    if found := _IDH_DONE.fullmatch(frame):
        return Notice(int(found[1]))
    return BadFrame()


# A model that echoes may put its "?" on the reply's line.
_OPTO = re.compile(rb"\??([-+ ]) *(" + _NUMBER + rb") ?[<=>]?")
_OPTO_ERROR = re.compile(rb"ERR ?(\d{1,3})")
_OPTO_UNIT = re.compile(rb"(?:UNI\? ?)?(MM|IN)")
_OPTO_NOTICE = re.compile(rb"SY[ -~]*|(?:UNI)?\?")
_OPTO_CODES = {0: ErrorCode.SENSOR, 1: ErrorCode.COMMAND, 2: ErrorCode.PARITY, 3: ErrorCode.RANGE}


def _opto_other(frame: bytes) -> Decoded:
    if found := _OPTO_ERROR.fullmatch(frame):
        return Report(_OPTO_CODES.get(int(found[1]), ErrorCode.OTHER))
    if found := _OPTO_UNIT.fullmatch(frame):
        return Notice(unit=UNITS[found[1].lower()])
    return Notice() if _OPTO_NOTICE.fullmatch(frame) else BadFrame()


def parse_sylvac(frame: bytes) -> Decoded:
    if found := _OPTO.fullmatch(frame):
        return value_of(found[1], found[2])
    return _opto_other(frame)


_TESA_INCH = re.compile(rb"([-+ ]) *(\.\d{4,6}) ?[<=>]?")


def parse_tesa(frame: bytes) -> Decoded:
    if found := _TESA_INCH.fullmatch(frame):
        return value_of(found[1], found[2], "in")
    return parse_sylvac(frame)


_MAHR = re.compile(rb"([-+ ]?) *(" + _NUMBER + rb") *(mm|um|inch|in) *", re.IGNORECASE)


def parse_mahr(frame: bytes) -> Decoded:
    if not (found := _MAHR.fullmatch(frame)):
        return _opto_other(frame)
    if found[3].lower() == b"um":
        microns = value_of(found[1], found[2])
        return Value(microns.number / 1000, microns.decimals + 3, "mm")
    return value_of(found[1], found[2], UNITS[found[3].lower()])


_STARRETT = re.compile(rb"([+-]) *(\d{0,8}\.\d{1,6}), *(MM|IN) *")


def parse_starrett(frame: bytes) -> Decoded:
    if found := _STARRETT.fullmatch(frame):
        return value_of(found[1], found[2], UNITS[found[3].lower()])
    return BadFrame()


_NIBBLES = re.compile(rb"[Ff]{4}([08])(\d{6})([0-5])([0-7])")


def parse_digimatic(frame: bytes) -> Decoded:
    if not (found := _NIBBLES.fullmatch(frame)):
        return BadFrame()
    decimals = int(found[3])
    counts = -int(found[2]) if found[1] == b"8" else int(found[2])
    return Value(counts / 10**decimals, decimals, "mm" if found[4] in b"0234" else "in")
