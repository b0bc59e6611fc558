"""`leadzero solve lead`."""

from pathlib import Path
from typing import Annotated

import typer

from controller.cli.common import InchFlag, JsonFlag
from controller.cli.gear_options import with_gear
from controller.cli.job_options import Trust, report, trusted
from controller.inputs.gear import GearToMeasure


@with_gear
def lead(
    gear: GearToMeasure,
    file: Annotated[Path, typer.Argument(help="A table with the columns flank, z and c.")],
    c_reversed: Annotated[bool, typer.Option("--c-reversed", help="C turns against ISO 841.")] = False,
    trust: Trust = None,
    as_json: JsonFlag = False,
    inch: InchFlag = False,
) -> None:
    """Lead, helix angle and hand from the Z and C at which the dial read zero."""
    from controller.capture.typed_points import LEAD_COLUMNS, solve_rows
    from controller.inputs.tables import read_table

    result = solve_rows(read_table(file, LEAD_COLUMNS), gear, c_reversed=c_reversed, trust=trusted(trust))
    report(result, as_json=as_json, inch=inch)
