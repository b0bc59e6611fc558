"""Triggers, labels, charts, faults, and many stations in one process."""

import asyncio
import random
from itertools import islice

import pytest

from leadzero.controller.errors import InputError, SafetyStop, StoreError
from leadzero.controller.gauge.actions import Acknowledge, SetLabel, TakeMaster, Void
from leadzero.controller.gauge.events import Alarmed, Charted, Prompted, Voided
from leadzero.controller.gauge.runner import own_station, run_stations
from leadzero.controller.gauge.station import Station
from leadzero.controller.gauge.studies import GuidedStudy, StudySettings, rr_order
from leadzero.controller.records.gauge_alarms import list_alarms
from leadzero.controller.records.gauge_results import ResultFilter, find_results
from leadzero.controller.records.gauge_stations import overview
from leadzero.controller.records.runs import get_run
from leadzero.drivers.errors import IndicatorFault
from leadzero.simulators.gauge import SimulatedGauge, ground_parts
from leadzero.simulators.indicators import SimulatedIndicator
from leadzero.simulators.virtual_time import run_on_virtual_time
from tests.gauge_rigs import (
    EMPTY,
    ZERO,
    Hands,
    InlineWorker,
    Log,
    make_job,
    master,
    opener_for,
    play,
    record,
    write_files,
)


def test_the_data_button_records_once_for_each_press(store):
    async def script(hands):
        for size, presses in ((0.004, 2), (0.004, 1), (EMPTY, 1), (0.009, 0)):
            await hands.hold(size)
            for _ in range(presses):
                hands.device.press_data()
                await asyncio.sleep(0.05)

    log = play(store, script, station={"trigger": "button"})
    assert log.sizes == [0.004, 0.004]
    assert "the gauge is empty" in log.notes


def test_a_foot_switch_waits_for_the_part_to_settle(store):
    async def script(hands):
        await hands.parts(0.009)
        hands.station.receive("confirm")
        for size in (0.02, 0.01, 0.005, 0.004):
            await hands.hold(size, 0.15)
        await asyncio.sleep(2)

    assert play(store, script, station={"trigger": "key"}).sizes == [0.004]


def test_several_readings_make_one_part_with_its_labels(store):
    async def script(hands):
        hands.station.receive(SetLabel("serial", "A-1"))
        hands.station.receive(SetLabel("batch", "B7"))
        await hands.parts(0.03)
        hands.station.receive("redo")
        await hands.parts(0.010, 0.018, 0.002, 0.004)

    log = play(store, script, station={"readings_per_part": 2})
    assert [(r.serial, r.batch, r.m_mm, r.each_m_mm, r.verdict) for r in log.results] == [
        ("A-1", "B7", 67.116, (67.112, 67.12), "fail"),
        ("", "B7", 67.105, (67.104, 67.106), "pass"),
    ]
    assert any("reading 2 of 2" in event.text for event in log.of(Prompted))


def test_a_void_part_stays_on_record_and_leaves_the_chart(store):
    async def script(hands):
        await hands.parts(0.001, 0.002, 0.03)
        for reason in (" ", "chip on the ball", "again"):
            hands.station.receive(Void(reason))

    log = play(store, script)
    assert [event.result.id for event in log.of(Voided)] == [3]
    assert log.of(Charted)[-1].chart.points == (67.103, 67.104)
    assert [each.void_reason for each in find_results(store, ResultFilter())] == ["chip on the ball", "", ""]
    assert "only with a reason" in log.notes
    assert "void already" in log.notes


def test_frozen_limits_raise_one_alarm_for_a_shift(store):
    record(store, make_job(), [0.001 * ((i * 3) % 5 - 2) for i in range(30)])

    async def script(hands):
        hands.station.receive("freeze")
        await hands.parts(-0.001, *[0.002, 0.003] * 6, 0.012)
        assert len(list_alarms(store, "g1", only_open=True)) == 2
        hands.station.receive(Acknowledge())

    log = play(store, script)
    shift, outlier = (event.alarm.text for event in log.of(Alarmed))
    assert shift == "At part #40: Nine points in a row are on one side of the centre line."
    assert "A point is outside the control limits" in outlier
    assert log.of(Charted)[-1].chart.centre == pytest.approx(67.102)
    assert not list_alarms(store, only_open=True)


def test_subgroups_keep_their_parts_as_the_chart_grows(store):
    log = play(store, lambda hands: hands.parts(*[0.001 * i for i in range(8)]), station={"subgroup": 3})
    drawn = [event.chart and event.chart.points for event in log.of(Charted)]
    assert drawn == [None] * 6 + [pytest.approx((67.103, 67.106))] * 3


@pytest.mark.parametrize("fault", ["unplugged", "silent", "garbled", "inch"])
def test_a_gauge_comes_back_by_itself_and_asks_for_a_check(store, fault):
    async def script(hands):
        await hands.parts(0.001)
        hands.device.inject(fault)
        await hands.hold(0.009, 15)
        assert hands.log.state == overview(store)[0].state == "fault"
        hands.device.clear()
        await asyncio.sleep(8)
        await hands.parts(0.009, 0.001)
        assert hands.log.state == "needs check"
        await hands.confirm()
        await hands.parts(0.002)

    log = play(store, script)
    assert log.sizes == [0.001, 0.002]
    assert [event.alarm.kind for event in log.of(Alarmed)] == ["fault"]


async def replug(hands):
    hands.device.inject("unplugged")
    await asyncio.sleep(2)
    hands.device.clear()
    await asyncio.sleep(2)


def test_a_restart_does_not_clear_the_check_that_a_replug_asked_for(store, leadzero, tmp_path):
    hands, job = Hands(), make_job()
    play(store, replug)
    done = leadzero("gauge", "run", *write_files(tmp_path), "--json")
    assert done.code == 2 and "`leadzero gauge check`" in done.stderr

    async def run():
        async with hands.running(store, job):
            await hands.parts(0.009)
            assert hands.log.state == "needs check"
            await hands.confirm()
        async with hands.running(store, job):
            await hands.parts(0.002)

    run_on_virtual_time(run())
    assert hands.log.sizes == [0.002]


def test_a_second_master_does_not_stand_for_the_check(store):
    gauge = {"master2": 67.152}

    async def script(hands):
        await replug(hands)
        hands.station.receive(TakeMaster("second"))
        master(store, make_job(gauge=gauge), ZERO - 0.1, "second")
        await hands.parts(0.009)
        assert hands.log.state == "needs check"

    log = play(store, script, gauge=gauge)
    assert not log.results and "first master before the second" in log.notes


def test_a_check_can_be_hands_free(store):
    async def script(hands):
        await replug(hands)
        await hands.parts(0.009, 0.0, 0.002)

    assert play(store, script, station={"hands_free_check": True}).sizes == [0.002]


@pytest.mark.parametrize("fault", ["unplugged", "silent"])
def test_a_lone_gauge_that_never_answers_ends_the_run(store, fault):
    hands = Hands()
    hands.device.inject(fault)
    with pytest.raises(IndicatorFault):
        play(store, lambda _: asyncio.sleep(30), hands)


@pytest.mark.parametrize("fault", ["no_data", "silent", "garbled"])
def test_a_dead_channel_and_a_dead_port_disturb_no_other_station(store, fault):
    places = {"a": ("mux", 1), "b": ("mux", 2), "dead": ("mux", 3), "c": ("own", 1), "gone": ("gone", 1)}
    jobs = [
        make_job(station={"name": name}, indicator={"port": port, "channel": channel})
        for name, (port, channel) in places.items()
    ]
    logs = {job.name: Log() for job in jobs}

    async def run():
        clock = asyncio.get_running_loop().time
        gauges = {
            name: SimulatedGauge(clock, islice(ground_parts(i), 40), seed=i) for i, name in enumerate(places)
        }
        devices = {
            port: SimulatedIndicator(
                "mitutoyo", {c: gauges[n].reading for n, (p, c) in places.items() if p == port}
            )
            for port in ("mux", "own", "gone")
        }
        devices["mux"].inject(fault, channel=3)
        devices["gone"].inject("unplugged")
        worker = InlineWorker(store)
        for job in jobs:
            master(store, job)
            gauges[job.name].feed()
        with pytest.raises(TimeoutError):
            async with asyncio.timeout(100):
                await run_stations(
                    [Station(job, worker, logs[job.name].append) for job in jobs], opener_for(devices)
                )
        return gauges

    gauges = run_on_virtual_time(run())
    for name in "abc":
        assert logs[name].sizes == pytest.approx([part.size_mm for part in gauges[name].placed], abs=0.0005)
        assert len(logs[name].sizes) == 40
    assert {alarm.station for alarm in list_alarms(store, limit=999) if alarm.kind == "fault"} == {
        "dead",
        "gone",
    }
    assert {each.state for each in overview(store)} == {"stopped"}


def test_a_full_store_stops_the_station_and_shows_no_unstored_verdict(store):
    hands = Hands()
    store.query(f"PRAGMA max_page_count = {store.query('PRAGMA page_count')[0][0]}")
    with pytest.raises(StoreError, match="full"):
        play(store, lambda _: hands.parts(*[0.001] * 60), hands)
    assert 0 < len(hands.log.results) < 60
    assert hands.log.results == find_results(store, ResultFilter(), limit=99)[::-1]
    assert hands.log.state == "stopped"


def test_a_station_runs_only_once(store):
    with own_station(store.path, "g1"), pytest.raises(SafetyStop, match="running already"):
        play(store, lambda hands: hands.parts(0.0))
    twins = [Station(make_job(), InlineWorker(store), print) for _ in range(2)]
    with pytest.raises(InputError, match="same name"):
        run_on_virtual_time(run_stations(twins, opener_for({})))


def test_a_guided_study_is_stored_as_a_run_and_makes_no_parts(store):
    job, hands, rng = make_job(), Hands(), random.Random(2)
    master(store, job, ZERO)
    order = rr_order(4, ["Ana", "Ben"], 2, seed=1)
    study = GuidedStudy(job, InlineWorker(store), "rr", order, StudySettings())
    sizes = [0.004 * int(part) + rng.choice([0, 0.0005]) for part, _ in order]

    async def run():
        async with hands.running(store, job, work=study):
            await hands.parts(0.03)
            hands.station.receive("redo")
            await hands.parts(*sizes)
        return await study.close()

    closed = run_on_virtual_time(run())
    stored, result = get_run(store, closed.id), closed.result
    assert list(stored.settings) == ["reference", "tolerance", "resolution", "alpha", "station", "readings"]
    assert [value - 67.102 for *_, value in stored.settings["readings"]] == pytest.approx(sizes)
    assert (stored.kind, stored.status, stored.result["grr"]) == ("rr", "done", result.grr)
    assert result.pv == pytest.approx(0.004 * (5 / 3) ** 0.5, rel=0.05)
    assert f"Reading 16 of 16: Ben, put in part {order[-1][0]}." in [e.text for e in hands.log.of(Prompted)]
    assert not find_results(store, ResultFilter())
