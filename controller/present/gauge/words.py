"""A station's events and figures as text, the same in the terminal, the console and the reports."""

from datetime import date

from leadzero.controller.config.quantities import format_length
from leadzero.controller.gauge.events import (
    Alarmed,
    DoubtChanged,
    Mastered,
    Measured,
    StationEvent,
    StationNote,
    Voided,
)
from leadzero.controller.gauge.verdicts import verdict_words
from leadzero.controller.records.gauge_results import PartResult
from leadzero.controller.records.gauge_times import local_time
from leadzero.controller.solvers.messages import MM_PER_INCH, in_units


def signed(mm: float, inch: bool, *, unit: bool = True) -> str:
    number = f"{mm / MM_PER_INCH:+z.5f}" if inch else f"{mm:+z.4f}"
    return f"{number} {'in' if inch else 'mm'}" if unit else number


def short_time(stored: str) -> str:
    """The time of day if it was today, and else the day."""
    time = local_time(stored)
    return f"{time:%H:%M:%S}" if time.date() == date.today() else f"{time:%Y-%m-%d}"


def spread_words(result: PartResult, inch: bool) -> str:
    """Empty for a part that has one reading."""
    if len(result.each_m_mm) < 2:
        return ""
    least, greatest, spread = (
        format_length(mm, inch) for mm in (result.least_m_mm, result.greatest_m_mm, result.spread_mm)
    )
    return f"least {least}, greatest {greatest}, spread {spread}"


def standing_words(result: PartResult) -> str:
    """For a list of results: the verdict if it counts, and else why it does not."""
    if result.voided:
        return f"Void: {result.void_reason}"
    if result.standing == "doubt":
        return f"{verdict_words(result)}: {result.doubt}"
    released = result.released and result.standing != "replaced"
    return verdict_words(result) + (f", released by {result.released_by}" if released else "")


def line_of(event: StationEvent, inch: bool) -> str | None:
    """None for the events that only a live display shows."""
    match event:
        case Measured(result=result):
            line = f"#{result.id} {result.serial}".rstrip() + f"  {verdict_words(result)}"
            line += f"  M {format_length(result.m_mm, inch)} ({signed(result.deviation_mm, inch)})"
            if result.thickness_deviation_mm is not None:
                line += f"  tooth {signed(result.thickness_deviation_mm, inch)}"
            return f"{line}  {spread_words(result, inch)}".rstrip()
        case Voided(result=result):
            return f"#{result.id} is void: {result.void_reason}"
        case Alarmed(alarm=alarm):
            # The check's own line has said what drifted.
            seen = "the gauge has drifted." if alarm.kind == "drift" else in_units(alarm.text, inch)
            return f"ALARM: {seen}"
        case Mastered() | StationNote() | DoubtChanged():
            return in_units(event.text, inch)
    return None


def fine(mm: float, inch: bool) -> str:
    """A statistic, with one more decimal than a size. No "mm", because a file's values may not be lengths."""
    return format_length(mm, inch, decimals=5) if inch else f"{mm:z.5f}"
