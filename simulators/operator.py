"""An imperfect operator at a simulated bench's handwheels, who knows only what a display and a dial show."""

import asyncio
import math
import random
from dataclasses import dataclass
from typing import Literal, Protocol

from leadzero.simulators.bench import Bench

_TICK_S = 0.1
# At the flank, in mm a second.
_PACE = 0.5


class Instruction(Protocol):
    """The part of the display that says what to do."""

    @property
    def phase(self) -> str: ...
    @property
    def axis(self) -> str | None: ...
    @property
    def direction(self) -> int: ...
    @property
    def distance(self) -> float: ...
    @property
    def safe(self) -> float | None: ...
    @property
    def target(self) -> float | None: ...


class Keys(Protocol):
    def take(self) -> None: ...
    def enter(self, z_mm: float, c_deg: float) -> None: ...
    def undo(self) -> None: ...
    def finish(self) -> None: ...


@dataclass(frozen=True, kw_only=True)
class Habits:
    """The last three are chances."""

    misjudges: float = 0.12
    """σ of a turn, as a part of the distance asked for."""
    eye_mm: float = 0.0005
    """σ of where a dial's zero is seen."""
    wrong_side: float = 0.15
    """Of running past zero and coming straight back."""
    wrong_tooth: float = 0.3
    """Of seating the stylus a tooth beside the one asked for."""
    undoes: float = 0.05


class SimulatedOperator:
    """Give `see` every event of the capture, and run `work` beside it until the capture ends."""

    def __init__(
        self, bench: Bench, keys: Keys, mode: Literal["live", "dial", "typed"], habits: Habits | None = None
    ) -> None:
        self.turns = 0
        self._bench, self._keys, self._mode = bench, keys, mode
        self._habits = habits or Habits()
        self._rng = random.Random(f"operator {bench.setup.seed}")
        self._guide: Instruction | None = None
        self._new_point = False
        # By eye: the feel of the wheel, and how the needle moved with Z.
        self._mm_per_deg = bench.setup.flank * bench.setup.gain * math.radians(bench.gear.radius)
        self._mm_per_z: float | None = None

    def see(self, event: object) -> None:
        if hasattr(event, "phase") and hasattr(event, "axis"):
            self._guide = event  # type: ignore[assignment]
        elif isinstance(getattr(event, "points", None), tuple):
            self._new_point = True

    async def work(self) -> None:
        while True:
            await asyncio.sleep(self._rng.uniform(0.55, 0.9))
            guide = self._guide
            taken, self._new_point = self._new_point, False
            if taken and self._chance(self._habits.undoes):
                self._keys.undo()
            elif guide is None:
                continue
            elif guide.phase == "done":
                self._keys.finish()
                return
            elif guide.phase == "change" and guide.target is not None:
                await self._change_tooth(guide.target)
            elif self._mode != "live":
                await self._by_eye(guide)
            elif guide.axis:
                await self._as_told(guide)
            elif guide.phase == "seat":
                self._bench.reseat(self._axes()["c"])

    def _chance(self, chance: float) -> bool:
        return self._rng.random() < chance

    def _axes(self) -> dict[str, float]:
        return self._bench.grinder.read()

    async def _turn(self, c_deg: float = 0.0, z: float = 0.0, ticks: int = 0) -> None:
        self.turns += 1
        start = self._axes()
        step, turned = self._bench.setup.step, 0.0
        ticks = ticks or min(30, 1 + int(abs(c_deg * self._mm_per_deg) / (_PACE * _TICK_S) + 3 * abs(z)))
        for tick in range(1, ticks + 1):
            clicks = round((c_deg * tick / ticks - turned) / step) * step
            self._bench.grinder.turn_handwheels(clicks, start["z"] + z * tick / ticks - self._axes()["z"])
            turned += clicks
            await asyncio.sleep(_TICK_S)

    async def _as_told(self, guide: Instruction) -> None:
        distance = guide.distance * self._rng.gauss(1, self._habits.misjudges)
        distance = max(self._bench.setup.step, min(distance, guide.safe or math.inf))
        if guide.axis == "Z":
            await self._turn(z=guide.direction * distance)
            return
        await self._turn(guide.direction * distance)
        if guide.phase == "zero" and abs(self._needle()) < 0.02 and self._chance(self._habits.wrong_side):
            await self._overshoot()

    async def _overshoot(self) -> None:
        beyond = 0.04 / self._mm_per_deg
        await self._turn(beyond, ticks=2)
        await self._turn(-beyond, ticks=2)

    async def _change_tooth(self, c_deg: float) -> None:
        bench = self._bench
        if self._chance(self._habits.wrong_tooth):
            c_deg += self._rng.choice((-360, 360)) / bench.setup.teeth
        bench.stylus.retracted = True
        await self._turn(ticks=15)
        await self._turn((c_deg - self._axes()["c"] + 180) % 360 - 180, ticks=50)
        bench.reseat(self._axes()["c"])
        await asyncio.sleep(1)
        if self._mode == "typed":
            await self._point()

    def _needle(self) -> float:
        """How far the dial is pressed beyond its zero."""
        return self._bench.shown() * (1 if self._bench.setup.pressed == "positive" else -1)

    async def _by_eye(self, guide: Instruction) -> None:
        if guide.axis == "Z" and guide.target is not None:
            goal = guide.target + self._rng.uniform(-0.1, 0.1)
            while abs(to_go := goal - self._axes()["z"]) > 0.01:
                stride = 0.08 if self._mm_per_z is None else 0.13 / (abs(self._mm_per_z) + 0.02)
                before, lift = self._needle(), math.copysign(min(abs(to_go), stride), to_go)
                await self._turn(z=lift)
                if abs(lift) > 0.05:
                    self._mm_per_z = (self._needle() - before) / lift
                await self._turn(-self._needle() / self._mm_per_deg)
        await self._point()

    async def _point(self) -> None:
        """Back off, and click up to where the needle is nearest zero."""
        click = math.copysign(self._bench.setup.step, self._mm_per_deg)
        await self._turn((-0.04 - self._needle()) / self._mm_per_deg - 4 * click, ticks=3)
        zero = self._rng.gauss(0, self._habits.eye_mm) - click * self._mm_per_deg / 2
        while (short := zero - self._needle()) > 0:
            await self._turn(click * max(1, int(0.5 * short / (click * self._mm_per_deg))), ticks=1)
        if self._mode == "typed":
            self._keys.enter(self._axes()["z"], self._axes()["c"])
            return
        # The first point sets the side, and gets more care.
        if self._mm_per_z is not None and self._chance(self._habits.wrong_side):
            await self._overshoot()
        self._keys.take()
