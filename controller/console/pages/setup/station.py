"""Setting up a gauge station."""

import asyncio
import os
from contextlib import suppress
from pathlib import Path

from leadzero.controller.config.drafts.draft import INDICATOR_KEYS, Values, lookup
from leadzero.controller.config.drafts.station import PART, StationDraft
from leadzero.controller.config.editing import edited
from leadzero.controller.config.errors import FieldError
from leadzero.controller.config.rig.rig import Rig
from leadzero.controller.config.station import StationFile
from leadzero.controller.connect.check import NamedDevices
from leadzero.controller.connect.running_simulators import simulator_files
from leadzero.controller.console.folder import toml_name
from leadzero.controller.console.own_loop import EXPLAINED
from leadzero.controller.console.pages.frame import Page
from leadzero.controller.console.pages.setup.check_panel import CheckPanel
from leadzero.controller.console.pages.setup.file_page import FilePage, Saved, file_upload
from leadzero.controller.console.pages.setup.overview import station_key
from leadzero.controller.console.pages.setup.unsaved import Unsaved
from leadzero.controller.console.pages.widgets import address, box, button, link, say, text
from leadzero.controller.errors import InputError


def station_page(page: Page) -> None:
    equipment, query = page.shop.equipment, page.query
    folder, path, saved = equipment.folder, equipment.stations_folder / "station.toml", Saved()
    if "file" in query:
        known = {station_key(equipment, each): each for each in equipment.station_files()}
        if query["file"] not in known:
            raise InputError("This console has no such station file.")
        path = known[query["file"]]
        saved = Saved.at(folder, path)
    simulators = {file.key: file for file in simulator_files() if not file.url}

    unsaved = Unsaved(page, "/setup/station", saved.version)
    unsaved.notice()

    def begin_with(content: str) -> StationDraft:
        draft = StationDraft(content, path, saved.text, folder.root)
        page.unit_watchers.clear()
        with whole.clear():
            StationPage(page, draft, saved, unsaved)
        return draft

    with box() as whole:
        if isinstance(unsaved.draft, StationDraft):
            StationPage(page, unsaved.draft, saved, unsaved)
        elif saved.text is not None:
            begin_with(saved.text)
        elif "file" in query:
            StationPage(page, StationDraft.blank(path, None, folder.root), saved, unsaved)
        elif file := simulators.get(query.get("simulator", "")):
            begin_with(edited(file.text, {PART: (file.path.parent / "part.toml").as_posix()}, file.path.name))
        else:
            blank = StationPage(page, StationDraft.blank(path, None, folder.root), saved, unsaved)

            def take(content: str) -> None:
                # Its part file has not come with it.
                content = edited(content, {PART: None}, "The station file")
                blank.panel.end()
                draft = begin_with(content)
                unsaved.keep(draft, draft.start)

            with blank.beside, box("card stack"):
                text("Or begin from a file", tag="h2")
                file_upload("Choose a station file", "station", take)
                for file in simulators.values():
                    link("Use the simulated gauge", address("/setup/station", simulator=file.key))


class StationPage(FilePage[StationDraft]):
    def __init__(self, page: Page, draft: StationDraft, saved: Saved, unsaved: Unsaved) -> None:
        super().__init__(page, draft, saved, unsaved)
        self.connection = list(INDICATOR_KEYS)
        self._exists = "file" in page.query
        with box("sheet halves"):
            with box("card stack"):
                with box("line"):
                    text("Gauge station", "grow", "h1")
                    if self._exists and self.writable:
                        button("Remove the station", self._ask_to_remove)
                if saved.problem:
                    text(f"{saved.problem}\nCorrect it with a text editor, or begin anew here.", "trouble")
                with self.fields("Save the station", self._ask):
                    self._add_fields()
            with box("stack set-beside") as self.beside:
                if self._exists and (view := self.equipment.stations.get(draft.path)) and view.wanted:
                    self._offer_stop(view.name)
                with box("card stack"):
                    self.panel = CheckPanel(page, self.check, self.mark, has_machine=False)
                    text(
                        "M = master + factor × (reading − reading on the master). Put in a thicker piece, and see "
                        "which way the reading goes: if it falls, the factor is negative.",
                        "muted",
                    )
        self.changed()

    def finished(self, values: Values) -> str:
        return self._finished(values)[0]

    def changed(self) -> str | None:
        with suppress(*EXPLAINED):
            self.mark_if_simulated(self.only_indicator(self.form.all_values()))
        return super().changed()

    def check(self) -> None:
        try:
            devices = self.only_indicator(self.form.all_values())
            if devices.indicator is None:
                raise InputError("This station has no indicator to read. Choose its type.")
            self.panel.begin(devices, {})
        except EXPLAINED as refusal:
            self.refuse_check(refusal)

    def only_indicator(self, values: Values) -> NamedDevices:
        devices = super().only_indicator(values)
        if (
            isinstance(rig := self.equipment.rig(), Rig)
            and NamedDevices(rig.machine, None).keys == devices.keys
        ):
            raise FieldError({"indicator.port": "this is the machine's port. Give the indicator's own."})
        return devices

    def _add_fields(self) -> None:
        self.field("station.name")
        self.choice(PART, options={"": "Choose it at the station"} | self._parts())
        self.indicator_fields()
        self.flag("simulated")
        self.heading("Gauge", "station.name")
        self.field("station.factor", "Such as 1 or -0.5")
        self.choice("station.trigger")
        self.field("station.empty_below", "-1", "length")
        self.field("station.empty_above", unit="length")
        self.choice("station.mode", "rest")
        with box("set-across"), self.form.folded("More settings"):
            self.field("station.readings_per_part", "1")
            self.field("station.subgroup", "1")
            self.field("station.remaster_hours", "8", "h")
            self.field("station.drift_limit", unit="length")

    def _parts(self) -> dict[str, str]:
        """By the path that the station file gives. One inside the console's folder moves with that."""
        parts, folder, options = self.page.shop.parts, self.equipment.folder, {}
        for name in parts.files():
            path = parts.path(name).resolve()
            within = folder.holds(path) and self.writable
            options[
                Path(os.path.relpath(path, self.draft.path.parent.resolve()) if within else path).as_posix()
            ] = name
        if now := self.draft.start.get(PART):
            options.setdefault(now, Path(now).name)
        return options

    def _finished(self, values: Values) -> tuple[str, StationFile, Path]:
        content, file = self.draft.finished(values)
        before, path = self.draft.saved, self.draft.path
        as_saved = bool(before.get("simulated")) and lookup(before, "indicator.port") == values.get(
            "indicator.port"
        )
        self.require_true_mark(file.simulated, self.only_indicator(values), as_saved=as_saved)
        if not self._exists:
            path = path.with_name(toml_name(file.station.name, "station"))
            if path.exists():
                raise FieldError({"station.name": f"there is already a file {path.name}. Give another name."})
        self.equipment.job_of(path, file)
        return content, file, path

    def _offer_stop(self, name: str) -> None:
        async def stop() -> None:
            try:
                await asyncio.to_thread(self.page.shop.gauges.switch, name, on=False)
            except EXPLAINED as refusal:
                say(self.trouble, str(refusal))
            card.visible = False

        with box("card stack") as card:
            text("This station is running. Its file can be changed only while it is stopped.", "set-caution")
            with box("line"):
                button("Stop the station", stop)

    def _ask(self) -> None:
        if not self.ready_to_save():
            return
        shop, (content, file, path) = self.page.shop, self._finished(self.form.all_values())

        async def save() -> str:
            self.panel.end()
            with shop.changing_equipment():
                await asyncio.to_thread(
                    self.equipment.save_station,
                    shop.gauges,
                    shop.store,
                    path,
                    content,
                    self.saved.version,
                    file,
                )
            self.unsaved.saved()
            return address("/gauge/station", name=file.station.name)

        rows = self.rows(content, ("station.name", "station.factor"))
        self.confirmation.ask("Save the station?", rows, self._notes(file), "Confirm and save", save)

    def _notes(self, file: StationFile) -> list[str]:
        ports, notes = NamedDevices(None, file.indicator).keys, []
        if self.draft.saved and lookup(self.draft.saved, "station.name") != file.station.name:
            notes.append("The records stay under the old name, and the station must be mastered anew.")
        rig = self.equipment.rig()
        if ports and isinstance(rig, Rig) and NamedDevices(None, rig.indicator).keys == ports:
            notes.append("The machine's indicator has this port too. Stop the station before each capture.")
        others = [view for view in self.equipment.stations.values() if view.wanted]
        if ports and any(NamedDevices(None, view.file.indicator).keys == ports for view in others):
            notes.append("The stations that are running on this port will pause for a moment.")
        return notes

    def _ask_to_remove(self) -> None:
        shop, path = self.page.shop, self.draft.path

        async def remove() -> str:
            with shop.changing_equipment():
                await asyncio.to_thread(self.equipment.remove_station, shop.gauges, shop.store, path)
            return "/setup"

        note = "Its records stay. Its file is kept, with .old added to its name."
        self.confirmation.ask(
            "Remove this station from the console?", [], [note], "Confirm and remove", remove
        )
