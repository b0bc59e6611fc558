"""The page of a proof that is under way, or has just ended. It holds nothing: a reload shows the same."""

from contextlib import suppress

from nicegui import ui

from leadzero.controller.console.field_names import in_form_words
from leadzero.controller.console.machine_runs import Conflict
from leadzero.controller.console.pages.arming import Arming
from leadzero.controller.console.pages.frame import Page
from leadzero.controller.console.pages.widgets import box, button, dress, enable, link, say, text
from leadzero.controller.console.proof_order import TITLES, ProofOrder
from leadzero.controller.console.run_view import Question, RunView

_TICK_S = 0.1
_STATES = {
    "waiting": "Waiting for you",
    "stopping": "Stopping the machine",
    "done": "Proved",
    "aborted": "Stopped, and not proved",
    "error": "Not proved",
}


class ProofPage:
    def __init__(self, page: Page, run: RunView, order: ProofOrder) -> None:
        self._page, self._run = page, run
        self._question: Question | None = None
        self._arming = Arming()
        with box("sheet card stack"):
            with box("line"):
                text(f"{TITLES[order.job.proof]} · {order.rig.machine.url}", "muted grow clip")
                if order.simulated:
                    text("SIMULATED", "tag")
            self._step = text("", "step", "h1").props("role=status")
            with box("card stack asking") as self._asking:
                self._moves = text("", tag="h1")
                for line in order.plan:
                    text(line, "set-caution")
                text(
                    "STOP stops the machine. It is no emergency stop: stay within reach of the real one.",
                    "muted",
                )
                with box("line"):
                    # Away from where the proof's own button was, so that clicking on and on starts nothing.
                    self._yes = button("Start moving", lambda: self._answer(True), "go large")
                    button("Cancel", lambda: self._answer(False), "large")
            self._message = text().style("font-size: 1.25rem")
            with box("line") as self._after:
                link("Back to the machine", "/setup/machine", "button main large")
        self._update()
        self._timer = ui.timer(_TICK_S, self._update)

    def _update(self) -> None:
        run = self._run
        question, state = run.question, run.state
        self._question = question
        self._step.text = _STATES.get(state, run.step.text)
        self._asking.visible, self._moves.text = question is not None, question.text if question else ""
        enable(self._yes, self._arming.allows(question))
        self._after.visible = run.status != "running"
        say(self._message, in_form_words(run.message, "machine").text * self._after.visible)
        dress(self._message, "sound" if state == "done" else "trouble")

    def _answer(self, yes: bool) -> None:
        # Another page may have answered first.
        with suppress(Conflict):
            if self._question and not (yes and self._yes.props.get("disabled")):
                self._page.shop.machine.answer(self._question.id, yes)
