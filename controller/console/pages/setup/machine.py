"""Setting up the machine: what to begin from, the rig file's form, and what follows from the saved file."""

import secrets
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from nicegui import ui

from leadzero.controller.config.drafts.draft import INDICATOR_KEYS, Values, lookup
from leadzero.controller.config.drafts.rig import (
    LIMITS,
    PASSWORD,
    RigDraft,
)
from leadzero.controller.config.errors import FieldError
from leadzero.controller.config.profiles import PROFILES, Choices, profile_of, programs_for
from leadzero.controller.config.quantities import MM_PER_INCH, parse_angle, parse_length
from leadzero.controller.config.rig.rig import Rig
from leadzero.controller.connect.check import NamedDevices
from leadzero.controller.connect.giving_way import port_key
from leadzero.controller.connect.machines.proving import Proof
from leadzero.controller.connect.running_simulators import simulator_files
from leadzero.controller.console import field_names
from leadzero.controller.console.own_loop import EXPLAINED
from leadzero.controller.console.pages.form import Form
from leadzero.controller.console.pages.frame import Page
from leadzero.controller.console.pages.setup.check_panel import CheckPanel
from leadzero.controller.console.pages.setup.file_page import FilePage, Saved, file_upload
from leadzero.controller.console.pages.setup.machine_fields import add_machine_fields
from leadzero.controller.console.pages.setup.overview import READ_ONLY
from leadzero.controller.console.pages.setup.unsaved import Unsaved
from leadzero.controller.console.pages.widgets import address, box, button, enable, link, say, text
from leadzero.controller.console.proof_order import TITLES, proof_order
from leadzero.controller.errors import InputError

_LONG_TRAVEL_MM, _LONG_AXIS_MM, _LONG_OVERRUN_MM = 3.0, 1000.0, 10.0
_SMALL_BALL_MM, _LARGE_BALL_MM = 0.2, 5.0
_PATH = "/setup/machine"
_MACHINES = {name: profile for name, profile in PROFILES.items() if name != "station"}


def machine_page(page: Page) -> None:
    folder, path, query = page.shop.equipment.folder, page.shop.equipment.rig_path, page.query
    saved, own = Saved.at(folder, path), folder.holds(path)
    simulators = {file.key: file for file in simulator_files() if file.url}

    unsaved = Unsaved(page, _PATH, saved.version)
    unsaved.notice()

    def begin_with(content: str) -> RigDraft:
        draft = RigDraft(content, path, saved.text, folder.root)
        with whole.clear():
            MachinePage(page, draft, saved, unsaved)
        return draft

    def take(uploaded: str) -> None:
        draft = begin_with(uploaded)
        unsaved.keep(draft, draft.start)

    with box() as whole:
        if isinstance(unsaved.draft, RigDraft):
            MachinePage(page, unsaved.draft, saved, unsaved)
        elif own and query.get("profile") in _MACHINES:
            draft = RigDraft.of_profile(query["profile"], path, saved.text, folder.root)
            MachinePage(page, draft, saved, unsaved)
        elif own and query.get("simulator") in simulators:
            begin_with(simulators[query["simulator"]].text)
        elif saved.text is not None and not (own and query.keys() & {"anew", "simulator"}):
            begin_with(saved.text)
        elif own:
            _choose_start(saved, take)
        else:
            raise InputError(f"{saved.problem or f'There is no file {path}.'} {READ_ONLY}")


def _choose_start(saved: Saved, take: Callable[[str], None]) -> None:
    with box("sheet halves"):
        with box("card stack"):
            text("Which control does the machine have?", tag="h1")
            if saved.problem:
                text(f"{saved.problem}\nCorrect it with a text editor, or begin anew here.", "trouble")
            for name, profile in _MACHINES.items():
                link(profile.title, address(_PATH, profile=name), "button pick")
        with box("stack"):
            with box("card stack"):
                text("Or a rig file that you have", tag="h2")
                file_upload("Choose a rig file", "machine", take)
            with box("card stack"):
                text("Or a simulator", tag="h2")
                files = [file for file in simulator_files() if file.url]
                with box("line"):
                    for file in files:
                        link(f"Simulator: {file.path.stem}", address(_PATH, simulator=file.key))
                text(
                    "Each reaches the simulated machine in another way. Its results are marked as simulated."
                    if files
                    else "To rehearse, run leadzero simulate on this PC, and open this page again.",
                    "muted",
                )


class MachinePage(FilePage[RigDraft]):
    def __init__(self, page: Page, draft: RigDraft, saved: Saved, unsaved: Unsaved) -> None:
        super().__init__(page, draft, saved, unsaved)
        self.connection = [
            key
            for key in (*draft.keys, PASSWORD)
            if key.startswith(("machine.", PASSWORD)) and key not in LIMITS
        ] + list(INDICATOR_KEYS)
        self._profile = profile_of(draft.text)
        rig = self.equipment.rig()
        self._rig = rig if isinstance(rig, Rig) and not draft.is_new else None
        self._needing_saved: list[ui.element] = []
        with box("sheet halves"):
            with box("card stack"):
                with box("line"):
                    text("Machine", "grow", "h1")
                    if self.writable:
                        link("Choose another profile", address(_PATH, anew=1))
                text(PROFILES[self._profile].title if self._profile else draft.path.name, "muted text")
                if isinstance(rig, str) and not draft.is_new:
                    text(rig, "trouble")
                with self.fields("Save the machine", self._ask):
                    add_machine_fields(self, self._take_z)
            with box("stack set-beside"):
                if self._rig:
                    self._add_next_steps(self._rig)
                with box("card stack"):
                    self.panel = CheckPanel(page, self.check, self.mark, has_machine=True)
                    if draft.scheme({}).startswith("grbl"):
                        text(
                            "Close your G-code sender before you connect: the two cannot share the line.",
                            "muted",
                        )
                    self._screen = Form(page, {}, lambda: self._screen.show(None))
                    with self._screen.folded("Compare with the machine's screen"):
                        self._screen.text("c", field_names.TITLES["screen.c"], unit="°")
                        self._screen.text("z", field_names.TITLES["screen.z"], unit="length")
                        text("Type what it shows now, and press Connect and check.", "muted set-across")
        self.changed()

    def finished(self, values: Values) -> str:
        return self._finished(values)[0]

    def changed(self) -> str | None:
        with suppress(*EXPLAINED):
            self.mark_if_simulated(NamedDevices(self.draft.machine(self.form.all_values()), None))
        values = self.form.all_values()
        self.panel.name_axes(
            values.get("machine.axes.c", "C").upper(), values.get("machine.axes.z", "Z").upper()
        )
        for element in self._needing_saved:
            enable(element, not self.edited)
        if self._rig:
            say(self._hindrance, "Save your changes first. These use the saved file." * self.edited)
        return super().changed()

    def check(self) -> None:
        """Either device is checked, if the form says enough about it."""
        values, machine, indicator, errors = self.form.all_values(), None, None, []
        try:
            screen = self._screen_values()
        except FieldError as error:
            self._screen.show(error)
            return
        try:
            machine = self.draft.machine(values)
        except EXPLAINED as error:
            errors.append(error)
        try:
            indicator = self.only_indicator(values).indicator
            indicator = self._finished(values)[1].indicator
        except EXPLAINED as error:
            errors += [] if indicator else [error]
        if machine or indicator:
            self.panel.begin(NamedDevices(machine, indicator), screen)
        if errors:
            self.refuse_check(errors[0])

    def only_indicator(self, values: Values) -> NamedDevices:
        """The search sends requests and pulses that a control must never get."""
        devices, control = super().only_indicator(values), values.get("machine.url", "").partition("://")[2]
        if control and {port_key(control), port_key(f"tcp://{control}")} & set(devices.keys):
            raise FieldError({"indicator.port": "this is the machine's port. Give the indicator's own."})
        return devices

    def _finished(self, values: Values) -> tuple[str, Rig]:
        content, rig = self.draft.finished(values)
        self.only_indicator(values)
        before = self.draft.saved
        as_saved = bool(before.get("simulated")) and lookup(before, "machine.url") == rig.machine.url
        self.require_true_mark(rig.simulated, NamedDevices(rig.machine, rig.indicator), as_saved=as_saved)
        return content, rig

    def _screen_values(self) -> dict[str, float]:
        screen = {}
        for axis, typed in self._screen.values().items():
            try:
                screen[axis] = parse_angle(typed) if axis == "c" else parse_length(typed)
            except InputError as error:
                raise FieldError({axis: str(error)}) from None
        return screen

    def _take_z(self, key: str) -> None:
        if (z := self.panel.value("z_mm")) is None:
            self.panel.refuse("There is no live position to take. Press Connect and check first.")
        else:
            self.form.fill({key: round(z, 3)})

    def _ask(self) -> None:
        if not self.ready_to_save():
            return
        values = self.form.all_values()
        (content, rig), password = self._finished(values), self.draft.password(values)
        old = old if isinstance(old := self.equipment.rig(), Rig) else None

        async def save() -> str:
            self.equipment.save_rig(
                self.page.shop.machine,
                content,
                self.saved.version,
                rig,
                password=password,
                anew=self.draft.is_new,
            )
            self.unsaved.saved()
            return address(_PATH, saved=1)

        rows = self.rows(content, LIMITS)
        rows.insert(0, ("leadzero may move it", _moves(old), _moves(rig)))
        rows += [("Password", "", "A new one")] * bool(password)
        self.confirmation.ask(
            "Save the machine with these limits?", rows, self._notes(old, rig), "Confirm and save", save
        )

    def _notes(self, old: Rig | None, new: Rig) -> list[str]:
        notes, path = [], self.draft.path
        if new.machine.automatic:
            notes.append(
                f"leadzero will move {new.machine.axes.z} anywhere between these limits. "
                "Check that the stylus and the head clear everything there."
            )
        notes += _unlikely_sizes(new)
        if self.draft.is_new and path.exists():
            notes.append(
                f"This takes the place of the whole of {path.name}, which is kept with .old added to its name."
            )
        if (
            old
            and new.machine.automatic
            and not new.machine.takes_gcode
            and old.machine.z_limits != new.machine.z_limits
        ):
            notes.append("The machine's own program has limits too. Change them there as well.")
        if old and new.calibration and old.machine.url != new.machine.url:
            notes.append("The file keeps its calibration. If this is another machine, choose a profile anew.")
        return notes

    def _add_next_steps(self, rig: Rig) -> None:
        machine = rig.machine
        with box("card stack"):
            with box("line"):
                text(
                    "The machine is saved" if "saved" in self.page.query else "The saved machine",
                    "grow",
                    "h2",
                )
                if rig.simulated:
                    text("SIMULATED", "tag")
                # The proofs come first.
                link("Go to Capture", "/capture", "button" + " main" * (not machine.automatic))
            choices = Choices(
                z_limits=machine.z_limits if machine.automatic else None, inch_machine=machine.unit == "inch"
            )
            if programs := programs_for(self._profile, choices) if self._profile else {}:
                text("For the machine's side. Check the limits in its program before you load it.", "muted")
                with box("line"):
                    for name, content in programs.items():
                        self._needing_saved.append(
                            button(name, partial(ui.download.content, content.encode(), name))
                        )
            if machine.automatic:
                text(
                    "Do not capture until the proofs pass. Each shows its tiny moves, and asks first.",
                    "muted",
                )
                with box("line"):
                    for proof, title in TITLES.items():
                        self._needing_saved.append(
                            button(title, partial(self._prove, proof, secrets.token_hex(12)))
                        )
            self._hindrance = text("", "set-caution")

    def _prove(self, proof: Proof, key: str) -> None:
        """One key for one showing of the button: however often it is pressed, it starts one proof."""
        shop = self.page.shop
        if self.edited:
            return
        if shop.machine.state == "interrupted":
            # The stylus may still be in the gear, and a proof turns C.
            ui.navigate.to("/run")
            return
        try:
            shop.machine.start(
                f"proof-{key}", proof_order(shop.machine.site.rig_for(None), proof, self.page.inch)
            )
        except EXPLAINED as refusal:
            say(self._hindrance, str(refusal))
        else:
            ui.navigate.to("/setup/proof")


def _unlikely_sizes(rig: Rig) -> list[str]:
    """Such as mm that were typed into a field for inches. Either would switch off a guard of the stylus."""
    low, high = rig.machine.z_limits or (0.0, 0.0)
    stylus = rig.stylus
    sizes = {
        "The stylus's travel is": (rig.indicator.travel or 0.0 if rig.indicator else 0.0, 0, _LONG_TRAVEL_MM),
        f"The limits of {rig.machine.axes.z} span": (high - low, 0, _LONG_AXIS_MM),
        "The stylus's free play is": (stylus.free_play, 0, _LONG_TRAVEL_MM),
        "The overrun is": (stylus.overrun, 0, _LONG_OVERRUN_MM),
        "The ball's radius is": (stylus.ball_radius, _SMALL_BALL_MM, _LARGE_BALL_MM),
    }
    return [
        f"{what} {mm:.1f} mm, or {mm / MM_PER_INCH:.3f} in. That is unusually {'long' if mm > most else 'short'}. "
        "Check the unit of what you typed."
        for what, (mm, least, most) in sizes.items()
        if not least <= mm <= most
    ]


def _moves(rig: Rig | None) -> str:
    return "" if rig is None else "yes" if rig.machine.automatic else "no"
