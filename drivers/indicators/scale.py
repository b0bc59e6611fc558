"""Turns a gauge's numbers into mm, and notices when they have changed their meaning."""

from decimal import Decimal

from leadzero.drivers.errors import IndicatorFault
from leadzero.drivers.indicators.frames import MM_PER, Unit, Value
from leadzero.drivers.protocols import Reading

_NAMES = {"mm": "millimetres", "in": "inches"}
_SWITCH_BACK = "Set it back with its unit or resolution key, and start again."


class Scale:
    """`unit` and `resolution_mm` are what the user's file says, if anything."""

    def __init__(self, name: str, unit: Unit | None, resolution_mm: float | None, digits: int | None) -> None:
        self.unit = unit
        self.told: Unit | None = None
        """What the gauge answered when asked for its unit."""
        self._name = name
        self._from_file = unit is not None
        self._resolution_mm = resolution_mm
        self._digits = digits
        self._last: Value | None = None
        self._in_fives = True

    def reading(self, value: Value, time: float) -> Reading:
        said = value.unit or self.told
        unit = self.unit or said
        if unit is None:
            raise IndicatorFault(
                f"{self._name} does not say its unit.", 'Add unit = "mm" or unit = "in" under [indicator].'
            )
        if said and said != unit:
            raise IndicatorFault(
                f"{self._name} is set to {_NAMES[said]}, not {_NAMES[unit]}.",
                f"Switch it to {_NAMES[unit]}, or change `unit`." if self._from_file else _SWITCH_BACK,
            )
        if self._last is None:
            self._check_first(value, unit, certain=said is not None)
        else:
            self._check_next(value, self._last)
        self.unit, self._last = unit, value
        return Reading(value.number * MM_PER[unit], self._resolution_mm or self._step_mm(value, unit), time)

    def _step_mm(self, value: Value, unit: Unit) -> float:
        # A micron gauge in inches counts in 0.00005.
        fives = unit == "in" and value.decimals == 5 and round(value.number * 1e5) % 5 == 0
        self._in_fives = self._in_fives and fives
        return (5 if self._in_fives else 1) * MM_PER[unit] / float(10**value.decimals)

    def _check_first(self, value: Value, unit: Unit, certain: bool) -> None:
        if self._resolution_mm:
            step = Decimal(f"{self._resolution_mm / MM_PER[unit]:.6g}")
            if not certain and value.decimals != max(0, -int(step.as_tuple().exponent)):
                raise IndicatorFault(
                    f"{self._name} shows {value.decimals} decimals, which does not fit a resolution of "
                    f"{step:f} {unit}.",
                    f"Check that it is set to {_NAMES[unit]}, or change `resolution`.",
                )
        # Few gauges resolve 0.00001 mm, and none is as coarse as 0.01 in.
        elif not certain and (value.decimals >= 5 if unit == "mm" else value.decimals <= 2):
            other = "inches" if unit == "mm" else "millimetres"
            raise IndicatorFault(
                f"{self._name} shows {value.decimals} decimals, so it seems to be set to {other}.",
                f"Switch it to {_NAMES[unit]}, or change `unit`. If it is right, give its `resolution`.",
            )

    def _check_next(self, value: Value, last: Value) -> None:
        if value.decimals != last.decimals:
            raise IndicatorFault(
                f"{self._name} went from {last.decimals} decimals to {value.decimals}: it was switched "
                "between mm and inch, or to another resolution.",
                _SWITCH_BACK,
            )
        if self._digits and abs(abs(value.number) - abs(last.number)) > 0.9 * 10 ** (
            self._digits - value.decimals
        ):
            raise IndicatorFault(
                f"{self._name} jumped from {last.number:g} to {value.number:g}: its frames hold only "
                f"{self._digits} digits, and one was dropped.",
                "Zero the gauge near the size being measured, and start again.",
            )
