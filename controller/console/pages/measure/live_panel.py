"""Before a run: the position, a dial that guides the preload, and taking the face's ends from the machine."""

from collections.abc import Callable, Mapping
from functools import partial

from leadzero.controller.config.quantities import format_length
from leadzero.controller.config.rig.rig import Rig
from leadzero.controller.console.field_names import in_form_words
from leadzero.controller.console.live_view import Sight, StandIn
from leadzero.controller.console.pages.frame import Page
from leadzero.controller.console.pages.measure.dial import figure
from leadzero.controller.console.pages.measure.needle import NO_FIGURE, Needle, Scale
from leadzero.controller.console.pages.widgets import box, button, dress, enable, say, text
from leadzero.controller.measure.preload import Preload
from leadzero.controller.measure.settings import letters_of
from leadzero.controller.measure.stylus_rules import PRELOAD_TOLERANCE
from leadzero.controller.present.gauge.words import signed
from leadzero.controller.solvers.messages import in_units


class LivePanel:
    """`fill` is the job form's."""

    def __init__(self, page: Page, rig: Rig, fill: Callable[[Mapping[str, float]], object]) -> None:
        self._page, self._view, self._fill = page, page.shop.machine.live, fill
        self._letters = letters = letters_of(rig)
        self._hands_of: StandIn | None = None
        preload = Preload.of(rig)
        self._scale = _scale(preload) if preload else None
        with box("card live"):
            if self._scale:
                with box("dial"):
                    self._needle = Needle()
            with box("beside"):
                with box("axes"):
                    self._c, self._z = figure(letters.c, "axis-c"), figure(letters.z, "axis-z")
                    self._raw = None
                    if rig.indicator and not rig.indicator.mechanical:
                        self._raw = figure("Indicator", "raw")
                if self._scale:
                    self._advice = text("", "advice").props("role=status")
                    self._free = button("Stylus is free", self._mark_free)
            self._notes = text("", "notes").props("role=status")
            with box("line across"):
                self._connect = button("", self._toggle_request)
                with box("line") as self._taking:
                    with box("take"):
                        text(f"Take {letters.z} from the machine")
                        text("Ball's centre level with that end", "muted")
                    self._takes = [
                        button(words, partial(self._take, key))
                        for key, words in (("face_z.1", "Face from"), ("face_z.2", "Face to"))
                    ]
            self._hands = box("line across hands")
        self.update()

    def offer_face(self, offered: bool) -> None:
        self._taking.visible = offered

    def update(self, *, paused: bool = False) -> None:
        sight, inch = self._view.sight, self._page.inch
        position, reading = sight.position, sight.reading_mm
        self._c.text = f"{position.c_deg % 360:.3f}°" if position else NO_FIGURE
        self._z.text = format_length(position.z_mm, inch, 3) if position else NO_FIGURE
        if self._raw:
            self._raw.text = NO_FIGURE if reading is None else signed(reading, inch)
        if self._scale:
            advice = sight.preload.advice() if sight.preload and reading is not None else None
            # The rig file may have changed since the page was opened.
            scale = _scale(sight.preload) if sight.preload else self._scale
            self._needle.show(scale, advice.pressed_mm if advice else None, inch)
            self._advice.text = in_units(advice.words, inch) if advice else "No reading."
            dress(self._advice, f"advice {advice.verdict if advice else 'unknown'}")
            enable(self._free, advice is not None)
        notes = {"Machine": sight.machine.note, "Indicator": sight.indicator.note}
        said = "\n".join(
            f"{name}: {in_form_words(note, name.lower()).text}" for name, note in notes.items() if note
        )
        say(self._notes, "The live values wait while a set-up page checks a device." if paused else said)
        request = "Let go" if sight.machine.requested else "Connect"
        say(self._connect, request * sight.machine.by_request)
        for each in self._takes:
            enable(each, position is not None and sight.at_rest)
        self._show_hands(sight)

    def _show_hands(self, sight: Sight) -> None:
        self._hands.visible = self._hands_of is not None
        if sight.stand_in and sight.stand_in is not self._hands_of:
            self._hands_of = sight.stand_in
            with self._hands.clear():
                text("Simulated hand:")
                for words, action in sight.stand_in.hands.items():
                    button(words, partial(self._view.do, action))

    def _take(self, key: str) -> None:
        sight = self._view.sight
        if (position := sight.position) and sight.at_rest:
            self._fill({key: round(position.z_mm, 4)})

    def _mark_free(self) -> None:
        sight = self._view.sight
        if sight.preload and sight.reading_mm is not None:
            self._view.do(sight.preload.is_free_now)

    def _toggle_request(self) -> None:
        line = self._view.sight.machine
        line.requested = not line.requested


def _scale(preload: Preload) -> Scale:
    rules = preload.rules
    light, heavy = rules.preload - PRELOAD_TOLERANCE, rules.preload + PRELOAD_TOLERANCE
    return Scale(
        0.0, rules.travel, ((0.0, light, "plain"), (light, heavy, "good"), (heavy, rules.travel, "bad"))
    )
