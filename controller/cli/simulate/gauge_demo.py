"""`leadzero demo gauge` and `leadzero simulate gauge`."""

import asyncio
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from leadzero.controller.cli.common import InchFlag, JsonFlag, StoreOption
from leadzero.controller.cli.interrupts import run_until_interrupted
from leadzero.controller.config.quantities import parse_length
from leadzero.controller.errors import InputError
from leadzero.controller.records.store import Store

if TYPE_CHECKING:
    from leadzero.simulators.gauge import SimulatedGauge

SeedOption = Annotated[int, typer.Option(help="The same seed gives the same parts.")]

_MASTER_STAYS_S = 3.0
_FURTHEST_MM = 1.0
_TYPING = (
    "Type here to play the inspector: `master` puts the master in, `+0.02` a part whose M is that much larger "
    "(less than 1 mm either way), and `empty` empties the gauge. Each stays until your next line. "
    "Enter starts or stops a stream of parts. Ctrl-C ends."
)


def demo_gauge(
    count: Annotated[int, typer.Option(min=1, help="Parts to measure.")] = 30,
    seed: SeedOption = 0,
    store: StoreOption = None,
    inch: InchFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Master a simulated comparator gauge, and measure a stream of parts on it."""
    from leadzero.controller.cli.gauge.terminal_run import TerminalRun
    from leadzero.controller.connect.demo_gauge import DemoGauge
    from leadzero.controller.gauge.station import Station
    from leadzero.controller.gauge.store_worker import StoreWorker
    from leadzero.controller.gauge.verdicts import Labels

    async def measure(worker: StoreWorker) -> None:
        demo = DemoGauge(seed=seed)
        terminal_run = TerminalRun([demo.job], as_json=as_json, inch=inch)
        labels = Labels(batch=time.strftime("demo %Y-%m-%d %H:%M:%S"))
        station = Station(demo.job, worker, terminal_run.show, count=count, labels=labels)
        demo.attend(station)
        await terminal_run.run([station], demo.open)

    with Store(store) as records, StoreWorker(records) as worker:
        run_until_interrupted(measure(worker))


def simulate_gauge(
    folder: Annotated[Path, typer.Option(help="Where to write station.toml and part.toml.")] = Path(
        "simulated-gauge"
    ),
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="The TCP port on loopback. Else a free one.")
    ] = 0,
    seed: SeedOption = 0,
    manual: Annotated[
        bool, typer.Option("--manual", help="Nothing moves by itself: type each piece that you put in.")
    ] = False,
) -> None:
    """Serve a simulated comparator gauge, for the console or for `leadzero gauge` in another terminal."""
    from leadzero.controller.cli.typed_lines import Keyboard
    from leadzero.controller.connect.demo_gauge import DemoGauge
    from leadzero.controller.connect.running_simulators import announced
    from leadzero.simulators.indicators import serve_tcp

    async def serve() -> None:
        demo, loop = DemoGauge(seed=seed), asyncio.get_running_loop()
        held, feeding = manual, False

        def obey(line: str | None) -> None:
            nonlocal held, feeding
            if line is None:
                return
            if not line.strip():
                held = not held
                answer = "The master stays in the gauge." if held else "The parts go on."
            elif answer := _place(demo.gauge, line.strip().lower()):
                held, feeding = True, False
            print(answer or _TYPING, flush=True)

        async with serve_tcp(demo.device, port) as address:
            station = _write_files(folder, address)
            print(f"A simulated gauge is on {address}. In another terminal:")
            print(f'  leadzero gauge master --config "{station}"\n  leadzero gauge run --config "{station}"')
            if manual:
                print("The master is in it until you type another piece.")
            else:
                print(f"The master is in it until a station has been connected for {_MASTER_STAYS_S:g} s.")
                print("For the console, type `master` or give --manual: the master then waits for you.")
            print(_TYPING, flush=True)
            with announced([station]), Keyboard(obey).listening():
                alone_at = loop.time()
                while True:
                    await asyncio.sleep(0.05)
                    alone_at = alone_at if demo.device.outlets else loop.time()
                    if feeding != (not held and loop.time() - alone_at > _MASTER_STAYS_S):
                        feeding = not feeding
                        (demo.gauge.feed if feeding else demo.gauge.hold)()

    try:
        run_until_interrupted(serve())
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"The gauge cannot be served ({error}). Give another --port or --folder.") from None


def _place(gauge: "SimulatedGauge", typed: str) -> str:
    """Says what was done, or nothing if `typed` names no piece."""
    if typed == "empty":
        gauge.empty()
        return "The gauge is empty."
    try:
        size = 0.0 if typed == "master" else parse_length(typed)
    except InputError:
        return ""
    if abs(size) >= _FURTHEST_MM:
        return ""
    gauge.put_in(size)
    return "The master is put in." if typed == "master" else f"A part is put in: the master's M {size:+g} mm."


def _write_files(folder: Path, address: str) -> Path:
    from leadzero.controller.connect.demo_gauge import PART, STATION

    station, part = folder / "station.toml", folder / "part.toml"
    ours = station.exists() and station.read_bytes().startswith(b"simulated = true")
    if not ours and (station.exists() or part.exists()):
        raise InputError(f"{folder} holds files that are not a simulator's. Give --folder another one.")
    folder.mkdir(parents=True, exist_ok=True)
    station.write_text(STATION.format(port=address, name="simulated"), "utf-8")
    if not part.exists():
        part.write_text(PART, "utf-8")
    return station
