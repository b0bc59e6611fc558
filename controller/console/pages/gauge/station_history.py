"""What the store holds of a station, and the card that shows it: the charts, the recent parts and the alarms."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from nicegui.elements.mixins.text_element import TextElement

from leadzero.controller.console.console_station import ConsoleStation
from leadzero.controller.console.pages.charts import Plot
from leadzero.controller.console.pages.widgets import address, box, button, choices, dress, link, text
from leadzero.controller.gauge.charts import LIVE_POINTS, StoredChart, charted_ids, stored_chart
from leadzero.controller.gauge.mastering import load_zero
from leadzero.controller.present.document import Chart
from leadzero.controller.present.gauge.batch import index_text
from leadzero.controller.present.gauge.charts import control_plot, histogram_plot
from leadzero.controller.present.gauge.words import short_time, signed, standing_words
from leadzero.controller.records.gauge_alarms import Alarm, list_alarms
from leadzero.controller.records.gauge_masters import MasterReading, list_masters
from leadzero.controller.records.gauge_results import PartResult, ResultFilter, find_results
from leadzero.controller.records.gauge_stations import StationSummary, overview
from leadzero.controller.records.store import Store
from leadzero.controller.solvers.messages import in_units
from leadzero.controller.solvers.statistics.spc import ControlChart

_RECENT = 7
_MOST_ALARMS = 30
_TABS = {"parts": "Recent parts", "alarms": "Alarms", "histogram": "Histogram"}


@dataclass(frozen=True)
class StationHistory:
    """`alarms` are the open ones. `masters` are the mastering that holds and all since, oldest first."""

    summary: StationSummary | None
    charted: StoredChart
    alarms: list[Alarm]
    ids: Sequence[int] = ()
    recent: Sequence[PartResult] = ()
    past_alarms: Sequence[Alarm] = ()
    masters: Sequence[MasterReading] = ()


def read_station(store: Store, name: str, view: ConsoleStation | None) -> StationHistory:
    summary = next((each for each in overview(store) if each.station == name), None)
    job = view.job if view else None
    search = ResultFilter(station=name, part=job.part_name if job else None)
    charted = stored_chart(store, search, last=LIVE_POINTS * (view.file.station.subgroup if view else 1))
    masters: Sequence[MasterReading] = ()
    if job and (zero := load_zero(store, job)):
        masters = zero.readings
    elif not view:
        latest = list_masters(store, name)
        masters = next((latest[at::-1] for at, each in enumerate(latest) if each.kind == "master"), ())
    return StationHistory(
        summary,
        charted,
        list_alarms(store, name, only_open=True, limit=-1),
        charted_ids(store, search, charted),
        find_results(store, ResultFilter(station=name), limit=_RECENT),
        [each for each in list_alarms(store, name, limit=_MOST_ALARMS) if each.acknowledged],
        masters,
    )


class HistoryCard:
    """`acknowledge` asks for the cause of one alarm."""

    def __init__(self, inch: bool, acknowledge: Callable[[Alarm], None]) -> None:
        self._inch, self._acknowledge = inch, acknowledge
        self._alarms: Sequence[Alarm] | None = None
        self._histogram: Plot | None = None
        self._make_histogram: Callable[[], Chart] | None = None
        with box("card stack statistics"):
            with box("indices"):
                self._indices = [_index(name) for name in ("Cpk", "Ppk", "Pass", "Marginal", "Fail")]
            self._caution = text("", "muted caution")
            self._control = Plot(numbered=True).style("flex: 1 1 0")
            choices(_TABS, "parts", self._turn_to)
            with box("listed"):
                with box("recent") as parts:
                    self._no_parts = text("No part has been gauged here yet.", "muted")
                    self._rows = [_PartRow() for _ in range(_RECENT)]
                self._alarm_list = box("alarm-list")
                histogram = box()
        self._tabs = {"parts": parts, "alarms": self._alarm_list, "histogram": histogram}
        self._turn_to("parts")

    def show(self, stored: StationHistory, chart: ControlChart | None, ids: Sequence[int]) -> None:
        summary, newest, inch = stored.summary, stored.charted.newest, self._inch
        counts = (summary.passed, summary.marginal, summary.failed) if summary and newest else (0, 0, 0)
        indices = [index_text(index) for index in (chart.cpk, chart.ppk)] if chart else ["–", "–"]
        for label, value in zip(self._indices, [*indices, *map(str, counts)], strict=True):
            label.text = value
        self._no_parts.visible = not stored.recent
        for at, row in enumerate(self._rows):
            row.show(stored.recent[at] if at < len(stored.recent) else None, inch)
        self._show_alarms([*stored.alarms, *stored.past_alarms][:_MOST_ALARMS])
        if not (chart and newest):
            self._caution.text = "The charts begin with the second part, or the second subgroup."
            self._control.show(None)
            self._make_histogram = None
        else:
            warning = in_units(chart.warnings[0], inch) if chart.warnings else ""
            self._caution.text = (
                f"Cpk is of the last {chart.count} parts, and the counts of the batch. {warning}"
            )
            if ids:
                self._control.show(control_plot(chart, newest.master_mm, inch, ids))
            self._make_histogram = partial(
                histogram_plot, stored.charted.values, newest.resolution_mm, chart, newest.master_mm, inch
            )
        self._show_histogram()

    def _turn_to(self, tab: str) -> None:
        for key, element in self._tabs.items():
            element.visible = key == tab
        # Made only while it is seen, since a chart without a size stays blank.
        with self._tabs["histogram"].clear():
            self._histogram = Plot() if tab == "histogram" else None
        self._show_histogram()

    def _show_histogram(self) -> None:
        if self._histogram:
            self._histogram.show(self._make_histogram() if self._make_histogram else None)

    def _show_alarms(self, alarms: Sequence[Alarm]) -> None:
        if alarms == self._alarms:
            return
        self._alarms = alarms
        with self._alarm_list.clear():
            if not alarms:
                text("This station has had no alarm.", "muted")
            for alarm in alarms:
                with box("line alarm-row" + " open" * (not alarm.acknowledged)):
                    with box("grow"):
                        text(f"{short_time(alarm.time)} · {in_units(alarm.text, self._inch)}", "text")
                        text(_answer(alarm), "muted text")
                    if not alarm.acknowledged:
                        button("Give the cause", partial(self._acknowledge, alarm))


class _PartRow:
    """Made once and filled anew, which sends less to the page than new elements for each part."""

    def __init__(self) -> None:
        with link("", "", "part-row") as self._link:
            self._cells = [text("", classes) for classes in ("number", "clip", "standing", "", "muted")]

    def show(self, result: PartResult | None, inch: bool) -> None:
        self._link.visible = result is not None
        if result is None:
            return
        if self._link.props["href"] != (target := address("/records/part", id=result.id)):
            self._link.props["href"] = target
        words = standing_words(result), signed(result.deviation_mm, inch), short_time(result.time)
        for cell, each in zip(self._cells, (f"#{result.id}", result.serial, *words), strict=True):
            cell.text = each
        dress(self._cells[2], f"standing clip {result.standing}")


def _answer(alarm: Alarm) -> str:
    if not alarm.acknowledged:
        return "Open"
    by = f"Acknowledged by {alarm.acknowledged_by}" if alarm.acknowledged_by else "Acknowledged"
    given = (("Cause", alarm.cause), ("Action", alarm.action))
    return " · ".join([by, *(f"{title}: {words}" for title, words in given if words)])


def _index(name: str) -> TextElement:
    with box():
        text(name, "muted")
        return text("", f"figure index-{name.lower()}")
