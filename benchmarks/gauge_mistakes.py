"""Does a bad part stand as passed, after shifts in which the zero is pressed and the battery is changed?"""

import argparse
import tempfile
from collections import Counter
from itertools import product
from pathlib import Path
from statistics import median

from leadzero.controller.records.store import Store
from leadzero.simulators.virtual_time import run_on_virtual_time
from tests.gauge_shift import Shift

COLUMNS = "pieces", "bad", "bad passed", "good", "good held up", "good failed"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", type=int, default=5000, help="in all, shared among eight shifts")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    shifts = list(product(("rest", "peak"), (0.0, 1.234), (0.0, 0.05)))
    total, mishaps = Counter[str](), Counter[str]()
    print(
        "mode  master reads  empty reading"
        + "".join(f"{name:>14}" for name in COLUMNS)
        + "  verdict, median and most"
    )
    for number, (mode, zero, scatter) in enumerate(shifts):
        with tempfile.TemporaryDirectory() as scratch, Store(Path(scratch) / "records.sqlite") as store:
            store.query("PRAGMA synchronous = OFF")
            shift = Shift(store, mode, zero, scatter, seed=options.seed * len(shifts) + number)
            run_on_virtual_time(shift.work(options.parts // len(shifts)))
            found = shift.outcome()
        total.update(found)
        mishaps.update(shift.mishaps)
        print(
            f"{mode}  {zero:12.3f}  {'scatters' if scatter else 'repeats':>13}"
            + "".join(f"{found[name]:14}" for name in COLUMNS)
            + f"  {median(shift.delays):.2f} s, {max(shift.delays):.2f} s",
            flush=True,
        )
    print(f"{'In all':33}" + "".join(f"{total[name]:14}" for name in COLUMNS))
    print(f"Mishaps: {dict(mishaps)}.")


if __name__ == "__main__":
    main()
