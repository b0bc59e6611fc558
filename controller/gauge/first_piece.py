"""Reasons to give no verdict to what is in a gauge that has not been seen empty."""

from leadzero.controller.gauge.job import GaugeJob
from leadzero.controller.gauge.mastering import Zero
from leadzero.controller.gauge.verdicts import verdict_words
from leadzero.controller.records.gauge_results import ResultFilter, find_results
from leadzero.controller.records.store import Store
from leadzero.controller.solvers.messages import Message

ALREADY_IN = "This piece was in the gauge already. If it is the master, void it and check the zero."


def known_piece(store: Store, job: GaugeJob, zero: Zero, reading_mm: float, band_mm: float) -> str | None:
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


def never_emptied(job: GaugeJob, zero: Zero | None, reading_mm: float) -> str | None:
    """It may be no piece at all, but the empty gauge on the side where none is expected."""
    deviation = zero.deviation(reading_mm) if zero else None
    if deviation is None or not job.is_empty(-deviation):
        return None
    return Message(
        "No verdict: the gauge reads {deviation:+.3f mm} from the master and has not been seen empty. "
        "If it is empty, factor has the wrong sign or empty_above is needed. If not, master it again.",
        deviation=deviation,
    )
