"""The flags of `inspect` and `trace`, on a bench in memory."""

import asyncio
from pathlib import Path

import pytest
import tomlkit

from leadzero.controller.cli import interrupts
from leadzero.controller.connect import rig as connect
from leadzero.controller.connect.simulated import BenchDevices, memory_rig
from leadzero.simulators.bench import Bench
from leadzero.simulators.setup import Setup
from leadzero.simulators.virtual_time import run_on_virtual_time

SETUP = Setup(teeth=19, module=3, face_z=(290.0, 320.0), z_limits=(275.0, 335.0))
PART = '[gear]\nteeth = 19\nmodule = 3\nhelix_angle = 13\n[tolerances]\nclass = 9\nrunout = "60um"\n'
JOB = "--config", "rig.toml", "--yes", "--json", "--flanks", 3
FIRST = *JOB, "--part", "p19.toml", "--face-z", 290, 320


@pytest.fixture
def by_hand(tmp_path, monkeypatch):
    """Each command gets the same gear afresh. What is put in this list is done to its bench first."""
    monkeypatch.chdir(tmp_path)
    actions, tables = [], memory_rig(Bench(SETUP, lambda: 0.0)).model_dump(mode="json", exclude_unset=True)
    Path("rig.toml").write_text(tomlkit.dumps(tables), "utf-8")
    Path("p19.toml").write_text(PART, "utf-8")

    class Devices:
        def __init__(self, rig, _recording):
            self.rig = rig

        def to_move(self):
            bench = Bench(SETUP, asyncio.get_running_loop().time)
            for action in actions:
                action(bench)
            return BenchDevices(bench, self.rig).to_move()

    monkeypatch.setattr(connect, "RigDevices", Devices)
    monkeypatch.setattr(interrupts, "run_until_interrupted", run_on_virtual_time)
    return actions


def test_the_other_side_needs_only_the_first_record(leadzero, by_hand):
    first = leadzero("inspect", *FIRST, "--limit", "sector-pitch=30um").json
    assert (first["verdict"], first["not_judged"]) == ("pass", ["profile", "runout", "left flanks"])
    assert {"single_um", "adjacent_um", "total_um", "sector_um"} <= first["pitch"].keys()
    by_hand.append(Bench.change_side)
    both = leadzero("inspect", *JOB, "--other-side", first["id"], "--helix-angle", 13).json
    limits = {each["key"]: each["limit_um"] for each in both["figures"]}
    assert (both["joined"], limits["runout_um"], limits["sector_pitch_um"]) == ([first["id"]], 60, 30)
    assert "Runout Fr, both sides" in leadzero("records", "show", both["id"]).stdout


def test_an_internal_gear_stays_internal_on_its_other_side_and_has_the_same_limits(leadzero, by_hand):
    first = leadzero("inspect", *FIRST, "--internal").json
    by_hand.append(Bench.change_side)
    both = leadzero("inspect", *JOB, "--other-side", first["id"]).json
    limits = {each["key"]: each["limit_um"] for each in both["figures"]}
    assert ([side["flank"] for side in both["sides"]], limits["runout_um"]) == (["left", "right"], 60)
    assert "19 internal teeth" in both["gear_text"]


def test_a_trace_is_judged_against_the_drawing_and_not_against_the_class_that_it_reached(leadzero, by_hand):
    outcome = leadzero("trace", *FIRST, "--class", 2, "--standard", "iso1328-1995")
    assert (outcome.json["verdict"], outcome.json["trace"]["iso_class"] > 2) == ("fail", True)
    assert "Against ISO 1328-1:1995 class 2" in outcome.stderr


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--class", 14), "--class: ISO 1328-1:2013 has the classes 1 to 11"),
        (("--limit", "runout=25"), "--limit runout: give a limit above zero"),
        (("--limit", "wobble=2um"), "for one of: helix-slope"),
        (("--standard", "din"), "--standard"),
        (("--other-side", 5), "no record 5"),
        (("--datum", 5), "no record 5"),
    ],
)
def test_a_wrong_flag_is_named_before_anything_moves(leadzero, by_hand, flags, words):
    by_hand.append(lambda _: pytest.fail("the machine was opened"))
    outcome = leadzero("inspect", *FIRST, *flags)
    assert (outcome.code, words in outcome.stderr) == (2, True), outcome.stderr
