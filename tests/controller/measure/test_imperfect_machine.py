"""Captures, alignments and verdicts on a machine with errors of its own, on virtual time."""

import math
from dataclasses import replace

import pytest
import tomlkit

from benchmarks import mill_trials
from benchmarks.inspection_trials import (
    drawing_of,
    in_shop,
    on_a_perfect_machine,
    true_pitch,
    true_positions_um,
)
from benchmarks.trials import alignment_error_deg, error_deg
from leadzero.controller.config.errors import FieldError
from leadzero.controller.config.rig.rig import load_rig
from leadzero.controller.connect.simulated import BenchDevices, job_for, memory_rig, run_trial
from leadzero.controller.errors import InputError, SafetyStop
from leadzero.controller.measure.procedure import Operator
from leadzero.controller.measure.procedures import make_order, result_blocks, solve_again
from leadzero.controller.measure.results import to_json
from leadzero.controller.present.writers.text import text_lines
from leadzero.simulators.populations import plainly_worn
from leadzero.simulators.setup import Setup

ARCSEC = 1 / 3600
MILL = Setup(data_sheet=None, friction=0.0007)
SMALL = replace(MILL, teeth=24, module=8, helix_angle=20, face_z=(280.0, 320.0), z_limits=(255.0, 345.0))
ALONG = {"along": (225, 335)}


def words(kind, result):
    return " ".join(line for _, line in text_lines(result_blocks(kind, result, False)))


@pytest.fixture
def on_file(tmp_path):
    """Runs a job on a rig that is read from its file each time, as the commands do."""
    path = tmp_path / "rig.toml"

    async def run(shop, kind, **job):
        if not path.exists():
            tables = memory_rig(shop.bench).model_dump(mode="json", exclude_unset=True)
            path.write_text(f"# Our mill\n{tomlkit.dumps(tables)}")
        rig = load_rig(path)
        order = make_order(kind, job_for(shop.bench.setup, kind, **job), rig)
        return await order.run(BenchDevices(shop.bench, rig), shop.store, Operator())

    run.path = path
    return run


@pytest.mark.parametrize(
    ("changes", "ratio", "arcsec"),
    [
        ({}, 90, 3),
        ({}, 72, 3),
        ({"teeth": 40, "module": 2, "helix_angle": 16.5, "face_z": (300.0, 320.0)}, 90, 10),
    ],
)
def test_a_new_gear_on_a_table_with_a_worm(changes, ratio, arcsec):
    trial = run_trial(replace(MILL, c_error=((ratio, arcsec * ARCSEC),), **changes))
    assert trial.result.wear is None and not trial.result.warnings
    assert abs(error_deg(trial)) < trial.result.uncertainty_deg < (0.003 if changes else 0.0006)
    assert "It was taken out" in words("capture", trial.result)


@pytest.mark.parametrize("population", mill_trials.POPULATIONS)
def test_each_population_on_the_mill(population):
    found = [mill_trials.lead(population, seed) for seed in range(5)]
    assert not any("CRASH" in each for each in found if isinstance(each, str))
    done = [each for each in found if isinstance(each, mill_trials.Lead)]
    assert len(done) >= 3
    assert all(abs(each.error) < 1.5 * each.stated and each.called_worn <= each.worn for each in done)


def test_45_teeth_on_a_90_to_1_worm_say_what_is_in_doubt_and_how_to_remove_it():
    setup = replace(MILL, teeth=45, face_z=(295.0, 320.0), c_error=((90, 10 * ARCSEC),))
    trial = run_trial(setup)
    assert 0.01 < abs(error_deg(trial)) < trial.result.uncertainty_deg and trial.result.wear is None
    assert "the same point of its turn" in trial.result.warnings[0]


def test_a_result_leads_with_the_total_and_says_how_to_narrow_it():
    trial = run_trial(replace(MILL, misalignment_rad=100e-6))
    result, text = trial.result, words("capture", trial.result)
    assert result.uncertainty_deg < 0.0005 < 0.0056 < abs(error_deg(trial)) < result.total_uncertainty_deg
    assert "± 0.0061° (95 %)" in text and "leadzero align" in text
    stated = run_trial(MILL, accuracy={"alignment_urad": 20}).result
    assert stated.alignment_deg == pytest.approx(result.alignment_deg / 5, rel=0.01)


@pytest.mark.parametrize("pressed", ["positive", "negative"])
@pytest.mark.parametrize(("flank", "side"), [(1, "ahead"), (-1, "behind"), (1, None), (-1, None)])
def test_an_alignment_is_kept_and_corrects_both_sides_of_the_teeth(on_file, flank, side, pressed):
    setup = plainly_worn(
        replace(MILL, flank=flank, pressed=pressed, misalignment_rad=90e-6, tilt_rad=-120e-6)
    )

    async def work(shop):
        shop.bench.rest_on_arbor()
        skew = await on_file(shop, "align", side=side, **ALONG)
        shop.bench.rest_on_arbor(top=True)
        tilt = await on_file(shop, "align", side="top", **ALONG)
        shop.bench.start_over()
        first = await on_file(shop, "capture", flanks=3)
        shop.bench.change_side()
        again = solve_again(shop.store, skew.id), solve_again(shop.store, first.id)
        return skew, tilt, first, await on_file(shop, "capture", flanks=3), again, shop.bench.crash

    skew, tilt, *leads, again, crash = in_shop(setup, work)
    assert crash is None and abs(alignment_error_deg(setup)) > 0.002
    assert abs(skew.skew_urad) == pytest.approx(90, abs=skew.uncertainty_urad)
    assert tilt.tilt_urad == pytest.approx(-120, abs=tilt.uncertainty_urad)
    for lead in leads:
        assert abs(lead.helix_angle_deg - 13) < lead.alignment_deg < math.degrees(20e-6)
    assert (again[0].skew_urad, again[1].helix_angle_deg) == (skew.skew_urad, leads[0].helix_angle_deg)
    kept = [each for each in load_rig(on_file.path).alignment if each.skew_urad][-1]
    assert (kept.side_known, kept.record, kept.skew_urad > 0) == (True, skew.id, True) and kept.time
    assert on_file.path.read_text().startswith("# Our mill")


def test_an_old_alignment_without_a_side_is_not_guessed_at():
    old = {"skew_urad": 90, "uncertainty_urad": 15, "side_known": False, "time": "2020-01-01T08:00:00+00:00"}
    trial = run_trial(replace(MILL, misalignment_rad=90e-6), alignment=[old])
    assert 0.004 < abs(error_deg(trial)) < trial.result.total_uncertainty_deg
    assert "was not applied" in trial.result.warnings[0]


def test_the_arbor_s_taper_is_named_and_can_be_taken_out():
    setup = replace(MILL, surface="side", arbor_taper=0.02 / 110)
    plain, given = (
        in_shop(setup, lambda shop, job=job: shop.run("align", side="ahead", **ALONG, **job))
        for job in ({}, {"taper": 0.02})
    )
    assert plain.skew_urad == pytest.approx(0.94 * 91, abs=6) and "same at both ends" in words("align", plain)
    assert abs(given.skew_urad) < given.uncertainty_urad


@pytest.mark.parametrize(
    ("changes", "fault", "why"),
    [
        ({"surface": "flank", "free_play": 0.6}, None, "as it does on a flank"),
        ({"misalignment_rad": 0.02}, None, "near the end of the stylus's travel"),
        ({"misalignment_rad": -0.02}, None, "near the end of the stylus's travel"),
        ({"misalignment_rad": 0.0015}, None, "too much to correct"),
        *(({"misalignment_rad": 1e-4}, move, "hold") for move in (0, 12, 25, 45)),
    ],
)
def test_an_alignment_that_cannot_be_right_breaks_nothing_and_is_not_kept(on_file, changes, fault, why):
    async def work(shop):
        if fault is not None:
            shop.bench.inject("held", fault)
        with pytest.raises(SafetyStop, match=why):
            await on_file(shop, "align", **ALONG)
        assert shop.bench.crash is None

    in_shop(replace(MILL, **{"surface": "side"} | changes), work)
    assert load_rig(on_file.path).alignment == ()


def test_an_alignment_s_job_is_checked_before_any_move():
    with pytest.raises(FieldError, match="20 mm or more"):
        job_for(MILL, "align", along=(320, 240))
    for along, why in (((200, 300), "within z_limits"), ((240, 300), "not on the arbor")):
        with pytest.raises(InputError, match=why):
            in_shop(MILL, lambda shop, along=along: shop.run("align", along=along))


def test_a_rig_file_that_cannot_be_written_does_not_cost_the_result(on_file, monkeypatch):
    def refuse(*_):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr("leadzero.controller.config.saving._put_in_place", refuse)
    result = in_shop(replace(MILL, surface="side"), lambda shop: on_file(shop, "align", **ALONG))
    assert "Permission denied" in result.warnings[0] and "[[alignment]]\nskew_urad" in result.warnings[0]


@pytest.mark.parametrize("arcsec", [15, 30])
def test_what_the_table_could_explain_is_marginal_and_what_it_could_not_still_fails(arcsec):
    good = replace(SMALL, pitch_error=0.001, eccentricity=0.003, c_error=((1, arcsec * ARCSEC),))
    job = {"tolerances": {"iso_class": 5}, "flanks": 3}
    result = in_shop(good, lambda shop: shop.run(**job))
    assert result.verdict == "marginal" and "not known well enough to judge" in words("inspect", result)
    assert in_shop(replace(good, tooth_runout=0.05), lambda shop: shop.run(**job)).verdict == "fail"


def test_a_table_that_hides_the_gear_s_error_gives_no_pass():
    result = in_shop(
        replace(SMALL, pitch_error=0.001), lambda s: s.run(tolerances={"total_pitch": "30um"}, flanks=1)
    )
    assert result.pitch.total_um < 20 and result.verdict == "marginal"


def test_what_a_turned_gear_shows_is_kept_and_corrects_another_gear(on_file, store):
    table = {"c_error": ((1, 30 * ARCSEC), (90, 12 * ARCSEC), (180, 3 * ARCSEC)), "pitch_error": 0.001}
    master, other = replace(SMALL, teeth=37, module=5, **table), replace(SMALL, teeth=45, module=4, **table)

    async def mapping(shop):
        async def run(kind="inspect", **job):
            return await on_file(
                shop, kind, **job, **({"gear": drawing_of(master)} if kind == "inspect" else {})
            )

        shop.run = run
        return await mill_trials.map_table(shop)

    async def inspect(shop):
        job = {
            "gear": drawing_of(other),
            "tolerances": {"total_pitch": "32um", "single_pitch": "12um"},
            "flanks": 3,
        }
        return (
            await shop.run(**job),
            shop.bench.start_over(),
            await on_file(shop, "inspect", **job),
            shop.bench,
        )

    in_shop(master, mapping, store)
    (kept,) = load_rig(on_file.path).table_map
    sizes = {order: size for order, size, _ in kept.waves}
    assert sizes.keys() == {1, 90, 180} and [sizes[1], sizes[90]] == pytest.approx([30, 12], abs=1.5)
    assert abs(sizes[180] - 3) < kept.worm_arcsec < 12
    unmapped, _, mapped, bench = in_shop(other, inspect, store)
    true = true_pitch(true_positions_um(on_a_perfect_machine(bench), 1, mapped.sides[0].run.z_mm))
    assert (
        abs(mapped.pitch.total_um - true["total_pitch_um"])
        < 2.5
        < abs(unmapped.pitch.total_um - true["total_pitch_um"])
    )
    assert (unmapped.verdict, mapped.verdict) == ("marginal", "pass")
    assert abs(mapped.helix_angle_deg - 20) < mapped.uncertainty_deg < unmapped.uncertainty_deg
    assert to_json(solve_again(store, mapped.id)) | {"stylus": mapped.stylus} == to_json(mapped)


@pytest.mark.parametrize("seed", range(2))
def test_no_verdict_on_the_mill_is_wrong_mapped_or_not(seed):
    found = mill_trials.inspections(seed)
    assert len(found) == 3 and [each.wrong for each in found.values()] == [[], [], []]


def test_a_move_to_a_limit_that_lies_between_two_steps_stays_inside_it():
    async def work(shop):
        return await mill_trials.align(shop, "ahead"), shop.bench.crash

    kept, crash = in_shop(Setup(z_limits=(225.0004, 334.9996)), work)
    assert crash is None and abs(kept["skew_urad"]) < kept["uncertainty_urad"]
