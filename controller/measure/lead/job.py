"""What the operator asks to have measured."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from leadzero.controller.config.errors import FieldError
from leadzero.controller.config.files import Angle, Count, Length, Stretches
from leadzero.controller.config.gear import GearToMeasure
from leadzero.controller.config.part_tolerances import PartTolerances
from leadzero.controller.measure.procedure import Job
from leadzero.controller.measure.stylus_rules import STEEPEST_DEG, TOO_STEEP_DEG
from leadzero.controller.solvers.axis_letters import Z
from leadzero.controller.solvers.inspection.tolerances import Sizes, not_covered
from leadzero.controller.solvers.lead.fit import Helix
from leadzero.controller.solvers.lead.sizes import helix_from_tip

End = Literal["low", "high"]
Blocked = Literal["none", "low", "high", "both"]
RecordId = Annotated[Count, Field(ge=1)]

# Five evenly spread teeth cancel wobble and ovality. With a sixth, there is enough to show whether they differ.
USUAL_FLANKS = 6
# Where the operator must seat the stylus on each tooth.
FLANKS_BY_HAND = 3
MORE_FLANKS = 3
USUAL_STATIONS = 9
TRACE_POINTS = 150
MOST_FLANKS = 36


class CaptureJob(Job):
    """A capture or a trace. Of the gear, only the teeth and the module steer a move."""

    gear: GearToMeasure
    face_z: tuple[Length, Length] | None = None
    """None: find both ends."""
    flanks: Annotated[int, Field(ge=1, le=MOST_FLANKS)] | None = None
    """None: six, and three more should they differ by more than wobble explains."""
    stations: Annotated[int, Field(ge=2, le=999)] | None = None
    """A number here means stop and read, never read on the move."""
    blocked: Blocked = "none"
    until: Annotated[Angle, Field(gt=0)] | None = None
    """Measure further teeth until the uncertainty is below this."""
    nominal_lead: Annotated[Length, Field(gt=0)] | None = None
    trust: Stretches = ()
    """The stretches of Z to measure the lead from. None are needed: the fit looks for wear by itself."""
    trace: bool = False
    crowning: Annotated[Length, Field(ge=0, le=1)] = 0.0
    """The design helix's, against which a trace's form is judged."""
    tolerances: PartTolerances | None = None
    datum: RecordId | None = None
    """A runout check with two tracks. The mounting that it measured is taken out of a trace."""
    scale: Annotated[Length, Field(ge=0.0001, lt=1)] | None = None
    """One division of a trace's chart."""

    @property
    def gear_to_follow(self) -> GearToMeasure:
        return self.gear

    @property
    def stations_on_a_flank(self) -> int:
        return self.stations or (TRACE_POINTS if self.trace else USUAL_STATIONS)

    def usual_flanks(self, can_index: bool) -> int:
        return USUAL_FLANKS if can_index else FLANKS_BY_HAND

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.face_z and self.face_z[1] <= self.face_z[0]:
            low, high = self.face_z
            raise ValueError(f"the face's ends are {low:g} and {high:g}. Give the lower {Z} first.")
        shoulders_of(self.blocked, self.face_z)
        if self.trace and not self.gear.has_size:
            raise FieldError({"gear.module": "a trace needs the module. A lead capture can do without."})
        check_trust(self.trust, self.face_z)
        if self.gear.teeth < max(3, self.flanks or 0):
            raise ValueError("the gear needs three teeth or more, and no fewer than the flanks to measure.")
        if self.trace and (self.stations or TRACE_POINTS) < TRACE_POINTS:
            raise ValueError(f"a trace needs {TRACE_POINTS} stations or more.")
        check_steepness(self.gear, self.nominal_lead)
        for key in ("tolerances", "datum", "scale"):
            if getattr(self, key) and not self.trace:
                raise FieldError({key: "only a trace or an inspection uses this."})
        if self.tolerances and self.tolerances.iso_class is not None:
            gear = self.gear.gear()
            width = self.face_z[1] - self.face_z[0] if self.face_z else 10 * gear.module
            sizes = Sizes(
                gear.teeth, gear.module, gear.reference_diameter, width, self.gear.helix_angle or 0.0
            )
            if reason := not_covered(sizes, self.tolerances.standard):
                raise FieldError({"tolerances.iso_class": f"{reason} Give the drawing's limits instead."})
        return self


def check_steepness(gear: GearToMeasure, nominal_lead: float | None) -> None:
    """Any figure that shows a helix steeper than the search allows for refuses the job."""
    shown = {"gear.helix_angle": gear.helix_angle or 0.0}
    if nominal_lead:
        shown["nominal_lead"] = helix_of(gear).angle_deg(360 / nominal_lead)
    if gear.tip and gear.has_size and gear.transverse_module is None and not gear.internal:
        # The least that it can be: with a tip that was taken roughly, and a whole module of shift.
        diameter = 0.98 * gear.tip - 2 * (1 + max(1.0, gear.shift)) * gear.normal_module()
        spur = gear.teeth * gear.normal_module()
        shown["gear.tip"] = math.degrees(math.acos(spur / max(spur, diameter)))
    for key, angle in shown.items():
        if angle > TOO_STEEP_DEG:
            raise FieldError(
                {
                    key: f"this shows a helix of about {angle:.0f}°, and the stylus can follow one of up to "
                    f"{STEEPEST_DEG:g}°. Check the figure, or capture by handwheel with a dial."
                }
            )


def shoulders_of(blocked: Blocked, face_z: tuple[float, float] | None) -> frozenset[End]:
    if blocked != "none" and not face_z:
        raise FieldError({"face_z": "give the face's ends. The stylus cannot feel a shoulder."})
    ends: tuple[End, End] = "low", "high"
    return frozenset(end for end in ends if blocked in (end, "both"))


def check_trust(trust: Stretches, face_z: tuple[float, float] | None) -> None:
    for low, high in trust:
        if face_z and (high < face_z[0] or low > face_z[1]):
            raise FieldError(
                {"trust": f"{Z} {low:g} to {high:g} is not on the face. Give {Z} as the machine shows it."}
            )


def helix_of(gear: GearToMeasure) -> Helix:
    """The teeth and module alone: a helix angle that was typed is no more than a nominal."""
    if not gear.has_size:
        assert gear.tip is not None
        return helix_from_tip(gear.teeth, gear.tip, gear.internal)
    if gear.transverse_module is not None:
        return Helix(gear.teeth, gear.transverse_module, transverse=True)
    return Helix(gear.teeth, gear.normal_module())
