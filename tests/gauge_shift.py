"""A shift at a gauge with an inspector who makes mistakes, for a test and a benchmark."""

import asyncio
import random
from collections import Counter, deque
from dataclasses import dataclass, field

from leadzero.controller.gauge.actions import MeasureAgain, SetLabel, TakeMaster
from leadzero.controller.gauge.events import Measured, Prompted
from leadzero.controller.gauge.runner import run_stations
from leadzero.controller.gauge.station import Station
from leadzero.controller.records.gauge_results import ResultFilter, find_results, stream_results
from leadzero.simulators.gauge import Comparator
from leadzero.simulators.inspector import Inspector
from tests.gauge_rigs import InlineWorker, make_job, master, opener_for

LIMIT_MM, STEP_MM = 0.016, 0.0005
CHECK_EVERY = 50


@dataclass
class Piece:
    """`sizes` are those that the gauge is shown. An oval piece has two."""

    serial: str
    sizes: tuple[float, ...]
    results: list[int] = field(default_factory=list)
    held_up: bool = False

    @property
    def excess_mm(self):
        return max(map(abs, self.sizes)) - LIMIT_MM


class Shift:
    """One piece in ten is bad. Mishaps come at any moment, about once in `mishap_every` pieces.

    The master is checked every 50 pieces, at the end, and when a piece twice gets no verdict.
    Each piece without a verdict is put in again, and so is
    every other piece in doubt.
    """

    def __init__(self, store, mode, zero_mm, empty_scatter_mm, seed=0, mishap_every=40, poll=None):
        self._store, self._mode, self._mishap_every = store, mode, mishap_every
        self._rng, self._seed = random.Random(f"shift {seed}"), seed
        self._comparator, self._scatter = Comparator(zero_mm=zero_mm), empty_scatter_mm
        self._job = make_job(station={"mode": mode, "remaster_hours": 0}, indicator={"poll_interval": poll})
        self._state, self._piece, self._ready_at, self._seen_doubts = "", None, 0.0, set()
        self.pieces, self.delays, self.mishaps, self.masterings = [], [], Counter(), 0

    async def work(self, count):
        master(self._store, self._job, self._comparator.zero_mm)
        self._hands = Inspector(self._comparator, self._seed, self._scatter)
        self._clock = asyncio.get_running_loop().time
        self._station = Station(self._job, InlineWorker(self._store), self._watch)
        running = asyncio.create_task(run_stations([self._station], opener_for({"sim": self._hands.device})))
        await self._hands.rest(0.0, 1)
        await self._hands.take_out()
        for number in range(1, count + 1):
            self.pieces.append(self._new_piece(number))
            waiting = deque(self.pieces[-1:])
            refusals = 0
            while waiting:
                if not await self._measure(waiting[0]):
                    waiting[0].held_up = True
                    refusals += 1
                else:
                    waiting.popleft()
                    refusals = 0
                if (
                    self._state != "measuring"
                    or refusals % 3 == 2
                    or (not waiting and (number % CHECK_EVERY == 0 or number == count))
                ):
                    await self._read_master()
                    waiting.extend(self._to_measure_again())
        self._station.receive("stop")
        await running

    def outcome(self):
        standing = {each.id: each.standing for each in stream_results(self._store, ResultFilter())}
        found = Counter(pieces=len(self.pieces))
        for piece in self.pieces:
            now = {standing[each] for each in piece.results}
            # Within one step of a limit, the indicator cannot tell good from bad.
            if piece.excess_mm > STEP_MM:
                found.update({"bad": 1, "bad passed": bool(now & {"pass", "marginal"})})
            elif piece.excess_mm < -STEP_MM:
                held_up = piece.held_up or "doubt" in now
                found.update({"good": 1, "good held up": held_up, "good failed": "fail" in now})
        return found

    def _new_piece(self, number):
        rng = self._rng
        size = rng.gauss(0, 0.0095)
        oval = self._mode == "rest" and rng.random() < 0.1
        return Piece(
            f"S{number}" if number % 2 else "", (size, size + rng.gauss(0, 0.01)) if oval else (size,)
        )

    def _watch(self, event):
        if isinstance(event, Prompted):
            self._state = event.state
        elif isinstance(event, Measured) and self._piece:
            self._piece.results.append(event.result.id)
            if self._ready_at is not None and not event.correction:
                self.delays.append(self._clock() - self._ready_at)

    async def _measure(self, piece):
        hands, rng, before = self._hands, self._rng, len(piece.results)
        self._station.receive(SetLabel("serial", piece.serial))
        if piece.results and not piece.serial:
            self._station.receive(MeasureAgain(piece.results[-1]))
        self._piece, self._ready_at = piece, None
        mishap = asyncio.create_task(self._mishap()) if rng.random() < 1 / self._mishap_every else None
        if self._mode == "peak":
            await hands.rock(piece.sizes[0], rng.randint(1, 3))
            self._ready_at = None if mishap else self._clock()
        else:
            await hands.put_in(piece.sizes[0])
            self._ready_at = None if mishap else self._clock()
            await hands.rest(piece.sizes[0])
            for size in piece.sizes[1:]:
                await hands.turn(piece.sizes[0], size)
                await hands.rest(size)
        await hands.take_out()
        if mishap:
            await mishap
            await asyncio.sleep(3)
        return len(piece.results) > before

    async def _mishap(self):
        await asyncio.sleep(self._rng.uniform(0, 2.5))
        if self._rng.random() < 0.7:
            self.mishaps["zero pressed"] += 1
            self._hands.press_zero()
        else:
            self.mishaps["battery changed"] += 1
            await self._hands.change_battery(self._rng.uniform(1, 8))

    async def _read_master(self):
        hands, station, self._piece = self._hands, self._station, None
        if self._state == "measuring":
            station.receive(TakeMaster("check"))
        await hands.put_in(0.0)
        await hands.rest(0.0)
        station.receive("confirm")
        await hands.rest(0.0, 4.5)
        for _ in range(3):
            if self._state == "measuring":
                break
            self.masterings += 1
            station.receive(TakeMaster("master", force=True))
            await hands.rest(0.0, 4.5)
        assert self._state == "measuring"
        await hands.take_out()

    def _to_measure_again(self):
        doubts = {each.id for each in find_results(self._store, ResultFilter(verdict="doubt"), limit=-1)}
        fresh, self._seen_doubts = doubts - self._seen_doubts, doubts | self._seen_doubts
        held = [piece for piece in self.pieces if piece.results and piece.results[-1] in fresh]
        for piece in held:
            piece.held_up = True
        return held[::2]
