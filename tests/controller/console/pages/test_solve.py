"""The solvers' pages, in a real browser."""

import pytest

from leadzero.controller.solvers.gears.screw_section import cycloidal_flank
from tests.console_pages import button, downloaded, expect, fill, visit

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
