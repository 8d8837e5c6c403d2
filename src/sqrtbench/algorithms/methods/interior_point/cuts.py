"""The linear constraints of the dual, found as they are violated.

A cut is a signed set of columns S, and says Σ_S ±x_jᵀθ ≤ the sum of the |S| largest
weights. It is stored as a sorted tuple of ±(j + 1).
"""

from typing import TypeAlias

import numpy as np
from scipy import sparse

from sqrtbench.core.penalty import Penalty
from sqrtbench.core.types import Array, Indices

Cut: TypeAlias = tuple[int, ...]

# A cut exceeded by a smaller share than this is met, up to rounding.
_VIOLATION = 1e-14


def violated_cuts(penalty: Penalty, coef: Array, correlations: Array, count: int) -> list[Cut]:
    """Return about count of the cuts that these correlations violate most."""
    weights = penalty.weights
    if not penalty.is_sorted:
        excess = np.abs(correlations) / weights - 1
        return [_cut(j[None], correlations) for j in _largest(excess, count)]

    # No column below the last weight can raise a sum above its limit.
    columns = ((np.abs(correlations) > weights[-1]) | (coef != 0)).nonzero()[0]
    limits = np.cumsum(weights[: len(columns)])
    rankings = [correlations]
    if coef.any():
        # Cuts ranked by correlation swing wildly from round to round. Ranking as a
        # proximal step would also finds cuts near the current clusters.
        typical = np.median(np.abs(coef[coef != 0])) / weights[0]
        rankings.append(coef + typical * correlations)
    cuts = []
    for ranking in rankings:
        order = columns[np.argsort(-np.abs(ranking[columns]), kind="stable")]
        excess = np.cumsum(np.sign(ranking[order]) * correlations[order]) / limits - 1
        padded = np.pad(excess, 1, constant_values=-np.inf)
        excess[(excess < padded[:-2]) | (excess < padded[2:])] = 0  # Keep the peaks.
        cuts += [_cut(order[: k + 1], ranking) for k in _largest(excess, count // 2)]
    return cuts


def support_cuts(penalty: Penalty, coef: Array, count: int) -> list[Cut]:
    """Return the cuts that a point is made of: its columns, or for Slope its top sets."""
    order = np.argsort(-np.abs(coef))[: np.count_nonzero(coef)]
    if not penalty.is_sorted:
        return [_cut(j[None], coef) for j in order]
    drops = -np.diff(np.abs(coef[order]), append=0) / np.abs(coef).max(initial=1e-300)
    return [_cut(order[: k + 1], coef) for k in _largest(drops, count)]


def as_atoms(penalty: Penalty, cuts: list[Cut]) -> tuple[sparse.csc_array, Array]:
    """Return a matrix whose columns average each cut's signed columns, and each one's limit."""
    signed, sizes = np.concatenate(cuts), np.array([len(cut) for cut in cuts])
    entries, columns = np.sign(signed) / np.repeat(sizes, sizes), np.abs(signed) - 1
    starts, weights = np.append(0, np.cumsum(sizes)), penalty.weights
    limits = np.cumsum(weights)[sizes - 1] / sizes if penalty.is_sorted else weights[columns]
    return sparse.csc_array((entries, columns, starts), (len(weights), len(cuts))), limits


def _largest(excess: Array, count: int) -> Indices:
    violated = (excess > _VIOLATION).nonzero()[0]
    return violated[np.argsort(-excess[violated], kind="stable")[:count]]


def _cut(columns: Indices, signed: Array) -> Cut:
    return tuple(sorted(np.where(signed[columns] < 0, -columns - 1, columns + 1).tolist()))
