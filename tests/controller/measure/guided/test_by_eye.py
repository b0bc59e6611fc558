"""Guided capture with a mechanical dial, and with typed positions."""

import asyncio
import math

import pytest

from leadzero.controller.connect.rig import RigDevices
from leadzero.controller.connect.simulated import BenchDevices, job_for, memory_rig, run_with_operator
from leadzero.controller.errors import InputError
from leadzero.controller.measure.events import PointsTaken
from leadzero.controller.measure.guided.actions import Actions, Typed, parse_position
from leadzero.controller.measure.guided.events import Noted
from leadzero.controller.measure.guided.job import GuidedJob
from leadzero.controller.measure.guided.runner import run_guided
from leadzero.controller.measure.procedure import Operator
from leadzero.controller.measure.procedures import make_order
from leadzero.controller.records.store import Store
from leadzero.simulators.bench import Bench
from leadzero.simulators.operator import Habits
from leadzero.simulators.populations import random_setup
from leadzero.simulators.setup import Setup
from leadzero.simulators.virtual_time import run_on_virtual_time

# 360 / lead for 65 teeth of module 5 at 13°, left hand.
SLOPE = -0.0793153


@pytest.mark.parametrize("mode", ["dial", "typed"])
@pytest.mark.parametrize("setup", [Setup(), random_setup(1), random_setup(11)], ids=["standard", "1", "11"])
def test_the_simulated_operator_by_eye(mode, setup):
    async def run(store):
        bench = Bench(setup, asyncio.get_running_loop().time)
        habits = Habits(wrong_side=0.4, undoes=0.2)
        async with asyncio.timeout(3000):
            job = job_for(setup, "guided", mode=mode)
            result = await run_with_operator(
                bench, make_order("guided", job, memory_rig(bench)), store, Operator(), habits
            )
        assert (bench.grinder.writes, bench.crash, len(bench.indicator.requests)) == (0, None, 0)
        return result

    with Store(":memory:") as store:
        result = run_on_virtual_time(run(store))
    assert (result.hand, len(result.flanks)) == (setup.hand, 3)
    # An eye is good for about 0.003 mm over the face.
    by_eye = math.degrees(0.003 / (setup.face_z[1] - setup.face_z[0]))
    assert abs(result.helix_angle_deg - setup.helix_angle) <= min(by_eye, 1.5 * result.uncertainty_deg)


def test_a_key_from_the_wrong_side_or_on_the_move_takes_no_point():
    async def script(store):
        bench, actions, events = Bench(Setup(helix_angle=0.0), asyncio.get_running_loop().time), Actions(), []
        rig, job = memory_rig(bench), job_for(bench.setup, "guided", mode="dial")
        devices = BenchDevices(bench, rig)
        run = asyncio.create_task(
            run_guided(rig, job, devices, store, Operator(events.append, actions=actions))
        )

        async def press(*turns, z=0.0, after=()):
            bench.grinder.turn_handwheels(z=z)
            for turn in turns:
                await asyncio.sleep(0.5)
                bench.grinder.turn_handwheels(turn)
            actions.take()
            for turn in after:
                await asyncio.sleep(0.1)
                bench.grinder.turn_handwheels(turn)
            await asyncio.sleep(2)
            return [event.text for event in events if isinstance(event, Noted)][-1]

        assert "wrong side" in await press()
        assert "Point 1" in await press(-0.02, 0.02)
        assert "again with C rising" in await press(0.02, -0.02, z=-30)
        assert "wrong side" in await press(-0.02, 0.021, -0.001)
        assert "moving" in await press(-0.04, 0.02, after=[0.004] * 5)
        assert "Point 2" in await press(-0.02, 0.02)
        actions.finish()
        return await run

    with Store(":memory:") as store:
        assert run_on_virtual_time(script(store)).hand == "none"


def typed(*steps, **job):
    """Each step is (Z, teeth on, error in C) or the name of an action."""

    async def run(store):
        actions, events = Actions(), []
        for step in (*steps, "finish"):
            if isinstance(step, str):
                getattr(actions, step)()
            else:
                z, teeth, error = step
                actions.enter(z, round(357 + SLOPE * (z - 316) + teeth * 360 / 65 + error, 3) % 360)
        guided = GuidedJob(gear={"teeth": 65, "module": 5}, mode="typed", **job)
        result = await run_guided(
            None, guided, RigDevices(None), store, Operator(events.append, actions=actions)
        )
        flanks = [event.points[0].flank for event in events if isinstance(event, PointsTaken)]
        return result, flanks, " ".join(e.text for e in events if isinstance(e, Noted) and e.warning)

    with Store(":memory:") as store:
        return run_on_virtual_time(run(store))


def test_typed_points_find_their_teeth_through_the_wrap():
    steps = [(316, 0, 0), (244, 0, 0), (244, 22, 0), (316, 22, 0), (316, 23, 0), (244, 23, 0)]
    result, flanks, warnings = typed(*steps)
    assert (flanks, warnings, result.hand) == ([1, 1, 2, 2, 3, 3], "", "left")
    assert result.helix_angle_deg == pytest.approx(13, abs=0.002)


def test_a_point_that_only_deep_wear_explains_is_taken_the_second_time():
    steps = [(316, 0, 0), (280, 0, 0.05), (244, 0, 0), (244, 0, 0)]
    result, flanks, warnings = typed(*steps, face_z=(240, 320))
    assert flanks == [1, 1, 1] and warnings.count("badly worn") == 1
    assert result.helix_angle_deg == pytest.approx(13, abs=0.002)


def test_a_mistyped_figure_is_refused_and_an_undone_one_forgotten():
    steps = [(316, 0, 0), (280, 0, 0.9), "undo", (280, 0, 0), (244, 0, 0.1), (24.4, 0, 0), (244, 0, 0)]
    result, flanks, warnings = typed("undo", *steps, (244, 0, 0), face_z=(240, 320))
    assert flanks == [1, 1, 1, 1] and result.helix_angle_deg == pytest.approx(13, abs=0.002)
    for words in ("no point to undo", "0.29 mm off", "not on the face", "point at that Z"):
        assert words in warnings


def test_undoing_a_new_tooths_point_goes_back_to_the_old_tooth():
    assert typed((316, 0, 0), (280, 0, 0), (244, 1, 0), "undo", (244, 0, 0))[1] == [1, 1, 2, 1]


def test_the_operator_may_declare_a_new_flank():
    result, flanks, _ = typed((316, 0, 0), (244, 0, 0), "next_tooth", (244, 0, 0.3), (316, 0, 0.3))
    assert flanks == [1, 1, 2, 2] and result.helix_angle_deg == pytest.approx(13, abs=0.002)


@pytest.mark.parametrize(
    "line",
    ["254 17.75", "254,0 17,75", "254, 17.75", "254;17.75", "10in\t17°45'", "10 in 17.75", "c=17,75 Z: 254"],
)
def test_positions_as_people_type_them(line):
    assert parse_position(line) == Typed(254, 17.75)


@pytest.mark.parametrize("line", ["254", "ß254 17.75", "254 17.75 3", "254,17.75", "Z1 Z2", "nan 1"])
def test_odd_characters_and_counts_are_refused(line):
    with pytest.raises(InputError):
        parse_position(line)
