"""Small elements in the console's own style. Text given to any of them stays text."""

import json
from collections.abc import Callable, Mapping
from typing import Any
from urllib.parse import urlencode

from nicegui import ui
from nicegui.elements.mixins.text_element import TextElement

_TAKE_LINE = """() => {
    const field = document.getElementById("%s"), line = field.value;
    field.value = "";
    field.dispatchEvent(new Event("input", {bubbles: true}));
    if (line) emit(line);
}"""
_GIVE_BACK = """(id, line) => {
    const field = document.getElementById(id);
    if (field.value) return;
    field.value = line;
    field.dispatchEvent(new Event("input", {bubbles: true}));
    field.select();
}"""


def box(classes: str = "", tag: str = "div") -> ui.element:
    return ui.element(tag).classes(classes)


def text(words: str = "", classes: str = "", tag: str = "div") -> TextElement:
    return TextElement(tag=tag, text=words).classes(classes)


def button(words: str, action: Callable[[], Any], classes: str = "") -> TextElement:
    return text(words, f"button {classes}", "button").on("click", lambda: action(), [])


def take_lines(field: ui.input, take: Callable[[str], Any], by_click: ui.element | None = None) -> None:
    """At Enter, `take` gets the text. The browser empties the field: we would be late, and wipe out the next sign."""
    script = _TAKE_LINE % field.html_id
    field.on("keydown.enter", lambda event: take(str(event.args)), js_handler=script)
    if by_click:
        by_click.on("click", lambda event: take(str(event.args)), js_handler=script)


def give_back(field: ui.input, line: str) -> None:
    """For mending a line that was refused, unless the next one has been begun."""
    ui.run_javascript(f"({_GIVE_BACK})(...{json.dumps([field.html_id, line])})")


def link(words: str, target: str, classes: str = "button") -> TextElement:
    element = text(words, classes, "a")
    element.props["href"] = target
    return element


def download(words: str, target: str, classes: str = "button") -> TextElement:
    """Without `download`, following the link would close the page's socket."""
    return link(words, target, classes).props("download")


def address(path: str, **query: object) -> str:
    given = {key: value for key, value in query.items() if value is not None}
    return f"{path}?{urlencode(given)}" if given else path


def enable(element: ui.element, on: bool) -> None:
    if element.props.get("disabled", False) == on:
        element.props["disabled"] = not on


def dress(element: ui.element, classes: str) -> None:
    """Replaces the classes, and leaves a hidden element hidden."""
    element.classes(replace=classes + " hidden" * (not element.visible))


def say(element: TextElement, words: str) -> None:
    """An element with nothing to say takes no room."""
    element.text, element.visible = words, bool(words)


def choices(options: Mapping[str, str], chosen: str, changed: Callable[[str], Any]) -> None:
    def choose(key: str) -> None:
        for each, element in buttons.items():
            dress(element, "here" * (each == key))
        changed(key)

    def add(key: str) -> TextElement:
        return text(options[key], "here" * (key == chosen), "button").on("click", lambda: choose(key), [])

    with box("choices"):
        buttons = {key: add(key) for key in options}


def tabs(targets: Mapping[str, str], here: str) -> None:
    with box("choices", "nav"):
        for words, target in targets.items():
            link(words, target, "here" * (words == here))


def sentence(reason: str) -> str:
    """A field's reason is worded to follow its key."""
    return reason[:1].upper() + reason[1:]
