"""Part files: a gear's name, its data, its tolerances and how it is gauged."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from leadzero.controller.config.errors import FieldError
from leadzero.controller.config.files import Section, read_toml, validate
from leadzero.controller.config.gear import GearInput
from leadzero.controller.config.part_gauge import PartGauge
from leadzero.controller.config.part_tolerances import PartTolerances
from leadzero.controller.solvers.checks import BadValue
from leadzero.controller.solvers.gears.balls import m_limits, m_over_balls


def _name(value: object) -> object:
    # Part numbers are often typed without quotes.
    return str(value) if type(value) is int else value.strip() if isinstance(value, str) else value


class Part(Section):
    name: Annotated[str, Field(min_length=1, max_length=200), BeforeValidator(_name)]
    drawing: Annotated[str, Field(max_length=200), BeforeValidator(_name)] = ""
    gear: GearInput
    gauge: PartGauge | None = None
    tolerances: PartTolerances | None = None

    @model_validator(mode="after")
    def _possible(self) -> Self:
        table = "gear"
        try:
            gear = self.gear.gear()
            table = "gauge"
            if self.gauge:
                m_over_balls(gear, self.gauge.ball, self.gauge.rollers)
                self.m_limits()
        except BadValue as error:
            raise FieldError({f"{table}.{error.field}": error.args[0]}) from None
        return self

    def m_limits(self) -> tuple[float, float] | None:
        """The lower and upper limit on M, whichever way they were typed."""
        if self.gauge and self.gauge.thickness_limits:
            return m_limits(
                self.gear.gear(), self.gauge.ball, self.gauge.thickness_limits, self.gauge.rollers
            )
        return self.gauge.limits if self.gauge else None


def load_part(path: str | Path) -> Part:
    """A part without a `name` is named after its file."""
    return validate({"name": Path(path).stem} | read_toml(path), Part, str(path))
