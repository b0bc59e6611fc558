"""Which page is at which address. Opening one never starts, answers or stops anything."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fastapi import FastAPI, Request
from fastapi.responses import RedirectResponse
from fastapi.staticfiles import StaticFiles
from nicegui import app as nicegui_app
from nicegui import ui

from leadzero.controller.config.quantities import parse_count, shown
from leadzero.controller.console.own_loop import EXPLAINED
from leadzero.controller.console.pages.capture import CapturePage
from leadzero.controller.console.pages.frame import Page, trouble
from leadzero.controller.console.pages.guided import GuidedPage
from leadzero.controller.console.pages.record import batch_page, compare_page, record_page, station_log_page
from leadzero.controller.console.pages.records import LISTINGS, records_page
from leadzero.controller.console.pages.run import RunPage, ended_page
from leadzero.controller.console.pages.solver import SolverPage
from leadzero.controller.console.pages.station import StationPage, read_station
from leadzero.controller.console.pages.stations import StationsPage
from leadzero.controller.console.shop import Shop
from leadzero.controller.console.solving import TITLES
from leadzero.controller.errors import InputError
from leadzero.controller.measure.guided.job import GuidedJob
from leadzero.controller.present.document import BLUE

_SLOWEST_PAGE_S = 20.0
_ICON = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 16 16"><circle cx="8" cy="8" r="6.5" fill="#fff" '
    f'stroke="{BLUE}" stroke-width="2.5"/><path d="M8 9V3.5" stroke="#b3261e" stroke-width="2"/></svg>'
)


def add_pages(app: FastAPI, shop: Shop) -> None:
    app.mount("/static", StaticFiles(directory=Path(__file__).parents[1] / "static"))

    @app.get("/")
    async def home() -> RedirectResponse:
        if shop.demo or shop.machine.site.rig_file or shop.machine.busy:
            return RedirectResponse("/capture")
        return RedirectResponse("/gauge" if shop.gauges.views else "/solvers")

    for add in (_add_machine, _add_gauge, _add_solvers, _add_records):
        add(shop)
    nicegui_app.colors(primary=BLUE)
    ui.run_with(
        app,
        title="leadzero",
        favicon=_ICON,
        language="en-US",
        tailwind=False,
        binding_refresh_interval=None,
        # A page that was away for longer loads anew, and does not play back what it missed.
        message_history_length=100,
        gzip_middleware_factory=None,
        show_welcome_message=False,
    )


@contextmanager
def _explaining(back: str = "", target: str = "") -> Iterator[None]:
    try:
        yield
    except EXPLAINED as error:
        trouble(str(error), back, target)


def _add_machine(shop: Shop) -> None:
    @ui.page("/capture")
    def capture(request: Request) -> RedirectResponse | None:
        if shop.machine.busy:
            return RedirectResponse("/run")
        page = Page(shop, request, "Capture")
        with _explaining("Try again", "/capture"):
            CapturePage(page, shop.machine.site.rig_for(None))
        return None

    @ui.page("/run")
    def run(request: Request) -> RedirectResponse | None:
        if (run := shop.machine.run) is None or run.result:
            return RedirectResponse(f"/records/{run.record}" if run else "/capture")
        page = Page(shop, request, "Capture", "Run")
        if run.status in ("aborted", "error"):
            ended_page(page, run)
        elif isinstance(run.order.job, GuidedJob):
            # The arrows' figures must be those of the machine's own screen.
            page.inch |= run.order.rig is not None and run.order.rig.machine.unit == "inch"
            GuidedPage(page, run, run.order.job)
        else:
            RunPage(page, run)
        return None


def _add_gauge(shop: Shop) -> None:
    @ui.page("/gauge", response_timeout=_SLOWEST_PAGE_S)
    async def stations(request: Request) -> None:
        page = Page(shop, request, "Gauge")
        with _explaining():
            await StationsPage(page).update()

    @ui.page("/gauge/station", response_timeout=_SLOWEST_PAGE_S)
    async def station(request: Request, name: str = "") -> None:
        page, view = Page(shop, request, "Gauge"), shop.gauges.views.get(name)
        with _explaining("All stations", "/gauge"):
            stored = await shop.read(read_station, name, view)
            if not (view or stored.summary):
                raise InputError(f"There is no station {shown(name)} in this store.")
            StationPage(page, name, stored)


def _add_solvers(shop: Shop) -> None:
    @ui.page("/solvers")
    @ui.page("/solvers/{method}")
    def solver(request: Request, method: str = "span") -> None:
        page = Page(shop, request, "Solvers", TITLES.get(method, ""))
        if method in TITLES:
            SolverPage(page, method)
        else:
            trouble(f"There is no solver {shown(method)}.", "All solvers", "/solvers")


def _add_records(shop: Shop) -> None:
    def add_listing(title: str) -> None:
        @ui.page(LISTINGS[title].path, response_timeout=_SLOWEST_PAGE_S)
        async def listing(request: Request) -> None:
            page = Page(shop, request, "Records")
            with _explaining():
                await records_page(page, title)

    for title in LISTINGS:
        add_listing(title)

    @ui.page("/records/{which}", response_timeout=_SLOWEST_PAGE_S)
    async def record(request: Request, which: str) -> None:
        page = Page(shop, request, "Records")
        with _explaining("All records", "/records"):
            if which == "batch":
                await batch_page(page)
            elif which == "station":
                await station_log_page(page)
            elif which == "compare":
                await compare_page(page, request.query_params.getlist("id"))
            else:
                await record_page(page, parse_count(which))

    @ui.page("/{anything:path}")
    def unknown(request: Request) -> None:
        Page(shop, request, "", "Not found")
        ui.status_code(404)
        trouble("There is no such page.", "Start page", "/")
