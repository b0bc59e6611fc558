"""The solvers' pages, in a real browser."""

import re

import pytest

from leadzero.controller.solvers.gears.screw_section import cycloidal_flank
from tests.console_pages import button, downloaded, expect, field, fill, follow, headline, live, visit

LETTER_PIXELS = """async image => {
    await image.decode();
    const svg = new DOMParser().parseFromString(atob(image.src.split(",")[1]), "text/html").querySelector("svg");
    const {width, height} = svg.viewBox.baseVal;
    return svg.getAttribute("font-size") * Math.min(image.width / width, image.height / height);
}"""
LIMITS = "Limits on tooth thickness (space width if internal)"
GEAR = {"Teeth": "30", "Normal module": "2", "Helix angle": "15"}


@pytest.mark.parametrize(
    ("method", "fields", "answer"),
    [
        ("span", GEAR, "21.5926 mm"),
        ("balls", GEAR | {"Ball or roller diameter": "3,5"}, "67.1022 mm"),
        ("chord", GEAR, "3.1404 mm"),
        ("data-sheet", GEAR, "728.291 mm"),
        ("pressure-angle", None, "19.999°"),
        ("identify", None, "module 2"),
        ("screw", None, "16.1787 mm"),
        ("spline", None, "54.2176 mm"),
        ("pair", None, "26.0888°"),
        ("worm", None, "50.7858 mm"),
        ("change-gears", None, "40/64 × 48/86"),
        ("lead", None, "13.0006"),
    ],
)
def test_each_solver_answers_and_draws(page, shop, method, fields, answer):
    visit(page, shop.console, f"/solvers/{method}")
    if fields:
        fill(page, fields)
    else:
        button(page, "Example").click()
    expect(page.locator(".solved")).to_contain_text(answer)
    expect(page.locator(".solved").get_by_role("img").first).to_be_visible()
    expect(page.locator(".solved section").first).to_have_class("lz-headline")
    if method != "lead":
        assert page.locator(".lz-drawing img").evaluate(LETTER_PIXELS) >= 13


def test_a_solver_takes_a_part_file_shows_inches_and_drops_a_result_that_is_out_of_date(page, shop):
    visit(page, shop.console, "/solvers/balls")
    page.get_by_label("Part file").click()
    page.get_by_role("option", name="part.toml").click()
    expect(page.locator(".solved")).to_contain_text("67.1022 mm")
    button(page, "inch").click()
    expect(page.locator(".solved")).to_contain_text("2.64182 in")
    page.reload()
    expect(page.locator(".solved")).to_contain_text("2.64182 in")
    report = downloaded(page, button(page, "HTML")).decode()
    assert "2.64182 in" in report and "&lt;script&gt;" in report and "<script" not in report
    fill(page, {"Teeth": "0"})
    expect(page.locator(".field.wrong")).to_contain_text("Teeth")
    expect(page.locator(".solved")).to_have_count(0)


def test_a_click_right_after_a_key_saves_the_new_gear(page, shop):
    visit(page, shop.console, "/solvers/data-sheet?teeth=30&module=2")
    save = button(page, "Save as a part").element_handle()
    with page.expect_event("load"):
        page.get_by_label("Teeth", exact=True).evaluate(
            """async (field, save) => {
                field.value = '31';
                field.dispatchEvent(new Event('input', {bubbles: true}));
                await Vue.nextTick();
                save.click();
            }""",
            save,
        )
    live(page)
    expect(page.get_by_label("Teeth", exact=True)).to_have_value("31")


def test_keys_that_come_before_the_socket_is_ready_count_as_the_field_shows_them(page, shop):
    visit(page, shop.console, "/solvers/span?teeth=30&module=2&helix_angle=15")
    expect(headline(page, "Span over 4")).to_have_text("21.5926 mm")
    page.evaluate("window.did_handshake = false")
    page.get_by_label("Measured span").press_sequentially("21.5678")
    # The next key overtakes those that wait.
    page.get_by_label("Measured span").evaluate(
        """async field => {
            window.did_handshake = true;
            field.value = '21.5432';
            field.dispatchEvent(new Event('input', {bubbles: true}));
        }"""
    )
    page.wait_for_timeout(200)
    expect(headline(page, "Span over 4")).to_have_text("21.5432 mm")


def test_a_screw_section_is_uploaded(page, shop):
    def upload(content):
        page.locator(".q-uploader").first.locator("input[type=file]").set_input_files(
            {"name": "s.csv", "mimeType": "text/csv", "buffer": content}
        )

    visit(page, shop.console, "/solvers/screw?lead=100")
    upload(b"no table")
    expect(page.locator(".field.wrong")).to_contain_text("s.csv")
    upload(
        "\n".join(f"{x:.6f};{y:.6f}" for x, y in (cycloidal_flank(30)(n / 100) for n in range(101))).encode()
    )
    expect(page.locator(".solved")).to_contain_text("16.178")


def test_the_verdict_comes_first_and_large_for_limits_in_any_notation(page, shop):
    visit(page, shop.console, "/solvers/balls?teeth=30&module=2&helix_angle=15&ball=3.5&measured=67.2")
    for typed, on_m in (
        ("3.10-3.14", "67.0025 to 67.0984"),
        ("3.11±0.01", "67.0025 to 67.0505"),
        ("0 -0.0416", "67.0025 to 67.1022"),
    ):
        fill(page, {LIMITS: typed})
        expect(headline(page, "Limits on M")).to_have_text(f"{on_m} mm")
    verdict = page.locator(".solved dd").first
    expect(verdict).to_have_text("NO")
    expect(verdict).to_be_in_viewport()
    assert verdict.bounding_box()["height"] > 30


def test_in_inch_mode_a_bare_number_is_inches_and_the_switch_keeps_each_length(page, shop):
    measured = page.get_by_label("Measured span")
    visit(page, shop.console, "/solvers/span?teeth=30&module=2&helix_angle=15&measured=21.5926")
    expect(field(page, "Measured span")).to_contain_text("mm")
    button(page, "inch").click()
    expect(measured).to_have_value("0.850102")
    expect(field(page, "Measured span").locator(".q-field__suffix")).to_have_text("in")
    expect(field(page, "Normal module").locator(".q-field__suffix")).to_have_text("mm")
    button(page, "mm").click()
    expect(measured).to_have_value("21.5926")
    button(page, "inch").click()
    expect(measured).to_have_value("0.850102")
    expect(headline(page, "Span over 4")).to_have_text("0.85010 in")
    fill(page, {"Measured span": ".849", LIMITS: ".122-.124"})
    expect(headline(page, "Span over 4")).to_have_text("0.84900 in")
    expect(headline(page, "Within the limits")).to_have_text("yes")
    # The address is read as a flag is, so it must say the unit.
    page.wait_for_url(re.compile(r"measured=\.849in"))
    page.reload()
    expect(measured).to_have_value(".849")


def test_the_gear_follows_between_the_solvers_and_a_new_one_takes_nothing_from_it(page, shop):
    visit(page, shop.console, "/solvers/span")
    fill(page, GEAR | {"Profile shift": "0.2", "Measured span": "21.8"})
    expect(headline(page, "Span over")).to_have_text("21.8000 mm")
    follow(page, "Change gears")
    expect(page.get_by_label("Or helix angle")).to_have_value("15")
    follow(page, "Span")
    expect(page.get_by_label("Profile shift")).to_have_value("0.2")
    expect(page.get_by_label("Measured span")).to_have_value("21.8")
    follow(page, "Capture")
    expect(page.get_by_label("Nominal helix angle")).to_have_value("15")
    fill(page, {"Teeth": "31"})
    page.wait_for_url(re.compile("teeth=31"))
    follow(page, "Solvers")
    expect(page.get_by_label("Teeth", exact=True)).to_have_value("31")
    expect(page.get_by_label("Profile shift")).to_have_value("")
    expect(page.get_by_label("Measured span")).to_have_value("")
