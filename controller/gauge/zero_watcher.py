"""Watches a gauge's readings for the signs of a lost zero."""

from dataclasses import dataclass

from leadzero.controller.gauge.empty_reading import EmptyReading
from leadzero.controller.gauge.job import GaugeJob
from leadzero.controller.gauge.mastering import KnownShift, Zero
from leadzero.controller.gauge.visits import Outside
from leadzero.controller.solvers.messages import Message
from leadzero.drivers.protocols import Reading

# A silence of two lost replies is shorter than this. A change of battery is longer.
_SHORT_SILENCE_S = 2.0
# A finger on the button shakes the reading by up to this many settle bands, for up to this long.
_SHAKE_BANDS, _SHAKE_S = 10, 0.5
_JUMPED = "The reading jumped to exactly zero. The indicator's zero button may have been pressed."


@dataclass(frozen=True)
class LostZero:
    """`doubted` are the ids of results that may have been measured after the loss."""

    reason: str
    doubted: tuple[int, ...] = ()


class ZeroWatcher:
    """Call `restart` after each reading of the master, and `add` for every other reading."""

    def __init__(self, job: GaugeJob) -> None:
        self._job, self._settling = job, job.settling()
        self.empty = EmptyReading(job)
        self._last: Reading | None = None
        self._still: Reading | None = None
        self._heard_at: float | None = None
        self._silent = self._empty_alarm = False
        self._jumped_from: Reading | None = None
        self._arrival: Reading | None = None
        self._arrivals = self._sudden_arrivals = 0
        self._last_result = self._proved_result = 0
        self._unproved: list[int] = []
        self._since_jump: list[int] | None = None
        self._jump: KnownShift | None = None

    def restart(self, zero: Zero) -> None:
        master, factor = zero.last_zero_reading, abs(zero.factor or 1)
        limit = self._job.drift_limit_mm(master.resolution_mm * factor) / factor
        self.empty.restart(master.empty_mm, limit, false_alarm=self._empty_alarm and master.good)
        self._last_result = self._proved_result = master.last_result
        self._unproved, self._since_jump, self._jump, self._empty_alarm = [], None, None, False

    def measured(self, result_id: int) -> None:
        self._last_result = result_id
        if self.empty.usual_mm is not None:
            self._unproved.append(result_id)
        if self._since_jump is not None:
            self._since_jump.append(result_id)

    def shifts(self) -> list[KnownShift]:
        """What was seen of how far the zero moved, and when."""
        usual, latest = self.empty.usual_mm, self.empty.latest_mm
        by_empty = (
            None if usual is None or latest is None else KnownShift(latest - usual, self._proved_result)
        )
        return [each for each in (self._jump, by_empty) if each]

    def silence(self) -> None:
        self._silent = True
        self._settling.reset()

    def out_of_range(self, time: float) -> LostZero | None:
        lost = self._dropout(None, time)
        self._last = self._still = self._jumped_from = self._since_jump = None
        self._settling.reset()
        return lost

    def add(self, reading: Reading, zero: Zero, outside: Outside) -> LostZero | None:
        deviation = zero.deviation(reading.value_mm)
        assert deviation is not None
        empty = self._job.is_empty(deviation)
        shifted = self.empty.add(reading, empty)
        lost = self._dropout(reading, reading.time) or self._button(reading, zero, outside)
        if self._since_jump is not None and self._job.is_empty(-deviation):
            # The gauge was zeroed while empty, so a real part now reads far too large.
            lost = lost or LostZero(_JUMPED, tuple(self._since_jump))
        if empty or lost:
            self._since_jump = None
        if shifted and not lost:
            lost = self._shifted(zero)
        if self.empty.as_usual:
            self._proved_result, self._unproved = self._last_result, []
        self._follow(reading, zero, empty)
        return lost

    def _shifted(self, zero: Zero) -> LostZero:
        assert zero.factor and self.empty.latest_mm is not None and self.empty.usual_mm is not None
        self._empty_alarm = True
        reason = Message(
            "The empty gauge reads {shift:+.4f mm} from its usual value, so the zero may have moved.",
            shift=zero.factor * (self.empty.latest_mm - self.empty.usual_mm),
        )
        return LostZero(reason, tuple(self._unproved))

    def _dropout(self, reading: Reading | None, time: float) -> LostZero | None:
        silent, heard, self._silent, self._heard_at = self._silent, self._heard_at, False, time
        if not silent or heard is None or time - heard <= self._job.station.allowed_silence:
            return None
        if time - heard < _SHORT_SILENCE_S and reading and self._last:
            unchanged = abs(reading.value_mm - self._last.value_mm) <= self._settling.band_mm(reading)
            # An indicator that has started again shows zero. Otherwise the next empty reading will tell.
            if reading.value_mm != 0 and (unchanged or self.empty.usual_mm is not None):
                return None
        return LostZero(f"The indicator did not answer for {time - heard:.1f} s, and may have lost its zero.")

    def _button(self, reading: Reading, zero: Zero, outside: Outside) -> LostZero | None:
        last, before, self._jumped_from = self._last, self._jumped_from, None
        if before is None:
            if reading.value_mm == 0 and last and abs(last.value_mm) > self._settling.band_mm(reading):
                self._jumped_from = last if self._still or outside(0) else None
            return None
        # One reading alone may only have been passing through zero.
        if abs(reading.value_mm) > 1.5 * reading.resolution_mm:
            return None
        was_empty, is_empty = (self._job.is_empty(zero.deviation(mm) or 0) for mm in (before.value_mm, 0))
        if is_empty and not was_empty:
            return None  # Some gauges read zero whenever they are empty.
        parts_seat_visibly = self._arrivals >= 5 and 10 * self._sudden_arrivals <= self._arrivals
        if was_empty and not outside(0) and not parts_seat_visibly:
            self._since_jump = []  # It may be a part of the master's size.
            return None
        self._jump = KnownShift(-before.value_mm, self._last_result)
        return LostZero(_JUMPED)

    def _follow(self, reading: Reading, zero: Zero, empty: bool) -> None:
        last, self._last = self._last, reading
        band, still = self._settling.band_mm(reading), self._still
        if steady := self._settling.add(reading):
            self._still = Reading(steady.value_mm, steady.resolution_mm, reading.time)
        elif still and (
            reading.time - still.time > _SHAKE_S
            or abs(reading.value_mm - still.value_mm) > _SHAKE_BANDS * band
        ):
            self._still = None
        if empty:
            self._arrival = None
        elif last and self._job.is_empty(zero.deviation(last.value_mm) or 0):
            self._arrival = reading
        elif steady and self._arrival:
            self._arrivals += 1
            self._sudden_arrivals += abs(self._arrival.value_mm - steady.value_mm) <= band
            self._arrival = None
