"""One gauge station. One that runs elsewhere is shown from the store, and cannot be worked from here."""

import asyncio
import time
from datetime import UTC, datetime

from nicegui import ui

from leadzero.controller.console.console_station import ConsoleStation
from leadzero.controller.console.own_loop import EXPLAINED
from leadzero.controller.console.pages.frame import TICK_S, Page
from leadzero.controller.console.pages.gauge.part_chooser import PartChooser
from leadzero.controller.console.pages.gauge.station_controls import Controls
from leadzero.controller.console.pages.gauge.station_dialogs import TextDialog
from leadzero.controller.console.pages.gauge.station_history import HistoryCard, StationHistory, read_station
from leadzero.controller.console.pages.gauge.stations import POLL_S
from leadzero.controller.console.pages.gauge.study_panel import StudyPanel
from leadzero.controller.console.pages.gauge.verdict import LimitsBar, VerdictPanel
from leadzero.controller.console.pages.widgets import address, box, button, dress, link, say, sentence, text
from leadzero.controller.gauge.actions import Action, checked_text
from leadzero.controller.gauge.events import DoubtChanged
from leadzero.controller.gauge.mastering import part_names
from leadzero.controller.present.gauge.master_age import master_age
from leadzero.controller.present.gauge.words import line_of
from leadzero.controller.records.gauge_alarms import Alarm, acknowledge_alarms
from leadzero.controller.records.gauge_doubts import in_doubt_at, release_results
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


class StationPage:
    def __init__(self, page: Page, name: str, stored: StationHistory) -> None:
        self._page, self._name, self._stored = page, name, stored
        self._view = view = page.shop.gauges.views.get(name)
        self._changes, self._read_at = -1, time.monotonic()
        self._full, self._replaced = "full" in page.query, False
        self._checked_at = 0.0
        with box("station" + " full" * self._full):
            self._add_heading()
            with box("stack judged"):
                self._add_warnings()
                self._chooser = view and PartChooser(page, view)
                self._study = view and StudyPanel(self._act, page.inch)
                with box("stack gauged") as self._gauged:
                    self._verdict, self._limits = VerdictPanel(page.inch), LimitsBar(page.inch)
                with box() as self._prompt:
                    with box("grow"):
                        self._ask, self._note = text("", "text"), text("", "note text")
                        self._refusal = text("", "trouble refusal").props("role=alert")
                    buttons = box("line").style("flex-wrap: nowrap")
                self._master = text("", "muted master-age")
            self._history = HistoryCard(page.inch, self._ask_cause)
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

    def _add_heading(self) -> None:
        view, name, summary = self._view, self._name, self._stored.summary
        with box("line"):
            self._title = text("", "grow clip", "h1")
            if view.file.simulated if view else summary and summary.simulated:
                text("SIMULATED", "tag")
            if view:
                button("Change part", self._choose_part)
            self._batch = link("Batch report", "")
            link("Drift and alarms", address("/records/station", station=name))
            link("All stations", "/gauge")
            other = address("/gauge/station", name=name, full=None if self._full else "")
            link("Show charts" if self._full else "Verdict only", other)

    def _add_warnings(self) -> None:
        with box("line alarms").props("role=alert") as self._alarms:
            self._alarm = text("", "grow text")
            button("Acknowledge", self._ask_cause)
        with box("line alarms doubt") as self._doubts:
            self._doubt = text("", "grow text")
            doubted = address("/records/parts", station=self._name, verdict="doubt")
            button("Show", lambda: ui.navigate.to(doubted))
            button("Release", self._ask_release)
        with box("line alarms edited") as self._edited:
            text("The part file has changed. The station still uses the old one.", "grow text")
            button("Look at it", self._choose_part)
        self._edited.visible = False

    def _choose_part(self) -> None:
        if self._chooser:
            self._chooser.open()

    def _act(self, action: Action) -> None:
        if self._controls:
            self._controls.act(action)

    async def _read(self) -> None:
        changes = self._view.changes if self._view else -1
        if changes != self._changes or time.monotonic() - self._read_at > POLL_S:
            self._changes = changes
            self._stored = await self._page.shop.read(read_station, self._name, self._view)
            self._read_at = time.monotonic()
            self._show_stored()
        if self._view and time.monotonic() - self._checked_at > 2 * POLL_S:
            self._checked_at = time.monotonic()
            self._edited.visible = await asyncio.to_thread(self._part_was_edited, self._view)

    def _part_was_edited(self, view: ConsoleStation) -> bool:
        if not ((job := view.job) and (view.part_file or view.file.station.part)):
            return False
        try:
            edited = self._page.shop.gauges.job_for(view, view.part_file).part != job.part
        except EXPLAINED:
            edited = True
        return edited and view.job is job

    @property
    def _operator(self) -> str:
        return self._view.labels.operator if self._view else ""

    def _ask_cause(self, alarm: Alarm | None = None) -> None:
        """Of this alarm, or of all that are open."""
        # By their ids: another alarm may come while the cause is typed.
        self._chosen = [alarm.id] if alarm else [each.id for each in self._stored.alarms]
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
        stored, view = self._stored, self._view
        summary, newest, alarms = stored.summary, stored.charted.newest, stored.alarms
        self._alarms.visible = bool(alarms)
        if alarms:
            more = f" ({len(alarms) - 1} more before it.)" if len(alarms) > 1 else ""
            self._alarm.text = f"ALARM: {in_units(alarms[0].text, self._page.inch)}{more}"
        in_doubt = summary.in_doubt if summary else 0
        self._doubts.visible, self._doubt.text = (
            in_doubt > 0,
            f"Parts in doubt: {in_doubt}. Measure them again.",
        )
        self._batch.visible = newest is not None
        if newest:
            target = address("/records/batch", batch=newest.batch, part=newest.part, station=self._name)
            if self._batch.props["href"] != target:
                self._batch.props["href"] = target
        self._master.text = master_age(stored.masters, view.file.station if view else None, datetime.now(UTC))
        self._master.visible = bool(view.job if view else stored.masters)
        if not self._full:
            # The station's own chart has its subgroups and its rules.
            own = view.charted if view and view.station else None
            self._history.show(stored, *(own or (stored.charted.chart, stored.ids)))

    def _update(self) -> None:
        view, summary, inch = self._view, self._stored.summary, self._page.inch
        note = refusal = ""
        if self._page.shop.gauges.views.get(self._name) is not view and not self._replaced:
            # It has been set up anew, or removed.
            self._replaced = True
            ui.navigate.reload()
        if view:
            state, words, part = view.prompt.state, view.prompt.text, view.job.part_name if view.job else ""
            self._show_live(view)
            if (noted := view.note) and time.monotonic() - noted[0] < _NOTE_S:
                note = line_of(noted[1], inch) or ""
            note = note or in_units(joined(view.job.warnings if view.job else ()), inch)
            if (refused := view.refusal) and time.monotonic() - refused[0] < _NOTE_S:
                refusal = in_units(refused[1], inch)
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
        say(self._refusal, refusal)
        dress(self._prompt, "card line prompt" + " needed" * (state != "measuring"))
        if self._controls:
            self._controls.update()

    def _show_live(self, view: ConsoleStation) -> None:
        assert self._chooser and self._study
        job, state, stale, study = view.job, view.prompt.state, view.stale, view.study
        self._chooser.update()
        self._study.show(study if job else None)
        self._gauged.visible = job is not None and study is None
        if job is None or study:
            return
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
        m = None if stale else view.needle_mm
        self._limits.show((job.low_mm, job.high_mm), job.master_mm, job.marginal_mm, m)
