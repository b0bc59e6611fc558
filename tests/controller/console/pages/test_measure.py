"""The pages of a run on the machine, in a real browser."""

import re

import pytest

from tests.console_pages import NAME, button, downloaded, expect, fill, headline, live, visit
from tests.console_rigs import JOB, until


def test_an_automatic_capture_from_the_form_to_the_report(page, shop):
    bench = shop.floor.mount(speed=6)
    visit(page, shop.console, "/capture?kind=capture")
    expect(button(page, "Check the machine")).to_be_disabled()
    fill(page, {"Part name": NAME, "Teeth": "65", "Normal module": "five"})
    expect(page.locator(".field", has_text="Normal module").first).to_contain_text("'five' is not a length")
    fill(page, {"Normal module": "5", "Face from Z": "240", "Face to Z": "320"})
    expect(page.locator(".plan")).to_contain_text("face from Z 240 to 320")
    before = len(shop.console.api("/records").json["records"])
    button(page, "Check the machine").dblclick()
    expect(page.get_by_text("The machine is ready at C 357.329°")).to_be_visible()
    page.reload()
    expect(page.locator(".dial")).to_have_class(re.compile("stale"))
    assert bench.grinder.moves == 0
    button(page, "Start moving").click()
    expect(page.locator(".freshness")).to_have_text("● Live")
    page.reload()

    page.wait_for_url(re.compile(r"/records/\d+"))
    assert float(headline(page, "Helix angle").inner_text()[:-1]) == pytest.approx(13, abs=0.002)
    assert len(shop.console.api("/records").json["records"]) == before + 1
    assert shop.floor.do(lambda: bench.crash) is None
    expect(page.get_by_text(NAME)).to_be_visible()
    expect(page.locator(".lz-simulated")).to_be_visible()
    assert downloaded(page, page.get_by_role("link", name="PDF")).startswith(b"%PDF")
    page.get_by_role("link", name="Identify this gear").click()
    live(page)
    fill(page, {"Tip diameter": "343.55"})
    expect(page.locator(".lz-table", has_text="Candidates").locator("tr").nth(1)).to_contain_text("module 5")

    visit(page, shop.console, "/records")
    page.get_by_label("Part").fill(NAME)
    page.get_by_label("Ended as").select_option("done")
    button(page, "Search").click()
    page.wait_for_url(re.compile("status=done"))
    expect(page.locator(".list tr")).to_have_count(2)
    expect(page.locator(".list")).to_contain_text(NAME)


def test_stop_works_mid_move_from_another_page_whose_socket_is_down(page, shop):
    shop.floor.mount(speed=1)
    shop.console.start_moving("stop", JOB | {"stations": 2})
    visit(page, shop.console, "/solvers")
    expect(page.get_by_role("link", name="Running")).to_be_visible()
    page.evaluate("void socket.disconnect()")
    expect(page.locator("#lost")).to_be_visible()
    page.hover("#stop")
    shop.floor.wait_for_a_long_move()
    page.mouse.down()
    shop.console.run_in("aborted")
    axes = shop.floor.axes()
    assert (axes["state"], axes["stop"]) == (3, 1) and abs(axes["z"] - axes["target_z"]) > 1
    visit(page, shop.console, "/run")
    expect(page.locator(".trouble")).to_contain_text("The machine is stopped")


def test_a_silent_socket_hides_the_values_and_a_failed_stop_says_so(page, shop):
    visit(page, shop.console, "/gauge/station?name=g1&real-watch")
    master = button(page, "Master")
    # The socket stays open, as it does when a cable is pulled.
    page.evaluate("void (window.handlers = [...socket.listeners('update')], socket.off('update'))")
    expect(page.locator("#lost")).to_be_visible()
    assert page.evaluate("socket.connected && document.getElementById('app').inert")
    page.route("**/api/v1/stop", lambda route: route.abort())
    page.click("#stop")
    expect(page.locator("#stop-note")).to_contain_text("STOP HAS NOT GOT THROUGH")
    page.unroute("**/api/v1/stop")
    page.evaluate("handlers.forEach(handler => socket.on('update', handler))")
    expect(page.locator("#lost")).to_be_hidden()
    page.wait_for_function(
        "it => !it.closest('[inert]') && (it.focus(), socket.off('update'), true)",
        arg=master.element_handle(),
    )
    expect(page.locator("#lost")).to_be_visible()
    page.evaluate("handlers.forEach(handler => socket.on('update', handler))")
    expect(master).to_be_focused()


def test_without_a_rig_typed_positions_give_a_lead_and_two_records_compare(page, shared):
    console = shared("typed")
    for _ in range(2):
        visit(page, console, "/capture?gear.teeth=65&gear.module=5&part==1%2B1")
        button(page, "Begin").click()
        page.wait_for_url("**/run")
        live(page)
        for line, answer in (
            ("245", "is no position"),
            ("245 2.709", "Point 1 taken"),
            ("315 357.157", "Point 2 taken"),
        ):
            fill(page, {"Position": line})
            page.keyboard.press("Enter")
            expect(page.get_by_text(answer)).to_be_visible()
            expect(page.get_by_label("Position")).to_have_value("" if "taken" in answer else line)
        button(page, "Finish").click()
        # 360° × 70 mm / 5.552°
        expect(headline(page, "Lead")).to_have_text("4538.905 mm")
    visit(page, console, "/records?part==1%2B1")
    for row in range(2):
        page.get_by_role("checkbox").nth(row).check()
    button(page, "Compare those ticked").click()
    expect(page.locator(".lz-table")).to_contain_text("+0.00000°, agrees")


def test_the_demo_behind_a_token_guides_a_capture_and_records_no_part_unasked(page, shared):
    console = shared("demo")
    page.goto(console.url)
    page.get_by_label("The token").fill("a-token-for-this-test")
    button(page, "Sign in").click()
    live(page)
    button(page, "Guided").click()
    page.get_by_text("More", exact=True).click()
    fill(page, {"Face to Z": "260", "Teeth to measure": "3", "Stations on a flank": "3"})
    expect(page.locator(".plan")).to_contain_text("at 3 stations from Z 241.000 to 259.000")
    button(page, "Begin").click()
    page.wait_for_function(
        r"(it = document.querySelector('.distance')) && /[CZ] [+−]\d/.test(it.textContent) && it.offsetHeight > 100"
    )
    page.wait_for_url(re.compile(r"/records/\d+"))
    assert float(headline(page, "Helix angle").inner_text()[:-1]) == pytest.approx(13.004, abs=0.03)
    expect(page.get_by_text("Guided at the handwheels")).to_be_attached()

    assert console.api("/gauge/results").json["results"] == []
    visit(page, console, "/gauge/station?name=demo")
    button(page, "Confirm").click()
    assert until(lambda: console.api("/gauge/results").json["results"])[0]["simulated"]
