"""`leadzero calibrate` from a stored capture of the master."""

from contextlib import suppress

from leadzero.controller.config.errors import FieldError
from leadzero.controller.config.quantities import parse_count
from leadzero.controller.config.rig.accuracy import Calibration
from leadzero.controller.config.rig.rig import Rig, load_rig, with_measured
from leadzero.controller.console.own_loop import EXPLAINED
from leadzero.controller.console.pages.form import Form
from leadzero.controller.console.pages.frame import Page
from leadzero.controller.console.pages.setup.confirming import Confirmation
from leadzero.controller.console.pages.setup.overview import READ_ONLY, facts
from leadzero.controller.console.pages.widgets import address, box, button, link, say, text
from leadzero.controller.errors import InputError
from leadzero.controller.measure.lead.calibration import calibrate, certificate_of, side_words
from leadzero.controller.records.gauge_times import local_minute
from leadzero.controller.records.runs import Run, get_run, list_runs
from leadzero.controller.records.store import Store

_LATEST = 40


def read_captures(store: Store, also: str) -> list[Run]:
    """The latest that could be of a master, and the one that the address names."""
    runs = [
        run
        for kind in ("capture", "trace")
        for run in list_runs(store, kind=kind, status="done", limit=_LATEST)
    ]
    with suppress(InputError):
        runs.append(get_run(store, parse_count(also)))
    return sorted({run.id: run for run in runs}.values(), key=lambda run: -run.id)


class CalibrationPage:
    def __init__(self, page: Page, captures: list[Run]) -> None:
        self._page, self._equipment = page, page.shop.equipment
        self._path = self._equipment.rig_path
        self._opened, self._rig = self._equipment.folder.open(self._path), load_rig(self._path)
        self._form = form = Form(page, page.query, self._typed)
        self._confirmation = Confirmation()
        page.on_units = self._changed
        records = {
            str(run.id): " · ".join(filter(None, (str(run.id), run.part, local_minute(run.started))))
            for run in captures
        }
        with box("sheet halves"):
            with box("card stack"):
                text("Calibrate with a master", tag="h1")
                text(
                    "A capture cannot see whether the axis along the gear is out of line with the rotary axis. "
                    "A master of certified lead shows that. Capture it first, with its module and on 6 flanks.",
                    "muted",
                )
                with box("fields"):
                    form.choice("record", "Capture of the master", {"": "Choose one"} | records, wide=True)
                    form.text("lead", "Certified lead", unit="length")
                    form.text("helix_angle", "Or certified helix angle", "0 for a spur gear", unit="°")
                    form.text(
                        "uncertainty",
                        "95 % uncertainty of the helix slope, over the face",
                        "such as 1.5um",
                        unit="length",
                        wide=True,
                    )
                self._trouble = text("", "trouble")
                with box("line"):
                    button("Work out the correction", self._work_out, "main")
                    link("Capture the master", address("/capture", kind="capture", part="Master", flanks=6))
            with box("stack"):
                self._result = box("card stack")
                with box("card stack"):
                    text(
                        "The calibration is saved" if "saved" in page.query else "In the rig file now",
                        tag="h2",
                    )
                    latest = {each.pressing_c: each for each in self._rig.calibration}
                    for each in latest.values():
                        facts(_facts(each, self._rig))
                    if not latest:
                        text("This machine has no calibration.", "muted")
        self._changed()

    def _typed(self) -> None:
        self._form.keep_in_address("/setup/calibration")
        self._changed()

    def _changed(self) -> None:
        self._result.clear().visible = False
        say(self._trouble, self._form.show(None))

    async def _work_out(self) -> None:
        values = self._form.values()
        try:
            if "record" not in values:
                raise FieldError({"record": "choose the capture of the master."})
            certificate = certificate_of(*(values.get(key) for key in ("lead", "helix_angle", "uncertainty")))
            found = await self._page.shop.work(calibrate, self._rig, int(values["record"]), certificate)
        except EXPLAINED as refusal:
            say(self._trouble, self._form.show(refusal))
            return
        if values != self._form.values():
            return
        self._result.visible = True
        with self._result.clear():
            text("This machine tilts a flank by", "muted")
            text(_tilt(found), "figure")
            text(
                f"That is {abs(found.misalignment_urad) / 10:.1f} µm over a face of 100 mm. The correction holds for "
                f"{side_words(found, self._rig)}. For the other side, capture the master there too."
            )
            if self._equipment.folder.holds(self._path):
                button("Save the correction", lambda: self._ask(found), "main large")
            else:
                text(
                    f"{self._path}\n{READ_ONLY} Use leadzero calibrate --from {found.record}.", "set-caution"
                )

    def _ask(self, found: Calibration) -> None:
        async def save() -> str:
            content = with_measured(self._opened.text, found, self._path.name)
            self._equipment.save_rig(self._page.shop.machine, content, self._opened.version, self._rig)
            return address("/setup/calibration", saved=1)

        before = [_tilt(each) for each in self._rig.calibration if each.pressing_c == found.pressing_c]
        row = "Tilt", before[-1] if before else "", _tilt(found)
        note = f"This will correct each lead on {side_words(found, self._rig)}. Records stay as they are."
        self._confirmation.ask(
            "Save the correction in the rig file?", [row], [note], "Confirm and save", save
        )


def _tilt(calibration: Calibration) -> str:
    return f"{calibration.misalignment_urad:+.1f} ± {calibration.uncertainty_urad:.1f} µrad"


def _facts(calibration: Calibration, rig: Rig) -> dict[str, str]:
    record = f"record {calibration.record}" if calibration.record else ""
    master = ", ".join(filter(None, (calibration.master, record)))
    return {
        "Tilt": _tilt(calibration),
        "Holds for": side_words(calibration, rig),
        "Master": master or "Not named",
    }
