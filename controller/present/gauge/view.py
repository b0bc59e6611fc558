"""What a screen knows of a station. The terminal and the console both draw from it."""

import time
from collections.abc import Sequence

from leadzero.controller.gauge import events
from leadzero.controller.gauge.job import GaugeJob
from leadzero.controller.records.gauge_results import PartResult
from leadzero.controller.solvers.statistics.spc import ControlChart

_STALE_AFTER_S = 1.5


class StationView:
    """Call it with each event. `changes` counts the events after which a page must read the store again."""

    def __init__(self, name: str, job: GaugeJob | None) -> None:
        self.name, self.job = name, job
        self.prompt = events.Prompted(name, "stopped", "Starting." if job else "Choose the part to gauge.")
        self.reading: events.LiveReading | None = None
        self.last: PartResult | None = None
        self.chart: ControlChart | None = None
        self.charted: tuple[ControlChart | None, Sequence[int]] = None, ()
        """The chart with its points' ids, in one value so that another thread sees them change together."""
        self.note: tuple[float, events.StationEvent] | None = None
        self.parts = self.failed = self.changes = 0
        self._last_is_current = self._last_failed = False
        self._read_at = 0.0

    def __call__(self, event: events.StationEvent) -> None:
        match event:
            case events.LiveReading():
                self.reading, self._read_at = event, time.monotonic()
                self._last_is_current &= event.phase != "settling"
                return
            case events.Prompted():
                self.prompt = event
                if event.state == "fault":
                    self.reading, self._last_is_current = None, False
                return
            case events.Measured():
                self.last, self._last_is_current, self.note = event.result, True, None
                self.parts += not event.correction
                self.failed += (event.result.verdict == "fail") - (event.correction and self._last_failed)
                self._last_failed = event.result.verdict == "fail"
            case events.Charted():
                self.chart, self.charted = event.chart, (event.chart, event.ids)
            case events.DoubtChanged():
                self.note = time.monotonic(), event
                self._update_last(event.results)
            case events.Alarmed():
                # The inspector must look at the prompt, not at the last pass.
                self._last_is_current &= event.alarm.kind != "zero"
            case events.Voided() | events.Mastered() | events.StationNote():
                self.note = time.monotonic(), event
                self._last_is_current &= not (isinstance(event, events.StationNote) and event.unjudged)
                if isinstance(event, events.Voided) and self.last and self.last.id == event.result.id:
                    self.last = None
                if isinstance(event, events.Mastered):
                    self._update_last(event.suspects)
        self.changes += 1

    def _update_last(self, changed: Sequence[PartResult]) -> None:
        for result in changed:
            if self.last and self.last.id == result.id:
                self.last, self._last_is_current = result, False

    @property
    def verdict(self) -> PartResult | None:
        """The result of the piece that is in the gauge, or that has just left it."""
        return self.last if self._last_is_current else None

    @property
    def deviation_mm(self) -> float | None:
        """M minus the master's M, for the piece that is in the gauge now."""
        return self.reading.deviation_mm if self.reading and self.reading.phase != "empty" else None

    @property
    def needle_mm(self) -> float | None:
        """The M to mark between the limits."""
        if verdict := self.verdict:
            return verdict.m_mm
        deviation = self.deviation_mm
        return None if self.job is None or deviation is None else self.job.master_mm + deviation

    @property
    def stale(self) -> bool:
        """The station has stopped, or its readings have. A page that stays open must not show old values."""
        if self.job is None or self.prompt.state in ("fault", "stopped"):
            return True
        return self.job.polled and time.monotonic() - self._read_at >= _STALE_AFTER_S
