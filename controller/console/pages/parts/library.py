"""The list of parts, each with the ways to use it."""

from collections.abc import Sequence

from nicegui import ui

from leadzero.controller.console.pages.frame import Page
from leadzero.controller.console.pages.parts.summary import in_short, lacks_for_gauging
from leadzero.controller.console.pages.widgets import address, box, link, say, text
from leadzero.controller.console.parts import Listed
from leadzero.controller.present.document import plain
from leadzero.controller.records.folding import folded, search_key

_MOST_SHOWN = 100


def uses_of(page: Page, listed: Listed) -> dict[str, str]:
    """The pages that take this part, in the order of a job."""
    if listed.part is None:
        return {}
    uses = {"Cutting data": address("/parts/sheet", file=listed.file)}
    if page.shop.machine.site.rig_file or page.shop.demo:
        uses["Inspect"] = address("/capture", kind="inspect", file=listed.file)
    if not lacks_for_gauging(listed.part):
        uses["Gauge"] = address("/gauge", part=listed.file)
    return uses


def library_page(page: Page, parts: Sequence[Listed]) -> None:
    def show(wanted: str) -> None:
        found = [each for each in parts if search_key(wanted) in folded(_words(each))]
        with table.clear():
            with box(tag="tr") as headings:
                for title in ("Part", "Drawing", "Gear", ""):
                    text(title, tag="th")
            headings.visible = bool(found)
            for each in found[:_MOST_SHOWN]:
                _row(page, each)
        more = f"{len(found) - _MOST_SHOWN} more are not shown. Type a part of the name." * (
            len(found) > _MOST_SHOWN
        )
        say(note, more if found or not parts else "No part has that in its name or drawing.")

    with box("sheet card stack parts"):
        with box("line"):
            text("Parts", "grow", "h1")
            if parts:
                search = ui.input(placeholder="Search", on_change=lambda event: show(event.value or ""))
                search.props('outlined dense autocomplete=off debounce=150 aria-label="Search"')
            link("New part", "/parts/new", "button main")
        if not parts:
            text("There are no parts yet. Type one in from its drawing, or identify a gear and save that.")
            with box("line"):
                link("Identify a gear", "/solvers/identify")
        table, note = box("list", "table"), text("", "muted")
        text(f"Parts are saved as files in {page.shop.parts.own}.", "muted text")
    show("")


def _row(page: Page, listed: Listed) -> None:
    part = listed.part
    with box(tag="tr"):
        with box(tag="td"):
            link(plain(part.name if part else listed.file), address("/parts/edit", file=listed.file), "")
        text(plain(part.drawing) if part else "", tag="td")
        text(in_short(part) if part else plain(listed.problem), "" if part else "muted", "td")
        with box(tag="td"), box("line"):
            for words, target in uses_of(page, listed).items():
                link(words, target)


def _words(listed: Listed) -> str:
    return f"{listed.file} {listed.part.name} {listed.part.drawing}" if listed.part else listed.file
