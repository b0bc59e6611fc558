"""Tells from a stream of readings when a piece has come to rest, and when it has been taken out."""

from collections import deque
from itertools import pairwise
from statistics import linear_regression, median

from leadzero.drivers.protocols import Reading

# Polls jitter. Without this slack a time that is a whole number of polls would often need one more.
_SLACK_S = 0.01
_NOISE_MM = 1e-9


class Settling:
    """Finds a steady value: readings that have agreed for `seconds`, and are not creeping."""

    def __init__(self, seconds: float, band_mm: float | None = None) -> None:
        self._seconds = seconds
        self._band_mm = band_mm
        self._history: deque[Reading] = deque()

    def band_mm(self, reading: Reading) -> float:
        """How far apart readings may be and still agree."""
        return _NOISE_MM + (self._band_mm or max(2 * reading.resolution_mm, 0.002))

    def reset(self) -> None:
        self._history.clear()

    def add(self, reading: Reading) -> Reading | None:
        """The steady value, if there is one now. It is always one that the gauge showed."""
        history = self._history
        history.append(reading)
        while len(history) > 4 and reading.time - history[1].time > 2 * self._seconds:
            history.popleft()

        window: list[Reading] = []
        for earlier in reversed(history):
            window.append(earlier)
            span = reading.time - earlier.time
            # Each reading covers the time of one poll.
            if len(window) >= 3 and span + span / (len(window) - 1) >= self._seconds - _SLACK_S:
                break
        else:
            return None
        values = [each.value_mm for each in reversed(window)]
        spread = max(values) - min(values)
        if spread > self.band_mm(reading):
            return None
        if spread > 0 and (_slopes(values, reading.resolution_mm) or self._creeps(len(values))):
            return None
        # The first readings may be the last of the bounce, caught near the right value by chance.
        later = window[: len(window) - len(window) // 4]
        middle = median(each.value_mm for each in later)
        steady = min(later, key=lambda each: abs(each.value_mm - middle))
        return steady if abs(steady.value_mm - reading.value_mm) <= self.band_mm(reading) / 2 else None

    def _creeps(self, count: int) -> bool:
        """Has the reading gone one way in small steps, since before the last `count` readings?"""
        last = self._history[-1]
        run: list[float] = []
        for before, after in reversed(list(pairwise(self._history))):
            step = after.value_mm - before.value_mm
            if abs(step) > self.band_mm(last) or step * sum(run) < 0:
                break
            run.append(step)
        return len(run) >= count and sum(step != 0 for step in run) >= 3


def _slopes(values: list[float], resolution_mm: float) -> bool:
    """Do the values rise or fall by more than flicker in the last digit explains?"""
    count = len(values)
    slope, start = linear_regression(range(count), values)
    scatter = sum((value - start - slope * i) ** 2 for i, value in enumerate(values)) / (count - 2)
    variance = scatter * 12 / (count**3 - count)
    return abs(slope) * (count - 1) > 1.3 * resolution_mm and slope**2 > 9 * variance


class Presence:
    """Whether the gauge has been emptied. A knock that lifts a part for an instant does not count."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._last: float | None = None
        self._empty_since: float | None = None
        self._empty_readings = 0

    def reset(self) -> None:
        self._last = self._empty_since = None

    def emptied(self, empty: bool, time: float) -> bool:
        last, self._last = self._last, time
        # A piece leaves, and the next comes, somewhere between two readings.
        unseen = 0 if last is None else min((time - last) / 2, self._seconds / 3)
        since = self._empty_since
        if since is None:
            self._empty_since, self._empty_readings = time - unseen if empty else None, 1
            return False
        if empty:
            self._empty_readings += 1
        else:
            assert last is not None
            self._empty_since, time = None, last + unseen
        # One reading alone may be a corrupt frame.
        return self._empty_readings > 1 and time - since >= self._seconds - _SLACK_S
