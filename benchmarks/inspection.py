"""Accuracy, time and safety of the inspection: python -m benchmarks.inspection [accuracy] [safety]."""

import argparse
import os
from collections import Counter
from multiprocessing.pool import Pool

# The runs already fill every core, and their matrices are tiny.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from benchmarks import inspection_trials as trials
from leadzero.controller.solvers.inspection.verdict import FIGURE_NAMES

TARGETS_UM = {"single_pitch_um": 1.5, "total_pitch_um": 2.0, "runout_um": 3.0}


def accuracy(pool: Pool, gears: int) -> None:
    found = pool.map(trials.accuracy, range(gears), 5)
    print(f"Both sides of {gears} gears. Errors in µm; a run is one side, or both for runout.")
    print(f"{'':24}{'rms':>7}{'95 %':>7}{'worst':>7}{'stated':>8}{'covered':>9}  within its target")
    for key in found[0].errors:
        error, stated = np.abs([pair for each in found for pair in each.errors[key]]).T
        target = (
            f"  {np.mean(error <= TARGETS_UM[key]):.1%} in {TARGETS_UM[key]:g}" if key in TARGETS_UM else ""
        )
        print(
            f"{FIGURE_NAMES[key]:24}{np.sqrt(np.mean(error**2)):7.2f}{np.quantile(error, 0.95):7.2f}"
            f"{error.max():7.2f}{np.median(stated):8.2f}{np.mean(error <= stated):9.1%}{target}"
        )
    print(f"Verdicts: {dict(Counter(each.verdict for each in found))}")
    print(
        f"Wrong verdicts: {[(seed, each.wrong) for seed, each in enumerate(found) if each.wrong] or 'none'}"
    )
    seconds = [each.seconds_a_tooth for each in found]
    print(
        f"Pitch, with the teeth that are repeated: {np.median(seconds):.3f} s a tooth, and {max(seconds):.3f} at most"
    )


def safety(pool: Pool, first: int, count: int) -> None:
    outcomes = Counter[str]()
    for seed, outcome in enumerate(pool.imap(trials.ordeal, range(first, first + count), 5), first):
        outcomes[outcome.partition(":")[0]] += 1
        if ":" in outcome:
            print(f"  seed {seed}: {outcome.splitlines()[0]}", flush=True)
        if not outcomes.total() % 100 or outcomes.total() == count:
            print(
                f"{outcomes.total()} runs of all populations, mistakes and faults: {dict(outcomes)}",
                flush=True,
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["accuracy", "safety"])
    parser.add_argument("--gears", type=int, default=300)
    parser.add_argument("--runs", type=int, default=2000, help="with mistakes and faults")
    parser.add_argument("--first", type=int, default=0, help="the seed of the first of those")
    options = parser.parse_args()
    with Pool() as pool:
        if "accuracy" in options.parts:
            accuracy(pool, options.gears)
        if "safety" in options.parts:
            safety(pool, options.first, options.runs)


if __name__ == "__main__":
    main()
