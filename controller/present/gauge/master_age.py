"""How old a station's mastering is, in words."""

from collections.abc import Sequence
from datetime import datetime

from leadzero.controller.config.station import StationSection
from leadzero.controller.records.gauge_masters import MasterReading


def master_age(masters: Sequence[MasterReading], station: StationSection | None, now: datetime) -> str:
    """`masters` are a mastering and all that followed it, oldest first."""
    if not masters:
        return "Not mastered for this part"

    def age_s(master: MasterReading) -> float:
        return (now - datetime.fromisoformat(master.time)).total_seconds()

    first = masters[0]
    words = [f"Mastered {_span(age_s(first))} ago" + f" by {first.operator}" * bool(first.operator)]
    if check := next((each for each in reversed(masters) if each.kind == "check"), None):
        words.append(f"{'checked' if check.good else 'check failed'} {_span(age_s(check))} ago")
    if station and station.remaster_hours:
        left_s = 3600 * station.remaster_hours - age_s(first)
        words.append(f"due again in {_span(left_s)}" if left_s > 0 else "due again now")
    if station and station.remaster_parts:
        words.append(f"due every {station.remaster_parts} parts")
    if measured := next((each.factor for each in reversed(masters) if each.factor), None):
        words.append(f"measured factor {measured:+.4f}")
    return " · ".join(words)


def _span(seconds: float) -> str:
    hours, minutes = divmod(int(max(seconds, 0) // 60), 60)
    if hours >= 48:
        return f"{hours // 24} days"
    return f"{hours} h {minutes} min" if hours else f"{minutes} min" if minutes else "under a minute"
