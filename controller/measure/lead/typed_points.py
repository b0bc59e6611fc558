"""Points that were measured by hand and typed into a table."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from leadzero.controller.config.files import Stretches
from leadzero.controller.config.gear import GearToMeasure
from leadzero.controller.config.tables import Column
from leadzero.controller.errors import InputError
from leadzero.controller.measure.lead.job import helix_of
from leadzero.controller.measure.lead.machine_words import on_machine
from leadzero.controller.measure.lead.result import LeadResult, lead_result
from leadzero.controller.measure.machine_errors import MachineErrors
from leadzero.controller.solvers.lead.fit import Conditions, FlankPoints, solve_lead

_ZERO_MM = 0.0011
LEAD_COLUMNS = (
    Column("flank", "text", ("tooth", "flanke", "zahn"), carried=True),
    Column("z", "length", ("z axis", "z position")),
    Column("c", "angle", ("c axis", "c position")),
    Column("reading", "length", ("indicator", "dial"), required=False),
)


def solve_rows(
    rows: Iterable[Mapping[str, Any]],
    gear: GearToMeasure,
    *,
    c_reversed: bool = False,
    trust: Stretches = (),
    machine: MachineErrors | None = None,
) -> LeadResult:
    """The lead from rows of LEAD_COLUMNS."""
    flanks: dict[str, tuple[str, list[float], list[float]]] = {}
    for row in rows:
        if abs(row.get("reading") or 0) > _ZERO_MM:
            raise InputError(
                f"A point has the reading {row['reading']:g} mm, but each must be where the dial read zero. "
                "For a stored run's raw points, use `leadzero records solve ID`."
            )
        # A spreadsheet may write flank 1 as 1.0 on some rows.
        name = re.sub(r"^(\d+)[.,]0+$", r"\1", str(row["flank"]).strip())
        _, z, c = flanks.setdefault(name.casefold(), (name, [], []))
        z.append(row["z"])
        c.append(row["c"])
    points = [FlankPoints(*flank) for flank in flanks.values()]
    machine = machine or MachineErrors()
    known = Conditions(
        c_reversed=c_reversed, trusted_z=trust, table=machine.table, out_of_line=machine.out_of_line()
    )
    result = lead_result(solve_lead(points, helix_of(gear), known), gear)
    warnings, notes = on_machine(result, machine)
    return replace(result, warnings=(*result.warnings, *warnings), notes=(*result.notes, *notes))
