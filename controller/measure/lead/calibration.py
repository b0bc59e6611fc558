"""What a capture of a master of known lead says about the rig."""

import math
from collections.abc import Sequence

from leadzero.controller.config.rig.rig import Calibration, Rig
from leadzero.controller.errors import InputError
from leadzero.controller.measure.lead.evaluate import solve_points
from leadzero.controller.measure.lead.job import helix_of
from leadzero.controller.measure.lead.settings import LeadSettings
from leadzero.controller.records.runs import Point, Run

# No machine that grinds gears is further out than this; a wrong master or figure is.
_MOST_RAD = 1000e-6


def calibration_from(
    rig: Rig,
    run: Run,
    points: Sequence[Point],
    lead: float | None,
    angle_deg: float | None,
    uncertainty: float,
) -> Calibration:
    """The master has this certified `lead` or else `angle_deg`, and its slope this 95 % `uncertainty` in mm."""
    settings = LeadSettings.model_validate(run.settings) if run.kind in ("capture", "trace") else None
    if not settings or run.status != "done" or not (side := settings.pressing_c):
        raise InputError(
            f"Record {run.id} is no finished capture of one side of the teeth with a digital indicator. "
            "Capture the master again."
        )
    if not settings.gear.has_size:
        raise InputError(
            f"Record {run.id} was taken without a module. Capture the master again, with its module."
        )
    if settings.rig.machine.url != rig.machine.url:
        raise InputError(
            f"Record {run.id} was taken on another machine than {rig.machine.url}. Capture the master there."
        )
    settings.rig.calibration = ()
    measured, helix = solve_points(settings, points), helix_of(settings.gear)
    slope = measured.slope_deg_per_mm
    certified = math.copysign(360 / lead if lead else helix.slope(angle_deg or 0), slope)
    per_slope = math.radians(helix.radius(slope))
    misalignment = (slope - certified) * per_slope
    if abs(misalignment) > _MOST_RAD:
        raise InputError(
            f"The master measures {measured.helix_angle_deg:.4f}°, too far from its certified "
            f"{abs(helix.angle_deg(certified)):.4f}° for a misalignment, so nothing was stored. "
            "Check the certificate's figures, the teeth and the module."
        )
    face = settings.face or (min(measured.flanks[0].z_mm), max(measured.flanks[0].z_mm))
    own = measured.uncertainty_deg / helix.angle_per_slope(slope) * per_slope
    return Calibration(
        pressing_c=1 if side > 0 else -1,
        misalignment_urad=round(misalignment * 1e6, 2),
        uncertainty_urad=round(min(5000, math.hypot(own, uncertainty / (face[1] - face[0])) * 1e6), 2),
        master=run.part,
        record=run.id,
        time=run.started,
    )
