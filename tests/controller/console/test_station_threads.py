"""The console's stations, without a browser."""

import asyncio
from contextlib import closing

import pytest

from leadzero.controller.config.station import StationFile
from leadzero.controller.connect.demo_gauge import demo_job
from leadzero.controller.console.feed import Feed
from leadzero.controller.console.machine_runs import Conflict
from leadzero.controller.console.station_threads import ConsoleStation, StationThreads, demo_station
from leadzero.controller.gauge.job import GaugeJob
from leadzero.controller.records.store import Store
from tests.console_rigs import until


@pytest.fixture
def gauges(tmp_path):
    with Store(tmp_path / "store.sqlite") as store, closing(StationThreads([], store.path, Feed())) as gauges:
        gauges.start()
        yield gauges


def typed_station(name="bench"):
    file = StationFile.model_validate({"station": {"name": name, "factor": 1, "trigger": "typed"}})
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
