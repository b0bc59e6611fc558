"""Whether an earlier inspection can be joined, and how a second run's teeth get its numbers."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from leadzero.controller.config.rig.rig import Rig
from leadzero.controller.errors import InputError
from leadzero.controller.measure.inspection.job import InspectJob
from leadzero.controller.measure.inspection.result import InspectResult, InspectSettings, PitchRun, Side
from leadzero.controller.measure.joining import finished_run
from leadzero.controller.measure.results import from_json
from leadzero.controller.records.store import Store
from leadzero.controller.solvers.axis_letters import C
from leadzero.controller.solvers.errors import GeometryError
from leadzero.controller.solvers.inspection.axis_error import ADVISED_TURN_DEG, check_turn
from leadzero.controller.solvers.inspection.pitch import Pitch, as_array, as_figures, solve_pitch
from leadzero.controller.solvers.lead.trace import Trace

# In pitches, from touching one flank of a space to touching the other: a large ball, and a small one near the tips.
_ACROSS_A_SPACE = -0.05, 0.8
# Runout and pitch errors put no tooth further than this from its place.
SAME_PLACE_MM = 0.2
_AS_BEFORE = "gear", "nominal_lead", "crowning", "tolerances"


def job_as_before(store: Store, rig: Rig, record: int, *, same_mounting: bool) -> dict[str, Any]:
    """The fields that a run which joins this record need not be given again."""
    settings = finished_run(store, record, "inspect", "inspection", rig).settings
    keys = "part", "face_z", "blocked", "scale", *_AS_BEFORE, *["datum"] * same_mounting
    return {key: settings[key] for key in keys}


def earlier_inspection(store: Store, rig: Rig, job: InspectJob) -> InspectResult | None:
    """Raises InputError, before anything moves."""
    if job.earlier is None:
        return None
    run = finished_run(store, job.earlier, "inspect", "inspection", rig, job.part)
    earlier = from_json(InspectResult, {**(run.result or {}), "id": run.id})
    settings = InspectSettings.model_validate(run.settings)
    now, before = InspectSettings.of(job, rig), f"Record {run.id}"
    for key in _AS_BEFORE:
        new, old = (each.model_dump(include={key}) for each in (now, settings))
        if new != old:
            raise InputError(
                f"{before} was made with another {key.replace('_', ' ').removesuffix('s')}. "
                "Give the same gear and the same tolerances for both runs."
            )
    if earlier.axis_error:
        raise InputError(
            f"The gear was turned on its arbor for record {run.id}, so no further run can join it."
        )
    if job.other_side and len(earlier.sides) > 1:
        raise InputError(f"{before} has both sides of the teeth already. Give the record of the first side.")
    if job.other_side and job.datum != settings.datum:
        how = f"Give the same datum, record {settings.datum}" if settings.datum else "Leave the datum out"
        raise InputError(f"{before} was judged on another mounting. {how}.")
    if job.turned and (
        bool(job.datum) != bool(settings.datum) or (job.datum and job.datum == settings.datum)
    ):
        raise InputError(
            f"{before} was judged on its datum. Measure the datum again now that the gear is turned, and give that."
            if settings.datum
            else f"{before} was judged as mounted. Leave the datum out."
        )
    return earlier


def check_seating(earlier: InspectResult, settings: InspectSettings, first_c_deg: float) -> None:
    """As soon as the first tooth is known. `first_c_deg` is its flank's C, where pitch is measured."""
    if settings.turned:
        first = same_side(earlier, settings)
        check_turn(turned_deg := first_c_deg - first.run.first_c_deg)
        _check_really_turned(first, turned_deg, settings.gear.normal_module())
    elif settings.pressing_c == earlier.sides[0].pressing_c:
        raise GeometryError(
            f"The stylus is on the {earlier.sides[0].flank} flanks again, as in record {earlier.id}. "
            "Reverse it, seat it on the other flank of tooth 1, and run again."
        )
    else:
        _teeth_apart(earlier.sides[0], first_c_deg)


def same_side(earlier: InspectResult, settings: InspectSettings) -> Side:
    for side in earlier.sides:
        if side.pressing_c == settings.pressing_c:
            return side
    raise GeometryError(
        f"Record {earlier.id} measured the {earlier.sides[0].flank} flanks, and the stylus is on the other side. "
        "Seat it on the same side of tooth 1, and run again."
    )


def renumbered(
    first: Side, trace: Trace, run: PitchRun, damaged: list[int]
) -> tuple[Trace, PitchRun, list[int]]:
    """The other side's figures, with the tooth numbers of the `first`."""
    teeth, apart = len(run.as_mounted.positions_um), _teeth_apart(first, run.first_c_deg)

    def number(tooth: int) -> int:
        return (tooth - 1 + apart) % teeth + 1

    def rolled(pitch: Pitch) -> Pitch:
        return solve_pitch(as_figures(np.roll(as_array(pitch.positions_um), apart)))

    flanks = tuple(replace(flank, tooth=flank.tooth and number(flank.tooth)) for flank in trace.flanks)
    run = replace(
        run,
        first_c_deg=(run.first_c_deg - apart * 360 / teeth) % 360,
        as_mounted=rolled(run.as_mounted),
        on_datum=run.on_datum and rolled(run.on_datum),
    )
    return replace(trace, flanks=flanks), run, [number(tooth) for tooth in damaged]


def _teeth_apart(first: Side, c_deg: float) -> int:
    """How many teeth after tooth 1 the tooth is whose other flank lies at this C."""
    teeth = len(first.pitch.positions_um)
    # Across its space, the stylus goes the way that frees it from the first flank.
    pitches = (c_deg - first.run.first_c_deg) * teeth / 360 * first.pressing_c
    spaces = math.ceil(pitches + _ACROSS_A_SPACE[0])
    if spaces - pitches > _ACROSS_A_SPACE[1]:
        raise GeometryError(
            f"The tooth spaces are not at the {C} at which the first side found them, so the two sides cannot be "
            "joined. Do not move the gear or the indicator's stand between the runs. Inspect both sides again."
        )
    # The two flanks of one space belong to neighbouring teeth.
    return (spaces - 1) * first.pressing_c % teeth


def _check_really_turned(first: Side, turned_deg: float, module: float) -> None:
    """If only C was turned, the gear's own errors would be taken for the axis's, and a bad gear would pass."""
    pitches = turned_deg * len(first.pitch.positions_um) / 360
    if abs(pitches - round(pitches)) * math.pi * module < SAME_PLACE_MM:
        raise GeometryError(
            f"The teeth stand at the same {C} as before, as if only {C} had been turned. Loosen the gear, and turn "
            f"it on its arbor by about {ADVISED_TURN_DEG}°. If you have done that, turn it by half a tooth more."
        )
