"""Standard modules, diametral pitches and pressure angles, each with a rough weight for how often it is met.

The weights are our own judgement. They only order candidates that the measurements cannot separate.
"""

from dataclasses import dataclass

_GEAR_ANGLES_DEG = {20.0: 1.0, 14.5: 0.3, 25.0: 0.25, 15.0: 0.1, 17.5: 0.2, 22.5: 0.2}
_SPLINE_ANGLES_DEG = {30.0: 0.2, 37.5: 0.05, 45.0: 0.05}
PRESSURE_ANGLES_DEG = _GEAR_ANGLES_DEG | _SPLINE_ANGLES_DEG

_ISO_54_FIRST = (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 12, 16, 20, 25, 32, 40, 50)
_ISO_54_SECOND = (1.125, 1.375, 1.75, 2.25, 2.75, 3.5, 4.5, 5.5, 6.5, 7, 9, 11, 14, 18, 22, 28, 36, 45)
_FINE_MODULES = (0.1, 0.12, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.7, 0.75, 0.8, 0.9)
_RARE_MODULES = (0.35, 0.45, 0.55, 0.65, 3.25, 3.75, 4.25, 4.75, 13, 15, 24, 30)
_USUAL_PITCHES = (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 12, 16, 20, 24, 32, 48, 64)
_OTHER_PITCHES = (0.5, 0.75, 1.75, 2.25, 2.75, 3.5, 7, 9, 14, 18, 22, 40, 72, 80, 96, 120)
_RARE_PITCHES = (4.5, 11, 13, 26, 28, 30, 36, 44, 56, 128, 150, 200)


@dataclass(frozen=True)
class Pitch:
    """A tooth size. `dp` is set where it is an inch size."""

    module: float
    dp: float | None = None
    weight: float = 1.0

    def weight_at(self, pressure_angle_deg: float) -> float:
        """15° and 17.5° belong to metric practice."""
        foreign = self.dp is not None and pressure_angle_deg in (15, 17.5)
        return self.weight * PRESSURE_ANGLES_DEG.get(pressure_angle_deg, 1.0) * (0.4 if foreign else 1.0)


PITCHES = (
    *(
        Pitch(float(module), None, weight)
        for modules, weight in (
            (_ISO_54_FIRST, 1.0),
            (_ISO_54_SECOND, 0.5),
            (_FINE_MODULES, 0.7),
            (_RARE_MODULES, 0.15),
        )
        for module in modules
    ),
    *(
        Pitch(25.4 / dp, float(dp), weight)
        for pitches, weight in ((_USUAL_PITCHES, 0.7), (_OTHER_PITCHES, 0.3), (_RARE_PITCHES, 0.1))
        for dp in pitches
    ),
)
