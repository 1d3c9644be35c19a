"""Bias corrections by parametric bootstrap: algorithms 1 and 2 of Miolane et al. (2017).

``noise`` holds one ambient draw per simulated specimen. The same draws serve at every step, so that the estimate is a
smooth function of the template and the iteration has a fixed point.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..geometry.procrustes import LandmarkSpace
from ..geometry.space import QuotientSpace

#: Simulated specimens. The bias in question is that of an infinite sample, so the cohort's own size plays no part.
DRAWS = 20_000
_MOST_NUMBERS = 3_000_000


class Correction(NamedTuple):
    """A corrected template. If the iteration has not ``converged``, the noise is too large to correct for."""

    template: Floats
    iterations: int
    converged: bool


def _simulated_bias(space: QuotientSpace, template: Floats, noise: Floats) -> Floats:
    return space.log(template, space.mean(space.perturb(template, noise), template).point)


def iterative_bootstrap(
    space: QuotientSpace, estimate: Floats, noise: Floats, *, tolerance: float = 1e-3, iterations: int = 30
) -> Correction:
    """Find the template whose noisy observations have the mean ``estimate``, to ``tolerance`` of the bias."""
    template = estimate
    for iteration in range(1, iterations + 1):
        bias = space.transport(template, estimate, _simulated_bias(space, template, noise))
        template, previous = space.exp(estimate, -bias), template
        if np.linalg.norm(space.log(template, previous)) <= tolerance * np.linalg.norm(bias) + 1e-9 * np.linalg.norm(
            estimate
        ):
            return Correction(template, iteration, True)
    return Correction(template, iterations, False)


def nested_bootstrap(space: QuotientSpace, estimate: Floats, noise: Floats) -> Correction:
    """Subtract the bootstrap's bias, itself corrected by a second bootstrap from the first one's estimate."""
    first = _simulated_bias(space, estimate, noise)
    replicate = space.exp(estimate, first)
    second = space.transport(replicate, estimate, _simulated_bias(space, replicate, noise))
    return Correction(space.exp(estimate, second - 2 * first), 1, True)


def correct_landmarks(
    template: Floats, sigma: float, independent_points: float, *, scale: bool, method: str, random: np.random.Generator
) -> Correction:
    """Correct a centred (k, m) template for noise ``sigma`` on ``independent_points`` points spread over it.

    Isotropic noise treats all configurations with the same singular values alike, and leaves their singular vectors
    unbiased. So the bootstrap runs on the smallest such configuration, at a cost that does not grow with k; only with
    ``scale`` do the other points matter, through the noise that they add to the size.
    """
    u, s, vt = np.linalg.svd(template, full_matrices=False)
    dimension, space = len(vt), LandmarkSpace(scale)
    if sigma == 0 or (scale and dimension == 2):
        return Correction(template, 0, True)
    rank = min(dimension, len(template) - 1)
    count = max(rank + 1, round(independent_points) if scale else 0)
    frame = np.linalg.qr(np.column_stack([np.ones(count), np.eye(count, rank)]))[0][:, 1:]
    size = float(np.linalg.norm(s))
    small = (frame * s[:rank] / size) @ np.eye(rank, dimension)
    noise = _balanced_noise(random, max(1000, min(DRAWS, _MOST_NUMBERS // small.size)), frame, dimension)
    noise *= sigma / size * np.sqrt(len(template) / independent_points)
    correction = (iterative_bootstrap if method == "iterative" else nested_bootstrap)(space, small, noise)
    values = np.einsum("ka,ka->a", frame, space.align(correction.template, small)[:, :rank])
    values *= size / (np.linalg.norm(values) if scale else 1)
    # A template that has crossed the singularity is an artefact of the iteration, not a solution.
    valid = correction.converged and bool(values[dimension - 2 :].sum() > 0)
    return Correction((u[:, :rank] * values) @ vt[:rank], correction.iterations, valid)


def _balanced_noise(random: np.random.Generator, draws: int, frame: Floats, dimension: int) -> Floats:
    """Standard normal draws whose mean is exactly 0 and whose covariance, within ``frame``, is exactly the identity.

    The bias is of second order in the noise, so this removes the Monte Carlo error of its leading term.
    """
    noise = random.standard_normal((draws // 2, len(frame), dimension))
    inside = frame.T @ noise
    flat = inside.reshape(len(noise), -1)
    whitened = np.linalg.solve(np.linalg.cholesky(flat.T @ flat / len(flat)), flat.T).T
    noise += frame @ (whitened.reshape(inside.shape) - inside)
    return np.concatenate([noise, -noise])
