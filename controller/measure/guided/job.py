"""What a guided capture is to measure, and with what."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from leadzero.controller.config.files import Angle, Count, Length, Stretches
from leadzero.controller.config.gear import GearToMeasure
from leadzero.controller.config.rig.rig import Rig
from leadzero.controller.measure.lead.job import (
    MOST_FLANKS,
    Blocked,
    End,
    check_steepness,
    check_trust,
    shoulders_of,
)
from leadzero.controller.measure.procedure import Job
from leadzero.controller.solvers.axis_letters import Z

Mode = Literal["live", "dial", "typed"]


class GuidedJob(Job):
    """Without `face_z` there are no stations: the operator chooses where to measure, and when to finish."""

    gear: GearToMeasure
    face_z: tuple[Length, Length] | None = None
    flanks: Annotated[Count, Field(ge=1, le=MOST_FLANKS)] | None = None
    stations: Annotated[Count, Field(ge=2, le=25)] | None = None
    blocked: Blocked = "none"
    until: Annotated[Angle, Field(gt=0)] | None = None
    nominal_lead: Annotated[Length, Field(gt=0)] | None = None
    trust: Stretches = ()
    mode: Mode = "live"
    """A digital indicator and the machine's axes; a dial and the axes; or a dial and typed positions."""

    @property
    def shoulders(self) -> frozenset[End]:
        return shoulders_of(self.blocked, self.face_z)

    @property
    def gear_to_follow(self) -> GearToMeasure | None:
        return self.gear if self.mode == "live" else None

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.face_z and self.face_z[1] <= self.face_z[0]:
            raise ValueError(f"the face's first end is not below its second. Give the lower {Z} first.")
        if self.gear.teeth < (self.flanks or 1):
            raise ValueError("the gear has fewer teeth than the flanks to measure. Measure fewer.")
        shoulders_of(self.blocked, self.face_z)
        if self.gear_to_follow:
            check_steepness(self.gear, self.nominal_lead)
        check_trust(self.trust, self.face_z)
        return self


def mode_for(rig: Rig | None, *, dial: bool = False, typed: bool = False) -> Mode:
    """The most that the rig allows, unless the operator asks for less."""
    if typed or rig is None:
        return "typed"
    return "dial" if dial or rig.indicator is None or rig.indicator.mechanical else "live"
