"""No verdict without a valid master."""

import asyncio
from datetime import UTC, datetime, timedelta

import pytest

from leadzero.controller.errors import SafetyStop
from leadzero.controller.gauge.actions import TakeMaster
from leadzero.controller.gauge.events import Alarmed, Mastered, Prompted
from leadzero.controller.gauge.mastering import load_zero, need, take_master
from leadzero.controller.records.gauge_masters import list_masters
from leadzero.drivers.protocols import Reading
from leadzero.simulators.virtual_time import run_on_virtual_time
from tests.gauge_rigs import EMPTY, ZERO, Hands, make_job, master, play, record


def needed(store, job, temperature_c=None):
    found = need(job, load_zero(store, job), 0, temperature_c)
    return found and found.kind


@pytest.mark.parametrize(
    "change",
    [
        {"name": "P31"},
        {"gauge": {"master": 67.103}},
        {"gauge": {"ball": 3.6}},
        {"station": {"factor": 0.5}},
        {"station": {"name": "g2"}},
        {"simulated": True},
    ],
)
def test_a_mastering_holds_only_for_its_own_set_up(store, change):
    master(store, make_job())
    assert needed(store, make_job(gauge={"limits": [67.09, 67.11]}, indicator={"port": "COM9"})) is None
    assert needed(store, make_job(**change)) == "master"


def test_changing_over_to_another_part_ends_the_first_one_s_mastering(store):
    master(store, make_job())
    master(store, make_job(name="P31"))
    assert needed(store, make_job()) == "master"


@pytest.mark.parametrize(("hours", "kind"), [(7.9, None), (8.1, "master"), (-1, "master")])
def test_mastering_falls_due_by_time(store, hours, kind):
    master(store, make_job())
    store.query("UPDATE gauge_masters SET time = ?", (datetime.now(UTC) - timedelta(hours=hours)).isoformat())
    assert needed(store, make_job()) == kind


def test_a_temperature_needs_the_master_s_too(store):
    master(store, make_job())
    assert needed(store, make_job(), 25) == "master"


def test_two_masters_measure_the_factor_and_later_masterings_keep_it(store):
    job = make_job(station={"factor": None}, gauge={"master2": 67.152})
    master(store, job)
    assert needed(store, job) == "second"
    with pytest.raises(SafetyStop, match="too little"):
        master(store, job, ZERO + 0.003, "second")
    assert "-0.5000: a larger M reads lower" in master(store, job, ZERO - 0.1, "second").text
    master(store, job, ZERO + 0.002)
    assert (needed(store, job), load_zero(store, job).factor) == (None, -0.5)


def test_a_file_s_wrong_sign_stops_verdicts_for_good(store):
    job = make_job(station={"factor": 0.5}, gauge={"master2": 67.152})
    master(store, job)
    with pytest.raises(SafetyStop, match=r"-0.5000, but the station file says \+0.5"):
        master(store, job, ZERO - 0.1, "second")
    master(store, job)
    assert needed(store, job) == "second"


def test_an_empty_gauge_or_another_unit_is_no_master(store):
    job = make_job()
    master(store, job)
    with pytest.raises(SafetyStop, match="looks empty"):
        master(store, job, ZERO + 4)
    with pytest.raises(SafetyStop, match="other decimals"):
        take_master(store, job, "master", Reading(ZERO, 0.0001, 0))
    assert len(list_masters(store)) == 1
    assert need(job, load_zero(store, job), 0, None, Reading(0, 0.0001, 0)).kind == "master"
    assert master(store, job, ZERO + 4, force=True).master.reading_mm == ZERO + 4


def test_a_check_names_the_parts_since_the_last_good_one(store):
    job = make_job()
    record(store, job, [0.001, 0.002])
    good = master(store, job, ZERO - 0.006, "check")
    later = record(store, job, [0.003], serial="S8") + record(store, job, [0.004], serial="S9")
    record(store, make_job(station={"name": "g2"}), [0.0])
    bad = master(store, job, ZERO - 0.007, "check")
    assert (good.master.drift_mm, good.master.good, good.suspects) == (0.003, True, ())
    assert (bad.master.drift_mm, [each.uid for each in bad.suspects]) == (
        0.0035,
        [each.uid for each in later],
    )
    assert "#3 (S8), #4 (S9)" in bad.text
    assert needed(store, job) == "master"
    master(store, job, ZERO, "check")
    assert needed(store, job) is None


def test_a_run_prompts_for_masters_and_gives_no_verdict_meanwhile(store):
    job, hands = make_job(station={"remaster_parts": 2}), Hands()

    async def run():
        async with hands.running(store, job):
            await hands.parts(0.009)
            assert hands.log.state == "needs master"
            await hands.confirm()
            await hands.parts(0.001, 0.002, 0.009)
            assert hands.log.state == "needs master"
            hands.drift = 0.004
            await hands.confirm()
            await hands.parts(0.003)

    run_on_virtual_time(run())
    assert hands.log.sizes == [0.001, 0.002, 0.003]
    assert [each.master.drift_mm for each in hands.log.of(Mastered)] == [None, -0.002]
    assert "No verdict. Mastering is due" in hands.log.notes


def test_a_check_that_is_asked_for_does_not_record_the_master(store):
    job, hands = make_job(), Hands()
    master(store, job)

    async def run():
        async with hands.running(store, job):
            await hands.parts(0.005)
            hands.station.receive(TakeMaster("check"))
            hands.drift = 0.02
            await hands.confirm()
            await hands.parts(0.009)
            assert hands.log.state == "needs master"
            await hands.confirm()
            hands.station.receive(TakeMaster("master"))
            hands.station.receive("redo")
            await hands.parts(0.006)

    run_on_virtual_time(run())
    assert hands.log.sizes == [0.005, 0.006]
    assert "1 in all: #1" in hands.log.of(Alarmed)[0].alarm.text


def test_a_waiting_station_takes_up_a_master_from_another_program(store):
    job, hands = make_job(), Hands()

    async def run():
        async with hands.running(store, job):
            master(store, job)
            await asyncio.sleep(3)
            await hands.parts(0.005)

    run_on_virtual_time(run())
    assert hands.log.sizes == [0.005]


def test_a_prompt_says_whether_verdicts_are_only_paused(store):
    async def script(hands):
        await hands.hold(EMPTY)
        for action in (TakeMaster("check"), "redo", TakeMaster("master")):
            hands.station.receive(action)
            await hands.hold(EMPTY)
        await hands.confirm()

    prompts = play(store, script).of(Prompted)
    assert [each.state for each in prompts if each.paused] == ["needs check", "needs master"]
    assert all(each.paused == each.text.startswith("Verdicts are paused") for each in prompts)
