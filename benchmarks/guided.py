"""Guided capture, simulated: `python -m benchmarks.guided [GEARS] [live|dial|typed] [random]`."""

import asyncio
import math
import random
import sys
from dataclasses import dataclass
from statistics import fmean

from leadzero.controller.connect.simulated import job_for, memory_rig, run_with_operator
from leadzero.controller.measure.procedure import Operator
from leadzero.controller.measure.procedures import make_order
from leadzero.controller.records.store import Store
from leadzero.simulators.bench import Bench
from leadzero.simulators.populations import random_setup
from leadzero.simulators.setup import Setup
from leadzero.simulators.virtual_time import run_on_virtual_time


@dataclass(frozen=True)
class Outcome:
    error_deg: float
    covered: bool
    minutes: float
    writes: int
    crashed: bool


async def measure(setup: Setup, mode: str) -> Outcome:
    bench = Bench(setup, asyncio.get_running_loop().time)
    job = job_for(setup, "guided", mode=mode)
    with Store(":memory:") as store:
        async with asyncio.timeout(4 * 3600):
            result = await run_with_operator(
                bench, make_order("guided", job, memory_rig(bench)), store, Operator()
            )
    error = result.helix_angle_deg * (1 if result.hand in (setup.hand, "none") else -1) - setup.helix_angle
    covered = abs(error) <= result.uncertainty_deg
    return Outcome(error, covered, bench.now() / 60, bench.grinder.writes, bench.crash is not None)


def main(gears: str = "300", mode: str = "live", kind: str = "standard") -> None:
    setups = (
        random_setup(n) if kind == "random" else Setup(seed=n, helix_angle=random.Random(n).uniform(12, 14))
        for n in range(int(gears))
    )
    runs = [run_on_virtual_time(measure(setup, mode)) for setup in setups]
    print(f"{len(runs)} {kind} gears, {mode}")
    print(f"rms error {math.sqrt(fmean(run.error_deg**2 for run in runs)):.5f}°")
    print(f"worst error {max(abs(run.error_deg) for run in runs):.5f}°")
    print(f"the uncertainty covers the truth in {fmean(run.covered for run in runs):.1%}")
    print(f"the simulated operator takes {fmean(run.minutes for run in runs):.1f} min a gear")
    print(f"writes {sum(run.writes for run in runs)}, crashes {sum(run.crashed for run in runs)}")


if __name__ == "__main__":
    main(*sys.argv[1:])
