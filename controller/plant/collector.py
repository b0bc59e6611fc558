"""Gathers many stations' messages into one store."""

import asyncio
import hashlib
import socket
import sqlite3
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

from paho.mqtt.client import MQTTMessage

from leadzero.controller.config.station import BrokerSection
from leadzero.controller.gauge.store_worker import StoreWorker
from leadzero.controller.plant.messages import (
    MESSAGES,
    AlarmMessage,
    Malformed,
    MasterMessage,
    OutboxPosition,
    StationMessage,
    StatusMessage,
    parse,
    resend_payload,
    stream_name,
    topic,
)
from leadzero.controller.plant.mqtt import BrokerDown, BrokerRefusal, Connection, tls_context
from leadzero.controller.records.gauge_alarms import merge_alarm
from leadzero.controller.records.gauge_masters import merge_master
from leadzero.controller.records.gauge_outbox import mark_received, set_aside
from leadzero.controller.records.gauge_results import has_result, merge_result
from leadzero.controller.records.gauge_stations import StationStatus, put_status
from leadzero.controller.records.store import Store, utc_now

_GATHER_S = 0.1
_RETRY_S = 1.0
_ASK_AGAIN_S = 5.0


@dataclass
class Tally:
    results: int = 0
    voids: int = 0
    repeats: int = 0
    set_aside: int = 0
    notices: int = 0


@dataclass(frozen=True)
class Gap:
    """Messages of `stream` after `sequence` are missing. With `last`, the station is about to leave."""

    station: str
    stream: str
    sequence: int
    last: bool


class Collector:
    """A message is acknowledged only once it is on disk. `note` gets lines for the user."""

    def __init__(self, broker: BrokerSection, worker: StoreWorker, note: Callable[[str], None]) -> None:
        self._broker, self._worker, self._note = broker, worker, note
        self._tls = tls_context(broker)
        self._asked: dict[str, float] = {}
        self._troubled = False
        self.tally = Tally()
        self.listening = asyncio.Event()

    async def run(self, count: int | None = None) -> None:
        """Until cancelled, or `count` new results are in. A refusal at the first attempt is raised."""
        # Without this, the trigger that keeps the counts makes SQLite write a temporary file per result.
        await self._worker.do(Store.query, "PRAGMA temp_store = MEMORY")
        while count is None or self.tally.results < count:
            try:
                await self._collect(count)
            except BrokerDown as trouble:
                if isinstance(trouble, BrokerRefusal) and not self.listening.is_set():
                    raise
                if not self._troubled:
                    self._note(f"{trouble} Trying again.")
                self._troubled = True
                await asyncio.sleep(_RETRY_S)

    async def _collect(self, count: int | None) -> None:
        wake = asyncio.Event()
        # The same at each start, so that the broker knows whose messages it has kept.
        who = f"{socket.gethostname()} {self._worker.path.resolve()} {self._broker.prefix}"
        name = f"leadzero-collector-{hashlib.sha256(who.encode()).hexdigest()[:16]}"
        connection = Connection(self._broker, self._tls, name, wake, lasting=True)
        async with connection:
            for kind in MESSAGES:
                await connection.subscribe(f"{self._broker.prefix}/+/{kind}")
            self._troubled = False
            self._asked.clear()
            self.listening.set()
            self._note(f"Collecting from {self._broker.url} into {self._worker.path}.")
            while count is None or self.tally.results < count:
                await wake.wait()
                # One write to disk then serves many messages.
                await asyncio.sleep(_GATHER_S)
                wake.clear()
                before = self.tally.set_aside
                with connection.arrived() as messages:
                    gaps = await self._worker.do(file_messages, self._broker.prefix, messages, self.tally)
                if aside := self.tally.set_aside - before:
                    self._note(
                        f"Malformed messages set aside: {aside}. `leadzero collect set-aside` shows why."
                    )
                await connection.wait([self._ask(connection, gap) for gap in gaps if self._due(gap)])

    def _due(self, gap: Gap) -> bool:
        asked = self._asked.get(gap.stream)
        return gap.last or asked is None or asyncio.get_running_loop().time() - asked > _ASK_AGAIN_S

    def _ask(self, connection: Connection, gap: Gap) -> "asyncio.Future[None]":
        self._asked[gap.stream] = asyncio.get_running_loop().time()
        address = topic(self._broker.prefix, gap.station, "resend")
        return connection.publish(address, resend_payload(gap.stream, gap.sequence))


def file_messages(store: Store, prefix: str, messages: Sequence[MQTTMessage], tally: Tally) -> list[Gap]:
    """Store them all in one transaction, and say what is still missing."""
    # The newest sequence that each stream is known to have reached, and the message that said so.
    heard: dict[str, tuple[int, StationMessage]] = {}
    arrived: dict[str, set[int]] = defaultdict(set)
    with store.transaction() as db:
        for message in messages:
            place: OutboxPosition | None = None
            try:
                place = parsed = _file(db, prefix, message, tally)
                if parsed and parsed.stream:
                    heard[parsed.stream] = parsed.sequence, parsed
                    if isinstance(parsed, StatusMessage):
                        heard[stream_name(parsed.stream, "notices")] = parsed.notice_sequence, parsed
            except Malformed as reason:
                tally.set_aside += set_aside(db, message.topic, bytes(message.payload), str(reason))
                # Sending it again would not help, so it must not count as a gap.
                with suppress(Malformed):
                    place = parse(OutboxPosition, message.payload)
            if place and place.stream and not message.topic.endswith("/status"):
                arrived[place.stream].add(place.sequence)
        have = {stream: mark_received(db, stream, arrived[stream]) for stream in {*heard, *arrived}}
    return [
        Gap(last.station, stream, have[stream], isinstance(last, StatusMessage) and last.state == "stopped")
        for stream, (sequence, last) in heard.items()
        if have[stream] < sequence
    ]


def _file(db: sqlite3.Connection, prefix: str, message: MQTTMessage, tally: Tally) -> StationMessage | None:
    kind = message.topic.rpartition("/")[2]
    if kind == "status" and not message.payload:
        return None  # Someone has cleared a retired station's retained status.
    parsed: StationMessage = parse(MESSAGES[kind], message.payload)
    if message.topic != topic(prefix, parsed.station, kind):
        raise Malformed("station: it is not the topic's.")
    if isinstance(parsed, StatusMessage):
        # A retained status may be days old. A live one is timed here, whatever the station's clock says.
        time = min(parsed.time, utc_now()) if message.retain else utc_now()
        put_status(
            db,
            StationStatus(parsed.station, time, parsed.part, parsed.state, parsed.message, parsed.simulated),
        )
        return parsed
    if isinstance(parsed, MasterMessage):
        new = merge_master(db, parsed.master())
    elif isinstance(parsed, AlarmMessage):
        new = merge_alarm(db, parsed.alarm())
    else:
        # A doubt can come before its result, and brings that result with it.
        known = has_result(db, parsed.id)
        new = merge_result(db, parsed.result())
        if not known and kind != "void":
            kind = "result"
        elif kind == "result":
            kind = "doubt"
    if not new:
        tally.repeats += 1
    elif kind == "void":
        tally.voids += 1
    elif kind == "result":
        tally.results += 1
    else:
        tally.notices += 1
    return parsed
