"""The dialogs of a station's page that ask for a few lines of text."""

from collections.abc import Awaitable, Callable, Mapping, Sequence

from nicegui import ui

from leadzero.controller.config.form_units import FieldUnit, from_inches, unit_mark
from leadzero.controller.console.own_loop import EXPLAINED
from leadzero.controller.console.pages.widgets import box, button, say, text
from leadzero.controller.gauge.events import message_of
from leadzero.controller.solvers.messages import in_units


class TextDialog:
    """`done` gets the typed texts. The dialog stays open and shows the error if it raises one.

    `units` has the unit of each field that has one. `done` gets a length as flags take it: a bare one is mm.
    """

    def __init__(
        self,
        hint: str,
        titles: Sequence[str],
        verb: str,
        done: Callable[..., Awaitable[None] | None],
        *,
        units: Mapping[str, FieldUnit] | None = None,
        inch: bool = False,
        cancel: str = "Cancel",
    ) -> None:
        self._done, self._inch = done, inch
        self._units = [(units or {}).get(title, "") for title in titles]
        self._waiting = False
        with ui.dialog() as self._dialog, box("card stack asks").style("width: 30rem"):
            self._heading = text("", tag="h2")
            text(hint, "muted")
            self._fields = [
                text_field(title, unit=unit_mark(unit, inch)).on("keydown.enter", self._finish, [])
                for title, unit in zip(titles, self._units, strict=True)
            ]
            if self._fields:
                self._fields[0].props("autofocus")
            self._problem = text("", "trouble")
            with box("line"):
                button(verb, self._finish, "main")
                button(cancel, self._dialog.close)

    def open(self, heading: str, *values: str) -> None:
        """`values` fill the last fields."""
        self._heading.text, self._waiting = heading, True
        say(self._problem, "")
        for field, value in zip(
            self._fields, [""] * (len(self._fields) - len(values)) + [*values], strict=True
        ):
            field.value = value
        self._dialog.open()

    async def _finish(self) -> None:
        # Once for each opening, however often it is pressed.
        if not self._waiting:
            return
        self._waiting = False
        typed = [(field.value or "").strip() for field in self._fields]
        if self._inch:
            typed = [from_inches(each, unit) for each, unit in zip(typed, self._units, strict=True)]
        try:
            if waiting := self._done(*typed):
                await waiting
        except EXPLAINED as error:
            self._waiting = True
            say(self._problem, words_of(error, self._inch))
        else:
            self._dialog.close()


def words_of(error: Exception, inch: bool) -> str:
    return in_units(message_of(error), inch)


def text_field(title: str, value: str = "", *, titled: bool = True, unit: str = "") -> ui.input:
    with box("field"):
        if titled:
            text(title, "title")
        field = ui.input(value=value, placeholder=None if titled else title).props(
            "outlined dense autocomplete=off"
        )
    field.props["aria-label"] = title
    if unit:
        field.props["suffix"] = unit
    return field
