"""Accuracy, cycle, coverage and safety of capture and trace: python -m benchmarks.capture [PART ...]."""

import argparse
import os
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from multiprocessing.pool import Pool
from typing import Any

# The runs already fill every core, and their matrices are tiny.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from benchmarks import trials
from leadzero.controller.connect.simulated import job_for, run_trial
from leadzero.controller.measure.events import StepBegan
from leadzero.simulators.populations import POPULATIONS, mixed, newly_ground, on_grinder
from leadzero.simulators.setup import Setup

Case = tuple[Callable[[int], Setup], dict[str, Any]]
FIELD: dict[str, Case] = {name: (make, {}) for name, make in POPULATIONS.items()}
OPTIONS: dict[str, Case] = {
    "newly ground, --flanks 3": (newly_ground, {"flanks": 3}),
    "hardened, --flanks 3": (POPULATIONS["hardened"], {"flanks": 3}),
    "newly ground, --stations 9": (newly_ground, {"stations": 9}),
    "worn, a slow gauge": (lambda seed: replace(POPULATIONS["worn"](seed), poll_interval=0.5), {}),
    "worn, no --face-z": (POPULATIONS["worn"], {"face_z": None}),
    "a burr of 0.025 over 15 %": (lambda seed: trials.with_flaw(seed, 0.025, 0.15), {}),
    "drift of 0.003 a minute": (lambda seed: trials.standard(seed, drift=0.003), {}),
}


def measured(case: str, seed: int) -> tuple[float, ...]:
    """The error, its stated uncertainty, the cycle and the hand method's error; NaN where there is no result."""
    make, options = (FIELD | OPTIONS)[case]
    setup = on_grinder(make(seed))
    trial = run_trial(setup, job_for(setup, **options))
    assert not trial.bench.crash, (case, seed, trial.bench.crash)
    by_hand = trials.hand_method_error(setup)
    if not trial.result:
        return np.nan, np.nan, np.nan, by_hand
    return trials.error_deg(trial), trial.result.uncertainty_deg, trial.bench.cycle_s, by_hand


def accuracy(pool: Pool, cases: dict[str, Case], gears: int) -> None:
    print(f"\n{gears} gears in each row. Errors in degrees, cycles in seconds on the simulator's clock.")
    headings = (
        "results",
        "rms",
        "by hand",
        "ratio",
        "median",
        "worst",
        "stated",
        "/ rms",
        "covered",
        "cycle",
        "longest",
    )
    print(f"{'':28}" + "".join(f"{heading:>9}" for heading in headings))
    for case in cases:
        rows = np.array(pool.starmap(measured, [(case, seed) for seed in range(gears)], 5))
        error, stated, cycle, by_hand = rows[np.isfinite(rows[:, 0])].T
        rms, hand = (float(np.sqrt(np.mean(each**2))) for each in (error, by_hand))
        print(
            f"{case:28}{len(error) / gears:9.1%}{rms:9.5f}{hand:9.5f}{rms / hand:9.2f}{np.median(abs(error)):9.5f}"
            f"{abs(error).max():9.5f}{np.median(stated):9.5f}{np.median(stated) / rms:9.1f}"
            f"{np.mean(abs(error) <= stated):9.1%}{np.median(cycle):9.1f}{cycle.max():9.1f}",
            flush=True,
        )


def started(seed: int, start: bool, preload: bool) -> float:
    rng, setup = random.Random(f"start {seed}"), on_grinder(newly_ground(seed))
    start_z, error = round(rng.uniform(241.5, 318.5), 3), rng.uniform(-0.1, 0.1)
    setup = replace(setup, start_z=start_z if start else setup.start_z, preload_error=error * preload)
    trial = run_trial(setup)
    assert trial.result and not trial.bench.crash, (seed, trial.error, trial.bench.crash)
    return trial.bench.cycle_s


def cycles(pool: Pool, gears: int) -> None:
    print(
        f"\nThe default cycle on {gears} newly ground gears: shortest, median, 95 % and longest, in seconds."
    )
    spreads = {"any start": (True, False), "any preload": (False, True), "both": (True, True)}
    for name, varied in spreads.items():
        times = pool.starmap(started, [(seed, *varied) for seed in range(gears)], 5)
        print(f"  {name:12}" + "".join(f"{each:7.1f}" for each in np.quantile(times, [0, 0.5, 0.95, 1])))
    marks: list[tuple[str, int, float]] = []
    benches = []

    def mark(event: object) -> None:
        if isinstance(event, StepBegan):
            marks.append((event.text.split(" flank")[0], benches[0].grinder.moves, benches[0].cycle_s))

    run_trial(Setup(), listener=mark, prepare=benches.append)
    moves, seconds = Counter[str](), Counter[str]()
    for (step, before, began), (_, after, ended) in pairwise(marks[1:]):
        moves[step] += after - before
        seconds[step] += ended - began
    print("Where the 13° gear's cycle goes:")
    for step in moves:
        print(f"  {step:26}{moves[step]:3} moves {seconds[step]:6.1f} s")


def traces(pool: Pool, gears: int) -> None:
    found = pool.map(trials.trace_errors, range(gears))
    errors = np.array([(one.slope, one.form, one.crowning) for one in found])
    print(f"\nTraces of {gears} gears, indicator 20 to 150 ms late, unequal lag. The worst flank of each:")
    for name, column in zip(("slope", "form", "crowning"), errors.T, strict=True):
        print(f"  {name:9} within 1 µm in {np.mean(column <= 1):.1%}, worst {column.max():.2f} µm")
    print(
        f"  all three within 1 µm in {np.mean(errors.max(axis=1) <= 1):.1%}; at least "
        f"{min(one.fewest_points for one in found)} points a flank; cycle {np.mean([o.cycle_s for o in found]):.0f} s"
    )


def faulted(gear: int, fault: str, after_move: int) -> str:
    return trials.verdict(run_trial(mixed(gear) if gear else Setup(), fault=fault, after_move=after_move))


def tried(seed: int) -> tuple[str, bool, tuple[str, ...]]:
    ordeal = trials.ordeal(seed)
    return trials.verdict(ordeal.run()), ordeal.must_succeed, ordeal.spared


def safety(pool: Pool, count: int) -> None:
    print("\nSafety. A result is wrong where it is three times its stated uncertainty off.")
    sweep = [
        (gear, fault, move)
        for gear in range(2)
        for move in range(run_trial(mixed(gear) if gear else Setup()).bench.grinder.moves + 1)
        for fault in trials.EVERY_FAULT
    ]
    print(f"  each fault after each move, 2 gears: {dict(Counter(pool.starmap(faulted, sweep)))}", flush=True)
    rows = pool.map(tried, range(count), chunksize=10)
    print(f"  {count} runs of all populations, mistakes and faults: {dict(Counter(row[0] for row in rows))}")
    print(f"  those with no reason to stop: {dict(Counter(verdict for verdict, must, _ in rows if must))}")
    print(
        f"  mistakes drawn but not made, as beyond the plan's limit: {dict(Counter(n for r in rows for n in r[2]))}"
    )
    bad = [
        seed
        for seed, (verdict, must, _) in enumerate(rows)
        if verdict not in ("right", "stopped")[: 2 - must]
    ]
    if bad:
        print(f"  seeds of benchmarks.trials.ordeal to look at: {bad[:40]}")


def demo() -> None:
    with tempfile.TemporaryDirectory() as home:
        began = time.perf_counter()
        command = [sys.executable, "-m", "leadzero", "demo", "--store", os.path.join(home, "demo.sqlite")]
        subprocess.run(command, check=True, capture_output=True, env=os.environ | {"LEADZERO_HOME": home})
        print(f"`leadzero demo`: {time.perf_counter() - began:.1f} s", end="")
    if sys.platform == "linux":
        import resource

        print(
            f", {resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024:.0f} MB with its simulators",
            end="",
        )
    print()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parts: dict[str, Callable[[Pool], None]] = {
        "demo": lambda _: demo(),
        "field": lambda pool: accuracy(pool, FIELD, options.gears),
        "options": lambda pool: accuracy(pool, OPTIONS, options.gears // 3),
        "cycle": lambda pool: cycles(pool, options.gears // 3),
        "trace": lambda pool: traces(pool, options.gears // 3),
        "safety": lambda pool: safety(pool, options.runs),
    }
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all if none is named")
    parser.add_argument(
        "--gears", type=int, default=300, help="for each population; a third as many for the other rows"
    )
    parser.add_argument("--runs", type=int, default=10_000, help="with mistakes and faults")
    options = parser.parse_args()
    with Pool() as pool:
        for name in options.parts or parts:
            parts[name](pool)


if __name__ == "__main__":
    main()
