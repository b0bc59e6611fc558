"""The whole gear's slope from the slopes of some flanks, and what is uncertain in it.

Flanks differ by the mounting, by the table's worm, and of themselves. How much of themselves is not known, so every
size of that is tried and weighed. With nothing else known, that gives Student's t.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, stdtrit

from leadzero.controller.solvers.lead.lines import Floats
from leadzero.controller.solvers.machine.worm import Worms

ALONG = "form and noise along the flanks"
BETWEEN = "scatter between the flanks"
MOUNTING = "wobble that these teeth do not cancel"
UNSEEN_TEETH = "teeth that were not measured"
TABLE = "the rotary table's error"

# The σ of each tooth's own slope over the face: on the best gears, at most on a ground one, and on a hardened one.
BEST_TEETH_MM, GOOD_TEETH_MM, USED_TEETH_MM = 0.0001, 0.0012, 0.008
# With fewer teeth, wobble and real differences between the teeth look the same.
ENOUGH_FOR_WOBBLE = 5
# Flanks that scatter this many times more (in variance) than their points explain really do differ.
_REALLY_DIFFER = 4.0
_SIGMAS = 1.96


@dataclass(frozen=True)
class Slopes:
    """Of the flanks at `c_deg`, with the table's error still in them.

    `variances` rest on `dof` degrees of freedom, 0 where they come from the resolution alone. `bow` is how far one
    σ of the crowning, which is common to the flanks, moves each slope. `waves` is how far each term of a worm does,
    and `shared` how far other such errors do at 95 %, by their names.
    """

    slopes: Floats
    variances: Floats
    bow: Floats
    shared: Mapping[str, Floats]
    dof: int
    c_deg: Floats
    waves: Floats


@dataclass(frozen=True)
class Usual:
    """Slopes that an ordinary gear shows: by wobble, and for each mm that a flank rises over the face."""

    wobble: float
    over_face: float


@dataclass(frozen=True)
class MeanSlope:
    """`budget` holds 95 % half-widths of the slope. `teeth_differ`: more teeth would narrow it a lot.

    `tilts` is the part of each flank's slope that was put down to the mounting.
    """

    slope: float
    tilts: Floats
    budget: dict[str, float]
    wobble: float | None
    teeth_differ: bool
    worms: Worms


@dataclass(frozen=True)
class _Fit:
    """With teeth that differ by a σ of `own`. Each row of `inverse` gives one term from the slopes."""

    own: float
    inverse: Floats
    variance: float
    worms: Worms
    log_evidence: float


def mean_slope(flanks: Slopes, worms: Worms, usual: Usual, trust_mounting: bool) -> MeanSlope:
    """Wobble and eccentricity tilt each flank by a sine of its C, which cancels over teeth spread round the gear.

    Three slopes always fit a sine, so all their scatter counts in the uncertainty. `trust_mounting` lets
    that sine be taken out all the same, and a small one be shown as wobble.
    """
    count, turn = len(flanks.slopes), np.radians(flanks.c_deg)
    spread = _spread_round(harmonics(turn, 1))
    order = int(spread and count >= ENOUGH_FOR_WOBBLE)
    least = BEST_TEETH_MM * usual.over_face
    most = max(10 * USED_TEETH_MM * usual.over_face, 100 * float(np.ptp(flanks.slopes)))
    sizes = np.geomspace(least, most, min(40, math.ceil(2 * math.log(most / least)))) if count > 1 else [0.0]
    fits = [_fit(flanks, worms, harmonics(turn, order), own) for own in sizes]
    odds = np.exp(np.array([fit.log_evidence for fit in fits]) - max(fit.log_evidence for fit in fits))
    odds /= odds.sum()
    likely = fits[int(np.searchsorted(np.cumsum(odds), 0.5))]
    worms, weights = likely.worms, likely.inverse[0]
    if spread and trust_mounting and not order:
        # Teeth that were chosen for the worm are not quite even, and the wobble must still cancel.
        weights = np.linalg.pinv(harmonics(turn, 1))[0]
    slopes = flanks.slopes - worms.part(flanks.waves)
    slope = float(weights @ slopes)

    each = float(np.median(flanks.variances))
    differ = likely.own**2 > max((_REALLY_DIFFER - 1) * each, (GOOD_TEETH_MM * usual.over_face) ** 2)
    sine = likely.inverse @ slopes if order else np.linalg.pinv(harmonics(turn, 1)) @ slopes
    wobble = float(np.hypot(*sine[1:])) if spread else None
    teeth_differ = bool(order and differ)
    if count == 3 and wobble is not None:
        teeth_differ = not flanks.dof or wobble > usual.wobble + 3 * math.sqrt(each)
    as_wobble = spread and (order > 0 or (trust_mounting and not (count == 3 and teeth_differ)))
    tilts = harmonics(turn, 1)[:, 1:] @ sine[1:] if as_wobble else np.zeros(count)

    cases = [_cases(flanks, fit, share) for fit, share in zip(fits, odds, strict=True) if share > 1e-4]
    share, centre, by_table, by_teeth = np.concatenate(cases, axis=1)
    whole = _half_width(share, centre - slope, by_table + by_teeth)
    without_table = min(whole, _half_width(odds, 0 * odds, np.array([fit.variance for fit in fits])))
    if not order and count > 2:
        # Few teeth show little of their own σ, so Student's figure is the least that is stated.
        student = _coverage(count - 1) * math.sqrt(abs(weights) @ (slopes - slope) ** 2 / (count - 1))
        without_table, whole = max(without_table, student), max(whole, student)
    budget = {
        ALONG: _coverage(flanks.dof) * math.sqrt(weights**2 @ flanks.variances + (weights @ flanks.bow) ** 2),
        BETWEEN: 0.0,
        **{name: abs(float(weights @ tilts)) for name, tilts in flanks.shared.items()},
    }
    # The terms are not quite independent. They share it out, and the teeth themselves take the rest.
    named = math.hypot(*budget.values())
    budget = {name: term * min(1.0, without_table / named) for name, term in budget.items()}
    budget[BETWEEN] = math.sqrt(max(0.0, without_table**2 - named**2))
    budget[TABLE] = math.sqrt(whole**2 - without_table**2)
    if not order:
        budget[MOUNTING] = usual.wobble * float(abs(weights @ np.exp(1j * turn)))
    if count < 3:
        budget[UNSEEN_TEETH] = 2 * USED_TEETH_MM * usual.over_face / math.sqrt(count)
    return MeanSlope(slope, tilts, budget, wobble, teeth_differ, worms)


def _fit(flanks: Slopes, worms: Worms, design: Floats, own: float) -> _Fit:
    """A short flank's poor slope counts for little, unless the teeth differ by even more."""
    turn = np.radians(flanks.c_deg)
    # Hardening makes a gear oval about as much as it makes the teeth differ.
    oval = np.cos(2 * (turn[:, None] - turn)) / 2 * (design.shape[1] > 1)
    noise = (np.diag(flanks.variances) + np.outer(flanks.bow, flanks.bow)) * _coverage(flanks.dof) ** 2
    # Only the way that each pass went is sure. A fit would else extrapolate from small differences in size.
    for tilts in flanks.shared.values():
        way = np.sign(tilts) * np.median(np.abs(tilts))
        noise = noise + np.outer(way, way) + np.diag((tilts - way) ** 2)
    root = np.linalg.cholesky(noise / _SIGMAS**2 + own**2 * (np.eye(len(turn)) + oval))
    whiten = np.linalg.inv(root)
    basis, upper = np.linalg.qr(whiten @ design, mode="complete")
    terms, misfit = design.shape[1], basis[:, design.shape[1] :].T @ whiten
    spread = np.linalg.inv(upper[:terms])
    rest = misfit @ (flanks.slopes - np.median(flanks.slopes))
    worms = worms.given(flanks.waves @ misfit.T, rest)
    volume = float(np.log(np.diag(root)).sum() + np.log(np.abs(np.diag(upper))).sum())
    evidence = worms.guesses.log_evidence - volume - float(rest @ rest) / 2
    return _Fit(own, spread @ basis[:, :terms].T @ whiten, float(spread[0] @ spread[0]), worms, evidence)


def _cases(flanks: Slopes, fit: _Fit, share: float) -> Floats:
    """For each guess at the worm: its odds, the gear's slope, and its variance by the worm and by the rest."""
    guesses, weights = fit.worms.guesses, fit.inverse[0]
    tilt = flanks.waves @ weights
    by_worm = np.einsum("rt,rst->rs", tilt, guesses.means).ravel()
    variance = np.sum(np.einsum("rt,rste->rse", tilt, guesses.roots) ** 2, axis=2).ravel()
    columns = share * guesses.odds.ravel(), weights @ flanks.slopes - by_worm, variance, fit.variance
    return np.array(np.broadcast_arrays(*columns))


def _half_width(odds: Floats, centres: Floats, variances: Floats) -> float:
    """Within which 95 % of this mixture of normal errors lies."""
    kept = odds > 1e-7
    odds, centres, sigmas = odds[kept] / odds[kept].sum(), centres[kept], np.sqrt(variances[kept]) + 1e-15

    def short(width: float) -> float:
        return float(odds @ (ndtr((width - centres) / sigmas) - ndtr((-width - centres) / sigmas))) - 0.95

    return float(brentq(short, 0, float(np.max(np.abs(centres) + 3 * sigmas)), xtol=1e-15, rtol=1e-4))


def _coverage(dof: int) -> float:
    return float(stdtrit(dof, 0.975)) if dof else _SIGMAS


def harmonics(turn: Floats, order: int) -> Floats:
    waves = [wave(n * turn) for n in range(1, order + 1) for wave in (np.cos, np.sin)]
    return np.column_stack([np.ones(len(turn)), *waves])


def _spread_round(design: Floats) -> bool:
    """Whether these teeth give the mean nearly as well as evenly spread ones would."""
    count, terms = design.shape
    if count < terms or np.linalg.matrix_rank(design) < terms:
        return False
    weights = np.linalg.pinv(design)[0]
    return bool(weights @ weights < 1.5 / count)
