"""CSV that Excel opens with the right characters, and without running any of it."""

import codecs
import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from leadzero.controller.config.saving import replacing


def _cell(value: object, decimal_comma: bool) -> str:
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        number = f"{value:z.12g}" if isinstance(value, float) else str(value)
        return number.replace(".", ",") if decimal_comma else number
    text = str(value)
    # The apostrophe makes a spreadsheet show the text where it would have run it.
    return f"'{text}" if text.lstrip()[:1] in tuple("=+-@＝＋－＠") or text[:1] in ("\t", "\r") else text


def csv_lines(
    header: Sequence[str], rows: Iterable[Iterable[object]], *, decimal_comma: bool = False
) -> Iterator[str]:
    """Each line with its CRLF. Pass numbers as numbers: text that starts with a minus is kept as text."""

    def line(row: Iterable[object]) -> str:
        cells = []
        for value in row:
            text = _cell(value, decimal_comma)
            # Excel cuts at the separator of its own locale, so text that holds any of them is quoted.
            risky = not isinstance(value, int | float) and any(sign in text for sign in ',;\t"\r\n')
            cells.append('"' + text.replace('"', '""') + '"' if risky else text)
        return (";" if decimal_comma else ",").join(cells) + "\r\n"

    yield line(header)
    yield from map(line, rows)


def csv_bytes(
    header: Sequence[str], rows: Iterable[Iterable[object]], *, decimal_comma: bool = False
) -> bytes:
    """The whole file, for a download."""
    return "".join(csv_lines(header, rows, decimal_comma=decimal_comma)).encode("utf-8-sig", "replace")


def write_csv(
    path: str | Path, header: Sequence[str], rows: Iterable[Iterable[object]], *, decimal_comma: bool = False
) -> int:
    """Streams the rows to a file, and returns how many. `decimal_comma` also separates by semicolons."""
    count = -1
    with replacing(path) as file:
        # Without the byte-order mark, Excel reads UTF-8 in the local code page.
        file.write(codecs.BOM_UTF8)
        for line in csv_lines(header, rows, decimal_comma=decimal_comma):
            file.write(line.encode("utf-8", "replace"))
            count += 1
    return count
