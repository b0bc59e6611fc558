"""One gauge station. One that runs elsewhere is shown from the store, and cannot be worked from here."""

import time
from dataclasses import dataclass

from nicegui import ui
from nicegui.elements.mixins.text_element import TextElement

from leadzero.controller.console.pages.charts import Plot
from leadzero.controller.console.pages.frame import TICK_S, Page
from leadzero.controller.console.pages.gauge.station_controls import Controls
from leadzero.controller.console.pages.gauge.station_dialogs import TextDialog
from leadzero.controller.console.pages.gauge.stations import POLL_S
from leadzero.controller.console.pages.gauge.verdict import LimitsBar, VerdictPanel
from leadzero.controller.console.pages.widgets import address, box, button, dress, link, say, sentence, text
from leadzero.controller.console.station_threads import ConsoleStation
from leadzero.controller.gauge.actions import checked_text
from leadzero.controller.gauge.charts import LIVE_POINTS, StoredChart, stored_chart
from leadzero.controller.gauge.events import DoubtChanged
from leadzero.controller.gauge.mastering import part_names
from leadzero.controller.present.gauge.batch import index_text
from leadzero.controller.present.gauge.charts import control_plot, histogram_plot
from leadzero.controller.present.gauge.words import line_of
from leadzero.controller.records.gauge_alarms import Alarm, acknowledge_alarms, list_alarms
from leadzero.controller.records.gauge_doubts import in_doubt_at, release_results
from leadzero.controller.records.gauge_results import ResultFilter
from leadzero.controller.records.gauge_stations import StationSummary, overview
from leadzero.controller.records.store import Store
from leadzero.controller.solvers.messages import in_units, joined

_NOTE_S = 30.0
_IDLE = {
    "needs master": ("adjust", "MASTER"),
    "needs check": ("adjust", "CHECK"),
    "fault": ("link_off", "FAULT"),
    "stopped": ("pause_circle", "STOPPED"),
    "offline": ("link_off", "OFFLINE"),
    "measuring": ("radio_button_unchecked", "READY"),
}


@dataclass(frozen=True)
class StationHistory:
    summary: StationSummary | None
    charted: StoredChart
    alarms: list[Alarm]


def read_station(store: Store, name: str, view: ConsoleStation | None) -> StationHistory:
    summary = next((each for each in overview(store) if each.station == name), None)
    search = ResultFilter(station=name, part=view.job.part_name if view and view.job else None)
    size = view.file.station.subgroup if view else 1
    charted = stored_chart(store, search, last=LIVE_POINTS * size)
    return StationHistory(summary, charted, list_alarms(store, name, only_open=True, limit=-1))


class StationPage:
    def __init__(self, page: Page, name: str, stored: StationHistory) -> None:
        self._page, self._name, self._stored = page, name, stored
        self._view = view = page.shop.gauges.views.get(name)
        self._changes, self._read_at = -1, time.monotonic()
        self._full = "full" in page.query
        with box("station" + " full" * self._full):
            with box("line"):
                self._title = text("", "grow clip", "h1")
                if view.file.simulated if view else stored.summary and stored.summary.simulated:
                    text("SIMULATED", "tag")
                self._batch = link("Batch report", "")
                link("Drift and alarms", address("/records/station", station=name))
                link("All stations", "/gauge")
                other = address("/gauge/station", name=name, full=None if self._full else "")
                link("Show charts" if self._full else "Verdict only", other)
            with box("stack judged"):
                with box("line alarms").props("role=alert") as self._alarms:
                    self._alarm = text("", "grow text")
                    button("Acknowledge", self._ask_cause)
                with box("line alarms doubt") as self._doubts:
                    self._doubt = text("", "grow text")
                    button(
                        "Show",
                        lambda: ui.navigate.to(address("/records/parts", station=name, verdict="doubt")),
                    )
                    button("Release", self._ask_release)
                self._verdict, self._limits = VerdictPanel(page.inch), LimitsBar(page.inch)
                with box() as self._prompt:
                    with box("grow"):
                        self._ask, self._note = text("", "text"), text("", "note text")
                    buttons = box("line").style("flex-wrap: nowrap")
            with box("card stack statistics"):
                with box("indices"):
                    self._indices = {
                        name: _index(name) for name in ("Cpk", "Ppk", "Pass", "Marginal", "Fail")
                    }
                self._caution = text("", "muted")
                self._control = Plot().style("flex: 3 1 0")
                self._histogram = Plot().style("flex: 2 1 0")
            with box("line controls"):
                self._controls = view and Controls(page, view, buttons)
                if not view:
                    text("This station runs elsewhere. The page follows it through the store.", "muted")
        self._chosen: list[int] = []
        self._answer = TextDialog(
            "The cause and the action stay on record with the alarm.",
            ["Cause", "Action", "Your name"],
            "Record",
            self._acknowledge,
        )
        self._release = TextDialog(
            "Their verdicts count again, in your name. It is safer to measure them again.",
            ["Why they can be trusted", "Released by"],
            "Release them",
            self._release_parts,
        )
        self._show_stored()
        self._update()
        ui.timer(TICK_S, self._update)
        ui.timer(0.1, self._read)

    async def _read(self) -> None:
        changes = self._view.changes if self._view else -1
        if changes != self._changes or time.monotonic() - self._read_at > POLL_S:
            self._changes = changes
            self._stored = await self._page.shop.read(read_station, self._name, self._view)
            self._read_at = time.monotonic()
            self._show_stored()

    @property
    def _operator(self) -> str:
        return self._view.labels.operator if self._view else ""

    def _ask_cause(self) -> None:
        # By their ids: another alarm may come while the cause is typed.
        self._chosen = [each.id for each in self._stored.alarms]
        self._answer.open("What was the cause?", self._operator)

    async def _acknowledge(self, cause: str, action: str, name: str) -> None:
        texts = {
            key: checked_text(key, typed)
            for key, typed in (("cause", cause), ("action", action), ("name", name))
        }
        await self._page.shop.read(acknowledge_alarms, self._chosen, **texts)
        self._read_at = 0.0

    async def _ask_release(self) -> None:
        self._chosen = await self._page.shop.read(in_doubt_at, self._name)
        self._release.open(f"Release the parts in doubt, {len(self._chosen)} in all?", self._operator)

    async def _release_parts(self, reason: str, name: str) -> None:
        texts = checked_text("name", name), checked_text("reason", reason)
        released = await self._page.shop.read(release_results, self._chosen, *texts)
        if self._view:
            self._view(
                DoubtChanged(self._name, tuple(released), f"Released by {texts[0]}: {part_names(released)}.")
            )
        self._read_at = 0.0

    def _show_stored(self) -> None:
        stored, view, inch = self._stored, self._view, self._page.inch
        summary, newest, alarms = stored.summary, stored.charted.newest, stored.alarms
        # The station's own chart has its subgroups and its rules.
        chart = view.chart if view and view.station else stored.charted.chart
        self._alarms.visible = bool(alarms)
        if alarms:
            more = f" ({len(alarms) - 1} more before it.)" if len(alarms) > 1 else ""
            self._alarm.text = f"ALARM: {alarms[0].text}{more}"
        in_doubt = summary.in_doubt if summary else 0
        self._doubts.visible, self._doubt.text = (
            in_doubt > 0,
            f"Parts in doubt: {in_doubt}. Measure them again.",
        )
        counts = (summary.passed, summary.marginal, summary.failed) if summary and newest else (0, 0, 0)
        indices = [index_text(index) for index in (chart.cpk, chart.ppk)] if chart else ["–", "–"]
        for label, value in zip(self._indices.values(), [*indices, *map(str, counts)], strict=True):
            label.text = value
        self._batch.visible = newest is not None
        if newest:
            target = address("/records/batch", batch=newest.batch, part=newest.part, station=self._name)
            if self._batch.props["href"] != target:
                self._batch.props["href"] = target
        if not (chart and newest):
            self._caution.text = "The charts begin with the second part, or the second subgroup."
            self._control.show(None)
            self._histogram.show(None)
            return
        warning = in_units(chart.warnings[0], inch) if chart.warnings else ""
        self._caution.text = f"Cpk is of the last {chart.count} parts, and the counts of the batch. {warning}"
        if not self._full:
            self._control.show(control_plot(chart, newest.master_mm, inch))
            self._histogram.show(
                histogram_plot(stored.charted.values, newest.resolution_mm, chart, newest.master_mm, inch)
            )

    def _update(self) -> None:
        view, summary, inch = self._view, self._stored.summary, self._page.inch
        note = ""
        if view:
            state, words, part = view.prompt.state, view.prompt.text, view.job.part_name if view.job else ""
            self._show_live(view)
            if (noted := view.note) and time.monotonic() - noted[0] < _NOTE_S:
                note = line_of(noted[1], inch) or ""
            note = note or in_units(joined(view.job.warnings if view.job else ()), inch)
        else:
            assert summary
            state, words, part, last = (
                summary.state,
                summary.message or sentence(summary.state),
                summary.part,
                summary.last,
            )
            if time.monotonic() - self._read_at > 5 * POLL_S:
                state, words = "offline", "The store cannot be read."
            if last and state == "measuring":
                self._verdict.judged(last)
            else:
                self._verdict.waiting(*_IDLE[state], None, last)
            shown = last.m_mm if last and state == "measuring" else None
            self._limits.show(
                (last.low_mm, last.high_mm) if last else None, last.master_mm if last else 0, 0, shown
            )
        self._title.text = f"{self._name} · {part}" if part else self._name
        self._ask.text = words
        say(self._note, note)
        dress(self._prompt, "card line prompt" + " needed" * (state != "measuring"))
        if self._controls:
            self._controls.update()

    def _show_live(self, view: ConsoleStation) -> None:
        job, state, stale = view.job, view.prompt.state, view.stale
        live, verdict, deviation = (
            (None, None, None) if stale else (view.reading, view.verdict, view.deviation_mm)
        )
        if verdict:
            self._verdict.judged(verdict)
        elif state == "measuring" and live and live.phase != "empty":
            self._verdict.waiting(
                "hourglass_empty",
                "READING" if live.phase == "settling" else "NO VERDICT",
                deviation,
                view.last,
            )
        else:
            self._verdict.waiting(*_IDLE[state], deviation, view.last)
        if job is None:
            self._limits.show(None, 0, 0, None)
            return
        m = None if stale else view.needle_mm
        self._limits.show((job.low_mm, job.high_mm), job.master_mm, job.marginal_mm, m)


def _index(name: str) -> TextElement:
    with box():
        text(name, "muted")
        return text("", f"figure index-{name.lower()}")
