"""Inspections on the simulated bench, on virtual time."""

import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks import inspection_trials as trials
from benchmarks.inspection_trials import drawing_of, in_shop, true_pitch, true_positions_um
from leadzero.controller.config.errors import FieldError
from leadzero.controller.connect.simulated import job_for
from leadzero.controller.errors import InputError, SafetyStop
from leadzero.controller.measure.capture.tooth_change import Traveller
from leadzero.controller.measure.documents import run_document
from leadzero.controller.measure.procedures import result_blocks, solve_again
from leadzero.controller.measure.results import to_json
from leadzero.controller.measure.stage import ON_FLANK, Stage
from leadzero.controller.present.writers.text import text_lines
from leadzero.controller.records.runs import get_run
from leadzero.simulators.bench import Bench
from leadzero.simulators.setup import Flaw, Setup, Wear

# Few teeth and one trace keep these runs short.
SMALL = Setup(teeth=19, module=3, face_z=(290.0, 320.0), z_limits=(275.0, 335.0), free_play=0.6)
QUICK = {"flanks": 1}


def inspected(setup=SMALL, store=None, **job):
    async def work(shop):
        return await shop.run(**QUICK | job), shop.bench

    result, bench = in_shop(setup, work, store)
    assert bench.crash is None
    return result, bench


def sheet(store, result):
    return "\n".join(line for _, line in text_lines(run_document(get_run(store, result.id)).blocks))


def off_by(positions, true):
    error = np.array(positions, float) - true
    return np.nanmax(abs(error - np.nanmean(error)))


def test_both_sides_of_the_standard_gear_are_measured_within_the_targets():
    found = trials.accuracy(0)
    for key, target in {"single_pitch_um": 1.5, "total_pitch_um": 2, "runout_um": 3}.items():
        assert all(abs(error) <= min(target, stated) for error, stated in found.errors[key])
    assert found.wrong == []


@pytest.mark.parametrize("seed", range(6))
def test_mistakes_and_faults_give_no_crash_and_no_wrong_verdict(seed):
    assert trials.ordeal(seed) in ("right", "stopped")


@pytest.mark.parametrize(("flank", "hand", "spaces_on"), [(1, "left", 0), (-1, "right", 7), (-1, "left", -1)])
def test_the_other_side_gets_the_first_side_s_tooth_numbers(store, flank, hand, spaces_on):
    setup = replace(SMALL, flank=flank, hand=hand, taper=0.012, thickness_error=0.003, tooth_runout=0.02)

    async def work(shop):
        first = await shop.run(flanks=5)
        shop.bench.change_side()
        shop.bench.reseat(shop.bench.grinder.read()["c"] + spaces_on * 360 / 19)
        return await shop.run(flanks=5, other_side=first.id, stock=0.1), shop.bench

    result, bench = in_shop(setup, work, store)
    z = result.sides[0].run.z_mm
    assert [side.flank for side in result.sides] == ["right", "left"][::flank]
    for side in result.sides:
        assert off_by(side.pitch.positions_um, true_positions_um(bench, side.pressing_c, z)) < 1.5
    assert result.sides[1].trace.flanks[0].tooth == spaces_on % 19 + 1
    assert result.two_sides.runout_um == pytest.approx(trials.true_runout_um(bench, z), abs=3)
    assert result.taper_um == pytest.approx(12, abs=1.5)
    assert result.to_program.helix_angle_deg == pytest.approx(13, abs=0.002)
    assert [cause.split(":")[0] for cause in result.causes] == ["Eccentricity", "Taper"]
    assert result.stock.least_share == pytest.approx(1 + result.stock.least_um * 0.9156 / 100, abs=1e-4)
    assert to_json(solve_again(store, result.id)) | {"stylus": result.stylus} == to_json(result)


def test_the_verdict_is_against_the_drawing_and_marked_in_words(store):
    single = inspected()[0].pitch.single_um
    for off_um, verdict, mark in ((3, "pass", ""), (0.5, "marginal", "CLOSE"), (-3, "fail", "OUT")):
        result, _ = inspected(
            replace(SMALL, data_sheet=(0, 0)),
            store,
            tolerances={"single_pitch": f"{single + off_um}um", "runout": 0.05},
        )
        row = next(line for line in sheet(store, result).splitlines() if line.startswith("Single pitch"))
        assert (result.verdict, mark in row, verdict in row.lower()) == (verdict, True, True)
        assert result.not_judged == ("profile", "runout", "left flanks")
    assert "not a full ISO 1328 class" in sheet(store, result)
    assert to_json(inspected()[0])["verdict"] is None


@pytest.mark.parametrize("kind", ["trace", "inspect"])
@pytest.mark.parametrize(
    ("drawn", "verdict"), [({}, "pass"), ({"helix_angle": 13.1}, "fail"), ({"hand": "right"}, "fail")]
)
def test_a_wrong_lead_or_hand_fails(kind, drawn, verdict):
    job = {"gear": drawing_of(SMALL) | drawn, "tolerances": {"iso_class": 9}, "flanks": 3}
    result = in_shop(SMALL, lambda shop: shop.run(kind, **job))
    assert (result.verdict, "total pitch" in result.not_judged) == (verdict, kind == "trace")
    assert [each.text for each in result.reasons] == ["The hand is wrong"] * ("hand" in drawn)


def test_one_traced_tooth_or_a_part_of_the_face_is_not_enough_to_pass():
    job = {"tolerances": {"helix_slope": "12um"}}
    assert [inspected(flanks=flanks, **job)[0].verdict for flanks in (1, 3)] == ["marginal", "pass"]
    assert inspected(replace(SMALL, z_limits=(302, 335)), flanks=3, **job)[0].verdict == "marginal"


def test_coarse_steps_count_in_the_uncertainty_of_the_form():
    setup, job = replace(SMALL, step=0.01), {"tolerances": {"helix_form": "6um"}, **QUICK}
    result = in_shop(setup, lambda shop: shop.run("trace", **job), machine={"c_step": 0.01, "z_step": 0.01})
    assert result.trace.figures[1].uncertainty_um > 1000 * math.radians(0.01) * 29.25
    assert result.verdict == "marginal" and any("steps move the flank" in each for each in result.trace.words)


def test_a_tapered_spur_gear_has_no_wrong_lead_even_with_a_small_ball():
    setup = replace(SMALL, teeth=12, module=8, helix_angle=0, taper=0.02, free_play=14)

    async def work(shop):
        first = await shop.run(flanks=3)
        shop.bench.change_side()
        return await shop.run(flanks=3, other_side=first.id)

    result = in_shop(setup, work, stylus={"free_play": 0.6})
    assert [side.trace.flanks[0].tooth for side in result.sides] == [1, 1]
    assert (
        abs(result.lead_error_um) < 1 and "Taper" in result.causes[-1] and "Wrong" not in str(result.causes)
    )


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("eccentricity", "wear"), [(0.07, 0.15), (0.12, 0), (0.2, 0)])
def test_a_badly_mounted_gear_has_no_broken_teeth_and_breaks_no_stylus(seed, eccentricity, wear):
    setup = replace(SMALL, seed=seed, teeth=12, eccentricity=eccentricity, wear=Wear(296, 314, wear, wear))

    async def work(shop):
        try:
            assert (await shop.run(pitch_z=305, **QUICK)).broken_teeth == ()
        except SafetyStop:
            assert eccentricity > 0.075
        assert shop.bench.crash is None

    in_shop(setup, work)


def test_pitch_is_measured_on_the_only_land():
    for band, land in (((289, 310), 318.5), ((300, 321), 291.5)):
        result, _ = inspected(replace(SMALL, wear=Wear(*band, 0.05, 0.05)), flanks=3)
        assert result.sides[0].run.z_mm == pytest.approx(land, abs=0.2)


def test_the_traces_are_kept_where_pitch_gives_no_result(store):
    async def work(shop):
        # The gear slips by 40 µm on its arbor, in the middle of the pitch round.
        shop.bench.when_moved(90, lambda: shop.bench.gear.turn_on_arbor(0.08))
        await shop.run(**QUICK)

    with pytest.raises(SafetyStop, match="gear or the indicator has moved"):
        in_shop(SMALL, work, store)
    traced = solve_again(store, 1)
    assert traced.trace.flanks and "only a helix trace" in traced.warnings[1]
    assert result_blocks("inspect", traced, False)


def test_without_a_nominal_only_a_spur_gear_s_lead_is_judged():
    job = {"gear": {"teeth": 19, "module": 3}, "tolerances": {"iso_class": 9}}
    assert "The lead is not judged" in inspected(**job)[0].warnings[-1]
    assert inspected(replace(SMALL, helix_angle=0.1), **job)[0].verdict == "fail"


@pytest.mark.parametrize("broken", [(2,), (7, 8, 9), (18,)])
def test_broken_teeth_are_named_and_fail_the_gear(broken):
    result, bench = inspected(replace(SMALL, broken_teeth=broken), tolerances={"iso_class": 11})
    assert (result.broken_teeth, result.verdict) == (tuple(tooth + 1 for tooth in broken), "fail")
    assert off_by(result.pitch.positions_um, true_positions_um(bench, 1, result.sides[0].run.z_mm)) < 1.5


@pytest.mark.parametrize("held_for", [3, 7, 1000])
@pytest.mark.parametrize("move", range(4))
def test_a_held_display_is_never_reported_as_a_broken_tooth(held_for, move):
    async def work(shop):
        await shop.run(**QUICK)
        pitch_began = next(moves for text, _, moves in shop.steps if text.startswith("Measuring pitch: 10"))
        again = trials.Shop(Bench(SMALL, shop.bench.now), shop.store)
        again.bench.inject("held", pitch_began + move)
        again.bench.when_moved(pitch_began + move + held_for, again.bench.indicator.clear)
        try:
            result = await again.run(**QUICK)
        except SafetyStop as stop:
            assert "hold" in str(stop)
        else:
            true = true_positions_um(again.bench, 1, result.sides[0].run.z_mm)
            assert (result.broken_teeth, held_for < 1000) == ((), True)
            assert off_by(result.pitch.positions_um, true) < 1.5
        assert again.bench.crash is None

    in_shop(SMALL, work)


def test_drift_is_measured_and_taken_out():
    result, bench = inspected(replace(SMALL, drift=0.006))
    run = result.sides[0].run
    assert abs(run.drift_um) > 3 and run.total_uncertainty_um > abs(run.drift_um)
    assert off_by(result.pitch.positions_um, true_positions_um(bench, 1, run.z_mm)) < 1.5
    assert "drifted" in result.warnings[0]


def test_pitch_can_be_measured_in_a_worn_band_of_a_badly_mounted_gear():
    setup = replace(SMALL, wear=Wear(296, 314, 0.1, 0.12), eccentricity=0.06)
    result, bench = inspected(setup, pitch_z=305)
    true = true_pitch(true_positions_um(bench, 1, 305))["total_pitch_um"]
    assert result.pitch.total_um == pytest.approx(true, abs=result.sides[0].run.total_uncertainty_um)
    assert result.pitch_without_once_a_turn.total_um < 20 < 110 < true


def test_one_dirty_tooth_is_named():
    result, _ = inspected(replace(SMALL, pitch_error=0.001, flaws=(Flaw(0.02, 0.5, 2.0, 6),)))
    assert any("of tooth 7 lies" in cause for cause in result.causes)


@pytest.mark.parametrize(("flank", "hand"), [(1, "left"), (-1, "left"), (1, "right")])
def test_a_mounting_that_was_measured_on_the_datum_is_taken_out(store, flank, hand):
    true = replace(SMALL, teeth=40, flank=flank, hand=hand, helix_angle=30, tooth_runout=0.01)
    mounted = replace(true, eccentricity=0.02, wobble_rad=500e-6)

    def track(z, **job):
        setup = replace(mounted, surface="journal", start_z=z)
        return in_shop(setup, lambda shop: shop.run("runout", **job), store)

    datum = track(320, other_track=track(290).id, surface="journal")
    assert datum.wobble.tilt_urad == pytest.approx(500, abs=datum.wobble.uncertainty_urad)
    result, _ = inspected(mounted, store, datum=datum.id, flanks=5)
    side, trued = result.sides[0], Bench(replace(true, eccentricity=0, wobble_rad=0), lambda: 0.0)
    assert off_by(side.pitch.positions_um, true_positions_um(trued, flank, side.run.z_mm)) < 2
    assert off_by(result.pitch.positions_um, true_positions_um(trued, flank, side.run.z_mm)) > 10
    assert abs(side.trace.worst.slope_um) < 4 < 10 < max(f.slope_as_mounted_um for f in side.trace.flanks)


def test_a_bore_reads_the_opposite_way_and_close_tracks_are_refused(store):
    def track(z, **job):
        return in_shop(replace(SMALL, surface="journal", start_z=z), lambda s: s.run("runout", **job), store)

    first = track(290).id
    journal, bore = (track(320, other_track=first, surface=each).wobble for each in ("journal", "bore"))
    assert (journal.towards_deg - bore.towards_deg) % 360 == pytest.approx(180)
    with pytest.raises(SafetyStop, match=r"only 5.0 mm apart"):
        track(295, other_track=first, surface="bore")
    with pytest.raises(InputError, match="only one track"):
        inspected(store=store, datum=first)


@pytest.mark.parametrize("with_datum", [False, True])
def test_turning_the_gear_takes_the_axis_s_error_out_of_the_verdict(store, with_datum):
    setup = replace(
        SMALL, pitch_error=0.001, c_error=((1, 0.006), (2, 0.03)), eccentricity=0.004, wobble_rad=0
    )
    job = {"tolerances": {"total_pitch": "25um"}}

    def track(z, **job):
        return in_shop(
            replace(setup, surface="journal", start_z=z), lambda s: s.run("runout", **job), store
        ).id

    datums = [track(320, other_track=track(290), surface="journal") if with_datum else None for _ in range(2)]

    async def work(shop):
        first = await shop.run(**job, **QUICK, datum=datums[0])
        shop.bench.change_side()
        both = await shop.run(**job, **QUICK, datum=datums[0], other_side=first.id)
        shop.bench.turn_on_arbor(100)
        return both, await shop.run(**job, datum=datums[1], turned=both.id)

    both, result = in_shop(setup, work, store)
    # Without a datum, what goes round once a turn stays in.
    left_in = (
        replace(setup, c_error=(), eccentricity=0)
        if with_datum
        else replace(setup, c_error=setup.c_error[:1])
    )
    assert (both.verdict, result.verdict, result.stock) == ("fail", "pass", None)
    for side in result.sides:
        true = true_positions_um(Bench(left_in, lambda: 0.0), side.pressing_c, side.run.z_mm)
        assert off_by(side.pitch.positions_um, true) < 2
    assert result.axis_error.waves[-1].amplitude_um == pytest.approx(
        1000 * math.radians(0.03) * 29.25, abs=0.5
    )
    assert "own error is in the figures" in sheet(store, both)
    assert "has been taken out of pitch" in sheet(store, result)


@pytest.mark.parametrize(
    ("job", "by_hand", "words"),
    [
        ({"other_side": 1}, "start_over", "on the right flanks again"),
        ({"turned": 1}, "start_over", "stands only 0°"),
        ({"turned": 1}, "only C", "as if only C had been turned"),
        ({"turned": 1}, "change_side", "on the other side"),
        ({"other_side": 9}, "change_side", "no record 9"),
        ({"other_side": 1, "tolerances": {"iso_class": 5}}, "change_side", "another tolerance"),
        ({"other_side": 1, "part": "P2"}, "change_side", "of the part P1"),
    ],
)
def test_a_run_that_does_not_belong_to_the_earlier_one_stops_early(job, by_hand, words):
    async def work(shop):
        await shop.run(part="P1", **QUICK)
        getattr(shop.bench, "start_over" if by_hand == "only C" else by_hand)()
        if by_hand == "only C":
            shop.bench.reseat(SMALL.start_c + 100)
        steps = len(shop.steps)
        with pytest.raises((SafetyStop, InputError), match=words):
            await shop.run(**job)
        assert not shop.bench.crash and not any("pitch" in text for text, *_ in shop.steps[steps:])

    in_shop(SMALL, work)


@pytest.mark.parametrize(
    ("job", "words"),
    [
        ({"tolerances": {"single_pitch": 8}}, "A bare number is mm"),
        ({"tolerances": {"class": 12}}, "classes 1 to 11"),
        ({"tolerances": {"standard": 1995}}, "give the class too"),
        ({"tolerances": {"iso_class": 5}, "gear": {"teeth": 30, "module": 0.3}}, "module from 0.5"),
        ({"stock": 0.1}, "needs both sides"),
        ({"pitch_z": 200}, "not on the face"),
        ({"other_side": 1, "turned": 1}, "a run of its own"),
    ],
)
def test_a_job_that_cannot_be_judged_is_refused(job, words):
    with pytest.raises(FieldError, match=words):
        job_for(SMALL, "inspect", **job)


def test_a_gear_between_shoulders_is_refused_before_anything_moves():
    with pytest.raises(InputError, match="Neither end of the face is free"):
        inspected(replace(SMALL, shoulder="both"))


@pytest.mark.parametrize("off_mm", [-0.03, -0.012, 0.005, 0.012])
def test_one_bad_reading_on_a_tooth_is_not_taken_for_its_position(monkeypatch, off_mm):
    read, measure, touches = Stage._read, Traveller.measure_position, []

    async def counted(traveller, *args):
        touches.append("due" if len(touches) == 9 else "")
        return await measure(traveller, *args)

    async def once_wrong(stage):
        reading = await read(stage)
        if touches[-1:] == ["due"] and stage.where == ON_FLANK:
            touches[-1] = "misread"
            return replace(reading, value_mm=reading.value_mm + off_mm)
        return reading

    right, _ = inspected(off_centre := replace(SMALL, eccentricity=0.03))
    monkeypatch.setattr(Traveller, "measure_position", counted)
    monkeypatch.setattr(Stage, "_read", once_wrong)
    result, _ = inspected(off_centre)
    assert "misread" in touches
    assert result.pitch.single_um == pytest.approx(right.pitch.single_um, abs=2)
    assert off_by(result.pitch.positions_um, np.array(right.pitch.positions_um)) < 2


@pytest.mark.parametrize(("low_by", "visits"), [("runout", 20), ("wear", 21)])
def test_only_wear_has_the_first_tooth_touched_again_more_deeply(monkeypatch, low_by, visits):
    measure, index, depths, turns = Traveller.measure_position, Traveller.index, [], []

    async def touched(traveller, z, worn):
        depths.append(worn)
        return await measure(traveller, z, worn)

    async def turned(traveller, turn_deg):
        turns.append(turn_deg)
        await index(traveller, turn_deg)

    monkeypatch.setattr(Traveller, "measure_position", touched)
    monkeypatch.setattr(Traveller, "index", turned)
    # The round begins on the last tooth that was traced.
    low = {"runout": {"flaws": (Flaw(-0.04, 0.5, 2.0, 13),)}, "wear": {"wear": Wear(296, 314, 0.04, 0.04)}}
    setup = replace(SMALL, pitch_error=0.001, eccentricity=0, **low[low_by])
    result, bench = inspected(setup, flanks=3, pitch_z=305)
    assert result.sides[0].trace.flanks[-1].tooth == 14
    assert (len(depths), any(depths)) == (visits, low_by == "wear")
    assert min(map(abs, turns)) > 1
    assert off_by(result.pitch.positions_um, true_positions_um(bench, 1, 305)) < 1.5
