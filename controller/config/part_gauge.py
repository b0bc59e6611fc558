"""The [gauge] table of a part file."""

from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from leadzero.controller.config.errors import FieldError
from leadzero.controller.config.files import Flag, Length, Number, Section
from leadzero.controller.config.limits import sizes_only


def _ordered(limits: tuple[float, float]) -> tuple[float, float]:
    if not 0 < limits[0] < limits[1]:
        raise ValueError("give the lower size first and then a larger one, both above zero.")
    return limits


Size = Annotated[Length, Field(gt=0)]
Limits = Annotated[tuple[Length, Length], BeforeValidator(sizes_only), AfterValidator(_ordered)]


class PartGauge(Section):
    """`limits` are on M. `thickness_limits` are on the normal tooth thickness, or an internal space width."""

    ball: Size
    rollers: Flag = False
    master: Size | None = None
    master2: Size | None = None
    limits: Limits | None = None
    thickness_limits: Limits | None = None
    marginal: Annotated[Length, Field(ge=0)] = 0.0
    expansion: Number = 11.5
    master_expansion: Number | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.limits and self.thickness_limits:
            raise FieldError({"thickness_limits": "give either limits or thickness_limits, not both."})
        if self.master2 is not None and self.master in (None, self.master2):
            raise FieldError({"master2": "a second master needs a first one, of another size."})
        return self
