"""Makes a document fit to hand over: who issued it, which piece it is about, and a place to sign."""

from dataclasses import replace
from itertools import takewhile

from leadzero.controller.present.document import Block, Document, Headline, Signatures, TitleBlock, Words
from leadzero.controller.records.letterhead import Letterhead
from leadzero.controller.records.report_details import DETAILS, Details


def on_paper(
    document: Document, letterhead: Letterhead, details: Details | None = None, *, to_sign: bool = True
) -> Document:
    """With `to_sign`, a detail that is empty keeps its box, to be filled in with a pen."""
    blocks, rest = verdict_and_rest(document)
    if details:
        cells = [(key.capitalize(), getattr(details, key)) for key in DETAILS]
        blocks.append(TitleBlock([cell for cell in cells if cell[1] or to_sign]))
        if to_sign:
            rest.append(Signatures([("Inspected by", details.inspector), ("Approved by", "")]))
    return replace(
        document, blocks=blocks + rest, company=letterhead.company.splitlines(), logo=letterhead.logo
    )


def verdict_and_rest(document: Document) -> tuple[list[Block], list[Block]]:
    """The details go between the two, so that the verdict stays first and its warnings stay with it."""
    blocks = list(document.filled())
    verdict = list(takewhile(lambda block: isinstance(block, Headline | Words), blocks))
    return verdict, blocks[len(verdict) :]
