"""The page of the run that is under way, or has just ended. It holds nothing: a reload shows the same."""

import time
from collections.abc import Sequence
from contextlib import suppress

from nicegui import ui

from leadzero.controller.console.field_names import in_form_words
from leadzero.controller.console.machine_runs import Conflict
from leadzero.controller.console.pages.arming import Arming
from leadzero.controller.console.pages.charts import Plot
from leadzero.controller.console.pages.frame import TICK_S, Page
from leadzero.controller.console.pages.measure.capture import plan_list
from leadzero.controller.console.pages.measure.dial import Dial
from leadzero.controller.console.pages.measure.sketch import RouteSketch
from leadzero.controller.console.pages.widgets import box, button, enable, link, text
from leadzero.controller.console.run_view import Question, RunView
from leadzero.controller.measure.events import Estimated, Progressed, Seen
from leadzero.controller.measure.lead.job import CaptureJob
from leadzero.controller.measure.timetable import time_left_words
from leadzero.controller.present.document import BLUE, MUTED, PALETTE, Axis, Chart, Series
from leadzero.controller.present.scales import Unit
from leadzero.controller.solvers.messages import in_units

_CHART_S = 0.3
_LATEST_FLANKS = 6
_LATEST_ESTIMATES = 8


def follow(page: Page, run: RunView) -> bool:
    """Whether this page still shows what the run is doing. If not, it is on its way to the one that does."""
    if page.shop.machine.run is run and run.status == "running":
        return True
    done = page.shop.machine.run is run and run.result
    ui.navigate.to(f"/records/{run.record}" if done else "/run")
    return False


def estimate_words(estimate: Estimated | None) -> tuple[str, str]:
    if estimate is None:
        return "– – –", "Helix angle, not yet known"
    hand = "" if estimate.hand == "none" else f", {estimate.hand} hand"
    return (
        f"{estimate.helix_angle_deg:.4f}° ± {estimate.total_uncertainty_deg:.4f}°",
        f"Helix angle so far{hand}",
    )


def title_of(run: RunView) -> str:
    record = f"record {run.record}" if run.record else ""
    return " · ".join(filter(None, (run.order.procedure.title, run.order.job.part, record)))


def ended_page(page: Page, run: RunView) -> None:
    with box("sheet card stack"):
        with box("line"):
            text(title_of(run), "muted grow clip")
            if run.order.simulated:
                text("SIMULATED", "tag")
        text("Stopped" if run.status == "aborted" else "The run could not go on", "step", "h1")
        text(in_form_words(in_units(run.message, page.inch)).text, "trouble ending")
        with box("line"):
            link("Back to the job", "/capture?again=yes", "button main large")
            if run.record:
                link("Open the record", f"/records/{run.record}", "button large")

    def watch() -> None:
        if page.shop.machine.run is not run:
            timer.cancel()
            ui.navigate.reload()

    timer = ui.timer(_CHART_S, watch)


class RunPage:
    def __init__(self, page: Page, run: RunView) -> None:
        self._page, self._run = page, run
        self._question: Question | None = None
        self._arming, self._charted_at = Arming(), 0.0
        self._charted = -1, -1
        with box("run"):
            with box("card line"):
                with box("grow"):
                    self._title = text("", "muted clip")
                    self._step = text("", "step").props("role=status")
                with box("progress") as self._meter:
                    self._left = text("", "left")
                    self._bar = box("bar").props('role=progressbar aria-label="Progress"')
                    if isinstance(run.order.job, CaptureJob):
                        text("Longer if the teeth are worn, or differ.", "muted")
                if run.order.simulated:
                    text("SIMULATED", "tag")
            with box("stack"):
                self._dial = Dial(run, page.inch)
                with box("card"):
                    self._sketch = RouteSketch()
            with box("card stack asking") as self._asking:
                with box("stack steps").props("tabindex=0") as self._plan:
                    text("Plan", tag="h2")
                    plan_list(run.order, page.inch)
                box("grow")
                text(
                    "STOP stops the machine. It is no emergency stop: stay within reach of the real one.",
                    "muted",
                )
                self._words = text("", "text", "h1")
                with box("line"):
                    # Away from where "Check the machine" was, so that clicking on and on starts nothing.
                    button("Cancel", lambda: self._answer(False), "large")
                    box("grow")
                    self._yes = button("", lambda: self._answer(True), "go large")
            with box("stack") as self._progress:
                self._charts()
        self._update()
        self._timer = ui.timer(TICK_S, self._tick)

    def _charts(self) -> None:
        if not isinstance(self._run.order.job, CaptureJob):
            with box("card stack grow"):
                text("Plan", tag="h2")
                plan_list(self._run.order, self._page.inch)
            return
        with box("card grow"):
            self._points = Plot()
        with box("card grow"):
            self._about = text("", "muted")
            self._angle = text("", "figure angle")
            self._converging = Plot().classes("grow")

    def _tick(self) -> None:
        if follow(self._page, self._run):
            self._update()
        else:
            self._timer.cancel()

    def _update(self) -> None:
        run, now = self._run, time.monotonic()
        question, step = run.question, run.step
        self._title.text = title_of(run)
        self._step.text = (
            "Stopping the machine" if run.stopping else "Waiting for you" if question else step.text
        )
        self._dial.update()
        self._sketch.show(run.order, run.axes.z_mm if run.axes else None, self._page.inch)
        self._show_progress(None if question or run.stopping else run.progressed)
        self._question = question
        if question:
            # Each sentence is a step to take, or a thing to check.
            self._words.text = in_units(question.text, self._page.inch).replace(". ", ".\n")
            self._plan.visible = question.first
            self._yes.text = "Start moving" if question.first else "Go on moving"
        enable(self._yes, self._arming.allows(question))
        self._asking.visible, self._progress.visible = question is not None, question is None

        counts, job = (len(run.seen), len(run.estimates)), run.order.job
        if isinstance(job, CaptureJob) and counts != self._charted and now - self._charted_at > _CHART_S:
            self._charted, self._charted_at = counts, now
            self._angle.text, self._about.text = estimate_words(run.estimate)
            self._points.show(_points_chart(run.seen[:], job.face_z, run.order.letters.z, self._page.inch))
            self._converging.show(_converging_chart(run.estimates[:]))

    def _show_progress(self, progress: Progressed | None) -> None:
        self._meter.visible = progress is not None
        if progress:
            self._left.text = time_left_words(progress.seconds_left)
            self._bar.props["aria-valuenow"] = percent = int(100 * progress.share)
            self._bar.style(replace=f"--done: {percent}%")

    def _answer(self, yes: bool) -> None:
        # Another page may have answered first.
        with suppress(Conflict):
            if self._question and not (yes and self._yes.props.get("disabled")):
                self._page.shop.machine.answer(self._question.id, yes)


def _points_chart(seen: Sequence[Seen], face_z: tuple[float, float] | None, z: str, inch: bool) -> Chart:
    along, across = Unit.length(inch), Unit.deviation(inch)
    series = []
    for flank in sorted({point.flank for point in seen})[-_LATEST_FLANKS:]:
        own = [point for point in seen if point.flank == flank]
        # Teeth differ in pitch, which is not what is being looked for.
        middle = sum(point.deviation_mm for point in own) / len(own)
        x, y = [along.of(p.z_mm) for p in own], [across.of(p.deviation_mm - middle) for p in own]
        series.append(Series(x, y, "dots", PALETTE[(flank - 1) % len(PALETTE)], str(flank)))
    x_axis = Axis(f"{z}, {along.name}", face_z and (along.of(face_z[0]), along.of(face_z[1])))
    return Chart(
        "Points on each flank",
        x_axis,
        Axis(f"Off the path, {across.name}", None if seen else (-1, 1)),
        series,
    )


def _converging_chart(estimates: Sequence[Estimated]) -> Chart:
    """The latest few: the first are thousands of times less certain, and would flatten the rest."""
    latest = estimates[-_LATEST_ESTIMATES:]
    while len(latest) > 3 and latest[0].uncertainty_deg > 30 * latest[-1].uncertainty_deg:
        latest = latest[1:]
    x = list(range(len(estimates) - len(latest) + 1, len(estimates) + 1))
    series = [
        Series(x, [each.helix_angle_deg + side * each.uncertainty_deg for each in latest], "dashed", MUTED)
        for side in (1, -1)
    ]
    series.append(Series(x, [each.helix_angle_deg for each in latest], "joined", BLUE))
    return Chart("", Axis("Estimate", whole=True), Axis("", None if latest else (0, 45)), series)
