"""What the console knows of one of its own stations."""

import time

from leadzero.controller.config.station import StationFile
from leadzero.controller.connect.demo_gauge import demo_job
from leadzero.controller.console.station_choices import OWN_PART
from leadzero.controller.gauge import events
from leadzero.controller.gauge.job import GaugeJob
from leadzero.controller.gauge.station import Station
from leadzero.controller.gauge.study_or_production import StudyProgress
from leadzero.controller.gauge.verdicts import Labels
from leadzero.controller.present.gauge.view import StationView


class ConsoleStation(StationView):
    """A station that the console runs. `wanted` is False while a person has switched it off.

    With `demo`, the demo's simulated gauge stands in for the indicator that `file` names. `part_file` is the
    file of the parts library that it gauges, and `refusal` the last thing that was not done, with its time.
    """

    def __init__(self, file: StationFile, job: GaugeJob | None, *, demo: bool = False) -> None:
        super().__init__(file.station.name, job)
        self.demo = demo
        self.file, self.wanted, self._labels = file, job is not None, Labels()
        self.station: Station | None = None
        self.part_file = OWN_PART
        self.study: StudyProgress | None = None
        self.refusal: tuple[float, str] | None = None

    def __call__(self, event: events.StationEvent) -> None:
        # Apart from the notes, which the next part wipes out.
        if isinstance(event, events.StationNote) and event.refused:
            self.refusal = time.monotonic(), event.text
        else:
            super().__call__(event)

    @property
    def labels(self) -> Labels:
        """A running station's own, so that a page shows what the next part will really get."""
        station = self.station
        return station.labels if station else self._labels

    @labels.setter
    def labels(self, labels: Labels) -> None:
        """For the next time that the station starts."""
        self._labels = labels


def demo_station() -> ConsoleStation:
    job = demo_job()
    file = StationFile(simulated=True, indicator=job.indicator, station=job.station)
    view = ConsoleStation(file, job, demo=True)
    view.labels = Labels(batch=time.strftime("demo %Y-%m-%d %H:%M"))
    return view
