"""The terminal's side of a run that moves the machine: the plan, questions, and live progress."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import typer
from rich.text import Text

from leadzero.controller.cli.common import terminal
from leadzero.controller.cli.displays import LiveDisplay
from leadzero.controller.cli.typed_lines import typed_lines
from leadzero.controller.errors import InputError
from leadzero.controller.measure.events import Ended, Estimated, Live, Progressed, StepBegan
from leadzero.controller.measure.procedure import Operator
from leadzero.controller.measure.procedures import Order
from leadzero.controller.measure.recorder import Declined
from leadzero.controller.measure.timetable import time_left_words
from leadzero.controller.solvers.axis_letters import AxisLetters

_BAR = 16


class _Terminal:
    def __init__(self, travel: float, letters: AxisLetters) -> None:
        self.console = terminal(stderr=True)
        self.line = LiveDisplay(
            console=self.console, transient=True, redirect_stdout=False, refresh_per_second=8
        )
        self.ended: Ended | None = None
        self._travel, self._letters = travel, letters
        self._estimate = self._reading = self._progress = ""
        self._typed = typed_lines()

    def __call__(self, event: object) -> None:
        if isinstance(event, Ended):
            self.ended = event
        elif isinstance(event, Estimated):
            hand = "" if event.hand == "none" else f" {event.hand} hand"
            self._estimate = (
                f"  (so far {event.helix_angle_deg:.4f}° ± {event.total_uncertainty_deg:.4f}°{hand})"
            )
        elif isinstance(event, StepBegan):
            # Where there is no live line, as in a log, each step says how far the run is.
            progress = f"  {self._progress}" * bool(self._progress and not self.console.is_terminal)
            self.console.print(event.text + self._estimate + progress, soft_wrap=bool(progress))
            self._estimate = ""
        elif isinstance(event, Live):
            filled = round(_BAR * min(1.0, max(0.0, event.pressed_mm / self._travel)))
            self._reading = (
                f"{self._letters.c} {event.c_deg:8.3f}°  {self._letters.z} {event.z_mm:9.3f}  "
                f"reading {event.reading_mm:+z8.4f}  stylus [{'#' * filled:.<{_BAR}}]"
            )
        elif isinstance(event, Progressed):
            self._progress = f"{int(100 * event.share)} % done. {time_left_words(event.seconds_left)}."
        if isinstance(event, Live | Progressed):
            self.line.update(Text(f"{self._reading}\n{self._progress}".rstrip(), no_wrap=True))

    async def ask(self, question: str) -> bool | None:
        """None where nobody is there to answer."""
        self.line.stop()
        self.console.print(f"{question} [y/N] ", end="")
        answer = await anext(self._typed, None)
        if not (sys.stdin and sys.stdin.isatty()):
            self.console.print()
        self.line.start()
        return None if answer is None else answer.strip().lower() in ("y", "yes")


@contextmanager
def _ctrl_z_interrupts() -> Iterator[None]:
    """Suspended, leadzero would leave the move under way unwatched."""
    if sys.platform == "win32" or threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTSTP, lambda *_: signal.raise_signal(signal.SIGINT))
    try:
        yield
    finally:
        signal.signal(signal.SIGTSTP, before)


@contextmanager
def at_the_terminal(order: Order, *, yes: bool) -> Iterator[Operator]:
    """Shows the plan, and gives the Operator for one run. An interrupted run's message is printed."""
    indicator = order.rig.indicator if order.rig else None
    view = _Terminal((indicator.travel if indicator else None) or 1.0, order.letters)
    view.console.print("Plan", style="bold")
    for line in order.plan:
        view.console.print(f"- {line}")
    view.console.print(
        "Ctrl-C stops the machine. That is no emergency stop: stay within reach of the real one.\n"
    )

    async def confirm(question: str) -> bool:
        if (answer := await view.ask(question)) is None:
            raise InputError(
                "Nobody answered, and nothing was moved. Give --yes to start without the question."
            )
        return answer

    async def ask(question: str) -> bool:
        return bool(await view.ask(question))

    try:
        with view.line, _ctrl_z_interrupts():
            yield Operator(view, None if yes else confirm, ask)
    except (KeyboardInterrupt, Declined):
        if view.ended:
            print(f"leadzero: {view.ended.message}", file=sys.stderr)
        raise typer.Exit(130) from None
