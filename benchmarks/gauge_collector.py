"""How fast `leadzero collect` takes results from Mosquitto over TLS into its store. Needs `mosquitto`."""

import argparse
import asyncio
import tempfile
import time
from pathlib import Path

from leadzero.controller.gauge.store_worker import StoreWorker
from leadzero.controller.plant.publisher import send_outbox
from leadzero.controller.records.store import Store
from tests.gauge_rigs import Mosquitto, Running, make_job, record, until

STATIONS = [f"g{number}" for number in range(20)]


async def send(broker: Mosquitto, store: Store) -> None:
    with StoreWorker(store) as worker:
        await asyncio.gather(*(send_outbox(broker.section, worker, name, False) for name in STATIONS))


def measure(folder: Path, count: int) -> None:
    each = count // len(STATIONS)
    with (
        Mosquitto("mosquitto", folder / "broker") as broker,
        Store(folder / "stations.sqlite") as stations,
        Store(folder / "plant.sqlite") as plant,
    ):
        stations.query("PRAGMA synchronous = OFF")
        for name in STATIONS:
            record(stations, make_job(station={"name": name}), [0.001] * each, batch="B1")
        collect = "collect", "--config", broker.file, "--store", plant.path
        with Running(*collect) as collector:
            collector.hears("Collecting")
        # The broker now keeps all for the collector, which is then timed by itself.
        asyncio.run(send(broker, stations))

        def stored() -> int:
            return plant.query("SELECT coalesce(max(id), 0) FROM gauge_results")[0][0]

        with Running(*collect):
            first, began = until(stored), time.monotonic()
            until(lambda: stored() == each * len(STATIONS), 600)
            seconds = time.monotonic() - began
        print(
            f"{stored()} results from {len(STATIONS)} stations: {(stored() - first) / seconds:.0f} a second."
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--results", type=int, default=40_000)
    with tempfile.TemporaryDirectory() as scratch:
        measure(Path(scratch), parser.parse_args().results)
