"""What the pages of a machine and of a station share: the form of a file, its indicator, and saving it."""

import asyncio
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Generic, TypeVar

from nicegui import events, ui
from nicegui.elements.mixins.text_element import TextElement

from leadzero.controller.config.drafts.changes import changes_between
from leadzero.controller.config.drafts.draft import Draft, Values
from leadzero.controller.config.errors import FieldError
from leadzero.controller.config.files import MOST_MB, parse_toml
from leadzero.controller.config.form_units import FieldUnit
from leadzero.controller.config.quantities import format_length, parse_length, printable
from leadzero.controller.config.text import decode
from leadzero.controller.connect.check import Findings, NamedDevices
from leadzero.controller.connect.running_simulators import could_be_simulated, simulator_files
from leadzero.controller.console.field_names import CHOICES, TITLES, in_form_words
from leadzero.controller.console.folder import NEW, ConsoleFolder
from leadzero.controller.console.own_loop import EXPLAINED
from leadzero.controller.console.pages.form import Form
from leadzero.controller.console.pages.frame import Page
from leadzero.controller.console.pages.setup.check_panel import CheckPanel
from leadzero.controller.console.pages.setup.confirming import Confirmation
from leadzero.controller.console.pages.setup.overview import READ_ONLY
from leadzero.controller.console.pages.setup.unsaved import Unsaved
from leadzero.controller.console.pages.widgets import box, button, say, sentence, text
from leadzero.controller.errors import InputError
from leadzero.drivers.indicators.serial_link import USB_PREFIX, SerialPort, serial_ports

DraftT = TypeVar("DraftT", bound=Draft)


@dataclass(frozen=True)
class Saved:
    """A file as it is on disk. `text` is None where there is none, or it cannot be read."""

    text: str | None = None
    version: str | None = NEW
    problem: str = ""

    @classmethod
    def at(cls, folder: ConsoleFolder, path: Path) -> "Saved":
        if not path.exists():
            return cls()
        version = None
        try:
            opened = folder.open(path)
            version = opened.version
            parse_toml(opened.text, str(path))
        except InputError as error:
            return cls(None, version, str(error))
        return cls(opened.text, version)


def file_upload(label: str, table: str, take: Callable[[str], object]) -> None:
    """`take` gets the text of a TOML file that has this table."""

    async def uploaded(event: events.UploadEventArguments) -> None:
        name = printable(event.file.name)
        try:
            content = decode(await event.file.read(), name)
            if not isinstance(parse_toml(content, name).get(table), dict):
                raise InputError(f"{name} has no [{table}] table. Choose another file.")
            take(content)
        except EXPLAINED as error:
            refuse(str(error))

    def refuse(words: str) -> None:
        say(trouble, words)
        upload.reset()

    upload = ui.upload(
        label=label,
        auto_upload=True,
        max_file_size=MOST_MB * 10**6,
        on_upload=uploaded,
        on_rejected=lambda: refuse(f"The file is over {MOST_MB} MB. Is it the right one?"),
    ).props("flat bordered color=grey-3 text-color=black")
    trouble = text("", "trouble")
    say(trouble, "")


class FilePage(Generic[DraftT]):
    """A subclass lays the page out, with `fields`, sets `panel`, and calls `changed`."""

    panel: CheckPanel
    trouble: TextElement
    connection: Collection[str]
    """The fields that decide what the live values are read from."""

    def __init__(self, page: Page, draft: DraftT, saved: Saved, unsaved: Unsaved) -> None:
        self.page, self.draft, self.saved, self.unsaved = page, draft, saved, unsaved
        self.equipment = page.shop.equipment
        self.writable = self.equipment.folder.holds(draft.path)
        start = draft.start if unsaved.values is None else dict.fromkeys(draft.start, "") | {**unsaved.values}
        self.form = Form(page, start, self.changed)
        self.confirmation = Confirmation()
        self._units: dict[str, FieldUnit] = {}
        self._frames: dict[str, ui.element] = {}
        self._options: dict[str, Mapping[str, str]] = {}
        self._connected: list[str | None] = []
        page.on_units = self.changed

    def finished(self, values: Values) -> str:
        """The file's new text. Raises InputError."""
        raise NotImplementedError

    def check(self) -> None:
        raise NotImplementedError

    @property
    def edited(self) -> bool:
        return self.form.all_values() != {key: value for key, value in self.draft.start.items() if value}

    def changed(self) -> str | None:
        """Shows what is wrong. Returns the file's new text if nothing is."""
        values, content, error = self.form.all_values(), None, None
        self.unsaved.keep(self.draft, values, edited=self.edited)
        offered = self.draft.offered(values)
        self.form.offer(lambda key: key in offered or key.partition("@")[2] in offered)
        if self._connected != (connected := [values.get(key) for key in self.connection]):
            self._connected = connected
            self.panel.end()
        try:
            content = self.finished(values)
        except EXPLAINED as refusal:
            error = _reworded(refusal)
        say(self.trouble, self.form.show(error))
        return content

    @contextmanager
    def fields(self, words: str, save: Callable[[], object]) -> Iterator[None]:
        """With the button that saves them, which stays in sight."""
        with box("fields", "fieldset").props("" if self.writable else "inert"):
            yield
        with box("stack set-saving"):
            self.trouble = text("", "trouble")
            if self.writable:
                button(words, save, "main large")
            else:
                text(f"{self.draft.path}\n{READ_ONLY}", "set-caution")

    def ready_to_save(self) -> bool:
        """If not, the fields are named, since they may be out of sight."""
        if self.changed() is not None:
            return True
        try:
            self.finished(self.form.all_values())
        except EXPLAINED as refusal:
            say(self.trouble, self._explained(refusal))
        return False

    def field(
        self, key: str, default: str = "", unit: FieldUnit = "", *, wide: bool = False, lines: int = 1
    ) -> None:
        self.form.text(key, TITLES[key], default, unit=unit, wide=wide, lines=lines)
        self._added(key, unit)

    def flag(self, key: str) -> None:
        self.form.flag(key, TITLES[key])
        self._added(key)

    def choice(
        self, key: str, default: str = "", *, options: Mapping[str, str] | None = None, wide: bool = False
    ) -> None:
        """What the file says is always a choice, so that opening the form changes nothing."""
        now = self.draft.start.setdefault(key, "")
        self._options[key] = options = options or CHOICES[key]
        # A file that lacks the key means the default.
        options = {"" if value == default and not now else value: words for value, words in options.items()}
        self.form.choice(
            key, TITLES[key], options | ({} if now in options else {now: now or "Not given"}), wide=wide
        )
        self._added(key)

    def _added(self, key: str, unit: FieldUnit = "") -> None:
        self._units[key], self._frames[key] = unit, ui.context.slot.children[-1]

    def mark(self, keys: Collection[str]) -> None:
        """The fields that a diagnosis names."""
        for key, frame in self._frames.items():
            frame.props["data-named"] = "yes" if key in keys else "no"

    def heading(self, words: str, beside: str = "") -> None:
        """It shows while the field `beside` does."""
        self.form.add(f"{words}@{beside}", "", lambda: text(words, "part-heading", "h2"), wide=True)

    def port_buttons(
        self, key: str, spelt: Callable[[SerialPort], str], more: Callable[[], object] = str
    ) -> None:
        async def list_ports(listed: ui.element) -> None:
            ports = await asyncio.to_thread(serial_ports)
            with listed.clear():
                for port in ports:
                    words = printable(f"{port.device} {port.description}".strip())
                    button(words, partial(self.form.fill, {key: spelt(port)}), "port clip")
                if not ports:
                    text("This PC has no serial port now. Plug the cable in, and list them again.", "muted")

        def make() -> None:
            words = "List the ports" if key == "indicator.port" else "List the control's ports"
            with box("line"):
                button(words, lambda: list_ports(listed))
                more()
            listed = box("line ports")
            if key == "indicator.port":
                ui.timer(0, lambda: list_ports(listed), once=True)

        self.form.add(f"ports@{key}", "", make, wide=True)

    def indicator_fields(self) -> None:
        self.heading("Indicator", "indicator.protocol")
        self.choice("indicator.protocol", wide=True)
        self.field("indicator.port", "COM3, or socket://HOST:PORT", wide=True)
        self.port_buttons(
            "indicator.port",
            # The serial number finds the cable in any socket.
            lambda port: f"{USB_PREFIX}{port.usb_serial}" if port.usb_serial else port.device,
            lambda: button("Find the indicator", self._find),
        )
        self.choice("indicator.unit")
        self.field("indicator.counts_per_mm", "1000 or 10000")
        self.field("indicator.channel", "The first")
        self.field("indicator.serial", "Its usual ones")
        self.field("indicator.dialect", wide=True)

    def require_true_mark(self, simulated: bool, devices: NamedDevices, *, as_saved: bool) -> None:
        """A simulator's results must not pass for real ones, nor a real machine for a simulator."""
        if simulated and not as_saved and not all(map(could_be_simulated, devices.keys)):
            raise FieldError(
                {"simulated": "a simulator runs on this PC, and this equipment does not. Untick this."}
            )
        if not simulated and self._reaches_simulator(devices):
            raise FieldError({"simulated": "this address is that of leadzero simulate. Tick this."})

    def mark_if_simulated(self, devices: NamedDevices) -> None:
        if self.writable and "simulated" not in self.form.all_values() and self._reaches_simulator(devices):
            self.form.fill({"simulated": True})

    def rows(self, content: str, always: Collection[str] = ()) -> list[tuple[str, str, str]]:
        """For the confirmation. Of a first file, only what the form shows."""
        rows = []
        for change in changes_between(self.draft.saved, parse_toml(content, self.draft.path.name), always):
            title, unit = TITLES.get(change.key, change.key), self._units.get(change.key, "")
            if self.draft.saved or (change.key in self._units and ".signals." not in change.key):
                words = self._options.get(change.key, {})
                old, new = (
                    words.get(each) or self._with_unit(each, unit) for each in (change.old, change.new)
                )
                rows.append((title, old if change.old else "", new if change.new else ""))
        return rows

    def _with_unit(self, value: str, unit: FieldUnit) -> str:
        try:
            if unit == "length":
                return format_length(parse_length(value), self.page.inch)
            return f"{float(value):g} {unit}" if unit else value
        except (InputError, ValueError):
            return value

    def _reaches_simulator(self, devices: NamedDevices) -> bool:
        return any(not file.devices.isdisjoint(devices.keys) for file in simulator_files())

    def _find(self) -> None:
        def take(found: Findings) -> None:
            fitting = {f"indicator.{key}": value for key, value in found.indicator.fitting.items()}
            if fitting:
                self.form.fill(fitting)
            if fitting or found.indicator.reading:
                self.check()

        try:
            self.panel.begin(self.only_indicator(self.form.all_values()), {}, take)
        except EXPLAINED as refusal:
            self.refuse_check(refusal)

    def only_indicator(self, values: Values) -> NamedDevices:
        return NamedDevices(None, self.draft.indicator(values))

    def refuse_check(self, error: Exception) -> None:
        self.panel.refuse(self._explained(error))

    def _explained(self, error: Exception) -> str:
        problems = _reworded(error).problems
        titles = {key: TITLES.get(key, sentence(key)) for key in problems}
        return "\n".join(f"{titles[key]}: {why}" if key else sentence(why) for key, why in problems.items())


def _reworded(error: Exception) -> FieldError:
    problems = error.problems if isinstance(error, FieldError) else {"": str(error)}
    return FieldError({key: in_form_words(why, key.partition(".")[0]).text for key, why in problems.items()})
