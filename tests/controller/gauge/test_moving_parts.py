"""Parts that are rocked or turned in the gauge. The limits are 0.016 mm either side of the master."""

import asyncio
import math

import pytest

from leadzero.controller.config.errors import FieldError
from leadzero.controller.errors import InputError
from leadzero.controller.gauge.actions import MeasureAgain, SetLabel, TakeMaster
from leadzero.controller.gauge.events import Mastered, Prompted
from leadzero.controller.records.gauge_results import ResultFilter, stream_results
from leadzero.simulators.virtual_time import run_on_virtual_time
from tests.gauge_rigs import EMPTY, Hands, make_job, master, play

PEAK = {"mode": "peak"}


def stored(store):
    return [(each.deviation_mm, each.standing) for each in stream_results(store, ResultFilter())]


async def follow(hands, path, seconds):
    for step in range(round(seconds * 200)):
        await hands.hold(path(step / 200), 0.005)


async def rock(hands, top, passes=1, hz=0.5, tilt=0.05, phase=0.0):
    await hands.hold(top - tilt, 0.2 + phase)
    await follow(hands, lambda t: top - tilt * math.cos(2 * math.pi * hz * t) ** 2, passes / hz / 2)


@pytest.mark.parametrize("poll", [0.02, 0.04, 0.1])
@pytest.mark.parametrize("factor", [-0.5, 1.0])
def test_a_rocked_part_is_measured_at_its_turning_point(store, poll, factor):
    tops = 0.003, 0.023, -0.015, -0.019, 0.016

    async def script(hands):
        for number, top in enumerate(tops):
            await hands.hold(EMPTY)
            await rock(hands, top, passes=1 + number % 3, hz=0.3, tilt=0.03)
        await hands.hold(EMPTY)

    log = play(
        store, script, Hands(factor), station=PEAK | {"factor": factor}, indicator={"poll_interval": poll}
    )
    assert log.sizes == pytest.approx(tops, abs=0.00051 * abs(factor))
    assert [each.verdict for each in log.results] == ["pass", "fail", "pass", "fail", "pass"]


@pytest.mark.parametrize("poll", [0.04, 0.1])
@pytest.mark.parametrize("hz", [0.5, 1, 1.5, 2, 4])
def test_however_fast_a_part_is_rocked_it_gets_the_right_verdict_or_is_announced(store, poll, hz):
    tops = [0.0175, -0.0145] * 5

    async def script(hands):
        for number, top in enumerate(tops):
            await hands.hold(EMPTY, 0.5)
            await rock(hands, top, hz=hz, tilt=0.1, phase=number * 0.011)
        await hands.hold(EMPTY)

    log = play(store, script, station=PEAK, indicator={"poll_interval": poll})
    assert all(each.verdict == ("fail" if each.deviation_mm > 0 else "pass") for each in log.results)
    assert len(log.results) + log.notes.count("No verdict") == len(tops)


def test_a_part_that_rests_and_is_then_rolled_through_a_bad_size_fails_in_peak_mode(store):
    async def script(hands):
        for rest_s in (1, 4):
            await hands.hold(EMPTY)
            await hands.hold(0.003, rest_s)
            await follow(hands, lambda t: 0.003 + 0.02 * math.sin(math.pi * t), 1)
        await hands.hold(EMPTY)

    play(store, script, station=PEAK)
    assert stored(store) == [(0.023, "fail")] * 2


def test_the_same_part_is_put_in_doubt_in_rest_mode(store):
    async def script(hands):
        await hands.parts(0.003)
        await follow(hands, lambda t: 0.003 + 0.02 * math.sin(math.pi * t), 1)
        await hands.parts(0.004)
        await hands.hold(0.05, 0.05)
        await hands.hold(0.004)

    log = play(store, script)
    assert stored(store) == [(0.003, "doubt"), (0.004, "pass")], "a knock is no turning point"
    assert "67.1250" in log.changes[0].results[0].doubt


@pytest.mark.parametrize(
    "station",
    [{}, {"trigger": "key"}, {"trigger": "key", "empty_below": None}, PEAK, {"positions": 2}],
    ids=str,
)
def test_a_part_that_later_rests_outside_the_limits_loses_its_pass(store, station):
    async def script(hands):
        await hands.hold(EMPTY)
        await hands.hold(0.003) if station != PEAK else await rock(hands, 0.003)
        hands.station.receive("confirm")
        await asyncio.sleep(3)
        await hands.hold(0.023)
        await hands.parts(EMPTY)

    first, second = play(store, script, station=station).results
    assert [standing for _, standing in stored(store)] == ["void", "fail"]
    assert (second.greatest_m_mm, second.replaces) == (67.125, first.uid)


@pytest.mark.parametrize("removal_s", [0.0, 0.1, 0.2, 0.4])
def test_a_part_that_is_pulled_out_from_a_bad_size_is_put_in_doubt(store, removal_s):
    async def script(hands):
        await hands.parts(0.003)
        await follow(hands, lambda t: 0.003 + 0.02 * t / 0.8, 0.8)
        await hands.hold(0.023, 0.15)
        await follow(hands, lambda t: 0.023 - 2 * t / removal_s, removal_s)
        await hands.hold(EMPTY)

    play(store, script, indicator={"poll_interval": 0.04})
    assert stored(store) == [(0.003, "doubt")]


def test_a_part_that_was_rocked_through_a_bad_size_before_it_rested_is_put_in_doubt(store):
    async def script(hands):
        await hands.hold(EMPTY)
        await rock(hands, 0.023, passes=2, tilt=0.02, hz=0.7)
        await hands.hold(0.003)

    play(store, script, indicator={"poll_interval": 0.04})
    assert stored(store) == [(0.003, "doubt")]


def test_pauses_on_the_way_in_and_out_do_no_harm(store):
    async def script(hands):
        for _ in range(5):
            await hands.parts(0.003)
            await hands.hold(-0.4, 0.7)
        await hands.hold(EMPTY)
        await hands.hold(-1.5, 0.4)
        await hands.hold(0.003)

    play(store, script)
    assert stored(store) == [(0.003, "pass")] * 6


@pytest.mark.parametrize(
    ("station", "first", "second", "standing"), [({}, 0.003, 0.026, "doubt"), (PEAK, -0.025, 0.003, "fail")]
)
def test_a_swap_that_was_hardly_seen_gives_neither_part_the_other_s_verdict(
    store, station, first, second, standing
):
    async def script(hands):
        for size, empty_s in ((first, 1), (second, 0.07)):
            await hands.hold(EMPTY, empty_s)
            await rock(hands, size) if station else await hands.hold(size)
            await asyncio.sleep(2.5)
            hands.station.receive(SetLabel("serial", "B"))

    log = play(store, script, station=station, indicator={"poll_interval": 0.04})
    assert stored(store) == [(first, standing)]
    assert "may be another piece" in log.notes and "still gets the serial B" in log.notes


def test_a_fail_is_not_replaced_by_the_piece_after_one_that_got_no_verdict(store):
    async def script(hands):
        await hands.parts(0.02, EMPTY)
        hands.station.receive(MeasureAgain(1))
        await hands.hold(0.02, 0.25)
        await hands.parts(0.003)

    play(store, script)
    assert stored(store) == [(0.02, "fail"), (0.003, "pass")]


def test_a_bad_reading_stays_when_a_later_one_of_the_part_does_not_count(store):
    async def script(hands):
        await hands.parts(0.026, 0.003)
        await follow(hands, lambda t: 0.003 + 0.02 * math.sin(math.pi * t), 1)
        await hands.parts(0.004, 0.005)

    (result,) = play(store, script, station={"readings_per_part": 3}).results
    assert result.each_m_mm == (67.128, 67.106, 67.107)


def test_an_earlier_reading_of_a_part_is_corrected_too(store):
    async def script(hands):
        await hands.parts(0.003)
        await hands.hold(-0.02)
        await hands.parts(0.004)

    (result,) = play(store, script, station={"readings_per_part": 2}).results
    assert (result.verdict, result.each_m_mm) == ("fail", (67.082, 67.106))


def test_flicker_does_not_fail_a_part_on_its_limit(store):
    async def script(hands):
        await hands.parts(0.016)
        await hands.hold(0.0165)

    play(store, script)
    assert stored(store) == [(0.016, "pass")]


def test_a_run_with_a_count_watches_its_last_part(store):
    job, hands = make_job(), Hands()
    master(store, job)

    async def run():
        async with hands.running(store, job, count=1):
            await hands.parts(0.003)
            await hands.hold(0.023)
            await hands.parts(0.001)

    run_on_virtual_time(run())
    assert stored(store) == [(0.003, "void"), (0.023, "fail")]


def test_a_part_that_leaves_without_a_verdict_is_announced(store):
    async def rocked(hands):
        await hands.hold(EMPTY)
        await rock(hands, 0.003, passes=2, hz=1)
        await hands.hold(EMPTY)

    log = play(store, rocked, indicator={"poll_interval": 0.04})
    assert (log.results, 'mode = "peak"' in log.notes) == ([], True)
    log = play(store, lambda hands: hands.parts(0.003, -0.03, 0.02, EMPTY), station=PEAK)
    assert log.notes.count("no turning point was seen") == 2
    assert [each.size for each in log.results] == ["oversize"], "rocking could only have made it larger"


def test_an_internal_gear_turns_at_its_least_size(store):
    async def script(hands):
        await hands.hold(3.0)
        await rock(hands, -0.01, tilt=-0.03, hz=0.3)
        await hands.hold(3.0)

    gear = {"teeth": 40, "helix_angle": 0, "internal": True}
    gauge = {"master": 74.7, "limits": [74.68, 74.72]}
    assert play(store, script, station=PEAK | {"empty_below": None}, gear=gear, gauge=gauge).sizes == [-0.01]


@pytest.mark.parametrize("passes", [0, 1, 5])
def test_a_master_may_be_rocked_or_held_still(store, passes):
    async def script(hands):
        hands.station.receive(TakeMaster("check"))
        await hands.parts(-0.03 if passes else 0.0)
        hands.station.receive("confirm")
        await asyncio.sleep(2.5)
        if passes:
            await rock(hands, 0.0, passes, hz=0.3, tilt=0.03)
        await asyncio.sleep(2)

    log = play(store, script, station=PEAK)
    assert ([each.master.drift_mm for each in log.of(Mastered)], log.results) == ([0], [])


def test_positions_without_lifting_give_the_least_the_greatest_and_the_spread(store):
    async def script(hands):
        for positions in ((0.002, 0.008, -0.001), (0.002, 0.002, 0.017), (0.002, 0.003), (0.02,)):
            await hands.hold(EMPTY)
            for size in positions:
                await hands.hold(0.4, 0.15)
                await hands.hold(size)
        await hands.hold(EMPTY)

    log = play(store, script, station={"positions": 3})
    assert [(r.verdict, r.least_m_mm, r.greatest_m_mm, r.spread_mm) for r in log.results] == [
        ("pass", 67.101, 67.11, 0.009),
        ("fail", 67.104, 67.119, 0.015),
        ("fail", 67.122, 67.122, 0),
    ]
    assert "after 2 of 3 positions" in log.notes
    assert any("position 3 of 3" in each.text for each in log.of(Prompted))


@pytest.mark.parametrize(
    "station",
    [
        {"mode": "rock"},
        {"peak": "least"},
        PEAK | {"positions": 2},
        PEAK | {"trigger": "key"},
        {"positions": 2, "trigger": "button"},
    ],
    ids=str,
)
def test_settings_that_cannot_work_together_are_refused(station):
    with pytest.raises((FieldError, InputError), match=next(iter(station)) + "|positions"):
        make_job(station=station)
