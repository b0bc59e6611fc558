"""A day's work at a station in a real browser: scanning, mastering, choosing a part and studying the gauge."""

import json
import re
from contextlib import closing
from types import SimpleNamespace

import pytest

from leadzero.controller.connect.demo_gauge import PART
from leadzero.controller.records.gauge_masters import list_masters
from leadzero.controller.records.store import Store
from tests.console_pages import NAME, button, expect, fill, live, press, visit
from tests.console_rigs import EMPTY, Console, Floor
from tests.console_scanner import ALT, CONTROL, PRESS, key, scan, type_by_hand

NOTE_PRESSES = "window.pressed = []; addEventListener('click', e => pressed.push(e.target.textContent))"
DIAL = (
    '[indicator]\nprotocol = "dial"\nunit = "in"\n[station]\nname = "dial"\nfactor = 1\npart = "part.toml"\n'
)


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    folder = tmp_path_factory.mktemp("work")
    with closing(Floor(folder, timeout=5)) as floor:
        (folder / "dial.toml").write_text(DIAL)
        (floor.parts / "two.toml").write_text(PART.replace("P30", "P31") + "master2 = 67.152\n")
        (floor.parts / "a&b.toml").write_text(f"name = {json.dumps(NAME)}\n[gear]\nteeth = 9\nmodule = 2\n")
        floor.shown = 0.0
        files = floor.station, folder / "dial.toml", floor.add_station("pedal", trigger="key")
        with closing(Console(folder, *(f"--config={each}" for each in files))) as console:
            yield SimpleNamespace(floor=floor, console=console)
    assert "Traceback" not in console.log, console.log


@pytest.fixture
def work(page, request):
    """After `page`, which skips the test where there is no browser."""
    return request.getfixturevalue("served")


def masterings(work, station="g1"):
    with Store(work.console.store) as store:
        return [each.kind for each in reversed(list_masters(store, station))]


def put_in(page, work, reading, asked):
    work.floor.shown = EMPTY
    expect(page.locator(".prompt")).to_contain_text(asked)
    work.floor.shown = reading
    expect(page.locator(".prompt")).to_contain_text("Take it out")


def test_a_scan_is_the_serial_and_presses_nothing_whatever_has_the_focus(page, work):
    note, serial, before = page.locator("#scan-note"), page.get_by_label("Serial"), masterings(work)

    def takes(text, *parts, **speed):
        scan(page, *(parts or [text + "\n"]), **speed)
        expect(note).to_contain_text(f"The next part gets the serial {text}.")
        expect(serial).to_have_value(text)

    visit(page, work.console, "/gauge")
    page.locator(".tile").first.focus()
    scan(page, "S0\n")
    expect(note).to_contain_text("'S0' was not taken. Open the station first")
    assert page.url.endswith("/gauge")

    visit(page, work.console, "/gauge/station?name=g1")
    page.evaluate(NOTE_PRESSES)
    takes(NAME)
    button(page, "Master").focus()
    takes("A 1", " A 1\t\n")
    expect(note).to_contain_text(f"It replaces {NAME}, which no part has got.")
    takes("A2", "\nA2\n\n")
    takes("slow 3", gap_ms=200)
    for number, first in enumerate(" \n"):
        takes(f"B{number}", f"{first}B{number}\n", gap_ms=[8, 1100, 8, 8])
    page.get_by_role("link", name="All stations").focus()
    takes("A4", "A4\n", key("j", modifiers=CONTROL))
    page.locator("#stop").focus()
    alt_code = key("1", code="Numpad1", modifiers=ALT, text=""), key("é") | {"type": "char"}
    takes("Ж@é5", "Ж", key("@", modifiers=ALT | CONTROL), *alt_code, key("]", modifiers=CONTROL), "5\n")
    for number, label in enumerate(("Batch", "Operator", "Serial")):
        field = page.get_by_label(label)
        field.fill("")
        type_by_hand(page, "Maria\n")
        expect(page.locator(".prompt")).to_contain_text(f"The {label.lower()} is now Maria.")
        expect(field).not_to_be_focused()
        field.focus()
        takes(f"123456{number}", f"123456{number}\t", gap_ms=(8, 40, 75)[number])
        expect(field).to_be_focused()
    page.get_by_label("Operator").focus()
    page.get_by_label("Batch").evaluate("it => addEventListener('input', () => it.focus(), {once: true})")
    takes("moved 6")
    expect(page.get_by_label("Batch")).to_be_focused()
    scan(page, *[key("Process", code="KeyA")] * 4, key("Process", code="Enter"))
    expect(note).to_contain_text("Switch the keyboard's input method off")
    scan(page, "x" * 201 + "\n", gap_ms=1)
    expect(note).to_contain_text("at most 200 characters")
    for tail, focus in (("B", page.get_by_label("Batch")), ("S", serial), ("up", button(page, "Master"))):
        focus.focus()
        scan(page, f"held{' ' * (tail == 'up')}{tail}\n", gap_ms=[8, 8, 8, 8, 1200, 8, 8, 8])
        expect(note).to_contain_text(f"“{tail}” was not taken. It may be only the end of a scan")
        expect(page.get_by_label("Batch")).to_have_value("Maria")
        expect(serial).to_have_value("moved 6")
    scan(page, "no end")
    expect(note).to_contain_text("“no end” was not taken. It did not end with Enter or Tab.")
    assert page.evaluate("pressed") == []

    button(page, "More").click()
    button(page, "Enter the temperatures").click()
    temperature = page.get_by_label("Temperature of the parts")
    expect(temperature).to_be_focused()
    takes("25")
    expect(temperature).to_have_value("")
    button(page, "Use them").focus()
    takes("26")
    takes("27", "\n27\n", gap_ms=[8, 600, 8, 8])
    temperature.focus()
    scan(page, "\n28\n", gap_ms=300)
    expect(note).to_contain_text("it presses nothing")
    expect(temperature).to_have_value("28")
    takes("29")
    expect(temperature).to_be_visible()

    page.reload()
    live(page)
    for label, value in {"Serial": "29", "Batch": "Maria", "Operator": "Maria"}.items():
        expect(page.get_by_label(label)).to_have_value(value)
    assert masterings(work) == before
    page.evaluate("socket.disconnect()")
    page.wait_for_selector("html[data-link=lost]")
    scan(page, "S9\n")
    expect(note).to_contain_text("“S9” was not taken. There is no connection")


def test_only_confirm_takes_a_master_and_the_page_shows_the_parts_by_number(page, work):
    prompt, work.floor.shown = page.locator(".prompt"), 0.0
    visit(page, work.console, "/gauge/station?name=g1")
    expect(page.locator(".master-age")).to_have_text("Not mastered for this part")
    for number, words in enumerate(("Master", "Master", "Check master")):
        button(page, words).dblclick()
        button(page, words).click()
        scan(page, f"S{number}\n")
        expect(page.get_by_label("Serial")).to_have_value(f"S{number}")
        expect(prompt).to_contain_text("and confirm.")
        assert len(masterings(work)) == number
        button(page, "Confirm").focus()
        scan(page, PRESS, gap_ms=300)
        expect(prompt).to_contain_text("Take it out")
    assert masterings(work) == ["master", "master", "check"]
    age = "Mastered under a minute ago.* · checked under a minute ago · due again in 7 h 59 min"
    expect(page.locator(".master-age")).to_have_text(re.compile(age))

    put_in(page, work, -0.042, "Put in a part")
    put_in(page, work, 0.004, "Put in a part")
    button(page, "Void last").dblclick()
    expect(page.get_by_label("Reason")).to_be_focused()
    scan(page, "S3\n")
    expect(page.get_by_label("Serial")).to_have_value("S3")
    type_by_hand(page, "chip", PRESS)
    put_in(page, work, 0.008, "Put in a part")
    rows = page.locator(".part-row:visible")
    expect(rows).to_have_text(
        [re.compile(each) for each in ("#3S3PASS", "#2Void: chip", "#1S2FAIL, oversize")]
    )
    expect(rows.last).to_have_attribute("href", "/records/part?id=1")
    chart = page.get_by_role("img", name="Control chart").element_handle()
    page.wait_for_function(
        "it => getElement(it)?.chart?.getOption()?.xAxis?.[0].data.join() == '#1,#3'", arg=chart
    )

    button(page, "Histogram").click()
    expect(page.get_by_role("img", name="Histogram").locator("canvas")).to_be_visible()

    work.floor.shown = EMPTY
    button(page, "Check master").click()
    expect(prompt).to_contain_text("for a check")
    work.floor.shown = 0.02
    button(page, "Confirm").click()
    button(page, "Alarms").click()
    expect(page.locator(".alarm-row.open")).to_contain_text("The master check failed")
    button(page, "Give the cause").click()
    fill(page, {"Cause": NAME})
    button(page, "Record").dblclick()
    expect(page.locator(".alarm-row")).to_contain_text(f"Cause: {NAME}")
    button(page, "Release").dblclick()
    fill(page, {"Why they can be trusted": "dirt", "Released by": "QA"})
    scan(page, "S4\n")
    expect(page.get_by_label("Serial")).to_have_value("S4")
    expect(page.get_by_label("Released by")).to_have_value("QA")
    expect(page.get_by_text("Parts in doubt: 2")).to_be_visible()


def test_a_part_is_chosen_and_the_gauge_calibrated_and_studied(page, work):
    prompt, study, work.floor.shown = page.locator(".prompt"), page.locator(".study"), 0.0
    parts = len(work.console.api("/gauge/results").json["results"])
    visit(page, work.console, "/gauge?part=a%26b.toml")
    page.locator(".tile", has_text="g1").click()
    expect(page.locator(".chooser")).to_contain_text(f"Part {NAME} names no master")
    expect(page.get_by_role("link", name="Edit the part")).to_have_attribute(
        "href", "/parts/edit?file=a%26b.toml"
    )
    expect(button(page, "Gauge this part")).to_be_disabled()
    page.get_by_label("Part file").click()
    scan(page, "two\n")
    expect(page.get_by_label("Serial")).to_have_value("two")
    expect(button(page, "Gauge this part")).to_be_disabled()
    page.get_by_label("Part file").fill("tw")
    page.get_by_role("option", name="two.toml").click()
    expect(page.locator(".chooser")).to_contain_text("P31: M from 67.0860 mm to 67.1180 mm")
    expect(page.locator("h1")).to_have_text("g1 · P30")
    button(page, "Gauge this part").click()
    expect(prompt).to_contain_text("no master for P31")
    assert page.url.endswith("?name=g1")

    for words in ("Study or calibrate", "Two masters", "Begin", "Confirm"):
        button(page, words).click()
    expect(prompt).to_contain_text("Put in the second master")
    work.floor.shown = -0.098
    button(page, "Confirm").click()
    expect(page.locator(".master-age")).to_contain_text("measured factor -0.5102")

    button(page, "Study or calibrate").click()
    button(page, "Type 1").click()
    fill(page, {"Readings": "1"})
    button(page, "Begin").click()
    expect(page.get_by_text("Give a number from 2 to 1000.")).to_be_visible()
    fill(page, {"Readings": "2"})
    button(page, "Begin").click()
    put_in(page, work, 0.0, "Reading 1 of 2")
    expect(page.locator(".verdict")).to_be_hidden()
    scan(page, "S5\n")
    expect(page.locator("#scan-note")).to_contain_text("'S5' was not taken")
    put_in(page, work, 0.001, "Reading 2 of 2")
    expect(study).to_contain_text("The gauge is capable")
    expect(page.get_by_role("link", name="Open the report")).to_have_attribute("href", "/records/1")
    button(page, "Back to production").click()
    expect(page.locator(".verdict")).to_be_visible()
    assert len(work.console.api("/gauge/results").json["results"]) == parts

    (work.floor.parts / "two.toml").write_text(PART.replace("67.118", "67.110"))
    button(page, "Look at it").click()
    expect(page.locator(".chooser")).to_contain_text("to 67.1100 mm")


def test_a_label_counts_while_it_is_typed_and_keeps_its_spaces(page, work):
    visit(page, work.console, "/gauge/station?name=pedal")
    page.get_by_label("Batch").focus()
    for keys, label in (("Lot ", "Lot"), ("8", "Lot 8")):
        type_by_hand(page, keys)
        expect(page.locator(".prompt")).to_contain_text(f"The batch is now {label}.")
    expect(page.get_by_label("Batch")).to_have_value("Lot 8")


def test_a_foot_switch_measures_and_a_scan_does_not(page, work):
    work.floor.shown = 0.0
    visit(page, work.console, "/gauge/station?name=pedal")
    page.evaluate(NOTE_PRESSES)
    button(page, "Confirm").click()
    expect(button(page, "Measure")).to_be_focused()
    work.floor.shown = -0.042
    scan(page, " S1\n", gap_ms=[8, 600, 8, 8])
    expect(page.get_by_label("Serial")).to_have_value("S1")
    assert page.evaluate("pressed") == ["Confirm"]
    scan(page, "\n", gap_ms=300)
    expect(page.locator(".verdict")).to_contain_text(re.compile(r"FAIL.* S1"))
    fill(page, {"Serial": "S  2"})
    expect(page.locator(".prompt")).to_contain_text("The serial is now S 2.")
    button(page, "Measure").click()
    expect(page.locator(".verdict")).to_contain_text(re.compile(r"FAIL.* S 2"))
    expect(page.get_by_label("Serial")).to_have_value("")


def test_a_scan_presses_nothing_on_a_page_that_takes_none(page, work):
    visit(page, work.console, "/solvers")
    page.evaluate(NOTE_PRESSES)
    inch = button(page, "inch")
    inch.focus()
    for code, gap_ms in (("A 1\n", 8), ("B2\t\n", 8), ("3\n", 400)):
        scan(page, code, gap_ms=gap_ms)
        expect(inch).to_be_focused()
    expect(page.locator("#scan-note")).to_contain_text("That looks like a scan")
    assert page.evaluate("pressed") == []
    scan(page, "\n", gap_ms=1100)
    assert page.evaluate("pressed") == ["inch"]


def test_the_units_hold_even_if_their_cookie_is_late(page, work):
    visit(page, work.console, "/gauge")
    page.evaluate("void Object.defineProperty(document, 'cookie', {set() {}})")
    press(page, "inch")
    expect(page.locator(".top .choices .here")).to_have_text("inch")


def test_typed_readings_are_in_the_dials_unit_and_other_lengths_in_the_pages(page, work):
    prompt, reading = page.locator(".prompt"), page.get_by_label("Reading", exact=True)
    visit(page, work.console, "/gauge/station?name=dial")
    expect(page.locator(".typed-reading")).to_contain_text("inAs the dial shows it, in inches")
    button(page, "Confirm").click()
    expect(reading).to_be_focused()
    scan(page, "4711\n")
    expect(page.get_by_label("Serial")).to_have_value("4711")
    type_by_hand(page, "471\n")
    expect(page.locator(".refusal")).to_contain_text("looks like a serial")
    assert masterings(work, "dial") == []
    type_by_hand(page, "0.01\n")
    expect(prompt).to_contain_text("Put in a part")
    # A keyboard cable is as fast as a scanner.
    scan(page, "+0.0110\n")
    expect(page.locator(".verdict")).to_contain_text(re.compile(r"FAIL.*\+0\.0254 mm.* 4711"))
    scan(page, "-0.012\n", gap_ms=[8, 8, 700, 8, 8, 8, 8])
    expect(page.locator("#scan-note")).to_contain_text("“.012” was not taken")
    expect(reading).to_have_value("")
    # The console's answer to one reading comes after the next has begun.
    page.evaluate(
        "window.emit = socket.emit; window.held = []; socket.emit = (...sent) => held.push(sent); 0"
    )
    type_by_hand(page, "0.0101\n-")
    page.evaluate("socket.emit = emit; held.forEach(sent => socket.emit(...sent))")
    expect(page.locator(".verdict")).to_contain_text("+0.0025 mm")
    type_by_hand(page, "0.01\n")
    expect(page.locator(".verdict")).to_contain_text("-0.5080 mm")
    page.get_by_label("Batch").focus()
    scan(page, "0.0100\n")
    expect(page.locator("#scan-note")).to_contain_text("It may be a reading or a serial")
    expect(page.get_by_label("Batch")).to_have_value("")

    press(page, "inch")
    button(page, "More").click()
    button(page, "Enter the control limits").click()
    expect(page.locator(".q-dialog .q-field__suffix")).to_have_text(["in", "in"])
    fill(page, {"Lower control limit": "2.6415", "Upper control limit": "67.11mm"})
    button(page, "Use them").click()
    expect(prompt).to_contain_text("The control limits are now 2.64150 in and 2.64213 in.")
    button(page, "More").click()
    button(page, "Freeze the control limits").click()
    expect(page.locator(".refusal")).to_contain_text("Measure more parts first")
