"""The entry point: finds the command, and turns errors into messages and exit codes."""

import importlib
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Annotated

import typer

from leadzero.controller.cli.fine_clock import use_fine_clock
from leadzero.controller.cli.interrupts import wait_unless_interrupted
from leadzero.controller.cli.output import OutputLost, spooled_output
from leadzero.controller.errors import InputError, SafetyStop, Stopped, StoreError
from leadzero.controller.solvers.errors import GeometryError
from leadzero.drivers.errors import DeviceFault

# Each command's module has a Typer `app`. Only the one asked for is imported, so that a solver does not wait
# for the drivers or the console to load.
COMMANDS = {
    "demo": "simulate.demo",
    "capture": "measure.capture",
    "trace": "measure.trace",
    "inspect": "measure.inspect",
    "runout": "measure.runout",
    "align": "measure.align",
    "calibrate": "measure.calibrate",
    "solve": "solve.commands",
    "gauge": "gauge.commands",
    "spc": "gauge.spc",
    "msa": "gauge.msa",
    "collect": "gauge.collect",
    "records": "records",
    "report": "report",
    "serve": "serve",
    "init": "setup.init",
    "check": "setup.check",
    "simulate": "simulate.commands",
}


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"leadzero {version('leadzero')}")
        raise typer.Exit


def _build(names: Sequence[str]) -> typer.Typer:
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)

    @app.callback()
    def leadzero(
        version: Annotated[
            bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
        ] = False,
    ) -> None:
        """Measure gears with a CNC grinder and a dial indicator, run gauge stations, and solve gear data."""

    for name in names:
        # An app with a name is a group; one without holds a single command.
        app.add_typer(importlib.import_module(f"leadzero.controller.cli.{COMMANDS[name]}").app)
    return app


def _fail(error: object, code: int) -> int:
    print(f"leadzero: {error}", file=sys.stderr)
    return code


def _run(args: list[str]) -> str | int | None:
    try:
        _build(args[:1] if args and args[0] in COMMANDS else list(COMMANDS))(args, prog_name="leadzero")
    except SystemExit as ended:
        return ended.code
    except (InputError, GeometryError) as error:
        return _fail(error, 2)
    except Stopped as error:
        return _fail(error, 130)
    except (DeviceFault, SafetyStop, StoreError) as error:
        return _fail(error, 3)
    except KeyboardInterrupt:
        return 130
    except OutputLost:
        return 1
    except BrokenPipeError:
        pass
    return 0


def main(args: Sequence[str] | None = None) -> None:
    """Run a command and exit: 0 done, 2 bad input, 3 a fault or safety stop, 130 interrupted."""
    use_fine_clock()
    # The matrices are small. On a busy PC, threads that wait for each other make a fit many times slower.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    code: str | int | None = 0
    try:
        with spooled_output(wait_unless_interrupted):
            code = _run(list(sys.argv[1:] if args is None else args))
    except KeyboardInterrupt:
        code = 130
    except OutputLost as lost:
        # A reader such as `head` may leave when it has seen enough.
        if lost.ended_a_run or not lost.reader_left:
            code = 3
            with suppress(KeyboardInterrupt), spooled_output(wait_unless_interrupted):
                _fail(f"{lost}{' So leadzero has stopped.' * lost.ended_a_run}", code)
    sys.exit(code)
