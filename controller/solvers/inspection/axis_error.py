"""The C axis's own error, from two pitch runs with the gear turned on its arbor between them.

The gear's errors turn with the gear, and those of the axis stay. So the difference of the two runs holds only
the axis: each of its waves, less the same wave moved on by the turn.

The teeth sample the axis only once in a pitch. On 65 teeth, a worm's wave of 90 turns looks like one of 25, but the
turn moves it on by another phase. So a wave is taken out only where its true order is known.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from leadzero.controller.solvers.errors import GeometryError
from leadzero.controller.solvers.inspection.pitch import Positions, as_array
from leadzero.controller.solvers.lead.lines import Floats
from leadzero.controller.solvers.machine.table import SLOW_ORDERS, USUAL_RATIOS

ADVISED_TURN_DEG, LEAST_TURN_DEG = 100, 30
# A wave that the turn lays nearly on itself hardly shows in the difference.
_LEAST_SHOWN = 0.5
# Of the noise in a wave's amplitude. Among a hundred waves, noise alone seldom reaches this.
_SIGNIFICANT = 4.0
# The axis has few waves, so most of what differs between the runs must be explained by few.
_MOST_WAVES = 12


@dataclass(frozen=True)
class Wave:
    """So many times a turn. It adds amplitude × cos(order × C − phase) to a flank's position."""

    order: int
    amplitude_um: float
    phase_deg: float


@dataclass(frozen=True)
class AxisError:
    """`hidden_orders` are the waves that this turn cannot show. They stay in the gear's figures.

    So do the `unclear_orders`, as the teeth see them, which may be the worm's or of the table itself.
    With `worm_shown`, any error of the worm is among the `waves`.
    """

    turned_deg: float
    waves: tuple[Wave, ...]
    hidden_orders: tuple[int, ...]
    range_um: float
    uncertainty_um: float
    unclear_orders: tuple[int, ...] = ()
    worm_shown: bool = False

    def at(self, c_deg: Floats) -> Floats:
        waves = [w.amplitude_um * np.cos(np.radians(w.order * c_deg - w.phase_deg)) for w in self.waves]
        return np.asarray(sum(waves, np.zeros(len(c_deg))), float)


@dataclass(frozen=True)
class Worm:
    """`most_um` is the most that it may still add to the difference of two teeth's positions."""

    ratio: int | None = None
    most_um: float = 0.0


def check_turn(turned_deg: float) -> None:
    if (short := abs((turned_deg + 180) % 360 - 180)) < LEAST_TURN_DEG:
        raise GeometryError(
            f"The gear stands only {short:.0f}° from where it stood in the earlier run. Turn it on its arbor by "
            f"about {ADVISED_TURN_DEG}°, and seat the stylus on tooth 1 again."
        )


def separate_axis(
    first_um: Positions,
    second_um: Positions,
    first_c_deg: float,
    turned_deg: float,
    noise_um: float,
    worm: Worm = Worm(),
) -> AxisError:
    """Tooth 1 stood at `first_c_deg`, and then `turned_deg` further on. `noise_um` is the σ of one position."""
    check_turn(turned_deg)
    difference = as_array(second_um) - as_array(first_um)
    teeth, known = len(difference), np.isfinite(difference)
    c_deg = first_c_deg + 360 * np.arange(teeth) / teeth
    noise = 2 * noise_um / math.sqrt(max(1, known.sum()))
    seen, left = _waves_in(difference[known], c_deg[known], teeth, _SIGNIFICANT * noise)
    if float(np.std(left)) > 2 * math.sqrt(2) * noise_um:
        raise GeometryError(
            "The two pitch runs differ by more than an axis explains. Seat the stylus on tooth 1 of the earlier "
            "run, on the same side, with the same face of the gear upwards. Clean the teeth, and run again."
        )

    def shown(order: int) -> float:
        """A wave of half the teeth has only one of its two parts at the teeth."""
        return 2 * abs(math.sin(math.radians(order * turned_deg / 2))) * (2 * order % teeth != 0)

    true_orders = {alias: _true_order(alias, size, teeth, worm) for alias, size in seen.items()}
    clear = {alias: order for alias, order in true_orders.items() if order and shown(order) >= _LEAST_SHOWN}
    columns = [_waves(order, c_deg + turned_deg) - _waves(order, c_deg) for order in clear.values()]
    columns += [_waves(alias, c_deg) for alias in seen if alias not in clear]
    terms = np.linalg.lstsq(np.column_stack([*columns, np.ones(teeth)])[known], difference[known])[0]
    waves = tuple(
        Wave(
            order, round(math.hypot(cosine, sine), 3), round(math.degrees(math.atan2(sine, cosine)) % 360, 2)
        )
        for order, (cosine, sine) in sorted(
            zip(clear.values(), terms[:-1].reshape(-1, 2).tolist(), strict=False)
        )
    )
    harmonics = (worm.ratio, 2 * worm.ratio) if worm.ratio else ()
    # A harmonic that was too small to stand out is as uncertain as one that did.
    looked_for = {*clear.values(), *(order for order in harmonics if shown(order) >= _LEAST_SHOWN)}
    error = AxisError(
        turned_deg % 360,
        waves,
        tuple(order for order in range(1, (teeth + 1) // 2) if shown(order) < _LEAST_SHOWN),
        0.0,
        2 * noise * math.sqrt(1 + sum(shown(order) ** -2 for order in looked_for)),
        tuple(sorted(alias for alias in seen if alias not in clear)),
        bool(harmonics)
        and all(
            shown(n) >= _LEAST_SHOWN and _true_order(_alias(n, teeth), 0, teeth, worm) == n for n in harmonics
        ),
    )
    return replace(error, range_um=round(float(np.ptp(error.at(c_deg))), 3))


def _waves_in(values: Floats, c_deg: Floats, teeth: int, least: float) -> tuple[dict[int, float], Floats]:
    """The amplitude of each wave that stands out, by its order at the teeth, and what they leave."""
    columns = {order: _waves(order, c_deg) for order in range(1, teeth // 2 + 1)}
    seen: dict[int, float] = {}
    left = values - values.mean()

    def amplitude(order: int) -> float:
        return float(np.hypot(*np.linalg.lstsq(columns[order], left, rcond=1e-6)[0]))

    while len(seen) < min(_MOST_WAVES, len(columns), len(values) // 4):
        size, order = max((amplitude(order), order) for order in columns if order not in seen)
        if size < least:
            break
        seen[order] = size
        design = np.column_stack([np.ones(len(values)), *(columns[each] for each in seen)])
        left = values - design @ np.linalg.lstsq(design, values, rcond=1e-6)[0]
    return seen, left


def _true_order(alias: int, size_um: float, teeth: int, worm: Worm) -> int | None:
    ratios = [worm.ratio] if worm.ratio else USUAL_RATIOS
    of_worm = [order for ratio in ratios for order in (ratio, 2 * ratio) if _alias(order, teeth) == alias]
    if worm.ratio and len(of_worm) == 1 and alias > SLOW_ORDERS:
        return of_worm[0]
    may_be_worm = of_worm or (not worm.ratio and alias > SLOW_ORDERS)
    return None if may_be_worm and size_um <= 2 * worm.most_um else alias


def _alias(order: int, teeth: int) -> int:
    return min(order % teeth, -order % teeth)


def _waves(order: int, c_deg: Floats) -> Floats:
    turn = np.radians(order * c_deg)
    return np.column_stack([np.cos(turn), np.sin(turn)])
