"""Writes a Document's blocks as plain text. It needs no terminal library, so that a solver starts quickly."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence

from leadzero.controller.present.document import Block, Facts, Headline, Table, Words, plain


def text_lines(blocks: Iterable[Block], width: int | None = None) -> Iterator[tuple[Block, str]]:
    """Each line with the block that it belongs to. Charts and drawings are left out. Only words are wrapped."""
    begun = False
    for block in blocks:
        if not isinstance(block, Headline | Facts | Table | Words) or not (lines := _lines(block, width)):
            continue
        heading = [""] * begun + [plain(block.title)] * bool(block.title)
        yield from ((block, line) for line in (*heading, *lines))
        begun = True


def _lines(block: Headline | Facts | Table | Words, width: int | None) -> list[str]:
    if isinstance(block, Words):
        texts = [plain(f"Warning: {line}" if block.warning else line) for line in block.lines]
        if width is None:
            return texts
        return [part for text in texts for part in textwrap.wrap(text, width, break_on_hyphens=False)]
    indent = "  " * bool(block.title)
    if isinstance(block, Table):
        return [indent + line for line in _columns([block.headings, *block.rows], block.text_columns)] * bool(
            block.rows
        )
    return [indent + line for line in _columns([row for row in block.rows if any(row)], 3)]


def _columns(rows: Sequence[Sequence[str]], text_columns: int) -> list[str]:
    cells = [[plain(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [
        "  ".join(
            cell.ljust(size) if place < text_columns else cell.rjust(size)
            for place, (cell, size) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in cells
    ]
