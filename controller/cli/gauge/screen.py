"""The live terminal display: one station large enough to read from the bench, or many in a table."""

from collections import deque
from collections.abc import Sequence

from rich.align import Align
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from leadzero.controller.cli.gauge.keys import HELP
from leadzero.controller.config.quantities import format_length, printable
from leadzero.controller.gauge.events import (
    Alarmed,
    LiveReading,
    Measured,
    StationEvent,
)
from leadzero.controller.gauge.job import GaugeJob
from leadzero.controller.gauge.verdicts import verdict_words
from leadzero.controller.present.gauge.view import StationView
from leadzero.controller.present.gauge.words import line_of, signed
from leadzero.controller.solvers.statistics.spc import ControlChart

_STYLES = {"pass": "bold green", "marginal": "bold yellow", "fail": "bold red"}
# Five rows for each character. Each row is one digit in base 32, whose bits are the row's cells.
_SHAPES = (
    "75557 26227 71747 71717 55711 74717 74757 71111 75757 75717 02720 00700 00002 "
    "25755 74644 34553 72227 44447 hrlhh 9db99 65644 65655 34216"
)
_FONT = dict(zip("0123456789+-.AFGILMNPRS", _SHAPES.split(), strict=True))
_WIDE = {"M": 5, "N": 4}
_STEPS = "▁▂▃▄▅▆▇█"


class Screen:
    """`blind` hides all values, as a study needs."""

    def __init__(self, jobs: Sequence[GaugeJob], *, inch: bool, blind: bool = False) -> None:
        self._jobs = jobs
        self._views = {job.name: StationView(job.name, job) for job in jobs}
        self._inch, self._blind = inch, blind
        self._lines: deque[Text] = deque(maxlen=3)

    def show(self, event: StationEvent) -> None:
        view = self._views[event.station]
        if isinstance(event, LiveReading):
            if event.phase == "empty" and view.reading and view.reading.phase != "empty":
                # A message about the last piece must not look like one about the next.
                for line in self._lines:
                    line.style = line.style or "dim"
        elif not isinstance(event, Measured) and (text := line_of(event, self._inch)) is not None:
            name = f"{event.station}: " if len(self._jobs) > 1 else ""
            self.say(name + text, alarm=isinstance(event, Alarmed))
        view(event)

    def say(self, text: str, *, alarm: bool = False) -> None:
        self._lines.append(Text(printable(text), "bold red" if alarm else ""))

    def render(self, width: int, typing: str) -> RenderableType:
        typed = "".join(key if key.isprintable() else "?" for key in typing)
        dialogue = Text(f"> {typed}_"), *reversed(self._lines), Text(HELP, "dim")
        if len(self._jobs) == 1:
            return Group(*self._one(self._jobs[0], width), *dialogue)
        return Group(*dialogue, self._many())

    def closing_lines(self) -> list[Text]:
        lines = list(self._lines)
        for name, view in self._views.items():
            if view.last:
                lines.append(Text(line_of(Measured(name, view.last), self._inch) or ""))
                lines.append(Text(f"{name}: {_statistics(view)}."))
        return lines

    def _one(self, job: GaugeJob, width: int) -> list[RenderableType]:
        view, inch = self._views[job.name], self._inch
        last = view.last
        limits = f"M {format_length(job.low_mm, inch)} to {format_length(job.high_mm, inch)}"
        title = f"{'SIMULATED   ' * job.simulated}{job.name}   {job.part_name}   {limits}"
        rows = [Text(printable(title), "bold")]
        if last and view.verdict:
            style, deviation = _STYLES[last.verdict], signed(last.deviation_mm, inch, unit=False)
            rows += [_big(last.verdict.upper(), style, width), _big(deviation, style, width)]
            rows.append(Text(line_of(Measured(job.name, last), inch) or "", style))
        elif not self._blind:
            live = "---" if view.deviation_mm is None else signed(view.deviation_mm, inch, unit=False)
            rows += [Text("\n" * 5), _big(live, "dim", width)]
            rows.append(Text(f"The last was #{last.id}: {verdict_words(last)}" if last else "", "dim"))
        if not self._blind:
            span = max(5, min(width - 4, 61))
            rows += [_bar(job, view.needle_mm, span), _trend(view.chart, span), Text(_statistics(view))]
        style = "bold reverse" if view.prompt.state == "measuring" else "bold black on yellow"
        rows.append(Text(f" {printable(view.prompt.text)} ", style))
        # Centring would drop a blank row, and the rest would jump.
        return [Align.center(row) if row.plain.strip() else row for row in rows]

    def _many(self) -> Table:
        table = Table("Station", "Part", "Now", "Last", "Parts", "Cpk", "Next", box=None)
        # Those that need someone come first, since a screen holds only so many.
        for job in sorted(self._jobs, key=lambda job: self._views[job.name].prompt.state == "measuring"):
            view = self._views[job.name]
            last = view.last
            table.add_row(
                Text(job.name + " (sim)" * job.simulated),
                Text(printable(job.part_name)),
                Text(self._live(view)),
                Text(verdict_words(last), _STYLES[last.verdict] if view.verdict else "dim") if last else "",
                str(view.parts),
                f"{view.chart.cpk:.2f}" if view.chart and view.chart.cpk is not None else "",
                Text(view.prompt.text, "" if view.prompt.state == "measuring" else "bold yellow"),
            )
        return table

    def _live(self, view: StationView) -> str:
        if view.deviation_mm is not None:
            return signed(view.deviation_mm, self._inch)
        return "empty" if view.reading and view.reading.deviation_mm is not None else "no value"


def _bar(job: GaugeJob, m_mm: float | None, width: int) -> Text:
    """The tolerance fills the middle half."""
    low, high = width // 4, width - 1 - width // 4
    cells = ["|" if i in (low, high) else "=" if low < i < high else "-" for i in range(width)]
    if m_mm is not None:
        place = low + round((m_mm - job.low_mm) / (job.high_mm - job.low_mm) * (high - low))
        cells[min(max(place, 0), width - 1)] = "█"
    return Text("".join(cells))


def _statistics(view: StationView) -> str:
    text, chart = f"{view.parts} measured, {view.failed} failed", view.chart
    if chart and chart.cpk is not None:
        text += f", Cpk {chart.cpk:.2f} of the last {chart.count}{' (in doubt)' * bool(chart.warnings)}"
    return text


def _trend(chart: ControlChart | None, width: int) -> Text:
    """The latest points between their control limits. Those that break a rule are red."""
    text = Text()
    if chart and chart.ucl > chart.lcl:
        broken = {signal.point for signal in chart.signals}
        for number, point in list(enumerate(chart.points, 1))[-width:]:
            step = int(len(_STEPS) * (point - chart.lcl) / (chart.ucl - chart.lcl))
            text.append(_STEPS[min(max(step, 0), len(_STEPS) - 1)], "red" if number in broken else "cyan")
    return text


def _big(text: str, style: str, width: int) -> Text:
    rows = [
        "0".join(f"{int(_FONT[character][row], 32):0{_WIDE.get(character, 3)}b}" for character in text)
        for row in range(5)
    ]
    scale = 2 if 2 * len(rows[0]) <= width else 1
    cells = str.maketrans({"0": " " * scale, "1": "█" * scale})
    return Text("\n".join(rows).translate(cells) + "\n", style, no_wrap=True)
