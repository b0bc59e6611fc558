"""What the machine has measured since a first side, and whether that gear can still be on it as it was.

The two sides of a tooth have no figure in common, so the second run itself cannot tell one gear from its twin.
"""

import math

import numpy as np

from leadzero.controller.config.rig.rig import Rig
from leadzero.controller.errors import InputError
from leadzero.controller.measure.inspection.joining import SAME_PLACE_MM
from leadzero.controller.measure.inspection.result import InspectResult, InspectSettings, Side
from leadzero.controller.measure.results import from_json
from leadzero.controller.records.runs import Run, get_run, list_runs
from leadzero.controller.records.store import Store
from leadzero.controller.solvers.inspection.pitch import as_array, spread

_ON_TEETH = "capture", "trace", "inspect"
# A store that many machines share may hold a great many runs since an old record.
_NEWEST = 200


def check_still_mounted(store: Store, rig: Rig, record: int, first: Side, module: float) -> list[str]:
    """Raises InputError where a later record shows another gear or mounting. Gives warnings otherwise."""
    warnings: list[str] = []
    for run in list_runs(store, status="done", since=get_run(store, record).started, limit=_NEWEST):
        if run.id <= record or run.kind not in _ON_TEETH:
            continue
        settings = InspectSettings.model_validate(run.settings)
        if (settings.rig.machine.url, settings.rig.simulated) != (rig.machine.url, rig.simulated):
            continue
        if found := _what_changed(run, settings, first, module):
            raise InputError(
                f"Record {run.id} was made on this machine after record {record}, and {found}. So the other side "
                f"cannot be joined to record {record}. Give the newest record of this gear's first side, or "
                "inspect both sides again."
            )
        if settings.other_side == record and not warnings:
            warnings.append(
                f"Record {run.id} has the other side of record {record} already. This result holds only if the same "
                "gear has stayed on the machine. For the next gear, begin with its first side."
            )
    return warnings


def _what_changed(run: Run, settings: InspectSettings, first: Side, module: float) -> str | None:
    if settings.turned:
        return "the gear was turned on its arbor for it"
    # One shaft may carry several gears.
    if not (settings.face and settings.face[0] <= first.run.z_mm <= settings.face[1]):
        return None
    if settings.gear.teeth != len(first.pitch.positions_um):
        return f"is of a gear with {settings.gear.teeth} teeth"
    if run.kind == "inspect" and settings.pressing_c == first.pressing_c:
        again = from_json(InspectResult, run.result or {}).sides[-1]
        if not _same_teeth(first, again, module):
            return f"found the {first.flank} flanks in other places, as on another gear"
    return None


def _same_teeth(first: Side, again: Side, module: float) -> bool:
    """Whether two rounds of one side found the teeth at the same C, and with the same errors."""
    one, other = first.run, again.run
    before, now = as_array(one.as_mounted.positions_um), as_array(other.as_mounted.positions_um)
    turned_deg = other.first_c_deg - one.first_c_deg - first.slope_deg_per_mm * (other.z_mm - one.z_mm)
    pitches = turned_deg * len(before) / 360
    now = np.roll(now, round(pitches))
    return (
        abs(pitches - round(pitches)) * math.pi * module < SAME_PLACE_MM
        and np.array_equal(np.isnan(before), np.isnan(now))
        and spread(now - before) <= one.total_uncertainty_um + other.total_uncertainty_um
    )
