"""`leadzero solve lead`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from leadzero.controller.cli.common import EncodingOption, InchFlag, JsonFlag
from leadzero.controller.cli.gear_options import with_gear
from leadzero.controller.cli.measure.job_options import Trust, trusted
from leadzero.controller.cli.solve.output import remark_on_unused
from leadzero.controller.config.gear import SIZE_KEYS, GearToMeasure

_NO_PART_IN_A_LEAD = ("pressure_angle", *SIZE_KEYS, "face_width", "root", "addendum", "clearance")


@with_gear
def lead(
    gear: GearToMeasure,
    gear_fields: dict[str, Any],
    part: Any,
    file: Annotated[Path, typer.Argument(help="A table with the columns flank, z and c.")],
    c_reversed: Annotated[bool, typer.Option("--c-reversed", help="C turns against ISO 841.")] = False,
    trust: Trust = None,
    config: Annotated[
        Path | None,
        typer.Option(
            metavar="RIG", help="The rig file of the machine, for what it knows of its table and alignment."
        ),
    ] = None,
    worm_ratio: Annotated[
        int | None, typer.Option(min=10, max=2000, help="Turns of the table's worm for one of the table.")
    ] = None,
    encoding: EncodingOption = None,
    as_json: JsonFlag = False,
    inch: InchFlag = False,
) -> None:
    """Lead, helix angle and hand from the Z and C at which the dial read zero."""
    from leadzero.controller.cli.measure.run import show
    from leadzero.controller.config.rig.rig import load_rig
    from leadzero.controller.config.tables import read_table
    from leadzero.controller.measure.lead.document import lead_blocks
    from leadzero.controller.measure.lead.typed_points import LEAD_COLUMNS, solve_rows
    from leadzero.controller.measure.settings import stored_rig

    unused = *_NO_PART_IN_A_LEAD, *("tip", "internal") * gear.has_size
    remark_on_unused(gear_fields, part, unused, "the lead and the helix angle do not depend on it")
    machine = stored_rig(load_rig(config) if config else None)
    if worm_ratio:
        machine.accuracy = machine.accuracy.model_copy(update={"worm_ratio": worm_ratio})
    rows, c_reversed = read_table(file, LEAD_COLUMNS, encoding), c_reversed or machine.machine.c_reversed
    result = solve_rows(rows, gear, c_reversed=c_reversed, trust=trusted(trust), machine=machine)
    show(result, lead_blocks(result, inch), as_json=as_json)
