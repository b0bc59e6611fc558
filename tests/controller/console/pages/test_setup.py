"""From an empty folder to a machine and a station, in the browser alone."""

import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import pytest
import tomlkit

from leadzero.controller.config.profiles import Choices, fitted
from leadzero.controller.config.rig.rig import load_rig
from leadzero.controller.config.station import load_station
from leadzero.controller.connect.demo_gauge import PART
from leadzero.controller.connect.running_simulators import simulator_files
from leadzero.controller.connect.simulated import memory_rig, run_trial
from leadzero.controller.records.store import Store
from leadzero.simulators.setup import Setup
from tests.console_pages import (
    NAME,
    button,
    downloaded,
    expect,
    field,
    fill,
    follow,
    live,
    press,
    take_z,
    visit,
)
from tests.console_rigs import Console, Floor, until

KEPT = re.compile("typed=")


@pytest.fixture
def console(page, tmp_path):
    """A bare `leadzero serve` in an empty folder."""
    with closing(Console(tmp_path)) as console:
        yield console
    assert "Traceback" not in console.log, console.log


@contextmanager
def simulating(console, folder, *args):
    command = [sys.executable, "-m", "leadzero", "simulate", "--folder", folder, *args]
    with subprocess.Popen(
        command, env=console.environment, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL
    ) as process:
        try:
            yield {file.path.stem: file for file in until(simulator_files)}
        finally:
            process.terminate()


def choose(page, label, option):
    page.get_by_label(label, exact=True).click()
    page.get_by_role("option", name=option).click()


def row(page, title):
    return page.get_by_role("row", name=title).get_by_role("cell")


def test_the_demo_and_then_a_machine_on_the_simulator(page, console, tmp_path):
    visit(page, console, "/")
    for name in ("Open the solvers", "Set up a machine", "Set up a gauge station"):
        expect(page.get_by_role("link", name=name)).to_be_visible()
    press(page, "Start the demo")
    expect(page.locator(".top")).to_contain_text("SIMULATED")
    expect(button(page, "Check the machine")).to_be_enabled()
    with page.context.new_page() as other:
        visit(other, console, "/setup/machine")
        expect(button(other, "Leave the demo")).to_be_visible()
        visit(other, console, "/parts")
        press(other, "Leave the demo")
    # The demo's form must not be left where it could start a run on a real machine.
    expect(button(page, "Start the demo")).to_be_visible()
    assert console.api("/status").json["demo"] is False

    with simulating(console, tmp_path / "simulator", "--indicator", "starrett", "--speed", "1") as files:
        visit(page, console, "/setup/machine")
        expect(page.get_by_role("link", name="Simulator: opcua")).to_be_visible()
        follow(page, "A PLC over Modbus TCP or RTU")
        fill(page, {"Indicator port": files["modbus"].port, "Machine address": files["modbus"].url})
        expect(field(page, "Machine address")).not_to_contain_text("missing")
        expect(page.get_by_role("checkbox", name="This is a simulator")).to_be_checked()
        expect(page).to_have_url(KEPT)
        # The reload must bring all back, since the rest of this test saves it.
        page.reload()
        live(page)
        expect(page.get_by_text("It is not saved yet")).to_be_visible()
        expect(page.get_by_label("Machine address")).to_have_value(files["modbus"].url)
        assert "modbus" not in page.url
        button(page, "Find the indicator").click()
        expect(page.locator("[data-live=z_mm]")).to_have_text("312.8250 mm")
        expect(page.locator("[data-live=reading_mm]")).to_contain_text("mm")
        expect(page.get_by_text("Indicator: starrett on")).to_be_visible()
        page.get_by_text("Compare with the machine's screen", exact=True).click()
        fill(page, {"Z on the screen": "31.2825"})
        button(page, "Connect and check").click()
        expect(page.locator(".findings")).to_contain_text("for “Signal z”")
        expect(page.locator("[data-named=yes] .title")).to_have_text(["Signal z"])
        expect(page.locator("[data-live=z_mm]")).to_have_text("312.8250 mm")

        page.get_by_role("checkbox", name="leadzero may move").click()
        take_z(page, "Take Z as the high limit", "Z high limit", "312.825")
        button(page, "Save the machine").click()
        expect(page.get_by_text("Z low limit: this is missing")).to_be_visible()
        fill(page, {"Z low limit": "225in", "Z high limit": "335in", "Free play in a tooth space": "0.6in"})
        button(page, "Save the machine").click()
        expect(page.get_by_text("free play is 15.2 mm, or 0.600 in. That is unusually long")).to_be_visible()
        expect(page.get_by_text("2794.0 mm, or 110.000 in. That is unusually long")).to_be_visible()
        button(page, "Cancel").click()
        fill(page, {"Z low limit": "225", "Z high limit": "335", "Free play in a tooth space": "0.6"})
        button(page, "Save the machine").click()
        expect(row(page, "Z high limit")).to_have_text(["Z high limit", "–", "335.0000 mm"])
        assert not (tmp_path / "rig.toml").exists()
        press(page, "Confirm and save")
        rig = load_rig(tmp_path / "rig.toml")
        assert (rig.simulated, rig.machine.z_limits, rig.indicator.protocol) == (True, (225, 335), "starrett")
        written = fitted("plc", Choices(z_limits=(225, 335)))["LeadzeroMailbox.st"]
        assert downloaded(page, button(page, "LeadzeroMailbox.st")).decode() == written

        press(page, "Prove the moves")
        expect(page.get_by_text("C will move by 0.02°")).to_be_visible()
        with page.context.new_page() as other:
            visit(other, console, "/setup/machine")
            fill(other, {"Z high limit": "330"})
            expect(button(other, "Prove the stop")).to_be_disabled()
            button(other, "Save the machine").click()
            expect(row(other, "Z high limit")).to_have_text(["Z high limit", "335.0000 mm", "330.0000 mm"])
            button(other, "Confirm and save").click()
            expect(other.get_by_text("A run is using the rig file")).to_be_visible()
        visit(page, console, "/")
        assert page.url.endswith("/setup/proof") and console.run_in("waiting")["simulated"]
        button(page, "STOP").click()
        expect(page.get_by_text("Stopped, and not proved")).to_be_visible()
        follow(page, "Back to the machine")
        press(page, "Prove the stop")
        button(page, "Start moving").click()
        expect(page.get_by_text("The machine stopped within")).to_be_visible()
    assert console.ask("/").headers["location"] == "/capture"
    assert console.ask("/setup/machine", origin="http://other.invalid").status == 403


def test_a_station_a_calibration_and_a_password(page, console, tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "P30.toml").write_text(PART)
    (tmp_path / "floor").mkdir()
    with closing(Floor(tmp_path / "floor")) as floor:
        port = load_station(floor.station).indicator.port
        visit(page, console, "/setup/station")
        fill(page, {"Station name": NAME, "Indicator port": port, "Factor": "-0,5"})
        assert not floor.gauge.outlets
        button(page, "Connect and check").click()
        expect(page.locator("[data-live=reading_mm]")).to_contain_text(re.compile(r"(4\.99|5\.00)\d\d mm"))
        visit(page, console, "/setup/station")
        until(lambda: not floor.gauge.outlets)

        with page.context.new_page() as watching:
            visit(watching, console, "/setup/station")
            watching.locator("input[type=file]").set_input_files(floor.station)
            expect(watching.get_by_label("Station name")).to_have_value("g1")
            button(watching, "Connect and check").click()
            expect(watching.locator("[data-live=reading_mm]")).to_contain_text("mm")

            fill(page, {"Station name": NAME, "Indicator port": port, "Factor": "-0,5"})
            choose(page, "Part", "P30.toml")
            button(page, "Save the station").click()
            expect(row(page, "Station name")).to_have_text(["Station name", "–", NAME])
            press(page, "Confirm and save")
            assert "/gauge/station" in page.url
            expect(watching.get_by_text("Paused, because a run")).to_be_visible()
        (path,) = (tmp_path / "stations").iterdir()
        assert '\npart = "../parts/P30.toml"' in path.read_text() and "Mind the sign!" in path.read_text()
        assert console.ask("/").headers["location"] == "/gauge"

        visit(page, console, "/setup")
        expect(page.get_by_role("heading", name=NAME)).to_be_visible()
        follow(page, "Change")
        fill(page, {"Factor": "1"})
        button(page, "Save the station").click()
        button(page, "Confirm and save").click()
        expect(page.get_by_text("is running, so its file was not changed")).to_be_visible()
        assert load_station(path).station.factor == -0.5
        button(page, "Cancel").click()
        button(page, "Stop the station").click()
        until(lambda: not floor.gauge.outlets)

    # Nothing below connects to this rig: its record is made in memory.
    address = {"machine": {"url": "opc.tcp://127.0.0.1:1"}, "indicator": {"port": "socket://127.0.0.1:2"}}

    def capture_master():
        with Store(console.store) as store:
            return run_trial(Setup(misalignment_rad=0.0002), store=store, **address)

    # Playwright keeps an event loop of its own on this thread.
    with ThreadPoolExecutor() as threads:
        trial = threads.submit(capture_master).result()
    text = f"# Mine\n{tomlkit.dumps(memory_rig(trial.bench, **address).model_dump(exclude_unset=True))}"
    visit(page, console, "/setup/machine")
    page.locator("input[type=file]").set_input_files(
        {"name": "mine.toml", "mimeType": "text/plain", "buffer": text.encode("utf-16")}
    )
    fill(page, {"User": "me", "Password": "s3cret"})
    button(page, "Save the machine").click()
    expect(page.get_by_text("A new one")).to_be_visible()
    expect(page).to_have_url(KEPT)
    page.reload()
    live(page)
    expect(page.get_by_text("Type the password again")).to_be_visible()
    assert "s3cret" not in page.content() + page.url
    typed_address = page.url.removeprefix(console.url)
    fill(page, {"Password": "s3cret"})
    button(page, "Save the machine").click()
    expect(row(page, "A new one")).to_have_text(["Password", "–", "A new one"])
    press(page, "Confirm and save")
    assert b"not saved" not in console.ask(typed_address).body
    assert b"is lost, because the console was restarted" in console.ask(typed_address + "0").body
    assert "s3cret" not in page.content() + page.url + (tmp_path / "rig.toml").read_text()
    assert (tmp_path / "rig.password").read_text() == "s3cret\n"

    visit(page, console, "/setup/calibration")
    choose(page, "Capture of the master", str(trial.result.id))
    fill(
        page, {"Or certified helix angle": "14", "95 % uncertainty of the helix slope, over the face": "1um"}
    )
    button(page, "Work out the correction").click()
    expect(page.get_by_text("too far from its certified")).to_be_visible()
    fill(page, {"Or certified helix angle": "13"})
    button(page, "Work out the correction").click()
    button(page, "Save the correction").click()
    press(page, "Confirm and save")
    (found,) = load_rig(tmp_path / "rig.toml").calibration
    assert abs(found.misalignment_urad) == pytest.approx(200, abs=15)
    expect(page.get_by_text(f"{found.misalignment_urad:+.1f} ±")).to_be_visible()
    assert "# Mine\n" in (tmp_path / "rig.toml").read_text()

    (tmp_path / "rig.toml").write_text(f"[machine\n{NAME}")
    visit(page, console, "/")
    expect(page.get_by_text("line 1: '[machine' is not TOML")).to_be_visible()
