"""Parts in doubt, parts measured again, alarms and control limits, in the store and at the collector."""

import csv
import json
import random
import shutil
import sqlite3
from collections import Counter
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest

from leadzero.controller.cli.gauge.keys import obey
from leadzero.controller.errors import InputError
from leadzero.controller.gauge import verdicts
from leadzero.controller.gauge.events import Charted
from leadzero.controller.gauge.mastering import load_zero, lost_zero
from leadzero.controller.plant.collector import Gap, Tally, file_messages
from leadzero.controller.plant.messages import status_payload
from leadzero.controller.records.gauge_alarms import acknowledge_alarms, list_alarms
from leadzero.controller.records.gauge_doubts import release_results
from leadzero.controller.records.gauge_masters import list_masters, suspects
from leadzero.controller.records.gauge_results import (
    ResultFilter,
    last_values,
    list_batches,
    merge_result,
    stream_results,
    void_result,
)
from leadzero.controller.records.gauge_stations import StationStatus
from leadzero.controller.records.store import Store, utc_now
from tests.gauge_rigs import ZERO, make_job, master, play, record, write_files
from tests.plant_messages import messages

FIXTURES = Path(__file__).parents[2] / "fixtures"


def standings(store):
    return [each.standing for each in stream_results(store, ResultFilter())]


def counts(store):
    names = "passed", "marginal", "failed", "in_doubt", "replaced", "voided"
    totals = (sum(getattr(batch, name) for batch in list_batches(store)) for name in names)
    return +Counter(dict(zip(("pass", "marginal", "fail", "doubt", "replaced", "void"), totals, strict=True)))


def doubted(store, serials=("A", "B", "")):
    job = make_job()
    for serial in serials:
        record(store, job, [0.001], serial=serial)
    master(store, job, ZERO + 0.02, "check")
    master(store, job)
    return job


def test_a_part_in_doubt_is_never_shown_as_a_pass(leadzero, store, tmp_path):
    doubted(store)
    assert "PASS" not in leadzero("gauge", "list").stdout
    assert leadzero("gauge", "list", "--verdict", "pass", "--json").json["results"] == []
    listed = leadzero("gauge", "list", "--verdict", "doubt", "--json").json["results"]
    assert [(each["standing"], each["doubt"]) for each in listed] == [
        ("doubt", "A check on the master failed.")
    ] * 3
    station = leadzero("gauge", "stations", "--json").json["stations"][0]
    assert (station["passed"], station["in_doubt"]) == (0, 3)
    assert leadzero("report", "--batch", "", "-o", tmp_path / "batch.html").code == 0
    assert "Parts in doubt: 3" in (tmp_path / "batch.html").read_text("utf-8")


def test_exports_give_no_verdict_that_is_in_doubt_or_replaced(leadzero, store, tmp_path):
    job, table, dfq = doubted(store), tmp_path / "parts.csv", tmp_path / "parts.dfq"
    assert "All these results are in doubt" in leadzero("gauge", "export", dfq).stderr
    record(store, job, [0.004], serial="A")
    assert leadzero("gauge", "export", table).code == 0
    lines = csv.DictReader(table.read_text("utf-8-sig").splitlines())
    assert [each["verdict"] for each in lines] == ["replaced", "in doubt", "in doubt", "pass"]
    chart = leadzero("spc", table, "--lcl", "67.1", "--ucl", "67.105", "--json").json
    assert (chart["points"], chart["read"]["in_doubt"]) == ([67.103, 67.103, 67.106], 2)
    assert (chart["ucl"], chart["signals"][0]["point"]) == (pytest.approx(67.105), 3)
    assert "in doubt are left out: 2" in leadzero("gauge", "export", dfq).stderr
    assert [line for line in dfq.read_text().splitlines() if "K0001" in line] == ["K0001/1 67.106"]


def test_a_release_needs_a_name_and_a_reason_and_outlasts_the_next_mastering(leadzero, store):
    job = make_job()
    record(store, job, [0.001, 0.002])
    master(store, job, ZERO + 0.02, "check")
    for refused in (
        (1, "--by", " ", "--reason", "r"),
        (1, "--by", "N", "--reason", ""),
        (1, 9, "--by", "N", "--reason", "r"),
    ):
        assert leadzero("gauge", "release", *refused).code == 2
    assert standings(store) == ["doubt"] * 2
    assert leadzero("gauge", "release", 1, "--by", "QA 2", "--reason", "dirty master").code == 0
    master(store, job, ZERO + 0.02)
    assert standings(store) == ["pass", "doubt"]
    assert "PASS, released by QA 2" in leadzero("gauge", "list").stdout
    assert leadzero("gauge", "release", "--station", "g1", "--by", "QA 2", "--reason", "r").code == 0
    assert counts(store) == {"pass": 2}


def test_a_serial_measured_again_replaces_its_result_within_its_batch(store):
    job = doubted(store)
    record(store, job, [0.02], serial="A")
    record(store, job, [0.003], serial="B", batch="other")
    last = record(store, job, [0.004], serial="A")[0]
    assert standings(store) == ["replaced", "doubt", "doubt", "replaced", "pass", "pass"]
    assert last_values(store, ResultFilter(batch=""), 9) == [67.103, 67.103, 67.106]
    void_result(store, last.id, "wrong serial")
    assert standings(store) == ["replaced", "doubt", "doubt", "fail", "pass", "void"]
    assert counts(store) == Counter(standings(store))


def test_typed_lines_measure_again_release_acknowledge_and_set_limits(store):
    doubted(store)

    async def script(hands):
        for line in ("again #3", "release 1 fine", "operator QA 2", "release 2 a chip", "ack chip; cleaned"):
            obey(line, [hands.station])
        obey("limits 67,092 67.112", [hands.station])
        await hands.parts(0.005)
        for line in ("release fine", "again", "limits 1"):
            with pytest.raises(InputError):
                obey(line, [hands.station])

    log = play(store, script)
    assert standings(store) == ["doubt", "pass", "replaced", "pass"]
    assert "Only a named person" in log.notes
    assert {(each.cause, each.action, each.acknowledged_by) for each in list_alarms(store)} == {
        ("chip", "cleaned", "QA 2")
    }
    chart = log.of(Charted)[-1].chart
    assert (chart.lcl, chart.ucl, chart.frozen) == (pytest.approx(67.092), pytest.approx(67.112), True)


def test_entered_limits_are_those_of_the_subgroup_s_mean(leadzero, store, tmp_path):
    files = write_files(tmp_path, station={"subgroup": 4})
    for lcl, ucl in (("-0.005", "0.005"), ("67.11", "67.09"), ("x", "67.1")):
        assert leadzero("gauge", "limits", *files, "--lcl", lcl, "--ucl", ucl).code == 2
    assert leadzero("gauge", "limits", *files, "--lcl", "67.097", "--ucl", "67.107").code == 0
    record(store, make_job(), [0.001, 0.003, -0.002, 0.0] * 2)
    chart = leadzero("spc", "--station", "g1", "--subgroup", 4, "--json").json
    assert (chart["lcl"], chart["ucl"]) == pytest.approx((67.097, 67.107))


def test_an_alarm_s_cause_and_action_can_be_added_but_not_changed(leadzero, store, tmp_path):
    doubted(store)
    assert leadzero("gauge", "ack", 1, "--cause", "<b>chip</b>", "--by", "QA 2").code == 0
    assert leadzero("gauge", "ack", 1, "--action", "cleaned").code == 0
    assert leadzero("gauge", "ack", 1, "--cause", "heat").code == leadzero("gauge", "ack", 7).code == 2
    (alarm,) = leadzero("gauge", "alarms", "--json").json["alarms"]
    assert (alarm["cause"], alarm["action"], alarm["acknowledged_by"]) == ("<b>chip</b>", "cleaned", "QA 2")
    assert leadzero("report", "--station", "g1", "-o", tmp_path / "log.html").code == 0
    page = (tmp_path / "log.html").read_text("utf-8")
    assert all(
        each in page for each in ("&lt;b&gt;chip", "cleaned", "Drift of the master", "-0.0100 mm, too large")
    )
    assert leadzero("report", "--station", "g9").code == 2


def test_the_order_of_results_survives_a_clock_that_was_set_back(store, monkeypatch):
    job = make_job()
    record(store, job, [0.001])
    monkeypatch.setattr(verdicts, "utc_now", lambda: "2020-01-01T00:00:00.000+00:00")

    async def script(hands):
        await hands.parts(0.002, 0.003)
        obey("void dirt", [hands.station])
        await hands.hold(0.003)

    play(store, script)
    assert standings(store) == ["pass", "pass", "void"]
    assert last_values(store, ResultFilter(), 9) == [67.103, 67.104]


@pytest.mark.parametrize("seed", range(5))
def test_a_collector_ends_with_the_station_s_state_whatever_the_order_of_messages(store, tmp_path, seed):
    job = doubted(store, "ABCD")
    sent = messages(store)
    release_results(store, [2], "QA 2", "dirty master")
    record(store, job, [0.002, 0.02], serial="A")
    sent += messages(store)
    void_result(store, 6, "chip")
    acknowledge_alarms(store, [1], cause="chip")
    sent += messages(store)
    random.Random(seed).shuffle(sent)
    with Store(tmp_path / "plant.sqlite") as plant:
        file_messages(plant, "leadzero", sent, tally := Tally())
        assert standings(plant) == standings(store) == ["replaced", "pass", "doubt", "doubt", "pass", "void"]
        assert (counts(plant), tally.set_aside) == (counts(store), 0)
        assert [replace(each, id=0) for each in list_alarms(plant)] == [
            replace(each, id=0) for each in list_alarms(store)
        ]
        (failed,) = [each for each in list_masters(plant) if not each.good]
        assert [each.serial for each in suspects(plant, failed)] == [*"ABCD"]
        assert load_zero(plant, job) is None


def test_a_pass_from_a_pc_whose_clock_was_once_ahead_does_not_hide_a_later_fail(store, tmp_path):
    (passed,) = record(store, make_job(), [0.001], serial="S")
    failed = replace(passed, uid="b", station="g2", verdict="fail", time="2090-01-01T00:00:00.000+00:00")
    with Store(tmp_path / "plant.sqlite") as plant:
        with plant.transaction() as db:
            merge_result(db, replace(passed, order_key=10**13))
            merge_result(db, failed)
        assert standings(plant) == ["fail", "replaced"]


def test_a_collector_takes_the_order_that_an_upgrade_found(store):
    (passed,) = record(store, make_job(), [0.001], serial="S")
    failed = replace(passed, uid="b", verdict="fail", time="2020-01-01T00:00:00.000+00:00", order_key=0)
    with store.transaction() as db:
        merge_result(db, failed)
        merge_result(db, replace(failed, order_key=passed.order_key + 1))
    assert standings(store) == ["replaced", "fail"]


def test_notices_leave_no_gap_in_the_sequence_that_an_old_collector_reads(store, tmp_path):
    record(store, doubted(store), [0.001])
    old = [each for each in messages(store) if each.topic.endswith(("/result", "/void"))]
    assert [json.loads(each.payload)["sequence"] for each in old] == [1, 2, 3, 4]
    status = status_payload(
        "s", {"results": 4, "notices": 7}, StationStatus("g1", utc_now(), "P30", "measuring", "", False)
    )
    old.append(SimpleNamespace(topic="leadzero/g1/status", payload=status.encode(), retain=False))
    with Store(tmp_path / "plant.sqlite") as plant:
        assert file_messages(plant, "leadzero", old, Tally()) == [Gap("g1", "s-notices", 0, False)]


def rows(path, table, columns="*"):
    with closing(sqlite3.connect(path)) as db:
        found = db.execute(f"SELECT {columns} FROM {table}")
        return ", ".join(each[0] for each in found.description), found.fetchall()


@pytest.mark.parametrize("name", ["gauge/records.sqlite", "gauge/history.sqlite", "runs.sqlite"])
def test_migration_keeps_every_stored_value(tmp_path, name):
    old, new = (shutil.copy(FIXTURES / "format1" / name, tmp_path / each) for each in ("old", "new"))
    with Store(new) as store:
        assert counts(store) == Counter(standings(store))
    for (table,) in rows(old, "sqlite_master WHERE type = 'table'", "name")[1]:
        columns, before = rows(old, table)
        if table != "gauge_batches":
            assert rows(new, table, columns)[1] == before


def test_migration_finds_the_doubts_the_repeated_serials_the_order_and_a_lost_zero(tmp_path):
    """Its last part was stored after the clock was set back, and the gauge was then unplugged."""
    with Store(shutil.copy(FIXTURES / "format1/gauge/history.sqlite", tmp_path)) as store:
        assert standings(store) == ["pass", "replaced", "doubt", "void", "fail", "pass"]
        assert lost_zero(store, load_zero(store, make_job())).kind == "check"
        kinds = Counter(each.topic.rpartition("/")[2] for each in messages(store))
        assert kinds == {"result": 6, "void": 1, "master": 4, "alarm": 2, "doubt": 3}


def test_a_store_of_format_2_still_opens(leadzero, tmp_path):
    stored = ["--store", shutil.copy(FIXTURES / "format2/records.sqlite", tmp_path)]
    results = leadzero("gauge", "list", *stored, "--json").json["results"]
    assert [(each["standing"], each["released_by"]) for each in reversed(results)] == [
        ("replaced", ""),
        ("pass", "QA 2"),
        ("doubt", ""),
        ("fail", ""),
    ]
    assert leadzero("gauge", "alarms", *stored, "--json").json["alarms"][0]["cause"] == "chip"
