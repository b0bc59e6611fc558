"""The addresses of the records."""

from fastapi import Request
from nicegui import ui

from leadzero.controller.config.quantities import parse_count
from leadzero.controller.console.pages.frame import SLOWEST_PAGE_S, Page, explaining
from leadzero.controller.console.pages.records.listing import LISTINGS, records_page
from leadzero.controller.console.pages.records.record import (
    batch_page,
    compare_page,
    record_page,
    station_log_page,
)
from leadzero.controller.console.shop import Shop


def add_routes(shop: Shop) -> None:
    def add_listing(title: str) -> None:
        @ui.page(LISTINGS[title].path, response_timeout=SLOWEST_PAGE_S)
        async def listing(request: Request) -> None:
            page = Page(shop, request, "Records")
            with explaining():
                await records_page(page, title)

    for title in LISTINGS:
        add_listing(title)

    @ui.page("/records/{which}", response_timeout=SLOWEST_PAGE_S)
    async def record(request: Request, which: str) -> None:
        page = Page(shop, request, "Records")
        with explaining("All records", "/records"):
            if which == "batch":
                await batch_page(page)
            elif which == "station":
                await station_log_page(page)
            elif which == "compare":
                await compare_page(page, request.query_params.getlist("id"))
            else:
                await record_page(page, parse_count(which))
