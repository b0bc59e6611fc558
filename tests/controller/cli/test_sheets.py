"""Sheets, exports and stores, through the commands."""

import csv
import os
import shutil
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import pytest

from leadzero.controller.errors import StoreError
from leadzero.controller.records import store as store_module
from leadzero.controller.records.gauge_results import add_result, void_result
from leadzero.controller.records.store import Store
from leadzero.controller.solvers.statistics.spc import control_chart
from tests.gauge_rigs import make_job, record

FORMAT_1 = Path(__file__).parents[2] / "fixtures" / "format1" / "gauge" / "records.sqlite"


@pytest.fixture(autouse=True)
def _here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def store():
    with Store() as opened:
        yield opened


def test_the_reference_sheets(leadzero, shared_cases):
    for case in shared_cases("sheets.json"):
        for name, file in case["files"].items():
            text, encoding = (file, "utf-8") if isinstance(file, str) else (file["text"], file["encoding"])
            Path(name).write_bytes(text.encode(encoding))
        outcome = leadzero(*case["args"], "--json")
        assert outcome.code == case.get("exit", 0), (case["name"], outcome.stderr)
        for key, wanted in case.get("expect", {}).items():
            value, within = wanted if isinstance(wanted, list) else (wanted, 0)
            assert outcome.json[key] == pytest.approx(value, abs=within), (case["name"], key)


def test_what_was_read_and_skipped_is_said(leadzero):
    Path("v.csv").write_text("No,value,doubt\nUSL,3\n1,1.5,\n2,,\n3,1.7,drift\n4,1.4,\n")
    outcome = leadzero("spc", "v.csv", "--json")
    read = outcome.json["read"]
    assert (read["values"], read["in_doubt"], read["missing"]) == (3, 1, [{"row": 4, "column": "'value'"}])
    for words in ("Read 3 values", "Skipped row 2 (USL)", "Skipped column 'No'", "in row 4", "in doubt: 1"):
        assert words in outcome.stderr


def test_a_short_subgroup_is_judged_for_its_own_size():
    # d2 is 1.128 for two values and 1.693 for three.
    chart = control_chart([0, 1, 2, 0, 2, 1], subgroup=3, sizes=[3, 2, 1])
    assert (chart.points, chart.spreads) == ((1, 1, 1), (2, 2, None))
    assert chart.sigma_within == pytest.approx((2 / 1.693 + 2 / 1.128) / 2, rel=1e-3)
    steady = [-1, 0, 1] * 20
    assert not control_chart([*steady, 3], subgroup=3, sizes=[3] * 20 + [1], rules=[1]).signals
    assert control_chart([*steady, 2, 3, 4], subgroup=3, rules=[1]).signals


def test_a_part_that_failed_on_one_of_its_readings_is_out_of_tolerance(leadzero, store):
    first, _ = record(store, make_job(), [0.001, 0.003])
    failed = {"m_mm": 67.11, "each_m_mm": (67.105, 67.105, 67.12), "verdict": "fail", "size": "oversize"}
    add_result(store, replace(first, uid="three", **failed))
    leadzero("gauge", "export", "out.csv")
    for source in (["--part", "P30"], ["out.csv"]):
        assert leadzero("spc", *source, "--json").json["out_of_tolerance"] == 1
        assert leadzero("spc", *source, "--lsl", 67, "--usl", 68, "--json").json["out_of_tolerance"] == 0


def test_an_export_of_two_parts_is_charted_one_at_a_time(leadzero, store):
    record(store, make_job(), [0.001, 0.003])
    record(store, make_job(name="P31", station={"name": "g2"}), [0.002])
    leadzero("gauge", "export", "out.csv", "--decimal-comma")
    assert "Choose one with --part" in leadzero("spc", "out.csv").stderr
    chart = leadzero("spc", "out.csv", "--part", "P30", "--json").json
    assert (chart["points"], chart["usl"]) == ([67.103, 67.105], 67.118)


@pytest.mark.parametrize(
    ("args", "text", "figure"),
    [
        (["rr"], "part,operator,value\n1,=张,1.1\n1,=张,1.2\n2,=张,2.1\n2,=张,2.3\n", "grr"),
        (["type1", "--reference", 1, "--tolerance", 1], "value\n1.1\n1.2\n0.9\n", "cgk"),
    ],
)
def test_a_study_s_export_holds_its_readings(leadzero, args, text, figure):
    Path("v.csv").write_text(text, "utf-8")
    study = leadzero("msa", *args, "v.csv", "--json").json
    assert leadzero("records", "export", study["id"], "out.csv").code == 0
    rows = list(csv.DictReader(Path("out.csv").read_text("utf-8-sig").splitlines()))
    assert [row["value"] for row in rows] == [row["value"] for row in csv.DictReader(text.splitlines())]
    assert leadzero("msa", *args, "out.csv", "--json").json[figure] == study[figure]


def test_a_batch_in_a_named_encoding(leadzero):
    Path("v.csv").write_bytes("name,teeth,module\n李明,30,2\n".encode("gbk"))
    assert "--encoding" in leadzero("solve", "span", "--batch", "v.csv").stderr
    solved = leadzero("solve", "span", "--batch", "v.csv", "--encoding", "gbk", "--json").json
    assert solved["rows"][0]["name"] == "李明"


def test_a_dfq_keeps_chinese_text_or_says_that_it_cannot(leadzero, store, peer):
    record(store, make_job(name="主动齿轮"), [0.001, 0.002], operator="张三", batch="#7")
    for flags, encoding in (([], "utf-8-sig"), (["--encoding", "gbk"], "gbk")):
        assert leadzero("gauge", "export", "p.dfq", *flags, "--json").json["count"] == 2
        lines = Path("p.dfq").read_text(encoding).splitlines()
        assert {"K0100 1", "K1001/1 主动齿轮", "K4092/1 张三", "K0008/1 1", "K0006/1 ##7"} <= set(lines)
    refused = leadzero("gauge", "export", "q.dfq", "--encoding", "cp1252")
    assert (refused.code, "cannot hold '主动齿轮'" in refused.stderr, Path("q.dfq").exists()) == (
        2,
        True,
        False,
    )
    peer("aqdefreader", find_spec("aqdefreader"))
    from aqdefreader import DfqFile

    (size,) = DfqFile(lines).get_part(0).get_characteristics()
    assert [float(each.value) for each in size.get_measurements()] == [67.103, 67.104]


def test_a_dfq_field_that_is_too_long_is_cut_and_said(leadzero, store):
    record(store, make_job(), [0.001], batch="2026-03-01-night")
    assert "14 characters of the batch" in leadzero("gauge", "export", "p.dfq").stderr
    lines = Path("p.dfq").read_text("cp1252").splitlines()
    assert {"K0006/1 #2026-03-01-nig", "K0009/1 batch 2026-03-01-night"} <= set(lines)


@pytest.mark.parametrize(
    "command",
    [
        *("records", "records show 1", "report 1", "report --batch B", "spc --part P30", "gauge list"),
        *("gauge export out.csv", "gauge masters", "gauge stations", "gauge void 1 --reason x"),
    ],
)
def test_a_mistyped_store_is_refused_and_not_made(leadzero, command):
    outcome = leadzero(*command.split(), "--store", "typo/records.sqlite")
    assert (outcome.code, "There is no store" in outcome.stderr, os.listdir()) == (2, True, [])


def test_the_usual_store_is_empty_until_something_is_recorded(leadzero):
    outcome = leadzero("gauge", "list", "--json")
    assert (outcome.json["results"], "no store" in outcome.stderr, os.listdir()) == ([], True, [])


@pytest.fixture
def archive(monkeypatch):
    """A folder that may not be written. Rights alone would not stop a test that runs as root."""
    monkeypatch.setattr(store_module, "is_writable", lambda path: False)
    Path("old #1").mkdir()
    return Path("old #1")


def test_a_read_only_store_of_an_older_format_is_read_and_left_alone(leadzero, archive, monkeypatch):
    monkeypatch.setattr(store_module, "MIGRATIONS", (*store_module.MIGRATIONS, ()))
    monkeypatch.setattr(store_module, "FORMAT_VERSION", store_module.FORMAT_VERSION + 1)
    path = Path(shutil.copy(FORMAT_1, archive))
    assert len(leadzero("gauge", "list", "--store", path, "--json").json["results"]) == 2
    with Store(path, access="read") as opened:
        assert opened.query("PRAGMA user_version")[0][0] == store_module.FORMAT_VERSION
        with pytest.raises(StoreError, match="cannot be written"):
            void_result(opened, 2, "dirt")
    assert (os.listdir(archive), path.read_bytes()) == ([path.name], FORMAT_1.read_bytes())


def test_a_read_only_store_shows_the_records_that_are_still_in_its_log(leadzero, store, archive):
    record(store, make_job(), [0.001, 0.002])
    for ending in ("", "-wal"):
        shutil.copy(f"{store.path}{ending}", archive)
    for path in (store.path, archive / store.path.name):
        assert len(leadzero("gauge", "list", "--store", path, "--json").json["results"]) == 2
    assert len(os.listdir(archive)) == 2


def test_a_read_only_file_that_is_no_store_is_refused(leadzero, archive):
    (archive / "notes").write_text("no database " * 100)
    assert "not a leadzero store" in leadzero("records", "--store", archive / "notes").stderr
