"""What the console remembers for browsers and forms must not grow for ever."""

from typing import TypeVar

T = TypeVar("T")


def remember(kept: dict[str, T], key: str, value: T, most: int) -> T:
    """Beyond `most` entries, the one that was remembered longest ago is dropped."""
    kept.pop(key, None)
    kept[key] = value
    if len(kept) > most:
        del kept[next(iter(kept))]
    return value
