"""Learns what a gauge reads when it is empty, and notices when that changes."""

from statistics import median

from leadzero.controller.gauge.detector import Settling
from leadzero.controller.gauge.job import GaugeJob
from leadzero.drivers.protocols import Reading

_WRONG_EMPTY_S = 1.0
# How many empty readings in a row must agree: at first, and after the gauge has once failed to repeat.
_FIRST_PROOF, _SECOND_PROOF = 2, 10


class EmptyReading:
    """What the empty gauge reads. `usual_mm` is known once that has proved repeatable."""

    def __init__(self, job: GaugeJob) -> None:
        self._settling = Settling(job.station.clear_time, job.station.settle_band)
        self._watching = job.station.watch_empty
        self._needed = _FIRST_PROOF
        self._agreeing: list[float] = []
        self._steady: Reading | None = None
        self._wrong_since: float | None = None
        self._limit_mm = self._far_mm = 0.0
        self._was_usual = False
        self.usual_mm: float | None = None
        self.latest_mm: float | None = None
        self.as_usual = False

    def restart(self, usual_mm: float | None, limit_mm: float, far_mm: float, *, false_alarm: bool) -> None:
        if self.usual_mm is not None:
            self._needed = _SECOND_PROOF if false_alarm else 1
        self.usual_mm, self._limit_mm = usual_mm if self._watching else None, limit_mm
        self._far_mm = far_mm
        self._agreeing, self._steady, self._wrong_since, self.latest_mm = [], None, None, None
        self._settling.reset()

    @property
    def looks_shifted(self) -> bool:
        """Far from a value that it has only just shown, the gauge is held open, or a part is on its way in."""
        if self._wrong_since is None or self.latest_mm is None or self.usual_mm is None:
            return False
        return not (self._was_usual and abs(self.latest_mm - self.usual_mm) > self._far_mm)

    def add(self, reading: Reading, empty: bool) -> bool:
        """Says whether the empty gauge has now shown that its reading has shifted."""
        self.as_usual = False
        if not empty:
            last, wrong = self._steady, self.looks_shifted
            self._steady, self._wrong_since, self._was_usual = None, None, False
            self._settling.reset()
            if last and self.usual_mm is None and self._watching:
                self._learn(last)
            return wrong
        steady = self._settling.add(reading)
        if steady is None:
            return False
        self._steady, self.latest_mm = steady, steady.value_mm
        if self.usual_mm is None:
            return False
        self.as_usual = abs(steady.value_mm - self.usual_mm) <= max(
            self._limit_mm, self._settling.band_mm(steady)
        )
        self._was_usual |= self.as_usual
        self._wrong_since = None if self.as_usual else self._wrong_since or reading.time
        return self._wrong_since is not None and reading.time - self._wrong_since >= _WRONG_EMPTY_S

    def _learn(self, steady: Reading) -> None:
        if self._agreeing and abs(steady.value_mm - median(self._agreeing)) > self._settling.band_mm(steady):
            self._agreeing, self._needed = [], _SECOND_PROOF
        self._agreeing.append(steady.value_mm)
        if len(self._agreeing) >= self._needed:
            self.usual_mm = median(self._agreeing)
