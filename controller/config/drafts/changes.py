"""How a file will differ from the saved one, for a person to confirm."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from leadzero.controller.config.drafts.draft import as_field, without_login
from leadzero.controller.config.rig.rig import MEASURED_KEYS


@dataclass(frozen=True)
class Change:
    """A value is empty where its file lacks the key."""

    key: str
    old: str
    new: str


def changes_between(
    old: Mapping[str, Any], new: Mapping[str, Any], always: Collection[str] = ()
) -> list[Change]:
    """The keys in `always` come first, changed or not. No password is given away."""
    before, after = dict(_flat(old)), dict(_flat(new))
    return [
        Change(key, _shown(key, before.get(key, "")), _shown(key, after.get(key, "")))
        for key in dict.fromkeys([*always, *after, *before])
        if before.get(key) != after.get(key) or (key in always and key in after)
    ]


def _flat(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    if key == "machine.z_limits" and isinstance(value, list):
        value = dict(enumerate(value, 1))
    if key in MEASURED_KEYS and isinstance(value, list):
        yield key, f"{len(value)} stored"
    elif isinstance(value, dict) and not key.startswith("machine.signals."):
        for name, inner in value.items():
            yield from _flat(inner, f"{key}.{name}" if key else name)
    else:
        yield key, ("yes" if value else "no") if isinstance(value, bool) else as_field(value)


def _shown(key: str, value: str) -> str:
    # A misspelt key may hold one too.
    secret = any(word in key.lower() for word in ("pass", "pw")) and value not in ("", "yes", "no")
    return "(not shown)" if secret else without_login(value)
