"""Bracketing the least ‖Xδ‖₂/√n over unit vectors δ in a cone J(δ) ≤ radius × ‖δ‖₂.

The minimum is not convex and cannot be computed in general. Any δ in the cone bounds it
from above, and a relaxation bounds it from below.
"""

import math

import numpy as np
from scipy import sparse

from sqrtbench.core.penalties import Penalty
from sqrtbench.core.types import EPS, Array, Matrix

# Beyond this many columns the Gram matrix is not formed, and the lower bound is 0.
_MOST_COLUMNS = 3000
_RANDOM_STARTS, _STEPS, _BISECTIONS = 4, 150, 20


def bracket(X: Matrix, penalty: Penalty, radius: float, seed: int) -> tuple[float, float, Array]:
    """Return a proven lower bound, an upper bound, and the vector that attains the latter."""
    n, p = X.shape
    rng = np.random.default_rng(seed)
    starts, lower = list(rng.standard_normal((_RANDOM_STARTS, p))), 0.0
    if p <= _MOST_COLUMNS:
        gram = (X.T @ X).toarray() / n if sparse.issparse(X) else X.T @ X / n
        values, vectors = np.linalg.eigh(gram)
        # Sorted weights and magnitudes fall together, so J(δ) ≥ mean weight × ‖δ‖₁.
        longest = min(radius / penalty.weights.mean(), math.sqrt(p))
        rounding = 4 * (math.sqrt(n) + p) * EPS * gram.trace()
        lower = math.sqrt(max(_relaxation(gram, values[0], longest) - rounding, 0.0))
        starts += [vectors[:, 0].copy(), _closest_pair(gram)]
    else:
        gram = None

    def curvature(delta: Array) -> Array:
        return X.T @ (X @ delta) / n if gram is None else gram @ delta

    best = np.eye(1, p)[0]  # Every cone holds the coordinate vectors.
    for delta in starts:
        delta, step = _into_cone(delta, penalty, radius), 1.0
        gradient = curvature(delta)
        for _ in range(_STEPS):
            trial = _into_cone(
                delta - step * (gradient - (delta @ gradient) * delta), penalty, radius
            )
            trial_gradient = curvature(trial)
            if trial @ trial_gradient < delta @ gradient:
                delta, gradient, step = trial, trial_gradient, 1.5 * step
            else:
                step /= 2
        best = min(best, delta, key=lambda vector: np.linalg.norm(X @ vector))
    return lower, float(np.linalg.norm(X @ best)) / math.sqrt(n), best


def _relaxation(gram: Array, least_eigenvalue: float, longest: float) -> float:
    """Bound δᵀGδ by λmin(G − E) − max|E| ‖δ‖₁², where E holds G's small off-diagonal part."""
    off_diagonal = gram - np.diag(gram.diagonal())
    best, largest = least_eigenvalue, np.abs(off_diagonal).max()
    for level in largest * np.array([0.25, 0.5, 0.75, 1.0]):
        price = level * longest**2
        if gram.diagonal().min() - price > max(best, 0):
            rest = gram - off_diagonal.clip(-level, level)
            best = max(best, np.linalg.eigvalsh(rest)[0] - price)
    return best


def _closest_pair(gram: Array) -> Array:
    i, j = np.unravel_index(np.abs(np.triu(gram, 1)).argmax(), gram.shape)
    delta = np.zeros(len(gram))
    delta[j], delta[i] = -np.sign(gram[i, j]), 1
    return delta


def _into_cone(delta: Array, penalty: Penalty, radius: float) -> Array:
    """Return a unit vector of the cone near delta, by the least thresholding that gets there."""
    order = np.arange(len(delta))
    found = np.eye(1, len(delta), int(np.abs(delta).argmax()))[0]
    low, high, level = 0.0, np.abs(delta).max() / penalty.weights[-1], 0.0
    for _ in range(_BISECTIONS):
        trial = delta.copy()
        penalty.prox(trial, level, order)
        length = np.linalg.norm(trial)
        if penalty.value(trial) > radius * length:
            low = level
        else:
            high, found = level, trial / length if length else found
        if high == 0:
            break
        level = (low + high) / 2
    return found
