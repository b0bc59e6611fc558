"""What a capture of a master of known lead says about the rig."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from leadzero.controller.config.errors import FieldError
from leadzero.controller.config.quantities import parse_angle, parse_length
from leadzero.controller.config.rig.accuracy import Calibration
from leadzero.controller.config.rig.rig import Rig
from leadzero.controller.errors import InputError
from leadzero.controller.measure.lead.evaluate import solve_points
from leadzero.controller.measure.lead.job import helix_of
from leadzero.controller.measure.lead.settings import LeadSettings
from leadzero.controller.records.runs import Point, Run, get_points, get_run
from leadzero.controller.records.store import Store

# No machine that grinds gears is further out than this; a wrong master or figure is.
_MOST_RAD = 1000e-6


@dataclass(frozen=True)
class Certificate:
    """The master's lead, or else its helix angle, and the 95 % uncertainty of its slope over the face."""

    lead_mm: float | None
    angle_deg: float | None
    uncertainty_mm: float


def certificate_of(lead: str | None, helix_angle: str | float | None, uncertainty: str | None) -> Certificate:
    """From what was typed. Raises FieldError."""
    typed, figures = {"lead": lead or None, "helix_angle": helix_angle, "uncertainty": uncertainty}, {}
    for key, value in typed.items():
        try:
            if value is not None:
                figures[key] = abs(parse_angle(value)) if key == "helix_angle" else parse_length(value)
        except InputError as error:
            raise FieldError({key: str(error)}) from None
    if figures.get("lead", "helix_angle" in figures) <= 0:
        raise FieldError(
            {"lead": "give the master's certified lead, above zero, or else its helix angle (0 for spur)."}
        )
    if figures.get("helix_angle", 0) >= 90:
        raise FieldError({"helix_angle": "this must be below 90°."})
    if not 0 < figures.get("uncertainty", 0) <= 0.05:
        raise FieldError({"uncertainty": "this must be above zero and up to 0.05 mm. Write 1.5 µm as 1.5um."})
    return Certificate(figures.get("lead"), figures.get("helix_angle"), figures["uncertainty"])


def calibrate(store: Store, rig: Rig, record: int, master: Certificate) -> Calibration:
    run, points = get_run(store, record), get_points(store, record)
    return calibration_from(rig, run, points, master.lead_mm, master.angle_deg, master.uncertainty_mm)


def side_words(calibration: Calibration, rig: Rig) -> str:
    way = "rising" if calibration.pressing_c > 0 else "falling"
    return f"flanks that {way} {rig.machine.axes.c} presses against the stylus"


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
    if run.simulated != rig.simulated:
        raise InputError(
            f"Record {run.id} is {'simulated' if run.simulated else 'real'}, and this rig is not. "
            "Capture the master on this rig."
        )
    settings.rig.calibration = settings.rig.alignment = ()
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
