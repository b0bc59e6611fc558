"""Stores of each format, writable and not."""

import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from leadzero.controller.records import store as store_module
from leadzero.controller.records.letterhead import get_letterhead, set_letterhead
from leadzero.controller.records.store import FORMAT_VERSION, Store
from tests.report_rigs import text_of

FIXTURES = Path(__file__).parents[2] / "fixtures"
OLDER = ["format1/gauge/records.sqlite", "format2/records.sqlite"]


def content(path):
    with closing(sqlite3.connect(path)) as db:
        schema = sorted(db.execute("SELECT name, type, sql FROM sqlite_master"), key=str)
        tables = [name for name, kind, _ in schema if kind == "table"]
        return schema, {name: db.execute(f"SELECT * FROM {name}").fetchall() for name in tables}


@pytest.mark.parametrize("name", [f"format{each}/records.sqlite" for each in (2, 3, 4)])
def test_an_upgrade_keeps_every_row_and_gives_the_schema_of_a_new_store(tmp_path, name):
    old, upgraded = (shutil.copy(FIXTURES / name, tmp_path / each) for each in ("old", "upgraded"))
    for path in (upgraded, tmp_path / "new"):
        with Store(path) as store:
            assert store.query("PRAGMA user_version")[0][0] == FORMAT_VERSION
    schema, rows = content(upgraded)
    assert schema == content(tmp_path / "new")[0]
    assert content(old)[1].items() <= rows.items()


@pytest.mark.parametrize("name", OLDER)
@pytest.mark.parametrize("writable", [True, False])
def test_an_older_store_is_searched_and_reported_on(leadzero, tmp_path, monkeypatch, name, writable):
    monkeypatch.setattr(store_module, "is_writable", lambda path: writable)
    if "format2" in name:
        monkeypatch.setattr(
            store_module, "private_copy", lambda _: pytest.fail("A large archive would be slow.")
        )
    (folder := tmp_path / "share").mkdir()
    path, page = Path(shutil.copy(FIXTURES / name, folder)), tmp_path / "report.html"
    assert leadzero("gauge", "list", "--search", "p3", "--store", path, "--json").json["results"]

    report = ["report", "--result", 1, "-o", page, "--store", path]
    outcome = leadzero(*report, "--order", "A-4711")
    assert (outcome.code, "were not kept" in outcome.stderr) == (0, not writable)
    assert "Order A-4711" in text_of(page.read_bytes()) and "3.5000 mm" in text_of(page.read_bytes())
    leadzero(*report)
    assert ("A-4711" in text_of(page.read_bytes())) == writable
    if not writable:
        assert (os.listdir(folder), path.read_bytes()) == ([path.name], (FIXTURES / name).read_bytes())


@pytest.mark.parametrize(("version", "writable"), [(3, True), (3, False), (4, True)])
def test_a_store_gives_the_report_that_it_gave(leadzero, tmp_path, monkeypatch, version, writable):
    monkeypatch.setattr(store_module, "is_writable", lambda path: writable)
    path, page = shutil.copy(FIXTURES / f"format{version}/records.sqlite", tmp_path), tmp_path / "report.html"
    for which, details in (
        ([1], "Drawing D-19 Order A-4711 Serial Вал-9 Inspector QA 2"),
        (["--batch", "B7"], "Drawing D-30 Order A-4712 Serial Inspector"),
        (["--result", 1], "Drawing D-30 Order A-4712 Serial Вал-001 Inspector QA 3"),
    ):
        assert leadzero("report", *which, "-o", page, "--store", path).code == 0
        assert details in text_of(page.read_bytes()) and "Example Gears Hall 2" in text_of(page.read_bytes())
    with Store(path, access="read") as store:
        assert get_letterhead(store).logo.startswith(b"\x89PNG")


def test_a_new_company_leaves_the_records_of_format_3_their_own(tmp_path):
    with Store(shutil.copy(FIXTURES / "format3/records.sqlite", tmp_path)) as store:
        before = get_letterhead(store)
        assert set_letterhead(store, company="Example Drives").logo == before.logo
        assert get_letterhead(store, "2000-01-01") == before and before.company.startswith("Example Gears")


def test_a_store_of_format_4_keeps_its_letterheads_alarms_and_serials(leadzero, tmp_path):
    with Store(path := shutil.copy(FIXTURES / "format4/records.sqlite", tmp_path)) as store:
        assert get_letterhead(store).company == "Example Drives\nHall 2"
    assert "+0.00100" in leadzero("gauge", "alarms", "--inch", "--store", path).stdout
    assert len(leadzero("gauge", "list", "--search", "ВАЛ-0", "--store", path, "--json").json["results"]) == 1
