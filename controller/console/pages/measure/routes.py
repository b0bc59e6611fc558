"""The addresses of a run on the machine."""

from fastapi import Request
from fastapi.responses import RedirectResponse
from nicegui import ui

from leadzero.controller.console.pages.frame import Page, explaining
from leadzero.controller.console.pages.measure.capture import CapturePage
from leadzero.controller.console.pages.measure.guided import GuidedPage
from leadzero.controller.console.pages.measure.other_runs import elsewhere_page, interrupted_page
from leadzero.controller.console.pages.measure.run import RunPage, ended_page
from leadzero.controller.console.proof_order import PROOF
from leadzero.controller.console.shop import Shop
from leadzero.controller.measure.guided.job import GuidedJob


def add_routes(shop: Shop) -> None:
    @ui.page("/capture")
    def capture(request: Request) -> RedirectResponse | None:
        if shop.machine.busy or shop.machine.state == "interrupted":
            return RedirectResponse("/run")
        page = Page(shop, request, "Capture")
        with explaining("Open the set-up", "/setup"):
            rig = shop.machine.site.rig_for(None)
            with explaining("Try again", "/capture"):
                CapturePage(page, rig)
        return None

    @ui.page("/run")
    def run(request: Request) -> RedirectResponse | None:
        machine = shop.machine
        if not machine.busy and machine.elsewhere:
            elsewhere_page(Page(shop, request, "Capture", "Run"))
            return None
        if not machine.busy and (interrupted := machine.others.interrupted):
            interrupted_page(Page(shop, request, "Capture", "Interrupted"), interrupted)
            return None
        if (run := machine.run) is None or run.result:
            return RedirectResponse(f"/records/{run.record}" if run else "/capture")
        if run.order.kind == PROOF:
            return RedirectResponse("/setup/proof")
        page = Page(shop, request, "Capture", "Run")
        if run.status in ("aborted", "error"):
            ended_page(page, run)
        elif isinstance(run.order.job, GuidedJob):
            # The arrows' figures must be those of the machine's own screen.
            page.inch |= run.order.rig is not None and run.order.rig.machine.unit == "inch"
            GuidedPage(page, run, run.order.job)
        else:
            RunPage(page, run)
        return None
