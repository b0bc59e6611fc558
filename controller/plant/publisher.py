"""Sends a station's outbox and status to the broker. Measuring never waits for it."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from leadzero.controller.config.station import BrokerSection
from leadzero.controller.gauge.events import Charted, Emit, LiveReading, Prompted, StationEvent, StationNote
from leadzero.controller.gauge.runner import task_group
from leadzero.controller.gauge.station import Station
from leadzero.controller.gauge.store_worker import StoreWorker
from leadzero.controller.plant.messages import (
    Malformed,
    ResendMessage,
    entry_payload,
    parse,
    status_payload,
    stream_name,
    topic,
)
from leadzero.controller.plant.mqtt import BrokerDown, Connection, tls_context
from leadzero.controller.records.gauge_outbox import (
    OUTBOXES,
    Outbox,
    entries_after,
    mark_sent,
    open_outboxes,
    waiting_messages,
)
from leadzero.controller.records.gauge_results import ResultFilter, find_results
from leadzero.controller.records.gauge_stations import HEARTBEAT_S, StationStatus
from leadzero.controller.records.store import utc_now

_BUNDLE = 200
_RETRY_S = 1.0
_MARK_S = 4.0
# After its last message a station stays connected this long, so that a collector can ask about a gap.
_LINGER_S = 0.5
_LAST_SENDING_S = 5.0


class Publisher:
    def __init__(
        self, broker: BrokerSection, worker: StoreWorker, status: Callable[[], StationStatus], emit: Emit
    ) -> None:
        self._broker, self._worker, self._status, self._emit = broker, worker, status, emit
        self._tls = tls_context(broker)
        self._station = status().station
        self._wake = asyncio.Event()
        self._finishing = False
        self._state = ""
        self._stream = ""
        self._sent: dict[Outbox, int] = {}
        self.trouble: BrokerDown | None = None

    def listen(self, event: StationEvent) -> None:
        if isinstance(event, Prompted):
            # The plant does not need the prompts between one part and the next.
            if not event.state == self._state == "measuring":
                self._wake.set()
            self._state = event.state
        elif not isinstance(event, LiveReading | Charted | StationNote):
            self._wake.set()

    def finish(self) -> None:
        """Let `run` return once all is sent, or at the next failure."""
        self._finishing = True
        self._wake.set()

    async def run(self) -> None:
        self._stream, self._sent = await self._worker.do(open_outboxes, self._station)
        while True:
            last_try = self._finishing
            gone = replace(self._status(), state="offline", message="The station has left the network.")
            will = self._topic("status"), status_payload(self._stream, self._sent, gone)
            try:
                name = f"leadzero-{self._stream}"
                async with Connection(self._broker, self._tls, name, self._wake, will=will) as connection:
                    await connection.subscribe(self._topic("resend"))
                    if self.trouble:
                        self._emit(StationNote(self._station, "The broker is back."))
                    self.trouble = None
                    await self._send(connection)
                    return
            except BrokerDown as trouble:
                if type(trouble) is not type(self.trouble):
                    self._emit(StationNote(self._station, f"{trouble} Results wait in the store."))
                self.trouble = trouble
            if last_try:
                return
            if not self._finishing:
                await asyncio.sleep(_RETRY_S)

    async def _send(self, connection: Connection) -> None:
        loop = asyncio.get_running_loop()
        reported, reported_at, marked, marked_at = None, 0.0, None, 0.0
        while True:
            self._wake.clear()
            finishing = self._finishing
            self._rewind(connection)
            entries = sum([await self._send_bundle(connection, box) for box in OUTBOXES])
            # Not after each part: sending a few again after a crash costs less than so many writes.
            if self._sent != marked and (finishing or loop.time() - marked_at >= _MARK_S):
                marked, marked_at = dict(self._sent), loop.time()
                await self._worker.do(mark_sent, self._station, marked)
            status = self._status()
            current = (status.state, status.message, finishing and not entries)
            if current != reported or loop.time() - reported_at >= HEARTBEAT_S:
                reported, reported_at = current, loop.time()
                payload = status_payload(self._stream, self._sent, status)
                await connection.wait([connection.publish(self._topic("status"), payload, retain=True)])
            if entries:
                continue
            with suppress(TimeoutError):
                async with asyncio.timeout(_LINGER_S if finishing else _MARK_S):
                    await self._wake.wait()
            if finishing and not self._wake.is_set():
                return

    async def _send_bundle(self, connection: Connection, box: Outbox) -> int:
        entries = await self._worker.do(entries_after, self._station, self._sent[box], _BUNDLE, box)
        stream = stream_name(self._stream, box)
        await connection.wait(
            [connection.publish(self._topic(each.kind), entry_payload(stream, each)) for each in entries]
        )
        if entries:
            self._sent[box] = entries[-1].sequence
        return len(entries)

    def _rewind(self, connection: Connection) -> None:
        """If a collector has reported a gap, send again from there."""
        with connection.arrived() as messages:
            for message in messages:
                with suppress(Malformed):
                    asked = parse(ResendMessage, message.payload)
                    for box in OUTBOXES:
                        if asked.stream == stream_name(self._stream, box):
                            self._sent[box] = min(self._sent[box], asked.sequence)

    def _topic(self, kind: str) -> str:
        return topic(self._broker.prefix, self._station, kind)


async def run_and_publish(station: Station, broker: BrokerSection) -> None:
    publisher = Publisher(broker, station.worker, lambda: station.status, station.emit)
    station.listeners.append(publisher.listen)
    async with task_group() as tasks:
        sending = tasks.create_task(publisher.run())
        await station.run()
        publisher.finish()
        await asyncio.wait([sending], timeout=_LAST_SENDING_S)
        if waiting := sum((await station.worker.do(waiting_messages, station.job.name)).values()):
            text = f"{waiting} messages wait in the store for the next run, or for `leadzero gauge send`."
            station.emit(StationNote(station.job.name, text))
        sending.cancel()


async def send_outbox(
    broker: BrokerSection, worker: StoreWorker, station: str, simulated: bool
) -> dict[Outbox, int]:
    """Empty a stopped station's outboxes, and say how many messages had waited. Raises BrokerDown."""
    last = await worker.do(find_results, ResultFilter(station=station), limit=1)
    status = StationStatus(station, utc_now(), last[0].part if last else "", "stopped", "", simulated)
    publisher = Publisher(broker, worker, lambda: status, lambda _: None)
    waiting = await worker.do(waiting_messages, station)
    publisher.finish()
    await publisher.run()
    if publisher.trouble:
        raise publisher.trouble
    return waiting
