"""Leads, alignments and verdicts on the solid bench's mill: python -m benchmarks.mill [PART ...]."""

import argparse
import os
from collections import Counter
from collections.abc import Callable
from multiprocessing.pool import Pool

# The runs already fill every core, and their matrices are tiny.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from benchmarks import mill_trials as trials


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def leads(pool: Pool, gears: int) -> None:
    print("\nErrors in degrees, apart from the alignment. `total` is how often total_uncertainty_deg held.")
    for name, count in zip(trials.POPULATIONS, (gears, *[gears // 3] * 3), strict=True):
        found = pool.starmap(trials.lead, [(name, seed) for seed in range(count)], 5)
        done = [each for each in found if isinstance(each, trials.Lead)]
        error, by_hand, stated, cycle = np.array([(f.error, f.by_hand, f.stated, f.cycle_s) for f in done]).T
        new = [each.called_worn for each in done if not each.worn]
        print(
            f"{name}: {len(done)} of {count} gave a result; rms {rms(error):.5f}, by hand {rms(by_hand):.5f} "
            f"({rms(error) / rms(by_hand):.2f}); worst {abs(error).max():.4f}; median {np.median(abs(error)):.5f}, "
            f"by hand {np.median(abs(by_hand)):.5f}, stated {np.median(stated):.5f} "
            f"({np.median(stated) / np.median(abs(error)):.1f} times); covered {np.mean(abs(error) <= stated):.1%}, "
            f"total {np.mean([each.total_held for each in done]):.1%}; {sum(new)} of {len(new)} new gears called "
            f"worn; cycle {np.median(cycle):.0f} s, longest {cycle.max():.0f} s"
        )
        for why, number in Counter(each for each in found if isinstance(each, str)).most_common():
            print(f"  {number} × {why}", flush=True)


def alignments(pool: Pool, mills: int) -> None:
    found = np.array(pool.map(trials.alignment, range(mills)))
    print(
        f"\n{mills} mills, on an arbor of 110 mm. The alignment's share of a lead on the standard gear, in µrad:"
    )
    for name, (error, stated) in zip(("none", "side", "side and top"), found.transpose(1, 2, 0), strict=True):
        print(
            f"  {name:13} rms {rms(error):5.1f}; stated median {np.median(stated):5.1f}, largest {stated.max():5.1f}; "
            f"covered {np.mean(abs(error) <= stated):.0%}"
        )


def verdicts(pool: Pool, mills: int) -> None:
    found = pool.map(trials.inspections, range(mills), 2)
    print(f"\nInspections on {mills} mills:")
    for name in ("unmapped", "turned", "mapped"):
        own = [each[name] for each in found if name in each]
        figures = Counter(verdict for each in own for verdict in each.figures)
        print(f"  {name}: {dict(Counter(each.verdict for each in own))}; figures {dict(figures)}")
        print(
            f"    total pitch, rms error {rms(np.array([e.pitch_error_um for e in own if e.figures])):.1f} µm"
        )
        for each in own:
            if each.wrong:
                print(f"    WRONG: {each.wrong}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parts: dict[str, Callable[[Pool], None]] = {
        "lead": lambda pool: leads(pool, options.gears),
        "align": lambda pool: alignments(pool, options.gears // 3),
        "inspect": lambda pool: verdicts(pool, options.gears // 2),
    }
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all if none is named")
    parser.add_argument("--gears", type=int, default=300, help="mixed gears; the other rows have fewer")
    options = parser.parse_args()
    with Pool() as pool:
        for name in options.parts or parts:
            parts[name](pool)


if __name__ == "__main__":
    main()
