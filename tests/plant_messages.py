"""What station g1 would send to a broker."""

from types import SimpleNamespace

from leadzero.controller.plant.messages import entry_payload, stream_name, topic
from leadzero.controller.records.gauge_outbox import OUTBOXES, entries_after


def messages(store):
    return [
        SimpleNamespace(
            topic=topic("leadzero", "g1", entry.kind),
            payload=entry_payload(stream_name("s", box), entry).encode(),
            retain=False,
        )
        for box in OUTBOXES
        for entry in entries_after(store, "g1", 0, 999, box)
    ]
