"""The links from a record to the next step of the job."""

from leadzero.controller.console.pages.frame import Page
from leadzero.controller.console.pages.widgets import address, link
from leadzero.controller.measure.documents import comparable
from leadzero.controller.measure.inspection.result import InspectResult
from leadzero.controller.measure.lead.result import CaptureResult
from leadzero.controller.measure.lead.settings import LeadSettings
from leadzero.controller.measure.procedures import stored_result
from leadzero.controller.measure.runout.run import RunoutResult
from leadzero.controller.records.runs import Run


def next_steps(page: Page, run: Run) -> None:
    """Only the run that has just ended leads back to the machine: an older one's gear may be gone from it."""
    latest, result = page.shop.machine.run, stored_result(run)
    just_run = latest is not None and latest.record == run.id
    steps: dict[str, str] = {}
    if just_run and isinstance(result, InspectResult) and len(result.sides) == 1 and not result.joined:
        steps["Inspect the other side"] = address("/capture", kind="inspect", other_side=run.id)
    if just_run and not isinstance(result, CaptureResult):
        steps["Measure the gear"] = address("/capture", kind="capture", again="yes")
    if just_run and isinstance(result, RunoutResult):
        if result.wobble:
            steps["Inspect on this datum"] = address("/capture", kind="inspect", datum=run.id)
        else:
            steps["Second track"] = address("/capture", kind="runout", other_track=run.id)
    if comparable(run) and isinstance(result, CaptureResult):
        steps |= _from_a_lead(page, run, result, just_run)
    if just_run and isinstance(result, CaptureResult):
        steps["Measure another"] = address("/capture", again="yes")
    for number, (words, target) in enumerate(steps.items()):
        link(words, target, "button" + " main" * (not number))


def _from_a_lead(page: Page, run: Run, result: CaptureResult, just_run: bool) -> dict[str, str]:
    settings, hand = LeadSettings.model_validate(run.settings), page.gear
    gear, face = settings.gear, settings.face_z
    known = {"teeth": gear.teeth, "internal": "yes" if gear.internal else None, "name": run.part or None}
    known["face_width"] = face and f"{face[1] - face[0]:.6g}"
    identify = {"Identify this gear": address("/solvers/identify", **known, capture=run.id)}
    if isinstance(result, InspectResult) or run.kind == "trace":
        # Its gear was known, and the drawing's helix angle stays the nominal one.
        return identify
    same_gear = hand.values.get("teeth") == str(gear.teeth) and hand.values.get("name", "") == run.part
    if just_run and same_gear and not hand.source and "capture" not in hand.values:
        hand.values["capture"] = str(run.id)
        if gear.has_size and gear.helix_angle is None and result.lead_mm:
            hand.values |= {"helix_angle": f"{result.helix_angle_deg:.5f}", "hand": result.hand}
            hand.source = f"capture {run.id}"
    return identify
