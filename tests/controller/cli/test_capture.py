"""The commands as a user runs them: `simulate` in one process, and the others against it."""

import json
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

from leadzero.controller.records.runs import get_points, list_runs
from leadzero.controller.records.store import Store

COMMAND = [sys.executable, "-m", "leadzero"]
GEAR = ["--teeth", "65", "--module", "5", "--face-z", "240", "320"]
no_pty = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pty and no POSIX signals")


@contextmanager
def process(*args, **options):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "encoding": "utf-8"}
    with subprocess.Popen([*COMMAND, *map(str, args)], **pipes | options) as running:
        try:
            yield running
        finally:
            running.kill()


@contextmanager
def simulator(folder, *args):
    with process("simulate", "--json", "--folder", folder, *args, stderr=subprocess.DEVNULL) as running:
        running.rigs = json.loads(running.stdout.readline())["rigs"]
        yield running


def next_event(running):
    return json.loads(running.stdout.readline())["event"]


def only_run():
    with Store() as store:
        (run,) = list_runs(store)
        return run, get_points(store, run.id)


@pytest.mark.parametrize(
    ("rig", "indicator"),
    [
        ("opcua", "mitutoyo"),
        ("opcua", "sylvac"),
        ("modbus", "mitutoyo"),
        ("modbus", "sylvac"),
        pytest.param("serial", "sylvac", marks=no_pty),
    ],
)
def test_a_capture_against_another_process(leadzero, tmp_path, rig, indicator):
    with simulator(
        tmp_path, "--speed=50", "--indicator", indicator, "--helix-angle=21.5", "--hand=right"
    ) as bench:
        result = leadzero("capture", "--config", bench.rigs[rig], *GEAR, "--yes", "--json").json
        assert next_event(bench) == "seated"
    assert result["helix_angle_deg"] == pytest.approx(21.5, abs=0.001)
    assert (result["hand"], result["simulated"], result["id"]) == ("right", True, 1)
    assert leadzero("records", "solve", 1, "--json").json.items() <= result.items()


def test_reading_on_the_move_in_real_time(leadzero, tmp_path):
    with simulator(tmp_path, "--set", "latency=0.08", "--set", "c_lag=0.03", "--set", "z_lag=0.02") as bench:
        result = leadzero(
            "capture", "--config", bench.rigs["modbus"], *GEAR, "--flanks=1", "-y", "--json"
        ).json
    assert abs(result["helix_angle_deg"] - 13) < min(result["uncertainty_deg"], 0.006)
    assert sum(point.step == "scan" for point in only_run()[1]) >= 16


def test_the_demo(leadzero):
    outcome = leadzero("demo", "--json", "--machine=modbus", "--inch")
    assert outcome.json["helix_angle_deg"] == pytest.approx(outcome.json["true_helix_angle_deg"], abs=0.001)
    for words in ("Plan", "Measuring flank 3", "178.6", "13°00'0", "True angle", "SIMULATED"):
        assert words in outcome.stderr


@pytest.mark.parametrize(("fault", "words"), [("unplugged", "unplugged"), ("disconnected", "did not reach")])
def test_a_fault_on_the_wire(leadzero, fault, words):
    outcome = leadzero("demo", "--json", "--machine=modbus", "--fault", fault, "--after-move=5")
    assert (outcome.code, outcome.stdout) == (3, "")
    assert words in outcome.stderr
    run, points = only_run()
    assert (run.status, run.message in outcome.stderr, len(points) >= 4) == ("error", True, True)


@no_pty
@pytest.mark.parametrize("ending", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_ending_the_program_in_mid_move_stops_the_machine(leadzero, tmp_path, ending):
    with simulator(tmp_path, "--set", "z_speed=5") as bench:
        capture = ["capture", "--config", bench.rigs["modbus"], *GEAR, "--yes"]
        with process(*capture, stderr=subprocess.PIPE) as running:
            assert any("Measuring flank 1" in line for line in running.stderr)
            assert "Another leadzero run" in leadzero(*capture, "--store", tmp_path / "other.sqlite").stderr
            for _ in range(2):
                running.send_signal(getattr(signal, ending))
                time.sleep(0.002)
            message = running.stderr.read()
            code = running.wait()
        assert next_event(bench) == "stopped"
        run, points = only_run()
        assert len(points) >= 10
        if ending == "SIGKILL":
            assert run.status == "running"
        else:
            assert (code, run.status) == (130, "aborted")
            assert "The machine is stopped" in message
            assert "Traceback" not in message
        # The stop is latched.
        assert "state 3" in leadzero(*capture).stderr


@pytest.mark.parametrize(("answer", "code", "words"), [("n\n", 130, "not confirmed"), ("", 2, "--yes")])
def test_nothing_moves_without_a_yes(leadzero, tmp_path, answer, code, words):
    with simulator(tmp_path) as bench:
        rig = bench.rigs["modbus"]
        with process("capture", "--config", rig, *GEAR, stderr=subprocess.PIPE) as running:
            _, message = running.communicate(answer)
        assert (running.returncode, words in message, "Measure 6 teeth" in message) == (code, True, True)
        assert leadzero("check", "--config", rig, "--json").json["c_deg"] == pytest.approx(357.329)


def test_calibrating_stores_a_correction_that_the_next_capture_uses(leadzero, tmp_path):
    with simulator(tmp_path, "--speed=50", "--set", "misalignment_rad=0.0002") as bench:
        rig = ["--config", bench.rigs["modbus"]]
        master = ["--helix-angle=13", "--uncertainty=0.001", "--flanks=3"]
        found = leadzero("calibrate", *rig, *GEAR, *master, "--yes", "--json").json
        assert next_event(bench) == "seated"
        result = leadzero("capture", *rig, *GEAR, "--stations=5", "--yes", "--json").json
    assert abs(found["misalignment_urad"]) == pytest.approx(200, abs=15)
    assert result["calibrated"]
    assert result["helix_angle_deg"] == pytest.approx(13, abs=0.0015)
    assert (tmp_path / "modbus.toml").read_text().startswith("# Reaches")


def test_simulate_leaves_a_real_rig_file_alone(leadzero, tmp_path):
    (tmp_path / "opcua.toml").write_text("# mine")
    outcome = leadzero("simulate", "--folder", tmp_path)
    assert (outcome.code, (tmp_path / "opcua.toml").read_text()) == (2, "# mine")


RIG = """
[machine]
url = "modbus://127.0.0.1:1"
z_limits = [225, 335]
z_speed = 20
c_speed = 30
[machine.signals]
c = { address = 0, type = "int32", scale = 0.001 }
z = { address = 2, type = "int32", scale = 0.001 }
state = { address = 4, type = "uint16" }
done = { address = 5, type = "uint16" }
target_c = { address = 6, type = "int32", scale = 0.001 }
target_z = { address = 8, type = "int32", scale = 0.001 }
move_time = { address = 10, type = "int32", scale = 0.001 }
request = { address = 12, type = "uint16" }
heartbeat = { address = 13, type = "uint16" }
stop = { address = 14, type = "uint16" }
[indicator]
protocol = "mitutoyo"
port = "no-such-port"
unit = "mm"
travel = 0.8
preload = 0.3
pressed = "positive"
"""


@pytest.mark.parametrize(
    ("old", "new", "flags", "words"),
    [
        ("z_speed", "z_sped", [], ["rig.toml", "z_sped", "Did you mean z_speed?"]),
        ("travel = 0.8", "", [], ["rig.toml", "travel"]),
        ("preload = 0.3", "preload = 0.75", [], ["rig.toml", "preload"]),
        ("", "", ["--face-z", "320", "240"], ["lower Z first"]),
        ("", "", ["--face-z", "x", "240"], ["--face-z", "'x'"]),
        ("", "", ["--flanks", "0"], ["--flanks"]),
        ("", "", ["--blocked", "top"], ["--blocked", "'low'"]),
        ("", "", ["--lead", "100"], ["impossible"]),
    ],
)
def test_bad_input_is_refused_before_connecting(leadzero, tmp_path, old, new, flags, words):
    (tmp_path / "rig.toml").write_text(RIG.replace(old, new))
    outcome = leadzero("capture", "--config", tmp_path / "rig.toml", *GEAR, *flags, "--yes")
    assert outcome.code == 2
    assert [word for word in words if word not in outcome.stderr] == []
