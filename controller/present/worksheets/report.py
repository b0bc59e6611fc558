"""A solver's worksheet, or a gear's data sheet, as a Document."""

from leadzero.controller.config.errors import FieldError
from leadzero.controller.config.gear import GearInput
from leadzero.controller.present.document import Block, Document, Drawing, Facts, Table, Words, file_name
from leadzero.controller.present.worksheets.data_sheet import data_sheet
from leadzero.controller.present.worksheets.sheet import Sheet
from leadzero.controller.solvers.errors import GeometryError


def sheet_document(sheet: Sheet, title: str, name: str, inch: bool) -> Document:
    blocks: list[Block] = []
    for block in sheet.blocks:
        rows = block.text_rows(inch)
        heading = "" if block.title == title else block.title
        if block.header:
            blocks.append(Table(heading, block.header, rows, len(block.header)))
        elif all(len(row) == 1 for row in rows):
            blocks.append(Words(heading, [row[0] for row in rows]))
        else:
            blocks.append(Facts(heading, [(row[0], " ".join(row[1:]), "") for row in rows]))
    blocks.insert(0, Words("", sheet.text_warnings(inch), warning=True))
    blocks.append(Drawing("", sheet.svg(inch) or ""))
    return Document(title, name, file_name(title.lower(), name), blocks)


def gear_sheet(gear: GearInput) -> Sheet:
    try:
        return data_sheet(gear.gear(), gear.dp)
    except GeometryError as error:
        raise FieldError({getattr(error, "field", ""): str(error)}) from None
