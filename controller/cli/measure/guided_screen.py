"""A guided capture at the terminal: a panel that redraws itself, or plain lines where there is no screen."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import typer
from rich.console import Group, RenderableType
from rich.panel import Panel
from rich.text import Text

from leadzero.controller.cli.common import terminal
from leadzero.controller.cli.displays import LiveDisplay
from leadzero.controller.config.quantities import format_length
from leadzero.controller.errors import Stopped
from leadzero.controller.measure.events import Ended, Estimated
from leadzero.controller.measure.guided.events import Guide, Noted, Progress, Readout
from leadzero.controller.solvers.axis_letters import USUAL_LETTERS, AxisLetters
from leadzero.controller.solvers.messages import in_units

_BAR = 24


def move_words(guide: Guide, inch: bool, letters: AxisLetters) -> str:
    """Which axis, which way, how far, and how far is safe."""
    if not guide.axis:
        return ""

    def figure(value: float) -> str:
        return f"{value:.3f}°" if guide.axis == "C" else format_length(value, inch, 3)

    words = f"{letters.of(guide.axis)} {'+' if guide.direction > 0 else '-'} {figure(guide.distance)}"
    if guide.target is not None:
        words += f", to {figure(guide.target)}"
    return words if guide.safe is None else f"{words}  (safe for {figure(guide.safe)})"


class GuidedScreen:
    """A Listener. With `brief`, the plain lines leave out each turn of a handwheel."""

    def __init__(
        self, keys_help: str, *, inch: bool, brief: bool = False, letters: AxisLetters = USUAL_LETTERS
    ) -> None:
        self.console = terminal(stderr=True)
        self.typing: Callable[[], str] = str
        self._help, self._inch, self._brief, self._letters = keys_help, inch, brief, letters
        self._guide = Guide("hold", "Connecting.")
        self._readout: Readout | None = None
        self._progress: Progress | None = None
        self._estimate = ""
        self._ended: Ended | None = None
        self._rang_at = 0.0

    @property
    def redraws(self) -> bool:
        return self.console.is_terminal and not self.console.is_dumb_terminal

    @contextmanager
    def showing(self, plan: tuple[str, ...]) -> Iterator[None]:
        for line in plan:
            self.console.print(f"- {line}")
        if not self.redraws:
            self.console.print(self._help)
        panel = LiveDisplay(
            console=self.console,
            get_renderable=self.panel,
            transient=True,
            redirect_stdout=False,
            refresh_per_second=10,
        )
        try:
            if self.redraws:
                panel.start()
            yield
        except (KeyboardInterrupt, Stopped) as stop:
            panel.stop()
            said = [str(stop)] * isinstance(stop, Stopped) + ["The run was interrupted."]
            if self._ended and self._progress and self._progress.points:
                said.append(f"Its {self._progress.points} points are in record {self._ended.id}.")
            if len(said) > 1:
                print("leadzero:", *said, file=sys.stderr)
            raise typer.Exit(130) from None
        finally:
            panel.stop()

    def __call__(self, event: object) -> None:
        match event:
            case Readout():
                self._readout = event
            case Guide():
                self._show_guide(event)
            case Progress():
                self._progress = event
                self._estimate = self._estimate if event.estimated else ""
            case Estimated():
                hand = "" if event.hand == "none" else f", {event.hand} hand"
                words = f"So far {event.helix_angle_deg:.4f}° ± {event.total_uncertainty_deg:.4f}°{hand}"
                if words != self._estimate and not self.redraws:
                    self._print(words)
                self._estimate = words
            case Noted():
                self._print(in_units(event.text, self._inch), "yellow" if event.warning else "")
            case Ended():
                self._ended = event

    def panel(self) -> RenderableType:
        guide, readout, progress = self._guide, self._readout, self._progress
        colour = {"stop": "red", "hold": "green", "done": "green"}.get(guide.phase, "cyan")
        lines = [
            Text(guide.text, f"bold {colour}"),
            Text(move_words(guide, self._inch, self._letters), "bold"),
        ]
        if readout:
            z = format_length(readout.z_mm, self._inch, 3)
            lines.append(Text(f"{self._letters.c} {readout.c_deg:.3f}°   {self._letters.z} {z}"))
        if readout and readout.dial_mm is not None and readout.pressed is not None:
            bar = f"{'#' * round(_BAR * readout.pressed):.<{_BAR}}"
            lines.append(Text(f"Stylus [{bar}]   reading {format_length(readout.dial_mm, self._inch)}"))
        if progress:
            stations = " ".join("[x]" if done else "[ ]" for _, done in progress.stations)
            teeth = f"{progress.teeth_done} of {progress.teeth_wanted} teeth done"
            lines.append(Text(f"Flank {progress.flank} {stations}   {teeth}"))
        lines.append(Text(self._estimate))
        typing = "".join(key if key.isprintable() else "?" for key in self.typing())
        return Group(Panel(Group(*lines), border_style=colour), Text(self._help, "dim"), Text(f"> {typing}"))

    def _show_guide(self, guide: Guide) -> None:
        before, self._guide = self._guide, guide
        if (before.text, before.axis, before.target) == (guide.text, guide.axis, guide.target):
            return
        if not self.redraws:
            if not self._brief or guide.phase in ("change", "stop"):
                self._print(f"{guide.text} {move_words(guide, self._inch, self._letters)}".rstrip())
        elif guide.phase == "stop" and time.monotonic() - self._rang_at > 1:
            # The operator's eyes are on the stylus.
            self._rang_at = time.monotonic()
            self.console.bell()

    def _print(self, text: str, style: str = "") -> None:
        self.console.print(text, style=style, soft_wrap=not self.redraws)
