"""One `leadzero gauge run` on 10 Hz gauges over TCP: the time to a verdict, missed parts, memory and CPU."""

import argparse
import asyncio
import json
import resource
import shutil
import sys
import tempfile
import time
from contextlib import AsyncExitStack
from itertools import islice
from pathlib import Path
from statistics import median

from leadzero.controller.gauge.job import load_job
from leadzero.controller.records.store import Store
from leadzero.simulators.gauge import SimulatedGauge, ground_parts
from leadzero.simulators.indicators import SimulatedIndicator, serve_tcp
from tests.gauge_rigs import LEADZERO, Mosquitto, master, write_files


async def measure(folder: Path, stations: int, parts: int, publish: bool) -> None:
    gauges = {
        f"g{i}": SimulatedGauge(time.monotonic, islice(ground_parts(i), parts), seed=i)
        for i in range(stations)
    }
    readings, store_file = 0, folder / "records.sqlite"

    def counted(gauge: SimulatedGauge) -> float:
        nonlocal readings
        readings += 1
        return gauge.reading()

    async with AsyncExitStack() as stack:
        broker = stack.enter_context(Mosquitto("mosquitto", folder / "broker")).table if publish else None
        flags = ["--store", str(store_file), "--json", "--part", str(folder / "part.toml")]
        with Store(store_file) as store:
            for name, gauge in gauges.items():
                device = SimulatedIndicator("mitutoyo", lambda gauge=gauge: counted(gauge))
                port = await stack.enter_async_context(serve_tcp(device))
                files = write_files(
                    folder, name, station={"name": name}, indicator={"port": port}, broker=broker
                )
                master(store, load_job(files[1], files[3]))
                flags += files[:2]
        pipe = asyncio.subprocess.PIPE
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        run = await asyncio.create_subprocess_exec(
            *LEADZERO, "gauge", "run", *flags, stdin=pipe, stdout=pipe, stderr=pipe
        )
        for _ in gauges:
            while b"reads like the master" not in (said := await run.stderr.readline()):
                assert said, "the run ended"
        for gauge in gauges.values():
            gauge.feed()
        readings, seconds = 0, 2.5 * parts
        shown: dict[str, list[tuple[float, float]]] = {name: [] for name in gauges}

        async def listen() -> None:
            async for line in run.stdout:
                result = json.loads(line)
                shown[result["station"]].append((time.monotonic(), result["deviation_mm"]))

        listening = asyncio.gather(listen(), run.stderr.read())
        await asyncio.sleep(seconds)
        rate = readings / seconds / stations
        run.stdin.write(b"quit\n")
        await listening
        await run.wait()
        used = resource.getrusage(resource.RUSAGE_CHILDREN)

    delays, missed = [], 0
    for name, gauge in gauges.items():
        for part in gauge.placed:
            times = [
                at
                for at, size in shown[name]
                if 0 < at - part.rested + 0.2 < 1.5 and abs(size - part.size_mm) < 0.001
            ]
            missed += not times
            delays += [at - part.rested for at in times[:1]]
    megabytes = used.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    cpu = used.ru_utime + used.ru_stime - before.ru_utime - before.ru_stime
    print(f"{stations} stations{', publishing over TLS' * publish}, each at {rate:.1f} readings a second:")
    print(f"  {stations * parts} parts, {sum(map(len, shown.values()))} recorded, {missed} missed")
    late = sum(delay > 0.5 for delay in delays)
    print(f"  rest to verdict: median {median(delays):.3f} s, most {max(delays):.3f} s, {late} over 0.5 s")
    print(f"  peak memory {megabytes:.0f} MB, {100 * cpu / seconds:.0f} % of one core")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", type=int, default=20)
    count = parser.parse_args().parts
    # Smallest first: the system reports the peak memory of all runs so far.
    for many, publishing in [(1, False), (64, False), *[(64, True)] * bool(shutil.which("mosquitto"))]:
        with tempfile.TemporaryDirectory() as scratch:
            asyncio.run(measure(Path(scratch), many, count, publishing))
