"""No fault and no wrong set-up breaks the stylus or gives a plausible wrong angle."""

import asyncio
import random
from dataclasses import replace

import pytest

from benchmarks.trials import EVERY_FAULT, ordeal, verdict
from leadzero.controller.connect.simulated import job_for, run_trial
from leadzero.controller.errors import InputError
from leadzero.drivers.protocols import State
from leadzero.simulators.populations import random_setup
from leadzero.simulators.setup import Setup

CAUSES = {
    "silent": "silent",
    "held": "hold",
    "garbled": "garbled",
    "unplugged": "unplugged",
    "inch": "inch",
    "machine_fault": "faulted",
    "off_target": "off target",
    "stalled": "did not finish",
    "disconnected": "connection",
    "interrupt": "interrupted",
}


def stopped(setup, words, rig=None, prepare=lambda _: None, **job):
    trial = run_trial(setup, job_for(setup, **job), prepare=prepare, **(rig or {}))
    assert verdict(trial) == "stopped", trial.bench.crash
    assert words in trial.error
    return trial


@pytest.mark.parametrize("fault", EVERY_FAULT)
def test_each_fault_after_each_move(fault):
    job = job_for(Setup(), flanks=2)
    moves = run_trial(Setup(), job).bench.grinder.moves
    for move in range(1, moves + 1):
        trial = run_trial(Setup(), job, fault=fault, after_move=move)
        if move >= moves - 1 and trial.result:
            # Every reading had been taken and proven.
            assert verdict(trial) == "right"
            continue
        assert verdict(trial) == "stopped", (move, trial.bench.crash)
        assert CAUSES[fault] in trial.error, move
        assert "The stylus " in trial.error
        assert ("did not reach the machine" in trial.error) == (fault == "disconnected")


@pytest.mark.parametrize("fault", ["silent", "garbled", "unplugged", "disconnected"])
def test_a_fault_from_the_start_writes_nothing(fault):
    trial = run_trial(Setup(), fault=fault)
    assert trial.bench.grinder.writes == 0
    assert "Nothing was moved" in trial.error


@pytest.mark.parametrize("seed", range(60))
def test_any_gear_with_any_mistakes_and_faults(seed):
    drawn = ordeal(seed)
    trial = drawn.run()
    allowed = ("right",) if drawn.must_succeed else ("right", "stopped")
    assert verdict(trial) in allowed, (trial.bench.crash, trial.error)


@pytest.mark.parametrize("stations", [None, 7])
@pytest.mark.parametrize("fault", ["held", "peak"])
@pytest.mark.parametrize("lasting", [0.3, 1.5, 999])
def test_a_display_that_freezes_in_mid_move_and_may_thaw(fault, lasting, stations):
    for seed in range(16):
        setup = random_setup(seed) if seed % 2 else Setup(seed=seed)
        moment = random.Random(f"{seed} {fault} {lasting}").uniform(0, 6 if seed < 6 else 35)

        def freeze(bench, moment=moment):
            loop = asyncio.get_running_loop()
            loop.call_later(moment, bench.indicator.inject, fault)
            loop.call_later(moment + lasting, bench.indicator.clear)

        trial = run_trial(setup, job_for(setup, stations=stations, flanks=3), prepare=freeze)
        assert verdict(trial) in ("right", "stopped"), (seed, moment, trial.bench.crash)


@pytest.mark.parametrize("part_way", [0.1, 0.3, 0.5, 0.7, 0.9])
@pytest.mark.parametrize("preload_error", [-0.1, 0, 0.1])
def test_a_display_that_freezes_while_backing_off_is_not_taken_for_a_light_preload(part_way, preload_error):
    def freeze(bench):
        shown = bench.stylus.shown
        limit = 0.33 * part_way

        def frozen(now):
            held.append(bool(held and held[-1]) or (bench.grinder.moves > 3 and shown(now) < -limit))
            return -limit if held[-1] else shown(now)

        held = []
        bench.stylus.shown = frozen

    trial = run_trial(Setup(preload_error=preload_error), prepare=freeze)
    assert verdict(trial) == ("stopped" if 0.33 * part_way < 0.3 + preload_error else "right"), (
        trial.bench.crash
    )


@pytest.mark.parametrize("seed", range(20))
def test_the_heaviest_preload_keeps_well_off_the_stop(seed):
    deepest = []

    def watch(bench):
        bench.grinder.after_move = lambda _: deepest.append(bench.stylus.deflection)

    setup = replace(random_setup(seed), preload_error=0.1)
    if seed < 4:
        setup = replace(setup, teeth=200, module=12)
    assert verdict(run_trial(setup, prepare=watch)) == "right"
    assert max(deepest) < 0.76


def test_a_stylus_in_free_air():
    def retract(bench):
        bench.stylus.retracted = True
        bench.grinder.turn_handwheels()

    trial = stopped(Setup(), "not on a flank", prepare=retract)
    assert trial.bench.grinder.read()["z"] == Setup().start_z


def test_an_inch_gauge_taken_for_mm():
    stopped(Setup(), "inch", prepare=lambda bench: bench.indicator.inject("inch"))


def test_an_mm_gauge_taken_for_inches():
    stopped(Setup(), "unit", {"indicator": {"unit": "in"}})


def test_a_module_that_is_too_small_for_the_ball_is_refused_in_the_plan():
    with pytest.raises(InputError, match="Nothing was moved"):
        run_trial(Setup(), job_for(Setup(), gear={"teeth": 65, "module": 0.5}))


@pytest.mark.parametrize("module", [1.5, 2, 12, 50])
def test_a_module_that_is_far_out(module):
    trial = stopped(Setup(), "", gear={"teeth": 65, "module": module})
    assert trial.bench.grinder.read()["z"] == Setup().start_z


@pytest.mark.parametrize("hand", ["left", "right"])
def test_a_helix_too_steep(hand):
    stopped(Setup(helix_angle=65, hand=hand, gain=0.5), "45°")


def test_too_much_backlash_for_the_stylus():
    stopped(Setup(backlash=0.04), "backlash")


def test_a_reading_that_never_settles():
    assert stopped(Setup(noise=0.05), "does not settle").bench.grinder.writes == 0


def test_a_gauge_that_sends_only_at_its_button():
    def on_demand(bench):
        bench.indicator.stream_hz = 0

    trial = stopped(Setup(protocol="mitutoyo-uwave"), "Nothing was moved", prepare=on_demand)
    assert trial.bench.grinder.writes == 0


def test_a_coarse_indicator():
    stopped(Setup(resolution=0.1), "too coarse")


def test_a_handwheel_touched_between_moves():
    def meddle(bench):
        later = asyncio.get_running_loop().call_later
        bench.when_moved(4, lambda: later(0.06, bench.grinder.turn_handwheels, 0, 0.05))

    stopped(Setup(), "Something else has moved", prepare=meddle)


@pytest.mark.parametrize("state", [State.NOT_RUNNING, State.STOPPED])
def test_a_machine_that_is_not_armed(state):
    trial = stopped(Setup(), "program", prepare=lambda bench: setattr(bench.grinder, "state", state))
    assert trial.bench.grinder.writes == 0


@pytest.mark.parametrize(
    ("job", "rig", "words"),
    [
        ({"face_z": (230, 300)}, {}, "outside the face"),
        ({}, {"machine": {"z_limits": [225, 300]}}, "outside z_limits"),
        ({"face_z": (400, 480)}, {}, "Too little of the face"),
        ({}, {"indicator": {"preload": 0.7}}, "too little room"),
        ({}, {"indicator": {"pressed": None}}, "lacks pressed"),
    ],
)
def test_a_plan_out_of_reach_is_refused_before_any_write(job, rig, words):
    benches = []
    with pytest.raises(InputError, match=words):
        run_trial(Setup(), job_for(Setup(), **job), prepare=benches.append, **rig)
    assert benches[0].grinder.writes == 0


def test_slow_axes_are_never_hurried():
    setup = replace(random_setup(3), z_speed=2, c_speed=1.5)
    assert verdict(run_trial(setup)) == "right"
