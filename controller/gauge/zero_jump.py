"""Tells a press of the indicator's zero button from a piece that happens to read zero."""

from dataclasses import dataclass
from typing import Literal

from leadzero.controller.gauge.job import GaugeJob
from leadzero.controller.gauge.mastering import Zero
from leadzero.controller.gauge.visits import Outside
from leadzero.drivers.protocols import Reading

# A finger on the button shakes the reading by up to this many settle bands, for up to this long.
_SHAKE_BANDS, _SHAKE_S = 10, 0.5
_FEWEST_ARRIVALS = 5


@dataclass(frozen=True)
class Jump:
    """The reading went from `before` straight to zero, and stayed there.

    Where the kind is not "pressed", a part that was "put in" or "turned" may be of the master's size.
    """

    kind: Literal["pressed", "put in", "turned"]
    before: Reading
    from_empty: bool


class ZeroJumps:
    def __init__(self, job: GaugeJob) -> None:
        self._job, self._settling = job, job.settling()
        self._last: Reading | None = None
        self._still: Reading | None = None
        # The reading before a jump, and the time of the jump, until the zero has held or not.
        self._pending: tuple[Reading, float] | None = None
        self._arrival: Reading | None = None
        self._last_empty: Reading | None = None
        self._arrivals = self._sudden_arrivals = 0

    def forget_readings(self) -> None:
        self._last = self._still = self._pending = None
        self._settling.reset()

    def add(self, reading: Reading, zero: Zero, outside: Outside) -> Jump | None:
        jump, last = None, self._last
        if self._pending is None:
            if reading.value_mm == 0 and last and self._is_away(last):
                from_rest = self._still is not None and self._is_away(self._still)
                self._pending = (last, reading.time) if from_rest or outside(0) else None
        elif abs(reading.value_mm) > 1.5 * reading.resolution_mm:
            self._pending = None
        elif reading.time - self._pending[1] >= self._hold_s(self._pending[0], outside):
            jump, self._pending = self._judge(self._pending[0], zero, outside), None
        self._follow(reading, zero)
        return jump

    def _is_away(self, reading: Reading) -> bool:
        return abs(reading.value_mm) > self._settling.band_mm(reading)

    def _hold_s(self, before: Reading, outside: Outside) -> float:
        """Noise and rocking also pass through zero. This ends just before a verdict would come."""
        station = self._job.station
        small = abs(before.value_mm) <= 3 * self._settling.band_mm(before)
        return 0.75 * station.settle_time if small or station.mode == "peak" else 0.0

    def _judge(self, before: Reading, zero: Zero, outside: Outside) -> Jump | None:
        was_empty, is_empty = (self._empty(mm, zero) for mm in (before.value_mm, 0))
        if is_empty and not was_empty and not (self._last_empty and self._is_away(self._last_empty)):
            return None  # Some gauges read zero whenever they are empty.
        parts_seat_visibly = (
            self._arrivals >= _FEWEST_ARRIVALS and 10 * self._sudden_arrivals <= self._arrivals
        )
        if was_empty and not outside(0) and not parts_seat_visibly:
            return Jump("put in", before, was_empty)
        turned = not was_empty and not outside(0) and self._job.station.positions > 1
        return Jump("turned" if turned else "pressed", before, was_empty)

    def _empty(self, reading_mm: float, zero: Zero) -> bool:
        return self._job.looks_empty(zero.deviation(reading_mm) or 0)

    def _follow(self, reading: Reading, zero: Zero) -> None:
        last, self._last = self._last, reading
        band, still = self._settling.band_mm(reading), self._still
        if steady := self._settling.add(reading):
            self._still = Reading(steady.value_mm, steady.resolution_mm, reading.time)
        elif still and (
            reading.time - still.time > _SHAKE_S
            or abs(reading.value_mm - still.value_mm) > _SHAKE_BANDS * band
        ):
            self._still = None
        if self._empty(reading.value_mm, zero):
            self._arrival, self._last_empty = None, steady or self._last_empty
        elif last and self._empty(last.value_mm, zero):
            self._arrival = reading
        elif steady and self._arrival:
            self._arrivals += 1
            self._sudden_arrivals += abs(self._arrival.value_mm - steady.value_mm) <= band
            self._arrival = None
