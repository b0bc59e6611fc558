"""The page that sets the company and the logo of the reports."""

from nicegui import events, ui

from leadzero.controller.config.errors import FieldError
from leadzero.controller.config.logo import MOST_LOGO_MB, read_logo
from leadzero.controller.console.own_loop import EXPLAINED
from leadzero.controller.console.pages.form import Form
from leadzero.controller.console.pages.frame import Page
from leadzero.controller.console.pages.widgets import box, button, link, say, text
from leadzero.controller.present.writers.html import png_address
from leadzero.controller.records.gauge_times import local_minute
from leadzero.controller.records.letterhead import (
    ALL_RECORDS,
    MOST_LINES,
    Letterhead,
    change_times,
    get_letterhead,
    set_letterhead,
)

# The choices that are no stored time.
_SINCE = {"now": None, "all": ALL_RECORDS}


def letterhead_card() -> None:
    """For the overview of the set-up."""
    with box("sheet card line letterhead-card"):
        with box("grow"):
            text("Reports", tag="h2")
            text("Your company's name, address and logo stand at the top of every report.")
        link("Company and logo", "/setup/reports")


async def letterhead_page(page: Page) -> None:
    _LetterheadPage(page, await page.shop.read(get_letterhead), await page.shop.read(change_times))


class _LetterheadPage:
    def __init__(self, page: Page, kept: Letterhead, changes: list[str]) -> None:
        self._shop = page.shop
        # A shop that has measured first wants its company, and then its logo, on those records too.
        start = {"company": kept.company, "since": "all" if kept == Letterhead() else "now"}
        choices = {"now": "New records only"}
        choices |= {time: f"Records from {local_minute(time)} on" for time in changes}
        choices["all"] = "All records, the earlier ones too"
        self._form = Form(page, start, lambda: say(self._state, "Not saved yet."))
        # The page shows no length, and a reload would lose what is typed.
        page.on_units = lambda: None
        with box("sheet card stack"):
            text("Company and logo", tag="h1")
            text(
                "They stand at the top of the reports, the terminal's too. An earlier record keeps those that it "
                "has, so that its report stays the same. To mend a mistake, choose the earlier records too.",
                "muted",
            )
            with box("fields letterhead"):
                self._form.choice("since", "Use them for", choices)
            with box("fields letterhead"):
                with box("stack"):
                    self._form.text("company", "Company", "The name, and then the address", lines=MOST_LINES)
                    with box("line"):
                        button("Save", self._save_company, "main")
                with box("stack"):
                    self._form.add("logo", "Logo: PNG, JPEG, GIF, BMP or WebP", self._add_uploader)
                    with box("line"):
                        self._remove = button("Remove the logo", self._remove_logo)
            self._state = text("", "text").props("role=status")
            self._trouble = text("", "trouble").props("role=alert")
            self._holds_for = text("", tag="h2")
            self._preview = box("paper-head")
            with box("line"):
                link("Records", "/records")
                link("Set-up", "/setup")
        self._show(kept, "")

    def _add_uploader(self) -> None:
        too_large = f"the file is over {MOST_LOGO_MB} MB. Save the logo at a smaller size."
        self._uploader = ui.upload(
            label="Choose a file",
            auto_upload=True,
            max_file_size=MOST_LOGO_MB * 1_000_000,
            on_upload=self._take_logo,
            on_rejected=lambda: self._refuse(FieldError({"logo": too_large})),
        ).props("flat bordered color=grey-3 text-color=black")

    async def _take_logo(self, event: events.UploadEventArguments) -> None:
        self._uploader.reset()
        try:
            # In another process, where a picture that is slow to decode holds up no run.
            logo = await self._shop.workers.run(read_logo, await event.file.read(), event.file.name)
        except EXPLAINED as error:
            self._refuse(FieldError({"logo": str(error)}))
        else:
            await self._keep("The logo is saved.", logo)

    async def _remove_logo(self) -> None:
        await self._keep("The logo is removed.", b"")

    async def _save_company(self) -> None:
        await self._keep("Saved.", None)

    async def _keep(self, done: str, logo: bytes | None) -> None:
        """The company is saved with a logo too, so that the page never shows more than is kept."""
        values = self._form.values()
        company, since = values.get("company", ""), _SINCE.get(values["since"], values["since"])
        try:
            self._show(await self._shop.read(set_letterhead, company=company, logo=logo, since=since), done)
        except EXPLAINED as error:
            self._refuse(error)

    def _refuse(self, error: Exception) -> None:
        say(self._state, "Nothing was changed.")
        say(self._trouble, self._form.show(error))

    def _show(self, kept: Letterhead, done: str) -> None:
        say(self._state, done)
        say(self._trouble, self._form.show(None))
        records = f"the records from {local_minute(kept.since)} on" if kept.since else "all records"
        self._holds_for.text = f"The top of a report, for {records}"
        self._remove.visible = bool(kept.logo)
        self._preview.clear()
        with self._preview:
            with box("grow"):
                text("Inspection", "title")
                text("The part, the record and its date", "muted")
            with box("company"):
                for line in kept.company.splitlines():
                    text(line).props("dir=auto")
            if kept.logo:
                box(tag="img").props.update(src=png_address(kept.logo), alt="Logo")
