"""The dialogs of a station's page that ask for a few lines of text."""

from collections.abc import Awaitable, Callable, Sequence

from nicegui import ui

from leadzero.controller.console.own_loop import EXPLAINED
from leadzero.controller.console.pages.widgets import box, button, say, text


class TextDialog:
    """`done` gets the typed texts. The dialog stays open and shows the error if it raises one."""

    def __init__(
        self, hint: str, titles: Sequence[str], verb: str, done: Callable[..., Awaitable[None] | None]
    ) -> None:
        self._done = done
        with ui.dialog() as self._dialog, box("card stack").style("width: 30rem"):
            self._heading = text("", tag="h2")
            text(hint, "muted")
            self._fields = [
                text_field(title, "", lambda _: self._finish(), on_blur=False) for title in titles
            ]
            self._fields[0].props("autofocus")
            self._problem = text("", "trouble")
            with box("line"):
                button(verb, self._finish, "main")
                button("Cancel", self._dialog.close)

    def open(self, heading: str, *values: str) -> None:
        """`values` fill the last fields."""
        self._heading.text = heading
        say(self._problem, "")
        for field, value in zip(
            self._fields, [""] * (len(self._fields) - len(values)) + [*values], strict=True
        ):
            field.value = value
        self._dialog.open()

    async def _finish(self) -> None:
        try:
            if waiting := self._done(*(field.value or "" for field in self._fields)):
                await waiting
        except EXPLAINED as error:
            say(self._problem, str(error))
        else:
            self._dialog.close()


def text_field(
    title: str, value: str, done: Callable[[ui.input], object], *, on_blur: bool = True, titled: bool = True
) -> ui.input:
    with box("field"):
        if titled:
            text(title, "title")
        field = ui.input(value=value, placeholder=None if titled else title).props(
            "outlined dense autocomplete=off"
        )
    field.props["aria-label"] = title
    for event in ("keydown.enter", "blur") if on_blur else ("keydown.enter",):
        field.on(event, lambda: done(field), [])
    return field
