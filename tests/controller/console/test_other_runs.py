"""STOP for the runs of other programs, and what is left of a run whose process has died."""

import asyncio
import io
import json
import os
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import pytest

from leadzero.controller.connect.simulated import run_trial
from leadzero.controller.console.feed import Feed
from leadzero.controller.console.machine_runs import MachineRuns
from leadzero.controller.console.site import Site
from leadzero.controller.errors import Stopped
from leadzero.controller.home import home_folder
from leadzero.controller.records import trail
from leadzero.controller.records.lock import address_of
from leadzero.controller.records.presence import presences, present
from leadzero.controller.records.runs import begin_run, end_run, get_run, list_runs
from leadzero.controller.records.stopping import cancel_once, live_runs, stoppable
from leadzero.controller.records.store import Store
from leadzero.controller.records.trail import Trail, Whereabouts, close_interrupted_runs
from leadzero.controller.solvers.axis_letters import AxisLetters
from leadzero.simulators.setup import Setup
from tests.console_rigs import Floor, until

GEAR = "--teeth", 65, "--module", 5, "--face-z", 240, 320
MOVING = Whereabouts(357.5, 300.25, "on the flank", (361.0, 250.0))


@pytest.fixture
def floor(tmp_path):
    with closing(Floor(tmp_path)) as floor:
        yield floor


@pytest.fixture
def desk(floor):
    with Store() as store, closing(MachineRuns(Site(floor.rig), store.path, Feed())) as desk:
        yield desk


async def test_a_request_stops_its_own_run_once_and_never_a_later_one():
    cleaned_up = False
    with pytest.raises(Stopped, match="STOP was pressed"), stoppable("m"):
        (first,) = live_runs()
        first.stop()
        try:
            await asyncio.sleep(60)
        finally:
            assert not cancel_once(asyncio.current_task())
            await asyncio.sleep(0.05)
            cleaned_up = True
    assert cleaned_up and not asyncio.current_task().cancelling()
    with stoppable("m"):
        first.stop()
        await asyncio.sleep(0.1)
        assert not live_runs()[0].stopping
    assert not list((home_folder() / "running").iterdir())


@pytest.mark.parametrize(
    ("command", "words"),
    [
        (("check", "--prove", "--yes"), "See that the axes stand still"),
        (("capture", *GEAR, "--yes"), "The machine is stopped"),
        (("capture", *GEAR, "--guided"), "The run was interrupted"),
        (("capture", *GEAR), "Nothing was moved"),
    ],
)
def test_stop_ends_each_kind_of_run_in_a_terminal(leadzero, floor, desk, monkeypatch, command, words):
    bench, moves, done = floor.mount(speed=1), "--yes" in command, threading.Event()

    class Silent(io.StringIO):
        def read(self, _):
            return "" if done.wait() else "?"

    def press():
        until(lambda: floor.axes()["state"] == 2 if moves else live_runs(), 30)
        return desk.stop()

    monkeypatch.setattr(sys, "stdin", Silent())
    with ThreadPoolExecutor() as pool:
        pressed = pool.submit(press)
        outcome = leadzero(*command, "--config", floor.rig)
        done.set()
    assert pressed.result() and outcome.code == 130
    assert "STOP was pressed in the console" in outcome.stderr and words in outcome.stderr
    assert floor.axes()["state"] == (3 if moves else 1) and floor.do(lambda: bench.crash) is None
    with Store() as store:
        assert [run.status for run in list_runs(store)] == ["aborted"] * (command[0] != "check")
    assert not desk.stop()


def test_stop_reaches_only_the_runs_that_may_be_on_this_machine(floor, desk):
    ours = address_of(desk.site.rig_for(None).machine.url)
    runs = {
        (ours, True): True,
        (ours.replace("127.0.0.1", "grinder"), False): True,
        (ours.replace("127.0.0.1", "127.0.0.2"), False): False,
        ("127.0.0.1:1", True): False,
        ("com4", False): False,
        ("", False): False,
    }
    with ExitStack() as stack:
        for machine, console in runs:
            facts = {"machine": machine, "process": os.getpid() + 1, "console": console}
            stack.enter_context(present("running", facts))
        until(lambda: len(desk.elsewhere) == 2)
        assert desk.state == "elsewhere" and desk.stop() and desk.state == "stopping"
        assert {(run.machine, run.in_a_console): run.stopping for run in live_runs()} == runs
    until(lambda: desk.state == "")


def crash(store, stylus=MOVING, then=lambda record: None, spoil=lambda text: text):
    """Leaves what a killed process would: its trail, and no lock."""
    kept, record = Trail(), begin_run(store, "capture", {}, part="P65")
    with kept.kept(store, get_run(store, record), AxisLetters("A", "X")):
        (path,) = [each.path for each in presences("trails") if each.facts["record"] == record]
        if stylus:
            kept.note(stylus)
            until(lambda: path.read_text().count("\n") == 2)
        left = path.read_text()
        close_interrupted_runs()
        assert get_run(store, record).status == "running"
        then(record)
    path.write_text(spoil(left))
    return record


@pytest.mark.parametrize(
    ("stylus", "words"),
    [
        (
            MOVING,
            "on the flank, at A 357.500°, X 300.250 mm, on its way to A 1.000°, X 250.000 mm. That move",
        ),
        (
            Whereabouts(1, 2, "clear of the gear"),
            "clear of the gear, at A 1.000°, X 2.000 mm. A further move",
        ),
        (Whereabouts(1, 2, "in a guided capture", by_hand=True), "turned the handwheels since"),
        (None, "had not noted any position"),
    ],
)
def test_a_dead_runs_record_is_closed_with_where_the_stylus_was(stylus, words):
    with Store() as store:
        # A power cut may leave half a line, and zeros.
        record = crash(store, stylus, spoil=lambda text: text + '["2026-01-01T00:00:00", {"c_d\0\0\0')
        for _ in range(2):
            (found,) = close_interrupted_runs()
            run = get_run(store, record)
            assert (run.status, run.message, run.ended) == ("error", found.message, found.time)
            assert words in run.message and found.record_in(store.path) == record
    found.dismiss()
    assert not close_interrupted_runs() and not list((home_folder() / "trails").iterdir())


def test_no_other_record_is_closed(tmp_path):
    with Store() as store:
        on_another_pc = crash(store, spoil=lambda text: text.replace('"pc": "', '"pc": "other-'))
        without_a_trail = begin_run(store, "capture", {})
        finished = crash(store, then=lambda record: end_run(store, record, "done"))
        assert not close_interrupted_runs()
        replaced = crash(store, spoil=lambda text: text.replace('"started": "2', '"started": "1'))
        (found,) = close_interrupted_runs()
        assert found.record_in(store.path) is None
        statuses = [
            get_run(store, run).status for run in (on_another_pc, without_a_trail, finished, replaced)
        ]
    assert statuses == ["running", "running", "done", "running"]


def test_a_missing_store_is_not_made_and_the_next_terminal_run_tells_of_the_crash(leadzero, tmp_path):
    with Store(tmp_path / "gone.sqlite") as store:
        crash(store)
    store.path.unlink()
    for told in (True, False):
        outcome = leadzero("capture", *GEAR, "--typed")
        assert ("last seen on the flank, at A 357.500°" in outcome.stderr) == told
    assert not store.path.exists()


def test_a_disk_that_hangs_holds_up_no_move(monkeypatch):
    fsync, parked, hung = os.fsync, threading.Event(), []

    def hanging(file):
        if threading.current_thread().name == "trail":
            hung.append(parked.wait(30))
        fsync(file)

    def listen(event):
        if getattr(event, "text", "") == "Parking":
            (path,) = [each.path for each in presences("trails")]
            assert json.loads(path.read_text().splitlines()[1])[1]["z_mm"] > 240
            parked.set()

    monkeypatch.setattr(trail.os, "fsync", hanging)
    with Store() as store:
        assert run_trial(Setup(), store=store, listener=listen).result
    assert hung and all(hung) and not list(presences("trails"))
