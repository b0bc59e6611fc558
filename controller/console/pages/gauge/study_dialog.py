"""Begins a gauge study, or the calibration on two masters. The station's prompt guides each from there."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TypeVar

from nicegui import ui

from leadzero.controller.config.errors import FieldError
from leadzero.controller.config.quantities import format_length, parse_count, parse_length
from leadzero.controller.console.console_station import ConsoleStation
from leadzero.controller.console.own_loop import EXPLAINED
from leadzero.controller.console.pages.form import Form
from leadzero.controller.console.pages.frame import Page
from leadzero.controller.console.pages.widgets import address, box, button, choices, enable, link, say, text
from leadzero.controller.errors import InputError
from leadzero.controller.gauge.actions import CALIBRATE, Action, BeginStudy
from leadzero.controller.gauge.job import GaugeJob
from leadzero.controller.gauge.studies import operator_names
from leadzero.controller.gauge.study_plan import StudyPlan, StudySettings, rr_order, type1_order

T = TypeVar("T")

_KINDS = {"type1": "Type 1", "rr": "Gauge R&R", "factor": "Two masters"}
_HINTS = {
    "type1": "Put in one piece of known size many times. That gives the gauge's scatter and bias, as Cg and Cgk.",
    "rr": "Several operators measure the same parts, several times. First number the parts from 1.",
    "factor": "Put in the master, and then the second master. That measures the gauge's factor and its sign.",
}
_FIELDS = {"type1": ("count", "reference", "tolerance"), "rr": ("parts", "trials", "operators", "tolerance")}
# Each count's title, and its usual and greatest value.
_COUNTS = {"count": ("Readings", 25, 1000), "parts": ("Parts", 10, 100), "trials": ("Trials", 3, 20)}
_OPERATORS = "A, B, C"


class StudyDialog:
    def __init__(self, page: Page, view: ConsoleStation) -> None:
        self._page, self._view, self._kind = page, view, "type1"
        with ui.dialog() as self._dialog, box("card stack").style("width: 36rem"):
            text("Study or calibrate the gauge", tag="h2")
            choices(_KINDS, self._kind, self._show)
            self._hint = text("", "text")
            self._form = form = Form(page, {}, lambda: None)
            with box("fields"):
                for key, (title, usual, _) in _COUNTS.items():
                    form.text(key, title, str(usual))
                form.text("operators", "Operators, with commas between", _OPERATORS)
                form.text("reference", "True M, if it is not the master's", unit="length")
                form.text("tolerance", "Tolerance, if it is not the part's", unit="length")
            self._remark, self._problem = text("", "muted text"), text("", "trouble")
            with box("line"):
                self._begin = button("Begin", self._send, "main")
                self._edit = link("Edit the part", "")
                button("Cancel", self._dialog.close)

    def open(self) -> None:
        self._show(self._kind)
        self._dialog.open()

    def _show(self, kind: str) -> None:
        self._kind, job, file = kind, self._view.job, self._view.part_file
        self._hint.text = _HINTS[kind]
        self._form.offer(lambda key: key in _FIELDS.get(kind, ()))
        self._form.show(None)
        lacking = kind == "factor" and job is not None and job.second_master_mm is None
        say(self._remark, "" if lacking or job is None else _remark(kind, job, self._page.inch))
        say(self._problem, "This part has no second master. Add its certified M to the part first." * lacking)
        enable(self._begin, not lacking)
        self._edit.visible = lacking and bool(file)
        self._edit.props["href"] = address("/parts/edit", file=file)

    def _send(self) -> None:
        try:
            self._page.shop.gauges.act(self._view.name, _action(self._kind, self._form.values()))
        except EXPLAINED as error:
            say(self._problem, self._form.show(error))
        else:
            self._dialog.close()


def _remark(kind: str, job: GaugeJob, inch: bool) -> str:
    master = format_length(job.master_mm, inch)
    if kind == "factor":
        return f"The masters are {master} and {format_length(job.second_master_mm or 0, inch)}."
    tolerance = format_length(job.high_mm - job.low_mm, inch)
    return (
        f"The master is {master}, and the part's tolerance is {tolerance}. "
        "The readings are hidden, and do not count as parts."
    )


def _action(kind: str, typed: Mapping[str, str]) -> Action:
    def read(key: str, parse: Callable[[str], T]) -> T | None:
        try:
            return parse(typed[key]) if key in typed else None
        except InputError as error:
            raise FieldError({key: str(error)}) from None

    def count(key: str) -> int:
        _, usual, most = _COUNTS[key]
        return read(key, partial(_count, most)) or usual

    if kind == "factor":
        return CALIBRATE
    settings = StudySettings(reference=read("reference", _size), tolerance=read("tolerance", _size))
    if kind == "type1":
        return BeginStudy(StudyPlan("type1", type1_order(count("count")), settings))
    operators = operator_names(typed.get("operators", _OPERATORS))
    return BeginStudy(StudyPlan("rr", rr_order(count("parts"), operators, count("trials")), settings))


def _count(most: int, typed: str) -> int:
    if not 2 <= (count := parse_count(typed)) <= most:
        raise InputError(f"Give a number from 2 to {most}.")
    return count


def _size(typed: str) -> float:
    if (size := parse_length(typed)) <= 0:
        raise InputError("Give a length above zero.")
    return size
