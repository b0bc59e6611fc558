"""The field bench: the lead of a used gear, with an uncertainty that is true."""

import math

import numpy as np
import pytest

from benchmarks.trials import error_deg, hand_method_error, tight, verdict
from leadzero.controller.connect.simulated import job_for, run_trial
from leadzero.controller.errors import InputError
from leadzero.controller.measure.procedure import Corrections
from leadzero.controller.measure.procedures import solve_again
from leadzero.controller.records.store import Store
from leadzero.controller.solvers.errors import GeometryError
from leadzero.simulators.populations import POPULATIONS, plainly_worn
from leadzero.simulators.setup import Setup, Wear

EXAMPLE = plainly_worn(Setup())
LEAD = math.pi * 5 * 65 / math.sin(math.radians(13))


def measured(setup, store=None, **job):
    trial = run_trial(tight(setup), job_for(setup, **job), store=store)
    assert verdict(trial) == "right", (trial.error, trial.bench.crash)
    return trial


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


@pytest.mark.parametrize("population", [name for name in POPULATIONS if name != "newly ground"])
def test_each_population(population):
    setups = [POPULATIONS[population](seed) for seed in range(12)]
    trials = [run_trial(tight(setup)) for setup in setups]
    # A known miss. By a chance of about one in a thousand, the six unequal teeth of this gear lie on a sine, as
    # wobble would put them. No further teeth are then measured, and the error is 3.7 times what is stated.
    misses = {7: "wrong"} if population == "hardened" else {}
    assert [verdict(trial) for trial in trials] == [misses.get(seed, "right") for seed in range(12)]
    errors = np.array([error_deg(trial) for trial in trials])
    assert np.mean(abs(errors) <= [trial.result.uncertainty_deg for trial in trials]) >= 0.9
    if population == "hardened":
        assert rms(errors) < 0.75 * rms([hand_method_error(setup) for setup in setups])
    elif population in ("worn", "rough", "other controls"):
        assert rms(errors) < 0.0004
    if population == "other controls":
        assert not any(trial.result.warnings for trial in trials)


def test_a_worn_band_is_named_once_and_the_lands_are_used():
    trial = measured(EXAMPLE)
    wear, (warning,) = trial.result.wear, trial.result.warnings
    assert abs(error_deg(trial)) < trial.result.uncertainty_deg < 0.001
    assert wear.kind == "two_lands" and wear.depth_mm == pytest.approx(0.03, abs=0.003)
    assert wear.worn_z[0] == pytest.approx([251, 309], abs=1.2)
    assert "measured from the unworn lands" in warning
    for flank in trial.result.flanks:
        used = [z for z, kept in zip(flank.z_mm, flank.kept, strict=True) if kept]
        assert not any(251.2 < z < 308.8 for z in used) and min(used) < 246 and max(used) > 314


@pytest.mark.parametrize("start_z", [246, 250.7, 251, 251.3, 252, 280, 308, 308.8, 309.2, 310])
@pytest.mark.parametrize("flank", [1, -1])
def test_the_deepest_step_from_any_start(start_z, flank):
    setup = Setup(wear=Wear(251, 309, 0.15, 0.15), start_z=start_z, flank=flank, preload_error=0.1 * flank)
    assert abs(error_deg(measured(setup))) < 0.0006


@pytest.mark.parametrize("edge", [0.1, 2, 5])
def test_sharper_and_softer_edges(edge):
    assert abs(error_deg(measured(Setup(wear=Wear(255, 305, 0.05, 0.1, edge))))) < 0.0005


@pytest.mark.parametrize("changes", [{"poll_interval": 0.5}, {"helix_angle": 0}, {"ramp": 0.5}], ids=str)
def test_a_worn_gear_on_other_rigs(changes):
    trial = measured(plainly_worn(Setup(**changes)))
    assert abs(error_deg(trial)) < 0.0006 and trial.result.wear.kind == "two_lands"


@pytest.mark.parametrize("wear", [Wear(239, 300, 0.02, 0.06), Wear(270, 321, 0.03, 0.01)])
def test_one_land_gives_a_wide_uncertainty_and_advice(wear):
    trial = measured(Setup(wear=wear))
    assert 0.005 < trial.result.uncertainty_deg > abs(error_deg(trial))
    assert trial.result.wear.kind == "one_land"
    assert "side of the teeth that carried no load" in trial.result.warnings[0]


@pytest.mark.parametrize("wear", [Wear(270, 321, 0.0, 0.04), Wear(262, 298, 0.01, 0.03, edge=40)])
def test_wear_without_an_edge_is_not_taken_for_the_helix(wear):
    trial = measured(Setup(wear=wear))
    assert abs(error_deg(trial)) < trial.result.uncertainty_deg
    assert "carried no load" in trial.result.warnings[0]


@pytest.mark.parametrize("stations", [2, 3, 4])
def test_too_few_stations_to_show_wear_widen_the_uncertainty(stations):
    trial = measured(Setup(wear=Wear(239, 300, 0.15, 0.05)), stations=stations)
    assert abs(error_deg(trial)) < trial.result.uncertainty_deg
    assert "may be worn" in trial.result.warnings[0]


def test_a_land_that_a_shoulder_hides_is_not_trusted():
    trial = measured(Setup(wear=Wear(243, 309, 0.1, 0.05, edge=4), shoulder="low"))
    assert abs(error_deg(trial)) < trial.result.uncertainty_deg
    assert trial.result.wear.kind != "two_lands"


def test_stretches_to_trust_on_a_run_and_on_its_record():
    with Store(":memory:") as store:
        result = measured(EXAMPLE, store, trust="240..250; 310 to 320").result
        band = solve_again(store, result.id, Corrections(trust=((255, 305),)))
        with pytest.raises(GeometryError, match="inside the stretches to trust"):
            solve_again(store, result.id, Corrections(trust=((0, 10),)))
        assert solve_again(store, result.id).helix_angle_deg == result.helix_angle_deg
    assert result.wear.kind == "named" and result.helix_angle_deg == pytest.approx(13, abs=0.0005)
    # The band's own slope is 0.02 mm in 58 mm.
    assert abs(band.helix_angle_deg - 13) == pytest.approx(0.0192, abs=0.001)
    with pytest.raises(InputError, match="not on the face"):
        job_for(EXAMPLE, trust=[(0, 10)])


@pytest.mark.parametrize("tip", [341, 343.55, 346])
def test_a_rough_tip_in_place_of_the_module(tip):
    result = measured(Setup(), gear={"teeth": 65, "tip": tip}).result
    assert abs(result.lead_mm - LEAD) < 1.5 * result.lead_uncertainty_mm < 0.4
    assert 0.2 < result.uncertainty_deg > abs(result.helix_angle_deg - 13)
    angles = {size.module_mm: size.helix_angle_deg for size in result.sizes}
    assert (angles[5], angles[5.08]) == pytest.approx((13, 13.2117), abs=0.0005)
    assert "the lead is the result" in result.notes[0]


def test_a_typed_module_is_said_to_decide_the_angle():
    assert "With 5 DP in place of module 5, it would be 13.21" in measured(Setup()).result.notes[0]
