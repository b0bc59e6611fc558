"""Writes a Document as an A4 PDF, with its charts as vectors and its fonts embedded."""

import io
import logging
import secrets
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import astuple
from itertools import zip_longest

from fpdf import FPDF
from fpdf.enums import MethodReturnValue
from fpdf.svg import SVGObject
from PIL import Image

from leadzero.controller.present import document as blocks
from leadzero.controller.present.document import AMBER, BLUE, INK, MUTED, RULE, SIMULATED, Document, plain
from leadzero.controller.present.writers.fonts import BOLD, REGULAR, fonts_for
from leadzero.controller.present.writers.plots import plot_svg

_MARGIN = 15.0
_SIZE = 8.5
_LINE = 4.2
_PAD = 0.55
_GAP = 3.0
_SIGNATURE_GAP = 6.0
_ROWS_TOGETHER = 8
_HEADING = 6.0
_DRAWING_HEIGHTS = 80.0, 130.0
_LOGO_BOX = 42.0, 16.0
_WIDEST_COMPANY = 58.0
_FRAME = "#8794a1"


def write_pdf(document: Document, footer: str) -> bytes:
    # It would log each attribute of a drawing that it ignores.
    logging.getLogger("fpdf").setLevel(logging.ERROR)
    paper = _Paper(document, footer)
    paper.add_page()
    filled = list(document.filled())
    for block, following in zip_longest(filled, filled[1:]):
        paper.ln(_GAP)
        # Nobody should sign a page that holds nothing else.
        signed = _GAP + paper.signatures_height(following) if isinstance(following, blocks.Signatures) else 0
        match block:
            case blocks.Headline():
                paper.headline(block)
            case blocks.Facts():
                paper.facts(block, signed)
            case blocks.Table():
                paper.figures(block, signed)
            case blocks.Words():
                paper.words(block)
            case blocks.Charts():
                paper.charts(block)
            case blocks.Drawing():
                paper.drawing(block)
            case blocks.TitleBlock():
                paper.title_block(block)
            case blocks.Signatures():
                paper.signatures(block)
    return bytes(paper.output())


class _Paper(FPDF):
    def __init__(self, document: Document, footer: str) -> None:
        super().__init__(format="A4")
        self._document, self._footer = document, footer
        self.set_margins(_MARGIN, _MARGIN)
        self.set_auto_page_break(True, 18)
        self.c_margin = 0
        # The usual stand-in for the number of pages, {nb}, could be in a part's name.
        self._pages = f"{{{secrets.token_hex(3)}}}"
        self.alias_nb_pages(self._pages)
        self.set_title("SIMULATED " * document.simulated + document.whole_title)
        self.set_creator("leadzero")
        self.set_lang("en")

        characters = set("".join(_texts(astuple(document))))
        self._fonts = fonts_for("".join(characters))
        self.add_font("text", "", REGULAR)
        self.add_font("text", "B", BOLD)
        for number, path in enumerate(self._fonts.fallbacks):
            self.add_font(f"fallback{number}", "", path)
        self.set_fallback_fonts(
            [f"fallback{n}" for n in range(len(self._fonts.fallbacks))], exact_match=False
        )
        # Shaping is slow, so it is kept for scripts that join their letters or run from the right.
        self._shaped = {s for s in characters if unicodedata.bidirectional(s) in ("R", "AL", "NSM")}
        self._shaped |= {character for character in characters if unicodedata.category(character) == "Mc"}

    def header(self) -> None:
        document = self._document
        if self.page == 1:
            width, bottom = self._letterhead()
            self.set_y(_MARGIN)
            self._say(document.title, width, size=17, bold=True, line=8)
            self._say(document.subtitle, width, size=9.5, colour=MUTED, line=5)
            self.set_y(max(self.y, bottom))
        else:
            # A page that has come loose, such as the signed one, must still say whose it is.
            self._say(" · ".join([*document.company[:1], document.whole_title]), self.epw, colour=MUTED)
        self.ln(1)
        self._rule(BLUE, 0.7 if self.page == 1 else 0.3)
        self.ln(2)
        if document.simulated:
            self._box(_MARGIN, self.epw, 6.2, "#5b2a9d")
            self.ln(1)
            self._say(SIMULATED, self.epw - 6, x=_MARGIN + 3, bold=True, colour="#ffffff")
            self.ln(1)
        if self.page > 1:
            self.ln(2)

    def _letterhead(self) -> tuple[float, float]:
        """At the top right. Gives the width that is left for the title, and how far down it reaches."""
        room, bottom = self.epw, _MARGIN
        if self._document.logo:
            with Image.open(io.BytesIO(self._document.logo), formats=["PNG"]) as logo:
                scale = min(_LOGO_BOX[0] / logo.width, _LOGO_BOX[1] / logo.height)
                wide, high = logo.width * scale, logo.height * scale
                self.image(logo, _MARGIN + room - wide, _MARGIN, wide, high)
            room, bottom = room - wide - 4, _MARGIN + high
        if company := self._document.company:
            name, *address = company
            wide = min(
                _WIDEST_COMPANY, max([self._width(name, 9.5, True), *(self._width(a, 7.5) for a in address)])
            )
            left = _MARGIN + room - wide
            self.set_y(_MARGIN + 1)
            self._say(name, wide, x=left, size=9.5, bold=True, align="R")
            for line in address:
                self._say(line, wide, x=left, size=7.5, colour=MUTED, line=3.4, align="R")
            room, bottom = room - wide - 4, max(bottom, self.y)
        return room, bottom

    def footer(self) -> None:
        self.set_y(-14)
        self._rule(RULE)
        self.set_y(-13)
        self._say(self._footer, self.epw, size=7, colour=MUTED)
        self.set_y(-13)
        self._say(f"Page {self.page} of {self._pages}", 30, x=self.w - _MARGIN - 17, size=7, colour=MUTED)

    def headline(self, block: blocks.Headline) -> None:
        gap, pad, size = 2.5, 3.0, 15.0
        room = self.epw - (gap + 2 * pad) * len(block.rows) + gap
        while True:
            widths = [
                max(self._width(value, size, True), self._width(label), min(52, self._width(remark, 7.5)))
                for label, value, remark in block.rows
            ]
            if sum(widths) <= room or size < _SIZE:
                break
            size -= 1
        widths = [width + (room - sum(widths)) / len(widths) for width in widths]
        remarks = max(self._height(row[2], w, 7.5) for row, w in zip(block.rows, widths, strict=True))
        height = 2 * 2.2 + _LINE + 7 + remarks
        self._heading(block.title, height)
        top, x = self.y, _MARGIN
        for (label, value, remark), width in zip(block.rows, widths, strict=True):
            self.set_y(top)
            self._box(x, width + 2 * pad, height, "#edf3fa")
            self.ln(2.2)
            self._say(label, width, x=x + pad, colour=MUTED)
            self._say(value, width, x=x + pad, size=size, bold=True, line=7)
            self._say(remark, width, x=x + pad, size=7.5, colour=MUTED)
            x += width + 2 * pad + gap
        self.set_y(top + height)

    def facts(self, block: blocks.Facts, keep_with: float) -> None:
        label = min(70, max(55, *(self._width(row[0]) + 6 for row in block.rows)))
        remarked = [self._width(value) + 6 for _, value, remark in block.rows if remark]
        value = min(60, max(remarked, default=0))
        self._heading(block.title, _first_rows(len(block.rows), keep_with))
        for number, row in enumerate(block.rows, 1):
            widths = [label, value, self.epw - label - value] if row[2] else [label, self.epw - label]
            cells = row[: len(widths)]
            self._make_room(self._row_height(cells, widths) + keep_with * (number == len(block.rows)))
            self._row(cells, widths, 3, (MUTED, INK, MUTED))

    def figures(self, block: blocks.Table, keep_with: float) -> None:
        columns = list(zip(block.headings, *block.rows, strict=True))
        widths = [max(self._width(cell) for cell in set(column)) + 3 for column in columns]
        # The widest columns shrink, and wrap.
        while sum(widths) > self.epw:
            widths[widths.index(max(widths))] -= 1
        widths = [width + (self.epw - sum(widths)) / len(widths) for width in widths]
        self._heading(block.title, _LINE + 2 * _PAD + _first_rows(len(block.rows), keep_with))
        for number, row in enumerate(block.rows, 1):
            height = self._row_height(row, widths) + keep_with * (number == len(block.rows))
            if self._make_room(height) or number == 1:
                self._row(block.headings, widths, block.text_columns, [MUTED] * len(widths), _FRAME)
            self._row(row, widths, block.text_columns, [INK] * len(widths))

    def words(self, block: blocks.Words) -> None:
        inset = 4.0 if block.warning else 0.0
        width = self.epw - 2 * inset
        self._heading(block.title, self._height(block.lines[0], width) + 2 * _PAD)
        for line in block.lines:
            height = self._height(line, width) + 2 * _PAD
            self._make_room(height)
            if block.warning:
                self._box(_MARGIN, self.epw, height, "#fff4e0")
                self._box(_MARGIN, 1.2, height, AMBER)
            self.ln(_PAD)
            self._say(line, width, x=_MARGIN + inset)
            self.ln(_PAD)

    def charts(self, block: blocks.Charts) -> None:
        width, caption = self.epw / block.columns, self._height(block.caption, self.epw, 7.5)
        self._heading(block.title, block.height_mm + caption)
        for first in range(0, len(block.charts), block.columns):
            self._make_room(block.height_mm + caption)
            for column, chart in enumerate(block.charts[first : first + block.columns]):
                svg = plot_svg(chart, width, block.height_mm)
                self.image(io.BytesIO(svg.encode()), _MARGIN + column * width, self.y, width, block.height_mm)
            self.ln(block.height_mm)
        if block.caption:
            self._say(block.caption, self.epw, size=7.5, colour=MUTED)

    def drawing(self, block: blocks.Drawing) -> None:
        _, _, wide, high = SVGObject(block.svg).viewbox or (0, 0, 4, 3)
        room = self.page_break_trigger - self.y - _HEADING
        least, most = _DRAWING_HEIGHTS
        scale = min(self.epw / wide, (min(room, most) if room >= least else most) / high)
        self._heading(block.title, high * scale)
        left = _MARGIN + (self.epw - wide * scale) / 2
        self.image(io.BytesIO(block.svg.encode()), left, self.y, wide * scale, high * scale)
        self.ln(high * scale)

    def title_block(self, block: blocks.TitleBlock) -> None:
        width, pad = self.epw / len(block.rows), 1.5
        lines = max(len(self._lines(value, width - 2 * pad, _SIZE, True)) for _, value in block.rows)
        height = (1 + lines) * _LINE + 2 * _PAD
        self._make_room(height)
        top = self.y
        self.set_draw_color(_FRAME)
        self.set_line_width(0.15)
        for column, (label, value) in enumerate(block.rows):
            left = _MARGIN + column * width
            self.rect(left, top, width, height)
            self.set_y(top + _PAD)
            self._say(label, width - 2 * pad, x=left + pad, size=7, colour=MUTED)
            self._say(value, width - 2 * pad, x=left + pad, bold=True)
        self.set_y(top + height)

    def signatures_height(self, block: blocks.Signatures) -> float:
        lines = [len(self._lines(name, self._signature_widths()[0], _SIZE, True)) for _, name in block.rows]
        return sum(_SIGNATURE_GAP + (count + 1) * _LINE for count in lines)

    def _signature_widths(self) -> list[float]:
        return [share * (self.epw - 2 * _SIGNATURE_GAP) for share in (0.4, 0.4, 0.2)]

    def signatures(self, block: blocks.Signatures) -> None:
        gap, widths = _SIGNATURE_GAP, self._signature_widths()
        self._make_room(self.signatures_height(block))
        for role, name in block.rows:
            self.ln(gap)
            self._say(name, widths[0], bold=True)
            top, left = self.y, _MARGIN
            self.set_draw_color(INK)
            self.set_line_width(0.15)
            for label, width in zip((role, "Signature", "Date"), widths, strict=True):
                self.line(left, top, left + width, top)
                self.set_y(top)
                self._say(label, width, x=left, size=7, colour=MUTED)
                left += width + gap

    def _heading(self, title: str, keep_with: float) -> None:
        self._make_room(keep_with + _HEADING * bool(title))
        if title:
            self.start_section(plain(title))
            self._say(title, self.epw, size=10, bold=True, line=_HEADING)

    def _make_room(self, height: float) -> bool:
        if full := self.will_page_break(height):
            self.add_page()
        return full

    def _row_height(self, cells: Sequence[str], widths: Sequence[float]) -> float:
        return max(self._height(c, w - 2) for c, w in zip(cells, widths, strict=True)) + 2 * _PAD

    def _row(
        self,
        cells: Sequence[str],
        widths: Sequence[float],
        left: int,
        colours: Sequence[str],
        rule: str = RULE,
    ) -> None:
        height = self._row_height(cells, widths)
        self._make_room(height)
        top, x = self.y, _MARGIN
        for column, (cell, width) in enumerate(zip(cells, widths, strict=True)):
            self.set_y(top + _PAD)
            right = column >= left
            self._say(cell, width - 2, x=x + 2 * right, colour=colours[column], align="R" if right else "L")
            x += width
        self.set_y(top + height)
        self._rule(rule)

    def _say(
        self,
        text: str,
        width: float,
        *,
        x: float = _MARGIN,
        size: float = _SIZE,
        bold: bool = False,
        colour: str = INK,
        line: float = _LINE,
        align: str = "L",
    ) -> None:
        self.set_text_color(colour)
        for each in self._lines(text, width, size, bold):
            self._ready(text, size, bold)
            # After a line that begins in a fallback font, fpdf2 loses track of the page's font and garbles the next.
            self.current_font_is_set_on_page = False
            self.set_x(x)
            self.cell(width, line, each, align=align, new_x="LMARGIN", new_y="NEXT")

    def _ready(self, text: str, size: float, bold: bool) -> str:
        self.set_font("text", "B" if bold else "", size)
        if self._shaped:
            self.set_text_shaping(not self._shaped.isdisjoint(text), direction="ltr")
        return self._fonts.shown(plain(text))

    def _width(self, text: str, size: float = _SIZE, bold: bool = False) -> float:
        return self.get_string_width(self._ready(text, size, bold))

    def _height(self, text: str, width: float, size: float = _SIZE) -> float:
        return _LINE * len(self._lines(text, width, size, False))

    def _lines(self, text: str, width: float, size: float, bold: bool) -> list[str]:
        text = self._ready(text, size, bold)
        if self.get_string_width(text) <= width + 0.01:
            return [text]
        lines = self.multi_cell(width, _LINE, text, align="L", dry_run=True, output=MethodReturnValue.LINES)
        assert isinstance(lines, list)
        return lines

    def _rule(self, colour: str, thickness: float = 0.15) -> None:
        self.set_draw_color(colour)
        self.set_line_width(thickness)
        self.line(_MARGIN, self.y, self.w - _MARGIN, self.y)

    def _box(self, x: float, width: float, height: float, colour: str) -> None:
        self.set_fill_color(colour)
        self.rect(x, self.y, width, height, "F")


def _first_rows(count: int, keep_with: float) -> float:
    """The room in which a table may begin. A short one stays whole, and with what must follow it."""
    return min(count, _ROWS_TOGETHER) * (_LINE + 2 * _PAD) + keep_with * (count <= _ROWS_TOGETHER)


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _texts(item)
