"""The page of a guided capture, to be read from the handwheels."""

from collections.abc import Callable

from nicegui import events, ui

from leadzero.controller.config.quantities import MM_PER_INCH, format_length
from leadzero.controller.console.pages.frame import TICK_S, Page
from leadzero.controller.console.pages.measure.dial import Dial
from leadzero.controller.console.pages.measure.run import estimate_words, follow, title_of
from leadzero.controller.console.pages.widgets import (
    box,
    button,
    dress,
    enable,
    give_back,
    say,
    take_lines,
    text,
)
from leadzero.controller.console.run_view import RunView
from leadzero.controller.errors import InputError
from leadzero.controller.measure.guided.actions import Actions, parse_position
from leadzero.controller.measure.guided.events import Guide, Progress
from leadzero.controller.measure.guided.job import GuidedJob
from leadzero.controller.solvers.messages import in_units

_ARROWS = {
    ("Z", 1): "arrow_upward",
    ("Z", -1): "arrow_downward",
    ("C", 1): "arrow_forward",
    ("C", -1): "arrow_back",
}
_PAUSES = {
    "hold": ("front_hand", "HOLD"),
    "stop": ("dangerous", "STOP"),
    "done": ("check_circle", "DONE"),
    "zero": ("adjust", "ZERO"),
    "seat": ("warning", "SEAT"),
}
_WAITING = Guide("hold", "Waiting for the machine's position. Leave the handwheels.")
_LOG_LINES = 6


class GuidedPage:
    def __init__(self, page: Page, run: RunView, job: GuidedJob) -> None:
        self._page, self._run = page, run
        # Positions are copied from the machine's screen. Without a rig file, the switch says what that shows.
        self._inch_screen = run.order.rig.machine.unit == "inch" if run.order.rig else page.inch
        self._shown: tuple[Progress | None, int] | None = None
        self._alarmed = False
        with box("run guided"):
            with box() as self._panel:
                self._words = text("", "words").props("role=status")
                with box("move") as self._move:
                    self._arrow = ui.icon("")
                    self._distance = text("", "distance")
                self._limit = text("", "limit")
            with box("stack"):
                self._dial = None if job.mode == "typed" else Dial(run, page.inch)
                if job.mode == "typed":
                    self._keyboard()
            with box("card stack"):
                with box("line"):
                    self._title = text("", "muted grow clip")
                    if run.order.simulated:
                        text("SIMULATED", "tag")
                with box("line"):
                    with box("grow"):
                        self._about = text("", "muted")
                        self._angle = text("", "figure angle")
                    self._count = text("", tag="h2")
                self._stations = box("line")
                self._log = box("log")
                with box("line"):
                    if job.mode == "dial":
                        button("At zero (Enter)", lambda: self._act(Actions.take), "main")
                        ui.keyboard(self._key, repeating=False)
                    self._undo = button("Undo point", lambda: self._act(Actions.undo))
                    button("Next flank", lambda: self._act(Actions.next_tooth))
                    self._finish = button("Finish", lambda: self._act(Actions.finish), "go")
        self._update()
        self._timer = ui.timer(TICK_S, self._tick)

    def _keyboard(self) -> None:
        letters = self._run.order.letters
        with box("card stack grow"):
            text(f"With the dial at zero, type {letters.z} and then {letters.c}", tag="h2")
            example, unit = ("12.3159", "in") if self._inch_screen else ("312.825", "mm")
            self._position = typed = ui.input(placeholder=f"{example} 357.329")
            typed.props["suffix"] = f"{letters.z} {unit}, {letters.c} °"
            typed.props('outlined autofocus autocomplete=off aria-label="Position"').style(
                "font-size: 1.6rem"
            )
            text(
                f"A bare {letters.z} is in {'inches' if self._inch_screen else 'mm'}. 12.316in always works.",
                "muted",
            )
            self._refusal = text("", "trouble")
            self._refusal.visible = False
            take_lines(typed, self._enter, text("Take the point", "button main large", "button"))

    def _enter(self, typed: str) -> None:
        try:
            position = parse_position(typed, MM_PER_INCH if self._inch_screen else 1.0)
        except InputError as error:
            say(self._refusal, str(error))
            give_back(self._position, typed)
            return
        say(self._refusal, "")
        self._act(lambda actions: actions.enter(position.z_mm, position.c_deg))

    def _key(self, event: events.KeyEventArguments) -> None:
        if event.action.keydown and event.key.name == "Enter":
            self._act(Actions.take)

    def _act(self, action: Callable[[Actions], object]) -> None:
        self._page.shop.machine.act(self._run, action)
        # Else the next Enter would press this button again.
        ui.run_javascript("document.activeElement.matches('button') && document.activeElement.blur()")

    def _tick(self) -> None:
        if follow(self._page, self._run):
            self._update()
        else:
            self._timer.cancel()

    def _update(self) -> None:
        run, guide = self._run, self._run.guide
        # An arrow that is out of date would lead the operator into the flank.
        if guide is None or (self._dial and run.live is None and guide.phase != "stop"):
            guide = _WAITING
        self._show(guide)
        if self._dial:
            self._dial.update()
        self._title.text = title_of(run)
        self._angle.text, self._about.text = estimate_words(run.estimate)
        progress = run.progress
        enable(self._finish, run.estimate is not None)
        enable(self._undo, bool(progress and progress.points))
        if (shown := (progress, len(run.notes))) != self._shown:
            self._shown = shown
            self._show_progress(progress)

    def _show(self, guide: Guide) -> None:
        inch = self._page.inch

        def size(value: float) -> str:
            return f"{value:.3f}°" if guide.axis == "C" else format_length(value, inch, 2)

        dress(self._panel, f"guide {'idle' if guide is _WAITING else guide.phase}")
        self._words.text = in_units(guide.text, inch)
        limits = []
        if guide.axis:
            letter = self._run.order.letters.of(guide.axis)
            self._arrow.name = _ARROWS[guide.axis, 1 if guide.direction > 0 else -1]
            self._distance.text = f"{letter} {'+' if guide.direction > 0 else '−'}{size(guide.distance)}"
            limits += [] if guide.target is None else [f"to {letter} {size(guide.target)}"]
            limits += [] if guide.safe is None else [f"safe for {size(max(0.0, guide.safe))} more"]
        else:
            self._arrow.name, self._distance.text = _PAUSES.get(guide.phase, ("", ""))
        self._move.visible = bool(self._distance.text)
        self._limit.text = "  ·  ".join(limits) or "\xa0"
        if guide.phase == "stop" and not self._alarmed:
            ui.run_javascript("leadzeroBeep()")
        self._alarmed = guide.phase == "stop"

    def _show_progress(self, progress: Progress | None) -> None:
        inch = self._page.inch
        if progress:
            self._count.text = f"{progress.teeth_done} of {progress.teeth_wanted} teeth done"
            with self._stations.clear():
                along = f", at {self._run.order.letters.z} in {'inches' if inch else 'mm'}:"
                text(f"Flank {progress.flank}{along * bool(progress.stations)}", "muted")
                for z, taken in progress.stations:
                    text(
                        "✓ " * taken + format_length(z, inch, 1).split()[0], "station-mark" + " taken" * taken
                    )
        with self._log.clear():
            for note in self._run.notes[: -_LOG_LINES - 1 : -1]:
                text(in_units(note.text, inch), "warning" if note.warning else "muted")
