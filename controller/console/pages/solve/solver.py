"""A solver's form, with its result and drawing redone at each key."""

import asyncio
from dataclasses import replace
from functools import partial
from typing import Any

from nicegui import events, ui

from leadzero.controller.config.errors import FieldError
from leadzero.controller.config.gear import GearInput
from leadzero.controller.config.part import Part
from leadzero.controller.config.sections import parse_section
from leadzero.controller.console.own_loop import EXPLAINED, explain
from leadzero.controller.console.pages.charts import show_document
from leadzero.controller.console.pages.form import LIMITS_HINT, UNITS_HINT, Form
from leadzero.controller.console.pages.frame import Page
from leadzero.controller.console.pages.solve.following import Following
from leadzero.controller.console.pages.solve.layout import (
    ABOUT,
    EXAMPLE_GEAR,
    EXAMPLES,
    GROUPS,
    WITHOUT_PART_FILES,
    fields_of,
    folded_in,
)
from leadzero.controller.console.pages.widgets import box, button, dress, link, tabs, text
from leadzero.controller.console.solving import TITLES, Asked, Solved, solved, solved_file
from leadzero.controller.present.document import Block, Document, Drawing, Headline
from leadzero.controller.present.worksheets.helix_to_cut import helix_fields
from leadzero.controller.present.worksheets.replacement_forms import MACHINE_KEYS, PairForm
from leadzero.controller.present.worksheets.solve import FormField
from leadzero.controller.present.worksheets.thickness import gauge_fields
from leadzero.controller.present.worksheets.worksheet import VERDICT

_MOST_UPLOAD_BYTES = 7_000_000
_HINTS = {"thickness_limits": LIMITS_HINT, "hand": "left or right", "plain_hand": "left or right"}
_FILES = {"pdf": "PDF", "html": "HTML", "dxf": "Drawing, DXF", "toml": "Part file"}


class SolverPage:
    def __init__(self, page: Page, method: str) -> None:
        self._page, self._method, self._fields = page, method, fields_of(method)
        self._uploads: dict[str, Any] = {}
        self._uploaders: dict[str, ui.upload] = {}
        self._due = True
        self._latest: tuple[Asked, Solved] | None = None
        self._redone = asyncio.Event()
        self._following = Following(page.gear, method, [field.key for field in self._fields])
        query = page.query_with_gear()
        self._start = query or self._following.start()
        self._followed = not query and self._following.is_of_a_gear and "teeth" in self._start
        self._form = Form(page, self._start, self._changed)
        page.on_units = self._changed

        with box("stack"):
            with box("solvers", "nav"):
                for group, methods in GROUPS.items():
                    with box("line"):
                        text(group, "muted")
                        tabs({TITLES[name]: f"/solvers/{name}" for name in methods}, TITLES[method])
            with box("split"):
                with box("card stack"):
                    self._add_fields()
                self._result = box("card document")
        if values := self._form.values():
            self._following.typed(values)
        # One solving at a time, and always of the latest that was typed.
        ui.timer(0.05, self._solve)

    def _add_fields(self) -> None:
        form, folded = self._form, folded_in(self._method)
        with box("line"):
            self._source = text("", "muted grow")
            if self._followed:
                self._source.text = f"The gear is from {self._page.gear.source or 'the last form'}."
            button("Example", lambda: self._fill(EXAMPLES.get(self._method, EXAMPLE_GEAR)))
            button("Clear", lambda: self._fill({}))
        with box("fields"):
            if self._method not in WITHOUT_PART_FILES:
                form.part_files(self._part_fields)
            for field in self._fields:
                if field.key not in folded:
                    self._add(field)
        if more := [field for field in self._fields if field.key in folded]:
            with form.folded("More"):
                for field in more:
                    self._add(field)
        text(UNITS_HINT, "muted")

    def _add(self, field: FormField) -> None:
        if field.kind == "flag":
            self._form.flag(field.key, field.title)
        elif field.choices:
            self._form.choice(
                field.key, field.title, {"": "not given"} | {word: word for word in field.choices}
            )
        elif field.kind == "points":
            self._form.add(
                field.key,
                f"{field.title}: a table of x and y in mm, or a DXF",
                partial(self._uploader, field.key),
                wide=True,
            )
        else:
            lines = 9 if field.kind == "table" else 1
            default = _HINTS.get(field.key, field.default)
            wide = len(field.title) > 27
            self._form.text(field.key, field.title, default, unit=field.unit, wide=wide, lines=lines)

    def _uploader(self, key: str) -> None:
        async def take(event: events.UploadEventArguments) -> None:
            uploader.reset()
            uploader.props["label"] = event.file.name
            try:
                points = await self._page.shop.workers.run(
                    parse_section, await event.file.read(), event.file.name
                )
                self._uploads[key] = points
            except EXPLAINED as error:
                self._uploads[key] = FieldError({key: str(error)})
            self._changed()

        def too_large() -> None:
            self._uploads[key] = FieldError(
                {key: f"the file is over {_MOST_UPLOAD_BYTES // 10**6} MB. Keep only the section."}
            )
            self._changed()

        uploader = ui.upload(
            label="Choose a file",
            auto_upload=True,
            max_file_size=_MOST_UPLOAD_BYTES,
            on_upload=take,
            on_rejected=too_large,
        )
        self._uploaders[key] = uploader.props("flat bordered color=grey-3 text-color=black")

    def _part_fields(self, part: Part) -> dict[str, Any]:
        self._page.gear.take_part(part)
        given = part.gear.model_dump(exclude_unset=True) | gauge_fields(part) | {"name": part.name}
        kept = {"table", "c_reversed"}
        if self._method == "pair":
            # The part file that this form writes is the mate's.
            given["name"] = f"Mate of {part.name}"
            kept = set(PairForm.model_fields) - set(GearInput.model_fields)
        elif self._method == "change-gears":
            given |= helix_fields(part.gear) | {"dp": None}
            kept = set(MACHINE_KEYS)
        return {field.key: given.get(field.key) for field in self._fields if field.key not in kept}

    def _fill(self, values: dict[str, str]) -> None:
        self._uploads.clear()
        self._source.text = ""
        for uploader in self._uploaders.values():
            uploader.props["label"] = "Choose a file"
        self._form.fill({field.key: values.get(field.key) for field in self._fields})

    def _changed(self) -> None:
        self._due = True
        self._redone.clear()
        # Until it is redone, the result is not that of the form.
        dress(self._result, "card document working")
        self._form.keep_in_address(f"/solvers/{self._method}")
        self._following.typed(values := self._form.values())
        if values.get("teeth") != self._start.get("teeth"):
            self._source.text = ""

    async def _solve(self) -> None:
        if not self._due:
            return
        self._due, shop = False, self._page.shop
        asked = Asked(self._method, self._form.values() | self._uploads, self._page.inch, shop.store)
        result, failure = None, next((e for e in self._uploads.values() if isinstance(e, Exception)), None)
        if not asked.fields:
            self._show(asked, None, None)
        try:
            result = None if failure else await shop.workers.run(solved, asked)
        except Exception as error:
            failure = error if isinstance(error, EXPLAINED) else FieldError({"": explain(error)})
        if not self._due and asked.fields:
            self._show(asked, result, failure)

    def _show(self, asked: Asked, result: Solved | None, failure: Exception | None) -> None:
        self._latest = (asked, result) if result else None
        self._redone.set()
        unplaced = self._form.show(failure)
        dress(self._result, "card document")
        with self._result.clear():
            with box("line"):
                text(TITLES[self._method], "grow", "h1")
                if result:
                    self._following.solved(result.part_file)
                    self._next_steps(result)
            if result is None:
                text(ABOUT[self._method])
                waiting = "There is no result until the form is complete and right."
                text(unplaced or waiting, "trouble" if unplaced else "muted")
                return
            self._show_result(result.document)
            with box("line"):
                text("Download", "muted")
                for format in result.formats:
                    mates = (self._method, format) == ("pair", "toml")
                    title = "Mate's part file" if mates else _FILES[format]
                    button(title, partial(self._download, format))

    def _next_steps(self, result: Solved) -> None:
        if result.part_file:
            words = "Save the mate as a part" if self._method == "pair" else "Save as a part"
            button(words, self._save, "main")
        elif self._method in GROUPS["Thickness"]:
            link("Save as a part", "/parts/new?from=gear")
        if self._method == "identify":
            link("Cutting data", "/solvers/data-sheet")
        elif self._method == "data-sheet":
            link("Inspect this gear", "/capture?kind=inspect")

    def _show_result(self, document: Document) -> None:
        blocks = list(document.blocks)
        drawings: list[Block] = [block for block in blocks if isinstance(block, Drawing)]
        others = [block for block in blocks if block not in drawings]
        # The answer and the warnings come first, right across. For identify, the candidates are answer too.
        first = 2 if isinstance(blocks[0], Headline) else 0
        cut = len(others) if self._method == "identify" or not drawings else first + 1
        failed = any(
            row[:2] == (VERDICT, "NO") for block in others[:first] for row in getattr(block, "rows", ())
        )
        with box(f"solved document {self._method}" + " beyond" * failed):
            for number, some in enumerate((others[:first], others[first:cut], drawings, others[cut:])):
                if some:
                    with box("document" + " answer" * (not number)):
                        simulated = document.simulated and not number
                        show_document(replace(document, blocks=some, simulated=simulated))

    async def _result_of_the_form(self) -> tuple[Asked, Solved] | None:
        """A button may have been clicked after a key, while it still stood beside the old result."""
        while not self._redone.is_set():
            await self._redone.wait()
        return self._latest

    async def _save(self) -> None:
        client = ui.context.client
        if (latest := await self._result_of_the_form()) and latest[1].part_file:
            self._page.gear.draft = latest[1].part_file
            client.open("/parts/new?from=solver")

    async def _download(self, format: str) -> None:
        client = ui.context.client
        if (latest := await self._result_of_the_form()) and format in latest[1].formats:
            file = await self._page.shop.workers.run(solved_file, latest[0], format)
            client.download(file.content, file.name, file.media_type)
