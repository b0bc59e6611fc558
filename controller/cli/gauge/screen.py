"""The live terminal display: one station large enough to read from the bench, or many in a table."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from rich.align import Align
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from leadzero.controller.cli.gauge.keys import HELP
from leadzero.controller.config.quantities import format_length, printable
from leadzero.controller.gauge.events import (
    Alarmed,
    Charted,
    LiveReading,
    Measured,
    Prompted,
    StationEvent,
    StationNote,
    Voided,
)
from leadzero.controller.gauge.job import GaugeJob
from leadzero.controller.gauge.verdicts import verdict_words
from leadzero.controller.present.gauge.words import line_of, signed
from leadzero.controller.records.gauge_results import PartResult
from leadzero.controller.solvers.statistics.spc import ControlChart

_STYLES = {"pass": "bold green", "marginal": "bold yellow", "fail": "bold red"}
# Five rows for each sign, each row's cells the bits of a digit in base 32.
_FONT = dict(
    zip(
        "0123456789+-.AFGILMNPRS",
        [
            "75557",
            "26227",
            "71747",
            "71717",
            "55711",
            "74717",
            "74757",
            "71111",
            "75757",
            "75717",
            "02720",
            "00700",
            "00002",
            "25755",
            "74644",
            "34553",
            "72227",
            "44447",
            "hrlhh",
            "9db99",
            "65644",
            "65655",
            "34216",
        ],
        strict=True,
    )
)
_WIDE = {"M": 5, "N": 4}
_STEPS = "▁▂▃▄▅▆▇█"


@dataclass
class _Seen:
    job: GaugeJob
    prompt: Prompted
    live: LiveReading | None = None
    last: PartResult | None = None
    # The verdict is of the piece that is in the gauge, or that has just left it.
    current: bool = False
    chart: ControlChart | None = None
    parts: int = 0
    failed: int = 0


class Screen:
    """`blind` hides all values, as a study needs."""

    def __init__(self, jobs: Sequence[GaugeJob], *, inch: bool, blind: bool = False) -> None:
        self._stations = {job.name: _Seen(job, Prompted(job.name, "stopped", "Starting.")) for job in jobs}
        self._inch, self._blind = inch, blind
        self._lines: deque[Text] = deque(maxlen=3)

    def show(self, event: StationEvent) -> None:
        seen = self._stations[event.station]
        match event:
            case LiveReading():
                if event.phase == "empty" and seen.live and seen.live.phase != "empty":
                    # What was said of the last piece must not be read as of the next.
                    for line in self._lines:
                        line.style = line.style or "dim"
                seen.live = event
                seen.current &= event.phase != "settling"
            case Prompted():
                seen.prompt = event
                seen.current &= event.state != "fault"
                seen.live = None if event.state == "fault" else seen.live
            case Charted():
                seen.chart = event.chart
            case Measured():
                seen.last, seen.current = event.result, True
                seen.parts += 1
                seen.failed += event.result.verdict == "fail"
            case _:
                if isinstance(event, Voided) and seen.last and seen.last.id == event.result.id:
                    seen.last = None
                seen.current &= not (isinstance(event, StationNote) and event.unjudged)
                name = f"{event.station}: " if len(self._stations) > 1 else ""
                self.say(name + (line_of(event, self._inch) or ""), alarm=isinstance(event, Alarmed))

    def say(self, text: str, *, alarm: bool = False) -> None:
        self._lines.append(Text(printable(text), "bold red" if alarm else ""))

    def render(self, width: int, typing: str) -> RenderableType:
        stations = list(self._stations.values())
        typed = "".join(key if key.isprintable() else "?" for key in typing)
        dialogue = Text(f"> {typed}_"), *reversed(self._lines), Text(HELP, "dim")
        if len(stations) == 1:
            return Group(*self._one(stations[0], width), *dialogue)
        return Group(*dialogue, self._many(stations))

    def last_words(self) -> list[Text]:
        lines = list(self._lines)
        for name, seen in self._stations.items():
            if seen.last:
                lines.append(Text(line_of(Measured(name, seen.last), self._inch) or ""))
                lines.append(Text(f"{name}: {_statistics(seen)}."))
        return lines

    def _one(self, seen: _Seen, width: int) -> list[RenderableType]:
        job, last, inch = seen.job, seen.last, self._inch
        limits = f"M {format_length(job.low_mm, inch)} to {format_length(job.high_mm, inch)}"
        title = f"{'SIMULATED   ' * job.simulated}{job.name}   {job.part_name}   {limits}"
        rows = [Text(printable(title), "bold")]
        if last and seen.current:
            style, deviation = _STYLES[last.verdict], signed(last.deviation_mm, inch).split()[0]
            rows += [_big(last.verdict.upper(), style, width), _big(deviation, style, width)]
            rows.append(Text(line_of(Measured(job.name, last), inch) or "", style))
        elif not self._blind:
            live = self._live(seen)
            rows += [Text("\n" * 5), _big(live.split()[0] if live[0] in "+-" else "---", "dim", width)]
            rows.append(Text(f"The last was #{last.id}: {verdict_words(last)}" if last else "", "dim"))
        if not self._blind:
            span = max(5, min(width - 4, 61))
            rows += [self._bar(seen, span), _trend(seen.chart, span), Text(_statistics(seen))]
        style = "bold reverse" if seen.prompt.state == "measuring" else "bold black on yellow"
        rows.append(Text(f" {printable(seen.prompt.text)} ", style))
        # Centring would drop a blank row, and the rest would jump.
        return [Align.center(row) if row.plain.strip() else row for row in rows]

    def _many(self, stations: Sequence[_Seen]) -> Table:
        table = Table("Station", "Part", "Now", "Last", "Parts", "Cpk", "Next", box=None)
        # Those that need someone come first, since a screen holds only so many.
        for seen in sorted(stations, key=lambda each: each.prompt.state == "measuring"):
            last = seen.last
            table.add_row(
                Text(seen.job.name + " (sim)" * seen.job.simulated),
                Text(printable(seen.job.part_name)),
                Text(self._live(seen)),
                Text(verdict_words(last), _STYLES[last.verdict] if seen.current else "dim") if last else "",
                str(seen.parts),
                f"{seen.chart.cpk:.2f}" if seen.chart and seen.chart.cpk is not None else "",
                Text(seen.prompt.text, "" if seen.prompt.state == "measuring" else "bold yellow"),
            )
        return table

    def _live(self, seen: _Seen) -> str:
        if seen.live is None or seen.live.deviation_mm is None:
            return "no value"
        return "empty" if seen.live.phase == "empty" else signed(seen.live.deviation_mm, self._inch)

    def _bar(self, seen: _Seen, width: int) -> Text:
        """The tolerance fills the middle half."""
        job, live = seen.job, seen.live
        low, high = width // 4, width - 1 - width // 4
        cells = ["|" if i in (low, high) else "=" if low < i < high else "-" for i in range(width)]
        m = seen.last.m_mm if seen.last and seen.current else None
        if m is None and live and live.deviation_mm is not None and live.phase != "empty":
            m = job.master_mm + live.deviation_mm
        if m is not None:
            place = low + round((m - job.low_mm) / (job.high_mm - job.low_mm) * (high - low))
            cells[min(max(place, 0), width - 1)] = "█"
        return Text("".join(cells))


def _statistics(seen: _Seen) -> str:
    text, chart = f"{seen.parts} measured, {seen.failed} failed", seen.chart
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
        "0".join(f"{int(_FONT[sign][row], 32):0{_WIDE.get(sign, 3)}b}" for sign in text) for row in range(5)
    ]
    scale = 2 if 2 * len(rows[0]) <= width else 1
    cells = str.maketrans({"0": " " * scale, "1": "█" * scale})
    return Text("\n".join(rows).translate(cells) + "\n", style, no_wrap=True)
