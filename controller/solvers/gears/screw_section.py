"""Turns a screw's end section, as drawn or measured, into its two smooth flanks."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from leadzero.controller.solvers.checks import LONGEST_MM, BadValue, check_length, check_range
from leadzero.controller.solvers.messages import Message

Floats = NDArray[np.float64]
Points = NDArray[np.complex128]
EndSection = ArrayLike | Callable[[float], tuple[float, float]]

MOST_POINTS = 100_000
FEWEST_POINTS = 5
PUMP_LAND_DEG = 32.4
_SAMPLES = 4001
_MOST_FITTED = 2000
_MOST_DEGREE = 24


@dataclass(frozen=True, eq=False)
class SectionFlank:
    """Dense points from root to tip. The angle counts away from the tooth's centre, on either side.

    `given` counts the points that it was fitted to.
    """

    radius: Floats
    angle_rad: Floats
    scatter: float
    given: int


def cycloidal_flank(
    root: float, tip: float | None = None, land_deg: float = PUMP_LAND_DEG
) -> Callable[[float], tuple[float, float]]:
    """The driving screw of a three-screw pump, whose root is its pitch circle. The usual tip is 5/3 of that.

    The flank is the epicycloid that the tip edge of an idler of the same pitch diameter traces.
    """
    check_length("cycloid", "The root diameter", root)
    tip = 5 * root / 3 if tip is None else tip
    check_range("tip", "The tip diameter", tip, 1.01 * root, 2.5 * root, " mm")
    check_range("land", "The tip land", land_deg, 0, 180, "°")
    end = np.arccos((5 - (tip / root) ** 2) / 4)

    def traced(roll: float) -> complex:
        return complex(root / 2 * (2 * np.exp(-1j * roll) - np.exp(-2j * roll)))

    turn = np.exp(1j * (np.radians(land_deg) / 2 - np.angle(traced(end))))

    def flank(t: float) -> tuple[float, float]:
        point = complex(traced(t * end) * turn)
        return point.real, point.imag

    return flank


def flanks_of(profile: EndSection, other: EndSection | None = None) -> tuple[SectionFlank, SectionFlank]:
    """The flank on the +y side, then the other. A single flank is mirrored."""
    points = _points(profile)
    if other is not None:
        first, second = sorted((points, _points(other)), key=lambda side: -np.angle(side).mean())
        if np.angle(second).min() > 0 or np.angle(first).max() < 0:
            # Both were given on one side, as each would be by itself.
            first, second = (side.real + 1j * np.abs(side.imag) for side in (first, second))
            return _flank(first), _flank(second)
        return _flank(first), _flank(second.conj())
    radius = np.abs(points)
    depth, low = np.ptp(radius), radius.min()
    halves = (points[points.imag > 0], points[points.imag < 0].conj())
    # A side that holds only a piece of the tip's land is no flank.
    sides = [half for half in halves if len(half) and np.abs(half).min() < low + 0.9 * depth]
    if len(sides) < 2:
        upper = points if np.angle(points).mean() > 0 else points.conj()
        flank = _flank(_first_thread(upper))
        return flank, flank
    tops, bottoms = ([pick(np.abs(side)) for side in sides] for pick in (np.max, np.min))
    if min(tops) - max(bottoms) < 0.2 * depth and depth > 0.02 * _extent(points):
        raise BadValue(
            "The flank crosses the x axis. Turn the section so that the tooth is centred on +x.", "points"
        )
    return _flank(_first_thread(sides[0])), _flank(_first_thread(sides[1]))


def _points(profile: EndSection) -> Points:
    given = [profile(t) for t in np.linspace(0, 1, 801).tolist()] if callable(profile) else profile
    try:
        array = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        array = np.empty(0)
    if array.ndim != 2 or array.shape[1] != 2:
        raise BadValue("Give the section as a list of (x, y) points.", "points")
    if not FEWEST_POINTS <= len(array) <= MOST_POINTS:
        raise BadValue(f"Give from {FEWEST_POINTS} to {MOST_POINTS} points, not {len(array)}.", "points")
    if not (np.abs(array) < LONGEST_MM).all():
        raise BadValue("A point is not a number, or is far too large.", "points")
    return np.unique(array[:, 0] + 1j * array[:, 1])


def _extent(points: Points) -> float:
    return float(np.hypot(np.ptp(points.real), np.ptp(points.imag)))


def _first_thread(side: Points) -> Points:
    """Drops the further threads of a whole section."""
    radius, angle = np.abs(side), np.angle(side)
    band = 0.1 * np.ptp(radius)
    root_begins = angle[radius <= radius.min() + band].min()
    high = angle[radius >= radius.max() - band]
    if high.min() > root_begins or high.max() <= root_begins:
        return side
    between = (angle >= root_begins) & (angle < high[high > root_begins].min())
    kept: Points = side[angle <= angle[between][radius[between].argmin()]]
    return kept


def _without_land(points: Points, at_tip: bool) -> Points:
    """Of the points that run along the tip or root circle, keeps the corner. `points` rise in radius."""
    radius = np.abs(points)
    band = 0.004 * np.ptp(radius)
    near = radius >= radius[-1] - band if at_tip else radius <= radius[0] + band
    land = points[near]
    if near.all() or _extent(land) < 8 * band:
        return points
    neighbour = points[~near][-1 if at_tip else 0]
    corner = land[[np.abs(land - neighbour).argmin()]]
    return np.concatenate((points[~near], corner) if at_tip else (corner, points[~near]))


def _without_fillet(points: Points) -> Points:
    """Cuts off a root that flares out under a steeper flank: no anvil reaches down there."""
    radius = np.abs(points)
    marks = np.unique(
        np.searchsorted(radius, np.linspace(radius[0], radius[-1], 30)).clip(0, len(points) - 1)
    )
    lean = np.arctan2(-radius[marks[1:]] * np.diff(np.angle(points[marks])), np.diff(radius[marks]))
    steepest = int(lean.argmin())
    if lean[0] > lean[steepest] + np.radians(20) and steepest < len(lean) / 2:
        return points[marks[steepest + 1] :]
    return points


def _flank(points: Points) -> SectionFlank:
    points = points[np.abs(points).argsort()]
    if np.ptp(np.abs(points)) <= max(0.02 * _extent(points), 1e-6):
        raise BadValue(
            "These points lie on a circle about the axis, so there is no flank to measure. "
            "Give points from the root to the tip, with the screw's axis at (0, 0).",
            "points",
        )
    points = _without_fillet(_without_land(_without_land(points, at_tip=True), at_tip=False))
    if len(points) < FEWEST_POINTS:
        raise BadValue(f"Each flank needs at least {FEWEST_POINTS} points between root and tip.", "points")
    if len(points) > _MOST_FITTED:
        points = points[np.linspace(0, len(points) - 1, _MOST_FITTED).round().astype(int)]
    smooth, scatter = _smoothed(points)
    if scatter > 0.02 * _extent(points):
        text = (
            "The points scatter by {scatter:.3f mm} about any smooth flank. Check for a mistyped point, "
            "and that the tooth is centred on +x with the screw's axis at (0, 0)."
        )
        raise BadValue(Message(text, scatter=scatter), "points")
    return SectionFlank(np.abs(smooth), np.unwrap(np.angle(smooth)), scatter, len(points))


def _orthonormal(places: Floats, count: int, most: int) -> Floats:
    """Polynomials up to degree `most`, a row each, orthonormal over the first `count` places.

    By their recurrence, because a QR routine's threads stall for half a second on a busy machine.
    """
    rows = [np.full(len(places), count**-0.5)]
    for _ in range(most):
        row = places * rows[-1]
        for earlier in reversed(rows):
            row = row - earlier * (earlier[:count] * row[:count]).sum()
        size = np.sqrt((row[:count] ** 2).sum())
        if size < 1e-9:
            break
        rows.append(row / size)
    return np.array(rows)


def _smoothed(points: Points) -> tuple[Points, float]:
    """Fits the offset from the chord by the polynomial that best predicts each point from the others.

    Rounded or measured points would otherwise hold the anvil up on their highest error.
    """
    chord = points[-1] - points[0]
    local = (points - points[0]) / chord
    local = local[local.real.argsort()]
    start, length = local.real[0], np.ptp(local.real)
    along, offset = (local.real - start) / length, local.imag
    dense = np.linspace(0, 1, _SAMPLES) ** 1.5
    trials = []
    # Involutes and cycloids start in a cusp, which is smooth only in the square root of the distance.
    for power in (1.0, 0.5):
        most = min(_MOST_DEGREE, len(points) - 2)
        polynomials = _orthonormal(2 * np.concatenate((along, dense)) ** power - 1, len(along), most)
        basis = polynomials[:, : len(along)]
        weights = (basis * offset).sum(axis=1, keepdims=True)
        left = offset - np.cumsum(basis * weights, axis=0)
        leverage = np.cumsum(basis**2, axis=0)
        scores = ((left / np.maximum(1 - leverage, 1e-12))[:, 1:-1] ** 2).mean(axis=1)
        scores *= 1 + 4 * np.arange(len(scores)) / len(points)  # of two equal fits, the simpler
        terms = int(scores[1:].argmin()) + 2
        curve = (polynomials[:terms, len(along) :] * weights[:terms]).sum(axis=0)
        trials.append((float(scores[terms - 1]), terms, curve, left[terms - 1]))
    _, terms, fitted, residual = min(trials, key=lambda trial: trial[0])
    scatter = np.sqrt((residual**2).sum() / max(1, len(points) - terms))
    noise = np.median(np.abs(np.diff(residual, 2))) / 1.65
    if len(points) > 30 and scatter > 3 * noise:
        # What is left is shape, such as a chamfer's edge, and not noise: keep it.
        fitted = fitted + np.interp(dense, along, residual)
        scatter = noise
    return points[0] + chord * (start + length * dense + 1j * fitted), float(scatter * abs(chord))
