"""The addresses of the records."""

from collections.abc import Sequence

from fastapi import Request
from nicegui import ui

from leadzero.controller.config.quantities import parse_count
from leadzero.controller.console.pages.frame import SLOWEST_PAGE_S, Page, explaining
from leadzero.controller.console.pages.records.letterhead import letterhead_page
from leadzero.controller.console.pages.records.listing import LISTINGS, records_page
from leadzero.controller.console.pages.records.record import (
    batch_page,
    compare_page,
    record_page,
    result_page,
    station_log_page,
)
from leadzero.controller.console.pages.widgets import box, text
from leadzero.controller.console.query_keys import query_warnings
from leadzero.controller.console.shop import Shop

_KEYS = {"batch": ("batch", "part", "station"), "part": ("id",), "station": ("station",), "compare": ("id",)}


def add_routes(shop: Shop) -> None:
    def add_listing(title: str) -> None:
        @ui.page(LISTINGS[title].path, response_timeout=SLOWEST_PAGE_S)
        async def listing(request: Request) -> None:
            page = Page(shop, request, "Records")
            _name_ignored(request, LISTINGS[title].keys)
            with explaining():
                await records_page(page, title)

    for title in LISTINGS:
        add_listing(title)

    @ui.page("/records/{which}", response_timeout=SLOWEST_PAGE_S)
    async def record(request: Request, which: str) -> None:
        page = Page(shop, request, "Records")
        if which in _KEYS:
            _name_ignored(request, _KEYS[which], ("id",) * (which == "compare"))
        with explaining("All records", "/records/parts" if which == "part" else "/records"):
            if which == "batch":
                await batch_page(page)
            elif which == "part":
                await result_page(page)
            elif which == "station":
                await station_log_page(page)
            elif which == "compare":
                await compare_page(page, request.query_params.getlist("id"))
            else:
                await record_page(page, parse_count(which))

    @ui.page("/setup/reports", response_timeout=SLOWEST_PAGE_S)
    async def letterhead(request: Request) -> None:
        page = Page(shop, request, "Set-up", "Company and logo")
        with explaining():
            await letterhead_page(page)


def _name_ignored(request: Request, known: Sequence[str], lists: Sequence[str] = ()) -> None:
    if warnings := query_warnings(request.query_params, known, lists):
        with box("sheet ignored").props("role=alert"):
            for warning in warnings:
                text(warning)
