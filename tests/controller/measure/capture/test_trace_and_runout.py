import asyncio
import math

import pytest

from benchmarks.trials import error_deg, trace_errors
from leadzero.controller.connect.simulated import BenchDevices, job_for, memory_rig, run_trial
from leadzero.controller.errors import InputError, SafetyStop
from leadzero.controller.measure.lead.calibration import calibration_from
from leadzero.controller.measure.procedure import Operator
from leadzero.controller.measure.procedures import solve_again
from leadzero.controller.measure.runout.run import RunoutJob, run_runout
from leadzero.controller.records.runs import get_points, get_run
from leadzero.simulators.bench import Bench
from leadzero.simulators.setup import Flaw, Setup
from leadzero.simulators.virtual_time import run_on_virtual_time


def traced(setup, nominal=13, **job):
    gear = {"teeth": 65, "module": 5, "helix_angle": nominal}
    trial = run_trial(setup, job_for(setup, trace=True, gear=gear, **job))
    assert (trial.error, trial.bench.crash) == (None, None)
    return trial.result.trace


@pytest.mark.parametrize("seed", range(5))
def test_a_trace_with_a_late_indicator_and_unequal_lag(seed):
    errors = trace_errors(seed)
    assert max(errors.slope, errors.form, errors.crowning) < 1
    assert errors.fewest_points >= 150


@pytest.mark.parametrize("flank", [1, -1])
@pytest.mark.parametrize("hand", ["left", "right"])
@pytest.mark.parametrize(("true", "words"), [(13.01, "too large"), (12.99, "too small")])
def test_the_sign_in_words_and_the_lead_to_program(true, words, hand, flank):
    trace = traced(Setup(helix_angle=true, hand=hand, flank=flank))
    # 0.01° over 80 mm, along the base tangent.
    assert trace.mean.slope_um == pytest.approx(math.copysign(13.08, true - 13), abs=0.5)
    assert words in trace.words[0]
    assert trace.corrected.helix_angle_deg == pytest.approx(26 - true, abs=0.0004)
    assert trace.corrected.hand == hand
    assert trace.mean.crowning_um == pytest.approx(3.75, abs=0.6)
    assert trace.iso_class in (7, 8)
    assert "not a traceable calibration" in trace.words[-1]


def test_a_trace_is_judged_as_mounted_and_names_the_once_a_turn_part():
    trace = traced(Setup(wobble_rad=400e-6), flanks=6)
    assert [flank.slope_um for flank in trace.flanks] == [flank.slope_as_mounted_um for flank in trace.flanks]
    assert abs(trace.worst.slope_um) == pytest.approx(30, abs=4.5)
    assert trace.wobble_um == pytest.approx(30, abs=4.5)


def test_one_tooth_s_error_is_not_taken_for_wobble():
    # A step of 0.02 in the middle of tooth 1 tilts its mean line by 1.5 × 0.02 / 0.9, along the base tangent.
    trace = traced(Setup(wobble_rad=0, flaws=(Flaw(0.02, 1.0, 1.0, 0),)), flanks=5)
    first, *others = trace.flanks
    assert first.tooth == 1 and round(abs(first.slope_um) / 10) == 3
    assert [round(abs(flank.slope_um) / 10) for flank in others] == [0, 0, 0, 0]
    assert abs(trace.worst.slope_um) == pytest.approx(30.7, abs=1)


def test_design_crowning_is_no_form_error():
    setup = Setup(crowning=0.015)
    assert traced(setup).worst.form_um > 11
    assert traced(setup, crowning=0.014).worst.form_um < 2.5


def test_a_burr_counts_in_the_form():
    trace = traced(Setup(flaws=(Flaw(0.02, 0.5, 0.1),)))
    assert [flank.form_um > 18 for flank in trace.flanks] == [True] + [False] * 5


def test_a_slow_gauge_traces_by_stepping():
    trace = traced(Setup(poll_interval=0.5), flanks=3)
    assert [len(flank.z_mm) for flank in trace.flanks] == [150] * 3
    assert abs(trace.mean.slope_um) < 1


def test_without_a_nominal_there_is_no_class():
    trace = traced(Setup(), nominal=None)
    assert (trace.iso_class, trace.corrected) == (None, None)


def runout(setup, store, prepare=lambda _: None):
    async def run():
        bench = Bench(setup, asyncio.get_running_loop().time)
        prepare(bench)
        rig = memory_rig(bench)
        try:
            return await run_runout(rig, RunoutJob(), BenchDevices(bench, rig), store, Operator()), bench
        finally:
            assert bench.crash is None

    return run_on_virtual_time(run())


@pytest.mark.parametrize("pressed", ["positive", "negative"])
@pytest.mark.parametrize("eccentricity", [0.005, 0.06])
def test_runout(store, eccentricity, pressed):
    result, bench = runout(
        Setup(surface="journal", start_z=280, eccentricity=eccentricity, pressed=pressed), store
    )
    assert result.eccentricity_mm == pytest.approx(eccentricity, abs=0.0005)
    assert result.total_mm == pytest.approx(2 * eccentricity, abs=0.002)
    assert abs((result.high_spot_deg - bench.gear.high_spot_deg + 180) % 360 - 180) < 9
    assert solve_again(store, result.id).eccentricity_mm == pytest.approx(result.eccentricity_mm)


@pytest.mark.parametrize(
    "setup", [Setup(), Setup(flank=-1), Setup(teeth=200, module=12), Setup(teeth=12, module=1.5)]
)
def test_runout_on_a_flank_stops_before_the_stylus_breaks(store, setup):
    with pytest.raises(SafetyStop, match="as it does on a flank"):
        runout(setup, store)


@pytest.mark.parametrize("after_move", [0, 10, 25, 36])
def test_a_held_display_is_no_true_gear(store, after_move):
    with pytest.raises(SafetyStop, match="hold"):
        runout(
            Setup(surface="journal", eccentricity=0.03), store, lambda bench: bench.inject("held", after_move)
        )


def test_runout_beyond_the_travel_stops(store):
    with pytest.raises(SafetyStop, match="by hand"):
        runout(Setup(surface="journal", eccentricity=0.5), store)


def calibrated(store, setup, lead):
    trial = run_trial(setup, job_for(setup, flanks=6), store=store)
    run = get_run(store, trial.result.id)
    return calibration_from(memory_rig(trial.bench), run, get_points(store, run.id), lead, None, 0.001)


@pytest.mark.parametrize("flank", [1, -1])
def test_a_master_corrects_a_misaligned_z_for_other_gears(store, flank):
    master = Setup(misalignment_rad=120e-6, flank=flank)
    calibration = calibrated(store, master, math.pi * 5 * 65 / math.sin(math.radians(13)))
    part = Setup(
        seed=1, teeth=31, module=4, helix_angle=28, hand="right", misalignment_rad=120e-6, flank=flank
    )
    assert abs(error_deg(run_trial(part))) > 0.005
    trial = run_trial(part, calibration=[calibration.model_dump()])
    assert abs(error_deg(trial)) < 0.0006
    assert trial.result.budget_deg["calibration on the master"] == pytest.approx(
        math.degrees(calibration.uncertainty_urad * 1e-6), rel=0.01
    )
    # The certificate's 0.001 mm over 80 mm, and the master's own capture.
    assert 12.5 < calibration.uncertainty_urad < 16


def test_a_calibration_holds_for_one_side_of_the_teeth():
    calibration = {"pressing_c": -1, "misalignment_urad": 100, "uncertainty_urad": 10}
    result = run_trial(Setup(), calibration=[calibration]).result
    assert result.helix_angle_deg == pytest.approx(13, abs=0.0005)
    assert "calibration was not applied" in result.warnings[0]


def test_a_wrong_master_is_refused(store):
    with pytest.raises(InputError, match="nothing was stored"):
        calibrated(store, Setup(), 4000)
