"""A measured M and the limits on M, as the sheets for splines and worms show them."""

from dataclasses import dataclass

from leadzero.controller.config.quantities import format_length
from leadzero.controller.present.document import Row
from leadzero.controller.present.worksheets.thickness import Comparison, answer_rows

_ON_LIMIT_MM = 1e-9


@dataclass(frozen=True)
class SizeCheck:
    """`size` is the thickness or the space width that the measured M means, and `name` says which."""

    nominal: float
    limits: tuple[float, float] | None
    measured: float | None
    name: str
    size: float

    @property
    def comparison(self) -> Comparison | None:
        if self.measured is None:
            return None
        limits = self.limits
        within = limits[0] - _ON_LIMIT_MM <= self.measured <= limits[1] + _ON_LIMIT_MM if limits else None
        return Comparison(self.nominal, self.measured - self.nominal, within)

    def json_values(self) -> dict[str, object]:
        values: dict[str, object] = {"m_limits_mm": self.limits}
        if found := self.comparison:
            values |= {f"measured_{self.name.replace(' ', '_')}_mm": self.size}
            values |= {"deviation_mm": found.deviation_mm, "within_limits": found.within_limits}
        return {key: value for key, value in values.items() if value is not None}

    def answer(self, label: str, remark: str, inch: bool) -> list[Row]:
        """`label` names the nominal M."""
        label, size = (label, self.nominal) if self.measured is None else ("Measured M", self.measured)
        return answer_rows(
            (label, format_length(size, inch), remark), "M", self.limits, self.comparison, inch
        )

    def rows(self, inch: bool) -> list[tuple[str, str]]:
        sizes = list(zip(("Lower limit on M", "Upper limit on M"), self.limits or (), strict=False))
        if self.measured is not None:
            sizes += [("Measured M", self.measured), (f"Measured {self.name}", self.size)]
        # The nominal M is shown already.
        compared = self.comparison.rows(inch)[1:] if self.comparison else []
        return [(label, format_length(mm, inch)) for label, mm in sizes] + compared
