"""The sorted-l1 penalty: its value, dual norm and proximal operator."""

from typing import NamedTuple

import numpy as np

from sqrtbench.core.blas import product
from sqrtbench.core.jit import kernel
from sqrtbench.core.sorting import sort_descending
from sqrtbench.core.types import Array, Indices

_STRETCH = 128


class Penalty(NamedTuple):
    """A weighted l1 norm, in a form that kernels accept.

    Attributes
    ----------
    weights : array
        If ``is_sorted``, weight j goes with the j-th largest magnitude (Slope).
        Otherwise it goes with coordinate j (the Lasso, whose columns may be rescaled).
    is_sorted : bool
        See above.
    """

    weights: Array
    is_sorted: bool


def make_penalty(weights: Array) -> Penalty:
    """Return the penalty of non-increasing weights; equal ones need no sorting."""
    return Penalty(weights, bool(weights[0] != weights[-1]))


@kernel
def penalty_value(penalty: Penalty, coef: Array) -> float:
    """Return J(coef)."""
    total = 0.0
    if not penalty.is_sorted:
        for j in range(len(coef)):
            total += penalty.weights[j] * abs(coef[j])
        return total
    magnitudes = np.empty(len(coef))
    count = 0
    for value in coef:
        if value != 0.0:
            magnitudes[count] = abs(value)
            count += 1
    sort_descending(magnitudes, np.empty(count, np.int64), count)
    for rank in range(count):
        total += penalty.weights[rank] * magnitudes[rank]
    return total


def dual_norm(penalty: Penalty, correlations: Array) -> float:
    """Return J*(g): the largest ratio of the sum of k magnitudes to that of k weights."""
    first_ratio, contenders = _contenders(penalty, correlations)
    if len(contenders) < 2:
        return first_ratio
    contenders.sort()  # Here, as NumPy's sort is vectorised and there may be many.
    return max(first_ratio, _largest_ratio(contenders, penalty.weights))


def of_rows(penalty: Penalty, coefs: Array, correlations: Array) -> tuple[Array, Array]:
    """Return J of each row of one array, and J* of each row of another."""
    sizes, pulls, weights = np.abs(coefs), np.abs(correlations), penalty.weights
    if not penalty.is_sorted:
        return product(sizes, weights), (pulls / weights).max(axis=1)
    sizes.sort()
    pulls.sort()
    ratios = pulls[:, ::-1].cumsum(axis=1) / weights.cumsum()
    return product(sizes, weights[::-1].copy()), ratios.max(axis=1)


@kernel
def _contenders(penalty: Penalty, correlations: Array) -> tuple[float, Array]:
    """Return the ratio for k = 1, NaN if any is, and the magnitudes that could raise it."""
    weights, ratio, total = penalty.weights, 0.0, 0.0
    for j in range(len(correlations)):
        total += abs(correlations[j])
    if np.isnan(total):
        return total, np.empty(0)
    # Counting is vectorised, and few stretches hold a new maximum.
    for first in range(0, len(correlations), _STRETCH):
        some = correlations[first : first + _STRETCH]
        limits, n_above = weights[0 if penalty.is_sorted else first :], 0
        if penalty.is_sorted:
            for j in range(len(some)):
                n_above += abs(some[j]) > ratio * weights[0]
        else:
            for j in range(len(some)):
                n_above += abs(some[j]) > ratio * limits[j]
        for j in range(len(some) if n_above else 0):
            weight = limits[0 if penalty.is_sorted else j]
            if abs(some[j]) > ratio * weight:
                ratio = abs(some[j]) / weight
    if not penalty.is_sorted:
        return ratio, np.empty(0)
    floor = _irrelevant_below(correlations, weights, ratio)
    contenders, count = np.empty(len(correlations)), 0
    for value in correlations:
        if abs(value) > floor:
            contenders[count] = abs(value)
            count += 1
    return ratio, contenders[:count]


@kernel
def _largest_ratio(ascending: Array, weights: Array) -> float:
    ratio = magnitude_sum = weight_sum = 0.0
    for rank in range(len(ascending)):
        magnitude_sum += ascending[len(ascending) - 1 - rank]
        weight_sum += weights[rank]
        ratio = max(ratio, magnitude_sum / weight_sum)
    return ratio


@kernel
def _irrelevant_below(values: Array, weights: Array, scale: float) -> float:
    """Return a magnitude up to which values lie under scale × the weight of their rank.

    Values under the last weight qualify. Dropping them leaves a shorter problem with a
    larger last weight, so the argument repeats. It spares most of the sorting.
    """
    count = len(values)
    while True:
        floor = scale * weights[count - 1]
        above = 0
        for j in range(len(values)):
            above += abs(values[j]) > floor
        if above == 0 or above > 0.9 * count:
            return floor
        count = above


@kernel
def prox(penalty: Penalty, point: Array, step: float, order: Indices) -> Array:
    """Return the minimiser of step × J(x) + ‖x − point‖² / 2.

    ``order`` is a permutation that the caller keeps between calls, so that the sort has
    little to do. For Slope it ends with the result's support first, largest first.
    """
    weights, size = penalty.weights, len(point)
    result = np.zeros(size)
    if not penalty.is_sorted:
        for j in range(size):
            threshold = step * weights[j]
            result[j] = point[j] - min(max(point[j], -threshold), threshold)
        return result

    floor = _irrelevant_below(point, weights, step)
    sums = np.empty(size)
    count = 0
    for position in range(size):
        j = order[position]
        if abs(point[j]) > floor:
            order[position], order[count] = order[count], j
            sums[count] = abs(point[j])
            count += 1
    sort_descending(sums, order, count)

    # Pool adjacent violators, in place: pool k holds lengths[k] entries that add to sums[k].
    lengths = np.empty(count, np.int64)
    n_pools = 0
    for rank in range(count):
        total, length = sums[rank] - step * weights[rank], 1
        while n_pools > 0 and sums[n_pools - 1] * length <= total * lengths[n_pools - 1]:
            n_pools -= 1
            total += sums[n_pools]
            length += lengths[n_pools]
        sums[n_pools], lengths[n_pools] = total, length
        n_pools += 1

    first = 0
    for pool in range(n_pools):
        if sums[pool] <= 0.0:
            break
        magnitude = sums[pool] / lengths[pool]
        for rank in range(first, first + lengths[pool]):
            j = order[rank]
            result[j] = magnitude if point[j] > 0.0 else -magnitude
        first += lengths[pool]
    return result
