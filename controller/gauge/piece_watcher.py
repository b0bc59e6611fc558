"""Follows the pieces that go in and out of a gauge, so that each new part is measured once."""

from leadzero.controller.gauge.detector import Presence
from leadzero.controller.gauge.events import Emit, StationNote
from leadzero.controller.gauge.job import GaugeJob
from leadzero.controller.gauge.mastering import Zero
from leadzero.controller.gauge.store_worker import StoreWorker
from leadzero.controller.gauge.verdicts import verdict_words
from leadzero.controller.gauge.visits import (
    Finding,
    Measurement,
    Outside,
    PeakVisit,
    RestVisit,
)
from leadzero.controller.records.gauge_results import ResultFilter, find_results
from leadzero.controller.records.store import Store
from leadzero.controller.solvers.messages import Message
from leadzero.drivers.protocols import Reading

_SETTLE_WITHIN_S = 3.0
_ROCK_WITHIN_S = 5.0
_MOVED = (
    "The reading has moved, and the gauge was not empty between. Take the piece out and put it in again. "
    "If it is the last part, void that first."
)
_ALREADY_IN = "This piece was in the gauge already. If it is the master, void it and check the zero."


class PieceWatcher:
    """`taken_mm` is the reading of the piece in the gauge, once that piece has been dealt with."""

    def __init__(self, job: GaugeJob, worker: StoreWorker, emit: Emit) -> None:
        self._job, self._worker, self._emit = job, worker, emit
        self.taken_mm: float | None = None
        self.seen_empty = False
        self.still = False
        self.presence = Presence(job.station.clear_time)
        self._settling = job.settling()
        self._visit: RestVisit | PeakVisit | None = None
        self._arrived: float | None = None
        self._readings = 0
        self._warned = self._known_new = False

    @property
    def prompt(self) -> str:
        """Empty where nothing is asked about a piece that is in the gauge."""
        if self.taken_mm is not None:
            return "Take it out."
        return self._visit.prompt if self._visit else ""

    def confirm(self) -> None:
        if isinstance(self._visit, RestVisit):
            self._visit.confirm()

    def start_again(self) -> None:
        """Drop the positions and turning points of a piece that has no verdict yet."""
        if self.taken_mm is None:
            self._visit = None

    def skip(self, reading_mm: float) -> None:
        """What is in the gauge now gets no verdict, and cannot change one."""
        self.taken_mm, self._visit = reading_mm, None

    def skip_any(self, reading: Reading | None) -> None:
        """As `skip`, if a piece is in the gauge."""
        if reading and self._arrived is not None:
            self.skip(reading.value_mm if self.taken_mm is None else self.taken_mm)

    def keep_watching(self, reading: Reading, zero: Zero, outside: Outside) -> None:
        """For a part that was measured by a key."""
        assert zero.factor is not None
        self.taken_mm, self._visit = reading.value_mm, RestVisit(self._job, zero.factor, outside, reading)

    def forget_readings(self) -> None:
        """After a gap in the readings, in which anything may have happened."""
        self._interrupt()
        self.presence.reset()

    async def observe(self, empty: bool, time: float, zero: Zero | None) -> Finding | None:
        """Call for every reading. A piece that leaves may be measured only now."""
        if empty:
            self._interrupt()
        # Before the first piece, one empty reading is enough: whatever comes next has been put in.
        if not (
            self.presence.emptied(empty, time) or (empty and self._arrived is None and self.taken_mm is None)
        ):
            return None
        # One reading alone may be a corrupt frame.
        last = self._visit.end() if self._visit and self._readings > 1 else None
        found = await self._passed_on(last, zero) if last and zero else None
        self.taken_mm, self._visit, self._arrived, self._readings = None, None, None, 0
        self._warned, self._known_new, self.seen_empty = False, False, True
        return found

    async def follow(self, reading: Reading, zero: Zero, outside: Outside) -> Finding | None:
        """Call while something is in the gauge."""
        assert zero.factor is not None
        self._readings += 1
        if self._arrived is None:
            self._arrived = reading.time
        steady = self._settling.add(reading)
        self.still = steady is not None
        peak = self._job.station.mode == "peak"
        if self._visit is None and self.taken_mm is None and self._job.trigger == "auto":
            self._visit = (PeakVisit if peak else RestVisit)(self._job, zero.factor, outside)
        if steady and self._visit and self.taken_mm is None and not await self._admit(steady, zero):
            return None
        if self._visit is None:
            if (
                steady
                and self.taken_mm is not None
                and abs(steady.value_mm - self.taken_mm) > self._band_mm(steady)
            ):
                self.warn_moved(steady, zero)
            return None
        if found := self._visit.add(reading, steady):
            return await self._passed_on(found, zero)
        if not self._visit.begun and reading.time - self._arrived > (
            _ROCK_WITHIN_S if peak else _SETTLE_WITHIN_S
        ):
            self._warn(self._visit.stuck)
        return None

    def warn_moved(self, steady: Reading, zero: Zero) -> None:
        station = self._job.station
        meant_to_move = station.mode == "peak" or station.positions > 1 or self._job.trigger != "auto"
        if warning := self._never_emptied(steady, zero) or (None if meant_to_move else _MOVED):
            self._warn(warning)

    async def _passed_on(self, found: Finding, zero: Zero) -> Finding | None:
        if isinstance(found, Measurement):
            if not await self._admit(found.readings[0], zero):
                return None
            self.taken_mm, self._warned = found.readings[-1].value_mm, False
        return found

    async def _admit(self, reading: Reading, zero: Zero) -> bool:
        """Is it a new part? That is certain only if the gauge was seen empty before it."""
        if not (self.seen_empty or self._known_new):
            self._warned = False
            self._known_new = await self._is_new(reading, zero, self._band_mm(reading))
            if not self._known_new:
                self.skip(reading.value_mm)
        return self.seen_empty or self._known_new

    def _band_mm(self, reading: Reading) -> float:
        return 1.5 * self._settling.band_mm(reading)

    def _interrupt(self) -> None:
        self._settling.reset()
        self.still = False
        if self._visit:
            self._visit.interrupt()

    async def _is_new(self, steady: Reading, zero: Zero, band_mm: float) -> bool:
        """For a piece in a gauge that has not been seen empty."""
        if known := await self._worker.do(_known_piece, self._job, zero, steady.value_mm, band_mm):
            self._note(known)
        elif warning := self._never_emptied(steady, zero):
            self._warn(warning)
        else:
            self._note(_ALREADY_IN)
            return True
        return False

    def _never_emptied(self, steady: Reading, zero: Zero) -> str | None:
        """The "piece" may be the empty gauge, which reads on the other side than the station file says."""
        deviation = zero.deviation(steady.value_mm)
        if self.seen_empty or deviation is None or not self._job.is_empty(-deviation):
            return None
        return Message(
            "No verdict: the gauge reads {deviation:+.3f mm} from the master and has not been seen empty. "
            "If it is empty, factor has the wrong sign or empty_above is needed. If not, master it again.",
            deviation=deviation,
        )

    def _warn(self, text: str) -> None:
        """Once for each piece."""
        if not self._warned:
            self._warned = True
            self._note(text, unjudged=True)

    def _note(self, text: str, *, unjudged: bool = False) -> None:
        self._emit(StationNote(self._job.name, text, unjudged))


def _known_piece(store: Store, job: GaugeJob, zero: Zero, reading_mm: float, band_mm: float) -> str | None:
    """It may be the master, or a part that is on record already."""
    masters = zero.master, zero.readings[-1]
    known = [
        (part.reading_mm, f"the last part, #{part.id} ({verdict_words(part)})")
        for part in find_results(store, ResultFilter(station=job.name), limit=1)
        if part.id > masters[1].last_result
    ]
    for known_mm, name in [*known, *((each.reading_mm, "the master") for each in masters)]:
        if abs(reading_mm - known_mm) <= band_mm:
            return (
                f"What is in the gauge reads like {name}, and gets no new verdict. "
                "Take it out. If it is a new part, put it in again."
            )
    return None
