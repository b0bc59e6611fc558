"""The parts behind the pages, without a server."""

import pytest

from leadzero.controller.console import feed, machine_runs
from leadzero.controller.console.demo import DemoSite
from leadzero.controller.console.feed import Feed
from leadzero.controller.console.machine_runs import Conflict, MachineRuns
from leadzero.controller.console.site import Site
from leadzero.controller.errors import InputError
from leadzero.controller.records.runs import begin_run, end_run, list_parts, list_runs
from leadzero.controller.records.store import Store
from tests.console_rigs import JOB, until


@pytest.fixture
def desk(tmp_path, monkeypatch):
    monkeypatch.setattr("leadzero.controller.console.demo.SPEED", 100.0)
    desk = MachineRuns(DemoSite(), tmp_path / "desk.sqlite", Feed())
    yield desk
    desk.close()


def finish(desk, key, kind, job):
    run, asked = desk.start(key, desk.plan(kind, job)), 0
    while until(lambda: run.question or not desk.busy) and run.question:
        desk.answer(run.question.id, True)
        asked += 1
    assert run.status == "done", run.message
    return run.result, asked


def test_the_demo_runs_again_and_again_on_the_gear_that_was_typed(desk):
    other = {"gear": {"teeth": 23, "dp": 8, "helix_angle": 30, "hand": "right"}, "face_z": [0, 30]}
    result, _ = finish(desk, "1", "capture", other)
    assert (result.helix_angle_deg, result.hand) == (pytest.approx(30.004, abs=0.003), "right")
    result, asked = finish(desk, "2", "capture", JOB | {"blocked": "both"})
    assert result.simulated and asked == 3
    assert finish(desk, "3", "runout", {})[0].eccentricity_mm == pytest.approx(0.012, abs=0.002)


def test_a_plan_that_nobody_confirms_frees_the_machine(desk, monkeypatch):
    monkeypatch.setattr(machine_runs, "CONFIRM_WITHIN_S", 0.05)
    run = desk.start("1", desk.plan("capture", JOB))
    until(lambda: not desk.busy)
    assert run.status == "aborted" and "Nobody confirmed" in run.message


def test_a_stop_straight_after_the_start_holds_and_a_closed_desk_starts_nothing(desk):
    order = desk.plan("capture", JOB)
    run = desk.start("1", order)
    assert desk.stop()
    desk.close()
    assert run.status == "aborted" and not run.confirmed
    with pytest.raises(Conflict, match="ending"):
        desk.start("2", order)


def test_without_a_rig_only_typed_positions_are_offered(tmp_path):
    desk = MachineRuns(Site(None), tmp_path / "desk.sqlite", Feed())
    with pytest.raises(InputError, match="no machine"):
        desk.plan("capture", JOB)
    assert "type Z and C" in " ".join(desk.plan("guided", JOB | {"mode": "typed"}).plan)


async def test_a_reader_who_falls_behind_is_cut_off_and_never_given_a_gap():
    events = Feed()
    reader = events.subscribe(dict)
    assert await anext(reader) == ("status", {})
    events.publish("part", lambda: {"id": 1})
    assert await anext(reader) == ("part", {"id": 1})
    for _ in range(feed.MOST_WAITING + 1):
        events.publish("reading", dict)
    assert [item async for item in reader] == []


def test_runs_are_found_by_any_mix_of_filters():
    with Store() as store:
        for kind, part, status in [
            ("capture", "B", "done"),
            ("trace", "B", "error"),
            ("trace", "A 1", "done"),
            ("trace", "A", "done"),
            ("runout", "", "done"),
        ]:
            end_run(store, begin_run(store, kind, {}, part=part), status)
        assert list_parts(store) == ["A", "A 1", "B"]
        assert [run.id for run in list_runs(store, kind="trace", status="done")] == [4, 3]
        assert [run.id for run in list_runs(store, part="B", kind="trace", status="error")] == [2]
