"""`leadzero check`"""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TextIO

import typer

from leadzero.controller.cli.common import InchFlag, JsonFlag, print_json
from leadzero.controller.cli.interrupts import run_until_interrupted
from leadzero.controller.cli.typed_lines import LineReader
from leadzero.controller.config.quantities import parse_angle, parse_length, printable
from leadzero.controller.errors import InputError, SafetyStop, Stopped

if TYPE_CHECKING:
    from leadzero.controller.connect.check import Findings, NamedDevices
    from leadzero.controller.connect.machines.proving import Proof
    from leadzero.controller.connect.traffic import Traffic

app = typer.Typer()

# For so long, --watch waits for a cable that was pulled.
_GAP_S = 5.0
_PROVING = "Proving the machine (these move the machine)"


def _proof_flag(name: str, text: str) -> object:
    return typer.Option(name, help=text, rich_help_panel=_PROVING)


@app.command("check")
def check(
    config: Annotated[Path | None, typer.Option(metavar="FILE", help="A rig or station file.")] = None,
    ports: Annotated[bool, typer.Option("--ports", help="List this PC's serial ports.")] = False,
    screen_c: Annotated[
        str | None, typer.Option(metavar="ANGLE", help="The rotary axis, as the machine shows it.")
    ] = None,
    screen_z: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="The axis along the gear, likewise.")
    ] = None,
    watch: Annotated[bool, typer.Option("--watch", help="Go on showing the values until Ctrl-C.")] = False,
    record: Annotated[Path | None, typer.Option(metavar="FILE", help="Record the traffic.")] = None,
    prove: Annotated[
        bool, _proof_flag("--prove", "Make tiny moves in free air, and see that they are straight.")
    ] = False,
    prove_stop: Annotated[bool, _proof_flag("--prove-stop", "Stop a tiny move on its way.")] = False,
    prove_heartbeat: Annotated[
        bool, _proof_flag("--prove-heartbeat", "Freeze the heartbeat during a tiny move.")
    ] = False,
    yes: Annotated[bool, _proof_flag("--yes", "Do not ask before the move.")] = False,
    inch: InchFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Show the machine's position and the indicator's reading, and explain what is wrong. Writes nothing."""
    from leadzero.controller.connect.check import check_devices, load_devices
    from leadzero.controller.connect.indicator_check import describe_ports
    from leadzero.controller.connect.traffic import record_traffic

    out = sys.stderr if as_json else sys.stdout
    if config is None:
        if not ports:
            raise InputError(
                "Give a rig or station file with --config, or list the serial ports with --ports."
            )
        if as_json:
            print_json({"ports": describe_ports()})
        else:
            _section(out, "Serial ports", describe_ports())
        return
    asked: dict[Proof, bool] = {"move": prove, "stop": prove_stop, "heartbeat": prove_heartbeat}
    proofs = [proof for proof, wanted in asked.items() if wanted]
    if len(proofs) + watch > 1:
        raise InputError("Give only one of --watch, --prove, --prove-stop and --prove-heartbeat.")
    screen, devices = _screen(screen_c, screen_z), load_devices(config)
    if screen and not devices.machine:
        raise InputError(f"{config} has no machine. Leave out --screen-c and --screen-z.")
    if proofs and not (devices.machine and devices.machine.automatic):
        if devices.machine and devices.machine.takes_gcode:
            raise InputError(f"{config} allows no moves. Give z_limits, z_speed and c_speed under [machine].")
        raise InputError(f"{config} has no handshake under [machine.signals], so there is none to prove.")
    with record_traffic(record) as traffic:
        found = run_until_interrupted(check_devices(devices, screen, traffic))
        result = found.as_json()
        _show(out, devices, found, inch)
        if ports or found.indicator.problems:
            result["ports"] = describe_ports()
            _section(out, "Serial ports", result["ports"])
        if proofs and not (found.machine.faults or found.machine.mistakes):
            result["proved"] = prove_at_the_terminal(devices, found, proofs[0], yes, inch, traffic)
            print(result["proved"], file=out)
        if as_json:
            print_json(result)
        if found.exit_code:
            print(f"leadzero: {found.problems[0]}", file=sys.stderr)
            raise typer.Exit(found.exit_code)
        if watch:
            _watch(devices, inch, as_json, traffic)


def _screen(c: str | None, z: str | None) -> dict[str, float]:
    screen = {}
    for axis, typed, parse in (("c", c, parse_angle), ("z", z, parse_length)):
        if typed is not None:
            try:
                screen[axis] = parse(typed)
            except InputError as error:
                raise InputError(f"--screen-{axis}: {error}") from None
    return screen


def _section(out: TextIO, title: str, lines: Iterable[str]) -> None:
    for line in (title, *(f"  {line}" for line in lines)):
        print(printable(line), file=out, flush=True)


def _show(out: TextIO, devices: "NamedDevices", found: "Findings", inch: bool) -> None:
    from leadzero.controller.connect.check_report import report

    for title, lines in report(devices, found, inch).items():
        _section(out, title, map(str, lines))
    if not devices.indicator:
        _section(out, "Indicator: none in this file", [])


def prove_at_the_terminal(
    devices: "NamedDevices", found: "Findings", proof: "Proof", yes: bool, inch: bool, traffic: "Traffic"
) -> str:
    from leadzero.controller.connect.proof import KEEP_CLEAR, plan_proof
    from leadzero.controller.records.lock import own_machine

    assert devices.machine
    planned = plan_proof(devices.machine, found.machine, proof)
    print(f"{planned.moves(inch)}\n{KEEP_CLEAR}", file=sys.stderr)
    # Asked while nothing is connected, so that the wait cannot time a session out.
    if not yes:
        print("Type yes to move: ", end="", file=sys.stderr, flush=True)
        if (LineReader().read_line() or "").strip().lower() not in ("y", "yes"):
            raise SafetyStop("The move was not confirmed, so nothing was moved. Answer yes, or give --yes.")

    async def prove() -> str:
        with own_machine(planned.machine):
            return await planned.run(traffic)

    try:
        return run_until_interrupted(prove())
    except (KeyboardInterrupt, Stopped):
        print(planned.if_interrupted(), file=sys.stderr)
        raise


def _watch(devices: "NamedDevices", inch: bool, as_json: bool, traffic: "Traffic") -> None:
    from leadzero.controller.connect.check import watch
    from leadzero.controller.connect.check_report import values_line

    in_place = sys.stdout.isatty() and not as_json

    def show(values: dict[str, float | None]) -> None:
        if as_json:
            print_json(values)
        else:
            line = values_line(values, inch, devices.machine)
            print(f"\r{line:<64}" if in_place else line, end="" if in_place else "\n", flush=True)

    print("Watching. Ctrl-C ends it.", file=sys.stderr)
    try:
        run_until_interrupted(watch(devices, show, traffic, _GAP_S))
    finally:
        if in_place:
            print()
