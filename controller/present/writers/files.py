"""A Document as a file."""

from dataclasses import dataclass
from importlib.metadata import version
from typing import Literal

from leadzero.controller.present.document import Document
from leadzero.controller.records.gauge_times import local_time
from leadzero.controller.records.store import utc_now

Format = Literal["html", "pdf"]


@dataclass(frozen=True)
class File:
    name: str
    media_type: str
    content: bytes


def render(document: Document, format: Format) -> File:
    footer = f"Written by leadzero {version('leadzero')} on {dated(utc_now())}."
    if format == "pdf":
        from leadzero.controller.present.writers.pdf import write_pdf

        return File(f"{document.name}.pdf", "application/pdf", write_pdf(document, footer))
    from leadzero.controller.present.writers.html import write_html

    return File(f"{document.name}.html", "text/html; charset=utf-8", write_html(document, footer))


def dated(stored: str) -> str:
    """Local time with its offset from UTC, since a report travels."""
    time = local_time(stored)
    offset = f"{time:%z}"
    return f"{time:%Y-%m-%d %H:%M} UTC" + ("" if offset == "+0000" else f"{offset[:3]}:{offset[3:]}")
