"""A Z axis that is out of line with the C axis: what it does to a lead."""

import math
from dataclasses import dataclass

# At 95 %, in each direction, on a machine that was set up with ordinary care.
USUAL_OUT_OF_LINE_URAD = 100.0


@dataclass(frozen=True)
class OutOfLine:
    """As Z rises, the stylus goes sideways by `skew`, the way that rising C takes it, and outwards by `tilt`.

    All are radians. The uncertainties are at 95 %.
    """

    skew: float = 0.0
    tilt: float = 0.0
    skew_uncertainty: float = USUAL_OUT_OF_LINE_URAD * 1e-6
    tilt_uncertainty: float = USUAL_OUT_OF_LINE_URAD * 1e-6
    both_measured: bool = False
    """The arbor's taper and the lever's gain are then in both, so their errors add up in full."""

    def adds(self, lean: float, pressing_c: int) -> tuple[float, float]:
        """What the machine adds to a flank's twist, and the uncertainty of that, in mm for each mm of Z.

        `lean` is how far a flank falls back for each mm outwards. `pressing_c` is 0 where the side is not known.
        """
        by_tilt = abs(lean) * (self.tilt_uncertainty + abs(self.tilt) * (not pressing_c))
        return (
            -self.skew + pressing_c * lean * self.tilt,
            self.skew_uncertainty + by_tilt
            if self.both_measured
            else math.hypot(self.skew_uncertainty, by_tilt),
        )
