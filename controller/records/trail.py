"""Keeps on disk where a run's stylus is, so that it can be told after a crash, and the record closed."""

import json
import os
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import BinaryIO

from leadzero.controller.errors import InputError, StoreError
from leadzero.controller.records.presence import Presence, presences, present
from leadzero.controller.records.runs import Run, get_run
from leadzero.controller.records.store import Store, utc_now
from leadzero.controller.solvers.axis_letters import AxisLetters
from leadzero.controller.solvers.messages import Message, joined

_TOPIC = "trails"
# Forcing each line to the disk would make the store's own commits wait.
_SYNC_S = 0.25
_TAIL_BYTES = 8192


@dataclass(frozen=True)
class Whereabouts:
    """`where` is in the operator's words. `heading` is the C and Z of a move that has not been seen to end."""

    c_deg: float
    z_mm: float
    where: str
    heading: tuple[float, float] | None = None
    by_hand: bool = False

    def place(self, letters: AxisLetters) -> str:
        with letters.in_use():
            return last_seen_at(self.c_deg, self.z_mm, self.heading)


def place_at(c_deg: float, z_mm: float) -> Message:
    return Message("{C} {c:.3f}°, {Z} {z:.3f mm}", c=c_deg, z=z_mm)


def last_seen_at(c_deg: float, z_mm: float, heading: tuple[float, float] | None) -> Message:
    here = place_at(c_deg % 360, z_mm)
    return joined((here, place_at(heading[0] % 360, heading[1])), ", on its way to ") if heading else here


class Trail:
    """`note` returns at once. A thread does the writing, and skips what is already out of date."""

    def __init__(self) -> None:
        self._latest: Whereabouts | None = None
        self._changed = threading.Event()
        self._ended = False

    def note(self, stylus: Whereabouts) -> None:
        if stylus != self._latest:
            self._latest = stylus
            self._changed.set()

    @contextmanager
    def kept(self, store: Store, run: Run, letters: AxisLetters) -> Iterator[None]:
        """Only a crash leaves the file behind."""
        facts = {"store": str(store.path.resolve()), "record": run.id, "started": run.started}
        facts |= {"part": run.part, "simulated": run.simulated, "letters": asdict(letters)}
        with ExitStack() as stack:
            # A run is no less safe without its trail.
            with suppress(OSError):
                file = stack.enter_context(stack.enter_context(present(_TOPIC, facts)).path.open("ab", 0))
                os.fsync(file.fileno())
                writer = threading.Thread(target=self._write, args=(file,), name="trail", daemon=True)
                writer.start()
                stack.callback(writer.join)
            try:
                yield
            finally:
                self._ended = True
                self._changed.set()

    def _write(self, file: BinaryIO) -> None:
        synced_at, unsynced = 0.0, False
        while not self._ended:
            with suppress(OSError):
                if self._changed.wait(_SYNC_S):
                    self._changed.clear()
                    if (stylus := self._latest) and not self._ended:
                        # Appended, so that a power cut can spoil only the last line.
                        file.write(json.dumps([utc_now(), asdict(stylus)]).encode() + b"\n")
                        unsynced = True
                if unsynced and not self._ended and time.monotonic() - synced_at >= _SYNC_S:
                    synced_at, unsynced = time.monotonic(), False
                    os.fsync(file.fileno())


@dataclass(frozen=True)
class Interruption:
    """A run whose process died. `time` is when it was last heard of, as the store keeps times."""

    store: Path
    record: int
    part: str
    simulated: bool
    time: str
    stylus: Whereabouts | None
    message: str
    presence: Presence
    closed: bool = False
    """Whether its record has been. A store that is locked or missing is tried again later."""

    def record_in(self, store: Path) -> int | None:
        return self.record if self.closed and store.resolve() == self.store else None

    def dismiss(self) -> None:
        self.presence.remove()


def close_interrupted_runs(known: Iterable[Interruption] = ()) -> list[Interruption]:
    """This user's on this PC, oldest first, until each is dismissed. No other run has a trail here."""
    found, closed = [], {run.presence.path: run for run in known if run.closed}
    for each in presences(_TOPIC):
        # A file that has gone was that of a run which has just ended in good order.
        with suppress(OSError, KeyError, TypeError, ValueError):
            if interruption := closed.get(each.path) or (None if each.alive else _close(_read(each))):
                found.append(interruption)
    return sorted(found, key=lambda each: each.time)


def _read(trail: Presence) -> Interruption:
    facts = trail.facts
    last_heard, stylus = facts["started"], None
    with trail.path.open("rb") as file:
        file.seek(max(0, file.seek(0, os.SEEK_END) - _TAIL_BYTES))
        for line in file:
            with suppress(TypeError, ValueError):
                at, fields = json.loads(line)
                last_heard, stylus = at, Whereabouts(**fields)
    message = _message(last_heard, stylus, AxisLetters(**facts["letters"]))
    record = Path(facts["store"]), facts["record"], facts["part"], facts["simulated"]
    return Interruption(*record, last_heard, stylus, message, trail)


def _close(run: Interruption) -> Interruption | None:
    """None where the run had closed its record itself."""
    started = run.presence.facts["started"]
    try:
        with Store(run.store, access="write", wait_s=1.0) as store:
            with store.transaction() as db:
                # The start tells this record from another of its number, in a store that was replaced.
                db.execute(
                    "UPDATE runs SET status = 'error', ended = ?, message = ? "
                    "WHERE id = ? AND started = ? AND status = 'running'",
                    (run.time, run.message, run.record, started),
                )
            record = get_run(store, run.record)
    except (InputError, StoreError):
        return run
    if record.started == started and record.ended != run.time:
        run.dismiss()
        return None
    return replace(run, closed=record.started == started)


def _message(last_heard: str, stylus: Whereabouts | None, letters: AxisLetters) -> str:
    when = datetime.fromisoformat(last_heard).astimezone()
    cause = (
        f"The run was interrupted on {when:%Y-%m-%d} at {when:%H:%M:%S}: leadzero was ended by force, or its PC "
        "failed."
    )
    if stylus is None:
        return f"{cause}\nIt had not noted any position of the stylus. Look where the stylus is."
    if stylus.by_hand:
        then = "You may have turned the handwheels since."
    elif stylus.heading:
        then = "That move may have been finished, or cut short."
    else:
        then = "A further move may have begun."
    return Message(
        "{cause}\nThe stylus was last seen {where}, at {place}. {then}\n"
        "Look where the stylus is. If it is in the gear, retract it before you move {C} or {Z}.",
        cause=cause,
        where=stylus.where,
        place=stylus.place(letters),
        then=then,
        C=letters.c,
        Z=letters.z,
    )
