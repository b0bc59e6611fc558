"""Files by which a run shows itself to this user's other leadzero processes.

Each is guarded by a lock that the system frees when its process dies. So no clock and no process number
decides whether a run is alive.
"""

import json
import secrets
import socket
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock

from leadzero.controller.home import home_folder


@dataclass(frozen=True)
class Presence:
    """`facts` are the first line of the file at `path`. No name is ever used twice."""

    path: Path
    facts: Mapping[str, Any]

    def beside(self, ending: str) -> Path:
        return self.path.with_suffix(ending)

    @property
    def alive(self) -> bool:
        """Also where that cannot be told."""
        try:
            with FileLock(self.beside(".lock")).acquire(timeout=0):
                return False
        except OSError:  # A Timeout is one.
            return True

    def remove(self) -> None:
        for path in (self.path, self.beside(".stop"), self.beside(".lock")):
            # Windows keeps a file that another process is reading. That one then finds it dead, and removes it.
            with suppress(OSError):
                path.unlink()


@contextmanager
def present(topic: str, facts: Mapping[str, Any]) -> Iterator[Presence]:
    """Raises OSError where leadzero's folder cannot be written."""
    folder = home_folder() / topic
    folder.mkdir(parents=True, exist_ok=True)
    presence = Presence(folder / f"{secrets.token_hex(12)}.jsonl", {**facts, "pc": socket.gethostname()})
    try:
        # The lock comes first and goes last, so that a live run is never seen without it.
        with FileLock(presence.beside(".lock")).acquire(timeout=0):
            try:
                presence.path.write_text(json.dumps(presence.facts) + "\n", "ascii")
                yield presence
            finally:
                with suppress(OSError):
                    presence.path.unlink()
    finally:
        presence.remove()


def presences(topic: str) -> Iterator[Presence]:
    """Alive or not, and only this PC's: a home folder may be on a share, whose locks prove nothing."""
    paths: list[Path] = []
    with suppress(OSError):
        paths = sorted((home_folder() / topic).glob("*.jsonl"))
    for path in paths:
        try:
            with path.open("rb") as file:
                facts = json.loads(file.readline())
        except (OSError, ValueError):  # It is just being written, or removed.
            continue
        if isinstance(facts, dict) and facts.get("pc") == socket.gethostname():
            yield Presence(path, facts)
