"""The console's stations, without a browser."""

import asyncio
from contextlib import closing, contextmanager

import pytest

from leadzero.controller.config.station import StationFile
from leadzero.controller.connect.demo_gauge import PART, demo_job
from leadzero.controller.console.console_station import ConsoleStation, demo_station
from leadzero.controller.console.feed import Feed
from leadzero.controller.console.folder import ConsoleFolder
from leadzero.controller.console.machine_runs import Conflict
from leadzero.controller.console.parts import PartLibrary
from leadzero.controller.console.station_choices import FILE_NAME, StationChoices
from leadzero.controller.console.station_threads import StationThreads
from leadzero.controller.errors import InputError
from leadzero.controller.gauge.actions import BeginStudy, EnterReading
from leadzero.controller.gauge.job import GaugeJob
from leadzero.controller.gauge.study_plan import StudyPlan, StudySettings, type1_order
from leadzero.controller.records.runs import get_run
from leadzero.controller.records.store import Store
from tests.console_rigs import until


@contextmanager
def console_in(path, *views):
    folder = ConsoleFolder(path)
    choices = StationChoices(folder, PartLibrary(folder, path))
    with (
        Store(path / "store.sqlite") as store,
        closing(StationThreads(views, store.path, Feed(), choices=choices)) as gauges,
    ):
        gauges.start()
        yield gauges


@pytest.fixture
def gauges(tmp_path):
    with console_in(tmp_path) as gauges:
        yield gauges


def typed_station(**more):
    file = StationFile.model_validate({"station": {"name": "bench", "factor": 1, "trigger": "typed", **more}})
    return ConsoleStation(file, GaugeJob(file, demo_job().part))


def test_stations_are_added_and_removed_while_the_console_runs(gauges):
    async def from_a_page():
        return demo_station()

    bench, demo, before = typed_station(), asyncio.run(from_a_page()), gauges.views
    gauges.add(bench)
    gauges.add(demo)
    until(lambda: bench.prompt.state == "needs master" and demo.reading)
    assert not before and bench.reading is None
    with pytest.raises(Conflict, match="Another station is named bench"):
        gauges.add(typed_station())

    gauges.remove("bench")
    gauges.remove("bench")
    assert list(gauges.views) == ["demo"] and bench.prompt.state == "stopped" and demo.station
    with pytest.raises(Conflict, match="no longer a station"):
        gauges.act("bench", "confirm")
    gauges.add(again := typed_station())
    until(lambda: again.prompt.state == "needs master")


def test_the_chosen_part_outlasts_a_restart_and_is_never_swapped_for_another(tmp_path):
    def after_a_restart(**more):
        with console_in(tmp_path, view := typed_station(**more)):
            return view.job.part_name if view.job else view.prompt.text

    (tmp_path / "new.toml").write_text(PART.replace("P30", "P31"))
    (tmp_path / "bare.toml").write_text("[gear]\nteeth = 9\nmodule = 2\n")
    with console_in(tmp_path, typed_station()) as gauges:
        gauges.choose("bench", "new.toml")
        with pytest.raises(InputError, match="names no master"):
            gauges.choose("bench", "bare.toml")
    assert after_a_restart() == "P31"
    assert after_a_restart(part="named-since.toml") == "P30"
    (tmp_path / "new.toml").unlink()
    assert after_a_restart() == "new.toml cannot be gauged now. Choose the part to gauge."
    (tmp_path / FILE_NAME).write_text("[")
    assert "is damaged. Choose the part" in after_a_restart()


def test_the_demos_gauge_follows_the_chosen_part(tmp_path, gauges):
    gauge = "[gauge]\nball = 8.5\nmaster = 345\nlimits = [344.6, 344.7]\n"
    (tmp_path / "P65.toml").write_text(f"[gear]\nteeth = 65\nmodule = 5\nhelix_angle = 13\n{gauge}")
    gauges.add(demo := demo_station())
    gauges.choose("demo", "P65.toml")
    until(lambda: "no master for P65" in demo.prompt.text and demo.reading)
    gauges.act("demo", "confirm")
    result = until(lambda: demo.last)
    assert (result.part, result.verdict, result.simulated) == ("P65", "pass", True)


def test_after_a_restart_in_a_study_no_piece_counts_as_a_part_until_a_person_says_so(tmp_path):
    plan = StudyPlan("type1", type1_order(5), StudySettings())
    with console_in(tmp_path, view := typed_station()) as gauges:
        until(lambda: view.prompt.state == "needs master")
        for action in ("confirm", EnterReading(0), BeginStudy(plan), EnterReading(0.001)):
            gauges.act("bench", action)
        until(lambda: view.study and view.study.taken)
        with pytest.raises(Conflict, match="A study is running"):
            gauges.switch("bench", on=True, part=demo_job().part)
    with console_in(tmp_path, view := typed_station()) as gauges:
        until(lambda: "The study was interrupted" in view.prompt.text)
        for action in (EnterReading(0.001), "production", EnterReading(0.002)):
            gauges.act("bench", action)
        assert (until(lambda: view.last).id, view.last.deviation_mm) == (1, 0.002)
    with console_in(tmp_path, view := typed_station()), Store(tmp_path / "store.sqlite") as store:
        assert view.study is None and get_run(store, 1).message == "Stopped after 1 of 5 readings."


def test_a_part_that_was_edited_while_its_station_stood_is_gauged_with_its_new_limits(tmp_path, gauges):
    (tmp_path / "P30.toml").write_text(PART)
    gauges.add(view := typed_station())
    gauges.choose("bench", "P30.toml")
    gauges.switch("bench", on=False)
    (tmp_path / "P30.toml").write_text(PART.replace("67.118", "67.11"))
    gauges.switch("bench", on=True)
    assert view.job.high_mm == 67.11
