"""What each solver can be given. The keys are those of the flags, of a batch's columns and of a form."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, WrapValidator

from leadzero.controller.config.files import Angle, Count, Flag, Length, Number, Section
from leadzero.controller.config.gear import GearInput, Hand, split_pitch
from leadzero.controller.config.limits import limits_or_allowances
from leadzero.controller.config.quantities import parse_count, parse_items, parse_length, parse_number, shown
from leadzero.controller.errors import InputError
from leadzero.controller.solvers.gears.span import ANVIL_MM


def _span(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    k, equals, span = value.partition("=")
    if not equals:
        raise InputError(
            f"{shown(value)} is not a span. Write the teeth spanned and the length, like 5=42.276."
        )
    return parse_count(k), parse_length(span)


def _pitch(value: Any) -> Any:
    """Both figures of a pitch such as 6/8. A plain pitch is both."""
    if isinstance(value, tuple):
        return value
    return split_pitch(value) or (parse_number(value),) * 2


SizeLimits = Annotated[tuple[Length, Length], WrapValidator(limits_or_allowances)]
Spans = Annotated[
    tuple[Annotated[tuple[Count, Length], BeforeValidator(_span)], ...], BeforeValidator(parse_items)
]
Lengths = Annotated[tuple[Length, ...], BeforeValidator(parse_items)]
Angles = Annotated[tuple[Angle, ...], BeforeValidator(parse_items)]

_LIMITS = "Limits on tooth thickness (space width if internal)"
_SPANS = "Spans, as teeth=length; teeth=length"


class SpanForm(GearInput):
    k: Count | None = Field(None, title="Teeth spanned")
    measured: Length | None = Field(None, title="Measured span")
    thickness_limits: SizeLimits | None = Field(None, title=_LIMITS)
    anvil: Length = Field(ANVIL_MM, title="Face width that the anvils need")


class BallsForm(GearInput):
    ball: Length | None = Field(None, title="Ball or roller diameter")
    rollers: Flag = Field(False, title="Rollers")
    measured: Length | None = Field(None, title="Measured M")
    thickness_limits: SizeLimits | None = Field(None, title=_LIMITS)


class ChordForm(GearInput):
    at_diameter: Length | None = Field(None, title="Diameter to measure at")


class PressureAngleForm(GearInput):
    span: Spans = Field((), title=_SPANS)
    span_error: Length | None = Field(None, title="Error of one span (standard deviation)")


class IdentifyForm(Section):
    teeth: Count = Field(title="Teeth, or a worm's starts")
    tip: Length | None = Field(None, title="Tip diameter")
    root: Length | None = Field(None, title="Root diameter")
    worn_tips: Flag = Field(False, title="Worn tips")
    caliper: Flag = Field(False, title="Tips read straight across with a caliper")
    internal: Flag = Field(False, title="Internal")
    spline: Flag = Field(False, title="Spline")
    tip_helix: Angles = Field((), title="Angles of prints rolled off the tips")
    print_run: Lengths = Field((), title="Sideways runs of prints, in place of their angles")
    print_width: Length | None = Field(None, title="Width of those prints")
    lead: Length | None = Field(None, title="Lead")
    lead_uncertainty: Length | None = Field(None, title="Uncertainty of the lead (95 %)")
    capture: Count | None = Field(None, title="Id of a stored capture")
    span: Spans = Field((), title=_SPANS)
    m: Length | None = Field(None, title="M over balls")
    ball: Length | None = Field(None, title="Ball or roller diameter")
    rollers: Flag = Field(False, title="Rollers")
    circular_pitch: Length | None = Field(None, title="Measured circular pitch")
    base_pitch: Length | None = Field(None, title="Measured base pitch")
    mate_teeth: Count | None = Field(None, title="Teeth of the mate")
    centre: Length | None = Field(None, title="Centre distance")
    mate_internal: Flag = Field(False, title="The mate is internal")
    module: Length | None = Field(None, title="Normal module, if known")
    dp: Annotated[tuple[float, float], BeforeValidator(_pitch)] | None = Field(
        None, title="Normal diametral pitch, if known"
    )
    pressure_angle: Angle | None = Field(None, title="Normal pressure angle, if known")
    helix_angle: Angle | None = Field(None, title="Helix angle, if known (0 for spur)")
    hand: Hand = Field(None, title="Hand")
    face_width: Length | None = Field(None, title="Face width")
    addendum: Number | None = Field(None, title="Addendum, in modules")
    clearance: Number | None = Field(None, title="Root clearance, in modules")
    span_error: Length | None = Field(None, title="Error of one span (standard deviation)")
    diameter_error: Length | None = Field(None, title="Error of a diameter (standard deviation)")
    candidates: Count | None = Field(None, title="Candidates to list")


class ScrewForm(Section):
    """`points` come from controller.config.sections, so that a form never names a file on the server."""

    lead: Length | None = Field(None, title="Lead")
    points: tuple[tuple[float, float], ...] | None = Field(None, title="End section")
    other_flank: tuple[tuple[float, float], ...] | None = Field(None, title="Other flank, if it differs")
    cycloid: Length | None = Field(None, title="Root diameter of a cycloidal pump screw")
    tip: Length | None = Field(None, title="Its tip diameter, if not 5/3 of the root")
    land: Angle | None = Field(None, title="Its tip land, if not 32.4°")
