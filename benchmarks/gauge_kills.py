"""Kills a running station at random moments, and compares what it showed with what its store holds."""

import argparse
import random
import subprocess
import tempfile
import time
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from leadzero.controller.records.gauge_results import ResultFilter, stream_results
from leadzero.controller.records.store import Store
from leadzero.simulators.indicators import SimulatedIndicator
from tests.gauge_rigs import LEADZERO, Feeder, Running, served, until, write_files


@dataclass(frozen=True)
class Outcome:
    stored: int
    shown: int
    lost: int
    doubled: int
    missed: int


def kill_at_random(folder: Path, kills: int, seed: int = 0) -> Outcome:
    rng, path = random.Random(seed), folder / "records.sqlite"
    # Each differs from the one before and from the master, so that a repeat or a gap shows.
    sizes = [round(0.003 + 0.002 * (number % 10), 3) for number in range(20 * kills)]
    shown = []
    with Store(path) as store, Store(path) as watched:
        feeder = Feeder(sizes, lambda: watched.query("SELECT count(*) FROM gauge_results")[0][0])
        with served(SimulatedIndicator("mitutoyo", feeder)) as (port,):
            files = [
                *write_files(folder, indicator={"port": port, "poll_interval": 0.02}),
                "--store",
                str(path),
            ]
            subprocess.run([*LEADZERO, "gauge", "master", *files], check=True, capture_output=True)
            feeder.feeding = True
            for kill in range(kills):
                with Running("gauge", "run", *files, "--json") as run:
                    run.hears("Put in a part")
                    if kill % 3 == 0:
                        # The worst moment is just as a verdict appears.
                        until(lambda: run.lines)
                    else:
                        time.sleep(rng.uniform(0, 1.5))
                shown += run.results
        assert store.query("PRAGMA integrity_check")[0][0] == "ok"
        stored = list(stream_results(store, ResultFilter()))
    kept = {(result.id, result.uid, result.m_mm, result.verdict) for result in stored}
    values = [result.deviation_mm for result in stored]
    return Outcome(
        stored=len(stored),
        shown=len(shown),
        lost=sum((each["id"], each["uid"], each["m_mm"], each["verdict"]) not in kept for each in shown),
        doubled=sum(before == after for before, after in pairwise(values)),
        missed=sum(value != size for value, size in zip(values, sizes, strict=False)),
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=100)
    kills = parser.parse_args().kills
    with tempfile.TemporaryDirectory() as scratch:
        print(f"{kills} kills: {kill_at_random(Path(scratch), kills)}")
