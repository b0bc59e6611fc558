"""From a request to the console's STOP until `stop` reaches the machine: python -m benchmarks.stop_delay [RUNS]."""

import random
import sys
import tempfile
import time
from contextlib import closing, nullcontext
from pathlib import Path
from statistics import median

from tests.console_rigs import Console, Floor, until
from tests.terminal_runs import capture_beside


def delay_ms(console: Console, floor: Floor, number: int, *, in_a_terminal: bool) -> float:
    grinder, stopped = floor.mount(speed=1).grinder, []
    write = grinder.write

    def timed(name: str, value: float) -> None:
        if name == "stop" and value:
            stopped.append(time.perf_counter())
        write(name, value)

    grinder.write = timed
    with capture_beside(console, floor) if in_a_terminal else nullcontext() as terminal:
        if not terminal:
            console.start_moving(str(number))
        until(lambda: grinder.moves > 1)
        time.sleep(random.Random(number).uniform(0, 1.5))
        asked = time.perf_counter()
        console.api("/stop", method="POST")
        until(lambda: stopped)
        if terminal:
            terminal.communicate()
        console.rest()
    return 1000 * (stopped[0] - asked)


def main(runs: int) -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(Floor(Path(folder))) as floor,
        closing(Console(Path(folder), "--config", floor.rig)) as console,
    ):
        for name, in_a_terminal in (("The console's run", False), ("A terminal's run", True)):
            ms = [delay_ms(console, floor, number, in_a_terminal=in_a_terminal) for number in range(runs)]
            print(f"{name:<20}median {median(ms):.0f} ms, most {max(ms):.0f} ms ({runs} runs, Modbus TCP)")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 12)
