"""A comparator gauge, and an inspector who drops parts into it one after another."""

import math
import random
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import count


@dataclass(frozen=True)
class Comparator:
    """Sizes are M less the master's, in mm. Each time is the least, and may be half as long again."""

    factor: float = -0.5
    zero_mm: float = 1.234
    empty_mm: float = -2.0
    noise_mm: float = 0.0002
    bounce_mm: float = 0.05
    seating_s: float = 0.3
    resting_s: float = 0.8
    empty_s: float = 0.5


@dataclass(frozen=True)
class Placed:
    """The truth about a part. It lay still from `rested` to `lifted`, on the gauge's clock."""

    size_mm: float
    rested: float
    lifted: float


def ground_parts(
    seed: int = 0, scatter_mm: float = 0.003, wear_mm: float = 0.00025, dress_every: int = 70
) -> Iterator[float]:
    """Parts grow as the wheel wears, until it is dressed."""
    rng = random.Random(f"parts {seed}")
    for number in count():
        yield wear_mm * (number % dress_every - dress_every / 2) + rng.gauss(0, scatter_mm)


class SimulatedGauge:
    """`reading` is an indicator's sensor. The master is in the gauge until `feed` is called.

    `drift_mm` shifts every reading. When the parts run out, the gauge stays empty.
    """

    def __init__(
        self,
        clock: Callable[[], float],
        sizes: Iterable[float],
        comparator: Comparator | None = None,
        seed: int = 0,
    ) -> None:
        self.comparator = comparator or Comparator()
        self.drift_mm = 0.0
        self.placed: list[Placed] = []
        self._clock = clock
        self._sizes = iter(sizes)
        self._rng = random.Random(f"gauge {seed}")
        self._noise = random.Random(f"gauge noise {seed}")
        self._held: float | None = 0.0
        self._dropped = 0.0
        self._part: Placed | None = None

    def hold(self, size_mm: float = 0.0) -> None:
        """Stop feeding, and leave this in the gauge: the master, unless another size is given."""
        self._held = size_mm

    def feed(self) -> None:
        """Take out what is in the gauge, and go on with the parts."""
        self._held = None
        self._next(self._clock())

    def put_in(self, size_mm: float, empty_s: float = 1.0) -> None:
        """Take out what is in the gauge, and seat this piece. It stays until something else is asked for."""
        self._held = None
        self._dropped = self._clock() + empty_s
        self._part = Placed(size_mm, self._dropped + self.comparator.seating_s, math.inf)

    def empty(self) -> None:
        self.hold(self.comparator.empty_mm)

    def reading(self) -> float:
        gauge = self.comparator
        size = self._size(self._clock()) if self._held is None else self._held
        return gauge.zero_mm + self.drift_mm + size / gauge.factor + self._noise.gauss(0, gauge.noise_mm)

    def _next(self, emptied: float) -> None:
        gauge = self.comparator
        empty, seating, resting = (
            seconds * self._rng.uniform(1, 1.5)
            for seconds in (gauge.empty_s, gauge.seating_s, gauge.resting_s)
        )
        self._dropped = emptied + empty
        size = next(self._sizes, None)
        rested = self._dropped + seating
        self._part = None if size is None else Placed(size, rested, rested + resting)

    def _size(self, now: float) -> float:
        gauge = self.comparator
        while (part := self._part) and now >= self._dropped:
            if not self.placed or self.placed[-1] is not part:
                self.placed.append(part)
            if now >= part.lifted:
                self._next(part.lifted)
                continue
            if now >= part.rested:
                return part.size_mm
            left = (part.rested - now) / (part.rested - self._dropped)
            # The part hops clear of the balls once, then rocks into its seat.
            if 0.7 < left < 0.85:
                break
            return part.size_mm + gauge.bounce_mm * left * math.cos(2 * math.pi * 7 * (now - self._dropped))
        return gauge.empty_mm
