"""What was typed wrongly is found out before it can break the stylus, and the message says what is right."""

from dataclasses import replace

import pytest

from benchmarks.trials import error_deg, ordeal, survivable_miscount, tight, verdict
from leadzero.controller.connect.simulated import job_for, memory_rig, run_trial
from leadzero.controller.errors import InputError
from leadzero.controller.measure.capture.plan import make_plan
from leadzero.drivers.protocols import State
from leadzero.simulators.bench import Bench
from leadzero.simulators.populations import other_control, random_setup
from leadzero.simulators.setup import Flaw, Setup, Wear

WORN = Wear(251, 309, 0.1, 0.15)


def run(setup, expected, rig=None, prepare=lambda _: None, **job):
    trial = run_trial(tight(setup), job_for(setup, **job), prepare=prepare, **(rig or {}))
    assert verdict(trial) == expected, (trial.error, trial.bench.crash)
    return trial


def plan_of(setup, **job):
    return " ".join(make_plan(memory_rig(Bench(setup, lambda: 0.0)), job_for(setup, **job)).text)


@pytest.mark.parametrize("typed", [64, 66])
@pytest.mark.parametrize("flank", [1, -1])
@pytest.mark.parametrize(
    "changes",
    [{}, {"wear": WORN}, {"wear": Wear(239, 300, 0.15, 0.05)}, {"shoulder": "high"}, {"broken_teeth": (1,)}],
    ids=["new", "worn", "worn to one end", "shoulder", "broken neighbour"],
)
def test_a_count_that_is_one_out_on_the_standard_gear(typed, flank, changes):
    trial = run(Setup(flank=flank, **changes), "stopped", gear={"teeth": typed, "module": 5})
    assert "fits 65 teeth" in trial.error and "clear of the gear" in trial.error


@pytest.mark.parametrize("seed", range(16))
def test_every_count_that_the_plan_calls_safe(seed):
    setup = random_setup(seed)
    for typed in (setup.teeth + error for error in (-2, -1, 1, 2)):
        gear = {"teeth": typed, "module": setup.module}
        if survivable_miscount(setup, typed):
            assert f"fits {setup.teeth} teeth" in run(setup, "stopped", gear=gear).error
        else:
            assert f"up to {abs(typed - setup.teeth)} is found safely." not in plan_of(setup, gear=gear)
            assert "can break the stylus" in plan_of(setup, gear=gear)


@pytest.mark.parametrize(
    ("setup", "words"),
    [
        (Setup(), "wrong by 1 is found safely, if the helix is 19° or less"),
        (Setup(teeth=20), "even one tooth too many or too few can break the stylus"),
        (Setup(teeth=200, module=1.5), "wrong by up to 7 is found safely."),
    ],
)
def test_the_plan_gives_the_limit_for_the_gear_at_hand(setup, words):
    assert words in plan_of(setup)


@pytest.mark.parametrize(("teeth", "depth"), [(120, 0.07), (100, 0.09), (65, 0.13)])
@pytest.mark.parametrize("tooth", [0, 1])
def test_a_worn_patch_on_a_near_tooth_does_not_change_the_count(teeth, depth, tooth):
    patches = tuple(Flaw(-depth, centre, 0.2, tooth) for centre in (0.05, 0.95))
    setup = Setup(teeth=teeth, module=3, flaws=patches)
    run(setup, "right", flanks=3)
    for typed in (teeth - 1, teeth + 1):
        assert f"fits {teeth} teeth" in run(setup, "stopped", gear={"teeth": typed, "module": 3}).error


@pytest.mark.parametrize("hand", ["left", "right"])
@pytest.mark.parametrize("flank", [1, -1])
@pytest.mark.parametrize("broken", [1, -1])
def test_backlash_on_a_large_gear_does_not_use_up_the_margin_for_a_wrong_count(hand, flank, broken):
    setup = Setup(teeth=159, module=10.6, helix_angle=35, hand=hand, flank=flank, broken_teeth=(broken,))
    setup, nearest = replace(setup, face_z=(304.0, 318.0), gain=0.8, pitch_error=0.0, free_play=0.6), []
    assert survivable_miscount(setup, 158)

    def watch(bench):
        contact = bench.gear.contact
        bench.gear.contact = lambda *at: nearest.append((found := contact(*at))[2]) or found

    trial = run_trial(setup, job_for(setup, gear={"teeth": 158, "module": 10.6}), prepare=watch)
    assert "fits 159 teeth" in trial.error
    assert max(nearest) < -0.02


def test_the_limit_is_real():
    """Two teeth out on the standard gear is 0.5 mm, and half the play is 0.3 mm."""
    assert not survivable_miscount(Setup(), 63)
    run(Setup(), "crash", gear={"teeth": 63, "module": 5})
    run(Setup(free_play=1.2, travel=1.6, preload=0.5), "stopped", gear={"teeth": 63, "module": 5})


@pytest.mark.parametrize("low", [232, 235, 240, 240.5, 244, 248])
@pytest.mark.parametrize("high", [313, 319.5, 325, 328])
def test_either_end_of_the_face_typed_up_to_8_mm_off(low, high):
    trial = run(Setup(), "right", face_z=(low, high), flanks=2)
    for flank in trial.result.flanks:
        assert flank.z_mm[0] < 247 and flank.z_mm[-1] > 313
    warned = any("face is not where it was given" in warning for warning in trial.result.warnings)
    # An end that is typed up to a module too far out looks just like a chamfer.
    assert warned == (low in (232, 244, 248) or high in (313, 328))


@pytest.mark.parametrize("face_z", [(240, 320), (245, 315), (232, 328), None])
@pytest.mark.parametrize("angle", [30, 45])
@pytest.mark.parametrize("chamfer", [0.5, 2, 5])
def test_chamfers_of_up_to_a_module(chamfer, angle, face_z):
    trial = run(Setup(chamfers=(chamfer, chamfer), chamfer_angle=angle), "right", face_z=face_z, flanks=3)
    assert abs(error_deg(trial)) < 0.0006
    assert trial.result.wear is None


@pytest.mark.parametrize("start_z", [241, 242.5, 244.7, 316, 318])
@pytest.mark.parametrize("hand", ["left", "right"])
def test_a_stylus_that_is_seated_on_a_long_chamfer(start_z, hand):
    setup = Setup(chamfers=(5, 5), chamfer_angle=30, start_z=start_z, hand=hand, free_play=3.5)
    run(setup, "right", {"stylus": {"free_play": 0.6}}, flanks=2)


@pytest.mark.parametrize("start_z", [240.5, 243, 280, 312.825, 319.5])
@pytest.mark.parametrize("wear", [None, WORN])
def test_without_a_face_both_ends_are_found(start_z, wear):
    trial = run(Setup(start_z=start_z, wear=wear), "right", face_z=None)
    assert trial.result.face_z == pytest.approx([240, 320], abs=1.3)
    assert abs(error_deg(trial)) < 0.0006


def test_without_a_face_the_plan_asks_for_free_ends():
    assert "Both ends must be free of shoulders" in plan_of(Setup(), face_z=None)
    with pytest.raises(InputError, match="cannot feel a shoulder"):
        job_for(Setup(), face_z=None, blocked="low")


@pytest.mark.parametrize(("face_z", "words"), [((260, 320), "goes on"), ((200, 320), "was given as ending")])
def test_a_face_that_is_far_out_stops_the_run(face_z, words):
    trial = run(Setup(z_limits=(180, 335)), "stopped", face_z=face_z)
    assert words in trial.error or "lost the flank" in trial.error


@pytest.mark.parametrize("face_z", [None, (240, 320), (248, 320)])
def test_a_chipped_corner_on_the_first_tooth(face_z):
    run(Setup(flaws=(Flaw(-0.6, 0.03, 0.2, 0),)), "right", face_z=face_z, flanks=3)


@pytest.mark.parametrize("face_z", [None, (240, 320)])
def test_z_limits_that_hide_much_of_the_face_are_warned_of(face_z):
    trial = run(Setup(z_limits=(280, 335), crowning=0.015), "right", face_z=face_z)
    assert "low end of the face lies beyond z_limits" in trial.result.warnings[0]


def test_z_limits_that_leave_no_room_for_a_chamfer():
    setup = Setup(z_limits=(237, 323))
    assert len(run(setup, "right").result.flanks) == 6
    assert "too little room to allow for a chamfer" in plan_of(setup)


@pytest.mark.parametrize("preload_error", [-0.1, 0, 0.05, 0.09, 0.1])
@pytest.mark.parametrize(("travel", "preload"), [(0.8, 0.18), (0.8, 0.3), (0.8, 0.55), (0.5, 0.25), (10, 2)])
@pytest.mark.parametrize("flank", [1, -1])
def test_pressed_at_every_allowed_preload(flank, travel, preload, preload_error):
    setup = Setup(flank=flank, travel=travel, preload=preload, preload_error=preload_error, face_z=(302, 320))
    run(setup, "right", flanks=1)
    wrong = run(setup, "stopped", {"indicator": {"pressed": "negative"}})
    assert 'pressed = "positive"' in wrong.error


def test_a_heavy_preload_with_no_free_end_asks_for_a_lighter_one():
    assert "less than" in run(Setup(shoulder="both", preload_error=0.09), "stopped").error
    assert "by no more than 0.30 mm" in plan_of(Setup(shoulder="both"))
    with pytest.raises(InputError, match="Lower `preload`"):
        plan_of(Setup(shoulder="both", preload=0.4))


@pytest.mark.parametrize("c_ends_at", [0.05, 0.3, 0.6, 0.8])
@pytest.mark.parametrize("angle", [3, 13, 45])
@pytest.mark.parametrize("seed", range(3))
def test_a_control_that_ends_c_early(c_ends_at, angle, seed):
    setup = Setup(seed=seed, helix_angle=angle, c_ends_at=c_ends_at, hand=("left", "right")[seed % 2])
    trial = run_trial(other_control(setup) if seed else setup, job_for(setup, flanks=2))
    assert verdict(trial) in ("right", "stopped"), trial.bench.crash
    if c_ends_at <= 0.6:
        assert "straight line" in trial.error


@pytest.mark.parametrize("c_ends_at", [0.9, 0.95, 0.98, 0.995])
@pytest.mark.parametrize("angle", [13, 45])
def test_a_slight_bend_shortens_the_moves_or_is_named(c_ends_at, angle):
    setup = Setup(helix_angle=angle, c_ends_at=c_ends_at)
    trial = run_trial(setup, job_for(setup, flanks=2))
    assert verdict(trial) == "right" or (verdict(trial) == "stopped" and "straight line" in trial.error)


def test_a_control_that_begins_to_bend_its_moves_is_stopped_on_the_way():
    def spoil(bench):
        grinder = bench.grinder
        bench.when_moved(22, lambda: setattr(grinder, "_setup", replace(bench.setup, c_ends_at=0.9)))

    assert "off its" in run(Setup(), "stopped", prepare=spoil).error


def test_a_control_that_shows_no_position_while_it_moves():
    def hide(bench):
        read, rest = bench.grinder.read, {}

        def hidden():
            now = read()
            if now["state"] != State.MOVING:
                rest.update(c=now["c"], z=now["z"])
            return now | rest

        bench.grinder.read = hidden

    trial = run(Setup(c_ends_at=0.6, face_z=(295, 320)), "right", prepare=hide, flanks=2)
    assert any("only short moves" in note for note in trial.result.notes)


@pytest.mark.parametrize("broken", [(1,), (15,), (15, 16, 14), (1, 29, 41, 49)])
def test_broken_teeth_are_passed_over(broken):
    result = run(Setup(broken_teeth=broken), "right").result
    assert len(result.flanks) == 6
    assert len(result.warnings) == (broken != (1,))
    assert all(str(tooth + 1) in result.warnings[0] for tooth in broken if tooth != 1)


@pytest.mark.parametrize("tooth", [0, 1, 25])
@pytest.mark.parametrize("stations", [None, 9])
def test_a_tooth_with_a_piece_broken_out_is_passed_over(tooth, stations):
    trial = run(Setup(flaws=(Flaw(-0.5, 0.22, 0.12, tooth),)), "right", stations=stations)
    assert len(trial.result.flanks) == 6 and abs(error_deg(trial)) < 0.001
    assert trial.result.warnings[0].startswith(f"No whole flank was felt on tooth {tooth + 1},")


def test_broken_teeth_on_both_sides_of_the_first():
    assert "both sides are whole" in run(Setup(broken_teeth=(1, -1)), "stopped").error


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(8555, id="hundreds of short moves on a large gear"),
        pytest.param(9649, id="a long step that ends on the tooth's corner"),
        pytest.param(5244, id="a face typed short at a shoulder"),
        pytest.param(1392, id="a broken tooth in the way of the count check"),
    ],
)
def test_rare_combinations_give_the_right_result(seed):
    assert verdict(ordeal(seed).run()) == "right"
