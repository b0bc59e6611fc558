"""The dial of a run with its safe band, and the axes beneath it."""

from itertools import pairwise

from nicegui.elements.mixins.text_element import TextElement

from leadzero.controller.config.quantities import format_length
from leadzero.controller.console.pages.measure.needle import NO_FIGURE, Needle, Scale
from leadzero.controller.console.pages.widgets import box, dress, text
from leadzero.controller.console.run_view import RunView
from leadzero.controller.measure.events import Live
from leadzero.controller.measure.guided.job import GuidedJob
from leadzero.controller.measure.stylus_rules import StylusRules
from leadzero.controller.present.gauge.words import signed


class Dial:
    """A reading that is no longer live turns grey, and says so."""

    def __init__(self, run: RunView, inch: bool) -> None:
        self._run, self._inch = run, inch
        self._scale = _scale(run)
        with box() as self._card:
            if self._scale:
                self._needle, self._caption = Needle(), text("", "muted caption")
            self._freshness = text("", "freshness")
            with box("axes" if self._scale else "axes alone"):
                self._c = figure(run.order.letters.c, "axis-c")
                self._z = figure(run.order.letters.z, "axis-z")
                if self._scale and run.order.procedure.moves:
                    self._raw = figure("Indicator", "raw")
        self.update()

    def update(self) -> None:
        last, live = self._run.last, self._run.live is not None
        dress(self._card, "card grow dial" + " stale" * (not live))
        self._freshness.text = "● Live" if live else "Not live: as last read" if last else "No reading yet"
        if axes := self._run.axes:
            self._c.text, self._z.text = f"{axes.c_deg:.3f}°", format_length(axes.z_mm, self._inch, 3)
        if not self._scale:
            return
        if isinstance(last, Live):
            self._raw.text = signed(last.reading_mm, self._inch)
            value: float | None = max(0.0, last.pressed_mm)
            caption = (
                "Pressed in. Green is safe." if last.measured else "Pressed in, if you set the preload right"
            )
        else:
            value, caption = (last.dial_mm, "From the reading at the start") if last else (None, "\xa0")
        self._needle.show(self._scale, value, self._inch)
        self._caption.text = caption


def figure(name: str, classes: str) -> TextElement:
    with box():
        text(name, "muted")
        return text(NO_FIGURE, f"figure {classes}")


def _scale(run: RunView) -> Scale | None:
    job, rig = run.order.job, run.order.rig
    if not (rig and rig.indicator and rig.indicator.travel) or (
        isinstance(job, GuidedJob) and job.mode != "live"
    ):
        return None
    rules = StylusRules.of(rig)
    marks = [0.0, rules.preload - rules.slack, rules.preload + rules.room, rules.travel]
    guided = isinstance(job, GuidedJob)
    if guided:
        # At the handwheels the operator presses up to zero, so this dial has the indicator's own zero and sign.
        marks = [(mark - rules.preload) * rules.polarity for mark in marks]
    bands = tuple(
        (min(ends), max(ends), kind)
        for ends, kind in zip(pairwise(marks), ("plain", "good", "bad"), strict=True)
    )
    return Scale(min(marks), max(marks), bands, signed=guided)
