"""An inspector at a comparator gauge, who can rock parts, press the zero button and change the battery."""

import asyncio
import math
import random
from collections.abc import Callable

from leadzero.simulators.gauge import Comparator
from leadzero.simulators.indicators import SimulatedIndicator

# How much less a part reads when it is tilted furthest, and how many times a second it is rocked to and fro.
_TILT_MM = 0.02, 0.08
_ROCK_HZ = 0.4, 1.0


class Inspector:
    """Needs a running event loop. Sizes are M less the master's, in mm.

    The empty gauge reads `empty_scatter_mm` differently each time, as a standard deviation.
    """

    def __init__(
        self, comparator: Comparator | None = None, seed: int = 0, empty_scatter_mm: float = 0.0
    ) -> None:
        self.comparator = comparator or Comparator()
        self.device = SimulatedIndicator("mitutoyo", self._reading, seed=seed)
        self._empty_scatter_mm = empty_scatter_mm
        self._clock = asyncio.get_running_loop().time
        self._rng, self._noise = random.Random(f"inspector {seed}"), random.Random(f"inspector noise {seed}")
        self._path: Callable[[float], float] = lambda _: 0.0
        self._began = self._shift_mm = 0.0

    def press_zero(self) -> None:
        self._shift_mm -= self._position_mm()

    async def change_battery(self, seconds: float) -> None:
        """The indicator is silent, and then starts again at zero."""
        self.device.inject("silent")
        await asyncio.sleep(seconds)
        self.press_zero()
        self.device.clear()

    async def take_out(self) -> None:
        empty = self.comparator.empty_mm + self._rng.gauss(0, self._empty_scatter_mm)
        await self._follow(lambda _: empty, self._about(self.comparator.empty_s))

    async def put_in(self, size_mm: float) -> None:
        """The piece bounces into its seat, and is at rest when this returns."""
        seconds, bounce = self._about(self.comparator.seating_s), self.comparator.bounce_mm
        await self._follow(
            lambda t: size_mm + bounce * max(0, 1 - t / seconds) * math.cos(14 * math.pi * t), seconds
        )

    async def rest(self, size_mm: float, seconds: float | None = None) -> None:
        await self._follow(
            lambda _: size_mm, self._about(self.comparator.resting_s) if seconds is None else seconds
        )

    async def turn(self, from_mm: float, to_mm: float, seconds: float = 0.4) -> None:
        change = (to_mm - from_mm) / 2
        await self._follow(
            lambda t: from_mm + change * (1 - math.cos(math.pi * min(1, t / seconds))), seconds
        )

    async def rock(self, size_mm: float, passes: int, hz: float | None = None) -> None:
        """Put the piece in tilted, and rock it so many times through its greatest size."""
        tilt, pace = self._rng.uniform(*_TILT_MM), 2 * math.pi * (hz or self._rng.uniform(*_ROCK_HZ))
        await self.put_in(size_mm - tilt)
        await self._follow(lambda t: size_mm - tilt * math.cos(pace * t) ** 2, passes * math.pi / pace)

    def _about(self, seconds: float) -> float:
        return seconds * self._rng.uniform(1, 1.5)

    async def _follow(self, path: Callable[[float], float], seconds: float) -> None:
        self._path, self._began = path, self._clock()
        await asyncio.sleep(seconds)

    def _position_mm(self) -> float:
        gauge = self.comparator
        return gauge.zero_mm + self._shift_mm + self._path(self._clock() - self._began) / gauge.factor

    def _reading(self) -> float:
        return self._position_mm() + self._noise.gauss(0, self.comparator.noise_mm)
