"""Lines through the points of several flanks, with burrs and worn patches left out."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

_REJECT_SIGMAS = 4.5
# With fewer points than this, a flank cannot show by itself which of them is off.
_ENOUGH_ALONE = 6
_DENSE = 16
_TRIALS = 200
_MOST_LEFT_OUT = 20
_HIGHEST_DEGREE = 5
# A wave's power in the Legendre shape of degree n goes as 2n + 1: 3 for a line, 8 on average for 2 to 5.
_WAVINESS_IN_SLOPE = 3 / 8


@dataclass(frozen=True)
class Lines:
    """y = offset + slope x + bow x², where only the bow (the crowning) is the same on every flank.

    A flank that kept too few points has a NaN slope. For a `sigma` of 1, `variances` are the slopes' own,
    and `shared` is how far one σ of the bow moves each of them.
    """

    offsets: Floats
    slopes: Floats
    bow: float
    variances: Floats
    shared: Floats
    kept: list[Mask]
    residuals: list[Floats]
    sigma: float
    dof: int
    to_slopes: Floats
    """Turns the y of all the points, one flank after the other, into the slopes."""


@dataclass(frozen=True)
class BowPrior:
    """Draws the bow towards zero, so that lands too short to show it still give a slope.

    `weight` is the points' σ over the usual bow. `bias` is the bow that a land may show falsely, however many
    points it has, over the points' σ.
    """

    weight: float
    bias: float


def fit_lines(xs: Sequence[Floats], ys: Sequence[Floats], least_flaw: float) -> Lines:
    """Each flank's x is sorted. A point less than `least_flaw` off its line is always kept."""
    long = [number for number, x in enumerate(xs) if len(x) >= _ENOUGH_ALONE]
    kept = [np.ones(len(x), bool) for x in xs]
    if long:
        alone = _fit_long_flanks([xs[number] for number in long], [ys[number] for number in long], least_flaw)
        if len(long) == len(xs):
            return alone
        for number, own in zip(long, alone.kept, strict=True):
            kept[number] = own
    return _least_squares(xs, ys, _kept_among_parallels(xs, ys, kept, least_flaw))


def fit_lands(
    xs: Sequence[Floats], ys: Sequence[Floats], off: Sequence[Floats], limit: float, bow: BowPrior
) -> Lines:
    """For points on lands alone. `off` is how far each is known to lie from its line.

    A short land has too few points to outvote a long one, so no point is dropped for being in the minority.
    """
    kept = [np.abs(own) <= limit for own in off]
    return _least_squares(xs, ys, kept, bow)


def rough_slope(x: Floats, y: Floats) -> float:
    """A quarter of the points may be wrong. `x` is sorted."""
    half = len(x) // 2
    run, rise = x[-half:] - x[:half], y[-half:] - y[:half]
    return float(np.median(rise[run > 0] / run[run > 0]))


def _fit_long_flanks(xs: Sequence[Floats], ys: Sequence[Floats], least_flaw: float) -> Lines:
    residuals = _resistant_residuals(xs, ys)
    # The median of residuals that were chosen to be small understates the scatter of a short flank.
    scatter = 1.4826 * float(np.median(np.abs(np.concatenate(residuals)))) * (1 + 5 / (len(xs[0]) - 2))
    for _ in range(3):
        limit = max(_REJECT_SIGMAS * scatter, least_flaw)
        lines = _least_squares(xs, ys, [_without_patches(r, limit) for r in residuals])
        residuals = lines.residuals
        good = np.concatenate([r[k] for r, k in zip(residuals, lines.kept, strict=True)])
        scatter = float(np.sqrt(good @ good / max(1, len(good) - 2 * len(xs) - 1)))
    return lines


def _without_patches(residuals: Floats, limit: float) -> Mask:
    off = np.abs(residuals) > limit
    if len(off) >= _DENSE:
        # A patch has shoulders that stay under the limit, and would still tilt the line.
        patch = off[1:] & off[:-1]
        off[:-2] |= patch[1:]
        off[2:] |= patch[:-1]
    return ~off


def _resistant_residuals(xs: Sequence[Floats], ys: Sequence[Floats]) -> list[Floats]:
    bow = float(np.median([_least_trimmed(x, y, 2)[0] for x, y in zip(xs, ys, strict=True)]))
    straight = [y - bow * x**2 for x, y in zip(xs, ys, strict=True)]
    return [y - np.polyval(_least_trimmed(x, y, 1), x) for x, y in zip(xs, straight, strict=True)]


def _least_trimmed(x: Floats, y: Floats, degree: int) -> Floats:
    """The polynomial that best fits two thirds of the points, from a fixed set of trial starts."""
    design = np.vander(x, degree + 1)
    core = max(degree + 2, round(2 * len(x) / 3))
    picks = np.random.default_rng(0).integers(len(x), size=(_TRIALS, degree + 1))
    picks = picks[np.all(np.diff(np.sort(x[picks]), axis=1) > 0, axis=1)]
    if not len(picks):
        return np.linalg.lstsq(design, y, rcond=None)[0].astype(float)
    trials = np.linalg.solve(design[picks], y[picks][..., None])[..., 0]
    squares = (y - trials @ design.T) ** 2
    best = np.argmin(np.partition(squares, core - 1, axis=1)[:, :core].sum(axis=1))
    near = np.argsort(squares[best])[:core]
    return np.linalg.lstsq(design[near], y[near], rcond=None)[0].astype(float)


def _kept_among_parallels(
    xs: Sequence[Floats], ys: Sequence[Floats], so_far: list[Mask], least_flaw: float
) -> list[Mask]:
    """Leave out, one at a time, the short flanks' points that most spoil one slope through all the flanks."""
    x, y = np.concatenate(xs), np.concatenate(ys)
    flank = np.repeat(np.arange(len(xs)), [len(one) for one in xs])
    columns = [*(flank == number for number in range(len(xs))), x]
    if _shows_bow(xs):
        columns.append(x**2)
    design = np.column_stack(columns).astype(float)
    kept = np.concatenate(so_far)
    short = np.array([len(one) < _ENOUGH_ALONE for one in xs])[flank]
    for _ in range(min(_MOST_LEFT_OUT, max(1, int(short.sum()) // 5))):
        dof = int(kept.sum()) - design.shape[1] - 1
        if dof < 1:
            break
        rows = design[kept]
        hat = np.linalg.pinv(rows)
        residuals = y[kept] - rows @ (hat @ y[kept])
        freedom = np.maximum(1 - np.einsum("ij,ji->i", rows, hat), 1e-9)
        worst = int(np.argmax(np.where(short[kept], residuals**2 / freedom, -1)))
        blame = residuals[worst] ** 2 / freedom[worst]
        others = max(0.0, float(residuals @ residuals - blame)) / dof
        # So few points say little of their own scatter, and wobble tilts flanks apart: ask for a lot.
        if blame < others * _REJECT_SIGMAS**2 or abs(residuals[worst] / freedom[worst]) < 4 * least_flaw:
            break
        kept[np.flatnonzero(kept)[worst]] = False
    return [kept[flank == number] for number in range(len(xs))]


def _shows_bow(xs: Sequence[Floats]) -> bool:
    """Crowning can be fitted only where there are points well inside the face, and some to spare."""
    inner = sum(int(np.sum(np.abs(x - (x[0] + x[-1]) / 2) < 0.35 * (x[-1] - x[0]))) for x in xs if len(x))
    return inner > 0 and sum(max(0, len(x) - 2) for x in xs) >= 2


def _least_squares(
    xs: Sequence[Floats], ys: Sequence[Floats], kept: list[Mask], prior: BowPrior | None = None
) -> Lines:
    kept = [k if len(np.unique(x[k])) > 1 else np.zeros_like(k) for x, k in zip(xs, kept, strict=True)]
    if not any(k.any() for k in kept):
        kept = [np.full(len(x), len(np.unique(x)) > 1) for x in xs]
    count = len(xs)
    # Each flank's own line is taken out of y and of x², which leaves one equation for the bow.
    own, bent = np.full((count, 2), np.nan), np.zeros((count, 2))
    spread = np.full(count, np.inf)
    along = across = 0.0
    starts = np.cumsum([0, *map(len, xs)])
    to_slopes, to_bow = np.zeros((starts[-1], count)), np.zeros(starts[-1])
    for number, (x, y, k) in enumerate(zip(xs, ys, kept, strict=True)):
        if k.any():
            design = np.vander(x[k], 2)
            own[number], bent[number] = np.linalg.lstsq(design, np.c_[y[k], x[k] ** 2], rcond=None)[0].T
            curve = x[k] ** 2 - design @ bent[number]
            along, across = along + curve @ y[k], across + curve @ curve
            spread[number] = np.sum((x[k] - x[k].mean()) ** 2)
            points = starts[number] + np.flatnonzero(k)
            to_slopes[points, number], to_bow[points] = (x[k] - x[k].mean()) / spread[number], curve
    if prior:
        share = 1 / (1 + across * prior.bias**2)
        along, across, to_bow = along * share, across * share + prior.weight**2, to_bow * share
    bowed = prior is not None or _shows_bow([x[k] for x, k in zip(xs, kept, strict=True)])
    bow = float(along / across) if bowed else 0.0
    slopes, offsets = (own - bow * bent).T
    shared = bent[:, 0] / np.sqrt(across) if bowed else np.zeros(count)
    if bowed:
        to_slopes -= np.outer(to_bow / across, bent[:, 0])
    residuals = [y - a - b * x - bow * x**2 for x, y, a, b in zip(xs, ys, offsets, slopes, strict=True)]
    residuals = [np.nan_to_num(r, nan=np.inf) for r in residuals]
    slow = np.concatenate([_slow_waves(x[k], r[k]) for x, r, k in zip(xs, residuals, kept, strict=True)])
    dof = max(0, len(slow) - bowed)
    variance = float(slow @ slow / dof) if dof else 0.0
    if min(map(len, xs)) >= _DENSE and not prior:
        # Neighbouring points differ by noise alone, so the rest is waviness, and counts for its share.
        ripple = np.concatenate([np.diff(r[k], 2) for r, k in zip(residuals, kept, strict=True)])
        noise = float(np.mean(ripple**2)) / 6
        variance = noise + _WAVINESS_IN_SLOPE * max(0.0, variance - noise)
    return Lines(
        offsets, slopes, bow, 1 / spread, shared, kept, residuals, float(np.sqrt(variance)), dof, to_slopes
    )


def _slow_waves(x: Floats, residuals: Floats) -> Floats:
    """The residuals' share in each of the slowest shapes after a line.

    Waviness tilts a line far more than noise of the same size, and does not average out over more points.
    The slow shapes feel both as the slope does, so the slope's uncertainty is taken from them.
    """
    degree = min(_HIGHEST_DEGREE, len(np.unique(x)) - 1)
    if degree < 2:
        return np.empty(0)
    scaled = (2 * x - x[0] - x[-1]) / (x[-1] - x[0])
    shapes = np.linalg.qr(np.polynomial.legendre.legvander(scaled, degree))[0]
    return np.asarray(residuals @ shapes[:, 2:], float)
