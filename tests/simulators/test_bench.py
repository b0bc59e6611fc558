"""The simulator can be crashed, and its machine keeps to the handshake."""

import math

import pytest

from leadzero.simulators.bench import Bench
from leadzero.simulators.populations import POPULATIONS
from leadzero.simulators.setup import Flaw, Setup, Wear

# Degrees of C for each mm of Z on the standard gear: 13° left hand, 65 teeth of module 5.
SLOPE = -math.degrees(2 * math.sin(math.radians(13)) / 325)
# The ball touches at the reference circle, so its centre is a little further out.
DEG_PER_MM = math.degrees(1 / 167.119)
INSTANT = {"start_delay": 0, "ramp": 0, "c_lag": 0, "z_lag": 0}


class Driven:
    def __init__(self, **setup):
        self.time = 0.0
        self.bench = Bench(Setup(**{"free_play": 0.6} | setup), lambda: self.time)
        self.grinder = self.bench.grinder

    def send(self, turn=0.0, lift=0.0, seconds=5.0):
        now = self.grinder.read()
        values = {"target_c": (now["c"] + turn) % 360, "target_z": now["z"] + lift, "move_time": seconds}
        for name, value in {**values, "heartbeat": self.time + 1, "request": now["done"] + 1}.items():
            self.grinder.write(name, value)

    def wait(self, seconds):
        for _ in range(math.ceil(seconds / 0.25)):
            self.time += 0.25
            self.grinder.write("heartbeat", self.time + 2)

    def move(self, turn=0.0, lift=0.0):
        self.send(turn, lift)
        self.wait(6)
        return self.bench.crash


@pytest.mark.parametrize(("lift", "how"), [(5, "beyond its travel"), (-5, "from behind")])
def test_moving_z_alone_crashes(lift, how):
    assert how in Driven().move(lift=lift)


def test_following_the_helix_does_not():
    rig = Driven()
    assert rig.move(-60 * SLOPE, -60) is None
    assert abs(rig.bench.shown()) < 0.015


def test_contact_is_checked_along_the_whole_move():
    # It ends on the next tooth's flank, exactly as it began on this one's.
    assert "beyond its travel" in Driven().move(turn=360 / 65)


def test_indexing_is_safe_only_beyond_the_face_and_by_whole_teeth():
    for teeth, crash in ((7, None), (7.5, "end face")):
        rig = Driven()
        rig.move(-0.55 * DEG_PER_MM)
        rig.move(10 * SLOPE, 10)
        assert rig.move(teeth * 360 / 65) is None
        assert crash in rig.move(-10 * SLOPE, -10) if crash else rig.move(-10 * SLOPE, -10) is None


def test_a_shoulder_crashes():
    assert "shoulder" in Driven(shoulder="high").move(10 * SLOPE, 10)


@pytest.mark.parametrize(("pressed", "sign"), [("positive", 1), ("negative", -1)])
def test_gain_backlash_and_hysteresis(pressed, sign):
    rig = Driven(noise=0, pressed=pressed)
    rig.move(0.02)
    before = rig.bench.shown()
    rig.move(0.05)
    # Pressed in by 0.45 mm in a straight line, the ball stands where the space is a little wider.
    per_deg = 0.94 / DEG_PER_MM * (1 - 0.38 * 0.45 / 167.119)
    assert rig.bench.shown() - before == pytest.approx(sign * 0.05 * per_deg, abs=2e-5)
    rig.move(-0.05)
    assert rig.bench.shown() - before == pytest.approx(sign * (0.002 * per_deg + 0.001), abs=2e-5)


def test_latency_and_drift():
    rig = Driven(noise=0, latency=1.0, drift=0.06, backlash=0, hysteresis=0, **INSTANT)
    rig.send(0.05, seconds=0.1)
    rig.wait(0.75)
    assert rig.bench.shown() == pytest.approx(0.00075, abs=1e-5)
    rig.wait(0.5)
    assert rig.bench.shown() == pytest.approx(
        0.047 / DEG_PER_MM * (1 - 0.38 * 0.39 / 167.119) + 0.00125, abs=1e-4
    )


def test_unequal_lag_pulls_a_move_off_its_line():
    rig = Driven(noise=0, c_lag=0.05, z_lag=0.03)
    rig.send(-40 * SLOPE, -40, seconds=2.01)
    rig.wait(1)
    assert rig.bench.shown() == pytest.approx(-0.02 * 20 * math.tan(math.radians(13)) * 0.94, abs=0.01)


def test_a_burr_stands_on_its_own_tooth_and_stretch():
    gear = Driven(flaws=(Flaw(0.025, 0.5, 0.15, 2),), crowning=0, waviness=0).bench.gear.flanks
    assert [gear.form(2, 280), gear.form(2, 290), gear.form(3, 280)] == pytest.approx([0.025, 0, 0])


def test_a_frozen_heartbeat_stops_the_move_and_the_stop_is_latched():
    rig = Driven(**INSTANT)
    rig.send(-50 * SLOPE, -50, seconds=5)
    rig.time = 10
    assert rig.grinder.read()["state"] == 3
    assert rig.grinder.read()["z"] == pytest.approx(312.825 - 20, abs=0.3)
    rig.move(0.01)
    assert rig.grinder.moves == 1


def test_a_request_written_twice_moves_once():
    rig = Driven()
    rig.move(0.01)
    rig.grinder.write("request", 1)
    assert (rig.grinder.moves, rig.grinder.read()["state"]) == (1, 1)


@pytest.mark.parametrize(("lift", "seconds", "rule"), [(30, 5, "limits"), (-10, 0.4, "speeds")])
def test_the_machine_refuses_and_reports_a_move_beyond_its_limits(lift, seconds, rule):
    rig = Driven()
    rig.send(lift * SLOPE, lift, seconds)
    assert rule in rig.bench.crash
    assert (rig.grinder.moves, rig.grinder.read()["state"]) == (0, 3)


def positions(rig, times):
    seen = []
    for rig.time in times:
        rig.grinder.write("heartbeat", rig.time + 2)
        seen.append(rig.grinder.read())
    return seen


@pytest.mark.parametrize("override", [0.5, 1.0, 1.2])
def test_a_move_waits_ramps_and_obeys_the_override(override):
    rig = Driven(start_delay=0.1, ramp=0.5, c_lag=0, z_lag=0, override=override)
    rig.send(-12 * SLOPE, -12, seconds=1.2)
    speed, end = 10 * override, 0.6 + 1.2 / override
    waiting, ramped, steady, nearly, ended = positions(rig, [0.1, 0.6, 1.0, end - 0.01, end + 0.001])
    assert [312.825 - each["z"] for each in (waiting, ramped, steady)] == pytest.approx(
        [0, speed * 0.25, speed * 0.65], abs=0.001
    )
    assert (nearly["state"], ended["state"], rig.bench.cycle_s) == (2, 1, pytest.approx(end))


def test_positions_that_are_published_ten_times_a_second():
    rig = Driven(publish_every=0.1, **INSTANT)
    rig.send(-10 * SLOPE, -10, seconds=1)
    shown = [312.825 - each["z"] for each in positions(rig, [0.05, 0.12, 0.19, 0.21])]
    assert shown == pytest.approx([0, 1, 1, 2], abs=0.001)


def test_a_control_that_ends_c_early_leaves_the_helix_and_crashes():
    rig = Driven(c_ends_at=0.6)
    assert "beyond its travel" in rig.move(-20 * SLOPE, -20)
    assert rig.grinder.read()["c"] == pytest.approx((357.329 - 20 * SLOPE) % 360, abs=0.001)


def test_wear_and_hob_marks_only_remove_metal():
    smooth = {"crowning": 0, "waviness": 0}
    gear = Driven(wear=Wear(251, 309, 0.01, 0.03), **smooth).bench.gear.flanks
    assert [gear.form(7, z) for z in (250.5, 251, 280, 309.5)] == pytest.approx([0, -0.005, -0.02, 0])
    assert [gear.form(7, 280, height=-1), gear.form(7, 280, loaded=False)] == pytest.approx([-0.04, 0])
    hobbed = Driven(hob_marks=0.006, **smooth).bench.gear.flanks
    marks = [hobbed.form(3, 260 + step / 100) for step in range(250)]
    assert (min(marks), max(marks)) == pytest.approx((-0.006, 0), abs=1e-4)


def test_a_broken_tooth_is_never_touched_and_its_neighbour_still_crashes():
    rig = Driven(broken_teeth=(7,))
    for move in ((-0.55 * DEG_PER_MM,), (10 * SLOPE, 10), (7 * 360 / 65,), (-10 * SLOPE, -10), (DEG_PER_MM,)):
        assert rig.move(*move) is None
    assert rig.bench.stylus.deflection == 0
    assert "from behind" in rig.move(-2 * DEG_PER_MM)


def test_the_stated_helix_is_the_mean_of_teeth_that_differ():
    gear = Driven(tooth_slope_error=0.008, twice_a_turn=0.01, waviness=0).bench.gear.flanks
    slopes = [gear.form(tooth, 320) - gear.form(tooth, 240) for tooth in range(65)]
    assert sum(slopes) == pytest.approx(0, abs=1e-12) and max(slopes) > 0.01


def test_the_worn_population_keeps_to_its_description():
    for seed in range(200):
        wear = POPULATIONS["worn"](seed).wear
        shallow, deep = sorted((wear.depth_from, wear.depth_to))
        assert 248 <= wear.z_from < wear.z_to <= 312 and 32 <= wear.z_to - wear.z_from <= 64
        assert 0.005 <= shallow <= deep <= min(0.15, 3 * shallow)
