"""Guided capture with a digital indicator, on virtual time."""

import asyncio
import math
import random
from contextlib import asynccontextmanager
from dataclasses import replace

import pytest

from leadzero.controller.connect.simulated import BenchDevices, job_for, memory_rig, run_with_operator
from leadzero.controller.errors import InputError, SafetyStop
from leadzero.controller.measure.events import Estimated, PointsTaken
from leadzero.controller.measure.guided.actions import Actions
from leadzero.controller.measure.guided.events import Guide, Noted, Progress
from leadzero.controller.measure.guided.gain import Gain
from leadzero.controller.measure.guided.runner import run_guided
from leadzero.controller.measure.guided.watch import Rest
from leadzero.controller.measure.lead.evaluate import result_of
from leadzero.controller.measure.lead.job import helix_of
from leadzero.controller.measure.lead.settings import LeadSettings
from leadzero.controller.measure.procedure import Operator
from leadzero.controller.measure.procedures import make_order
from leadzero.controller.records import runs
from leadzero.controller.records.store import Store
from leadzero.simulators.bench import Bench
from leadzero.simulators.operator import Habits
from leadzero.simulators.populations import random_setup
from leadzero.simulators.setup import Flaw, Setup, Wear
from leadzero.simulators.virtual_time import run_on_virtual_time

NARROW = Setup(face_z=(298.0, 318.0))


def of(kind, events):
    return [event for event in events if isinstance(event, kind)]


def capture(setup, store=None, habits=None, prepare=lambda bench: None, indicator=None, seconds=3000, **job):
    """The result or the error, the bench and the events."""

    async def run(store):
        bench, events = Bench(setup, asyncio.get_running_loop().time), []
        rig = memory_rig(bench)
        rig = rig.model_copy(update={"indicator": rig.indicator.model_copy(update=indicator or {})})
        prepare(bench)
        try:
            async with asyncio.timeout(seconds):
                job_ = job_for(setup, "guided", **job)
                result = await run_with_operator(
                    bench, make_order("guided", job_, rig), store, Operator(events.append), habits
                )
        except (SafetyStop, TimeoutError) as error:
            result = error
        assert bench.grinder.writes == 0 and bench.crash is None
        return result, bench, events

    with Store(":memory:") as scratch:
        return run_on_virtual_time(run(store or scratch))


def test_the_standard_bench_is_measured_within_the_target():
    results = [capture(Setup(seed=seed))[0] for seed in range(5)]
    assert {result.hand for result in results} == {"left"}
    assert math.sqrt(sum((result.helix_angle_deg - 13) ** 2 for result in results) / 5) <= 0.0006


@pytest.mark.parametrize("seed", [1, 3, 5, 7, 10, 11, 13, 16])
def test_any_gear_set_up_any_way_round(seed):
    setup = random_setup(seed)
    result, _, _ = capture(setup)
    assert abs(result.helix_angle_deg - setup.helix_angle) <= min(result.uncertainty_deg, 0.01)
    assert result.hand == (setup.hand if setup.helix_angle else "none")


@pytest.mark.parametrize("seed", range(4))
def test_turning_each_wheel_as_far_as_is_called_safe_breaks_nothing(seed):
    setup = replace(NARROW, seed=seed, helix_angle=45.0, gain=1.0, preload_error=0.1)
    setup = replace(setup, flank=(1, -1)[seed % 2], hand=("left", "right")[seed // 2])
    _, _, events = capture(setup, habits=Habits(misjudges=5), seconds=500)
    assert any(guide.axis == "Z" and guide.safe > 0.2 for guide in of(Guide, events))


@pytest.mark.parametrize(
    "changes",
    [
        {"latency": 0.3},
        {"backlash": 0.012},
        {"poll_interval": 0.5},
        {"poll_interval": 0.002},
        {"resolution": 0.01},
        {"protocol": "mitutoyo-it007r", "poll_interval": 1.05},
        {"protocol": "digimatic"},
    ],
    ids=str,
)
def test_slow_coarse_and_slack_rigs(changes):
    result, _, _ = capture(replace(NARROW, **changes), flanks=1, stations=3)
    assert abs(result.helix_angle_deg - 13) <= result.uncertainty_deg < 0.3


def test_axes_that_flicker_by_a_step_still_come_to_rest():
    def flicker(bench):
        rng, read = random.Random(0), bench.grinder.read

        def noisy():
            values = read()
            return values | {"c": values["c"] + 0.001 * rng.randint(0, 1)}

        bench.grinder.read = noisy

    result, _, _ = capture(NARROW, prepare=flicker, flanks=1)
    assert result.helix_angle_deg == pytest.approx(13, abs=0.015)


def test_a_careless_operator_changes_nothing_and_the_record_solves_again():
    with Store(":memory:") as store:
        habits = Habits(wrong_side=0.6, wrong_tooth=1, undoes=0.3)
        result, _, events = capture(replace(NARROW, backlash=0.004), store, habits, part="P1")
        run, points = runs.get_run(store, result.id), runs.get_points(store, result.id)
    assert abs(result.helix_angle_deg - 13) <= min(result.uncertainty_deg, 0.005)
    assert (run.kind, run.status, run.part, run.simulated) == ("capture", "done", "P1", True)
    assert run.settings["undone"] and len(points) - len(run.settings["undone"]) == 15
    assert (
        result_of(LeadSettings.model_validate(run.settings), points).helix_angle_deg == result.helix_angle_deg
    )
    notes = [note.text for note in of(Noted, events)]
    assert any("wrong side" in note for note in notes)
    assert sum("tooth has changed" in note for note in notes) == 2
    estimates = of(Estimated, events)
    assert estimates[-1].uncertainty_deg < estimates[0].uncertainty_deg
    assert of(Progress, events)[-1].teeth_done == 3


@pytest.mark.parametrize("depth", [0.01, 0.05, 0.15])
@pytest.mark.parametrize("mode", ["live", "dial", "typed"])
def test_a_worn_gear_is_measured_from_its_lands(mode, depth):
    result, _, events = capture(Setup(wear=Wear(251, 309, depth / 2, depth)), mode=mode)
    assert abs(result.helix_angle_deg - 13) <= min(result.uncertainty_deg, 0.002)
    assert len(result.flanks) == 3
    # One step of C is 0.003 mm on this gear, so a dial cannot be sure of a band that is 0.005 mm deep.
    if mode == "live" or depth > 0.01:
        assert result.wear.kind == "two_lands"
    assert not any("shifted" in note.text for note in of(Noted, events))


def test_a_burr_is_left_out():
    result, _, _ = capture(Setup(flaws=(Flaw(0.025, 0.72, 0.15),)))
    assert result.helix_angle_deg == pytest.approx(13, abs=0.0015)
    assert any("burr" in warning for warning in result.warnings)


def test_more_teeth_are_asked_for_until_the_uncertainty_is_met():
    setup = replace(NARROW, teeth=6, module=12.0, helix_angle=1.0)
    assert len(capture(setup, habits=Habits(wrong_tooth=0), until=1e-6)[0].flanks) == 6


@pytest.mark.parametrize("fault", ["silent", "held", "peak", "garbled", "unplugged", "inch", "disconnected"])
@pytest.mark.parametrize("at", [0.6, 4.1, 9.7, 16.3, 23.9])
def test_a_fault_gives_no_point_no_crash_and_no_result(fault, at):
    def prepare(bench):
        device = bench.grinder if fault == "disconnected" else bench.indicator
        asyncio.get_running_loop().call_later(at, device.inject, fault)

    result, _, events = capture(NARROW, prepare=prepare, seconds=at + 40)
    if fault in ("held", "peak"):
        assert isinstance(result, TimeoutError | SafetyStop)
        assert any("hold" in g.text or "held" in g.text for g in of(Guide, events) if g.phase != "hold")
    else:
        assert isinstance(result, SafetyStop) and "Leave the handwheels" in str(result)
    assert all(taken.points[0].seconds < at + 1 for taken in of(PointsTaken, events))


def test_a_display_that_is_let_go_again_is_used_again():
    def prepare(bench):
        asyncio.get_running_loop().call_later(12, bench.indicator.inject, "held")
        asyncio.get_running_loop().call_later(30, bench.indicator.clear)

    result, _, _ = capture(NARROW, prepare=prepare)
    assert abs(result.helix_angle_deg - 13) <= min(result.uncertainty_deg, 0.005)


@pytest.mark.parametrize("error", [0.0, -0.1])
def test_the_wrong_polarity_in_the_rig_file_breaks_nothing_and_gives_no_wrong_angle(error):
    setup = replace(NARROW, preload_error=error)
    result, _, _ = capture(setup, indicator={"pressed": "negative"}, seconds=600)
    assert abs(result.helix_angle_deg - 13) <= result.uncertainty_deg
    assert any("`pressed`" in note for note in result.notes)


@pytest.mark.parametrize(
    ("turns", "gain"),
    [
        ([(0.02, 0.054), (0.09, 0.2), (0.12, 0.22)], 2.7),
        ([(0.04, 0.064), (0.04, 0.108), (0.04, 0.108), (0.04, 0.108)], 2.7),
        ([(0.04, 0.064), (0.04, 0.108), (0.04, 0.064)], 1.6),
    ],
)
def test_a_turn_partly_off_the_flank_leaves_no_wrong_gain(turns, gain):
    learnt = Gain(helix_of(job_for(NARROW, "guided").gear), 0.001, 0.001)
    for turn, change in turns:
        learnt.judge(Rest(0, 300, 0, 1, 0, 1), Rest(turn, 300, change, 1, turn, 1), True)
    assert learnt.clean and learnt.per_deg == pytest.approx(gain)


class Hands:
    """A scripted operator on a spur gear."""

    def __init__(self, bench):
        self.bench, self.events, self.actions = bench, [], Actions()

    async def turn(self, mm=0.0, z=0.0, wait=2.0):
        self.bench.grinder.turn_handwheels(math.degrees(mm / 0.94 / self.bench.gear.radius), z)
        await asyncio.sleep(wait)

    async def probe(self):
        for mm in (-0.06, -0.06, 0.06):
            await self.turn(mm)

    @property
    def points(self):
        return [taken.points[0] for taken in of(PointsTaken, self.events)]

    @property
    def guide(self):
        return of(Guide, self.events)[-1]


@asynccontextmanager
async def by_hand(**changes):
    setup = Setup(helix_angle=0.0, start_z=280.0, **changes)
    hands = Hands(Bench(setup, asyncio.get_running_loop().time))
    rig = memory_rig(hands.bench)
    with Store(":memory:") as store:
        devices = BenchDevices(hands.bench, rig)
        hands.run = asyncio.create_task(
            run_guided(
                rig,
                job_for(setup, "guided"),
                devices,
                store,
                Operator(hands.events.append, actions=hands.actions),
            )
        )
        await asyncio.sleep(1)
        yield hands
        hands.run.cancel()
        await asyncio.gather(hands.run, return_exceptions=True)


def test_a_point_needs_rest_near_zero_from_the_pressing_side_and_can_be_undone():
    async def script():
        async with by_hand() as hands:
            await hands.probe()
            await hands.turn(0.12)
            await hands.turn(-0.06)
            assert not hands.points and "wrong side" in hands.guide.text
            assert (hands.guide.axis, hands.guide.direction) == ("C", -1)
            await hands.turn(-0.06)
            await hands.turn(0.068, wait=0.4)
            assert not hands.points
            await hands.turn()
            (point,) = hands.points
            assert 0.002 < point.reading_mm < 0.02
            hands.actions.undo()
            await hands.turn(wait=5)
            assert len(hands.points) == 1 and of(Progress, hands.events)[-1].points == 0
            hands.actions.finish()
            with pytest.raises(InputError, match="no result"):
                await hands.run

    run_on_virtual_time(script())


async def without_pausing(hands, z, way=1):
    """Z with the reading just off zero, and straight on with C."""
    await hands.turn(-0.08 * way, z=z, wait=0.25)
    while way * hands.bench.shown() < -0.001:
        await hands.turn(0.002 * way, wait=0.01)
    await hands.turn()


@pytest.mark.parametrize(
    ("way", "fault", "points"), [(1, None, 3), (-1, None, 0), (1, "held", 0), (1, "peak", 0)]
)
def test_an_approach_needs_no_pause_before_it_but_the_right_side_and_a_live_reading(way, fault, points):
    async def script():
        async with by_hand() as hands:
            if fault:
                hands.bench.indicator.inject(fault)
            for z in (0, 18, 18):
                await without_pausing(hands, z, way)
            assert len(hands.points) == points

    run_on_virtual_time(script())


@pytest.mark.parametrize("stations", [0, 5])
def test_with_no_keyboard_a_deserted_run_ends(stations):
    async def script():
        async with by_hand() as hands:
            for z in (-36, 18, 18, 18, 18)[:stations]:
                await without_pausing(hands, z)
            await hands.turn(wait=400)
            assert not hands.run.done()
            hands.actions.unattended = True
            await hands.turn()
            if stations:
                assert hands.run.result().hand == "none"
            else:
                assert "no result" in str(hands.run.exception())

    run_on_virtual_time(script())


@pytest.mark.parametrize("error", [0.0, 0.1])
def test_a_warning_that_the_wrong_polarity_keeps_up_names_it_once(error):
    async def script():
        async with by_hand(preload_error=error) as hands:
            shown = hands.bench.stylus.shown
            hands.bench.stylus.shown = lambda now: -shown(now)
            await hands.probe()
            for _ in range(8):
                await hands.turn(-0.2, wait=4)
            assert sum("correct `pressed`" in note.text for note in of(Noted, hands.events)) == 1

    run_on_virtual_time(script())


def test_a_point_near_zero_is_taken_before_the_gain_is_well_known():
    async def script():
        async with by_hand() as hands:
            await hands.turn(-0.06)
            await hands.turn(0.072)
            assert [point.reading_mm for point in hands.points] == pytest.approx([0.012], abs=0.005)

    run_on_virtual_time(script())


def test_the_alarm_comes_before_the_stop_and_says_which_way_is_out():
    async def script():
        async with by_hand(preload_error=0.1) as hands:
            await hands.probe()
            while "end of its travel" not in hands.guide.text:
                await hands.turn(0.03, wait=0.1)
            assert hands.bench.stylus.deflection < 0.78 and hands.bench.crash is None
            assert (hands.guide.phase, hands.guide.axis, hands.guide.direction) == ("stop", "C", -1)

    run_on_virtual_time(script())


def test_the_other_side_of_a_tooth_is_refused():
    async def script():
        async with by_hand() as hands:
            await hands.probe()
            shown = hands.bench.stylus.shown
            hands.bench.stylus.shown = lambda now: -0.12 - shown(now)
            for mm in (0.04, -0.05, -0.05):
                await hands.turn(mm)
            assert not hands.points and "other side" in hands.guide.text and hands.guide.axis is None

    run_on_virtual_time(script())


def test_both_wheels_at_once_with_a_slip_off_the_flank_stay_on_one_flank():
    async def script():
        async with by_hand() as hands:
            await hands.probe()
            await hands.turn(0.06)
            for tick in range(72):
                await hands.turn({10: -0.3, 14: 0.2}.get(tick, 0.0), z=0.5, wait=0.1)
            assert hands.guide.phase == "travel"
            await hands.turn()
            await hands.turn(0.1)
            assert [(point.flank, point.z_mm) for point in hands.points] == [(1, 280), (1, 316)]

    run_on_virtual_time(script())


def test_a_stylus_lifted_before_the_helix_is_known_begins_a_new_flank():
    async def script():
        async with by_hand() as hands:
            await hands.probe()
            await hands.turn(0.06)
            hands.bench.stylus.retracted = True
            await hands.turn(z=36)
            hands.bench.reseat(hands.bench.grinder.read()["c"] + 360 / 65)
            await hands.turn()
            await hands.turn(-0.06 - hands.bench.shown())
            await hands.turn(-hands.bench.shown() + 0.005)
            assert [point.flank for point in hands.points] == [1, 2]

    run_on_virtual_time(script())
