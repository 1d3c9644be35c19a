"""Tests of cofactors against the subjects' effects: regression, and partial least squares with permutations."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from ..arrays import Floats


class Associations(NamedTuple):
    """Per cofactor, each adjusted for the others."""

    effects: Floats
    margins: Floats  #: half-widths of 95 % intervals
    p_values: Floats

    @property
    def adjusted(self) -> Floats:
        """The p-values after Benjamini and Hochberg's correction."""
        return np.asarray(stats.false_discovery_control(self.p_values))


def regress(cofactors: Floats, outcome: Floats) -> Associations:
    """Least squares with an intercept, and two-tailed t-tests."""
    design, outcome = cofactors - cofactors.mean(axis=0), outcome - outcome.mean()
    inverse, freedom = np.linalg.pinv(design), len(outcome) - design.shape[1] - 1
    effects = inverse @ outcome
    errors = np.sqrt(((outcome - design @ effects) ** 2).sum() / freedom * (inverse**2).sum(axis=1))
    p_values = 2 * stats.t.sf(np.abs(effects) / np.maximum(errors, 1e-300), freedom)
    return Associations(effects, stats.t.ppf(0.975, freedom) * errors, p_values)


def _project(standard: Floats, sources: Floats) -> tuple[Floats, Floats]:
    """For batches of centred sources, the direction that covaries most with the cofactors, and the scores on it."""
    directions = np.linalg.svd(standard.T @ sources, full_matrices=False)[2][..., 0, :]
    return directions, np.einsum("...ns,...s->...n", sources, directions)


def shape_direction(
    cofactors: Floats, sources: Floats, permutations: int, random: np.random.Generator
) -> tuple[Floats, Associations]:
    """The first PLS direction among the sources, and the regression of the scores on it.

    The direction is chosen to fit the cofactors, so a t-test would be far too kind. Each p-value is instead from
    permutations of what the other cofactors leave of the sources (Freedman and Lane), finding the direction anew.
    """
    standard, sources = stats.zscore(cofactors), sources - sources.mean(axis=0)
    inverse = np.linalg.pinv(standard)

    def strengths(batch: Floats) -> Floats:
        scores = _project(standard, batch)[1]
        effects = scores @ inverse.T
        return np.asarray(effects**2 / np.maximum(((scores - effects @ standard.T) ** 2).sum(-1, keepdims=True), 1e-300))

    (direction, scores), seen, beaten = _project(standard, sources), strengths(sources), np.ones(len(inverse))
    for index in range(len(inverse)):
        others = np.delete(standard, index, axis=1)
        explained = others @ np.linalg.lstsq(others, sources)[0]
        for done in range(0, permutations, 200):
            orders = random.permuted(np.tile(np.arange(len(sources)), (min(200, permutations - done), 1)), axis=1)
            beaten[index] += (strengths(explained + (sources - explained)[orders])[:, index] >= seen[index] * (1 - 1e-9)).sum()
    sign = np.sign((inverse @ scores)[seen.argmax()]) or 1.0
    return sign * direction, regress(cofactors, sign * scores)._replace(p_values=beaten / (permutations + 1))
