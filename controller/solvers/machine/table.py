"""The error of a rotary table: what is known of it before a run, and what a run has shown."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from leadzero.controller.solvers.lead.lines import Floats

ARCSEC = 1 / 3600
# Amplitudes that an ordinary rotary table on a mill stays within.
MILL_TABLE_ARCSEC, MILL_WORM_ARCSEC = 30.0, 20.0
# A slow error repeats up to so many times in a turn.
SLOW_ORDERS = 6
# Turns of the worm for one of the table. Any other is possible, as are the poles of a direct drive.
USUAL_RATIOS = (36, 40, 45, 60, 72, 80, 90, 100, 120, 144, 180, 360)


@dataclass(frozen=True)
class TableWave:
    """C reads too high by `arcsec` × cos(`order` × C − phase)."""

    order: int
    arcsec: float
    phase_deg: float

    @classmethod
    def of(cls, order: int, cosine_deg: float, sine_deg: float) -> "TableWave":
        wave = complex(cosine_deg, sine_deg)
        return cls(order, round(abs(wave) / ARCSEC, 3), round(float(np.angle(wave, deg=True)) % 360, 2))


def error_deg(waves: Iterable[TableWave], c_deg: Floats) -> Floats:
    parts = (w.arcsec * ARCSEC * np.cos(np.radians(w.order * c_deg - w.phase_deg)) for w in waves)
    return np.asarray(sum(parts, np.zeros(np.shape(c_deg))), float)


def added(*lists: Iterable[TableWave]) -> tuple[TableWave, ...]:
    """With one wave for each order."""
    sums: dict[int, complex] = {}
    for wave in (wave for waves in lists for wave in waves):
        own = wave.arcsec * ARCSEC * complex(np.exp(1j * np.radians(wave.phase_deg)))
        sums[wave.order] = sums.get(wave.order, 0) + own
    return tuple(TableWave.of(order, each.real, each.imag) for order, each in sorted(sums.items()))


@dataclass(frozen=True)
class Table:
    """The amplitudes are the most that may be left once the `mapped` waves are taken out.

    The slow error goes round once or a few times in a turn. The worm's repeats with each turn of the worm.
    """

    slow_arcsec: float = MILL_TABLE_ARCSEC
    worm_arcsec: float = MILL_WORM_ARCSEC
    worm_ratio: int | None = None
    mapped: tuple[TableWave, ...] = ()


@dataclass(frozen=True, kw_only=True)
class TableFound:
    """`waves` were taken out of the points, and hold the table's map too.

    The ratio is None unless it was stated or the points show it. `worm_arcsec` is what they show beyond the map.
    With `same_phase`, every tooth meets the worm's error alike, or may do so, and it looks like the gear's form.
    The last five are the most that may be left: the amplitudes of the slow error and of the worm's, what the worm adds
    to the difference of two teeth's positions, and what both add to one flank's slope and form over the face.
    """

    worm_ratio: int | None
    worm_arcsec: float
    same_phase: bool
    mapped: bool
    map_is_off: bool
    waves: tuple[TableWave, ...]
    slow_arcsec: float
    left_arcsec: float
    pitch_arcsec: float
    slope_arcsec: float
    form_arcsec: float
