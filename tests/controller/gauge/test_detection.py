"""Each part is recorded once, and only when it is at rest."""

import asyncio
import math
import random
from itertools import islice

import pytest

from leadzero.controller.gauge.detector import Settling
from leadzero.controller.gauge.events import Measured
from leadzero.controller.gauge.runner import run_stations
from leadzero.controller.gauge.station import Station
from leadzero.drivers.protocols import Reading
from leadzero.simulators.gauge import Comparator, SimulatedGauge, ground_parts
from leadzero.simulators.indicators import SimulatedIndicator
from leadzero.simulators.virtual_time import run_on_virtual_time
from tests.gauge_rigs import EMPTY, Hands, InlineWorker, Log, make_job, master, opener_for, play, record


@pytest.mark.parametrize(("factor", "poll"), [(-0.5, 0.1), (1.0, 0.1), (2.0, 0.02), (-1.0, 0.05)])
def test_a_stream_of_bouncing_parts_is_recorded_one_for_one_and_promptly(store, factor, poll):
    job = make_job(station={"factor": factor}, indicator={"poll_interval": poll})
    master(store, job)
    log, times = Log(), []

    async def run():
        clock = asyncio.get_running_loop().time
        gauge = SimulatedGauge(clock, islice(ground_parts(3), 150), Comparator(factor=factor), seed=3)
        station = Station(job, InlineWorker(store), log.append, count=150)
        station.listeners.append(lambda event: isinstance(event, Measured) and times.append(clock()))
        gauge.feed()
        async with asyncio.timeout(600):
            await run_stations([station], opener_for({"sim": SimulatedIndicator("mitutoyo", gauge.reading)}))
        return gauge.placed

    placed = run_on_virtual_time(run())
    assert log.sizes == pytest.approx([part.size_mm for part in placed], abs=0.001 * abs(factor))
    assert max(time - part.rested for time, part in zip(times, placed, strict=True)) < 0.5


def test_equal_parts_are_two_records_and_the_master_left_in_is_none(store):
    log = play(store, lambda hands: hands.parts(0.004, 0.004, 0.0, 0.0))
    assert log.sizes == [0.004, 0.004, 0.0, 0.0]
    assert "reads like the master" in log.notes


def test_a_new_part_that_is_in_the_gauge_at_the_start_is_recorded(store):
    log = play(store, lambda hands: hands.hold(0.01), Hands(size=0.01))
    assert log.sizes == [0.01]
    assert "in the gauge already" in log.notes


def test_a_restart_does_not_record_the_last_part_again(store):
    job, hands = make_job(), Hands(size=0.02)
    record(store, job, [0.02])

    async def run():
        async with hands.running(store, job):
            await hands.parts(0.02)

    run_on_virtual_time(run())
    assert [result.id for result in hands.log.results] == [2]
    assert "#1 (FAIL, oversize)" in hands.log.notes


@pytest.mark.parametrize("poll", [0.02, 0.1])
def test_pauses_while_seating_and_knocks_afterwards_make_no_record(store, poll):
    async def script(hands):
        steps = [(EMPTY, 1), (0.03, 0.29), (EMPTY, 0.3), (-0.02, 0.29), (0.005, 2), (EMPTY, 0.09), (0.005, 2)]
        for size, seconds in [*steps, (EMPTY, 0.3), (0.005, 0.2), (EMPTY, 1)]:
            await hands.hold(size, seconds)

    assert play(store, script, indicator={"poll_interval": poll}).sizes == [0.005]


@pytest.mark.parametrize("poll", [0.02, 0.1])
@pytest.mark.parametrize(
    ("path", "settle_time"),
    [
        (lambda t: 0.03 * math.exp(-t / 0.25), None),
        (lambda t: max(0, 0.02 - 0.005 * t), None),
        # One count in the usual settling time is no more than flicker: such a gauge needs a longer one.
        (lambda t: max(0, 0.008 - 0.002 * t), 1.0),
    ],
)
def test_a_creeping_part_is_waited_for(store, poll, path, settle_time):
    async def script(hands):
        await hands.hold(EMPTY)
        for step in range(600):
            await hands.hold(0.005 + path(step / 100), 0.01)

    log = play(store, script, station={"settle_time": settle_time}, indicator={"poll_interval": poll})
    assert log.sizes == pytest.approx([0.005], abs=0.00051)


def test_a_part_that_never_settles_is_reported(store):
    async def script(hands):
        await hands.hold(EMPTY)
        for step in range(50):
            await hands.hold(0.01 * (step % 2), 0.1)
        await hands.hold(EMPTY)

    log = play(store, script)
    assert not log.results
    assert "does not settle" in log.notes
    assert "taken out before it had settled" in log.notes


def test_a_swap_between_good_parts_that_was_not_seen_is_reported(store):
    async def script(hands):
        await hands.parts(0.002)
        await hands.hold(0.012)

    log = play(store, script)
    assert log.sizes == [0.002]
    assert "has moved" in log.notes


@pytest.mark.parametrize("start", [0.0, EMPTY])
def test_a_factor_of_the_wrong_sign_gives_no_verdict(store, start):
    log = play(store, lambda hands: hands.parts(0.01, -0.03), Hands(factor=0.5, size=start))
    assert not log.results
    assert "wrong sign" in log.notes


def test_a_far_empty_reading_and_a_grossly_oversize_part(store):
    async def script(hands):
        for size in (-12.0, 1.5, -12.0, 0.001):
            await hands.hold(size)

    assert [(each.deviation_mm, each.verdict) for each in play(store, script).results] == [
        (1.5, "fail"),
        (0.001, "pass"),
    ]


def test_an_indicator_beyond_its_range_is_an_empty_gauge(store):
    async def script(hands):
        for size in (0.003, 0.003):
            hands.device.inject("out_of_range")
            await asyncio.sleep(20)
            hands.device.clear()
            await hands.hold(size, 2)

    assert (
        play(store, script, Hands(protocol="sylvac"), indicator={"protocol": "sylvac"}).sizes == [0.003] * 2
    )


def test_an_internal_gear_s_gauge_is_empty_above(store):
    async def script(hands):
        for size in (3.0, 0.03, 3.0, -0.01):
            await hands.hold(size)

    gear = {"teeth": 40, "helix_angle": 0, "internal": True}
    gauge = {"master": 74.7, "limits": [74.68, 74.72]}
    large, small = play(store, script, station={"empty_below": None}, gear=gear, gauge=gauge).results
    assert (large.size, small.verdict) == ("oversize", "pass")
    assert large.thickness_deviation_mm < small.thickness_deviation_mm


def test_garbled_frames_and_short_silences_lose_no_part(store):
    async def script(hands):
        for fault in ("garbled", "silent", "in_pieces"):
            await hands.hold(EMPTY)
            hands.device.inject(fault, frames=2)
            await hands.hold(0.007, 4)

    log = play(store, script)
    assert (log.sizes, log.of(Measured)[-1].result.verdict) == ([0.007] * 3, "pass")


@pytest.mark.parametrize("counts", [[2, 2, 0, 0], [1, 2, 0, 0], [1, 2, 2, 0]])
def test_the_end_of_a_bounce_is_not_taken_for_the_size(counts):
    settling = Settling(0.35)
    shown = [Reading(count / 1000, 0.001, i / 10) for i, count in enumerate([50, *counts, 0, 0, 0])]
    assert next(filter(None, map(settling.add, shown))).value_mm == 0


@pytest.mark.parametrize(("step", "noise"), [(0.001, 0.0005), (0.0001, 0.0003), (0.01, 0.003)])
def test_a_noisy_reading_settles_on_a_value_that_was_shown(step, noise):
    rng = random.Random(1)
    for _ in range(200):
        settling, true = Settling(0.35), rng.random()
        shown = [Reading(round(rng.gauss(true, noise) / step) * step, step, i / 10) for i in range(12)]
        steady = next(filter(None, map(settling.add, shown)))
        assert steady in shown
        assert steady.value_mm == pytest.approx(true, abs=step / 2 + 2.5 * noise)


@pytest.mark.parametrize(("poll", "out"), [(None, 0.17), (0.02, 0.17), (0.05, 0.17), (0.1, 0.21)])
def test_a_brisk_inspector_loses_no_part_and_a_knock_adds_none(store, poll, out):
    async def script(hands):
        for step in range(40):
            await hands.hold(EMPTY, out)
            await hands.hold(0.004, 0.5 + step / 397)
            await hands.hold(EMPTY, 0.09)
            await hands.hold(0.004, 0.5)

    assert play(store, script, indicator={"poll_interval": poll}).sizes == [0.004] * 40


def test_a_first_part_like_the_master_counts_if_the_gauge_was_glimpsed_empty(store):
    hands, sizes = Hands(), iter([EMPTY])
    hands.device = SimulatedIndicator("mitutoyo", lambda: hands.reading() + next(sizes, 0) / hands.factor)
    assert play(store, lambda hands: hands.hold(0.0), hands).sizes == [0.0]


def test_a_master_taken_on_an_empty_gauge_gives_no_verdict(store):
    hands = Hands()
    hands.drift = -EMPTY / hands.factor
    log = play(store, lambda hands: hands.parts(0.0, 0.004), hands)
    assert not log.results
    assert "master it again" in log.notes
