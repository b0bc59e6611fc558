"""The search on virtual time, against the simulator's truth."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.trials import error_deg, lagging, standard, verdict, with_flaw
from leadzero.controller.connect.simulated import job_for, run_trial
from leadzero.controller.measure.events import Estimated, StepBegan
from leadzero.drivers.protocols import State
from leadzero.simulators.indicators import MODELS
from leadzero.simulators.populations import random_setup
from leadzero.simulators.setup import Flaw, Setup


def measured(setup, within=0.001, rig=None, prepare=lambda _: None, **job):
    trial = run_trial(setup, job_for(setup, **job), prepare=prepare, **(rig or {}))
    assert verdict(trial) == "right", (trial.error, trial.bench.crash)
    assert abs(error_deg(trial)) < within
    return trial


def test_the_standard_gear():
    trial = measured(Setup(), 0.0005)
    assert trial.result.hand == "left"
    assert trial.result.lead_mm == pytest.approx(4538.85, abs=0.2)
    assert len(trial.result.flanks) == 6
    assert trial.result.warnings == ()
    assert not trial.bench.stylus.in_gear
    assert trial.bench.grinder.read()["stop"] == 0


def test_accuracy_cycle_and_coverage_on_the_standard_bench():
    trials = [measured(standard(seed)) for seed in range(40)]
    errors = np.array([error_deg(trial) for trial in trials])
    stated = np.array([trial.result.uncertainty_deg for trial in trials])
    assert np.sqrt(np.mean(errors**2)) < 0.00015
    assert np.mean(abs(errors) <= stated) >= 0.9
    assert np.median(stated) < 0.0005
    assert max(trial.bench.cycle_s for trial in trials) <= 58


@pytest.mark.parametrize("pressed", ["positive", "negative"])
@pytest.mark.parametrize("flank", [1, -1])
@pytest.mark.parametrize("hand", ["left", "right"])
@pytest.mark.parametrize("stations", [None, 7])
def test_either_hand_flank_and_polarity_at_45_degrees(hand, flank, pressed, stations):
    setup = Setup(helix_angle=45, hand=hand, flank=flank, pressed=pressed, gain=0.66)
    assert measured(setup, stations=stations).result.hand == hand


@pytest.mark.parametrize("seed", range(40))
def test_random_gears(seed):
    setup = random_setup(seed)
    measured(lagging(setup) if seed % 2 else setup, within=0.01)


@pytest.mark.parametrize("start_z", [241.5, 244, 262.5, 280, 300, 316, 318.5])
def test_from_anywhere_on_the_face(start_z):
    assert measured(Setup(start_z=start_z)).result.face_z == (240, 320)


@pytest.mark.parametrize("start_z", [240, 240.7, 319.6, 320])
@pytest.mark.parametrize("hand", ["left", "right"])
def test_from_the_very_edge_and_on_a_chamfer(start_z, hand):
    chamfers = tuple(Flaw(-0.8, centre, 0.125, None) for centre in (-0.05625, 1.05625))
    measured(Setup(start_z=start_z, helix_angle=30, hand=hand, flaws=chamfers))


@pytest.mark.parametrize("seed", range(12))
def test_backlash_on_a_large_gear_is_not_taken_for_a_flaw(seed):
    setup = replace(random_setup(seed), teeth=200, module=12)
    assert measured(setup, within=0.003, stations=9).result.warnings == ()


def test_a_display_that_only_flickers_during_long_moves_is_read_at_stations():
    def freeze(bench):
        shown, last, rng = bench.stylus.shown, [0.0], np.random.default_rng(0)

        def flickering(now):
            if bench.grinder.state == State.MOVING and bench.grinder.moves > 3:
                return last[0] + rng.normal(0, 0.0003)
            last[0] = shown(now)
            return last[0]

        bench.stylus.shown = flickering

    result = measured(Setup(), prepare=freeze).result
    assert [len(flank.z_mm) for flank in result.flanks] == [9] * 6


@pytest.mark.parametrize("stations", [None, 9])
@pytest.mark.parametrize("angle", [0.02, 0.3, 1.5])
@pytest.mark.parametrize("hand", ["left", "right"])
def test_backlash_does_not_tilt_a_nearly_spur_gear(angle, hand, stations):
    setup = Setup(helix_angle=angle, hand=hand, backlash=0.01)
    assert measured(setup, stations=stations).result.hand == hand


def test_a_spur_gear_has_no_hand_and_no_lead():
    result = measured(Setup(helix_angle=0)).result
    assert (result.hand, result.lead_mm) == ("none", None)


def test_a_reversed_c_axis_flips_the_hand_alone():
    result = run_trial(Setup(), machine={"c_reversed": True}).result
    assert result.hand == "right"
    assert result.helix_angle_deg == pytest.approx(13, abs=0.0005)


def test_a_transverse_module():
    measured(Setup(helix_angle=30), gear={"teeth": 65, "transverse_module": 5 / np.cos(np.radians(30))})


def test_a_wrong_nominal_steers_nothing():
    gear = {"teeth": 65, "module": 5, "helix_angle": 40, "hand": "right"}
    trial = measured(Setup(), gear=gear)
    assert trial.bench.cycle_s == run_trial(Setup()).bench.cycle_s
    assert trial.result.nominal.deviation_deg == pytest.approx(-27, abs=0.001)
    assert trial.result.nominal.words.startswith("The helix angle is too small by 2")
    assert "nominal is right hand" in trial.result.warnings[0]


@pytest.mark.parametrize("stations", [None, 2, 9])
def test_a_pass_that_turns_c_more_than_half_way_round(stations):
    setup = Setup(teeth=12, module=1.5, helix_angle=45, face_z=(240, 320), gain=0.7)
    measured(setup, within=0.01, stations=stations)


@pytest.mark.parametrize(("flanks", "stations"), [(1, 5), (2, 2), (4, 3), (6, 15), (3, 60)])
def test_teeth_and_stations_can_be_set(flanks, stations):
    result = measured(Setup(), within=0.004, flanks=flanks, stations=stations).result
    assert [len(flank.z_mm) for flank in result.flanks] == [stations] * flanks
    assert any("three teeth" in warning for warning in result.warnings) == (flanks < 3)


@pytest.mark.parametrize("start_z", [245, 315])
@pytest.mark.parametrize("shoulder", ["low", "high", "both"])
def test_a_shoulder(shoulder, start_z):
    result = measured(Setup(shoulder=shoulder, start_z=start_z)).result
    assert len(result.flanks) == (3 if shoulder == "both" else 6)
    assert result.stylus.startswith("in a tooth space" if shoulder == "both" else "clear")


@pytest.mark.parametrize(("shoulder", "limits"), [("low", (243, 335)), ("high", (225, 319))])
def test_z_limits_block_an_end_too(shoulder, limits):
    measured(Setup(shoulder=shoulder, z_limits=limits), blocked="none")


@pytest.mark.parametrize("stations", [None, 7])
@pytest.mark.parametrize(("height", "word"), [(0.025, "burr"), (-0.015, "worn")])
@pytest.mark.parametrize("seed", range(6))
def test_a_flaw_is_left_out_and_named(seed, height, word, stations):
    setup = replace(with_flaw(seed, height, 0.17), flank=(1, -1)[seed % 2])
    if setup.flank < 0:
        setup = replace(setup, flaws=(replace(setup.flaws[0], tooth=-setup.flaws[0].tooth),))
    result = measured(setup, within=0.0015, stations=stations).result
    (warning,) = result.warnings
    assert word in warning
    assert f"flank {seed % 6 + 1}" in warning


def test_wobble_is_told_from_teeth_that_differ():
    result = measured(Setup(wobble_rad=500e-6)).result
    assert len(result.flanks) == 6
    assert result.wobble_rad == pytest.approx(500e-6, rel=0.03)
    assert result.uncertainty_deg < 0.0015


def test_three_teeth_that_differ_widely_widen_the_uncertainty():
    result = measured(Setup(wobble_rad=500e-6), flanks=3).result
    assert result.uncertainty_deg > 0.02
    assert result.warnings


@pytest.mark.parametrize("seed", range(10))
def test_three_teeth_state_the_uncertainty_of_the_whole_gear(seed):
    setup = Setup(seed=seed, tooth_slope_error=0.003, wobble_rad=0.0)
    result = measured(setup, within=0.004, flanks=3).result
    scatter = np.std([flank.helix_angle_deg for flank in result.flanks], ddof=1)
    assert result.uncertainty_deg >= 0.99 * 4.303 * scatter / np.sqrt(3)
    assert result.uncertainty_if_teeth_differ_deg in (None, result.uncertainty_deg)
    assert any("Six teeth tell them apart" in note for note in result.notes)


def test_teeth_that_differ_get_three_more():
    result = measured(Setup(tooth_slope_error=0.005, twice_a_turn=0.01), within=0.004).result
    assert len(result.flanks) == 9
    assert max(result.budget_deg, key=result.budget_deg.get) == "scatter between the flanks"


def test_measuring_until_an_uncertainty():
    result = measured(Setup(), until=0.00015).result
    assert result.uncertainty_deg < 0.00015
    assert len(result.flanks) in range(9, 37, 3)


def test_an_uncertainty_out_of_reach_ends_with_a_note():
    result = measured(Setup(teeth=12, module=5), within=0.002, until=1e-6).result
    assert len(result.flanks) == 12
    assert any("still above" in note for note in result.notes)


@pytest.mark.parametrize(
    "setup",
    [
        Setup(latency=0.6),
        Setup(poll_interval=1.0),
        Setup(poll_interval=0.02, latency=0.15),
        Setup(poll_interval=0.02, update_hz=10),
        Setup(resolution=0.0001),
        Setup(travel=10, preload=2),
        Setup(travel=0.5, preload=0.2),
        Setup(preload_error=0.1),
        Setup(preload_error=-0.1),
        Setup(noise=0, hysteresis=0, backlash=0, waviness=0, crowning=0),
        Setup(crowning=0.03),
    ],
)
def test_other_indicators_and_flanks(setup):
    measured(setup, within=0.0015)


def test_an_indicator_that_reads_hundredths():
    measured(Setup(resolution=0.01), within=0.01)


def test_a_gauge_that_is_silent_on_the_move_is_read_at_stations():
    def hush(bench):
        bench.indicator.inject("silent_while_moving")

    result = measured(Setup(protocol="mitutoyo-idh", poll_interval=0.2), prepare=hush).result
    assert all(len(flank.z_mm) >= 9 for flank in result.flanks)


def test_the_estimate_converges_and_always_holds_the_truth():
    events = []
    run_trial(Setup(), listener=events.append)
    estimates = [event for event in events if isinstance(event, Estimated)]
    assert all(abs(one.helix_angle_deg - 13) <= one.uncertainty_deg for one in estimates)
    assert estimates[0].uncertainty_deg > 1 > 0.001 > estimates[-1].uncertainty_deg
    assert [event.text for event in events if isinstance(event, StepBegan)][-1] == "Parking"


@pytest.mark.parametrize("protocol", MODELS)
def test_every_indicator_family(protocol):
    measured(Setup(protocol=protocol))
