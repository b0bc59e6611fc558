"""Guided capture, simulated: `python -m benchmarks.guided [GEARS] [live|dial|typed] [random|mill|worn]`."""

import asyncio
import math
import sys
from collections.abc import Callable
from dataclasses import dataclass
from statistics import fmean, median

from benchmarks.trials import alignment_error_deg
from leadzero.controller.connect.simulated import job_for, memory_rig, run_with_operator
from leadzero.controller.measure.procedure import Operator
from leadzero.controller.measure.procedures import make_order
from leadzero.controller.records.store import Store
from leadzero.simulators.bench import Bench
from leadzero.simulators.populations import newly_ground, on_mill, random_setup, worn
from leadzero.simulators.setup import Setup
from leadzero.simulators.virtual_time import run_on_virtual_time

KINDS: dict[str, Callable[[int], Setup]] = {
    "standard": newly_ground,
    "random": random_setup,
    "mill": lambda seed: on_mill(newly_ground(seed)),
    "worn": lambda seed: worn(newly_ground(seed)),
}


@dataclass(frozen=True)
class Outcome:
    error_deg: float
    stated_deg: float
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
    error -= alignment_error_deg(setup)
    covered = abs(error) <= result.uncertainty_deg
    return Outcome(
        error,
        result.uncertainty_deg,
        covered,
        bench.now() / 60,
        bench.grinder.writes,
        bench.crash is not None,
    )


def main(gears: str = "300", mode: str = "live", kind: str = "standard") -> None:
    setups = (KINDS[kind](seed) for seed in range(int(gears)))
    runs = [run_on_virtual_time(measure(setup, mode)) for setup in setups]
    print(f"{len(runs)} {kind} gears, {mode}")
    print(f"rms error {math.sqrt(fmean(run.error_deg**2 for run in runs)):.5f}°")
    print(f"worst error {max(abs(run.error_deg) for run in runs):.5f}°")
    print(f"stated, median {median(run.stated_deg for run in runs):.5f}°")
    print(f"the uncertainty covers the truth in {fmean(run.covered for run in runs):.1%}")
    print(f"the simulated operator takes {fmean(run.minutes for run in runs):.1f} min a gear")
    print(f"writes {sum(run.writes for run in runs)}, crashes {sum(run.crashed for run in runs)}")


if __name__ == "__main__":
    main(*sys.argv[1:])
