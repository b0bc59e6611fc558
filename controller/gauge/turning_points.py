"""Finds where the reading of a rocked piece turns round, and tells that from a knock or a bounce."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby, pairwise

from leadzero.controller.gauge.detector import Settling
from leadzero.drivers.protocols import Reading

# A hand rocks a piece one way for longer than this. A bounce turns round sooner.
FLANK_S = 0.14
_KEPT_S = 0.5
# The second value from the top lies four times as low as the first on a parabola, and twice on a sharp roof.
# Beside a knock it lies as low as the first.
_LEAST_FALL = 1.45
_MASTER_TURNS = 3
# Until then, a master that lies still may be tilted, and about to be rocked.
_MASTER_STILL_S = 3.0


@dataclass
class _Top:
    """`before` and `after` both lead away from the top."""

    first: Reading
    last: Reading
    rise_mm: float
    before: list[Reading]
    after: list[Reading] = field(default_factory=list)
    count: int = 1


class TurningPoints:
    """`sign` is +1 where the wanted turning point is the highest reading, and -1 where it is the lowest."""

    def __init__(self, sign: int, settling: Settling) -> None:
        self._sign, self._band_mm = sign, settling.band_mm
        self._history: deque[Reading] = deque()
        self._top: _Top | None = None
        self._lowest = float("inf")
        self.best: Reading | None = None
        self.count = 0
        self._reach = float("-inf")

    @property
    def unseen_mm(self) -> float:
        """How far the true top may lie beyond `best`, judged from all turning points."""
        return self._reach - self.height(self.best) if self.best else 0.0

    def height(self, reading: Reading) -> float:
        return self._sign * reading.value_mm

    def interrupt(self) -> None:
        """The next reading does not follow on from the last."""
        self._history.clear()
        self._top, self._lowest = None, float("inf")

    def add(self, reading: Reading) -> None:
        height, top, least = self.height(reading), self._top, 2 * self._band_mm(reading)
        before = list(reversed(self._history))
        self._history.append(reading)
        while len(self._history) > 3 and reading.time - self._history[0].time > _KEPT_S:
            self._history.popleft()

        falling_on = height < self._lowest and (top is None or top.rise_mm <= least)
        self._lowest = min(self._lowest, height)
        if top is None or falling_on or height > self.height(top.first):
            self._top = _Top(reading, reading, height - self._lowest, before)
            return
        if reading.value_mm == top.first.value_mm and not top.after:
            top.last, top.count = reading, top.count + 1
            return
        since = reading.time - top.last.time
        if since <= _KEPT_S or len(top.after) < 2:
            top.after.append(reading)
        seen = (
            since >= FLANK_S and len(top.after) > 1 and (len(_levels(top.after)) > 1 or since > 2 * FLANK_S)
        )
        if not seen or min(top.rise_mm, self.height(top.first) - height) <= least:
            return
        self._top, self._lowest = None, height
        if self._smooth(top):
            self._accept(top)

    def _smooth(self, top: _Top) -> bool:
        band, value = self._band_mm(top.first), top.first.value_mm
        for edge, side in ((top.first, top.before), (top.last, top.after)):
            far = next(
                (i for i, each in enumerate(side) if i and abs(each.time - edge.time) >= FLANK_S), None
            )
            if far is None:
                return False
            falls = [self.height(edge) - self.height(each) for each in side[: far + 1]]
            if falls[0] < 0 or any(outer < inner - band for inner, outer in pairwise(falls)):
                return False
            held = top.last.time - top.first.time + abs(side[0].time - edge.time) >= FLANK_S
            first, *further = (abs(level - value) for level, _ in _levels(side))
            if not (held or first <= band or (further and further[0] >= _LEAST_FALL * first)):
                return False
        return True

    def _accept(self, top: _Top) -> None:
        (left, left_count), (right, right_count) = _levels(top.before)[0], _levels(top.after)[0]
        left, right = abs(left - top.first.value_mm), abs(right - top.first.value_mm)
        # A display may change less often than it is read, so the top's length is counted in its neighbours'.
        length = top.count / min(left_count, right_count)
        # The vertex of the parabola through the top and its neighbours. A top of three values is flat.
        unseen = 0.0
        if length < 2.5 and left + right:
            unseen = (left - right) ** 2 / (8 * (left + right)) if length < 1.75 else (left + right) / 16
        self.count += 1
        self._reach = max(self._reach, self.height(top.first) + unseen)
        if self.best is None or self.height(top.first) > self.height(self.best):
            self.best = top.first


def _levels(readings: Sequence[Reading]) -> list[tuple[float, int]]:
    """Each value, and how many readings in a row showed it."""
    return [(value, len(list(same))) for value, same in groupby(each.value_mm for each in readings)]


class RockedMaster:
    """Reads a master that is rocked, or held still at its turning point."""

    def __init__(self, sign: int, settling: Settling) -> None:
        self._settling, self._turns = settling, TurningPoints(sign, settling)
        self._moved_at: float | None = None

    def reset(self) -> None:
        self._settling.reset()
        self._turns.interrupt()

    def add(self, reading: Reading) -> Reading | None:
        turns, steady = self._turns, self._settling.add(reading)
        turns.add(reading)
        if steady is None or self._moved_at is None:
            self._moved_at = reading.time
        if turns.best is None:
            return steady if reading.time - self._moved_at >= _MASTER_STILL_S else None
        if steady and turns.height(steady) >= turns.height(turns.best):
            return steady
        finished = steady is not None or turns.count >= _MASTER_TURNS
        return turns.best if finished and turns.unseen_mm <= reading.resolution_mm else None
