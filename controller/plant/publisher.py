"""Sends a station's outbox and status to the broker. Measuring never waits for it."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from leadzero.controller.config.station import BrokerSection
from leadzero.controller.gauge.events import Emit, Measured, Prompted, StationEvent, StationNote, Voided
from leadzero.controller.gauge.runner import task_group
from leadzero.controller.gauge.station import Station
from leadzero.controller.gauge.store_worker import StoreWorker
from leadzero.controller.plant.messages import (
    Malformed,
    ResendMessage,
    entry_payload,
    parse,
    status_payload,
    topic,
)
from leadzero.controller.plant.mqtt import BrokerDown, Connection, tls_context
from leadzero.controller.records.gauge_outbox import entries_after, last_sequence, mark_sent, open_outbox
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
        self._stream, self._sent = "", 0
        self.trouble: BrokerDown | None = None

    def listen(self, event: StationEvent) -> None:
        if isinstance(event, Prompted):
            # The plant does not need the prompts between one part and the next.
            if not event.state == self._state == "measuring":
                self._wake.set()
            self._state = event.state
        elif isinstance(event, Measured | Voided):
            self._wake.set()

    def finish(self) -> None:
        """Let `run` return once all is sent, or at the next failure."""
        self._finishing = True
        self._wake.set()

    async def waiting(self) -> int:
        """How many messages the broker has not yet accepted."""
        _, sent = await self._worker.do(open_outbox, self._station)
        return await self._worker.do(last_sequence, self._station) - sent

    async def run(self) -> None:
        self._stream, self._sent = await self._worker.do(open_outbox, self._station)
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
        reported, reported_at, marked, marked_at = None, 0.0, -1, 0.0
        while True:
            self._wake.clear()
            finishing = self._finishing
            self._rewind(connection)
            entries = await self._worker.do(entries_after, self._station, self._sent, _BUNDLE)
            await connection.wait(
                [
                    connection.publish(self._topic(each.kind), entry_payload(self._stream, each))
                    for each in entries
                ]
            )
            if entries:
                self._sent = entries[-1].sequence
            # Not after each part: sending a few again after a crash costs less than so many writes.
            if self._sent != marked and (finishing or loop.time() - marked_at >= _MARK_S):
                marked, marked_at = self._sent, loop.time()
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

    def _rewind(self, connection: Connection) -> None:
        """If a collector has reported a gap, send again from there."""
        with connection.arrived() as messages:
            for message in messages:
                with suppress(Malformed):
                    asked = parse(ResendMessage, message.payload)
                    if asked.stream == self._stream:
                        self._sent = min(self._sent, asked.sequence)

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
        if waiting := await publisher.waiting():
            text = f"{waiting} messages wait in the store for the next run, or for `leadzero gauge send`."
            station.emit(StationNote(station.job.name, text))
        sending.cancel()


async def send_outbox(broker: BrokerSection, worker: StoreWorker, station: str, simulated: bool) -> int:
    """Empty a stopped station's outbox, and say how many messages had waited. Raises BrokerDown."""
    last = await worker.do(find_results, ResultFilter(station=station), limit=1)
    status = StationStatus(station, utc_now(), last[0].part if last else "", "stopped", "", simulated)
    publisher = Publisher(broker, worker, lambda: status, lambda _: None)
    waiting = await publisher.waiting()
    publisher.finish()
    await publisher.run()
    if publisher.trouble:
        raise publisher.trouble
    return waiting
