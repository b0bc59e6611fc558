"""A new shop's first job, from an empty folder to two signed reports, in the browser alone.

The test types into the gauge simulator only what hands would do: take a piece out, and put one in.
"""

import re
import subprocess
from contextlib import closing

import pytest

from leadzero.controller.config.part import load_part
from tests.console_pages import button, downloaded, expect, fill, follow, headline, live, press, visit
from tests.console_rigs import Console, until
from tests.console_scanner import scan
from tests.gauge_rigs import Running

PART = "Wheel 65 <b>&"
# Of the gear that `simulate --worn` serves, as docs/replacing.md measures it on the bench.
BENCH = {
    "Tip diameter": "343.55",
    "Root diameter": "320.98",
    "Spans, as teeth=length; teeth=length": "7=100.658; 9=130.181",
}


def set_up_the_machine(page):
    follow(page, "Set up a machine")
    follow(page, "Simulator: modbus")
    button(page, "Connect and check").click()
    expect(page.locator("[data-live=z_mm]")).to_have_text("312.8250 mm")
    button(page, "Save the machine").click()
    press(page, "Confirm and save")


def capture(page):
    follow(page, "Capture")
    page.get_by_text("More", exact=True).click()
    fill(page, {"Part name": PART, "Teeth": "65", "or rough tip diameter": "343", "Teeth to measure": "3"})
    fill(page, {"Face from Z": "240", "Face to Z": "320"})
    expect(page.locator(".plan")).to_contain_text("240 to 320")
    press(page, "Check the machine")
    button(page, "Start moving").click()
    page.wait_for_url(re.compile(r"/records/\d+"), timeout=240_000)
    live(page)
    expect(page.locator(".lz-warning")).to_contain_text("worn")
    # π × 65 × 5 mm / sin 13°
    assert float(headline(page, "Lead").inner_text().split()[0]) == pytest.approx(4538.84, abs=1)


def identify_and_save(page):
    follow(page, "Identify this gear")
    fill(page, BENCH)
    expect(page.locator(".lz-table", has_text="Misfits")).to_contain_text("span over 9")
    expect(headline(page, "Most likely size")).to_have_text("module 5")
    press(page, "Save as a part")
    fill(page, {"Drawing": "D-4711", "Profile shift": "0", "Ball or roller diameter": "8.5"})
    expect(headline(page, "Nominal M")).to_contain_text("345.")
    fill(page, {"Master's certified M": "345.000", "Limits on M": "345±0.05"})
    expect(page.get_by_text("can take this part")).to_be_visible()
    expect(headline(page, "Limits on M")).to_have_text("344.9500 to 345.0500 mm")
    press(page, "Save the part")


def set_up_the_station(page, port):
    follow(page, "Set-up")
    follow(page, "Set up a gauge station")
    fill(page, {"Station name": "Bench 1", "Indicator port": port, "Factor": "-0.5"})
    expect(page.get_by_role("checkbox", name="This is a simulator")).to_be_checked()
    # The form changes its address, which `press` would take for the next page.
    expect(page).to_have_url(re.compile("typed="))
    button(page, "Save the station").click()
    press(page, "Confirm and save")
    follow(page, "Parts")
    with page.expect_event("load"):
        page.locator(".list").get_by_role("link", name="Gauge").click()
    with page.expect_event("load"):
        page.locator(".tile", has_text="Bench 1").click()
    live(page)
    button(page, "Gauge this part").click()


def master_and_gauge_a_bad_part(page, gauge):
    prompt = page.locator(".prompt")
    expect(prompt).to_contain_text(f"no master for {PART}")
    button(page, "Confirm").click()
    expect(prompt).to_contain_text("Take it out")
    gauge.type("empty")
    expect(prompt).to_contain_text("Put in a part")
    scan(page, "SN-0001\n")
    expect(page.get_by_label("Serial")).to_have_value("SN-0001")
    gauge.type("+0.2")
    expect(page.locator(".verdict")).to_contain_text(re.compile(r"FAIL\s*oversize\s*\+0\.(199|200)"))


def report(page, pdftotext):
    fill(page, {"Inspector": "QA 2"})
    pdf = downloaded(page, page.get_by_role("link", name="PDF", exact=True))
    words = subprocess.run(
        [pdftotext, "-layout", "-", "-"], input=pdf, capture_output=True, check=True
    ).stdout
    return " ".join(words.decode().split())


def test_a_worn_gear_from_an_empty_folder_to_both_reports(page, peer, tmp_path):
    pdftotext, shop = peer("pdftotext"), tmp_path / "shop"
    shop.mkdir()
    with closing(Console(shop)) as console:
        options = {"env": console.environment, "cwd": tmp_path}
        with (
            Running("simulate", "--worn", "--speed", 20, **options) as grinder,
            Running("simulate", "gauge", "--manual", "--folder", "gauge", **options) as gauge,
        ):
            until(lambda: all("Type here" in "".join(each.lines) for each in (grinder, gauge)))
            visit(page, console, "/")
            set_up_the_machine(page)
            capture(page)
            record = page.url
            identify_and_save(page)
            set_up_the_station(page, re.search(r"socket://[\d.:]*\d", "".join(gauge.lines))[0])
            master_and_gauge_a_bad_part(page, gauge)
            follow(page, "Batch report")
            batch = report(page, pdftotext)
            page.goto(record)
            live(page)
            lead = report(page, pdftotext)
    assert "Traceback" not in console.log, console.log
    for words in (PART, "SIMULATED", "D-4711", "QA 2", "Inspected by"):
        assert words in batch and words in lead, words
    assert "SN-0001" in batch and "8.5000 mm" in batch and "left" in lead.lower()
    gear = load_part(shop / "parts" / "Wheel-65-b.toml").gear
    assert (gear.module, gear.hand, gear.helix_angle) == (5, "left", pytest.approx(13, abs=0.002))
