"""The fields for a report's drawing, order, serial and inspector. Each is kept as soon as it is left."""

import asyncio
from functools import partial

from nicegui import ui

from leadzero.controller.config.errors import FieldError
from leadzero.controller.console.own_loop import EXPLAINED
from leadzero.controller.console.pages.form import Form
from leadzero.controller.console.pages.frame import Page
from leadzero.controller.console.pages.widgets import address, box, button, download, dress, link, text
from leadzero.controller.measure.reports import Report
from leadzero.controller.records.report_details import DETAILS, keep_details, known_details

_AS_KEPT = "These go on the report, and are kept with the record."


class DetailsForm:
    """`fixed` are the keys that were recorded with the measurement, and cannot be changed."""

    def __init__(self, page: Page, report: Report, fixed: tuple[str, ...] = ()) -> None:
        self._page, self._report, self._fixed = page, report, fixed
        self._kept: dict[str, str | None] = dict(vars(report.details))
        self._saving = asyncio.Lock()

    def downloads(self, path: str, **query: object) -> None:
        """The buttons for the report. They first keep what is typed, so that it is in the file."""

        def add(format: str) -> None:
            target = address(f"{path}.{format}", **query, inch=self._page.inch or None)

            async def fetch() -> None:
                if await self._save():
                    ui.download.from_url(target)

            download(format.upper(), target).on("click.prevent", fetch, [])

        for format in ("pdf", "html"):
            add(format)

    def show(self) -> None:
        start = vars(self._report.details)
        self._form = Form(self._page, start, self._changed)
        with box("details stack"):
            with box("fields").on("focusout", self._save, []).on("keydown.enter", self._save, []):
                for key in DETAILS:
                    if key in self._fixed:
                        self._form.add(key, key.capitalize(), partial(text, start[key], "fixed text"))
                    else:
                        self._form.text(key, key.capitalize())
            with box("line"):
                button("Save", self._save)
                self._state = text(_AS_KEPT, "grow muted").props("role=status")
                link("Company and logo", "/setup/reports", "")
        self._form.show(None)

    async def offer_drawing(self, part: str) -> None:
        """Once the page is built, since a large library takes a while to read. A download waits for it."""
        async with self._saving:
            if (drawing := await self._drawing_of(part)) and "drawing" not in self._changes():
                # Whatever is then in that field differs from what is kept, even if it has been emptied.
                self._kept["drawing"] = None
                self._form.fill({"drawing": drawing})
                self._say(
                    "The drawing is from the part file. It is kept when you save, or download the report."
                )

    async def _drawing_of(self, part: str) -> str:
        """From the part's file, unless the report has been given one."""
        shop = self._page.shop
        if not part or "drawing" in await shop.read(known_details, self._report.subject):
            return ""
        files = await asyncio.to_thread(shop.parts.listing)
        drawings = {each.part.drawing for each in files if each.part and each.part.name == part}
        return drawings.pop() if len(drawings) == 1 else ""

    def _changes(self) -> dict[str, str]:
        """Only these are stored, so that two people can fill in one report."""
        typed = dict.fromkeys(DETAILS, "") | self._form.values()
        return {
            key: value for key, value in typed.items() if key not in self._fixed and value != self._kept[key]
        }

    def _changed(self) -> None:
        self._say("Not saved yet." if self._changes() else _AS_KEPT)

    async def _save(self) -> bool:
        async with self._saving:
            problems: dict[str, str] = {}
            changes = self._changes()
            for key, value in changes.items():
                try:
                    await self._page.shop.read(keep_details, self._report.subject, {key: value})
                    self._kept[key] = value
                except EXPLAINED as error:
                    problems |= error.problems if isinstance(error, FieldError) else {"": str(error)}
            other = self._form.show(FieldError(problems))
            if problems:
                self._say(f"Not saved. {other or 'Correct the field that is marked.'}", "trouble")
            elif changes and not self._changes():
                self._say("Saved with the record.")
            return not problems

    def _say(self, words: str, looks: str = "muted") -> None:
        self._state.text = words
        dress(self._state, f"grow {looks}")
