"""Finding records by a piece of a name."""

import random
import sys
from dataclasses import replace

import pytest

from leadzero.controller.records import gauge_search, run_search
from leadzero.controller.records import store as store_module
from leadzero.controller.records.folding import folded
from leadzero.controller.records.gauge_batches import find_batches
from leadzero.controller.records.gauge_results import (
    ResultFilter,
    add_result,
    find_results,
    merge_result,
    stream_results,
)
from leadzero.controller.records.report_details import Subject, keep_details
from leadzero.controller.records.runs import begin_run, end_run, list_runs
from leadzero.controller.records.store import Store
from tests.gauge_rigs import make_job, record

FOUND_BY = {
    "Großrad": ["GROSSRAD", "oßr", "GROẞ"],
    "MASSE 7": ["maße", " maße 7 "],
    "Шестерня": ["ШЕСТ", "терн"],
    "Γρανάζι": ["ΓΡΑΝΑΖΙ", "νάζ"],
    "ΤΡΟΧΟΣ": ["τροχός", "χοσ"],
    "DİŞLİ": ["dişli", "DIŞLI"],
    "kırık": ["KIRIK", "kirik"],
    "ＰＸ－６５": ["px-65"],
    "qz-99": ["ＱＺ－９９", "\u200eqz-99"],
    "斜齿轮": ["齿"],
    "ｷﾞｱ": ["ギア"],
    "O\u0308lrad": ["öl"],
    "50%": ["%", "0%"],
    "a_b": ["_"],
    "x*[?]\\'\"": ["*[?]", "\\", "'\""],
    "two\nlines": ["LINES"],
}
FOUND_BY_NONE = ["5%0", "a__", "olrad", "キア", "' OR 1 --"]


@pytest.fixture
def add(store):
    """Result 1 is of P30, at g1."""
    (first,) = record(store, make_job(), [0.001])
    numbers = iter(range(10**6))
    return lambda **names: add_result(store, replace(first, uid=str(next(numbers)), **names))


def every_case():
    yield from ((piece, [name]) for name, pieces in FOUND_BY.items() for piece in pieces)
    yield from ((piece, []) for piece in FOUND_BY_NONE)


@pytest.mark.parametrize("column", ["part", "station", "batch", "serial"])
def test_a_gauged_part_is_found_in_any_case_and_script(store, add, column):
    for name in FOUND_BY:
        add(**{column: name})
    for piece, names in every_case():
        for key in ("search", f"{column}_contains"):
            found = find_results(store, ResultFilter(**{key: piece}))
            assert [getattr(each, column) for each in found] == names, piece
            if column != "serial":
                assert [getattr(each, column) for each in find_batches(store, **{key: piece})] == names, piece


def test_a_run_is_found_in_any_case_and_script(store):
    for name in FOUND_BY:
        begin_run(store, "capture", {}, part=name)
    for piece, names in every_case():
        for key in ("search", "part_contains"):
            assert [run.part for run in list_runs(store, **{key: piece})] == names, piece


def test_a_result_that_cannot_be_read_hides_no_other_record(leadzero, store):
    end_run(store, begin_run(store, "capture", {}), "done", {"hand": "left"})
    begin_run(store, "capture", {})
    summaries = [each["summary"] for each in leadzero("records", "--json").json["records"]]
    assert summaries == ["", "Its result cannot be read."]


def test_folding_keeps_every_line_to_itself():
    characters = [chr(code) for code in range(sys.maxunicode + 1) if chr(code).isprintable()]
    assert folded("\n".join(characters)).split("\n") == [folded(each) for each in characters]


@pytest.mark.parametrize("few", [0, 12, 10_000])
def test_every_way_through_the_indexes_finds_what_reading_all_would(store, add, monkeypatch, few):
    monkeypatch.setattr(gauge_search, "FEW", few)
    monkeypatch.setattr(gauge_search, "_SERIALS_AT_ONCE", 7)
    chance, columns = random.Random(few), gauge_search.NAMES

    def word(least, most):
        return "".join(chance.choices("aAßЯя1%", k=chance.randint(least, most)))

    for _ in range(150):
        verdict = chance.choice(["pass", "fail"])
        add(part=word(1, 2), station=word(1, 1), batch=word(0, 2), serial=word(0, 4), verdict=verdict)
    for _ in range(200):
        whole = ResultFilter(verdict=chance.choice([None, "fail"]), station=chance.choice([None, None, "a"]))
        keys = chance.sample(["search", *(f"{each}_contains" for each in columns)], chance.randint(1, 2))
        pieces = {key: word(1, 3) for key in keys}
        expected = [
            result
            for result in stream_results(store, whole)
            if all(
                any(
                    piece.casefold() in getattr(result, column).casefold()
                    for column in columns
                    if key in ("search", f"{column}_contains")
                )
                for key, piece in pieces.items()
            )
        ]
        assert list(stream_results(store, replace(whole, **pieces))) == expected
        assert find_results(store, replace(whole, **pieces), limit=3, offset=2) == expected[::-1][2:5]


@pytest.mark.parametrize("kept", ["as it grew", "upgraded", "read-only"])
def test_serials_in_blocks_are_found_as_reading_all_would(store, add, monkeypatch, kept):
    """The first block has no serial, the third has one with a line end, and the ids have gaps."""
    chance, first = random.Random(1), add()
    serials = [""] * 1000 + ["".join(chance.choices("aAßЯя12%", k=chance.randint(0, 6))) for _ in range(2600)]
    serials[1500] = "a\n1"
    with store.transaction() as db:
        for number, serial in enumerate(serials):
            # As a collector gets them: out of order, and some twice.
            result = replace(first, uid=f"u{number}", serial=serial, batch=str(number))
            result = replace(result, order_key=first.order_key + 1 + number * 7 % len(serials))
            for _ in range(1 + (number % 50 == 0)):
                merge_result(db, result)
        if kept != "as it grew":
            db.execute("DROP TRIGGER gauge_serials_filled")
            for table in (
                "gauge_serials",
                "letterhead",
                "letterheads",
                "report_details",
                "gauge_alarm_quantities",
            ):
                db.execute(f"DROP TABLE {table}")
            db.execute("PRAGMA user_version = 2")
    monkeypatch.setattr(store_module, "is_writable", lambda _: False)
    monkeypatch.setattr(gauge_search, "_SERIALS_AT_ONCE", 700)
    monkeypatch.setattr(gauge_search, "FEW", 300)
    with Store(store.path, access="read" if kept == "read-only" else "write") as opened:
        blocks = len(opened.query("SELECT 1 FROM gauge_serials"))
        assert blocks == {"as it grew": 3, "upgraded": 4, "read-only": 0}[kept]
        everything = [(each.id, each.serial.casefold()) for each in stream_results(opened, ResultFilter())]
        for piece in [
            "a",
            "SS",
            "яя",
            "1\n2",
            "A\n1",
            "zz",
            "%2",
            *chance.sample(sorted(set(serials) - {""}), 20),
        ]:
            expected = [number for number, serial in reversed(everything) if piece.casefold() in serial]
            found = find_results(opened, ResultFilter(serial_contains=piece), limit=400)
            assert [each.id for each in found] == expected[:400], piece


@pytest.mark.parametrize("few", [0, 10_000])
def test_runs_and_batches_are_found_by_the_details_of_their_reports(store, add, monkeypatch, few):
    monkeypatch.setattr(run_search, "FEW", few)
    for kind, part in (("capture", "P4711"), ("trace", "P65"), ("trace", "P66")):
        begin_run(store, kind, {}, part=part)
    keep_details(store, Subject("run", 2), {"order": "A-4711", "serial": "Вал-9", "inspector": "QA"})
    searches = [
        ({"search": "4711"}, [2, 1]),
        ({"search": "4711", "kind": "trace"}, [2]),
        ({"part_contains": "4711"}, [1]),
        ({"serial_contains": "ВАЛ"}, [2]),
        ({"search": "qa"}, []),
        ({"search": " "}, [3, 2, 1]),
    ]
    for search, ids in searches:
        assert [run.id for run in list_runs(store, **search)] == ids
    add(batch="B7")
    keep_details(store, Subject.of_batch("P30", "B7"), {"order": "A-4711"})
    assert [each.batch for each in find_batches(store, search="a-47")] == ["B7"]


def test_the_terminal_searches_and_its_released_flags_still_take_whole_names(leadzero, store, add, tmp_path):
    add(part="P300", station="g10", batch="Los-7", serial="Вал-1")
    for part in ("P65", "P650"):
        begin_run(store, "capture", {}, part=part)

    def ids(*command):
        (found,) = leadzero(*command, "--json").json.values()
        return [each["id"] for each in found]

    for flags, found in {
        "--part P30": [1],
        "--part p30": [],
        "--station g1": [1],
        "--batch Los": [],
        "--serial Вал": [],
        "--part-contains p30": [2, 1],
        "--station-contains G10": [2],
        "--batch-contains LOS": [2],
        "--serial-contains вал": [2],
        "--search los --part P30": [],
        "--search \udcff": [],
    }.items():
        assert ids("gauge", "list", *flags.split()) == found, flags
    for flags, found in {"--part P65": [1], "--part-contains p65": [2, 1], "--search 50": [2]}.items():
        assert ids("records", "list", *flags.split()) == found
    assert leadzero("gauge", "export", tmp_path / "a.csv", "--search", "ВАЛ", "--json").json["count"] == 1
