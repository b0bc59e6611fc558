"""Chooses the part that a station gauges. Picking a file only checks it: a button makes the change."""

import asyncio

from nicegui import ui

from leadzero.controller.config.quantities import format_length
from leadzero.controller.console.console_station import ConsoleStation
from leadzero.controller.console.own_loop import EXPLAINED
from leadzero.controller.console.pages.frame import Page
from leadzero.controller.console.pages.gauge.station_dialogs import words_of
from leadzero.controller.console.pages.widgets import address, box, button, enable, link, say, text
from leadzero.controller.console.station_choices import OWN_PART
from leadzero.controller.solvers.messages import in_units

# No file has this name, and the list would show an empty one as nothing chosen.
_OWN = "/"


class PartChooser:
    """It is open while the station has no part, and at first if the page's address names one."""

    def __init__(self, page: Page, view: ConsoleStation) -> None:
        self._page, self._view, self._gauges = page, view, page.shop.gauges
        self._asked = self._busy = False
        with box("card stack chooser") as self._card:
            text("Which part does this station gauge?", tag="h2")
            self._select = ui.select({}, with_input=True, on_change=self._check)
            self._select.props('outlined dense aria-label="Part file" placeholder="Part file"')
            self._facts, self._problem = text("", "text"), text("", "trouble").props("role=alert")
            with box("line"):
                self._use = button("Gauge this part", self._choose, "main large")
                self._edit = link("Edit the part", "")
                link("New part", "/parts/new")
                self._cancel = button("Cancel", self._close)
        if "part" in page.query or view.job is None:
            self.open(page.query.get("part"))
        self.update()

    @property
    def shown(self) -> bool:
        return self._asked or self._view.job is None

    def open(self, file: str | None = None) -> None:
        """With `file` picked, or else the station's present part."""
        view, self._asked = self._view, True
        file = file or view.part_file
        options = {_OWN: "The part that the station file names"} if view.file.station.part else {}
        if view.demo:
            options[_OWN] = "The demo's own part"
        # A file that has gone stays on offer, so that the reason can be shown.
        options |= {each: each for each in (*self._page.shop.parts.files(), file) if each}
        self._select.set_options(options, value=file or (_OWN if _OWN in options else None))
        self._check()
        self._asked = view.job is not None

    def update(self) -> None:
        self._card.visible, self._cancel.visible = self.shown, self._view.job is not None

    @property
    def _file(self) -> str:
        return OWN_PART if self._select.value == _OWN else self._select.value

    def _check(self) -> None:
        inch, facts, problem = self._page.inch, "", ""
        if self._select.value:
            try:
                job = self._gauges.job_for(self._view, self._file)
            except EXPLAINED as error:
                problem = f"This station cannot gauge that part. {words_of(error, inch)}"
            else:
                master, low, high = (
                    format_length(mm, inch) for mm in (job.master_mm, job.low_mm, job.high_mm)
                )
                facts = f"{job.part_name}: M from {low} to {high}. The master is {master}."
                problem = "\n".join(in_units(warning, inch) for warning in job.warnings)
        enable(self._use, bool(facts))
        say(
            self._facts,
            facts if self._select.options else "The parts library is empty. Make a new part first.",
        )
        say(self._problem, problem)
        self._edit.visible = self._select.value in self._page.shop.parts.files()
        self._edit.props["href"] = address("/parts/edit", file=self._select.value)

    async def _choose(self) -> None:
        if self._busy or not self._select.value:
            return
        self._busy = True
        try:
            await asyncio.to_thread(self._gauges.choose, self._view.name, self._file)
        except EXPLAINED as error:
            say(self._problem, words_of(error, self._page.inch))
        else:
            self._close()
        finally:
            self._busy = False

    def _close(self) -> None:
        self._asked = False
        if self._page.query.pop("part", None) is not None:
            ui.navigate.history.replace(address("/gauge/station", **self._page.query))
