"""A whole simulated gauge station, for the demo, the simulator and the console."""

import asyncio
import random
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import asynccontextmanager

from leadzero.controller.config.files import parse_toml, validate
from leadzero.controller.config.part import Part
from leadzero.controller.config.rig.indicator import IndicatorSection
from leadzero.controller.config.station import StationFile
from leadzero.controller.connect.indicator import indicators_on
from leadzero.controller.gauge.events import Prompted, StationEvent
from leadzero.controller.gauge.job import GaugeJob, exact
from leadzero.controller.gauge.station import Station
from leadzero.controller.gauge.study_or_production import StudyProgress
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
_TOLERANCE_MM = 0.032
# Long enough to be seen as empty, and too short to be read as the master after a quick Confirm.
_CHANGE_S = 0.4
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

    Needs a running event loop. The 12th part is oversize, and the wheel wears until it is dressed. With another
    `job` than the demo's own, the parts lie within its limits in the same way.
    """

    def __init__(self, name: str = "demo", seed: int = 0, job: GaugeJob | None = None) -> None:
        self.job, self._seed = job or demo_job(name), seed
        self._study: StudyProgress | None = None
        self._feeding = False
        self.gauge = SimulatedGauge(asyncio.get_running_loop().time, self._sizes(), seed=seed)
        self.device = SimulatedIndicator("mitutoyo", self.gauge.reading, seed=seed)

    @asynccontextmanager
    async def open(self, sections: Sequence[IndicatorSection]) -> AsyncIterator[Sequence[Indicator]]:
        async with indicators_on(MemoryLink(self.device), sections) as indicators:
            yield indicators

    def attend(self, station: Station, *, confirm: bool = True) -> None:
        """Act as the inspector: put the master in when it is wanted, and parts otherwise.

        Without `confirm`, a person must confirm each mastering.
        """
        job, held = self.job, 0.0

        def listen(event: StationEvent) -> None:
            nonlocal held
            if not isinstance(event, Prompted):
                return
            if event.state == "measuring" and not station.reading_master:
                if not self._feeding:
                    self.gauge.feed()
                self._feeding = True
                return
            second = job.second_master_mm if station.wanted_master == "second" else None
            wanted = second - job.master_mm if second else 0.0
            if self._feeding or wanted != held:
                self.gauge.put_in(wanted, _CHANGE_S)
            self._feeding, held = False, wanted
            if confirm and event.state.startswith("needs") and not station.reading_master:
                station.receive("confirm")

        station.listeners.append(listen)

    def follow(self, study: StudyProgress | None) -> None:
        """Put in the pieces that a study asks for, and none between its end and production."""
        before, self._study = self._study, study
        as_planned = before and study and study.plan is before.plan and study.taken == before.taken + 1
        if self._feeding and not as_planned:
            self.gauge.feed()

    def _sizes(self) -> Iterator[float]:
        parts = (0.021 if number == 12 else size for number, size in enumerate(ground_parts(self._seed), 1))
        while True:
            study = self._study
            if study is None:
                yield self._scaled(next(parts))
            elif study.plan is None or study.next_part is None:
                yield self.gauge.comparator.empty_mm
            elif study.next_part:
                yield self._scaled(random.Random(f"{self._seed} {study.next_part}").uniform(-0.014, 0.014))
            else:
                yield (study.plan.settings.reference or self.job.master_mm) - self.job.master_mm

    def _scaled(self, size_mm: float) -> float:
        """From the middle of the demo's own tolerance to the same place in the job's, less the master."""
        job = self.job
        middle = exact((job.low_mm + job.high_mm) / 2 - job.master_mm)
        return middle + size_mm * exact((job.high_mm - job.low_mm) / _TOLERANCE_MM)
