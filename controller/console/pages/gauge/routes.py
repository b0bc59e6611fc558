"""The addresses of the gauge stations."""

from fastapi import Request
from nicegui import ui

from leadzero.controller.config.quantities import shown
from leadzero.controller.console.pages.frame import SLOWEST_PAGE_S, Page, explaining
from leadzero.controller.console.pages.gauge.scans import take_scans
from leadzero.controller.console.pages.gauge.station import StationPage
from leadzero.controller.console.pages.gauge.station_history import read_station
from leadzero.controller.console.pages.gauge.stations import StationsPage
from leadzero.controller.console.shop import Shop
from leadzero.controller.errors import InputError


def add_routes(shop: Shop) -> None:
    @ui.page("/gauge", response_timeout=SLOWEST_PAGE_S)
    async def stations(request: Request) -> None:
        page = Page(shop, request, "Gauge")
        take_scans(shop.gauges, None, "Open the station first, and then scan again.")
        with explaining():
            await StationsPage(page).update()

    @ui.page("/gauge/station", response_timeout=SLOWEST_PAGE_S)
    async def station(request: Request, name: str = "") -> None:
        page, view = Page(shop, request, "Gauge"), shop.gauges.views.get(name)
        take_scans(shop.gauges, view, "This console does not run the station. Give the serial where it runs.")
        with explaining("All stations", "/gauge"):
            stored = await shop.read(read_station, name, view)
            if not (view or stored.summary):
                raise InputError(f"There is no station {shown(name)} in this store.")
            StationPage(page, name, stored)
