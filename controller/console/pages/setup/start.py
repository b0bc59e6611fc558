"""The first screen of a console in which nothing is set up."""

from collections.abc import Iterator
from contextlib import contextmanager

from nicegui import ui

from leadzero.controller.console.pages.demo_switch import demo_button
from leadzero.controller.console.pages.frame import Page
from leadzero.controller.console.pages.widgets import box, link, text

ABOUT_DEMO = (
    "A simulated grinder and gauge station. Nothing real moves, and all results are marked as simulated."
)


def first_screen(page: Page) -> None:
    with box("sheet stack welcome"):
        text("Measure gears with the machine and the indicator that you have", tag="h1")
        with box("offers"):
            with _offer("play_circle", "Try it", ABOUT_DEMO):
                demo_button(page.shop, "main large")
            with _offer(
                "calculate",
                "Work out a gear",
                "Identify a used gear from a few measurements, and get its span, its size over balls and its "
                "cutting data. This needs no machine.",
            ):
                link("Open the solvers", "/solvers", "button large")
            with _offer(
                "precision_manufacturing",
                "Measure on a machine",
                "A CNC grinder or mill with a dial indicator finds a gear's lead, and inspects its helix, "
                "pitch and runout.",
            ):
                link("Set up a machine", "/setup/machine", "button large")
            with _offer(
                "speed",
                "Gauge parts",
                "A comparator gauge checks each part's size over balls, and keeps control charts and records.",
            ):
                link("Set up a gauge station", "/setup/station", "button large")
        text(f"What you set up is kept in {page.shop.folder.root}", "muted text")


@contextmanager
def _offer(icon: str, title: str, about: str) -> Iterator[None]:
    with box("card stack offer"):
        with box("line"):
            ui.icon(icon)
            text(title, tag="h2")
        text(about, "grow")
        yield
