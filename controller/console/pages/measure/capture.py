"""The capture page: the gear, the job, the machine as it stands, and the plan."""

import secrets

from nicegui import events, ui

from leadzero.controller.config.errors import FieldError
from leadzero.controller.config.rig.rig import Rig
from leadzero.controller.console.field_names import in_form_words
from leadzero.controller.console.own_loop import EXPLAINED
from leadzero.controller.console.pages.form import UNITS_HINT
from leadzero.controller.console.pages.frame import Page
from leadzero.controller.console.pages.measure.job_form import JobForm
from leadzero.controller.console.pages.measure.live_panel import LivePanel
from leadzero.controller.console.pages.measure.sketch import RouteSketch
from leadzero.controller.console.pages.widgets import box, button, choices, enable, link, say, text
from leadzero.controller.errors import InputError
from leadzero.controller.gauge.events import message_of
from leadzero.controller.measure.procedures import PROCEDURES, Order, kinds_for
from leadzero.controller.solvers.messages import in_units

_TICK_S = 0.05


def plan_list(order: Order, inch: bool) -> None:
    with box("plan", "ol"):
        for line in order.plan:
            text(in_form_words(in_units(line, inch)).text, tag="li")


class CapturePage:
    def __init__(self, page: Page, rig: Rig | None) -> None:
        self._page = page
        # One key for one showing of the form: however often its button is pressed, it starts one run.
        self._key = f"page-{secrets.token_hex(12)}"
        self._job = JobForm(page, rig, self._changed)
        start = self._job.start
        kinds = {kind: PROCEDURES[kind].title for kind in kinds_for(rig)}
        self._kind = start["kind"] if start.get("kind") in kinds else next(iter(kinds))
        self._order: Order | None = None
        self._shown = False
        page.on_units = self._plan

        with box("before even" + " sheet" * (rig is None)):
            with box("card stack"):
                if len(kinds) > 1:
                    choices(kinds, self._kind, self._choose)
                else:
                    text("Guided capture", tag="h1")
                self._about = text("", "muted")
                if rig is None:
                    with box("line"):
                        text("This console has no machine, so positions are typed.", "muted")
                        link("Set one up", "/setup", "")
                self._job.add_fields()
                text(UNITS_HINT, "muted")
            self._live = LivePanel(page, rig, self._job.form.fill) if rig else None
            with box("card stack"):
                with box("line"):
                    text("Plan", "grow", "h2")
                    if rig and rig.simulated:
                        text("SIMULATED", "tag")
                self._sketch = RouteSketch()
                self._steps = box("steps").props("tabindex=0")
                self._trouble = text("", "trouble")
                with box("line start"):
                    self._start = button("", self._begin, "main large")
                    self._prove = link("Prove the moves first", "/setup/machine", "button main large")
                    self._promise = text("", "muted")
        self._plan()
        if self._live:
            ui.on("shown", self._set_shown)
            ui.timer(_TICK_S, self._tick)

    def _set_shown(self, event: events.GenericEventArguments) -> None:
        self._shown = event.args is True

    def _tick(self) -> None:
        if self._live and self._shown and ui.context.client.has_socket_connection:
            # Both only look, so neither gives way by itself. The set-up was asked for, and goes first.
            shop = self._page.shop
            if not (checking := any(not check.ended for check in shop.checks)):
                shop.machine.live.keep(self._order.job if self._order else None)
            self._live.update(paused=checking)
            self._draw()

    def _draw(self) -> None:
        position = self._page.shop.machine.live.sight.position
        self._sketch.show(self._order, position.z_mm if position else None, self._page.inch)

    def _choose(self, kind: str) -> None:
        self._kind = kind
        self._changed()

    def _changed(self) -> None:
        self._plan()
        self._job.keep(self._kind)

    def _plan(self) -> Order | None:
        kind, order = self._kind, None
        error: InputError | None = None
        procedure = PROCEDURES[kind]
        self._job.offer(kind)
        try:
            order = self._page.shop.machine.plan(kind, self._job.job_fields(kind))
        except FieldError as refusal:
            error = refusal
        except EXPLAINED as refusal:
            error = InputError(in_units(message_of(refusal), self._page.inch))
        say(self._trouble, in_form_words(self._job.form.show(error)).text)
        with self._steps.clear():
            if order:
                plan_list(order, self._page.inch)
            elif not self._trouble.text:
                text("The plan shows here once the form is complete.", "muted")
        self._order = order
        self._draw()
        if self._live:
            self._live.offer_face("face_z" in procedure.job.model_fields)
        self._about.text = procedure.about
        self._start.text = "Check the machine" if procedure.moves else "Begin"
        unproved = order is not None and order.needs_proof
        promise = "Nothing moves yet: you are asked once more." * procedure.moves
        say(self._promise, "This machine has not been proved on this PC." if unproved else promise)
        self._prove.visible, self._start.visible = unproved, not unproved
        enable(self._start, order is not None)
        return order

    def _begin(self) -> None:
        if not (order := self._plan()) or order.needs_proof:
            return
        try:
            self._page.shop.machine.start(self._key, order)
        except EXPLAINED as refusal:
            say(self._trouble, str(refusal))
            return
        self._job.started(self._kind)
        ui.navigate.to("/run")
