"""A long run of bouncing parts on a 10 Hz gauge, on virtual time, against the simulator's truth."""

import argparse
import asyncio
import tempfile
from itertools import islice
from pathlib import Path
from statistics import median

from leadzero.controller.gauge.events import Measured
from leadzero.controller.gauge.runner import run_stations
from leadzero.controller.gauge.station import Station
from leadzero.controller.records.gauge_results import ResultFilter, stream_results
from leadzero.controller.records.store import Store
from leadzero.simulators.gauge import SimulatedGauge, ground_parts
from leadzero.simulators.indicators import SimulatedIndicator
from leadzero.simulators.virtual_time import run_on_virtual_time
from tests.gauge_rigs import InlineWorker, make_job, master, opener_for


async def measure(store: Store, count: int) -> None:
    job, clock, shown = make_job(), asyncio.get_running_loop().time, []
    master(store, job)
    gauge = SimulatedGauge(clock, islice(ground_parts(), count))
    station = Station(job, InlineWorker(store), lambda e: isinstance(e, Measured) and shown.append(clock()))
    gauge.feed()
    # Long enough for every part; the station is not told how many to expect.
    asyncio.get_running_loop().call_later(2.5 * count, station.actions.stop)
    await run_stations([station], opener_for({"sim": SimulatedIndicator("mitutoyo", gauge.reading)}))

    stored = list(stream_results(store, ResultFilter()))
    print(f"Parts put in: {len(gauge.placed)}. Recorded: {len(stored)}.")
    errors = [
        abs(result.deviation_mm - part.size_mm) for result, part in zip(stored, gauge.placed, strict=True)
    ]
    step = stored[0].resolution_mm
    print(f"Largest error in M: {max(errors):.5f} mm. One step of the indicator is {step} mm of M.")
    print(f"Parts more than a step out: {sum(error > step for error in errors)}.")
    on_limit = [result.verdict for result in stored if result.m_mm in (result.low_mm, result.high_mm)]
    print(f"Parts exactly on a limit: {len(on_limit)}, of which {on_limit.count('pass')} passed.")
    delays = [time - part.rested for time, part in zip(shown, gauge.placed, strict=True)]
    print(f"From rest to verdict, without the disk: median {median(delays):.3f} s, most {max(delays):.3f} s.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", type=int, default=5000)
    with tempfile.TemporaryDirectory() as scratch, Store(Path(scratch) / "records.sqlite") as opened:
        run_on_virtual_time(measure(opened, parser.parse_args().parts))
