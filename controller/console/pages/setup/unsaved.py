"""What was typed into a set-up form, so that a reload or the Back button brings it back.

The address holds only a key to it. A machine's limits must not come from a link or a bookmark.
"""

import secrets
from dataclasses import dataclass

from nicegui import ui

from leadzero.controller.config.drafts.draft import Draft, Values, without_login
from leadzero.controller.config.drafts.rig import PASSWORD
from leadzero.controller.console.pages.frame import Page
from leadzero.controller.console.pages.widgets import address, box, link, text
from leadzero.controller.console.recent import remember

_KEY = "typed"
_WHICH_FORM = "file", "profile", "simulator", "anew"
_MOST_FORMS = 100


@dataclass(frozen=True)
class _Typed:
    """`plain` is the form's address without the key, and `version` that of the file when it was opened."""

    plain: str
    version: str | None
    draft: Draft
    values: Values
    had_password: bool


# None once it is saved.
_forms: dict[str, _Typed | None] = {}


class Unsaved:
    """`draft` and `values` are those from before the reload, if there are any."""

    def __init__(self, page: Page, path: str, version: str | None) -> None:
        self._client, self._path, self._version = ui.context.client, path, version
        self._query = {key: value for key, value in page.query.items() if key in _WHICH_FORM}
        self._plain, key = address(path, **self._query), page.query.get(_KEY, "")
        typed, self._loss = _forms.get(key), ""
        if key and key not in _forms:
            self._loss = "the console was restarted, or it was long ago"
        elif typed and (typed.plain, typed.version) != (self._plain, version):
            typed, self._loss = None, "the file has been changed since"
        self._typed, self._key = typed, key if typed else ""
        self.draft = typed.draft if typed else None
        self.values = typed.values if typed else None

    def notice(self) -> None:
        if self._loss:
            with box("sheet set-caution set-unsaved"):
                text(f"What you had typed here and not saved is lost, because {self._loss}.")
        elif self._typed:
            with box("sheet set-caution set-unsaved line"):
                again = " Type the password again." * self._typed.had_password
                text(f"This form shows what you typed before. It is not saved yet.{again}", "grow")
                link("Discard it", self._plain)

    def keep(self, draft: Draft, values: Values, *, edited: bool = True) -> None:
        """A password is never kept."""
        if not self._key:
            if not edited:
                return
            self._key = secrets.token_hex(12)
            # After an upload, the element that called is gone.
            with self._client:
                ui.navigate.history.replace(address(self._path, **self._query, **{_KEY: self._key}))
        kept = {key: without_login(value) for key, value in values.items() if key != PASSWORD}
        typed = _Typed(self._plain, self._version, draft, kept, PASSWORD in values)
        remember(_forms, self._key, typed, _MOST_FORMS)

    def saved(self) -> None:
        if self._key:
            _forms[self._key] = None
