"""A whole simulated gauge station, for the demo, the simulator and the console."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager

from leadzero.controller.config.files import parse_toml, validate
from leadzero.controller.config.part import Part
from leadzero.controller.config.rig.indicator import IndicatorSection
from leadzero.controller.config.station import StationFile
from leadzero.controller.connect.indicator import indicators_on
from leadzero.controller.gauge.events import Prompted, StationEvent
from leadzero.controller.gauge.job import GaugeJob
from leadzero.controller.gauge.station import Station
from leadzero.drivers.protocols import Indicator
from leadzero.simulators.gauge import SimulatedGauge, ground_parts
from leadzero.simulators.indicators import MemoryLink, SimulatedIndicator

PART = """name = "P30"

[gear]
teeth = 30
module = 2
helix_angle = 15

[gauge]
ball = 3.5
master = 67.102
limits = [67.086, 67.118]
marginal = 0.003
"""
STATION = """simulated = true

[indicator]
protocol = "mitutoyo"
port = "{port}"
unit = "mm"
poll_interval = 0.1

[station]
name = "{name}"
factor = -0.5
empty_below = -1.0
part = "part.toml"
"""


def demo_job(name: str = "demo") -> GaugeJob:
    station = parse_toml(STATION.format(port="simulated", name="demo"), "demo")
    station["indicator"]["port"] = station["station"]["name"] = name
    return GaugeJob(validate(station, StationFile, "demo"), validate(parse_toml(PART, "demo"), Part, "demo"))


class DemoGauge:
    """A simulated gauge with its `job`. Give `attend` the station, and `open` to `run_stations`.

    Needs a running event loop. The 12th part is oversize, and the wheel wears until it is dressed.
    """

    def __init__(self, name: str = "demo", seed: int = 0) -> None:

        sizes = (0.021 if number == 12 else size for number, size in enumerate(ground_parts(seed), 1))
        self.gauge = SimulatedGauge(asyncio.get_running_loop().time, sizes, seed=seed)
        self.device = SimulatedIndicator("mitutoyo", self.gauge.reading, seed=seed)
        self.job = demo_job(name)

    @asynccontextmanager
    async def open(self, sections: Sequence[IndicatorSection]) -> AsyncIterator[Sequence[Indicator]]:

        async with indicators_on(MemoryLink(self.device), sections) as indicators:
            yield indicators

    def attend(self, station: Station, *, confirm: bool = True) -> None:
        """Act as the inspector: put the master in when it is wanted, and parts otherwise.

        Without `confirm`, a person must confirm each mastering.
        """

        feeding = False

        def listen(event: StationEvent) -> None:
            nonlocal feeding
            if not isinstance(event, Prompted):
                return
            if event.state == "measuring" and not station.reading_master:
                if not feeding:
                    self.gauge.feed()
                feeding = True
                return
            self.gauge.hold()
            feeding = False
            if confirm and event.state.startswith("needs") and not station.reading_master:
                station.receive("confirm")

        station.listeners.append(listen)
