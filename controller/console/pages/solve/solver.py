"""A solver's form, with its result and drawing redone at each key."""

from dataclasses import replace
from functools import partial
from typing import Any

from nicegui import events, ui

from leadzero.controller.config.errors import FieldError
from leadzero.controller.config.gear import PITCH_KEYS, GearInput
from leadzero.controller.config.part import Part
from leadzero.controller.config.sections import parse_section
from leadzero.controller.console.own_loop import EXPLAINED, explain
from leadzero.controller.console.pages.charts import show_document
from leadzero.controller.console.pages.form import UNITS_HINT, Form
from leadzero.controller.console.pages.frame import Page
from leadzero.controller.console.pages.widgets import box, button, dress, tabs, text
from leadzero.controller.console.solving import TITLES, Asked, Solved, solved, solved_file
from leadzero.controller.present.document import Block, Drawing
from leadzero.controller.present.worksheets.helix_to_cut import helix_fields
from leadzero.controller.present.worksheets.replacement_forms import MACHINE_KEYS, PairForm
from leadzero.controller.present.worksheets.solve import FormField, form_fields
from leadzero.controller.present.worksheets.thickness import gauge_fields

_MOST_UPLOAD_BYTES = 7_000_000
_FILES = {"pdf": "PDF", "html": "HTML", "dxf": "Drawing, DXF", "toml": "Part file"}
_FOLDED = {
    *("transverse_module", "hand", "thickness", "space_width", "face_width", "addendum", "clearance"),
    *("tip", "root", "circular_pitch"),
    *("anvil", "span_error", "diameter_error", "candidates", "lead_uncertainty", "other_flank", "land"),
}
_FOLDED_IN = {
    "identify": {
        *("dp", "pressure_angle", "m", "ball", "rollers", "print_run", "print_width"),
        *("base_pitch", "mate_teeth", "centre", "mate_internal"),
    },
    "pair": {"mate_tip", "mate_root"},
    "tolerances": {"pressure_angle", "shift", "internal"},
    "worm": {"axial_pitch", "axial_dp", "module"},
    "change-gears": {"dp", "diameter", "pressure_angle", "most_gears", "shaft_clearance", "reach", "trains"},
}
_UNFOLDED_IN = {
    "identify": {"tip", "root"},
    "screw": {"tip", "root"},
    "pair": {"tip", "root"},
    "worm": {"thickness"},
    "tolerances": {"face_width"},
    "change-gears": {"hand", "face_width"},
}
_WITHOUT_PART_FILES = ("identify", "screw", "spline", "worm", "helix", "pitch")
_GEAR = {"teeth": "30", "module": "2", "helix_angle": "15"}
_EXAMPLES = {
    "pressure-angle": _GEAR | {"span": "3=15.6883; 4=21.5926; 5=27.4969"},
    "identify": {
        "teeth": "30",
        "tip": "66.12",
        "root": "57.12",
        "lead": "728.3",
        "span": "4=21.593; 5=27.497",
    },
    "screw": {"cycloid": "30"},
    "spline": {"designation": "DIN 5480 - W 50 x 2 x 24", "ball": "4"},
    "pair": {"teeth": "12", "module": "3", "shift": "0.6", "mate_teeth": "24", "centre": "56.5"},
    "worm": {"starts": "2", "axial_module": "3", "diameter": "44", "form": "ZI", "wire": "5"},
    "change-gears": {
        "gears": "24 24 28 32 40 44 48 56 64 72 86 100",
        "machine_lead": "10in",
        **_GEAR,
        "hand": "left",
        "face_width": "20",
    },
    "helix": {
        "table": "z  deviation(µm)\n"
        + "".join(f"{z}  {z / 5 - (z - 10) ** 2 / 40:.2f}\n" for z in range(21)),
        "face_from": "0",
        "face_to": "20",
        "module": "2",
    },
    "pitch": {"table": "tooth  deviation(µm)\n1  0\n2  2.5\n3  5\n4  4\n5  1\n6  -3\n7  -4.5\n8  -2"},
    "tolerances": _GEAR | {"face_width": "20", "iso_class": "7"},
    "lead": {
        "teeth": "65",
        "module": "5",
        "table": "1 245 2.709\n1 280 359.932\n1 315 357.157\n2 245 119.017\n2 280 116.240\n2 315 113.465\n"
        "3 245 240.862\n3 280 238.085\n3 315 235.309",
    },
}


def _fields_of(method: str) -> list[FormField]:
    name = FormField("name", "Part name, for the report", "text", False, "")
    if method not in ("lead", "data-sheet"):
        return [*form_fields(method), name]
    gear = [field for field in form_fields("chord") if field.key in GearInput.model_fields]
    if method == "data-sheet":
        return [*gear, name]
    return [
        *(field for field in gear if field.key in ("teeth", *PITCH_KEYS, "tip", "helix_angle", "hand")),
        FormField(
            "table", "Points at zero: flank, Z and C on each line", "table", True, "1  312.825  357.329"
        ),
        FormField("trust", "Stretches of Z to trust", "text", False, "240..250; 310..320"),
        FormField("c_reversed", "C turns against ISO 841", "flag", False, ""),
        name,
    ]


class SolverPage:
    def __init__(self, page: Page, method: str) -> None:
        self._page, self._method, self._fields = page, method, _fields_of(method)
        self._uploads: dict[str, Any] = {}
        self._uploaders: dict[str, ui.upload] = {}
        self._due = True
        self._form = form = Form(page, page.query, self._changed)
        page.on_units = self._changed
        folded = (_FOLDED | _FOLDED_IN.get(method, set())) - _UNFOLDED_IN.get(method, set())

        with box("stack"):
            with box("solvers"):
                tabs({title: f"/solvers/{name}" for name, title in TITLES.items()}, TITLES[method])
            with box("split"):
                with box("card stack"):
                    with box("line"):
                        box("grow")
                        button("Example", lambda: self._fill(_EXAMPLES.get(method, _GEAR)))
                        button("Clear", lambda: self._fill({}))
                    with box("fields"):
                        if method not in _WITHOUT_PART_FILES:
                            form.part_files(self._part_fields)
                        for field in self._fields:
                            if field.key not in folded:
                                self._add(field)
                    with form.folded("More"):
                        for field in self._fields:
                            if field.key in folded:
                                self._add(field)
                    text(UNITS_HINT, "muted")
                self._result = box("card document")
        # One solving at a time, and always of the latest that was typed.
        ui.timer(0.05, self._solve)

    def _add(self, field: FormField) -> None:
        if field.kind == "flag":
            self._form.flag(field.key, field.title)
        elif field.choices:
            self._form.choice(
                field.key, field.title, {"": "not given"} | {word: word for word in field.choices}
            )
        elif field.kind == "points":
            self._form.add(
                field.key,
                f"{field.title}: a table of x and y, or a DXF",
                partial(self._uploader, field.key),
                wide=True,
            )
        else:
            lines = 9 if field.kind == "table" else 1
            self._form.text(field.key, field.title, field.default, wide=len(field.title) > 27, lines=lines)

    def _uploader(self, key: str) -> None:
        async def take(event: events.UploadEventArguments) -> None:
            uploader.reset()
            uploader.props["label"] = event.file.name
            try:
                points = await self._page.shop.workers.run(
                    parse_section, await event.file.read(), event.file.name
                )
                self._uploads[key] = points
            except EXPLAINED as error:
                self._uploads[key] = FieldError({key: str(error)})
            self._changed()

        def too_large() -> None:
            self._uploads[key] = FieldError(
                {key: f"the file is over {_MOST_UPLOAD_BYTES // 10**6} MB. Keep only the section."}
            )
            self._changed()

        uploader = ui.upload(
            label="Choose a file",
            auto_upload=True,
            max_file_size=_MOST_UPLOAD_BYTES,
            on_upload=take,
            on_rejected=too_large,
        )
        self._uploaders[key] = uploader.props("flat bordered color=grey-3 text-color=black")

    def _part_fields(self, part: Part) -> dict[str, Any]:
        given = part.gear.model_dump(exclude_unset=True) | gauge_fields(part) | {"name": part.name}
        kept = {"table", "c_reversed"}
        if self._method == "pair":
            # The part file that this form writes is the mate's.
            given["name"] = f"Mate of {part.name}"
            kept = set(PairForm.model_fields) - set(GearInput.model_fields)
        elif self._method == "change-gears":
            given |= helix_fields(part.gear) | {"dp": None}
            kept = set(MACHINE_KEYS)
        return {field.key: given.get(field.key) for field in self._fields if field.key not in kept}

    def _fill(self, values: dict[str, str]) -> None:
        self._uploads.clear()
        for uploader in self._uploaders.values():
            uploader.props["label"] = "Choose a file"
        self._form.fill({field.key: values.get(field.key) for field in self._fields})

    def _changed(self) -> None:
        self._due = True
        # Until it is redone, the result is not that of the form.
        dress(self._result, "card document working")
        self._form.keep_in_address(f"/solvers/{self._method}")

    async def _solve(self) -> None:
        if not self._due:
            return
        self._due, shop = False, self._page.shop
        asked = Asked(self._method, self._form.values() | self._uploads, self._page.inch, shop.store)
        result, failure = None, next((e for e in self._uploads.values() if isinstance(e, Exception)), None)
        if not asked.fields:
            self._show(asked, None, None)
        try:
            result = None if failure else await shop.workers.run(solved, asked)
        except Exception as error:
            failure = error if isinstance(error, EXPLAINED) else FieldError({"": explain(error)})
        if not self._due and asked.fields:
            self._show(asked, result, failure)

    def _show(self, asked: Asked, result: Solved | None, failure: Exception | None) -> None:
        unplaced = self._form.show(failure)
        dress(self._result, "card document")
        with self._result.clear():
            with box("line"):
                text(TITLES[self._method], "grow", "h1")
                for format in result.formats if result else ():
                    title = (
                        "Mate's part file" if (self._method, format) == ("pair", "toml") else _FILES[format]
                    )
                    button(title, partial(self._download, asked, format))
            if result is None:
                waiting = "There is no result until the form is complete and right."
                text(unplaced or waiting, "trouble" if unplaced else "muted")
                return
            document = result.document
            drawings: list[Block] = [block for block in document.blocks if isinstance(block, Drawing)]
            others = [block for block in document.blocks if block not in drawings]
            # The warnings and the answer come before the drawing. For identify, all is answer.
            cut = len(others) if self._method == "identify" or not drawings else 2
            with box(f"solved document {self._method}"):
                for number, blocks in enumerate((others[:cut], drawings, others[cut:])):
                    if blocks:
                        with box("document"):
                            show_document(
                                replace(document, blocks=blocks, simulated=document.simulated and not number)
                            )

    async def _download(self, asked: Asked, format: str) -> None:
        client = ui.context.client
        file = await self._page.shop.workers.run(solved_file, asked, format)
        client.download(file.content, file.name, file.media_type)
