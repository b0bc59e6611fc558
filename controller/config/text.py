"""Reads a user's file, in whichever encoding it was saved."""

import codecs
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from leadzero.controller.config.code_pages import (
    code_page,
    foreign_words,
    guess_code_page,
    is_gbk_by_chance,
    usual_name,
)
from leadzero.controller.config.quantities import shown
from leadzero.controller.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


# Windows writes more characters under these names than their standards hold.
_WIDER = {"gb2312": "gb18030", "gbk": "gb18030", "big5": "cp950", "shift_jis": "cp932", "euc_kr": "cp949"}


@dataclass(frozen=True)
class Decoded:
    """`name` is the encoding. `unclear` says why a guessed one may be wrong, if it may."""

    text: str = ""
    name: str = ""
    guessed: bool = False
    unclear: str = ""

    def check(self, names: Iterable[object]) -> None:
        """Refuses to keep text that may be garbled. Numbers read the same in every code page."""
        if self.unclear and any(isinstance(name, str) and not name.isascii() for name in names):
            raise InputError(self.unclear)

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Adds the encoding to an error, since a garbled heading may be its cause."""
        try:
            yield
        except InputError as error:
            if self.unclear and str(error) != self.unclear:
                raise InputError(f"{error} {self.unclear}") from None
            if self.guessed and not self.unclear:
                raise InputError(f"{error} Its encoding was taken as {self.name}.") from None
            raise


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


def known_encoding(name: str) -> str:
    """Python's name for an encoding that a user gave."""
    try:
        found = code_page() if name.lower() == "ansi" else codecs.lookup(name).name
        "a".encode(found)
    except (LookupError, ValueError):
        raise InputError(
            f"--encoding: {shown(name)} is not known. Give one such as utf-8, gbk, big5, shift-jis or cp1252."
        ) from None
    return found


def _unclear(data: bytes, source: str, encodings: Sequence[str], remedy: str) -> str:
    word = max(foreign_words(data)[:20], key=len)
    readings = [f"{shown(word.decode(each, 'replace'))} in {usual_name(each)}" for each in encodings]
    example = f": it has {', or '.join(readings[:4])}" if readings else ""
    return f"The encoding of {source} is unclear{example}. {remedy}"


def _legacy(data: bytes, source: str, remedy: str) -> Decoded:
    mixed = data.decode("utf-8", "surrogateescape")
    strays = len(re.findall("[\udc80-\udcff]", mixed))
    guess = guess_code_page(data)
    page = _WIDER.get(guess.encoding, guess.encoding)
    # Half of a short GBK word may be UTF-8 by chance, but then its strays come in a run.
    eastern = guess.sure and page in _WIDER.values() and 4 * strays > len(re.findall(r"[^\0-\x7f]", mixed))
    if not eastern and 2 * strays <= len(re.findall(r"[^\0-\x7f]", mixed)):
        # Mostly UTF-8, with a few bytes pasted in from an older file.
        text = re.sub(
            "[\udc80-\udcff]+",
            lambda run: run[0].encode("utf-8", "surrogateescape").decode(code_page(), "replace"),
            mixed,
        )
        if not (guess.rivals and re.search("[\udc80-\udcff]{2}", mixed)):
            return Decoded(text, f"utf-8 and {code_page()}", guessed=True)
    unclear = "" if guess.sure else _unclear(data, source, guess.rivals, remedy)
    return Decoded(data.decode(page, "replace"), usual_name(guess.encoding), guessed=True, unclear=unclear)


def decode_text(
    data: bytes,
    source: str,
    encoding: str | None = None,
    remedy: str = "Name it with --encoding, or save the file as UTF-8.",
) -> Decoded:
    """Text with plain line ends. A byte-order mark wins over `encoding`; without either, it is detected."""
    given = encoding and known_encoding(encoding)
    marked = _encoding(data)
    chosen = marked or (given and _WIDER.get(given, given)) or "utf-8"
    try:
        found = Decoded(
            data.decode(chosen), encoding if encoding and not marked else chosen.removesuffix("-sig")
        )
    except UnicodeError as error:
        if marked:
            raise InputError(f"{source} is cut short or mixes encodings. Save it again as UTF-8.") from None
        if given:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(
                f"{source}, line {line} is not in the encoding {given}. Give another --encoding, or none."
            ) from None
        found = _legacy(data, source, remedy)
    else:
        if not (marked or given or data.isascii()) and is_gbk_by_chance(data):
            found = replace(found, unclear=_unclear(data, source, ("utf-8", "gbk"), remedy))
    text = found.text.rstrip("\x1a\0")  # old DOS programs end or pad a file with these
    if "\0" in text:
        raise InputError(f"{source} is not a text file. Save it as plain text, in UTF-8.")
    text = text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return replace(found, text=text)


def decode(data: bytes, source: str) -> str:
    """A file of settings. Its comments may be in any encoding."""
    found = decode_text(data, source, remedy="Save the file as UTF-8.")
    if found.unclear:
        found.check(re.findall(r"""(?m)^(?:"[^"\n]*"|'[^'\n]*'|[^#\n])*""", found.text))
    return found.text
