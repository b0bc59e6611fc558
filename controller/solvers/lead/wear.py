"""Tells the original flank from the band where the mate has worn it.

Wear only removes metal, and recurs at the same Z on every tooth. So raised lands beside a band are the
original flank, however few points they hold. The flanks' common profile is fitted as unworn, with one
step, and with a band between two steps. A reading that fits nearly as well as the best one counts in the
uncertainty. One land is believed only where no reading that uses both ends of the face comes near it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from leadzero.controller.solvers.lead.lines import Floats, Mask
from leadzero.controller.solvers.lead.profile import CommonProfile

# The σ of the crowning that a gear may have, where its points cannot show it.
USUAL_CROWNING_MM = 0.01
_MOST_CROWNING_MM = 0.05
# A smaller step cannot be told from the waviness of a ground flank.
_LEAST_STEP_MM = 0.002
_WAVINESS_MM = 0.0005
# Shares of the measured length. A narrower dip is a scratch; at an end, it is a chamfer or an end relief.
_NARROWEST_BAND = 0.15
_USUAL_LAND = 0.1
EDGE_MM = 1.0
_FEWEST_CELLS = 5
# The σ of a hollow that was made so. Gears are crowned, not hollowed.
_USUAL_HOLLOW_MM = 0.002
# The change in a band's depth from end to end, as a share of that depth: its σ, and the most.
_USUAL_TAPER, _MOST_TAPER = 0.6, 2.5
# With so few cells, every pair of edges is read in full.
_FEW_CELLS = 9
# In χ²: what wear must explain to be believed, and how near a second reading must come to count.
_WEAR_COST = 20.0
_RIVAL = 6.0
# Waviness does not average out over points closer than this share of the length.
_WAVE = 1 / 12

Stretch = tuple[float, float]


@dataclass(frozen=True)
class Lands:
    """What the profile shows. Lengths are mm, from the middle of the face; tilts are mm for each mm.

    `stretches` are those to measure from, and `curve` is the original flank there, highest power first.
    `unclear_tilt` is how far another reading of the same points would tilt the result.
    """

    stretches: tuple[Stretch, ...]
    worn: tuple[Stretch, ...]
    depth: float
    curve: Floats
    unclear_tilt: float


@dataclass(frozen=True)
class _Reading:
    """One way to read the profile: the cells from `first` up to `stop` lie off the others' curve."""

    first: int
    stop: int
    squares: float
    residuals: Floats
    curve: Floats
    steps: tuple[float, ...]
    """At each edge, how far those cells stand above the curve."""
    tilt: float
    """Of those cells, against the curve."""
    by_table: Floats
    """What this reading puts down to the rotary table."""


def find_lands(profile: CommonProfile, half_face: float, *, sided: bool) -> Lands:
    """`sided` says that the profile's sign is known, so that a step can be told from a ridge."""
    whole = profile
    while True:
        best, rivals, hinted = _readings(profile, half_face, sided)
        shorter = _without_low_end(profile, [best, *rivals]) if sided else None
        if shorter is None or np.ptp(shorter.x) < 0.6 * np.ptp(whole.x):
            break
        profile = shorter
    profile = replace(profile, metal=profile.metal - best.by_table)
    x, count = profile.x, len(profile.x)
    inside = np.zeros(count, bool)
    inside[best.first : best.stop] = True
    if not best.steps:
        land = ~inside
        # Between few stations the inner ones say little of the slope, so a hint of a band is enough to leave them out.
        if band := next((each for each in hinted if count <= _FEW_CELLS and _is_band(each, sided)), None):
            land[band.first : band.stop] = False
    elif not sided:
        land = ~inside if len(best.steps) == 2 or inside.sum() <= count / 2 else inside
    else:
        land = inside if best.steps[0] > 0 else ~inside
    land = _without_edges(profile, land, half_face)
    curve = _curve(profile, land, half_face)
    off = profile.metal - np.polyval(curve, x)

    # Without a side, either part of a flank with one step may be the land.
    tilts = [
        abs(_land_tilt(rival) - _land_tilt(best)) + abs(rival.tilt) * (len(rival.steps) == 1 and not sided)
        for rival in rivals
    ]
    # A single point of land has no slope, and the wear beside it may grow to three times its depth.
    lone = [each for each in rivals if len(each.steps) == 1 and each.stop - each.first == 1]
    tilts += [3 * abs(each.steps[0]) / float(np.ptp(x)) for each in lone]
    if any(len(each.steps) == 1 for each in (best, *rivals)) and rivals:
        # If a rival is right, its tilt is the whole error, and it may itself hide a step too small to see.
        tilts.append(max(tilts) + _LEAST_STEP_MM / float(np.ptp(x)))
    if not best.steps:
        hint = max((abs(step) for other in hinted for step in other.steps), default=0.0)
        tilts.append(1.5 * hint / float(np.ptp(x)))
    if len(best.steps) == 1 and not sided:
        tilts.append(abs(best.tilt))
    depth = float(np.quantile(np.abs(off[~land]), 0.95)) if best.steps else 0.0
    if len(best.steps) == 1 and sided and float(np.median(off[~land])) > 0:
        # Wear adds no metal, so this land is itself the side of a hollow.
        tilts.append(2 * depth / float(np.ptp(x)))
    elif len(best.steps) == 2 and not _one_flank(profile, off[land], curve[0] * half_face**2, sided):
        tilts.append(depth / float(np.ptp(x)))
    elif len(best.steps) == 2 and not all(_is_level(profile, off, run, half_face) for run in _runs(land)):
        # The highest point may be only part of the way up the band's edge.
        tilts.append(2 * depth / float(np.ptp(x)))
    # A trusted stretch reaches a little beyond its last cell, to take in the other flanks' points there.
    gaps = np.diff(whole.x)
    first = int(np.searchsorted(whole.x, x[0]))
    before, after = (np.r_[np.inf, gaps][first:], np.r_[gaps, np.inf][first:])
    stretches = tuple((x[a] - 0.3 * before[a], x[b] + 0.3 * after[b]) for a, b in _runs(land))
    worn = tuple(
        ((x[max(a - 1, 0)] + x[a]) / 2, (x[b] + x[min(b + 1, count - 1)]) / 2)
        for a, b in _runs(~land)
        if best.steps
    )
    return Lands(stretches, worn, depth, curve, max(tilts, default=0.0))


def recurring_tilt(
    profile: CommonProfile, trusted: Mask, half_face: float, *, worn: bool, sided: bool
) -> float:
    """How far a shape that is on every tooth, and was not recognised, may tilt the result.

    More teeth do not average it out. A shape that is the same at both ends tilts nothing, but a hollow flank
    was not made so: it is worn, and the wear need not be even.
    """
    x, metal = profile.x[trusted], profile.metal[trusted]
    if len(x) < 4:
        return 0.0
    length = float(np.ptp(x))
    across = (2 * x - x[0] - x[-1]) / length
    shapes = np.linalg.qr(np.polynomial.legendre.legvander(across, min(5, len(x) - 1)))[0]
    parts = metal @ shapes
    rest = metal - shapes[:, :3] @ parts[:3]
    lopsided = math.sqrt(float(np.sum(parts[3::2] ** 2)) / len(x))
    tilt = 6 * _beyond(lopsided, max(2 * profile.sigma, 0.0005))
    if worn:
        tilt += 3 * _beyond(float(np.sqrt(np.mean(rest**2))), max(2 * profile.sigma, 0.0008))
    elif sided:
        hollow = float(np.polyfit(x, metal, 2)[0]) * min(half_face, length / 2) ** 2
        tilt += _beyond(hollow, max(_LEAST_STEP_MM, 4 * profile.sigma))
    return tilt / length


def within(x: Floats, stretches: Sequence[Stretch]) -> Mask:
    return np.asarray(np.any([(low <= x) & (x <= high) for low, high in stretches], axis=0), bool)


def bow_weight(noise: float, half_face: float) -> float:
    """The usual crowning as one more equation for the factor of x², beside points of this noise."""
    return noise * half_face**2 / USUAL_CROWNING_MM


def _beyond(size: float, noise: float) -> float:
    return math.sqrt(size**2 - noise**2) if size > noise else 0.0


def _readings(
    profile: CommonProfile, half_face: float, sided: bool
) -> tuple[_Reading, list[_Reading], list[_Reading]]:
    """The likeliest reading, its rivals, and those that the profile only hints at."""
    count = len(profile.x)
    readings = [_read(profile, 0, 0, half_face)]
    if count >= _FEWEST_CELLS:
        readings += [_read(profile, *cells, half_face) for cells in _best_edges(profile, half_face)]
    left = min((reading.residuals for reading in readings), key=lambda r: float(np.median(np.abs(r))))
    slow = max(0.0, (1.4826 * float(np.median(np.abs(left)))) ** 2 - _white(left) ** 2)
    variance = profile.sigma**2 + max(1.0, count * _WAVE) * slow

    def cost(reading: _Reading) -> float:
        hollow = max(0.0, float(reading.curve[0])) * half_face**2 / _USUAL_HOLLOW_MM if sided else 0.0
        # However hollow, a flank without a step is better left whole, with its wide uncertainty.
        odd = min(hollow**2, 2 * _WEAR_COST) + min(
            (_taper(profile, reading, sided) / _USUAL_TAPER) ** 2, _WEAR_COST
        )
        return reading.squares / variance + odd + _WEAR_COST * bool(reading.steps)

    def possible(reading: _Reading) -> bool:
        steps = np.array(reading.steps)
        one_way = bool(np.all(steps > _LEAST_STEP_MM) or np.all(steps < -_LEAST_STEP_MM))
        # Wear that runs out to nothing leaves a bend, and no step.
        bent = len(steps) == 1 and abs(reading.tilt) * np.ptp(profile.x) > 5 * _LEAST_STEP_MM
        explains = readings[0].squares - reading.squares > count * _WAVINESS_MM**2
        if len(steps) == 2:
            # A ridge is a flank whose two ends fall away, so it is most of the face.
            removes_metal = not sided or steps[0] < 0 or reading.stop - reading.first > count / 2
        else:
            removes_metal = _taper(profile, reading, sided) < _MOST_TAPER
        return not reading.steps or (explains and removes_metal and (one_way or bool(bent)))

    best, *others = sorted(filter(possible, readings), key=cost)
    near = [reading for reading in (best, *others) if cost(reading) < cost(best) + _RIVAL]
    # A lead from one land multiplies every error. From both ends, it is at worst what the hand method gives.
    best = next((reading for reading in near if not reading.steps or _is_band(reading, sided)), best)
    rivals = [other for other in near if other is not best]
    if len(best.steps) == 1 and abs(best.steps[0]) <= max(
        _LEAST_STEP_MM, abs(best.tilt) * np.ptp(profile.x) / 8
    ):
        # More a bend than a step, and either side of a bend may be the original.
        rivals.append(replace(best, steps=(-best.steps[0],)))
    hinted = [other for other in others if cost(other) < cost(best) + _WEAR_COST - _RIVAL]
    return best, rivals, hinted


def _is_band(reading: _Reading, sided: bool) -> bool:
    return len(reading.steps) == 2 and not (sided and reading.steps[0] > 0)


def _taper(profile: CommonProfile, reading: _Reading, sided: bool) -> float:
    """How much the depth of the worn stretch changes along it, as a share of its mean depth.

    It is 2 for wear that runs out to nothing, and endless for wear that would add metal.
    """
    if not reading.steps:
        return 0.0
    x, inside = profile.x, profile.x[reading.first : reading.stop]
    edge = inside[0] if reading.first else inside[-1]

    def of(worn: Floats, sign: int) -> float:
        depth = sign * (reading.steps[0] + reading.tilt * (float(worn.mean()) - edge))
        return abs(reading.tilt) * float(np.ptp(worn)) / depth if depth > 0 else math.inf

    outside = x[reading.stop :] if reading.first == 0 else x[: reading.first]
    stretches = (inside, inside if len(reading.steps) == 2 else outside)
    if sided:
        return of(stretches[1], 1) if reading.steps[0] > 0 else of(inside, -1)
    return min(of(worn, sign) for worn in stretches for sign in (1, -1))


def _white(residuals: Floats) -> float:
    return 1.4826 * float(np.median(np.abs(np.diff(residuals)))) / math.sqrt(2)


def _best_edges(profile: CommonProfile, half_face: float) -> list[tuple[int, int]]:
    """The best step near each end, and the best band. Running sums let every pair of edges be tried at once."""
    x, count = profile.x / half_face, len(profile.x)
    basis = np.linalg.qr(np.concatenate(_unworn_design(profile, half_face)))[0][:count]
    rest = profile.metal - basis @ (basis.T @ profile.metal)
    terms = np.c_[np.ones(count), x, x**2, rest, rest * x, basis, basis * x[:, None]]
    running = np.r_[np.zeros((1, terms.shape[1])), np.cumsum(terms, axis=0)]
    first, stop = np.triu_indices(count + 1, 1)
    sums = running[stop] - running[first]
    level, slope = np.split(sums[:, 5:], 2, axis=1)
    a, b = sums[:, 0] - np.sum(level**2, axis=1), sums[:, 1] - np.sum(level * slope, axis=1)
    c = sums[:, 2] - np.sum(slope**2, axis=1) + 1e-9
    p, q = sums[:, 3], sums[:, 4]
    explained = (c * p**2 - 2 * b * p * q + a * q**2) / np.maximum(a * c - b**2, 1e-13)
    width = x[np.minimum(stop, count - 1)] - x[np.maximum(first - 1, 0)]
    # One low cell is a band only where other flanks show that it is no pit.
    band = (first > 0) & (stop < count) & (stop - first > (profile.flanks == 1))
    kinds = [
        (first == 0) & (stop <= count / 2),
        (stop == count) & (first > count / 2),
        band & (width >= _NARROWEST_BAND * np.ptp(x)),
    ]
    picks = [np.argmax(np.where(kind, explained, -1)) for kind in kinds if kind.any()]
    if count <= _FEW_CELLS:
        picks = list(np.flatnonzero(np.any(kinds, axis=0)))
    return [(int(first[pick]), int(stop[pick])) for pick in picks]


def _unworn_design(profile: CommonProfile, half_face: float) -> tuple[Floats, Floats]:
    """The columns of a crowned flank and of the table, and the equations that hold both to their usual size."""
    weights = [bow_weight(profile.sigma, half_face), 0, 0, *[profile.sigma] * profile.table.shape[1]]
    return np.c_[np.vander(profile.x, 3), profile.table], np.diag(weights)


def _read(profile: CommonProfile, first: int, stop: int, half_face: float) -> _Reading:
    x, metal, count = profile.x, profile.metal, len(profile.x)
    edges = [edge for edge in (first, stop) if 0 < edge < count]
    inside = np.zeros(count, bool)
    inside[first:stop] = True
    centre = float(x[inside].mean()) if edges else 0.0
    # A wide band may be rounded.
    powers = 0 if not edges else min(stop - first, 3 if len(edges) == 2 and stop - first >= 12 else 2)
    own = np.vander(x - centre, powers, increasing=True)
    unworn, prior = _unworn_design(profile, half_face)
    design, prior = np.c_[unworn, own * inside[:, None]], np.pad(prior, ((0, 0), (0, powers)))

    def fit(used: Mask) -> tuple[Floats, Floats]:
        terms = np.linalg.lstsq(np.r_[design[used], prior], np.r_[metal[used], 0 * prior[:, 0]])[0]
        return terms.astype(float), metal - design @ terms

    # A cell on the slope of an edge belongs to neither side.
    used = np.ones(count, bool)
    near = np.zeros(count, bool)
    for edge in edges:
        near |= np.abs(x - (x[edge - 1] + x[edge]) / 2) < EDGE_MM
        near[edge - 1 : edge + 1] = True
    sides = np.searchsorted(edges, np.arange(count), side="right")
    terms, residuals = fit(used)
    for _ in range(max(len(edges), min(int(near.sum()) - 2 * len(edges), count // 4))):
        spare = np.bincount(sides[used], minlength=3)[sides] > 1
        off = np.where(near & used & spare, np.abs(residuals), 0.0)
        if off.max() < 4 * profile.sigma or used.sum() <= powers + 4:
            break
        used[np.argmax(off)] = False
        terms, residuals = fit(used)
    squares = residuals[used] @ residuals[used] + np.sum((prior @ terms) ** 2)
    squares += np.sum(~used) * (3 * profile.sigma) ** 2
    curve, table, band = np.split(terms, [3, unworn.shape[1]])
    steps = tuple(float(own[min(edge, stop - 1)] @ band) for edge in edges)
    tilt = float(band[1]) if powers > 1 else 0.0
    return _Reading(first, stop, float(squares), residuals[used], curve, steps, tilt, profile.table @ table)


def _land_tilt(reading: _Reading) -> float:
    raised = bool(reading.steps) and reading.steps[0] > 0
    return float(reading.curve[1]) + (reading.tilt if raised else 0.0)


def _without_low_end(profile: CommonProfile, readings: list[_Reading]) -> CommonProfile | None:
    """The profile less a short stretch that falls away at an end, as a chamfer or an end relief does."""
    x, count, best = profile.x, len(profile.x), readings[0]
    if not best.steps:
        return None
    ends = [(0, best.first), (best.stop, count)] if best.steps[0] > 0 else [(best.first, best.stop)]
    for first, stop in ends:
        short = stop > first and x[stop - 1] - x[first] < _NARROWEST_BAND * np.ptp(x)
        if short and (first == 0 or stop == count) and count - (stop - first) >= _FEWEST_CELLS - 1:
            return profile.between(stop, count) if first == 0 else profile.between(0, first)
    return None


def _curve(profile: CommonProfile, cells: Mask, half_face: float) -> Floats:
    design = np.r_[np.vander(profile.x[cells], 3), [[bow_weight(profile.sigma, half_face), 0, 0]]]
    return np.linalg.lstsq(design, np.r_[profile.metal[cells], 0], rcond=None)[0].astype(float)


def _without_edges(profile: CommonProfile, land: Mask, half_face: float) -> Mask:
    """Each land less the cells that already slope down into the band."""
    land = land.copy()
    for _ in range(8):
        core, suspects = land.copy(), []
        for first, last in _runs(land):
            depth = (last - first + 3) // 4
            for cells in (
                range(first, first + depth) if first > 0 else (),
                range(last, last - depth, -1) if last < len(land) - 1 else (),
            ):
                suspects.append(cells)
                core[list(cells)] = False
        if core.sum() < 2:
            break
        off = np.abs(profile.metal - np.polyval(_curve(profile, core, half_face), profile.x))
        before = int(land.sum())
        for cells in suspects:
            for cell in cells:
                if off[cell] < max(3 * profile.sigma, _LEAST_STEP_MM / 2):
                    break
                land[cell] = False
        if land.sum() == before:
            break
    return land


def _one_flank(profile: CommonProfile, off: Floats, bow_mm: float, sided: bool) -> bool:
    """Whether two lands lie on one flank as it could have been made."""
    hollow = sided and bow_mm > 2 * _LEAST_STEP_MM + 6 * profile.sigma
    rough = math.sqrt(float(np.mean(off**2))) > 3 * profile.sigma + _LEAST_STEP_MM
    return not (hollow or rough or abs(bow_mm) > _MOST_CROWNING_MM)


def _is_level(profile: CommonProfile, off: Floats, run: tuple[int, int], half_face: float) -> bool:
    """Whether these cells are surely on a land: they show it flat, or lie where any land would be."""
    first, last = run
    low, high = profile.x[first], profile.x[last]
    if last - first >= 2 and high - low >= EDGE_MM / 2:
        return True
    if first == last:
        # One cell will do only beside a sharp edge. A slope may go on rising beyond it.
        beside, further = np.abs(off[1:3] if first == 0 else off[-2:-4:-1])
        if beside < 0.8 * further and abs(profile.x[1 if first == 0 else -2] - low) < 2 * EDGE_MM:
            return False
    return bool(half_face - max(abs(low), abs(high)) + EDGE_MM / 2 <= _USUAL_LAND * 2 * half_face)


def _runs(cells: Mask) -> list[tuple[int, int]]:
    """The first and last cell of each unbroken run."""
    changes = np.flatnonzero(np.diff(np.r_[False, cells, False]))
    return [(int(first), int(stop) - 1) for first, stop in zip(changes[::2], changes[1::2], strict=True)]
