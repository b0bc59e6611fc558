"""Recording a part and updating its chart, and the console's queries, in a small store and a large one."""

import argparse
import asyncio
import tempfile
import time
from pathlib import Path
from statistics import median

from leadzero.controller.gauge.charts import stored_chart
from leadzero.controller.gauge.mastering import load_zero
from leadzero.controller.gauge.production import Production
from leadzero.controller.gauge.verdicts import Labels
from leadzero.controller.records.gauge_results import ResultFilter, find_results, list_batches
from leadzero.controller.records.gauge_stations import overview
from leadzero.controller.records.store import Store
from leadzero.drivers.protocols import Reading
from tests.gauge_rigs import ZERO, InlineWorker, make_job, master


def fill(store: Store, count: int) -> None:
    """Four stations and three parts, a result every 10 s from 2020 on, in batches of 2,000."""
    with store.transaction() as db:
        db.execute(
            """
            WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ?)
            INSERT INTO gauge_results SELECT
                i, printf('%032x', i), strftime('%Y-%m-%dT%H:%M:%f+00:00', 1577836800 + 10 * i, 'unixepoch'),
                'g' || (1 + i % 4), 'P3' || (i % 3), 'S' || i, 'B' || (i / 2000), '', 1.234, 0,
                67.1 + (i * 7919 % 11) / 2000.0, iif(i % 97, 'pass', 'fail'), iif(i % 97, '', 'oversize'),
                67.086, 67.118, 67.102, 0.0005, 0, NULL, '[67.1]', '2020-01-01T00:00:00.000+00:00',
                1, NULL, '', 1000 * (1577836800 + 10 * i), '', NULL, '', NULL, '', '', 0
            FROM n
            """,
            (count,),
        )
        db.execute("INSERT INTO gauge_outbox SELECT station, id, 'result', id FROM gauge_results")
    store.query("PRAGMA wal_checkpoint(TRUNCATE)")


async def part_times(stores: list[Store]) -> list[float]:
    """The stores take turns, so that a busy moment weighs on both alike."""
    job, works, times = make_job(), [], [[] for _ in stores]
    for store in stores:
        master(store, job)
        works.append(Production(job, InlineWorker(store)))
        await works[-1].start(lambda _: None)
    for number in range(300):
        reading, labels = Reading(ZERO + number * 7 % 5 / 1000, 0.001, 0), Labels(f"N{number}", "new")
        for store, work, taken in zip(stores, works, times, strict=True):
            began = time.perf_counter()
            await work.take([reading], load_zero(store, job), labels)
            taken.append(time.perf_counter() - began)
    return [median(each) for each in times]


def time_queries(store: Store) -> None:
    def find(**filters):
        return lambda: find_results(store, ResultFilter(**filters))

    queries = {
        "overview": lambda: overview(store),
        "batches": lambda: list_batches(store),
        "chart": lambda: stored_chart(store, ResultFilter(station="g2")),
        "batch chart": lambda: stored_chart(store, ResultFilter(batch="B0"), last=10_000),
        "newest": find(),
        "by part, verdict and dates": find(part="P31", verdict="fail", since="2020-01-05", until="2020-02"),
        "by an early date": find(until="2020-01-02"),
        "in doubt": find(verdict="doubt"),
        "by serial": find(serial="S500"),
        "by a piece of any name": find(search="54321"),
        "a part that a station never had": find(station="g2", part="none"),
        "a verdict that no part has": find(part="P31", verdict="marginal"),
    }
    for name, query in queries.items():
        began = time.perf_counter()
        query()
        print(f"  {name}: {1000 * (time.perf_counter() - began):.1f} ms")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=1_000_000)
    records = parser.parse_args().records
    with (
        tempfile.TemporaryDirectory() as scratch,
        Store(Path(scratch) / "small.sqlite") as small,
        Store(Path(scratch) / "large.sqlite") as large,
    ):
        fill(small, 1000)
        fill(large, records)
        few, many = asyncio.run(part_times([small, large]))
        print(f"Record and chart a part: {1000 * few:.2f} ms with 1,000 records,")
        print(f"{1000 * many:.2f} ms with {records:,}: {many / few:.2f} times as long.")
        print(f"That store has {large.path.stat().st_size / 1e6:.0f} MB. Its queries take:")
        time_queries(large)
