"""The guide to the preload, and the route for the sketch."""

import re

import pytest

from leadzero.controller.connect.simulated import job_for, memory_rig, run_trial
from leadzero.controller.measure.preload import Preload
from leadzero.controller.measure.procedures import make_order
from leadzero.controller.measure.stage import CLEAR
from leadzero.controller.records.trail import Whereabouts
from leadzero.controller.solvers.messages import in_units
from leadzero.drivers.protocols import Reading
from leadzero.simulators.bench import Bench
from leadzero.simulators.setup import Setup


def rig_of(setup):
    return memory_rig(Bench(setup, lambda: 0.0))


def advice_at(preload, value):
    preload.see(Reading(value, 0.001, 0.0))
    return preload.advice()


@pytest.mark.parametrize(("pressed", "sign"), [("positive", 1), ("negative", -1)])
@pytest.mark.parametrize("free", [0.0, -0.35, 7.123])
def test_the_preload_counts_from_the_free_reading_wherever_zero_is(pressed, sign, free):
    preload = Preload.of(rig_of(Setup(pressed=pressed)))
    for value in (0.0, 0.3, free):
        assert (advice_at(preload, value).verdict, preload.advice().pressed_mm) == ("unknown", None)
    preload.is_free_now()
    for depth, verdict in ((0.01, "light"), (0.199, "light"), (0.2, "good"), (0.4, "good"), (0.401, "heavy")):
        advice = advice_at(preload, free + sign * depth)
        assert (advice.verdict, advice.pressed_mm) == (verdict, pytest.approx(depth))
    assert "Back off by 0.10 mm" in advice.words
    advice = advice_at(preload, free - sign * 0.05)
    assert (advice.verdict, advice.pressed_mm) == ("wrong", None)


def test_zeroing_a_pressed_indicator_never_asks_for_a_second_preload():
    preload = Preload.of(rig_of(Setup()))
    advice_at(preload, 0.0)
    preload.is_free_now()
    assert advice_at(preload, 0.3).verdict == "good"
    advice = advice_at(preload, 0.0)
    assert advice.verdict == "unknown" and "jumped to zero" in advice.words


@pytest.mark.parametrize(
    ("setup", "places"),
    [
        (Setup(), 2),
        (Setup(shoulder="low"), 1),
        (Setup(shoulder="both"), 0),
        (Setup(z_limits=(237, 323)), 2),
    ],
)
def test_the_route_is_where_the_run_then_goes(setup, places):
    route, seen = make_order("capture", job_for(setup), rig_of(setup)).route, []
    result = run_trial(
        setup, listener=lambda event: isinstance(event, Whereabouts) and seen.append(event)
    ).result
    indexed = {round(each.z_mm, 1) for each in seen if each.where == CLEAR}
    assert sorted(indexed) == pytest.approx(route.indexes, abs=0.2) and len(indexed) == places
    assert route.flanks == len(result.flanks)
    furthest = [*route.passes, *route.indexes]
    assert all(min(furthest) - 0.2 < each.z_mm < max(furthest) + 0.2 for each in seen)


@pytest.mark.parametrize(
    ("kind", "setup", "changes", "words"),
    [
        ("capture", Setup(), {}, "face from Z 9.4488 to 12.5984 in."),
        ("capture", Setup(), {"face_z": None, "gear": {"teeth": 65, "tip": 343}}, "about 13.5039 in"),
        ("capture", Setup(z_limits=(237, 323)), {}, "Change tooth and park at Z 9.3"),
        ("trace", Setup(shoulder="low"), {}, "shoulder at the low end, and goes to Z 9.5"),
        ("trace", Setup(shoulder="both"), {}, "pressed in 0.0118 ± 0.0039 in"),
        ("inspect", Setup(), {"pitch_z": 254}, "teeth at Z 10.0000 in"),
        ("runout", Setup(), {}, "pressed in 0.0118 in"),
        ("guided", Setup(), {}, "stations from Z 9."),
    ],
)
def test_a_plan_in_inches_has_no_length_left_in_mm(kind, setup, changes, words):
    plan = make_order(kind, job_for(setup, kind, **changes), rig_of(setup)).plan
    inches = " ".join(in_units(line, True) for line in plan)
    assert words in inches and " mm" not in inches
    assert all(float(z) < 14 for z in re.findall(r"Z (\d+)", inches))
    assert len(re.findall(r"\d in\b", inches)) == " ".join(plan).count(" mm")


def test_a_stopped_run_says_in_inches_too_where_the_stylus_is():
    events = []
    trial = run_trial(Setup(), fault="interrupt", after_move=5, listener=events.append)
    z, message = trial.bench.grinder.read()["z"], events[-1].message
    assert f"Z {z:.3f} mm" in message and f"Z {z / 25.4:.4f} in" in in_units(message, True)
