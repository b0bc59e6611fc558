"""The fields for the next part's serial, batch and operator. What a field shows is what the part gets."""

import math
import time

from leadzero.controller.console.console_station import ConsoleStation
from leadzero.controller.console.own_loop import EXPLAINED
from leadzero.controller.console.pages.gauge.station_dialogs import text_field
from leadzero.controller.console.station_threads import StationThreads
from leadzero.controller.gauge.actions import LabelName, SetLabel, checked_text
from leadzero.controller.gauge.events import StationNote, message_of

# Where a keyboard cable or a foot switch needs it.
FOCUS_AT_REST = "document.querySelector('.typed-reading:not(.hidden) input, .measure:not(.hidden)')?.focus()"

_TYPED_AFTER_S = 1.0
_APPLIED_WITHIN_S = 3.0


class LabelField:
    def __init__(self, gauges: StationThreads, view: ConsoleStation, name: LabelName) -> None:
        self._gauges, self._view, self._name = gauges, view, name
        self._known = self._replaced = self._of_the_station
        self._edited_at, self._sent_at = math.inf, -math.inf
        self._field = field = text_field(name.capitalize(), self._known).classes(name)
        field.on_value_change(self._edited)
        for event in ("keydown.enter", "blur"):
            field.on(event, self._send, [])
        # A field that kept the focus would catch the next scan of a scanner that is as slow as a hand.
        field.on("keydown.enter", js_handler=f"event => {{ event.target.blur(); {FOCUS_AT_REST}; }}")

    @property
    def _of_the_station(self) -> str:
        return str(getattr(self._view.labels, self._name))

    def update(self) -> None:
        """A serial is used up by its part, and a scan or another page may have changed a label."""
        label, now = self._of_the_station, time.monotonic()
        if label != self._replaced:
            self._sent_at = -math.inf
        if label != self._known and now - self._sent_at > _APPLIED_WITHIN_S:
            typed = " ".join((self._field.value or "").split())
            if typed in ("", self._known) or (self._name == "serial" and label):
                self._field.value = label
            self._known = label
        # Scans need no click, so the field may keep the focus. What it shows must count all the same.
        if now - self._edited_at > _TYPED_AFTER_S:
            self._send()

    def _edited(self) -> None:
        self._edited_at = time.monotonic()

    def _send(self) -> None:
        """It never writes to the field, since the person may still be typing."""
        self._edited_at = math.inf
        try:
            typed, label = checked_text(self._name, self._field.value or ""), self._of_the_station
            if typed != self._known:
                self._gauges.label(self._view.name, SetLabel(self._name, typed))
                self._known, self._replaced, self._sent_at = typed, label, time.monotonic()
        except EXPLAINED as error:
            self._view(StationNote(self._view.name, message_of(error), refused=True))
