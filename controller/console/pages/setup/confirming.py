"""The question before a file is changed: what it holds now, and what it will hold."""

import time
from collections.abc import Awaitable, Callable, Iterable, Sequence

from nicegui import ui

from leadzero.controller.console.own_loop import EXPLAINED
from leadzero.controller.console.pages.arming import ARMED_AFTER_S
from leadzero.controller.console.pages.widgets import box, button, enable, say, text


class Confirmation:
    def __init__(self) -> None:
        self._dialog = ui.dialog()

    def ask(
        self,
        question: str,
        rows: Sequence[tuple[str, str, str]],
        notes: Iterable[str],
        verb: str,
        act: Callable[[], Awaitable[str]],
    ) -> None:
        """A row is a title, the old value and the new. `act` does just what was shown, and names the next page."""
        armed_at, acting = time.monotonic() + ARMED_AFTER_S, False

        async def confirmed() -> None:
            nonlocal acting
            if acting or time.monotonic() < armed_at or not self._dialog.value:
                return
            acting = True
            try:
                ui.navigate.to(await act())
            except EXPLAINED as refusal:
                say(trouble, str(refusal))
                acting = False

        with self._dialog.clear(), box("card stack confirming"):
            text(question, tag="h1")
            with box("stack shown"):
                for note in notes:
                    text(note, "set-caution")
                if rows:
                    _table(rows)
            trouble = text("", "trouble")
            say(trouble, "")
            with box("line"):
                yes = button(verb, confirmed, "main large")
                button("Cancel", self._dialog.close, "large")
            enable(yes, False)
            ui.timer(ARMED_AFTER_S + 0.05, lambda: enable(yes, True), once=True)
        self._dialog.open()


def _table(rows: Sequence[tuple[str, str, str]]) -> None:
    with box(tag="table"):
        with box(tag="tr"):
            for heading in ("", "Now", "After saving"):
                text(heading, tag="th")
        for title, old, new in rows:
            with box("changed" * (old != new), "tr"):
                for cell in (title, old or "–", new or "–"):
                    text(cell, tag="td")
