"""How parts were gauged, for the reports of a batch and of one part: who, over which ball, on which mastering."""

from collections.abc import Mapping, Sequence

from leadzero.controller.config.quantities import format_length
from leadzero.controller.present.document import Row, Table
from leadzero.controller.present.gauge.words import signed
from leadzero.controller.records.gauge_masters import MasterReading
from leadzero.controller.records.gauge_times import local_time

MOST_LISTED = 100
_MOST_OPERATORS = 12
_KINDS = {"master": "Mastering", "second": "Second master", "check": "Check"}


def between(low_mm: float, high_mm: float, inch: bool) -> str:
    return f"{format_length(low_mm, inch)} to {format_length(high_mm, inch)}"


def to_the_second(time: str) -> str:
    return f"{local_time(time):%Y-%m-%d %H:%M:%S}"


def listed_title(title: str, count: int) -> str:
    return title + (f": the last {MOST_LISTED} of {count}" if count > MOST_LISTED else "")


def operators_row(parts: Mapping[str, int]) -> Row:
    """`parts` counts each operator's."""
    names = sorted(parts, key=lambda name: (not name, -parts[name], name))
    if len(names) < 2:
        return "Operator", "".join(names) or "not given", ""
    words = [f"{name or 'not given'} ({parts[name]})" for name in names[:_MOST_OPERATORS]]
    more = len(names) - len(words)
    return "Operators, and their parts", ", ".join(words) + f", and {more} more" * (more > 0), ""


def ball_row(masterings: Sequence[MasterReading], inch: bool) -> Row:
    """A station is mastered anew for another ball, so its masterings know which one was in use."""
    balls = dict.fromkeys(each.ball_mm for each in masterings)
    known = [format_length(ball, inch) for ball in balls if ball is not None]
    remark = (
        "the ball was changed" if len(known) > 1 else "not on record for all" * (len(balls) > len(known) > 0)
    )
    return "Ball or roller diameter", ", ".join(known) or "not on record", remark


def masters_table(
    readings: Sequence[MasterReading], inch: bool, parts: Mapping[tuple[str, str], int] | None = None
) -> Table:
    """`parts` counts the parts of each mastering, by its station and time."""
    several = len({each.station for each in readings}) > 1

    def row(each: MasterReading) -> list[str]:
        drift = "" if each.drift_mm is None else signed(each.drift_mm, inch) + ", TOO LARGE" * (not each.good)
        count = parts.get((each.station, each.time), "") if parts and each.kind == "master" else ""
        return [
            *(to_the_second(each.time), *[each.station] * several, _KINDS[each.kind], each.operator),
            *(format_length(each.master_mm, inch), drift, *[str(count)] * bool(parts)),
        ]

    headings = [
        "Time",
        *["Station"] * several,
        "Kind",
        "Operator",
        "Master",
        "Drift",
        *["Parts"] * bool(parts),
    ]
    title = listed_title("Masterings and checks", len(readings))
    return Table(title, headings, [row(each) for each in readings[-MOST_LISTED:]], 3 + several)
