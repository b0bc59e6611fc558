import csv
import json
import sqlite3
from contextlib import closing

import pytest

from leadzero.controller.connect.simulated import job_for, run_trial
from leadzero.controller.errors import StoreError
from leadzero.controller.measure.results import to_json
from leadzero.controller.records.runs import begin_run
from leadzero.controller.records.store import Store
from leadzero.simulators.setup import Setup

HAND = "flank,z,c\n1,312.825,357.329\n1,246.925,2.557\n2,246.925,129.984\n2,312.825,124.757\n"
HAND += "3,312.825,246.631\n3,246.925,251.861\n"


@pytest.fixture
def results():
    """A capture, one cut short on its third flank, one stopped at once, and a trace."""
    setup = Setup()
    with Store() as store:
        found = [
            run_trial(setup, job_for(setup, part="[bold]=1+1'; --\x1b[2J"), store=store).result,
            run_trial(setup, fault="held", after_move=34, store=store).result,
            run_trial(setup, fault="interrupt", after_move=2, store=store).result,
            run_trial(setup, job_for(setup, trace=True, nominal_lead=4538.85), store=store).result,
        ]
    return to_json(found)


def test_every_run_is_listed_and_shown(leadzero, results):
    listed = leadzero("records", "list", "--json").json["records"]
    assert [(run["id"], run["status"]) for run in listed] == [
        (4, "done"),
        (3, "aborted"),
        (2, "error"),
        (1, "done"),
    ]
    assert leadzero("records", "--json").json["records"] == listed
    shown = leadzero("records", "show", 1).stdout
    assert "[bold]=1+1'; --" in shown
    assert "\x1b" not in shown + leadzero("records").stdout
    assert f"{results[0]['lead_mm']:.3f} mm" in shown
    assert "hold" in leadzero("records", "show", 2).stdout
    assert "Slope fHβ" in leadzero("records", "show", 4).stdout
    assert leadzero("records", "show", 99).code == 2


def test_solving_again_gives_the_same_result(leadzero, results):
    for number in (1, 4):
        assert (
            leadzero("records", "solve", number, "--json").json | {"stylus": "clear of the gear"}
            == results[number - 1]
        )


def test_another_module_changes_the_angle_and_not_the_lead(leadzero, results):
    again = leadzero("records", "solve", 1, "--module", "4", "--json").json
    # The radius has a small say in how the flanks are weighed.
    assert again["lead_mm"] == pytest.approx(
        results[0]["lead_mm"], abs=results[0]["lead_uncertainty_mm"] / 10
    )
    assert again["helix_angle_deg"] == pytest.approx(10.3675, abs=0.001)


def test_of_an_aborted_run_only_the_proven_flanks_count(leadzero, results):
    again = leadzero("records", "solve", 2, "--json").json
    assert len(again["flanks"]) == 2
    assert abs(again["helix_angle_deg"] - 13) < again["uncertainty_deg"]
    assert "did not end normally" in again["warnings"][0]
    assert leadzero("records", "solve", 3).code == 2


def test_export(leadzero, results, tmp_path):
    for name in ("one.csv", "one.json"):
        assert leadzero("records", "export", 1, tmp_path / name).code == 0
    whole = json.loads((tmp_path / "one.json").read_text())
    rows = list(csv.DictReader((tmp_path / "one.csv").read_text("utf-8-sig").splitlines()))
    assert whole["result"] == results[0]
    assert whole["settings"]["rig"]["indicator"]["travel"] == 0.8
    assert [float(row["c_deg"]) for row in rows] == [point["c_deg"] for point in whole["points"]]
    assert leadzero("records", "export", 1, tmp_path / "one.txt").code == 2


def test_an_export_is_not_taken_for_points_at_zero(leadzero, results, tmp_path):
    leadzero("records", "export", 1, tmp_path / "one.csv")
    outcome = leadzero("solve", "lead", tmp_path / "one.csv", "--teeth=65", "--module=5")
    assert (outcome.code, "records solve" in outcome.stderr) == (2, True)


@pytest.mark.parametrize("second", ["1", "1.0", ""])
def test_solve_lead(leadzero, tmp_path, second):
    (tmp_path / "p.csv").write_text(HAND.replace("1,246.925", f"{second},246.925", 1))
    shown = leadzero("solve", "lead", tmp_path / "p.csv", "--teeth=65", "--module=5").stdout
    assert [text for text in ("4537.584 mm", "13.004°", "13°00'13\"", "left") if text not in shown] == []


def test_a_file_that_is_no_store_or_too_new_is_left_alone(leadzero, tmp_path):
    (tmp_path / "notes.sqlite").write_text("my notes, long enough to be taken for a header" * 9)
    with closing(sqlite3.connect(tmp_path / "other.sqlite")) as other:
        other.execute("CREATE TABLE mine (x)")
    with Store(tmp_path / "new.sqlite") as newer:
        newer.query("PRAGMA user_version = 99")
    for name, words in (("notes", "not a leadzero"), ("other", "not a leadzero"), ("new", "format 99")):
        before = (path := tmp_path / f"{name}.sqlite").read_bytes()
        outcome = leadzero("records", "--store", path)
        assert (outcome.code, words in outcome.stderr, path.read_bytes()) == (2, True, before)


def test_a_locked_store_is_a_clear_error():
    with (
        Store() as one,
        Store(wait_s=0.01) as other,
        one.transaction(),
        pytest.raises(StoreError, match="locked"),
    ):
        begin_run(other, "capture", {})


def test_a_store_that_fills_up_stops_the_machine():
    with Store() as store:
        store.query(f"PRAGMA max_page_count = {store.query('PRAGMA page_count')[0][0] + 1}")
        trial = run_trial(Setup(), store=store)
    assert "full disk" in trial.error
    assert (trial.bench.crash, trial.bench.grinder.state) == (None, 3)
