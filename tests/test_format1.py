"""What release 0.1 stored must open, whole, for ever."""

import shutil
from pathlib import Path

import pytest

from leadzero.controller.config.rig.rig import load_rig
from leadzero.controller.records.store import Store

FORMAT1 = Path(__file__).parent / "fixtures" / "format1"


def schema(path):
    with Store(path) as store:
        return sorted(tuple(row) for row in store.query("SELECT name, sql FROM sqlite_master"))


@pytest.mark.parametrize("name", ["runs.sqlite", "gauge/records.sqlite"])
def test_an_old_store_ends_up_with_the_schema_of_a_new_one(tmp_path, name):
    """Fails where a released script was edited, and no migration added."""
    assert schema(shutil.copy(FORMAT1 / name, tmp_path / "old.sqlite")) == schema(tmp_path / "new.sqlite")


def test_old_runs_are_shown_solved_and_reported(leadzero, tmp_path):
    store = ["--store", shutil.copy(FORMAT1 / "runs.sqlite", tmp_path)]
    runs = leadzero("records", "list", "--json", *store).json["records"][::-1]
    assert [(run["kind"], run["status"]) for run in runs] == [
        *(("capture", "done"), ("capture", "error"), ("trace", "done")),
        *(("runout", "done"), ("capture", "done")),
    ]
    for run in runs:
        assert leadzero("records", "show", run["id"], *store).code == 0
        assert leadzero("report", run["id"], "-o", tmp_path / "report.html", *store).code == 0
        again = leadzero("records", "solve", run["id"], "--json", *store).json
        if run["kind"] == "runout":
            assert again["eccentricity_mm"] == pytest.approx(0.02, abs=0.0005)
        else:
            assert abs(again["helix_angle_deg"] - 13) < again["uncertainty_deg"]


def test_an_old_rig_file():
    rig = load_rig(FORMAT1 / "rig.toml")
    assert (rig.machine.z_limits, rig.indicator.travel) == ((225, 335), 0.8)
    assert (rig.stylus.ball_radius, rig.stylus.free_play, rig.stylus.overrun) == (1.5, 0.5, 3)
    assert (rig.calibration[0].misalignment_urad, rig.calibration[0].master) == (-12.5, "M-13")
