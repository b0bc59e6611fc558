"""The live values before a run: they only read, and they let go."""

import sys
from contextlib import closing

import pytest
import tomlkit

from leadzero.controller.console import live_view
from leadzero.controller.console.demo import DemoSite
from leadzero.controller.console.feed import Feed
from leadzero.controller.console.machine_runs import MachineRuns
from leadzero.controller.console.site import Site
from leadzero.simulators.grbl import Board, GrblControl, serve_grbl
from leadzero.simulators.grbl.lines import serve_grbl_pty
from leadzero.simulators.indicators import serve_pty
from tests.console_rigs import JOB, Floor, until

no_pty = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pty")


@pytest.fixture
def floor(tmp_path):
    with closing(Floor(tmp_path)) as floor:
        yield floor


@pytest.fixture
def desk(floor, tmp_path, monkeypatch):
    # As if a page stayed open.
    monkeypatch.setattr(live_view, "LINGER_S", 600)
    with closing(MachineRuns(Site(floor.rig), tmp_path / "desk.sqlite", Feed())) as desk:
        yield desk


def rewire(floor, table, server, **keys):
    tables, served = tomlkit.parse(floor.rig.read_text()).unwrap(), floor._serve(server)
    if table == "machine":
        tables[table] = (
            {key: tables[table][key] for key in ("z_limits", "z_speed", "c_speed")} | served | keys
        )
    else:
        tables[table]["port"] = served
    floor.rig.write_text(tomlkit.dumps(tables))
    return served


def sight_where(desk, condition):
    def look():
        desk.live.keep()
        return condition(sight := desk.live.sight) and sight

    return until(look, 30)


def both_live(sight):
    return sight.position and sight.reading_mm is not None


@no_pty
def test_an_exclusive_port_is_given_up_to_a_check_to_a_run_and_when_no_page_shows(
    leadzero, floor, desk, monkeypatch
):
    import serial

    port = rewire(floor, "indicator", serve_pty(floor.bench.indicator))
    assert sight_where(desk, both_live).position.z_mm == 312.825
    with pytest.raises(serial.SerialException):
        serial.Serial(port, exclusive=True)
    assert leadzero("check", "--config", floor.rig, "--json").json["reading_mm"] == pytest.approx(
        0, abs=0.003
    )
    sight_where(desk, both_live)
    assert floor.bench.grinder.writes == 0

    run = desk.start("1", desk.plan("capture", JOB))
    until(lambda: run.question or not desk.busy)
    assert run.question, run.message
    desk.stop()
    sight_where(desk, both_live)
    monkeypatch.setattr(live_view, "LINGER_S", 0)
    desk.live.keep()
    until(lambda: desk.live.sight.rig is None)
    serial.Serial(port, exclusive=True).close()


def test_a_changed_machine_is_followed_and_one_fault_hides_nothing_else(floor, desk):
    sight_where(desk, both_live)
    floor.mount(start_z=250.0)
    sight_where(desk, lambda sight: both_live(sight) and sight.position.z_mm == 250 and sight.at_rest)
    floor.do(lambda: floor.bench.inject("unplugged"))
    sight = sight_where(desk, lambda sight: sight.indicator.note and sight.reading_mm is None)
    assert sight.position
    desk.site = Site(None)
    sight_where(desk, lambda sight: sight.rig is None and not sight.position)


@pytest.mark.parametrize("serve", [serve_grbl, pytest.param(serve_grbl_pty, marks=no_pty)])
def test_a_grbl_control_is_opened_only_on_request_and_each_request_opens_it_once(
    leadzero, floor, desk, serve
):
    control = GrblControl(floor.bench, Board())
    rewire(floor, "machine", serve(control))
    sight = sight_where(desk, lambda sight: sight.reading_mm is not None)
    assert sight.machine.by_request and "G-code sender" in sight.machine.note and not control.lines
    sight.machine.requested = True
    assert sight_where(desk, both_live).position.z_mm == pytest.approx(312.825, abs=0.002)
    assert set(control.lines) <= {"$I", "$$", "$G", "$#", "$13"}
    assert leadzero("check", "--config", floor.rig).code == 0
    asked = len(control.lines)
    sight_where(desk, lambda sight: "G-code sender" in sight.machine.note)
    assert len(control.lines) == asked and not (sight.machine.requested or sight.position)


def test_a_control_that_counts_from_each_start_has_no_position_to_take(floor, desk):
    control = GrblControl(floor.bench, Board())
    rewire(floor, "machine", serve_grbl(control), zero_at_start=True)
    sight = sight_where(desk, lambda sight: sight.reading_mm is not None)
    assert "no position to show" in sight.machine.note and not (sight.machine.by_request or control.lines)


def test_the_demos_hand_sets_the_preload_and_goes_to_the_ends(desk):
    desk.site = DemoSite()
    sight = sight_where(desk, both_live)
    hands = sight.stand_in.hands
    desk.live.do(hands["Low end"])
    sight_where(desk, lambda _: sight.position.z_mm == 240 and sight.reading_mm < -0.297)
    sight.preload.is_free_now()
    for _ in range(4):
        desk.live.do(hands["Press in"])
    sight_where(desk, lambda _: sight.preload.advice().verdict == "good")
