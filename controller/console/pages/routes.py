"""Which page is at which address. Opening one never starts, answers or stops anything."""

from pathlib import Path

from fastapi import FastAPI, Request
from fastapi.staticfiles import StaticFiles
from nicegui import app as nicegui_app
from nicegui import core, ui

from leadzero.controller.console.pages.frame import Page, trouble
from leadzero.controller.console.pages.gauge import routes as gauge
from leadzero.controller.console.pages.measure import routes as measure
from leadzero.controller.console.pages.parts import routes as parts
from leadzero.controller.console.pages.records import routes as records
from leadzero.controller.console.pages.setup import routes as setup
from leadzero.controller.console.pages.solve import routes as solve
from leadzero.controller.console.shop import Shop
from leadzero.controller.present.document import BLUE

_SOCKET_PATIENCE_S = 20
_ICON = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 16 16"><circle cx="8" cy="8" r="6.5" fill="#fff" '
    f'stroke="{BLUE}" stroke-width="2.5"/><path d="M8 9V3.5" stroke="#b3261e" stroke-width="2"/></svg>'
)


def add_pages(app: FastAPI, shop: Shop) -> None:
    app.mount("/static", StaticFiles(directory=Path(__file__).parents[1] / "static"))

    for section in (setup, measure, gauge, solve, parts, records):
        section.add_routes(shop)

    @ui.page("/{anything:path}")
    def unknown(request: Request) -> None:
        Page(shop, request, "", "Not found")
        ui.status_code(404)
        trouble("There is no such page.", "Start page", "/")

    # NiceGUI's own 2 s would empty the forms of a PC that stalls. The beat is what shows a page to be live.
    nicegui_app.on_startup(lambda: setattr(core.sio.eio, "ping_timeout", _SOCKET_PATIENCE_S))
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
