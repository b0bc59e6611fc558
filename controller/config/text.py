"""Reads a user's file, in whichever encoding it was saved."""

import codecs
import locale
import re
import sys
from pathlib import Path

from leadzero.controller.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: str | Path, most_mb: int) -> bytes:
    limit = most_mb * 1_000_000
    try:
        if Path(path).is_dir():
            raise InputError(f"{path} is a folder. Give the name of a file in it.")
        with Path(path).open("rb") as file:
            data = file.read(limit + 1)
    except FileNotFoundError:
        raise InputError(f"There is no file {path}. Check its name and folder.") from None
    except OSError as error:
        raise InputError(
            f"{path} cannot be read ({error.strerror}). Close it in any other program, and check your rights."
        ) from None
    if len(data) > limit:
        raise InputError(f"{path} is larger than the limit of {most_mb} MB. Is it the right file?")
    return data


def _encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without a byte-order mark: Western text has a zero in every other byte.
    start = data[:2000]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def code_page() -> str:
    """What this PC's own programs would have saved in."""
    local = locale.getencoding() if sys.platform == "win32" else ""
    return "cp1252" if local in ("", "cp65001", "utf-8") else local


def is_guessed(data: bytes) -> bool:
    """Whether `decode` has to guess at the letters beyond ASCII."""
    return _encoding(data) is None and data.decode("utf-8", "ignore").encode() != data


def _legacy(data: bytes) -> str:
    mixed = data.decode("utf-8", "surrogateescape")
    strays = len(re.findall("[\udc80-\udcff]", mixed))
    if 2 * strays > len(re.findall(r"[^\0-\x7f]", mixed)):
        return data.decode(code_page(), "replace")
    # Mostly UTF-8, with a few bytes pasted in from an older file.
    return re.sub(
        "[\udc80-\udcff]+",
        lambda run: run[0].encode("utf-8", "surrogateescape").decode(code_page(), "replace"),
        mixed,
    )


def decode(data: bytes, source: str) -> str:
    """Text with plain line ends. What is neither marked nor UTF-8 is taken to be in the code page."""
    encoding = _encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"{source} is cut short or mixes encodings. Save it again as UTF-8.") from None
        text = _legacy(data)
    text = text.rstrip("\x1a\0")  # old DOS programs end or pad a file with these
    if "\0" in text:
        raise InputError(f"{source} is not a text file. Save it as plain text, in UTF-8.")
    return text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
