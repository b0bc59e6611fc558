"""What the console tells of a run in a terminal, and of one that a crash has cut off."""

from nicegui import ui

from leadzero.controller.console.pages.frame import Page
from leadzero.controller.console.pages.widgets import box, button, link, text
from leadzero.controller.records.trail import Interruption
from leadzero.controller.solvers.messages import in_units

_LOOK_S = 0.25


def interrupted_page(page: Page, runs: list[Interruption]) -> None:
    with box("sheet card stack"):
        text("A run was interrupted", "step", "h1")
        for run in runs:
            record = run.record_in(page.shop.store)
            with box("line"):
                name = f"record {run.record}" + f" of {run.store}" * (record is None)
                text(" · ".join(filter(None, (run.part, name))), "muted grow clip")
                if run.simulated:
                    text("SIMULATED", "tag")
                if record:
                    link("Open the record", f"/records/{record}")
            text(in_units(run.message, page.inch), "trouble ending")

        def seen() -> None:
            page.shop.machine.others.dismiss(runs)
            ui.navigate.to("/capture")

        with box("line"):
            button("I have looked at the stylus", seen, "main large")
    _reload_on_change(page)


def elsewhere_page(page: Page) -> None:
    with box("sheet card stack"):
        text("A run is going on outside this console", "step", "h1")
        for run in page.shop.machine.elsewhere:
            where = "another console" if run.in_a_console else "a terminal"
            machine = f", and uses the machine at {run.machine}" * bool(run.machine)
            text(f"It was started in {where} on this PC{machine}. Follow it there.", "ending")
        text("STOP stops it. That is no emergency stop: stay within reach of the real one.", "muted")
    _reload_on_change(page)


def _reload_on_change(page: Page) -> None:
    shown = page.shop.machine.state

    def watch() -> None:
        if page.shop.machine.state != shown:
            timer.cancel()
            ui.navigate.reload()

    timer = ui.timer(_LOOK_S, watch)
