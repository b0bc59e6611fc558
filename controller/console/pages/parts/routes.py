"""The addresses of the parts library."""

import asyncio

from fastapi import Request
from nicegui import ui

from leadzero.controller.config.part_fields import NEW_FILE, source_of
from leadzero.controller.console.gear_in_hand import GEAR_KEYS
from leadzero.controller.console.pages.frame import SLOWEST_PAGE_S, Page, explaining
from leadzero.controller.console.pages.parts.cutting_data import cutting_data_page
from leadzero.controller.console.pages.parts.editor import Editing, PartEditor
from leadzero.controller.console.pages.parts.fields import TITLES
from leadzero.controller.console.pages.parts.library import library_page
from leadzero.controller.console.shop import Shop
from leadzero.controller.errors import InputError


def add_routes(shop: Shop) -> None:
    @ui.page("/parts", response_timeout=SLOWEST_PAGE_S)
    async def parts(request: Request) -> None:
        library_page(Page(shop, request, "Parts"), await asyncio.to_thread(shop.parts.listing))

    @ui.page("/parts/new")
    def new(request: Request) -> None:
        page = Page(shop, request, "Parts", "New part")
        with explaining("All parts", "/parts"):
            PartEditor(page, _new(page))

    @ui.page("/parts/sheet", response_timeout=SLOWEST_PAGE_S)
    async def sheet(request: Request, file: str = "") -> None:
        page = Page(shop, request, "Parts", "Cutting data")
        with explaining("All parts", "/parts"):
            await cutting_data_page(page, file)

    @ui.page("/parts/edit")
    def edit(request: Request, file: str = "") -> None:
        page = Page(shop, request, "Parts")
        with explaining("All parts", "/parts"):
            opened = shop.folder.open(shop.parts.path(file))
            PartEditor(page, Editing(opened.text, file, opened.version))


def _new(page: Page) -> Editing:
    shop, hand = page.shop, page.gear
    if file := page.query.get("copy"):
        return Editing(shop.folder.open(shop.parts.path(file)).text, filled={"name": ""})
    if page.query.get("from") == "solver":
        if not hand.draft:
            raise InputError(
                "The solver's result is no longer here. Go back, and press Save as a part again."
            )
        return Editing(hand.draft, from_a_solver=True, of_the_gear_in_hand=bool(source_of(hand.draft)))
    if page.query.get("from") != "gear":
        return Editing(NEW_FILE)
    keys = {key: f"gear.{key}" if key in GEAR_KEYS else f"gauge.{key}" for key in hand.values}
    filled = {keys[key] if keys[key] in TITLES else key: value for key, value in hand.values.items()}
    return Editing(NEW_FILE, filled=filled, of_the_gear_in_hand=True)
