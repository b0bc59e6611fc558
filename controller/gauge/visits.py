"""One piece's stay in the gauge: when it has been measured, and what it does afterwards."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from leadzero.controller.gauge.job import GaugeJob
from leadzero.controller.gauge.turning_points import FLANK_S, TurningPoints
from leadzero.drivers.protocols import Reading

# For a reading: +1 if its M is above the limits, -1 if it is below them, and 0 if it is within.
Outside = Callable[[float], int]

_SEATING_S = 0.6
# An inspector may pause between two rocks, so the first rest is not yet the end.
_PEAK_REST_S = 1.5
# The same for a pause while a part is taken out.
_HALF_OUT_S = 1.5


@dataclass(frozen=True)
class Measurement:
    """One reading for each position."""

    readings: tuple[Reading, ...]


@dataclass(frozen=True)
class Later:
    """The piece has moved since its measurement.

    It "moved" and nothing follows from that, or it has shown a "new size", or it "passed outside" its limits.
    A size that follows a gap in the readings may be that of "another piece".
    """

    kind: Literal["moved", "new size", "passed outside", "another piece"]
    reading: Reading


@dataclass(frozen=True)
class NoVerdict:
    reason: str


Finding = Measurement | Later | NoVerdict


class RestVisit:
    """The piece is measured where it rests, in one position or in several."""

    stuck = "The reading does not settle. Seat the part; if it still wanders, raise settle_band."

    def __init__(self, job: GaugeJob, factor: float, outside: Outside, taken: Reading | None = None) -> None:
        """`taken` is the reading of a piece that has been measured already."""
        self._outside, self._positions = outside, job.station.positions
        self._band_mm = job.settling().band_mm
        self._turns = TurningPoints(job.peak_sign(factor), job.settling())
        self._rests = [taken] if taken else []
        self._turned = True
        self._beyond_side, self._far_mm = job.peak_sign(1), job.far_mm / abs(factor)
        self._broken = False
        self._moved_at = 0.0
        self._beyond_since: float | None = None
        self._excursion: Reading | None = None

    @property
    def measured(self) -> bool:
        return len(self._rests) == self._positions

    @property
    def begun(self) -> bool:
        return bool(self._rests)

    @property
    def prompt(self) -> str:
        if not self._rests:
            return ""
        return (
            f"Turn the part to position {len(self._rests) + 1} of {self._positions}, and leave it in the gauge. "
            "If the reading does not change, confirm."
        )

    def confirm(self) -> None:
        self._turned = True

    def interrupt(self) -> None:
        self._turns.interrupt()
        self._broken, self._beyond_since = self.measured, None

    def add(self, reading: Reading, steady: Reading | None) -> Finding | None:
        if self.measured:
            return self._later(reading, steady)
        if steady and (self._turned or self._apart(steady) > 1.5 * self._band_mm(steady)):
            self._rests.append(steady)
            self._turned = False
            self._turns.add(reading)
            return Measurement(tuple(self._rests)) if self.measured else None
        if self._rests:
            self._turned |= not steady and self._apart(reading) > 1.5 * self._band_mm(reading)
        if self._positions == 1:
            self._turns.add(reading)
        return None

    def end(self) -> Finding | None:
        if self.measured:
            return Later("passed outside", self._excursion) if self._excursion else None
        if any(self._outside(each.value_mm) for each in self._rests):
            return Measurement(tuple(self._rests))
        if self._rests:
            return NoVerdict(
                f"that part was taken out after {len(self._rests)} of {self._positions} positions."
            )
        rocked = ' If parts are rocked in this gauge, set mode = "peak".' * bool(self._turns.count)
        return NoVerdict(f"that piece was taken out before it had settled.{rocked}")

    def _apart(self, reading: Reading) -> float:
        return abs(reading.value_mm - self._rests[-1].value_mm)

    def _later(self, reading: Reading, steady: Reading | None) -> Later | None:
        self._turns.add(reading)
        if steady is None:
            self._moved_at = reading.time
        # One step is flicker, and must not fail a part that lies exactly on its limit.
        elif self._apart(steady) > 1.5 * steady.resolution_mm and (side := self._outside(steady.value_mm)):
            if side != self._beyond_side and self._apart(steady) > self._far_mm:
                half_out = reading.time - self._moved_at >= _HALF_OUT_S
                return Later("passed outside", steady) if half_out else None
            self._rests[-1], self._excursion, self._turns.best = steady, None, None
            return Later("another piece" if self._broken else "new size", steady)
        # On the way to another position, the balls ride over the teeth.
        if self._positions == 1 and (turn := self._watch_excursions(reading)):
            return Later("passed outside", turn)
        if steady and self._apart(steady) > 1.5 * self._band_mm(steady):
            return Later("moved", steady)
        return None

    def _watch_excursions(self, reading: Reading) -> Reading | None:
        """Gives a turning point beyond the limit. One that is cut short by the part's removal is kept."""
        # A lever that opens the gauge goes further than any part.
        if self._beyond(reading) and self._apart(reading) <= self._far_mm:
            self._beyond_since = self._beyond_since or reading.time
            if reading.time - self._beyond_since >= FLANK_S:
                self._excursion = max(self._excursion or reading, reading, key=self._turns.height)
        else:
            self._beyond_since = None
        turn, self._turns.best = self._turns.best, None
        return turn if turn and self._beyond(turn) else None

    def _beyond(self, reading: Reading) -> bool:
        return self._outside(reading.value_mm) == self._beyond_side and self._apart(reading) > self._band_mm(
            reading
        )


class PeakVisit:
    """The piece is rocked, and measured at the furthest turning point. It is always a reading that was shown."""

    stuck = prompt = "Rock the part through its turning point, then take it out."

    def __init__(self, job: GaugeJob, factor: float, outside: Outside) -> None:
        self._job, self._factor, self._outside = job, factor, outside
        self._sign, self._band_mm = job.peak_sign(factor), job.settling().band_mm
        self._turns = TurningPoints(self._sign, job.settling())
        self._arrived = self._moved_at = math.inf
        self._furthest: Reading | None = None
        self._furthest_rest: Reading | None = None
        self._taken: Reading | None = None
        self._interrupted = self._broken = False

    @property
    def measured(self) -> bool:
        return self._taken is not None

    @property
    def begun(self) -> bool:
        return self._turns.best is not None

    def interrupt(self) -> None:
        self._turns.interrupt()
        self._interrupted = self.begun or self.measured

    def add(self, reading: Reading, steady: Reading | None) -> Finding | None:
        height = self._turns.height
        # What follows a gap may be another piece.
        self._broken |= self._interrupted
        self._arrived = min(self._arrived, reading.time)
        self._turns.add(reading)
        if reading.time - self._arrived > _SEATING_S:
            self._furthest = max(self._furthest or reading, reading, key=height)
        if steady:
            self._furthest_rest = max(self._furthest_rest or steady, steady, key=height)
        else:
            self._moved_at = reading.time
        if self._taken:
            size = self._size()
            if size and height(size) - height(self._taken) > self._margin_mm(size):
                self._taken = size
                return Later("another piece" if self._broken else "new size", size)
        elif steady and reading.time - self._moved_at >= _PEAK_REST_S:
            found = self._judge()
            return found if isinstance(found, Measurement) else None
        return None

    def end(self) -> Finding | None:
        if self._taken is None:
            return self._judge()
        if self._furthest and self._unexplained(self._taken) and self._beyond(self._furthest):
            return Later("passed outside", self._furthest)
        return None

    def _margin_mm(self, size: Reading) -> float:
        """How much further than the measurement a later one must lie, to replace it."""
        return 1.5 * size.resolution_mm if self._outside(size.value_mm) else self._band_mm(size)

    def _size(self) -> Reading | None:
        best, rest = self._turns.best, self._furthest_rest
        if best:
            return max(best, rest or best, key=self._turns.height)
        # A part that is beyond its limit at rest can only go further when it is rocked.
        return rest if rest and self._beyond(rest) else None

    def _beyond(self, reading: Reading) -> bool:
        return self._outside(reading.value_mm) == self._job.peak_sign(1)

    def _unexplained(self, size: Reading) -> bool:
        """Did the reading go further than this size, in a way that was no turning point?"""
        furthest, height = self._furthest, self._turns.height
        return furthest is not None and height(furthest) - height(size) > self._band_mm(size)

    def _judge(self) -> Measurement | NoVerdict:
        size = self._size()
        if size is None:
            return NoVerdict(
                "no turning point was seen. Put the part in again, and rock it slowly to both sides."
            )
        if self._broken:
            return NoVerdict("the readings broke off while the part was rocked. Put it in again.")
        step = size.resolution_mm
        turns, height = self._turns, self._turns.height
        reach = [height(size)]
        if turns.best:
            reach.append(height(turns.best) + turns.unseen_mm)
        if self._furthest and self._unexplained(size):
            reach.append(height(self._furthest))
        unseen = round((max(reach) - height(size)) / step) * step
        fails, could_fail = (self._outside(size.value_mm + self._sign * more) for more in (0, unseen))
        allowed = self._job.drift_limit_mm(step * abs(self._factor)) / abs(self._factor)
        if not self._beyond(size) and (fails != could_fail or unseen > allowed):
            return NoVerdict(
                "the part moved too fast to show its size. Put it in again, and rock it more slowly."
            )
        self._taken = size
        return Measurement((size,))
