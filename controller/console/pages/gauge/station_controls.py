"""What an inspector can do at one of the console's own stations."""

import asyncio
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from nicegui import ui

from leadzero.controller.config.quantities import parse_count, parse_length, parse_number, shown
from leadzero.controller.console.console_station import ConsoleStation
from leadzero.controller.console.own_loop import EXPLAINED
from leadzero.controller.console.pages.frame import Page
from leadzero.controller.console.pages.gauge.label_fields import FOCUS_AT_REST, LabelField
from leadzero.controller.console.pages.gauge.station_dialogs import TextDialog, text_field
from leadzero.controller.console.pages.gauge.study_dialog import StudyDialog
from leadzero.controller.console.pages.widgets import box, button, enable, take_lines, text
from leadzero.controller.errors import InputError
from leadzero.controller.gauge import actions
from leadzero.controller.gauge.actions import Action, TakeMaster
from leadzero.controller.gauge.events import StationNote, message_of

_TEMPERATURES = "Temperature of the parts", "Temperature of the master"
_CONTROL_LIMITS = "Lower control limit", "Upper control limit"


class Controls:
    """`beside_prompt` takes the buttons that answer the prompt. Only Confirm ever takes a master."""

    def __init__(self, page: Page, view: ConsoleStation, beside_prompt: ui.element) -> None:
        self._gauges, self._view = page.shop.gauges, view
        self._voiding: int | None = None
        self._waiting_for_keys = False
        with beside_prompt:
            self._add_answers()
        self._labels = [LabelField(self._gauges, view, name) for name in actions.LABEL_NAMES]
        studies = StudyDialog(page, view)
        self._needing_station = [
            button("Master", partial(self.act, TakeMaster("master", ask=True))),
            button("Check master", partial(self.act, TakeMaster("check", ask=True))),
        ]
        self._void_last = button("Void last", self._ask_why)
        self._needing_station.append(button("Study or calibrate", studies.open))
        button("More", lambda: self._more.open())
        self._add_dialogs(page.inch)
        with ui.dialog() as self._more, box("card stack").style("width: 28rem"):
            self._add_rare_controls()

    def _add_answers(self) -> None:
        indicator = self._view.file.indicator
        with box("typed-reading") as self._typed:
            # The dial's own unit, whatever the page shows.
            unit = "in" if indicator and indicator.unit == "in" else "mm"
            take_lines(text_field("Reading", titled=False, unit=unit), self._enter)
            text(f"As the dial shows it, in {'inches' if unit == 'in' else 'mm'}", "note")
        # Two buttons, so that a foot switch on Measure cannot confirm a master that has become due.
        self._confirm = button("Confirm", partial(self._answer, "needs"), "main large")
        self._measure = button("Measure", partial(self._answer, "measuring"), "main large measure")
        self._cancel = button("Cancel", partial(self.act, "redo"))
        self._start = button("Start", partial(self._switch, True), "main large")

    def _add_dialogs(self, inch: bool) -> None:
        self._why = TextDialog(
            "It stays on record with your reason, and leaves the statistics.",
            ["Reason"],
            "Void it",
            self._void,
            cancel="Keep it",
        )
        self._again = TextDialog(
            "The next part replaces this result. A part with a serial needs only its serial.",
            ["Result number"],
            "Measure it again",
            lambda typed: self._send(actions.MeasureAgain(parse_count(typed.removeprefix("#")))),
        )
        self._limits = TextDialog(
            "Give them as sizes of M. They hold until you thaw them.",
            _CONTROL_LIMITS,
            "Use them",
            lambda *typed: self._send(actions.SetControlLimits(*map(parse_length, typed))),
            units=dict.fromkeys(_CONTROL_LIMITS, "length"),
            inch=inch,
        )
        self._temperatures = TextDialog(
            "M is then corrected to 20 °C. The master's temperature counts from its next mastering on.",
            _TEMPERATURES,
            "Use them",
            self._set_temperatures,
            units=dict.fromkeys(_TEMPERATURES, "°C"),
        )

    def _add_rare_controls(self) -> None:
        def add(words: str, action: Action | TextDialog) -> None:
            def chosen() -> None:
                self._more.close()
                if not isinstance(action, TextDialog):
                    self.act(action)
                elif action is self._temperatures:
                    known = self._view.labels.temperature_c, self._view.labels.master_temperature_c
                    action.open(words, *("" if each is None else f"{each:g}" for each in known))
                else:
                    action.open(words)

            self._needing_station.append(button(words, chosen))

        text(f"Station {self._view.name}", "text", "h2")
        add("Enter the temperatures", self._temperatures)
        add("Take the second master", TakeMaster("second", ask=True))
        add("Master, though the gauge looks empty", TakeMaster("master", force=True, ask=True))
        add("Start this part's readings again", "redo")
        add("Measure a part again", self._again)
        add("Enter the control limits", self._limits)
        add("Freeze the control limits", "freeze")
        add("Thaw the control limits", "thaw")
        button("Stop the station", partial(self._switch, False))
        button("Close", self._more.close, "main")

    def update(self) -> None:
        view = self._view
        station, prompt, trigger = view.station, view.prompt, view.file.trigger
        reading_master = station is not None and station.reading_master
        turning = (
            view.file.station.positions > 1 and view.reading is not None and view.reading.phase == "settling"
        )
        self._confirm.visible = prompt.state.startswith("needs") and not reading_master
        self._measure.visible = prompt.state == "measuring" and (trigger == "key" or turning)
        self._cancel.visible = prompt.paused or reading_master
        self._start.visible = not view.wanted and view.job is not None
        self._typed.visible = trigger == "typed" and station is not None
        waiting = (prompt.state == "measuring" and trigger in ("typed", "key")) or (
            reading_master and trigger == "typed"
        )
        if waiting and not self._waiting_for_keys:
            # Confirm has just vanished, and with it the focus. A field that is in use keeps its own.
            ui.run_javascript(
                f"setTimeout(() => document.activeElement.closest('input, .q-dialog') || {FOCUS_AT_REST}, 50)"
            )
        self._waiting_for_keys = waiting
        for each in self._needing_station:
            enable(each, station is not None)
        enable(self._void_last, station is not None and view.last is not None and not view.study)
        for label in self._labels:
            label.update()

    def act(self, action: Action) -> None:
        with self._showing_errors():
            self._send(action)

    def _send(self, action: Action) -> None:
        self._gauges.act(self._view.name, action)

    @contextmanager
    def _showing_errors(self) -> Iterator[None]:
        try:
            yield
        except EXPLAINED as error:
            self._view(StationNote(self._view.name, message_of(error), refused=True))

    def _answer(self, state: str) -> None:
        """Not if the prompt has changed while the click was on its way."""
        if self._view.prompt.state.startswith(state):
            self.act("confirm")

    def _set_temperatures(self, *typed: str) -> None:
        given = [actions.checked_temperature(parse_number(each)) if each else None for each in typed]
        for celsius, of_master in zip(given, (False, True), strict=True):
            if celsius is not None:
                self._send(actions.SetTemperature(celsius, of_master))

    def _enter(self, typed: str) -> None:
        with self._showing_errors():
            if job := self._view.job:
                if re.fullmatch(r"\s*\d{3,}\s*", typed):
                    raise InputError(
                        f"{shown(typed)} looks like a serial, so it was not taken. Type a reading with its decimals."
                    )
                reading = actions.checked_reading(parse_length(typed, job.typed_unit_mm))
                self._send(actions.EnterReading(reading))

    def _ask_why(self) -> None:
        # By its id: more parts may be measured while the reason is typed.
        if last := self._view.last:
            self._voiding = last.id
            self._why.open(f"Void result #{last.id}?")

    def _void(self, reason: str) -> None:
        if not reason:
            raise InputError("A result is voided only with a reason. Say why, such as 'chip on the ball'.")
        self._send(actions.Void(actions.checked_text("reason", reason), self._voiding))

    async def _switch(self, on: bool) -> None:
        self._more.close()
        with self._showing_errors():
            await asyncio.to_thread(self._gauges.switch, self._view.name, on=on)
