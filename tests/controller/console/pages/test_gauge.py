"""The pages of gauge stations, in a real browser."""

import re

from tests.console_pages import NAME, button, downloaded, expect, fill, headline, live, visit
from tests.console_rigs import EMPTY


def test_a_gauge_run_with_a_bad_part(page, shop):
    floor, verdict, prompt = shop.floor, page.locator(".verdict"), page.locator(".prompt")

    def put_in(reading):
        floor.shown = EMPTY
        expect(prompt).to_contain_text("Put in a part")
        floor.shown = reading
        expect(prompt).to_contain_text("Take it out")

    floor.shown = 0.0
    visit(page, shop.console, "/gauge")
    page.locator(".tile", has_text=NAME).click()
    live(page)
    expect(verdict).to_contain_text("MASTER")
    button(page, "Confirm").click()
    expect(prompt).to_contain_text("Take it out")
    for label in ("Batch", "Serial"):
        fill(page, {label: "=1+1"})
        page.keyboard.press("Enter")
        expect(prompt).to_contain_text(f"The {label.lower()} is now =1+1")
    put_in(-0.042)
    expect(verdict).to_contain_text(re.compile(r"dangerous\s*FAIL\s*oversize\s*\+0\.0210 mm"))
    expect(page.get_by_label("Serial")).to_have_value("")
    put_in(0.004)
    expect(verdict).to_contain_text(re.compile(r"check_circle\s*PASS"))
    put_in(-0.028)
    expect(verdict).to_contain_text(re.compile(r"warning\s*MARGINAL"))
    expect(page.get_by_role("img", name="Control chart")).to_be_visible()
    button(page, "Void last").click()
    fill(page, {"Reason": "chip on the ball"})
    button(page, "Void it").click()
    expect(verdict).not_to_contain_text("MARGINAL")
    put_in(0.0)
    page.reload()
    expect(verdict).to_have_class(re.compile("pass"))
    expect(page.locator(".index-fail")).to_have_text("1")

    floor.do(lambda: floor.gauge.inject("unplugged"))
    expect(verdict).to_contain_text("FAULT")
    expect(verdict).not_to_have_class(re.compile("pass"))
    button(page, "Acknowledge").click()
    fill(page, {"Cause": NAME, "Action": "plugged in"})
    button(page, "Record").click()
    expect(page.get_by_text("ALARM:")).to_be_hidden()
    assert shop.console.api("/gauge/alarms").json["alarms"][0]["cause"] == NAME
    floor.do(floor.gauge.clear)
    expect(verdict).to_contain_text("CHECK")

    page.get_by_role("link", name="Batch report").click()
    expect(headline(page, "Measured")).to_have_text("3")
    table = downloaded(page, page.get_by_role("link", name="CSV")).decode("utf-8-sig")
    assert table.count("\r\n") == 5 and "'=1+1" in table and ",=1+1" not in table
    assert [each["verdict"] for each in shop.console.api("/gauge/results").json["results"]] == [
        "pass",
        "marginal",
        "pass",
        "fail",
    ]
    (station,) = shop.console.api("/gauge/stations").json["stations"]
    (batch,) = shop.console.api("/gauge/batches").json["batches"]
    assert (station["failed"], batch["batch"], batch["voided"]) == (1, "=1+1", 1)


def test_a_station_with_a_dial_is_set_up_stopped_and_its_parts_released_from_the_page(page, shared):
    verdict, prompt = page.locator(".verdict"), page.locator(".prompt")
    visit(page, shared("typed"), "/gauge/station?name=bench")
    expect(prompt).to_contain_text("Choose the part")
    page.get_by_label("Part file").click()
    page.get_by_role("option", name="P30.toml").click()
    button(page, "Gauge this part").click()
    button(page, "Confirm").click()
    for asked, reading in (
        ("Send the master's reading", "0,100"),
        ("Put in a part", "x"),
        ("not a length", "0.080"),
    ):
        expect(prompt).to_contain_text(asked)
        fill(page, {"Reading": reading})
        page.keyboard.press("Enter")
    expect(verdict).to_contain_text(re.compile(r"FAIL\s*undersize\s*-0\.0200 mm"))
    button(page, "More").click()
    button(page, "Stop the station").click()
    expect(verdict).to_contain_text("STOPPED")
    button(page, "Start").click()
    expect(verdict).to_contain_text("READY")

    button(page, "Check master").click()
    button(page, "Confirm").click()
    expect(prompt).to_contain_text("Send the master's reading")
    fill(page, {"Reading": "0.108"})
    page.keyboard.press("Enter")
    expect(page.get_by_text("Parts in doubt: 1")).to_be_visible()
    button(page, "Release").click()
    fill(page, {"Why they can be trusted": "dirty master"})
    button(page, "Release them").click()
    expect(page.get_by_text("Only a named person")).to_be_visible()
    fill(page, {"Released by": "QA 2"})
    button(page, "Release them").click()
    expect(page.get_by_text("Parts in doubt: 1")).to_be_hidden()
    page.get_by_role("link", name="Drift and alarms").click()
    expect(page.locator(".lz-table", has_text="Check")).to_have_count(2)
    assert downloaded(page, page.get_by_role("link", name="PDF")).startswith(b"%PDF")


def test_the_demo_gauges_a_part_that_was_saved_while_it_runs(page, shared):
    console = shared("demo")
    page.goto(console.url)
    page.get_by_label("The token").fill("a-token-for-this-test")
    button(page, "Sign in").click()
    live(page)
    visit(page, console, "/gauge/station?name=demo")
    (parts := console.store.parent / "home" / "demo" / "parts").mkdir(parents=True, exist_ok=True)
    gauge = "[gauge]\nball = 8.5\nmaster = 345\nlimits = [344.9, 345.02]\n"
    (parts / "P65.toml").write_text(f"[gear]\nteeth = 65\nmodule = 5\nhelix_angle = 13\n{gauge}")
    button(page, "Change part").click()
    page.get_by_label("Part file").click()
    page.get_by_role("option", name="P65.toml").click()
    button(page, "Gauge this part").click()
    expect(page.locator(".prompt")).to_contain_text("no master for P65")
    button(page, "Confirm").click()
    expect(page.locator(".verdict")).to_contain_text(re.compile(r"PASS.*M 344\.9"))
    button(page, "More").click()
    button(page, "Stop the station").click()
    expect(page.locator(".verdict")).to_contain_text("STOPPED")
    row = page.locator(".part-row:visible").last
    number = re.match(r"#(\d+)", row.locator("> *").first.inner_text())[1]
    row.click()
    expect(page).to_have_url(re.compile(rf"/records/part\?id={number}$"))
