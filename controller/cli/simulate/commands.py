"""`leadzero simulate`: a simulated bench on loopback, for another process to measure."""

import asyncio
import sys
import tomllib
from collections.abc import Callable
from contextlib import AsyncExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from leadzero.controller.cli.common import JsonFlag, print_json, terminal
from leadzero.controller.cli.simulate import bench_options as bench_flags
from leadzero.controller.cli.simulate.gauge_demo import simulate_gauge
from leadzero.controller.cli.typed_lines import typed_lines
from leadzero.controller.errors import InputError

if TYPE_CHECKING:
    from leadzero.simulators.bench import Bench
    from leadzero.simulators.grbl import GrblControl
    from leadzero.simulators.mtconnect import SimulatedAgent

app = typer.Typer(name="simulate")
app.command("gauge")(simulate_gauge)

_TYPING = (
    "Type here to play the operator: `c 0.05` or `z -2` turns a handwheel, `fault held` injects a fault, "
    "`seat 120` seats the stylus near that C, `side` seats it on the other side of the teeth, "
    "`turn 100` turns the gear on its arbor, `arbor` or `arbor top` rests the stylus on the bare arbor, "
    "and Enter starts over. Ctrl-C ends."
)


@app.callback(invoke_without_command=True)
def simulate(
    context: typer.Context,
    folder: Annotated[Path, typer.Option("--folder", help="Where to write the rig files.")] = Path(
        "simulated"
    ),
    opcua_port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes a free port.")] = 0,
    modbus_port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes a free port.")] = 0,
    indicator_port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes a free port.")] = 0,
    grbl_port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes a free port.")] = 0,
    mtconnect_port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes a free port.")] = 0,
    firmware: Annotated[
        Literal["grblHAL", "FluidNC"], typer.Option(case_sensitive=False, help="Of the G-code control.")
    ] = "grblHAL",
    teeth: bench_flags.Teeth = 65,
    module: bench_flags.Module = "5",
    helix_angle: bench_flags.HelixAngle = "13",
    hand: bench_flags.Hand = "left",
    indicator: bench_flags.Protocol = "mitutoyo",
    seed: bench_flags.Seed = 0,
    speed: bench_flags.Speed = 1,
    fault: bench_flags.Fault = None,
    after_move: bench_flags.AfterMove = 0,
    worn: bench_flags.Worn = False,
    conditions: bench_flags.Conditions = None,
    on: bench_flags.On = None,
    changes: bench_flags.Changes = None,
    arbor: Annotated[
        bool, typer.Option("--arbor", help="Start on the side of a bare arbor. The gear follows after a run.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Serve a simulated grinder and indicator on loopback, and write the rig files that reach them."""
    if context.invoked_subcommand:
        return
    from leadzero.controller.cli.interrupts import run_until_interrupted
    from leadzero.controller.connect.running_simulators import announced
    from leadzero.simulators.grbl import Board, GrblControl
    from leadzero.simulators.mtconnect import SimulatedAgent

    setup = bench_flags.make_setup(teeth, module, helix_angle, hand, indicator, seed, changes, on)
    setup = bench_flags.used(setup, worn, conditions)
    bench = bench_flags.make_bench(setup, speed)
    control, agent = GrblControl(bench, Board(firmware=firmware)), SimulatedAgent(bench)
    bench_flags.inject(bench, fault, after_move)
    if arbor:
        bench.rest_on_arbor()
    ports = {"opcua": opcua_port, "modbus": modbus_port, "grbl": grbl_port, "mtconnect": mtconnect_port}
    console = terminal(stderr=as_json)

    def say(text: str, **facts: Any) -> None:
        console.print(text, soft_wrap=True)
        if as_json and facts:
            print_json(facts)

    async def serve() -> None:
        async with AsyncExitStack() as stack:
            rigs = await _start(stack, bench, control, agent, ports | {"indicator": indicator_port})
            paths = {name: str(_write_rig(folder / f"{name}.toml", tables)) for name, tables in rigs.items()}
            stack.enter_context(announced(paths.values()))
            gear = f"--teeth {setup.teeth} --module {setup.module:g} --face-z {setup.face_z[0]:g} {setup.face_z[1]:g}"
            along = " ".join(f"{limit:g}" for limit in setup.z_limits)
            say(
                f"Simulating a {setup.helix_angle:g}° {setup.hand}-hand gear. Rig files: {', '.join(paths.values())}\n"
                + f"First: leadzero align --config {paths['opcua']} --along {along}\n" * arbor
                + f"In another terminal: leadzero capture --config {paths['opcua']} {gear}\n"
                f"Or choose it under Set-up in `leadzero serve`.\n{_TYPING}",
                event="ready",
                rigs=paths,
                true_helix_angle_deg=setup.helix_angle,
            )
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(_watch(bench, control, say))
                tasks.create_task(_obey(bench, say))

    run_until_interrupted(serve())


async def _start(
    stack: AsyncExitStack,
    bench: "Bench",
    control: "GrblControl",
    agent: "SimulatedAgent",
    ports: dict[str, int],
) -> dict[str, dict[str, Any]]:
    from leadzero.simulators.grbl import serve_grbl, serve_grbl_pty
    from leadzero.simulators.indicators import serve_pty, serve_tcp
    from leadzero.simulators.mtconnect import serve_mtconnect
    from leadzero.simulators.servers import serve_modbus, serve_modbus_rtu, serve_opcua

    enter = stack.enter_async_context
    try:
        port = await enter(serve_tcp(bench.indicator, ports["indicator"]))
        opcua = await enter(serve_opcua(bench.grinder, ports["opcua"]))
        modbus = await enter(serve_modbus(bench.grinder, ports["modbus"]))
        grbl = await enter(serve_grbl(control, ports["grbl"]))
        mtconnect = await enter(serve_mtconnect(agent, ports["mtconnect"]))
    except OSError as error:
        raise InputError(f"A port cannot be opened ({error}). Choose another, or 0 for a free one.") from None
    read_only = opcua | {"signals": {name: opcua["signals"][name] for name in ("c", "z")}}
    rigs = {"opcua": (opcua, port), "modbus": (modbus, port), "guided": (read_only, port)}
    rigs |= {"grbl": (grbl, port), "mtconnect": (mtconnect, port)}
    if sys.platform != "win32":
        rigs["serial"] = await enter(serve_modbus_rtu(bench.grinder)), await enter(serve_pty(bench.indicator))
        rigs["grbl-serial"] = await enter(serve_grbl_pty(control)), rigs["serial"][1]
    return {name: bench.rig_tables(*reached) for name, reached in rigs.items()}


def _write_rig(path: Path, tables: dict[str, Any]) -> Path:
    import tomlkit

    from leadzero.controller.config.saving import replacing

    if path.exists():
        try:
            ours = tomllib.loads(path.read_text("utf-8")).get("simulated")
        except (OSError, ValueError):
            ours = False
        if not ours:
            raise InputError(
                f"{path} is not a simulator's rig file, so it was left alone. Give another --folder."
            )
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)

    def inline(keys: dict[str, Any]) -> Any:
        table = tomlkit.inline_table()
        table.update(keys)
        return table

    machine = dict(tables["machine"])
    if "axes" in machine:
        machine["axes"] = inline(machine["axes"])
    if "signals" in machine:
        machine["signals"] = {name: inline(keys) for name, keys in machine["signals"].items()}
    text = tomlkit.dumps(tables | {"machine": machine})
    with replacing(path) as file:
        file.write(f"# Reaches `leadzero simulate` while it runs.\n{text}".encode())
    return path


async def _watch(bench: "Bench", control: "GrblControl", say: Callable[..., None]) -> None:
    """Reports a crash, and makes the bench ready again after a run that ended well."""
    from leadzero.drivers.protocols import State

    grinder, told, seen = bench.grinder, None, 0
    while True:
        await asyncio.sleep(0.05)
        if bench.crash != told and (told := bench.crash):
            say(f"CRASH. {told}", event="crash", message=told)
        quiet = grinder.quiet_s > 1.5 * bench.speed and not control.in_use
        if grinder.moves > seen and grinder.state != State.MOVING and quiet:
            seen = grinder.moves
            if grinder.state == State.READY and not (told or control.held_in):
                bench.start_over()
                say(
                    f"A run ended after {seen} moves in all. The stylus is seated again.",
                    event="seated",
                    moves=seen,
                )
            else:
                say("The machine is stopped. Press Enter to start over.", event="stopped", moves=seen)


async def _obey(bench: "Bench", say: Callable[..., None]) -> None:
    from leadzero.controller.config.quantities import parse_angle, parse_length

    orders: dict[str, Callable[[str], None]] = {
        "": lambda _: bench.start_over(),
        "c": lambda amount: bench.grinder.turn_handwheels(c_deg=max(-360, min(360, parse_angle(amount)))),
        "z": lambda amount: bench.grinder.turn_handwheels(z=max(-1000, min(1000, parse_length(amount)))),
        "seat": lambda angle: bench.reseat(parse_angle(angle) % 360),
        "side": lambda _: bench.change_side(),
        "turn": lambda angle: bench.turn_on_arbor(parse_angle(angle) % 360),
        "arbor": lambda where: bench.rest_on_arbor(top=where == "top"),
        "fault": bench.inject,
    }
    async for line in typed_lines():
        word, _, rest = line.strip().lower().partition(" ")
        try:
            orders[word](rest.strip())
        except KeyError:
            say(_TYPING)
        except ValueError as error:
            say(str(error))
        else:
            axes = bench.grinder.read()
            say(f"C {axes['c']:.3f}°, Z {axes['z']:.3f}", event="obeyed")
