"""Finding, counting and exporting measured parts."""

import csv
import sqlite3
from dataclasses import replace
from datetime import datetime
from importlib.util import find_spec

import pytest

from leadzero.controller.records.gauge_results import (
    ResultFilter,
    add_result,
    find_results,
    list_batches,
    void_result,
)
from leadzero.controller.records.gauge_stations import StationStatus, overview, set_status
from leadzero.controller.records.gauge_times import local_time
from leadzero.controller.records.store import utc_now
from tests.gauge_rigs import make_job, record


@pytest.fixture
def parts(store):
    job = make_job(gauge={"marginal": 0.002})
    first = record(store, job, [0.001, 0.015], batch="B1") + record(
        store, job, [-0.02], batch="B1", serial="=1+1"
    )
    other = record(store, make_job(station={"name": "g2"}, name="Zahnrad ø\r\nK0001 9"), [0.002], batch="B2")
    return first + other


@pytest.mark.parametrize(
    ("search", "ids"),
    [
        (ResultFilter(), [4, 3, 2, 1]),
        (ResultFilter(station="g2"), [4]),
        (ResultFilter(part="P30", verdict="pass"), [1]),
        (ResultFilter(station="g1", verdict="fail"), [3]),
        (ResultFilter(batch="B1", verdict="marginal"), [2]),
        (ResultFilter(serial="=1+1", part="P30"), [3]),
        (ResultFilter(serial=""), [4, 2, 1]),
        (ResultFilter(part="' OR 1 --"), []),
        (ResultFilter(until="2020"), []),
    ],
)
def test_searches(store, parts, search, ids):
    assert [each.id for each in find_results(store, search)] == ids


def test_counts_follow_results_and_voids_and_nothing_can_be_deleted(store, parts):
    void_result(store, 3, "dirt")
    (batch,) = list_batches(store, batch="B1")
    assert (batch.passed, batch.marginal, batch.failed, batch.voided) == (1, 1, 0, 1)
    with pytest.raises(sqlite3.IntegrityError, match="never deleted"):
        store.query("DELETE FROM gauge_results")


def test_a_station_that_has_fallen_silent_is_offline(store, parts):
    set_status(store, StationStatus("g1", utc_now(), "P30", "measuring", "", False))
    set_status(store, StationStatus("g2", "2020-01-01T00:00:00.000+00:00", "P30", "measuring", "", False))
    assert [(each.state, each.last.id, each.failed) for each in overview(store)] == [
        ("measuring", 3, 1),
        ("offline", 4, 0),
    ]


def test_a_csv_export_is_safe_and_charts_without_its_void_rows(leadzero, store, parts, tmp_path):
    assert leadzero("gauge", "void", 3, "--reason", "-dirt").code == 0
    file = tmp_path / "out.csv"
    assert leadzero("gauge", "export", file, "--part", "P30", "--json").json["count"] == 3
    rows = list(csv.DictReader(file.read_text("utf-8-sig").splitlines()))
    assert [rows[2][key] for key in ("serial", "deviation_mm", "void_reason")] == ["'=1+1", "-0.02", "'-dirt"]
    assert leadzero("spc", file, "--json").json["points"] == [67.103, 67.117]


def test_a_dfq_export_is_read_by_an_outside_reader(leadzero, store, parts, peer, tmp_path):
    peer("aqdefreader", find_spec("aqdefreader"))
    from aqdefreader import DfqFile

    # This reader takes the day for the month unless it is over 12.
    add_result(store, replace(parts[0], uid="old", time="2024-03-20T10:00:05.000+00:00"))
    void_result(store, 2, "dirt")
    assert leadzero("gauge", "export", tmp_path / "p.dfq", "--part", "P30").code == 0
    part = DfqFile((tmp_path / "p.dfq").read_text("cp1252").splitlines()).get_part(0)
    (size,) = part.get_characteristics()
    assert (part.get_data("K1001"), size.get_data("K2142")) == ("P30", "mm")
    assert [float(size.get_data(key)) for key in ("K2101", "K2110", "K2111")] == [67.102, 67.086, 67.118]
    assert [float(each.value) for each in size.get_measurements()] == [67.103, 67.082, 67.103]
    assert size.get_measurements()[-1].datetime.astimezone() == datetime.fromisoformat("2024-03-20T10:00:05Z")


def test_a_dfq_is_for_one_part_and_its_name_cannot_add_a_line(leadzero, parts, tmp_path):
    file = tmp_path / "p.DFQ"
    assert "for one part" in leadzero("gauge", "export", file).stderr
    assert not file.exists()
    assert leadzero("gauge", "export", file, "--station", "g2").code == 0
    lines = file.read_bytes().split(b"\r\n")
    assert lines[:2] == [b"K0100 1", b"K1001/1 Zahnrad \xf8  K0001 9"]
    assert f"K0004/1 {local_time(parts[3].time):%d.%m.%Y/%H:%M:%S}".encode() in lines


def test_listing_by_day_and_bad_searches(leadzero, parts):
    today = f"{local_time(parts[0].time):%Y-%m-%d}"
    found = leadzero("gauge", "list", "--since", today, "--until", today, "--json").json["results"]
    assert found[-1]["uid"] == parts[0].uid
    assert "FAIL, undersize" in leadzero("gauge", "list").stdout
    for args in (("list", "--since", "1.3.26"), ("list", "--verdict", "ok"), ("void", 99, "--reason", "x")):
        assert leadzero("gauge", *args).code == 2
