"""The capture page: the gear, the job and its plan."""

import secrets

from nicegui import ui

from leadzero.controller.config.rig.rig import Rig
from leadzero.controller.console.own_loop import EXPLAINED
from leadzero.controller.console.pages.form import UNITS_HINT
from leadzero.controller.console.pages.frame import Page
from leadzero.controller.console.pages.measure.job_form import JobForm
from leadzero.controller.console.pages.widgets import box, button, choices, enable, say, text
from leadzero.controller.measure.procedures import PROCEDURES, Order, kinds_for


def plan_list(order: Order, inch: bool) -> None:
    with box("plan", "ol"):
        for line in order.plan:
            text(line, tag="li")
    if inch:
        # A sentence that was converted only in part would mislead.
        text("Lengths in the plan and its questions are mm.", "muted")


class CapturePage:
    def __init__(self, page: Page, rig: Rig | None) -> None:
        self._page = page
        # One key for one showing of the form: however often its button is pressed, it starts one run.
        self._key = f"page-{secrets.token_hex(12)}"
        self._job = JobForm(page, rig, self._changed)
        start = self._job.start
        kinds = {kind: PROCEDURES[kind].title for kind in kinds_for(rig)}
        self._kind = start["kind"] if start.get("kind") in kinds else next(iter(kinds))
        page.on_units = self._plan

        with box("sheet split even"):
            with box("card stack"):
                if len(kinds) > 1:
                    choices(kinds, self._kind, self._choose)
                else:
                    text("Guided capture", tag="h1")
                self._about = text("", "muted")
                if rig is None:
                    text(
                        "This console has no machine: start it with --config RIG or --demo for one.", "muted"
                    )
                self._job.add_fields()
                text(UNITS_HINT, "muted")
            with box("card stack"):
                with box("line"):
                    text("Plan", "grow", "h1")
                    if rig and rig.simulated:
                        text("SIMULATED", "tag")
                self._steps = box()
                self._trouble = text("", "trouble")
                self._start = button("", self._begin, "main large")
                self._promise = text("", "muted")
        self._plan()

    def _choose(self, kind: str) -> None:
        self._kind = kind
        self._changed()

    def _changed(self) -> None:
        self._plan()
        self._job.keep(self._kind)

    def _plan(self) -> Order | None:
        kind, order, error = self._kind, None, None
        procedure = PROCEDURES[kind]
        self._job.offer(kind)
        try:
            order = self._page.shop.machine.plan(kind, self._job.job_fields(kind))
        except EXPLAINED as refusal:
            error = refusal
        say(self._trouble, self._job.form.show(error))
        with self._steps.clear():
            if order:
                plan_list(order, self._page.inch)
            elif not self._trouble.text:
                text("The plan shows here once the form is complete.", "muted")
        self._about.text = procedure.about
        self._start.text = "Check the machine" if procedure.moves else "Begin"
        say(self._promise, "Nothing moves yet: you are asked once more." * procedure.moves)
        enable(self._start, order is not None)
        return order

    def _begin(self) -> None:
        if not (order := self._plan()):
            return
        try:
            self._page.shop.machine.start(self._key, order)
        except EXPLAINED as refusal:
            say(self._trouble, str(refusal))
            return
        self._job.started(self._kind)
        ui.navigate.to("/run")
