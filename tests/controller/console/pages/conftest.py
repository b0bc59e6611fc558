"""A real browser. The tests of one file share it, and one console for each set-up."""

import re
from contextlib import ExitStack, closing, suppress
from types import SimpleNamespace

import pytest

from leadzero.controller.connect.demo_gauge import PART
from tests.console_pages import NAME, expect, playwright
from tests.console_rigs import PATIENCE_S, Console, Floor, find_browser, open_browser


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    """Starts each thing when it is first asked for, so that without a browser nothing starts."""
    with ExitStack() as stack:
        made, consoles = {}, []

        def serve(folder, *args, token=None):
            consoles.append(stack.enter_context(closing(Console(folder, *args, token=token))))
            return consoles[-1]

        def make(what):
            if what == "browser":
                expect.set_options(timeout=1000 * PATIENCE_S * 2 / 3)
                return stack.enter_context(open_browser(find_browser()))
            folder = tmp_path_factory.mktemp(what)
            if what == "demo":
                return serve(folder, "--demo", token="a-token-for-this-test")
            if what == "typed":
                (folder / "P30.toml").write_text(PART)
                (folder / "bench.txt").write_text(
                    '[station]\nname = "bench"\nfactor = 1\ntrigger = "typed"\n'
                )
                return serve(folder, "--config", folder / "bench.txt", "--parts", folder)
            floor = stack.enter_context(closing(Floor(folder, NAME, timeout=5)))
            console = serve(folder, "--config", floor.rig, "--config", floor.station, "--parts", floor.parts)
            return SimpleNamespace(floor=floor, console=console)

        yield lambda what: made.get(what) or made.setdefault(what, make(what))
    assert all("Traceback" not in console.log for console in consoles), [each.log for each in consoles]


@pytest.fixture
def page(peer, shared):
    """Fails a test whose page opens a dialog, throws, or asks for anything beyond loopback."""
    peer("chromium", find_browser())
    wrong = []
    with shared("browser").new_context(viewport={"width": 1024, "height": 768}) as context:
        context.set_default_timeout(1000 * PATIENCE_S)
        # Else a loaded machine would cover the page in the middle of a test of something else.
        context.add_init_script("if (!location.search.includes('real-watch')) window.leadzeroStaleMs = 30000")
        page = context.new_page()
        for event in ("request", "websocket"):
            page.on(
                event,
                lambda r: re.match(r"(http|ws)://127\.0\.0\.1:|data:|blob:", r.url) or wrong.append(r.url),
            )
        page.on(
            "console",
            lambda message: "Content Security Policy" in message.text and wrong.append(message.text),
        )
        page.on("dialog", lambda dialog: (wrong.append(dialog.message), dialog.dismiss()))
        page.on("pageerror", lambda error: wrong.append(error))
        yield page
        # Closing a page that is still loading has hung Chromium.
        with suppress(playwright.Error):
            page.wait_for_load_state(timeout=10_000)
    assert not wrong


@pytest.fixture
def shop(page, shared):
    shop = shared("wired")
    yield shop
    shop.console.rest()
