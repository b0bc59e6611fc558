"""Weighs every worm that a table may have against the points of a run.

A worm of ratio N adds a wave of N turns to C, and a smaller one of 2 N. Each ratio is tried at several sizes, and each
such guess is a linear model with four terms. So the evidence of independent sets of points can simply be added.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from leadzero.controller.solvers.lead.lines import Floats
from leadzero.controller.solvers.machine.table import ARCSEC, USUAL_RATIOS, Table, TableWave

Ints = NDArray[np.int64]

ALL_RATIOS = np.arange(16, 401)
_UNUSUAL_SHARE = 0.15
# The second harmonic is the smaller.
_TERMS = np.array([1, 1, 0.2, 0.2])
# The σ of a term, as a share of the stated amplitude, and the odds of that. A table can be worse than is stated.
_SIZES, _SIZE_ODDS = np.array(
    [(0, 0.2), (0.05, 0.1), (0.1, 0.1), (0.2, 0.25), (0.4, 0.347), (1.5, 0.002), (10, 0.001)]
).T
_FINEST_ARCSEC, _WORST_ARCSEC = 0.2, 30.0
# Noise is tried at up to 4,000 times what was expected.
_NOISE_SCALES = [2 ** (step / 2) for step in range(25)]
# The odds from which a worm counts as seen, and a ratio as known.
_SURE = 0.99


@dataclass(frozen=True)
class Guesses:
    """For each ratio and size. A guess's terms are `means` + `roots` @ (four independent errors of σ 1)."""

    log_odds: Floats
    means: Floats
    roots: Floats

    @cached_property
    def log_evidence(self) -> float:
        return _log_sum(self.log_odds)

    @cached_property
    def odds(self) -> Floats:
        return np.asarray(np.exp(self.log_odds - self.log_evidence), float)


@dataclass(frozen=True)
class Worms:
    """Terms are in degrees of C. `precision` and `pull` are each ratio's normal equations, from the points so far."""

    ratios: Ints
    sizes: Floats
    log_prior: Floats
    precision: Floats
    pull: Floats

    @classmethod
    def of(cls, table: Table, unusual: Sequence[int] = ()) -> Self:
        """Unless the ratio is stated, the usual ones are tried, and these."""
        ratios = (
            np.array([table.worm_ratio])
            if table.worm_ratio
            else np.union1d(USUAL_RATIOS, unusual).astype(int)
        )
        odds = np.isin(ratios, USUAL_RATIOS) * (1 - _UNUSUAL_SHARE) / len(USUAL_RATIOS)
        odds = odds + _UNUSUAL_SHARE / len(ALL_RATIOS)
        stated = max(table.worm_arcsec, _FINEST_ARCSEC)
        sizes = np.minimum(_SIZES * stated, max(stated, _WORST_ARCSEC)) * ARCSEC
        log_prior = np.log(np.outer(odds / odds.sum(), _SIZE_ODDS))
        return cls(ratios, sizes, log_prior, np.zeros((len(ratios), 4, 4)), np.zeros((len(ratios), 4)))

    def waves(self, c_deg: Floats, starts_deg: Sequence[float] = (0.0,)) -> Floats:
        """For each ratio and each of its terms, what that term adds at these C, on average over their `starts_deg`."""
        once, starts = (np.exp(1j * np.outer(self.ratios, np.radians(each))) for each in (c_deg, starts_deg))
        twice = once * once * np.mean(starts * starts, axis=1, keepdims=True)
        once *= np.mean(starts, axis=1, keepdims=True)
        return np.stack([once.real, once.imag, twice.real, twice.imag], axis=1)

    def given(self, waves: Floats, values: Floats) -> Self:
        """With more points, whose errors are independent and have a σ of 1. `waves` are scaled as they are."""
        precision, pull = waves @ waves.transpose(0, 2, 1), waves @ values
        return replace(self, precision=self.precision + precision, pull=self.pull + pull)

    def given_noisy(self, waves: Floats, values: Floats, count: int) -> Self:
        """The same for `count` errors whose σ is 1 or more. The σ that explains the points best is taken."""
        best, most = self, -math.inf
        own = replace(self, precision=0 * self.precision, pull=0 * self.pull).given(waves, values)
        for scale in _NOISE_SCALES:
            if -count * math.log(scale) < most - self.guesses.log_evidence:
                break
            trial = replace(
                self,
                precision=self.precision + own.precision / scale**2,
                pull=self.pull + own.pull / scale**2,
            )
            evidence = (
                trial.guesses.log_evidence - count * math.log(scale) - float(values @ values) / scale**2 / 2
            )
            if evidence > most:
                best, most = trial, evidence
        return best

    @cached_property
    def guesses(self) -> Guesses:
        strengths, axes = np.linalg.eigh(self.precision * np.outer(_TERMS, _TERMS))
        axes = axes * _TERMS[:, None]
        pull = np.einsum("rt,rta->ra", self.pull, axes)[:, None]
        gain = np.maximum(strengths, 0)[:, None] * self.sizes[:, None] ** 2
        variances = self.sizes[:, None] ** 2 / (1 + gain)
        means, roots = (
            (variances * pull) @ axes.transpose(0, 2, 1),
            axes[:, None] * np.sqrt(variances)[:, :, None],
        )
        # A wave that is mostly its second harmonic is no worm's.
        excess = np.maximum(
            0, np.hypot(means[..., 2], means[..., 3]) - np.hypot(means[..., 0], means[..., 1])
        )
        odd = excess**2 / (np.sum(roots**2, axis=(2, 3)) + 1e-30)
        return Guesses(
            self.log_prior + np.sum(variances * pull**2 - np.log1p(gain), axis=2) / 2 - odd, means, roots
        )

    @property
    def seen(self) -> bool:
        return bool(self.guesses.odds[:, 1:].sum() > _SURE)

    @property
    def ratio(self) -> int | None:
        odds = self.guesses.odds.sum(axis=1)
        return int(self.ratios[np.argmax(odds)]) if odds.max() > _SURE else None

    @cached_property
    def terms(self) -> Floats:
        """What to take out, for each ratio: nothing, unless a worm is seen."""
        odds = self.guesses.odds * self.seen
        odds[odds.sum(axis=1) < 1 - _SURE] = 0
        return np.asarray(np.einsum("rs,rst->rt", odds, self.guesses.means), float)

    @cached_property
    def taken_out(self) -> tuple[TableWave, ...]:
        return tuple(
            TableWave.of(int(ratio) * (1 + harmonic), *terms[2 * harmonic : 2 * harmonic + 2])
            for ratio, terms in zip(self.ratios, self.terms, strict=True)
            for harmonic in (0, 1)
            if terms.any()
        )

    def left(self, waves: Floats, count: int) -> Floats:
        """Typical cases of the error that is still there once `terms` are taken out, one in each row."""
        guesses, rng = self.guesses, np.random.default_rng(0)
        picks = np.searchsorted(np.cumsum(guesses.odds), (np.arange(count) + 0.5) / count)
        ratio, size = np.unravel_index(picks, guesses.odds.shape)
        errors = rng.standard_normal((count, 4, 1))
        terms = guesses.means[ratio, size] + (guesses.roots[ratio, size] @ errors)[..., 0]
        return np.asarray(np.einsum("kt,ktn->kn", terms, waves[ratio]) - self.part(waves), float)

    def part(self, waves: Floats) -> Floats:
        """What `terms` take out."""
        return np.asarray(np.einsum("rt,rtn->n", self.terms, waves), float)


def _log_sum(logs: Floats) -> float:
    most = float(logs.max())
    return most + math.log(float(np.exp(logs - most).sum()))
