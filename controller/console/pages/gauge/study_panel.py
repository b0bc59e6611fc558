"""Stands in for the verdict during a gauge study. It shows no value, since a known one sways the next."""

from collections.abc import Callable
from functools import partial

from leadzero.controller.console.pages.gauge.station_dialogs import TextDialog
from leadzero.controller.console.pages.widgets import box, button, enable, link, say, text
from leadzero.controller.gauge.actions import Action
from leadzero.controller.gauge.study_or_production import StudyProgress
from leadzero.controller.present.document import Headline, Words
from leadzero.controller.present.gauge.studies import study_summary

_TITLES = {"type1": "Type 1 study", "rr": "Gauge R&R"}


class StudyPanel:
    def __init__(self, act: Callable[[Action], None], inch: bool) -> None:
        self._inch = inch
        self._shown: StudyProgress | None = None
        with box("card stack study") as self._card:
            self._title, self._next = text("", tag="h2"), text("", "wanted text")
            self._bar = box(tag="progress")
            self._count, self._findings = text("", "text"), text("", "text")
            with box("line"):
                self._redo = button("Take back the last reading", partial(act, "redo"))
                self._end = button("End the study", lambda: self._ending.open("End the study early?"))
                self._report = link("Open the report", "")
                self._leave = button("Back to production", partial(act, "production"), "main")
        self._ending = TextDialog(
            "It will have no result, and cannot be continued. Its readings stay on record.",
            [],
            "End it",
            partial(act, "end study"),
            cancel="Go on",
        )
        self._card.visible = False

    def show(self, study: StudyProgress | None) -> None:
        if study is self._shown:
            return
        self._shown, self._card.visible = study, study is not None
        if study is None:
            return
        plan, stored, running = study.plan, study.stored, not study.ending
        self._title.text = _TITLES[plan.kind] if plan else "Gauge study"
        self._bar.visible = plan is not None
        self._bar.props.update(value=study.taken, max=len(plan.order) if plan else 1)
        count = f"{study.taken} of {len(plan.order)} readings are taken." if plan else ""
        self._next.text = "No result"
        findings: list[str] = []
        if plan and running:
            part, operator = plan.order[study.taken]
            self._next.text = f"{operator}: part {part}" if part else "The reference piece"
        if stored:
            self._next.text = f"The gauge is {stored.result.verdict}"
            for block in study_summary(stored.result, self._inch):
                if isinstance(block, Headline):
                    count = " · ".join(" ".join(row).strip() for row in block.rows[1:])
                elif isinstance(block, Words):
                    findings += block.lines
            self._report.props["href"] = f"/records/{stored.id}"
        say(self._count, count)
        say(self._findings, "\n".join(findings))
        enable(self._redo, study.taken > 0)
        self._redo.visible = self._end.visible = running
        self._report.visible, self._leave.visible = stored is not None, not running
