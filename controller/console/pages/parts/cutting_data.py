"""A part's data sheet, with its own ball and limits."""

from nicegui import ui

from leadzero.controller.console.downloads import part_data_sheet
from leadzero.controller.console.pages.charts import show_document
from leadzero.controller.console.pages.frame import Page
from leadzero.controller.console.pages.parts.library import uses_of
from leadzero.controller.console.pages.widgets import address, box, button, link, text
from leadzero.controller.console.parts import Listed
from leadzero.controller.present.document import plain
from leadzero.controller.present.part_sheet import part_sheet


async def cutting_data_page(page: Page, file: str) -> None:
    shop = page.shop
    part = shop.parts.load(file)
    document = await shop.workers.run(part_sheet, part, page.inch)

    async def download() -> None:
        client = ui.context.client
        sheet = await shop.work(part_data_sheet, part, page.inch)
        client.download(sheet.content, sheet.name, sheet.media_type)

    with box("sheet card document"):
        with box("line"):
            with box("grow"):
                text("Cutting data", tag="h1")
                text(plain(part.name), "muted text")
            if inspect := uses_of(page, Listed(file, part)).get("Inspect"):
                link("Inspect this gear", inspect, "button main")
            if part.gear.helix_angle:
                link("Change gears", address("/solvers/change-gears", file=file))
            link("Edit the part", address("/parts/edit", file=file))
            button("PDF", download)
        show_document(document)
