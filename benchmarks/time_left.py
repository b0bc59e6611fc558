"""How good a run's estimate of its time left is, on virtual time: python -m benchmarks.time_left [GEARS]."""

import asyncio
import sys
from dataclasses import replace

import numpy as np

from benchmarks.inspection_trials import drawing_of
from leadzero.controller.connect.simulated import BenchDevices, job_for, memory_rig, reseater
from leadzero.controller.errors import SafetyStop
from leadzero.controller.measure.events import Progressed
from leadzero.controller.measure.procedure import Operator
from leadzero.controller.measure.procedures import make_order
from leadzero.controller.records.store import Store
from leadzero.simulators.bench import Bench
from leadzero.simulators.populations import POPULATIONS
from leadzero.simulators.setup import Setup
from leadzero.simulators.virtual_time import run_on_virtual_time

SHARES = (0.1, 0.25, 0.5, 0.75, 0.9)
CASES = (
    ("capture", "newly ground"),
    ("capture", "hardened"),
    ("capture", "worn"),
    ("capture", "other controls"),
    ("capture", "mixed"),
    ("trace", "newly ground"),
    ("inspect", "newly ground"),
    ("inspect", "mixed"),
    ("runout", "other controls"),
)


def forecasts(kind: str, setup: Setup, **job: object) -> tuple[list[tuple[float, Progressed]], float]:
    """Each estimate with its time, and when the run ended."""
    if kind == "runout":
        setup = replace(setup, surface="journal")
    elif kind != "capture":
        job = {"gear": drawing_of(setup)} | job

    async def run() -> tuple[list[tuple[float, Progressed]], float]:
        bench, told = Bench(setup, asyncio.get_running_loop().time), []
        rig = memory_rig(bench)
        operator = Operator(
            lambda event: isinstance(event, Progressed) and told.append((bench.now(), event)),
            ask=reseater(bench),
        )
        with Store(":memory:") as store:
            order = make_order(kind, job_for(setup, kind, **job), rig)
            await order.run(BenchDevices(bench, rig), store, operator)
        return told, bench.now()

    return run_on_virtual_time(run())


def errors(told: list[tuple[float, Progressed]], ended: float) -> list[float]:
    """Of the end that was foretold at each of SHARES of the run, as a share of the whole run."""
    shown = [max((each for each in told if each[0] <= share * ended), default=told[0]) for share in SHARES]
    return [(at + event.seconds_left - ended) / ended for at, event in shown]


def main(gears: int) -> None:
    print("Error of the time left, in % of the whole run: median with its sign, and worst")
    print(f"{'':26}{'runs':>5}{'run, s':>7}" + "".join(f"{f'at {share:.0%}':>11}" for share in SHARES))
    for kind, population in CASES:
        runs = []
        for seed in range(gears):
            try:
                runs.append(forecasts(kind, POPULATIONS[population](seed)))
            except SafetyStop as stop:
                print(f"  seed {seed} stopped: {str(stop)[:70]}")
        found = 100 * np.array([errors(*run) for run in runs])
        columns = "".join(f"{np.median(each):+7.0f}{np.abs(each).max():4.0f}" for each in found.T)
        seconds = np.median([ended for _, ended in runs])
        print(f"{f'{kind}, {population}':26}{len(runs):5}{seconds:7.0f}{columns}", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 12)
