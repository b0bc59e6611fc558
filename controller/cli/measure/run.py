"""Runs any procedure at the terminal, and prints its result."""

import shutil
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NoReturn

import typer

from leadzero.controller.cli.common import print_json
from leadzero.controller.config.errors import FieldError
from leadzero.controller.config.rig.rig import Rig
from leadzero.controller.errors import SafetyStop
from leadzero.controller.measure.results import Recorded, to_json
from leadzero.controller.present.document import Block, Headline, Words
from leadzero.controller.present.writers.text import text_lines


def measure(
    kind: str,
    rig: Rig | None,
    fields: Mapping[str, Any],
    store: Path | None,
    *,
    yes: bool,
    traffic: Path | None = None,
    inch: bool = False,
) -> Any:
    """`fields` are the job's, as they were typed. Gives the procedure's result."""
    from leadzero.controller.cli.interrupts import run_until_interrupted
    from leadzero.controller.cli.measure.guided import at_the_handwheels
    from leadzero.controller.cli.measure.machine_run import at_the_terminal
    from leadzero.controller.connect.rig import RigDevices
    from leadzero.controller.connect.traffic import record_traffic
    from leadzero.controller.measure.procedures import make_job, make_order
    from leadzero.controller.measure.settings import letters_of
    from leadzero.controller.records.store import Store

    try:
        with letters_of(rig).in_use():
            job = make_job(kind, fields)
    except FieldError as error:
        raise FieldError({_flag_for(key): why for key, why in error.problems.items()}).as_flags() from None
    order = make_order(kind, job, rig)
    if order.needs_proof and not yes:
        _offer_proof(order.rig, inch)
    with Store(store) as records, record_traffic(traffic) as recording:
        _tell_of_interrupted_runs()
        devices = RigDevices(rig, recording)
        if not order.procedure.moves:
            return at_the_handwheels(order, devices, records, inch=inch)
        with at_the_terminal(order, yes=yes) as operator:
            return run_until_interrupted(order.run(devices, records, operator))


def _offer_proof(rig: Rig | None, inch: bool) -> NoReturn:
    """The run does not follow at once, since a proof needs the stylus clear and a run needs it seated."""
    from leadzero.controller.cli.interrupts import run_until_interrupted
    from leadzero.controller.cli.setup.check import prove_at_the_terminal
    from leadzero.controller.connect.check import NamedDevices, check_devices
    from leadzero.controller.connect.traffic import Traffic
    from leadzero.controller.records.proofs import NOT_PROVED

    assert rig is not None
    print(f"{NOT_PROVED}\nYou can prove them now.", file=sys.stderr)
    devices, traffic = NamedDevices(rig.machine, None), Traffic(None)
    found = run_until_interrupted(check_devices(devices, {}, traffic))
    if causes := found.problems or found.machine.warnings * (not found.machine.ready_to_move):
        raise SafetyStop(f"The machine is not ready, so nothing was moved. {causes[0]}")
    shown = prove_at_the_terminal(devices, found, "move", False, inch, traffic)
    raise SafetyStop(f"{shown}\nNothing was measured yet. Seat the stylus, and give the same command again.")


def _tell_of_interrupted_runs() -> None:
    from leadzero.controller.records.trail import close_interrupted_runs

    for run in close_interrupted_runs():
        print(f"leadzero: Record {run.record}: {run.message}\n", file=sys.stderr)
        run.dismiss()


def _flag_for(key: str) -> str:
    table, _, field = key.partition(".")
    if table == "tolerances":
        return {"iso_class": "class", "standard": "standard"}.get(field, f"limit {field}".strip())
    return key.removeprefix("gear.").replace("nominal_", "")


def report(kind: str, result: Any, *, as_json: bool, inch: bool) -> None:
    from leadzero.controller.measure.procedures import result_blocks

    show(result, result_blocks(kind, result, inch), as_json=as_json)


def show(result: object, blocks: Iterable[Block], *, as_json: bool) -> None:
    if isinstance(result, Recorded):
        heading = [f"Record {result.id}"] * (result.id is not None) + ["SIMULATED"] * result.simulated
        stylus = [f"The stylus is {result.stylus}."] * bool(result.stylus)
        blocks = [Words("", [" - ".join(heading)]), *blocks, Words("", stylus)]
    stream = sys.stderr if as_json else sys.stdout
    for block, line in text_lines(blocks, shutil.get_terminal_size().columns if stream.isatty() else None):
        warning = isinstance(block, Words) and block.warning
        typer.secho(line, err=as_json, bold=isinstance(block, Headline), fg="yellow" if warning else None)
    if as_json:
        print_json(to_json(result))
