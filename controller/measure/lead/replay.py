"""Solves a stored run again, from its raw points."""

from typing import Any

from leadzero.controller.config.files import Stretches, validate
from leadzero.controller.config.gear import GearToMeasure, overlay
from leadzero.controller.errors import InputError
from leadzero.controller.measure.lead.evaluate import result_of
from leadzero.controller.measure.runout import runout_result
from leadzero.controller.records.runs import get_points, get_run
from leadzero.controller.records.store import Store


def solve_again(
    store: Store, record: int, module: str | float | None = None, trust: Stretches = ()
) -> dict[str, Any]:
    """The lead does not depend on the module, so a module that was guessed can be put right here."""
    run, points = get_run(store, record), get_points(store, record)
    if run.kind == "runout":
        if trust or module is not None:
            raise InputError(f"Record {record} is a runout check. Leave out --module and --trust.")
        result = runout_result(run.settings, points)
    elif run.kind in ("capture", "trace"):
        gear = validate(overlay(run.settings["gear"], {"module": module}), GearToMeasure, "--module")
        result = result_of(
            run.settings | {"gear": gear.model_dump()} | ({"trust": trust} if trust else {}), points
        )
    else:
        raise InputError(f"Record {record} is a {run.kind}, which has no raw points to solve.")
    if run.status != "done":
        result["warnings"].insert(
            0, f"This run did not end normally ({run.status}). Only what it finished counts."
        )
    return {"id": record, **result}
