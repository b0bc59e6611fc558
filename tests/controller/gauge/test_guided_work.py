"""Asking for masters, calibrating, and changing between production and a study while a station runs."""

import asyncio
from datetime import datetime, timedelta

import pytest

from leadzero.controller.connect.demo_gauge import DemoGauge
from leadzero.controller.gauge.actions import CALIBRATE, BeginStudy, TakeMaster, Void
from leadzero.controller.gauge.events import Alarmed, Charted, Mastered, Prompted
from leadzero.controller.gauge.runner import run_stations
from leadzero.controller.gauge.station import Station
from leadzero.controller.gauge.study_or_production import StudyOrProduction
from leadzero.controller.gauge.study_plan import StudyPlan, StudySettings, rr_order, type1_order
from leadzero.controller.present.gauge.charts import control_plot
from leadzero.controller.present.gauge.master_age import master_age
from leadzero.controller.records.runs import get_run
from leadzero.simulators.virtual_time import run_on_virtual_time
from tests.gauge_rigs import EMPTY, Hands, InlineWorker, Log, Running, make_job, master, play, until


@pytest.mark.parametrize("trigger", ["auto", "key", "button"])
@pytest.mark.parametrize("kind", ["master", "check", "second"])
def test_asking_for_a_master_never_takes_it(store, trigger, kind):
    async def script(hands):
        for _ in range(3):
            hands.station.receive(TakeMaster(kind, ask=True))
            await hands.hold(0.05 * (kind == "second"), 2)
            hands.device.press_data()
        await asyncio.sleep(1)
        assert not hands.log.of(Mastered) and hands.log.of(Prompted)[-1].paused
        await hands.confirm(0.05 * (kind == "second"))
        hands.device.press_data()
        await asyncio.sleep(1)

    log = play(store, script, station={"trigger": trigger}, gauge={"master2": 67.152})
    assert [each.master.kind for each in log.of(Mastered)] == [kind]
    assert not log.results


def test_the_prompt_names_the_master_that_confirm_takes(store):
    async def script(hands):
        assert "second master" in hands.log.of(Prompted)[-1].text
        hands.station.receive(TakeMaster("master", ask=True))
        await asyncio.sleep(1)
        assert hands.log.of(Prompted)[-1].text.endswith("Put in the master, and confirm.")

    play(store, script, station={"factor": None}, gauge={"master2": 67.152})


@pytest.mark.parametrize("true_factor", [-0.52, 0.5])
def test_calibration_takes_both_masters_and_finds_a_wrong_sign(store, true_factor):
    async def script(hands):
        hands.station.receive(CALIBRATE)
        await hands.confirm()
        await hands.confirm(0.052)
        await hands.parts(0.0052)

    log = play(store, script, Hands(true_factor), gauge={"master2": 67.154})
    assert log.sizes == ([0.0052] if true_factor < 0 else [])
    assert ("the station file says -0.5" in log.notes) == (true_factor > 0)


def test_calibration_needs_a_second_master(store):
    async def script(hands):
        hands.station.receive(CALIBRATE)
        await hands.parts(0.004)

    log = play(store, script)
    assert "no second master" in log.notes and log.sizes == [0.004]


def test_no_piece_of_a_study_counts_as_a_part_and_no_part_as_a_reading(store):
    hands, job, progress = Hands(), make_job(), []
    master(store, job)

    async def swap(size, action):
        """While the piece is still settling."""
        await hands.hold(EMPTY)
        await hands.hold(size, 0.2)
        hands.station.receive(action)
        await asyncio.sleep(1)

    async def run():
        async with hands.running(
            store, job, work=StudyOrProduction(job, InlineWorker(store), progress.append)
        ):
            await hands.parts(0.005)
            await swap(0.006, BeginStudy(StudyPlan("type1", type1_order(3), StudySettings())))
            await hands.parts(0.001, 0.03)
            hands.station.receive("production")
            hands.station.receive("redo")
            await hands.parts(0.002, 0.0, 0.001)
            await swap(0.001, "production")
            await hands.parts(0.007)

    run_on_virtual_time(run())
    assert hands.log.sizes == [0.005, 0.007] and progress[-1] is None
    readings = get_run(store, progress[-2].stored.id).settings["readings"]
    assert [each[2] for each in readings] == [67.103, 67.104, 67.102]


@pytest.mark.parametrize("kind", ["type1", "rr"])
def test_the_demo_calibrates_and_puts_in_the_pieces_that_a_study_asks_for(store, kind):
    log, progress = Log(), []
    job = make_job(gauge={"master2": 67.152, "limits": [67.0, 67.06]})
    order = type1_order(25) if kind == "type1" else rr_order(5, ["A", "B"], 2, seed=1)

    async def run():
        demo, worker = DemoGauge(job=job), InlineWorker(store)
        work = StudyOrProduction(job, worker, lambda study: (progress.append(study), demo.follow(study)))
        station = Station(job, worker, log.append, work=work)
        demo.attend(station)
        running = asyncio.create_task(run_stations([station], demo.open))
        for action in (CALIBRATE, BeginStudy(StudyPlan(kind, order, StudySettings())), "redo"):
            await asyncio.sleep(8)
            station.receive(action)
        parts = len(log.results)
        await asyncio.sleep(100)
        assert len(log.results) == parts
        station.receive("production")
        await asyncio.sleep(5)
        assert len(log.results) > parts
        station.receive("stop")
        await running

    run_on_virtual_time(run())
    assert log.of(Mastered)[-1].master.factor == pytest.approx(-0.5, rel=0.02)
    assert progress[-2].stored.result.verdict in ("capable", "acceptable")
    assert {each.verdict for each in log.results} == {"pass"} and not log.of(Alarmed) and not log.changes


@pytest.mark.parametrize(("subgroup", "ids"), [(1, (1, 3, 4, 5, 6)), (2, (3, 5))])
def test_the_charts_points_have_the_numbers_of_their_parts(store, subgroup, ids):
    async def script(hands):
        await hands.parts(0.001, 0.002)
        hands.station.receive(Void("chip"))
        await hands.parts(0.003, 0.004, 0.005, 0.006)

    charted = play(store, script, station={"subgroup": subgroup}).of(Charted)[-1]
    assert tuple(control_plot(charted.chart, 67.102, False, charted.ids).series[0].x) == ids


@pytest.mark.parametrize(
    ("minutes", "words"),
    [
        (-2, "Mastered under a minute ago by Ana · due again in 8 h 2 min"),
        (125, "Mastered 2 h 5 min ago by Ana · due again in 5 h 55 min"),
        (5000, "Mastered 3 days ago by Ana · due again now"),
    ],
)
def test_the_masters_age(store, minutes, words):
    job = make_job()
    taken = master(store, job, operator="Ana").master
    now = datetime.fromisoformat(taken.time) + timedelta(minutes=minutes)
    assert master_age([taken], job.station, now) == words


def test_the_simulators_pieces_can_be_chosen_by_hand(tmp_path, leadzero):
    files = "--config", tmp_path / "station.toml", "--store", tmp_path / "store.sqlite"
    with Running("simulate", "gauge", "--manual", "--folder", tmp_path) as simulator:
        until(lambda: "Type here" in "".join(simulator.lines))
        assert leadzero("gauge", "master", *files).code == 0
        for line in ("nonsense", "empty", "+0.05"):
            simulator.type(line)
        until(lambda: "A part is put in" in "".join(simulator.lines))
        result = leadzero("gauge", "run", *files, "--count", "1", "--json").json
    assert (result["verdict"], result["deviation_mm"]) == ("fail", pytest.approx(0.05, abs=0.0011))
    assert "".join(simulator.lines).count("Type here") == 2
