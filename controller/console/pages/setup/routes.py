"""The addresses of the first screen and of the set-up."""

from collections.abc import Callable

from fastapi import Request
from fastapi.responses import RedirectResponse
from nicegui import ui

from leadzero.controller.console.pages.frame import SLOWEST_PAGE_S, Page, explaining
from leadzero.controller.console.pages.records.letterhead import letterhead_card
from leadzero.controller.console.pages.setup.calibration import CalibrationPage, read_captures
from leadzero.controller.console.pages.setup.machine import machine_page
from leadzero.controller.console.pages.setup.overview import overview
from leadzero.controller.console.pages.setup.proof import ProofPage
from leadzero.controller.console.pages.setup.start import first_screen
from leadzero.controller.console.pages.setup.station import station_page
from leadzero.controller.console.proof_order import ProofOrder
from leadzero.controller.console.shop import Shop


def add_routes(shop: Shop) -> None:
    @ui.page("/")
    def home(request: Request) -> RedirectResponse | None:
        if target := _work_of(shop):
            return RedirectResponse(target)
        first_screen(Page(shop, request, "", "Start"))
        return None

    @ui.page("/setup")
    def setup(request: Request) -> None:
        overview(Page(shop, request, "Set-up"))
        letterhead_card()

    def add(path: str, title: str, show: Callable[[Page], object]) -> None:
        @ui.page(path)
        def real_equipment(request: Request) -> RedirectResponse | None:
            if shop.demo:
                return RedirectResponse("/setup")
            page = Page(shop, request, "Set-up", title)
            with explaining("Back to the set-up", "/setup"):
                show(page)
            return None

    add("/setup/machine", "Machine", machine_page)
    add("/setup/station", "Station", station_page)

    @ui.page("/setup/proof")
    def proof(request: Request) -> RedirectResponse | None:
        if not ((run := shop.machine.run) and isinstance(run.order, ProofOrder)):
            return RedirectResponse("/run" if shop.machine.busy else "/setup/machine")
        ProofPage(Page(shop, request, "Set-up", "Proof"), run, run.order)
        return None

    @ui.page("/setup/calibration", response_timeout=SLOWEST_PAGE_S)
    async def calibration(request: Request) -> RedirectResponse | None:
        if shop.demo or not shop.equipment.site.rig_file:
            return RedirectResponse("/setup")
        page = Page(shop, request, "Set-up", "Calibration")
        with explaining("Back to the set-up", "/setup"):
            CalibrationPage(page, await shop.read(read_captures, page.query.get("record", "")))
        return None


def _work_of(shop: Shop) -> str | None:
    equipment = shop.equipment
    if shop.demo or shop.machine.busy:
        return "/capture"
    if equipment.problems or isinstance(rig := equipment.rig(), str):
        return "/setup"
    return "/capture" if rig else "/gauge" if equipment.stations else None
