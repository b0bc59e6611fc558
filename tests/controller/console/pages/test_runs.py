"""Before a run, during it, and after a crash, in a real browser."""

import re
import time
from contextlib import closing

import numpy as np
import pytest

from tests.console_pages import NAME, button, expect, fill, live, take_z, visit
from tests.console_rigs import JOB, Console, Floor, until
from tests.terminal_runs import capture_beside

# The needle's tip and the scale's figures as angles on the screen, and the number beneath, all at one instant.
DIAL = """() => {
  const dial = document.querySelector('.dial');
  const angle = ({x, y}) => Math.atan2(x - hub.x, hub.y - y);
  const hand = dial.querySelector('.hand'), on = (x, y) => new DOMPoint(x, y).matrixTransform(hand.getScreenCTM());
  const hub = on(0, 0), middle = box => ({x: box.x + box.width / 2, y: box.y + box.height / 2});
  const figures = [...dial.querySelectorAll('text')];
  return [angle(on(0, -50)), figures.map(each => angle(middle(each.getBoundingClientRect()))),
    figures.map(each => +each.textContent), parseFloat(dial.querySelector('.reading').textContent)];
}"""


def needle_agrees(page):
    needle, angles, figures, number = until(lambda: np.isfinite((seen := page.evaluate(DIAL))[3]) and seen)
    pointed_at = np.polyval(np.polyfit(angles, figures, 1), needle)
    assert pointed_at == pytest.approx(number, abs=0.01 * np.ptp(figures))
    return number


def last_heading_z(folder):
    (trail,) = folder.glob("home/trails/*.jsonl")
    found = re.search(r'"heading": \[\S+, (\S+)\].*\n\Z', trail.read_text())
    return found and float(found[1])


def in_sight(control):
    box = control.bounding_box()
    return box["y"] + box["height"] < 755


def test_the_page_guides_the_set_up_and_gives_way_to_a_terminals_run_which_stop_stops(page, shop):
    floor, bench = shop.floor, shop.floor.mount(speed=2)
    visit(page, shop.console, "/capture?kind=capture&gear.teeth=65&gear.module=5")
    expect(page.locator(".axis-z")).to_have_text("312.825 mm")
    expect(page.locator(".advice")).to_contain_text("zero says nothing of the preload")
    expect(page.locator(".hand")).to_be_hidden()

    def move_to(z):
        bench.stylus.retracted = True
        bench.grinder.turn_handwheels(z=z - bench.grinder.read()["z"])

    for z, end in ((240, "Face from"), (320, "Face to")):
        floor.do(lambda z=z: move_to(z))
        expect(page.locator(".axis-z")).to_have_text(f"{z}.000 mm")
        take_z(page, end, f"{end} Z", str(z))
    expect(page.locator(".route")).to_contain_text(re.compile("240.*320.*6 passes.*Limit 225.*C indexes"))
    button(page, "Stylus is free").click()
    expect(page.locator(".advice")).to_contain_text("Press the stylus in by 0.30 mm more")
    floor.do(bench.start_over)
    expect(page.locator(".advice")).to_contain_text("The preload is good")
    assert needle_agrees(page) == pytest.approx(floor.do(lambda: bench.stylus.deflection), abs=0.005)
    button(page, "inch").click()
    expect(page.locator(".reading")).to_contain_text("in")
    needle_agrees(page)
    assert in_sight(button(page, "Check the machine")) and bench.grinder.writes == 0

    with capture_beside(shop.console, floor) as terminal:
        expect(page.get_by_role("link", name="Run in a terminal")).to_be_visible()
        expect(page.locator(".notes")).to_contain_text("is using it")
        expect(button(page, "Face to")).to_be_disabled()
        until(lambda: bench.grinder.moves > 2)
        page.click("#stop")
        said = terminal.communicate()[1]
    assert terminal.returncode == 130 and "STOP was pressed in the console" in said
    assert floor.axes()["state"] == 3
    assert shop.console.api("/records").json["records"][0]["status"] == "aborted"
    expect(page.locator(".notes")).to_be_hidden()
    page.evaluate("Object.defineProperty(document, 'hidden', {value: true})")
    asked, shown = [time.monotonic()], bench.stylus.shown
    bench.stylus.shown = lambda now: asked.append(time.monotonic()) or shown(now)
    until(lambda: time.monotonic() - asked[-1] > 1)


def test_a_run_shows_its_time_left_and_after_a_crash_where_the_stylus_was(page, tmp_path):
    with closing(Floor(tmp_path)) as floor:
        floor.mount(speed=3)
        with closing(Console(tmp_path, "--config", floor.rig)) as console:
            assert console.api("/run", {"key": "1", "job": JOB | {"part": NAME}}).status == 202
            visit(page, console, "/run")
            expect(page.locator(".route")).to_contain_text("Stylus 312.8")
            expect(button(page, "Start moving")).to_be_enabled()
            assert in_sight(button(page, "Start moving")) and needle_agrees(page) == 0.3
            button(page, "Start moving").click()
            expect(page.locator(".progress")).to_contain_text(re.compile(r"About \d+.* left"))
            expect(page.get_by_text("Green is safe")).to_be_visible()
            needle_agrees(page)
            progress = console.api("/status").json["run"]["progress"]
            assert 0 < progress["share"] < 1 and progress["seconds_left"] > 0
            floor.wait_for_a_long_move()
            target = pytest.approx(floor.axes()["target_z"], abs=0.002)
            until(lambda: last_heading_z(tmp_path) == target)
            console.process.kill()
            floor.do(floor.go_on)
            page.goto("about:blank")
        until(lambda: floor.axes()["state"] != 2)
        with closing(Console(tmp_path, "--config", floor.rig)) as console:
            (found,) = console.api("/status").json["interrupted"]
            seen = found["stylus"]
            assert seen["heading"][1] == target
            assert console.api("/records").json["records"][0]["status"] == "error"
            visit(page, console, "/capture")
            expect(page.get_by_role("link", name="Run interrupted")).to_be_visible()
            expect(page.locator(".trouble")).to_contain_text(f"on the flank, at C {seen['c_deg']:.3f}°, Z")
            page.context.add_cookies([{"name": "leadzero-units", "value": "inch", "url": console.url}])
            visit(page, console, "/run")
            expect(page.locator(".trouble")).to_contain_text(f"Z {seen['z_mm'] / 25.4:.4f} in")
            expect(page.get_by_text(f"{NAME} · record 1")).to_be_visible()
            button(page, "I have looked at the stylus").click()
            expect(button(page, "Check the machine")).to_be_visible()
            assert console.api("/status").json["interrupted"] == [] and "Traceback" not in console.log


def test_an_open_capture_page_gives_way_to_the_set_up_and_typed_positions_show_their_unit(page, shop):
    shop.floor.mount()
    visit(page, shop.console, "/capture?kind=guided&mode=typed&gear.teeth=65&gear.module=5")
    fill(page, {"Face from Z": "240", "Face to Z": "320"})
    expect(page.locator(".route")).to_contain_text(re.compile("3 passes.*Stylus"))
    with page.context.new_page() as other:
        visit(other, shop.console, "/setup/machine")
        button(other, "Connect and check").click()
        expect(other.locator("[data-live=z_mm]")).to_contain_text("312.825")
        expect(page.locator(".notes")).to_contain_text("wait while a set-up page")
    button(page, "Begin").click()
    page.wait_for_url("**/run")
    live(page)
    expect(page.locator(".q-field__suffix")).to_have_text("Z mm, C °")
    expect(page.get_by_text("Flank 1, at Z in mm:")).to_be_visible()
