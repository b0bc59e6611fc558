"""Numbers, lengths and angles as people type them. Standard library only, so that it loads quickly."""

import math
import re
import unicodedata

from leadzero.controller.errors import InputError
from leadzero.controller.solvers.messages import MM_PER_INCH as MM_PER_INCH

LARGEST = 1e12
_LONGEST_TEXT = 80
_LONGEST_LIST = 5000

LENGTH_UNITS = {
    **dict.fromkeys(("mm", "millimetre", "millimetres", "millimeter", "millimeters"), 1.0),
    **dict.fromkeys(("毫米", "公厘", "公釐", "ミリ"), 1.0),
    **dict.fromkeys(("in", "in.", "inch", "inches", "zoll", '"', "英寸", "英吋"), MM_PER_INCH),
    **dict.fromkeys(("μm", "um", "micron", "microns", "微米"), 0.001),
    "cm": 10.0,
    "thou": MM_PER_INCH / 1000,
}
# The dot of "in." must not be one of those in 1in..2in.
LENGTH_UNIT = "|".join(
    re.escape(unit) + r"(?![.\d])" * unit.endswith(".")
    for unit in sorted(LENGTH_UNITS, key=len, reverse=True)
)
ANGLE_UNITS = {
    **dict.fromkeys(("°", "d", "deg", "deg.", "degree", "degrees", "grad", "度"), 1.0),
    "rad": 180 / math.pi,
}

# What word processors and other keyboards put in place of the plain characters.
_SIGNS = str.maketrans(
    {
        **dict.fromkeys("−–‐‑", "-"),
        **dict.fromkeys("′’‘´`", "'"),
        **dict.fromkeys("″”“", '"'),
        **dict.fromkeys("º˚", "°"),
        **dict.fromkeys("。｡", "."),
        **dict.fromkeys("\ufeff\u200b\u200e\u200f", ""),
        **{
            character: " " + unicodedata.normalize("NFKC", character).replace("⁄", "/")
            for character in "¼½¾⅛⅜⅝⅞"
        },
        # Left alone, a raised digit would be folded into the number before it.
        **dict.fromkeys("⁰¹²³⁴⁵⁶⁷⁸⁹", "?"),
    }
)
_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?")
_GROUPED = re.compile(
    r"([+-]?[1-9]\d{0,2}(?P<group>[ ,.'])\d{3}(?:(?P=group)\d{3})*)(?:(?!(?P=group))[.,](\d+))?"
)
_FRACTION = re.compile(r"([+-]?)(?:(\d+)[ -]+)?(\d+) ?/ ?([1-9]\d*)")
_PART = r"(\d+(?:[.,]\d+)?)"
_DMS = re.compile(
    rf"([+-]?) ?{_PART} ?(?:°|deg|d|:|度) ?(?:{_PART} ?(?:'|min|m|:|分|$))? ?(?:{_PART} ?(?:\"|sec|s|秒)?)?"
)


def tidy(text: str) -> str:
    """Lower case, with plain characters, digits and single spaces."""
    plain = unicodedata.normalize("NFKC", text.translate(_SIGNS))
    return " ".join(plain.lower().replace("''", '"').split())


def printable(text: str) -> str:
    """Without the control characters that would steer a terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


def shown(value: object) -> str:
    """A user's value, short and without control characters, for a message."""
    text = printable(str(value)[:41])
    return f"'{text[:40]}...'" if len(text) > 40 else f"'{text}'"


def _decimal(text: str) -> float | None:
    if _PLAIN.fullmatch(text):
        return float(text.replace(",", "."))
    if grouped := _GROUPED.fullmatch(text):
        return float(grouped[1].replace(grouped["group"], "") + "." + (grouped[3] or "0"))
    return None


def _split_unit(text: str, units: dict[str, float]) -> tuple[str, float | None]:
    for unit in sorted(units, key=len, reverse=True) if not text[-1:].isdigit() else ():
        if text.endswith(unit):
            return text.removesuffix(unit).strip(), units[unit]
    return text, None


def _text(value: object) -> str:
    """The value as tidy text, or nothing where it cannot be a number."""
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        return ""
    if isinstance(value, str):
        return tidy(value) if len(value.strip()) <= _LONGEST_TEXT else ""
    return "1e999" if abs(value) > LARGEST else repr(float(value))


def _checked(number: float | None, value: object, wanted: str) -> float:
    if number is None:
        raise InputError(f"{shown(value)} is not {wanted}.")
    if abs(number) > LARGEST:
        raise InputError(f"The number is too large: the limit is {LARGEST:.0e}.")
    return number + 0.0  # turns -0.0 into 0.0


def parse_number(value: str | int | float) -> float:
    """A finite number. One comma alone is a decimal comma."""
    return _checked(_decimal(_text(value)), value, "a number. Write it like 0.25 or 0,25")


def parse_count(value: str | int | float) -> int:
    number = _decimal(_text(value))
    whole = number if number is not None and (math.isinf(number) or number.is_integer()) else None
    # 1,000 and 1.000 are one to some people and a thousand to others.
    if isinstance(value, str) and re.fullmatch(r"[1-9]\d{0,2},000|[1-9]\.000", value.strip()):
        whole = None
    return int(_checked(whole, value, "a whole number. Write it with digits only, like 30"))


def parse_length(value: str | int | float, bare_mm: float = 1.0) -> float:
    """A length in mm. A number without a unit counts `bare_mm` each."""
    text, unit = _split_unit(_text(value).lstrip("ø⌀ "), LENGTH_UNITS)
    number = _decimal(text)
    scale = bare_mm if unit is None else unit
    # Only inches come in fractions; a bare 7/64 is more likely a slip than 0.109 mm.
    if number is None and scale == MM_PER_INCH and (fraction := _FRACTION.fullmatch(text)):
        sign, whole, above, below = fraction.groups()
        number = (int(whole or 0) + int(above) / int(below)) * (-1 if sign == "-" else 1)
    wanted = "a length. Write mm like 28.42 or 28,42, and inches like 1.119in or 7/64in"
    return _checked(None if number is None else number * scale, value, wanted)


def parse_angle(value: str | int | float, bare_deg: float = 1.0) -> float:
    """An angle in degrees. A number without a unit counts `bare_deg` each."""
    whole_text = _text(value)
    text, unit = _split_unit(whole_text, ANGLE_UNITS)
    number = _decimal(text)
    if number is not None:
        number *= bare_deg if unit is None else unit
    elif dms := _DMS.fullmatch(whole_text):
        parts = [float((part or "0").replace(",", ".")) for part in dms.groups()[1:]]
        if max(parts[1:]) >= 60:
            raise InputError(f"{shown(value)} is not an angle: minutes and seconds must be under 60.")
        if not any(parts[i] % 1 and any(parts[i + 1 :]) for i in (0, 1)):
            number = (parts[0] + parts[1] / 60 + parts[2] / 3600) * (-1 if dms[1] == "-" else 1)
    return _checked(number, value, "an angle. Write it like 17.75, 17°45' or 17d45m30s")


def parse_stretches(value: object) -> tuple[tuple[float, float], ...]:
    """Ranges of Z, each the lower end first: from pairs, or from text such as `240..250; 310 to 320`."""
    stretches = []
    items = [value] if isinstance(value, str) or not isinstance(value, list | tuple) else value
    for item in items:
        parts = re.split(r";|,\s+|\band\b", tidy(item)) if isinstance(item, str) else [item]
        for part in filter(lambda part: part != "", parts):
            ends = part
            if isinstance(part, str):
                ends = re.split(r"\s*(?:\.{2,3}|:|\bto\b)\s*|(?<=[\w\"])-|\s-\s", part.strip(), maxsplit=1)
            if not isinstance(ends, list | tuple) or len(ends) != 2:
                raise InputError(f"{shown(part)} is not a stretch of Z. Write its two ends, like 240..250.")
            low, high = sorted(map(parse_length, ends))
            stretches.append((low, high))
    return tuple(stretches)


def parse_items(value: object) -> object:
    """A list typed in one field: apart by semicolons, new lines, a comma and a space, or spaces alone."""
    if isinstance(value, int | float):
        return [value]
    if not isinstance(value, str):
        return value
    if len(value) > _LONGEST_LIST:
        raise InputError("the list is too long.")
    text = " ".join(value.replace("\n", ";").split()).replace(" =", "=").replace("= ", "=")
    pattern = r";|, " if re.search(r";|, ", text) else r" (?=[-+.\d])(?![\d.,]+ ?['′]|\d+/)"
    return [item for item in re.split(pattern, text) if item.strip()]


def has_inches(text: str) -> bool:
    return any(unit in tidy(text) for unit, mm in LENGTH_UNITS.items() if mm == MM_PER_INCH)


def parse_flag(value: object) -> bool:
    word = tidy(str(value))
    if word in ("true", "yes", "y", "1", "x", "on", "ja", "wahr", "vrai", "oui", "是", "はい"):
        return True
    if word in ("false", "no", "n", "0", "", "off", "nein", "falsch", "faux", "non", "否", "不", "いいえ"):
        return False
    raise InputError(f"{shown(value)} is neither true nor false. Write true or false.")


def format_length(mm: float, inch: bool = False, decimals: int = 4) -> str:
    """With its unit. Inches get one more decimal, so that they are nearly as fine."""
    return f"{mm / MM_PER_INCH:z.{decimals + 1}f} in" if inch else f"{mm:z.{decimals}f} mm"


def format_range(low_mm: float, high_mm: float, inch: bool) -> str:
    """With the unit once, so that it fits a headline."""
    return f"{format_length(low_mm, inch).partition(' ')[0]} to {format_length(high_mm, inch)}"


def format_dms(deg: float) -> str:
    """Degrees, minutes and whole seconds, such as 17°45'30"."""
    total = round(abs(deg) * 3600)
    sign = "-" if deg < 0 and total else ""
    return f"{sign}{total // 3600}°{total // 60 % 60:02d}'{total % 60:02d}\""


def as_text(value: object) -> str:
    """As somebody would type it into a form."""
    if isinstance(value, list | tuple):
        return "; ".join(map(as_text, value))
    if value is None or isinstance(value, bool):
        return "yes" if value else ""
    return f"{value:.12g}" if isinstance(value, float) else str(value)
