"""What an inspector can do at one of the console's own stations."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

from nicegui import ui

from leadzero.controller.config.quantities import parse_count, parse_length, parse_number
from leadzero.controller.console.own_loop import EXPLAINED
from leadzero.controller.console.pages.frame import Page
from leadzero.controller.console.pages.gauge.station_dialogs import TextDialog, text_field
from leadzero.controller.console.pages.widgets import box, button, enable, text
from leadzero.controller.console.station_threads import ConsoleStation
from leadzero.controller.gauge import actions
from leadzero.controller.gauge.actions import Action, TakeMaster
from leadzero.controller.gauge.events import StationNote, message_of


class Controls:
    """`beside_prompt` takes the buttons that answer the prompt."""

    def __init__(self, page: Page, view: ConsoleStation, beside_prompt: ui.element) -> None:
        self._shop, self._view, self._labels = page.shop, view, view.labels
        self._voiding: int | None = None
        with beside_prompt:
            self._reading = text_field("Reading", "", self._enter, on_blur=False, titled=False).style(
                "width: 9rem"
            )
            self._confirm = button("", lambda: self._act("confirm"), "main large")
            self._cancel = button("Cancel", lambda: self._act("redo"))
            self._start = button("Start", partial(self._switch, True), "main large")
        self._inputs = {
            name: text_field(name.capitalize(), getattr(view.labels, name), partial(self._label, name))
            for name in actions.LABEL_NAMES
        }
        self._needing_station = [
            button("Master", lambda: self._act(TakeMaster("master"))),
            button("Check master", lambda: self._act(TakeMaster("check"))),
        ]
        self._void_last = button("Void last", self._ask_why)
        button("More", lambda: self._more.open())

        with ui.dialog() as self._why, box("card stack").style("width: 28rem"):
            self._which = text("", tag="h2")
            text("It stays on record with your reason, and leaves the statistics.", "muted")
            self._reason = text_field("Reason", "", lambda _: self._void(), on_blur=False).props("autofocus")
            with box("line"):
                button("Void it", self._void, "main")
                button("Keep it", self._why.close)
        self._again = TextDialog(
            "The next part replaces this result. A part with a serial needs only its serial.",
            ["Result number"],
            "Measure it again",
            lambda typed: self._act(actions.MeasureAgain(parse_count(typed.strip().removeprefix("#")))),
        )
        self._limits = TextDialog(
            "Give them as sizes of M. They hold until you thaw them.",
            ["Lower control limit", "Upper control limit"],
            "Use them",
            lambda *typed: self._act(actions.SetControlLimits(*map(parse_length, typed))),
        )
        with ui.dialog() as self._more, box("card stack").style("width: 28rem"):
            self._add_rare_controls()

    def _add_rare_controls(self) -> None:
        def add(words: str, action: Action) -> None:
            self._needing_station.append(button(words, partial(self._act, action)))

        text(f"Station {self._view.name}", tag="h2")
        if files := self._shop.parts.files():
            with box("field"):
                text("Part file", "title")
                select = ui.select(
                    files, with_input=True, on_change=lambda event: self._switch(True, event.value)
                )
                select.props('outlined dense aria-label="Part file"')
        for title, key in (("parts", "temperature_c"), ("master", "master_temperature_c")):
            celsius = getattr(self._view.labels, key)
            text_field(
                f"Temperature of the {title}, °C",
                "" if celsius is None else f"{celsius:g}",
                partial(self._temperature, key),
            )
        add("Take the second master", TakeMaster("second"))
        add("Master, though the gauge looks empty", TakeMaster("master", force=True))
        add("Start this part's readings again", "redo")
        for words, dialog in (
            ("Measure a part again", self._again),
            ("Enter the control limits", self._limits),
        ):
            self._needing_station.append(button(words, partial(dialog.open, words)))
        add("Freeze the control limits", "freeze")
        add("Thaw the control limits", "thaw")
        button("Stop the station", partial(self._switch, False))

    def update(self) -> None:
        view = self._view
        state, trigger = view.prompt.state, view.file.trigger
        needed = state.startswith("needs")
        self._confirm.text = "Confirm" if needed else "Measure"
        turning = (
            view.file.station.positions > 1 and view.reading is not None and view.reading.phase == "settling"
        )
        self._confirm.visible = needed or (state == "measuring" and (trigger == "key" or turning))
        self._cancel.visible = view.prompt.paused
        self._start.visible = not view.wanted and view.job is not None
        self._reading.visible = trigger == "typed" and view.station is not None
        for each in self._needing_station:
            enable(each, view.station is not None)
        enable(self._void_last, view.station is not None and view.last is not None)
        # A serial is used up by its part, and another page may have changed a label.
        before, self._labels = self._labels, view.labels
        for name, field in self._inputs.items():
            if getattr(before, name) != getattr(self._labels, name) and field.value in (
                "",
                getattr(before, name),
            ):
                field.value = getattr(self._labels, name)

    @contextmanager
    def _showing_errors(self) -> Iterator[None]:
        try:
            yield
        except EXPLAINED as error:
            self._view(StationNote(self._view.name, message_of(error)))

    def _act(self, action: Action) -> None:
        self._more.close()
        with self._showing_errors():
            self._shop.gauges.act(self._view.name, action)

    def _label(self, name: actions.LabelName, field: ui.input) -> None:
        view = self._view
        with self._showing_errors():
            field.value = typed = actions.checked_text(name, field.value or "")
            if typed != getattr(view.labels, name):
                changes: dict[str, Any] = {name: typed}
                self._labels = view.labels = replace(view.labels, **changes)
                if view.station:
                    self._act(actions.SetLabel(name, typed))

    def _temperature(self, key: str, field: ui.input) -> None:
        with self._showing_errors():
            celsius = actions.checked_temperature(parse_number(field.value)) if field.value else None
            if celsius is not None and celsius != getattr(self._view.labels, key):
                changes: dict[str, Any] = {key: celsius}
                self._view.labels = replace(self._view.labels, **changes)
                self._act(actions.SetTemperature(celsius, of_master=key != "temperature_c"))

    def _enter(self, field: ui.input) -> None:
        with self._showing_errors():
            if field.value and (job := self._view.job):
                reading = actions.checked_reading(parse_length(field.value, job.typed_unit_mm))
                field.value = ""
                self._act(actions.EnterReading(reading))

    def _ask_why(self) -> None:
        # By its id: more parts may be measured while the reason is typed.
        if last := self._view.last:
            self._voiding, self._which.text, self._reason.value = last.id, f"Void result #{last.id}?", ""
            self._why.open()

    def _void(self) -> None:
        self._why.close()
        result, self._voiding = self._voiding, None
        with self._showing_errors():
            if result is not None:
                reason = actions.checked_text("reason", self._reason.value or "")
                self._act(actions.Void(reason, result))

    async def _switch(self, on: bool, file: str | None = None) -> None:
        self._more.close()
        with self._showing_errors():
            part = self._shop.parts.load(file) if file else None
            await asyncio.to_thread(self._shop.gauges.switch, self._view.name, on=on, part=part)
