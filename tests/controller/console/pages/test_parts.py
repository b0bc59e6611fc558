"""The parts library, and the gear on its way from a solver to the machine, in a real browser."""

import re

from leadzero.controller.config.part import load_part
from leadzero.controller.config.profiles import shipped
from leadzero.controller.config.station import load_station
from leadzero.controller.gauge.job import GaugeJob
from tests.console_pages import NAME, button, downloaded, expect, field, fill, follow, headline, live, visit


def save(page):
    with page.expect_event("load"):
        button(page, "Save the part").click()
    expect(page.get_by_text("The part is saved.")).to_be_visible()
    live(page)


def places(page, name):
    found = []
    for width, height in ((1920, 1080), (1024, 768)):
        page.set_viewport_size({"width": width, "height": height})
        found.append(button(page, name).bounding_box())
    return found


def test_an_identified_gear_becomes_a_part_that_a_station_takes(page, shop):
    name = f"../{NAME}2"
    visit(page, shop.console, "/solvers/identify")
    button(page, "Example").click()
    button(page, "Save as a part").click()
    expect(page.get_by_text("with a chance of over 99 %")).to_be_visible()
    live(page)
    expect(page.get_by_text("needs the master's certified M and limits")).to_be_visible()
    fill(page, {"Part name": NAME, "Master's certified M": "67.102", "Limits on M": "-0.02 -0.06"})
    expect(headline(page, "Limits on M")).to_have_text("67.0429 to 67.0829 mm")
    button(page, "Save the part").click()
    expect(field(page, "Part name")).to_contain_text("already holds a part of this name")
    fill(page, {"Part name": name})
    save(page)
    part = load_part(shop.floor.parts / "script-alert-1-script-2.toml")
    job = GaugeJob(load_station(shop.floor.station), part)
    assert (job.part_name, job.low_mm, job.high_mm, job.warnings) == (name, 67.0429, 67.0829, [])

    follow(page, "Cutting data")
    expect(headline(page, "Lead to cut")).to_have_text("728.300 mm")
    expect(headline(page, "Limits on M")).to_have_text("67.0429 mm to 67.0829 mm")
    expect(headline(page, "Limits on the span over 4")).to_contain_text("21.5")
    assert downloaded(page, button(page, "PDF")).startswith(b"%PDF")
    follow(page, "Inspect this gear")
    expect(page.get_by_label("Part name")).to_have_value(name)
    expect(page.get_by_label("Nominal helix angle")).to_have_value("14.999808")
    follow(page, "Parts")
    fill(page, {"Search": "SCRIPT>2"})
    expect(page.locator(".list tr")).to_have_count(2)
    expect(page.locator(".list a").first).to_have_text(name)


def test_the_editor_keeps_comments_and_never_overwrites_a_change_or_a_part_in_use(page, shop):
    path, text = shop.floor.parts / "typed.toml", shipped("part.toml")
    path.write_text(text, "utf-8")
    visit(page, shop.console, "/parts/edit?file=typed.toml")
    expect(button(page, "Save the part")).to_be_disabled()
    button(page, "inch").click()
    expect(page.get_by_label("Face width")).to_have_value("0.787402")
    fill(page, {"Face width": "1.25"})
    expect(page.locator(".lz-table")).to_contain_text(re.compile(r"Face width\s*0.787402 in\s*1.25 in"))
    page.wait_for_url(re.compile("face_width=1.25in"))
    page.reload()
    live(page)
    save(page)
    changed = text.replace("face_width = 20 ", 'face_width = "1.25in" ')
    assert path.read_text("utf-8") == changed

    path.write_text(f"{changed}# by hand\n", "utf-8")
    fill(page, {"Drawing": "4711"})
    button(page, "Save the part").click()
    expect(page.get_by_text("was changed after this page was opened")).to_be_visible()
    assert path.read_text("utf-8") == f"{changed}# by hand\n"

    before = (shop.floor.parts / "part.toml").read_bytes()
    visit(page, shop.console, "/parts/edit?file=part.toml")
    fill(page, {"Limits on M": "±0.002"})
    button(page, "Save the part").click()
    expect(page.get_by_text("Station g1 is gauging this part")).to_be_visible()
    assert (shop.floor.parts / "part.toml").read_bytes() == before
    visit(page, shop.console, "/parts/edit?file=../rig.toml")
    expect(page.locator(".trouble")).to_contain_text("no longer in the folder")


def test_a_runout_check_leaves_the_gear_in_the_form(page, shop):
    shop.floor.mount(speed=20, surface="journal")
    visit(page, shop.console, "/capture?kind=capture")
    fill(page, {"Teeth": "65", "Normal module": "5", "Face from Z": "240", "Face to Z": "320"})
    button(page, "Runout check").click()
    expect(page.get_by_label("Teeth", exact=True)).to_be_hidden()
    checking = places(page, "Check the machine")
    button(page, "Check the machine").click()
    expect(button(page, "Start moving")).to_be_enabled()
    for check, start in zip(checking, places(page, "Start moving"), strict=True):
        assert start["x"] > check["x"] + check["width"], "clicking on and on would move the machine"
    button(page, "Start moving").click()
    follow(page, "Measure the gear")
    for label, value in {"Teeth": "65", "Normal module": "5", "Face to Z": "320"}.items():
        expect(page.get_by_label(label, exact=True)).to_have_value(value)

    # Another gear must not be given this one's face.
    visit(page, shop.console, "/capture?kind=inspect&file=part.toml")
    expect(page.get_by_label("Teeth", exact=True)).to_have_value("30")
    expect(page.get_by_label("Face to Z", exact=True)).to_have_value("")

    visit(page, shop.console, "/solvers/span?teeth=31&dp=10")
    expect(headline(page, "Span over")).to_be_visible()
    follow(page, "Capture")
    expect(page.locator(".lz-warning")).to_contain_text("not that of the last job, which had 65 teeth")
    follow(page, "Back to the last job")
    expect(page.get_by_label("Face to Z", exact=True)).to_have_value("320")


def test_a_batch_that_is_typed_without_enter_counts(page, shop):
    visit(page, shop.console, "/gauge/station?name=g1")
    page.get_by_label("Batch").fill("Lot 8")
    with page.context.new_page() as other:
        visit(other, shop.console, "/gauge/station?name=g1")
        expect(other.get_by_label("Batch")).to_have_value("Lot 8")
    expect(page.get_by_label("Batch")).to_be_focused()
