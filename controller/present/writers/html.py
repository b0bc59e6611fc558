"""Writes a Document as one HTML file that needs nothing else."""

import base64
from functools import cache
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined

from leadzero.controller.present.document import SIMULATED, Block, Chart, Charts, Document, plain

TEXT_WIDTH_MM = 180.0
RESULT_PAGE = "/records/part?id="


def write_html(document: Document, footer: str) -> bytes:
    page = _templates().get_template("report.html")
    text = page.render(document=document, footer=footer, style=style_sheet(), simulated=SIMULATED)
    return text.encode("utf-8", "replace")


def block_html(block: Block) -> str:
    """One block alone, for a page of the console. That has `style_sheet`, and a page for each gauged part."""
    return _templates().get_template("block.html").render(block=block, result_page=RESULT_PAGE)


def png_address(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()


def style_sheet() -> str:
    return (files("leadzero.controller.present.writers") / "templates" / "blocks.css").read_text("utf-8")


def _as_image(svg: str) -> str:
    """As an image, a drawing can run no script and shares no ids with its neighbours."""
    return "data:image/svg+xml;base64," + base64.b64encode(svg.encode("utf-8", "replace")).decode()


def _plot(chart: Chart, block: Charts) -> str:
    from leadzero.controller.present.writers.plots import plot_svg

    return plot_svg(chart, TEXT_WIDTH_MM / block.columns, block.height_mm)


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("leadzero.controller.present.writers"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"image": _as_image, "png": png_address, "plot": _plot, "plain": plain}
    templates.filters["kind"] = lambda block: type(block).__name__.lower()
    return templates
