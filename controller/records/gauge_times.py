"""Between the shop's local time and the store's UTC."""

from datetime import UTC, date, datetime, timedelta

from leadzero.controller.config.quantities import shown
from leadzero.controller.errors import InputError


def local_time(stored: str) -> datetime:
    return datetime.fromisoformat(stored).astimezone()


def local_minute(stored: str) -> str:
    return f"{local_time(stored):%Y-%m-%d %H:%M}"


def stored_time(text: str, *, through: bool = False) -> str:
    """A typed local day or time, for a search. With `through`, a day counts whole, as `until` needs."""
    try:
        time = datetime.fromisoformat(text.strip())
        if through and text.strip() == date.isoformat(time):
            time += timedelta(days=1)
        return time.astimezone(UTC).isoformat(timespec="milliseconds")
    except (ValueError, OverflowError, OSError):
        raise InputError(f"{shown(text)} is not a time. Write 2026-03-01 or '2026-03-01 14:30'.") from None
