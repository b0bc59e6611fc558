"""What every page has: the bar, the units, Stop, and the beat that shows the page to be live."""

import re
import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.metadata import version

from fastapi import Request
from nicegui import ui

from leadzero.controller.console.gear_in_hand import gear_in_hand
from leadzero.controller.console.own_loop import EXPLAINED
from leadzero.controller.console.pages.demo_switch import demo_button
from leadzero.controller.console.pages.widgets import box, choices, dress, link, say, text
from leadzero.controller.console.shop import Shop
from leadzero.controller.present.writers.html import style_sheet

TICK_S = 0.04
SLOWEST_PAGE_S = 20.0
_BEAT_S = 0.25
_BROWSER_COOKIE = "leadzero-browser"
_UNITS_COOKIE = "leadzero-units"
_SECTIONS = {
    "Capture": "/capture",
    "Gauge": "/gauge",
    "Solvers": "/solvers",
    "Parts": "/parts",
    "Records": "/records",
    "Set-up": "/setup",
}
_BUSY = {
    "running": "Running",
    "waiting": "Waiting for you",
    "stopping": "Stopping",
    "error": "Last run: fault",
    "elsewhere": "Run in a terminal",
    "interrupted": "Run interrupted",
}

_STAMP = f"{version('leadzero')}-{int(time.time())}"
_SHEETS = "console", "forms", "measure", "gauge", "solve", "parts", "records", "setup", "narrow"
_HEAD = f"<style>{style_sheet()}</style>" + "".join(
    f'<link rel="stylesheet" href="/static/{name}.css?{_STAMP}">' for name in _SHEETS
)
# Outside the framework's part of the page, so that it is there before the socket and after it.
_BODY = f"""
<button id="stop" title="Stops the run, here or in a terminal. It is no emergency stop.">STOP</button>
<div id="stop-note" role="alert" hidden></div>
<div id="scan-note" role="alert" hidden></div>
<div id="lost" role="alert"><strong>No connection</strong>Nothing on this page is live, and a run may still be
moving the machine.<br>STOP tries a way of its own. The page comes back by itself.</div>
<script src="/static/console.js?{_STAMP}"></script>
<script src="/static/early_keys.js?{_STAMP}"></script>
<script src="/static/stray_scans.js?{_STAMP}"></script>
"""

# For each browser. Its cookie outlasts the console, but a request can overtake a cookie that was just set.
_chosen_units: dict[str, str] = {}


class Page:
    """`on_units` is called after `inch` has changed."""

    def __init__(self, shop: Shop, request: Request, section: str, title: str = "") -> None:
        self.shop = shop
        self.query = dict(request.query_params)
        self._browser = _browser(request)
        self.inch = _chosen_units.get(self._browser, request.cookies.get(_UNITS_COOKIE)) == "inch"
        self.on_units: Callable[[], object] = ui.navigate.reload
        self.unit_watchers: list[Callable[[], object]] = []
        self.gear = gear_in_hand(self._browser)
        ui.page_title(f"{title or section} - leadzero")
        ui.add_head_html(_HEAD)
        ui.add_body_html(_BODY)
        with box("top", "header") as self._bar:
            text("leadzero", "brand")
            with box(tag="nav"):
                for name, target in _SECTIONS.items():
                    link(name, target, "here" * (name == section))
            self._busy = link("", "/run", "tag busy")
            if shop.demo:
                link("SIMULATED", "/setup", "tag")
            # The set-up has this button on its page.
            if shop.demo and not shop.only_demo and section != "Set-up":
                demo_button(shop)
            choices({"mm": "mm", "inch": "inch"}, "inch" if self.inch else "mm", self._set_units)
            self._clock = box("hidden")
        self._show_run()
        ui.timer(_BEAT_S, self._beat)

    def query_with_gear(self) -> dict[str, str]:
        """The address's fields. A part that it names as `file` becomes the gear in hand. Raises InputError."""
        query = dict(self.query)
        if file := query.pop("file", ""):
            self.gear.take_part(self.shop.parts.load(file))
        return query

    def _beat(self) -> None:
        self._clock.props["data-beat"] = round(time.monotonic() * 1000)
        self._show_run()

    def _show_run(self) -> None:
        state = self.shop.machine.state
        say(self._busy, _BUSY.get(state, ""))
        dress(self._busy, "tag busy" + " fault" * (state in ("error", "interrupted")))

    def _set_units(self, units: str) -> None:
        self.inch, _chosen_units[self._browser] = units == "inch", units
        ui.run_javascript(
            f"document.cookie = '{_UNITS_COOKIE}={units}; path=/; max-age=31536000; samesite=strict'"
        )
        for watcher in self.unit_watchers:
            watcher()
        self.on_units()


def _browser(request: Request) -> str:
    """A name by which the browser is known again, until it is closed."""
    if not re.fullmatch("[0-9a-f]{16}", name := request.cookies.get(_BROWSER_COOKIE, "")):
        name = secrets.token_hex(8)
        ui.add_head_html(
            f"<script>document.cookie = '{_BROWSER_COOKIE}={name}; path=/; samesite=lax'</script>"
        )
    return name


def add_script(name: str) -> None:
    """A file in the static folder that only some pages need."""
    ui.add_body_html(f'<script src="/static/{name}?{_STAMP}"></script>')


@contextmanager
def explaining(back: str = "", target: str = "") -> Iterator[None]:
    """Shows a refusal in place of the page."""
    try:
        yield
    except EXPLAINED as error:
        trouble(str(error), back, target)


def trouble(words: str, back: str = "", target: str = "") -> None:
    with box("sheet card stack"):
        text(words, "trouble")
        if back:
            with box("line"):
                link(back, target)
