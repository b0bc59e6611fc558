"""Follows the pieces that go in and out of a gauge, so that each new part is measured once."""

from leadzero.controller.gauge.detector import Presence
from leadzero.controller.gauge.events import Emit, StationNote
from leadzero.controller.gauge.job import GaugeJob
from leadzero.controller.gauge.mastering import Zero
from leadzero.controller.gauge.store_worker import StoreWorker
from leadzero.controller.gauge.verdicts import verdict_words
from leadzero.controller.records.gauge_results import ResultFilter, find_results
from leadzero.controller.records.store import Store
from leadzero.controller.solvers.messages import Message
from leadzero.drivers.protocols import Reading

_SETTLE_WITHIN_S = 3.0
_UNSETTLED = "The reading does not settle. Seat the part; if it still wanders, raise settle_band."
_MOVED = (
    "The reading has moved, and the gauge was not empty between. Take the piece out and put it in again. "
    "If it is the last part, void that first."
)
_ALREADY_IN = "This piece was in the gauge already. If it is the master, void it and check the zero."


class PieceWatcher:
    """`taken_mm` is the steady reading of the piece in the gauge, once that piece has been dealt with."""

    def __init__(self, job: GaugeJob, worker: StoreWorker, emit: Emit) -> None:
        self._job, self._worker, self._emit = job, worker, emit
        self.taken_mm: float | None = None
        self.seen_empty = False
        self.presence = Presence(job.station.clear_time)
        self._settling = job.settling()
        self._arrived: float | None = None
        self._warned = False

    def forget_readings(self) -> None:
        """After a gap in the readings, in which anything may have happened."""
        self._settling.reset()
        self.presence.reset()

    def observe(self, empty: bool, time: float) -> None:
        """Call for every reading."""
        if empty:
            self._settling.reset()
        # Before the first piece, one empty reading is enough: whatever comes next has been put in.
        if self.presence.emptied(empty, time) or (empty and self._arrived is None and self.taken_mm is None):
            if self._arrived is not None and self.taken_mm is None and self._warned:
                self._note("No verdict: that piece was taken out before it had settled.")
            self.taken_mm, self._arrived, self._warned, self.seen_empty = None, None, False, True

    async def new_part(self, reading: Reading, zero: Zero) -> Reading | None:
        """Call while something is in the gauge. Gives a new part's steady reading, once."""
        if self._arrived is None:
            self._arrived = reading.time
        steady = self._settling.add(reading)
        if steady is None:
            if self.taken_mm is None and reading.time - self._arrived > _SETTLE_WITHIN_S:
                self._warn(_UNSETTLED)
            return None
        band = 1.5 * self._settling.band_mm(steady)
        if self.taken_mm is None:
            self.taken_mm, self._warned = steady.value_mm, False
            if self.seen_empty or await self._is_new(steady, zero, band):
                return steady
        elif abs(steady.value_mm - self.taken_mm) > band:
            self._warn(self._never_emptied(steady, zero) or _MOVED)
        return None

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
