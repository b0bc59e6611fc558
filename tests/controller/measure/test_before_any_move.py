"""What the plan refuses or asks for: a ball that fits, a helix that can be followed, shoulders, and a proof."""

import io
import math
import sys
from contextlib import closing
from dataclasses import replace

import pytest

from benchmarks.trials import verdict
from leadzero.controller.config.errors import FieldError
from leadzero.controller.config.rig.rig import StylusSection, load_rig
from leadzero.controller.connect import simulated
from leadzero.controller.connect.simulated import job_for, memory_rig, run_trial
from leadzero.controller.errors import InputError
from leadzero.controller.measure.procedures import make_job, make_order
from leadzero.controller.records.proofs import NOT_PROVED, keep_proof, lacks_proof
from leadzero.simulators.bench import Bench
from leadzero.simulators.populations import random_setup
from leadzero.simulators.setup import Setup
from tests.console_rigs import Floor
from tests.machine_rigs import edit

RIG = memory_rig(Bench(Setup(), lambda: 0.0))
GEAR = "--teeth", 65, "--module", 5, "--face-z", 240, 320


def play(gear, kind="capture", **stylus):
    rig = RIG.model_copy(update={"stylus": StylusSection(**stylus)})
    return make_order(kind, make_job(kind, {"gear": {"teeth": 40} | gear}), rig).rig.stylus.free_play


@pytest.mark.parametrize("kind", ["capture", "trace", "guided"])
@pytest.mark.parametrize(("module", "ball"), [(0.8, 0.8), (1.25, 1.5), (1.3, 1.5)])
def test_a_ball_that_does_not_fit_is_refused_with_the_size_that_would(module, ball, kind):
    for stylus in ({}, {"ball_radius": 1, "free_play": 0.6}):
        with pytest.raises(InputError, match=f"Use a ball of {ball:g} mm diameter"):
            play({"module": module}, kind, **stylus)
    assert play({"module": module}, kind, ball_radius=ball / 2) >= 0.3


def test_a_typed_play_is_obeyed_and_no_more_than_the_usual_one_is_assumed():
    assert [play({"module": 5}, free_play=typed) for typed in (0.2, 5)] == [0.2, 5]
    assert play({"module": 0.8}, free_play=0.4) == 0.4 and play({"module": 5}) == 0.6
    with pytest.raises(InputError, match="at most"):
        play({"module": 5}, ball_radius=1, free_play=12)


@pytest.mark.parametrize("ball", [0.4, 1.0, 1.5])
def test_the_play_that_is_worked_out_is_never_more_than_the_solid_has(ball):
    accepted = 0
    for seed in range(150):
        setup = replace(random_setup(seed), module=ball * (1.2 + seed / 100), ball_radius=ball)
        tip = setup.module * (setup.teeth / math.cos(math.radians(setup.helix_angle)) + 2)
        for gear in ({"module": setup.module}, {"tip": tip}):
            try:
                stated = play(gear | {"teeth": setup.teeth}, ball_radius=ball)
            except InputError:
                continue
            accepted += 1
            assert stated <= Bench(setup, lambda: 0.0).gear.teeth.play
    assert accepted > 75


@pytest.mark.parametrize("seed", range(8))
def test_the_finest_teeth_that_the_usual_ball_is_allowed_on(seed, monkeypatch):
    def without_stylus(*given, **tables):
        return memory_rig(*given, **tables).model_copy(update={"stylus": StylusSection()})

    monkeypatch.setattr(simulated, "memory_rig", without_stylus)
    setup = replace(random_setup(seed), module=1.43 + seed / 50, ball_radius=1.0)
    assert verdict(run_trial(setup, job_for(setup, flanks=3))) == "right"


@pytest.mark.parametrize("kind", ["capture", "guided"])
@pytest.mark.parametrize(
    ("job", "key"),
    [
        ({"gear": {"tip": 237.8, "helix_angle": 75}}, "gear.helix_angle"),
        ({"gear": {"module": 3, "tip": 237.8}}, "gear.tip"),
        ({"gear": {"module": 3}, "nominal_lead": 195}, "nominal_lead"),
    ],
)
def test_a_job_that_shows_too_steep_a_helix_is_refused(job, key, kind):
    job = job | {"gear": job["gear"] | {"teeth": 20}}
    with pytest.raises(FieldError, match="can follow one of up to 45°") as refusal:
        make_job(kind, job)
    assert list(refusal.value.problems) == [key]
    assert make_job("guided", job | {"mode": "dial"}).mode == "dial"


def test_a_helix_of_45_degrees_with_a_large_shift_is_not_refused():
    assert make_job("capture", {"gear": {"teeth": 12, "module": 3, "helix_angle": 45, "tip": 63}})


@pytest.mark.parametrize("blocked", ["low", "high", "both"])
def test_a_guided_capture_keeps_the_ball_off_a_shoulder(blocked):
    job = {"gear": {"teeth": 65, "module": 2}, "face_z": (240, 252), "blocked": blocked, "mode": "typed"}
    order = make_order("guided", make_job("guided", job), None)
    assert (order.route.stations[0], order.route.stations[-1]) == (242, 250)
    assert (
        sum("shoulder" in line for line in order.plan)
        == len(order.route.shoulders)
        == 1 + (blocked == "both")
    )
    with pytest.raises(FieldError, match="cannot feel a shoulder"):
        make_job("guided", job | {"face_z": None})


@pytest.mark.parametrize("off_mm", [-9, -0.5, 0.5, 9])
def test_one_damaged_frame_in_each_pass_costs_nothing(off_mm):
    def damage(bench):
        shown = bench.stylus.shown

        def sometimes(now):
            mid_pass = 275 < bench.stylus.pose.z < 277.8 and bench.grinder.moves not in damaged
            if mid_pass and bench.stylus.deflection:
                damaged.add(bench.grinder.moves)
                return shown(now) + off_mm
            return shown(now)

        bench.stylus.shown = sometimes

    damaged = set()
    trial = run_trial(Setup(), prepare=damage)
    assert verdict(trial) == "right" and len(damaged) >= 5 and trial.result.warnings == ()
    assert trial.bench.cycle_s < 60


def as_if_real(floor):
    floor.rig.write_text(floor.rig.read_text("utf-8").replace("simulated = true", ""), "utf-8")


@pytest.fixture
def floor(tmp_path):
    with closing(Floor(tmp_path)) as floor:
        as_if_real(floor)
        yield floor


def test_a_person_is_offered_the_proof_in_place_of_the_first_run(leadzero, floor, monkeypatch):
    def capture(typed):
        monkeypatch.setattr(sys, "stdin", io.StringIO(typed))
        return leadzero("capture", "--config", floor.rig, *GEAR)

    floor.mount(speed=1)
    as_if_real(floor)
    declined = capture("no\n")
    assert declined.code == 3 and NOT_PROVED in declined.stderr and floor.axes()["done"] == 0
    assert "give the same command again" in capture("yes\n").stderr
    again = capture("no\n")
    assert again.code == 130 and "Start moving?" in again.stderr and NOT_PROVED not in again.stderr


def test_with_yes_the_run_goes_on_and_warns(leadzero, floor):
    outcome = leadzero("capture", "--config", floor.rig, *GEAR, "--flanks", 1, "--yes", "--json")
    assert outcome.code == 0 and NOT_PROVED in outcome.json["warnings"]


def test_a_proof_holds_only_for_the_machine_and_signals_that_were_proved(floor):
    keep_proof(load_rig(floor.rig).machine)
    assert not lacks_proof(load_rig(edit(floor.rig, "machine", z_speed=5)))
    assert lacks_proof(load_rig(edit(floor.rig, "machine", unit="inch")))
    assert lacks_proof(load_rig(edit(floor.rig, "machine", unit="mm", url="modbus://127.0.0.1:1")))
