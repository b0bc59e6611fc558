"""One part in a form. Saving changes only the keys that were edited, so the file keeps its comments."""

import asyncio
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from nicegui import ui

from leadzero.controller.config.errors import FieldError
from leadzero.controller.config.part import Part
from leadzero.controller.config.part_fields import fields_of, notes_of, source_of, with_fields
from leadzero.controller.console.folder import NEW
from leadzero.controller.console.own_loop import EXPLAINED
from leadzero.controller.console.pages.charts import show_document
from leadzero.controller.console.pages.form import UNITS_HINT, Form
from leadzero.controller.console.pages.frame import Page
from leadzero.controller.console.pages.parts.fields import TITLES, add_fields
from leadzero.controller.console.pages.parts.library import uses_of
from leadzero.controller.console.pages.parts.summary import part_blocks
from leadzero.controller.console.pages.widgets import address, box, button, enable, link, say, text
from leadzero.controller.console.parts import Listed
from leadzero.controller.errors import InputError
from leadzero.controller.present.document import Block, Document, Facts, Table
from leadzero.controller.records.gauge_stations import overview

_AS_WORN = (
    "Its sizes are those of the old gear, with its wear, and allowances count from them. For a new gear, give "
    "the profile shift or the tooth thickness that it should have."
)


@dataclass(frozen=True)
class Editing:
    """`text` is the file that the form changes, and `file` its name once it is in the library.

    `filled` are fields that are filled in from the start, beside the file's own.
    """

    text: str
    file: str | None = None
    version: str = NEW
    filled: Mapping[str, str] = field(default_factory=dict)
    from_a_solver: bool = False
    of_the_gear_in_hand: bool = False


class PartEditor:
    def __init__(self, page: Page, editing: Editing) -> None:
        self._page, self._editing, file = page, editing, editing.file
        self._source = file or ""
        self._stored = {
            key: typed for key, typed in fields_of(editing.text, self._source).items() if key in TITLES
        }
        if file:
            self._stored.setdefault("name", file.rpartition(".")[0])
        self._can_write = not file or page.shop.folder.holds(page.shop.parts.path(file))
        self._saving = False
        typed = {key: value for key, value in page.query.items() if key in TITLES}
        start = self._stored | dict(editing.filled) | typed
        self._form = Form(page, start, self._changed)
        page.on_units = self._check
        with box("sheet split even part-editor"):
            with box("card stack"):
                add_fields(self._form, start)
                text(UNITS_HINT, "muted")
            with box("card stack saving"):
                with box("line"):
                    text(file or "New part", "grow clip", "h1")
                    self._save = button("Save the part", self._on_save, "main large")
                if editing.from_a_solver and (source := source_of(editing.text)):
                    text(f"This gear is {source}. {_AS_WORN}", "lz-warning")
                self._trouble = text("", "trouble").props("role=alert")
                with box("stack") as self._as_saved:
                    if file:
                        self._add_uses(file)
                self._summary = box("document")
        self._check()

    def _add_uses(self, file: str) -> None:
        if "saved" in self._page.query:
            text("The part is saved.", "saved").props("role=status")
        self._uses = box("line")
        with box("line"):
            link("Copy", address("/parts/new", copy=file))
            if self._can_write:
                button("Remove", lambda: self._removing.open())
            link("All parts", "/parts")
        with ui.dialog() as self._removing, box("card stack"):
            text(f"Take {file} out of the library?", tag="h2")
            text('The file moves to the folder "removed". Its records stay as they are.')
            with box("line"):
                button("Keep it", self._removing.close, "main")
                button("Remove it", self._remove)

    def _changes(self) -> dict[str, str]:
        typed = self._form.values()
        return {key: typed.get(key, "") for key in TITLES if typed.get(key, "") != self._stored.get(key, "")}

    def _changed(self) -> None:
        """The address holds what is not saved yet, so that a reload or the Back button loses nothing."""
        self._check()
        kept = {key: value for key, value in self._page.query.items() if key in ("file", "from", "copy")}
        typed = dict.fromkeys(self._editing.filled.keys() & TITLES.keys(), "") | self._form.values()
        changes = self._changes() | {key: typed[key] for key in self._editing.filled if key in typed}
        ui.navigate.history.replace(
            address("/parts/edit" if self._editing.file else "/parts/new", **kept | changes)
        )

    def _check(self) -> tuple[str, Part] | None:
        editing, changes, made = self._editing, self._changes(), None
        failure: Exception | None = None
        # Where a figure came from no longer holds once it is changed.
        base = _without_notes(editing.text, changes) if editing.from_a_solver else editing.text
        try:
            # The rest of the part can be checked before it has a name.
            made = with_fields(base, changes | {"name": self._form.values().get("name", "?")}, self._source)
            if "name" not in self._form.values():
                failure = FieldError({"name": "give the part a name."})
        except EXPLAINED as error:
            failure = error
        outside = "This file is outside the console's own folder, so it can only be read here. Copy it to change it."
        say(self._trouble, self._form.show(failure) or outside * (not self._can_write))
        enable(self._save, not failure and self._can_write and bool(changes or not editing.file))
        self._as_saved.visible = bool(editing.file) and not changes
        if editing.file and not changes:
            with self._uses.clear():
                for words, target in uses_of(self._page, Listed(editing.file, made and made[1])).items():
                    link(words, target, "button main")
        with self._summary.clear():
            if made:
                blocks = [
                    *part_blocks(made[1], self._page.inch),
                    Facts("Where the figures came from", self._notes(base)),
                ]
                blocks[2:2] = [self._changes_table(changes)] if editing.file else []
                show_document(Document("", "", "", blocks))
            elif not self._trouble.text:
                text("The part shows here once the form is complete and right.", "muted")
        return None if failure else made

    def _notes(self, file_text: str) -> list[tuple[str, str, str]]:
        notes = notes_of(file_text) if self._editing.from_a_solver else {}
        return [(TITLES[key], note, "") for key, note in notes.items()]

    def _changes_table(self, changes: Mapping[str, str]) -> Block:
        shown = self._form.as_shown
        rows = [
            [TITLES[key], shown(key, self._stored.get(key, "")), shown(key, new)]
            for key, new in changes.items()
        ]
        return Table("Not saved yet", ("", "Was", "Will be"), rows, 3)

    async def _on_save(self) -> None:
        if self._saving or not (made := self._check()):
            return
        self._saving, editing = True, self._editing
        try:
            await self._refuse_if_in_use()
            file = await asyncio.to_thread(self._page.shop.parts.save, *made, editing.file, editing.version)
        except EXPLAINED as error:
            self._saving = False
            say(self._trouble, self._form.show(error))
            return
        self._page.gear.take_part(made[1], same_gear=editing.of_the_gear_in_hand)
        ui.navigate.to(address("/parts/edit", file=file, saved="yes"))

    async def _remove(self) -> None:
        self._removing.close()
        try:
            await self._refuse_if_in_use()
            await asyncio.to_thread(self._page.shop.parts.put_aside, self._source)
        except EXPLAINED as error:
            say(self._trouble, str(error))
        else:
            ui.navigate.to("/parts")

    async def _refuse_if_in_use(self) -> None:
        """The store also knows the stations that run in a terminal."""
        if not self._editing.file:
            return
        shop, name = self._page.shop, self._stored["name"]
        running = {
            view.name
            for view in shop.gauges.views.values()
            if view.wanted and view.job and view.job.part_name == name
        }
        running |= {
            each.station
            for each in await shop.read(overview)
            if each.part == name
            and each.state not in ("stopped", "offline")
            and each.station not in shop.gauges.views
        }
        if running:
            raise InputError(
                f"Station {min(running)} is gauging this part, so nothing was changed. Stop that station first."
            )
        if shop.machine.busy and shop.machine.run and shop.machine.run.order.job.part == name:
            raise InputError(
                "The machine is measuring this part, so nothing was changed. Let that run end first."
            )


def _without_notes(file_text: str, changes: Mapping[str, str]) -> str:
    keys = {key.partition(".")[2] for key in changes}
    if any(key.startswith("gear.") or key == "gauge.rollers" for key in changes):
        keys.add("ball")
    return re.sub(
        r"(?m)^(?P<line>(?P<key>\w+) = [^#\n]*?) +# .*",
        lambda each: each["line"] if each["key"] in keys else each[0],
        file_text,
    )
