"""A station's two outboxes, and what a collector has received of them."""

import hashlib
import sqlite3
import uuid
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Literal

from leadzero.controller.records.gauge_alarms import Alarm, get_alarm
from leadzero.controller.records.gauge_masters import MasterReading, get_master
from leadzero.controller.records.gauge_results import PartResult, get_result
from leadzero.controller.records.store import Store, utc_now

Outbox = Literal["results", "notices"]
OUTBOXES: tuple[Outbox, ...] = ("results", "notices")

_KEPT_BYTES = 16384
# Each outbox's table, the column that names an entry's subject, and its column in gauge_sent.
_STORED = {
    "results": ("gauge_outbox", "result", "sequence"),
    "notices": ("gauge_notices", "subject", "notice_sequence"),
}


@dataclass(frozen=True)
class OutboxEntry:
    """One message in a station's outbox. `sequence` counts from 1 without gaps."""

    sequence: int
    kind: str
    subject: PartResult | MasterReading | Alarm


@dataclass(frozen=True)
class SetAside:
    id: int
    time: str
    topic: str
    payload: bytes
    reason: str


def open_outboxes(store: Store, station: str) -> tuple[str, dict[Outbox, int]]:
    """A name that is unique among all PCs, and each outbox's last sequence that the broker accepted."""
    with store.transaction() as db:
        db.execute("INSERT OR IGNORE INTO gauge_sent VALUES (?, ?, 0, 0)", (station, uuid.uuid4().hex))
        row = db.execute("SELECT * FROM gauge_sent WHERE station = ?", (station,)).fetchone()
    return row["stream"], {box: row[_STORED[box][2]] for box in OUTBOXES}


def entries_after(
    store: Store, station: str, sequence: int, limit: int, box: Outbox = "results"
) -> list[OutboxEntry]:
    """Each has its subject as it stands now."""
    table, subject, _ = _STORED[box]
    rows = store.query(
        f"SELECT sequence, kind, {subject} FROM {table} WHERE station = ? AND sequence > ? ORDER BY sequence LIMIT ?",
        *(station, sequence, limit),
    )
    return [OutboxEntry(number, kind, _subject(store, kind, id)) for number, kind, id in rows]


def _subject(store: Store, kind: str, id: int) -> PartResult | MasterReading | Alarm:
    if kind == "master":
        return get_master(store, id)
    return get_alarm(store, id) if kind == "alarm" else get_result(store, id)


def waiting_messages(store: Store, station: str) -> dict[Outbox, int]:
    """How many the broker has not yet accepted."""
    _, sent = open_outboxes(store, station)
    sql = "SELECT count(*) FROM {} WHERE station = ? AND sequence > ?"
    return {box: store.query(sql.format(_STORED[box][0]), station, sent[box])[0][0] for box in OUTBOXES}


def mark_sent(store: Store, station: str, sent: Mapping[Outbox, int]) -> None:
    with store.transaction() as db:
        for box, sequence in sent.items():
            db.execute(f"UPDATE gauge_sent SET {_STORED[box][2]} = ? WHERE station = ?", (sequence, station))


def mark_received(db: sqlite3.Connection, stream: str, sequences: Collection[int]) -> int:
    """The last sequence received without a gap. Everything after a gap is asked for again."""
    row = db.execute("SELECT sequence FROM gauge_received WHERE stream = ?", (stream,)).fetchone()
    have = int(row[0]) if row else 0
    while have + 1 in sequences:
        have += 1
    db.execute("INSERT OR REPLACE INTO gauge_received VALUES (?, ?)", (stream, have))
    return have


def set_aside(db: sqlite3.Connection, topic: str, payload: bytes, reason: str) -> bool:
    """Keep a message that cannot be used, and say whether it was new."""
    digest = hashlib.sha256(topic.encode() + b"\0" + payload).hexdigest()
    values = (utc_now(), topic, payload[:_KEPT_BYTES], reason, digest)
    return (
        db.execute("INSERT OR IGNORE INTO gauge_set_aside VALUES (NULL, ?, ?, ?, ?, ?)", values).rowcount > 0
    )


def list_set_aside(store: Store, limit: int = 50) -> list[SetAside]:
    """Newest first."""
    sql = "SELECT id, time, topic, payload, reason FROM gauge_set_aside ORDER BY id DESC LIMIT ?"
    return [SetAside(*row) for row in store.query(sql, limit)]
