"""A station's outbox, and what a collector has received of it."""

import hashlib
import sqlite3
import uuid
from collections.abc import Collection
from dataclasses import dataclass

from leadzero.controller.records.gauge_results import PartResult, result_of
from leadzero.controller.records.store import Store, utc_now

_KEPT_BYTES = 16384


@dataclass(frozen=True)
class OutboxEntry:
    """One message in a station's outbox. `sequence` counts from 1 without gaps."""

    sequence: int
    kind: str
    result: PartResult


@dataclass(frozen=True)
class SetAside:
    id: int
    time: str
    topic: str
    payload: bytes
    reason: str


def open_outbox(store: Store, station: str) -> tuple[str, int]:
    """The outbox's name, which is unique among all PCs, and the last sequence that the broker accepted."""
    with store.transaction() as db:
        db.execute("INSERT OR IGNORE INTO gauge_sent VALUES (?, ?, 0)", (station, uuid.uuid4().hex))
        row = db.execute("SELECT stream, sequence FROM gauge_sent WHERE station = ?", (station,)).fetchone()
    return row[0], row[1]


def entries_after(store: Store, station: str, sequence: int, limit: int) -> list[OutboxEntry]:
    rows = store.query(
        "SELECT sequence, kind, r.* FROM gauge_outbox o CROSS JOIN gauge_results r ON r.id = o.result "
        "WHERE o.station = ? AND sequence > ? ORDER BY sequence LIMIT ?",
        *(station, sequence, limit),
    )
    return [OutboxEntry(row["sequence"], row["kind"], result_of(row)) for row in rows]


def last_sequence(store: Store, station: str) -> int:
    return int(store.query("SELECT max(sequence) FROM gauge_outbox WHERE station = ?", station)[0][0] or 0)


def mark_sent(store: Store, station: str, sequence: int) -> None:
    with store.transaction() as db:
        db.execute("UPDATE gauge_sent SET sequence = ? WHERE station = ?", (sequence, station))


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
