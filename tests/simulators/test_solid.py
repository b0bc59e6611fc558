"""The simulated gear is a solid. Its contacts are checked against a cloud of points on its surface."""

import math
from dataclasses import replace

import numpy as np
import pytest

from leadzero.simulators.bench import Bench
from leadzero.simulators.gear import Pose
from leadzero.simulators.populations import WORM_RATIOS, on_mill
from leadzero.simulators.setup import Setup
from leadzero.simulators.teeth import Place

FLAWLESS = Setup(crowning=0, waviness=0, pitch_error=0, eccentricity=0, wobble_rad=0)


def bench_of(**changes):
    return Bench(replace(FLAWLESS, **changes), lambda: 0.0)


def distance_to_flank(setup, place, side):
    """From points of the flank of space 0 that rising C (side 1) or falling C meets, and of its chamfers."""
    helix = math.radians(setup.helix_angle)
    radius = setup.teeth * setup.module / math.cos(helix) / 2
    pressure = math.atan(math.tan(math.radians(setup.pressure_angle)) / math.cos(helix))
    base, (low, high) = radius * math.cos(pressure), setup.face_z
    tip = radius + setup.module
    r = np.linspace(max(base, place.radius - 1.5), min(tip, place.radius + 1.5), 500)[:, None]
    z = np.linspace(max(low, place.z - 1.5), min(high, place.z + 1.5), 500)
    angle = np.arccos(base / r)
    half_space = math.pi / 2 / setup.teeth + np.tan(angle) - angle - math.tan(pressure) + pressure
    cut = np.maximum(0, np.maximum(low + setup.chamfers[0] - z, z - high + setup.chamfers[1])) / radius
    twist = math.tan(helix) / radius * (1 if setup.hand == "right" else -1)
    apart = side * (half_space + cut) + twist * z - place.angle
    return float(
        np.sqrt(r**2 + place.radius**2 - 2 * r * place.radius * np.cos(apart) + (z - place.z) ** 2).min()
    )


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize(
    ("teeth", "helix_angle", "hand"), [(65, 13, "left"), (17, 45, "right"), (30, 0, "left")]
)
@pytest.mark.parametrize("chamfer", [0, 2])
@pytest.mark.parametrize(
    ("z", "below_tip", "within"),
    [
        *((z, None, 0.001) for z in (280, 241.9, 240.3, 239.5, 319.8, 320.7)),
        (280, 1.0, 0.001),
        (280, -0.7, 0.01),
        (320.3, -0.6, 0.01),
    ],
)
def test_the_ball_rests_on_flanks_chamfers_and_edges(
    teeth, helix_angle, hand, chamfer, side, z, below_tip, within
):
    bench = bench_of(teeth=teeth, helix_angle=helix_angle, hand=hand, chamfers=(chamfer, chamfer))
    solid = bench.gear.teeth
    radius = solid.seat if below_tip is None else solid.tip - below_tip
    place = Place(radius, solid.twist * z, z)
    for _ in range(5):
        place = place._replace(angle=place.angle - side * solid.contact(place, side).front / radius)
    if abs(place.angle - solid.twist * z) < math.pi / teeth:
        assert distance_to_flank(bench.setup, place, side) == pytest.approx(1, abs=within)
    else:
        # So far up a chamfer near the tips, the flank has run out.
        assert below_tip is not None or chamfer


@pytest.mark.parametrize(("teeth", "module", "play"), [(65, 5, 6.1), (40, 1.5, 0.52), (40, 1.25, 0.11)])
def test_the_play_follows_from_the_gear_and_the_ball(teeth, module, play):
    bench = bench_of(teeth=teeth, module=module, ball_radius=1.0)
    _, front, behind = bench.gear.contact(bench.stylus.pose)
    assert -(front + behind) == pytest.approx(play, rel=0.05)
    assert bench.rig_tables({}, "")["stylus"]["free_play"] == pytest.approx(min(play, 0.6), rel=0.05)


def test_a_play_that_is_given_is_kept_and_a_ball_that_is_not_is_chosen():
    assert bench_of(free_play=0.3).gear.teeth.play == pytest.approx(0.3)
    assert (Setup().free_play, Setup().ball_radius) == (0.6, 1.0)
    fine = bench_of(module=0.8).gear.teeth
    assert fine.ball < 0.5 and fine.play >= 0.6
    with pytest.raises(ValueError, match="does not fit"):
        bench_of(module=0.8, ball_radius=1.0)


@pytest.mark.parametrize(
    ("moves", "crash"),
    [
        ([(-1, 0), (0, 8), (180 / 65, 0), (0, -8)], "tooth's tip"),
        ([(-1, 0), (0, 8), (40 * 360 / 65, 0), (0, -8)], None),
        ([(-1, 0), (0, -8)], "root"),
    ],
)
def test_the_ball_leaves_and_enters_over_the_tips(moves, crash):
    bench = bench_of()
    for turn, outwards in moves:
        c_deg, z, x, y = bench.stylus.pose
        bench.stylus.go(0.0, Pose(c_deg + turn, z, x + outwards, y))
    assert (bench.crash is None) if crash is None else crash in bench.crash


def test_a_sideways_move_presses_as_a_turn_does():
    bench = bench_of(hysteresis=0)
    bench.stylus.go(0.0, bench.stylus.pose._replace(y=0.1))
    assert bench.stylus.deflection == pytest.approx(0.3 + 0.094, abs=0.0005)


@pytest.mark.parametrize("flank", [1, -1])
@pytest.mark.parametrize(("key", "share"), [("misalignment_rad", 1), ("tilt_rad", 0.38)])
def test_an_axis_that_is_out_of_line_tilts_the_flank(flank, key, share):
    def turn_over_60_mm(**changes):
        gear = bench_of(flank=flank, **changes).gear
        ends = [gear.seated(357.329 + math.degrees(gear.teeth.twist * (z - 312.825)), z) for z in (250, 310)]
        return np.diff([math.radians(gear.c_pressing(pose, 0.3)) * gear.radius for pose in ends])[0]

    sign = -1 if key == "misalignment_rad" else flank
    assert turn_over_60_mm(**{key: 1e-4}) - turn_over_60_mm() == pytest.approx(sign * share * 0.006, rel=0.02)


def test_the_mill_keeps_to_its_description():
    mills = [on_mill(Setup(seed=seed)) for seed in range(300)]
    for mill in mills:
        (once, slow), (ratio, worm), (twice, second) = mill.c_error
        assert (once, twice) == (1, 2 * ratio) and ratio in WORM_RATIOS and mill.backlash <= 0.02
        assert 5 <= slow * 3600 <= 30 and 2 <= worm * 3600 <= 15 and second < worm / 3
    for key in ("misalignment_rad", "tilt_rad"):
        assert np.std([getattr(mill, key) for mill in mills]) == pytest.approx(50e-6, rel=0.15)
    assert Bench(mills[0], lambda: 0.0).rig_tables({}, "")["accuracy"] == {}
