"""The addresses of the first screen and of the set-up."""

from fastapi.responses import RedirectResponse
from nicegui import ui

from leadzero.controller.console.shop import Shop


def add_routes(shop: Shop) -> None:
    @ui.page("/")
    def home() -> RedirectResponse:
        if shop.demo or shop.machine.site.rig_file or shop.machine.busy:
            return RedirectResponse("/capture")
        return RedirectResponse("/gauge" if shop.gauges.views else "/solvers")
