"""How sheets are read: many random layouts, a long sheet, and one that is too long.

Run `python -m benchmarks.sheets [COUNT]` from the project's folder.
"""

import random
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from leadzero.controller.config.grids import MOST_ROWS
from leadzero.controller.config.sheets.process import read_process
from leadzero.controller.config.sheets.sheet import SheetFile
from leadzero.controller.errors import InputError
from tests.sheet_layouts import check_process, check_study


def layouts(folder: Path, count: int) -> None:
    for name, check in (("Process sheets", check_process), ("Gauge R&R sheets", check_study)):
        outcomes = Counter({"right": 0, "refused": 0, "misread": 0})
        for seed in range(100_000, 100_000 + count):
            try:
                check(seed, folder)
                outcomes["right"] += 1
            except InputError:
                outcomes["refused"] += 1
            except AssertionError:
                outcomes["misread"] += 1
        print(f"{name}: {dict(outcomes)}")


def long_sheets(folder: Path) -> None:
    rng, path = random.Random(1), folder / "long.csv"
    for rows in (100_000, MOST_ROWS + 1):
        path.write_text(
            "No,value\n" + "".join(f"{n + 1},{rng.gauss(67.1, 0.003):.3f}\n" for n in range(rows))
        )
        start = time.process_time()
        try:
            read_process(SheetFile(path))
            outcome = "read"
        except InputError:
            outcome = "refused"
        print(f"{rows} rows: {outcome} in {time.process_time() - start:.1f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        layouts(Path(scratch), int(sys.argv[1]) if sys.argv[1:] else 2000)
        long_sheets(Path(scratch))
