"""What a test does on a page of the console."""

import pytest

from tests.console_rigs import until

playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
expect = playwright.expect

NAME = "<script>alert(1)</script>"


def visit(page, console, path):
    page.goto(console.url + path)
    live(page)


def live(page):
    page.wait_for_selector("html[data-link=live]")


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def fill(page, fields):
    for label, value in fields.items():
        page.get_by_label(label, exact=True).fill(value)


def field(page, label):
    """With its title, its unit and its problem."""
    return page.locator(".field", has=page.get_by_label(label, exact=True))


def take_z(page, name, label, value):
    """The button does nothing for a moment whenever the live values are late."""

    def taken():
        button(page, name).click()
        return page.get_by_label(label).input_value() == value

    until(taken)


def follow(page, words):
    """A link to another page. A form that only rewrites its address would pass for a navigation."""
    with page.expect_event("load"):
        page.get_by_role("link", name=words, exact=True).click()
    live(page)


def press(page, name):
    """A button that leads to another page."""
    with page.expect_event("load"):
        button(page, name).click()
    live(page)


def downloaded(page, control):
    with page.expect_download() as download:
        control.click()
    return download.value.path().read_bytes()


def headline(page, label):
    return page.locator(".lz-headline dl div", has_text=label).locator("dd").first
