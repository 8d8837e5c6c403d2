"""Slope's penalty, Σ weights[j] |coef|_(j). The methods are explained in penalty.py.

Source: Bogdan, van den Berg, Sabatti, Su and Candès, "SLOPE: adaptive variable selection via
convex optimization" (2015), for the proximal operator.
"""

import math
from typing import NamedTuple

import numpy as np

from sqrtbench.core.jit import kernel
from sqrtbench.core.penalties.penalty import worst_violations
from sqrtbench.core.sorting import sort_descending
from sqrtbench.core.types import Array, Indices


class Slope(NamedTuple):
    """The sorted l1 norm. Weight j goes with the j-th largest magnitude, and they never rise."""

    weights: Array

    @property
    def name(self) -> str:
        """Its name."""
        return "Slope"

    @property
    def is_separable(self) -> bool:
        """Whether it is a sum over the coefficients."""
        return False

    @property
    def is_piecewise_linear(self) -> bool:
        """Whether it has clusters and atoms."""
        return True

    @property
    def is_positive(self) -> bool:
        """Whether no coefficient may be negative."""
        return False

    @property
    def unsigned(self) -> "Slope":
        """The penalty without a constraint on signs."""
        return self

    @kernel
    def value(self, coef: Array) -> float:
        """Return the weighted sum of the sorted magnitudes."""
        magnitudes = _sorted_magnitudes(coef, 0.0)
        total = 0.0
        for rank in range(len(magnitudes)):
            total += self.weights[rank] * magnitudes[rank]
        return total

    @kernel
    def dual_norm(self, correlations: Array) -> float:
        """Return the largest ratio of the sum of k magnitudes to that of k weights."""
        largest = 0.0
        for correlation in correlations:
            if not abs(correlation) <= largest:
                if not abs(correlation) < math.inf:
                    return math.inf
                largest = abs(correlation)
        ratio = largest / self.weights[0]
        floor = _irrelevant_below(correlations, self.weights, ratio)
        magnitudes = _sorted_magnitudes(correlations, floor)
        magnitude_sum = weight_sum = 0.0
        for rank in range(len(magnitudes)):
            magnitude_sum += magnitudes[rank]
            weight_sum += self.weights[rank]
            if magnitude_sum > ratio * weight_sum:
                ratio = magnitude_sum / weight_sum
        return ratio

    @kernel
    def prox(self, point: Array, step: float, order: Indices) -> None:
        """Sort, subtract the weights, and pool adjacent violators.

        ``order`` ends with the result's support first, from the largest down.
        """
        floor = _irrelevant_below(point, self.weights, step)
        sums = np.empty(len(point))
        count = 0
        for place in range(len(point)):
            j = order[place]
            if abs(point[j]) > floor:
                order[place], order[count] = order[count], j
                sums[count] = abs(point[j])
                count += 1
            else:
                point[j] = 0.0
        sort_descending(sums, order, count)

        # Pool k holds lengths[k] entries that add up to sums[k].
        lengths = np.empty(count, np.int64)
        n_pools = 0
        for rank in range(count):
            total, length = sums[rank] - step * self.weights[rank], 1
            while n_pools > 0 and sums[n_pools - 1] * length <= total * lengths[n_pools - 1]:
                n_pools -= 1
                total += sums[n_pools]
                length += lengths[n_pools]
            sums[n_pools], lengths[n_pools] = total, length
            n_pools += 1

        first = 0
        for pool in range(n_pools):
            magnitude = sums[pool] / lengths[pool]
            for rank in range(first, first + lengths[pool]):
                j = order[rank]
                point[j] = math.copysign(magnitude, point[j]) if magnitude > 0.0 else 0.0
            first += lengths[pool]

    def scores(self, correlations: Array, support: Indices) -> Array:
        """Return each correlation over the first weight that the support leaves free."""
        weight = self.weights[min(len(support), len(self.weights) - 1)]
        scores = np.abs(correlations)
        # Weights may end in zeros, and the scores must still rank the columns.
        scores *= 1 / max(weight, np.spacing(self.weights[0]))
        return scores

    def completed(self, columns: Indices) -> Indices:
        """Return the same columns."""
        return columns

    def column_factors(self, columns: Indices, norms: Array) -> Array:
        """Give all columns the same, since their coefficients are ranked against each other."""
        shares = norms / norms.max()  # Their own squares could overflow.
        return np.full(len(norms), math.sqrt(len(norms) / shares.dot(shares)) / norms.max())

    def restricted(self, columns: Indices, factors: Array) -> "Slope":
        """Give m columns the m largest weights, which is exact while the others are zero."""
        return Slope(self.weights[: len(columns)] * factors)

    def scaled(self, factor: float) -> "Slope":
        """Return a multiple of the penalty."""
        return Slope(self.weights * factor)

    @kernel
    def mark_clusters(self, coef: Array, members: Indices, starts: Indices, costs: Array) -> int:
        """Make a cluster of each magnitude, from the largest down."""
        magnitudes = np.empty(len(coef))
        n_nonzero = 0
        for place in range(len(coef)):
            j = members[place]
            if coef[j] != 0.0:
                members[n_nonzero], magnitudes[n_nonzero] = j, abs(coef[j])
                n_nonzero += 1
        sort_descending(magnitudes, members, n_nonzero)
        count = 0
        for rank in range(n_nonzero):
            if rank == 0 or magnitudes[rank] != magnitudes[rank - 1]:
                starts[count], costs[count] = rank, 0.0
                count += 1
            costs[count - 1] += self.weights[rank]
        starts[count] = n_nonzero
        return count

    def atoms(self, coef: Array) -> tuple[np.ndarray, Array]:
        """Return for each cluster the atom that holds it and all larger ones."""
        order = np.argsort(-np.abs(coef), kind="stable")
        drops = -np.diff(np.abs(coef[order]), append=0)
        ends = drops.nonzero()[0]
        return _top_columns(order, ends, coef), drops[ends]

    def violated_atoms(self, correlations: Array, ranking: Array, count: int) -> np.ndarray:
        """Try the top k columns of the ranking for each k, and keep the peaks of the violation."""
        order = np.argsort(-np.abs(ranking), kind="stable")
        ratios = np.cumsum(np.sign(ranking[order]) * correlations[order]) / self.weights.cumsum()
        padded = np.pad(ratios, 1)
        ratios[(ratios < padded[:-2]) | (ratios < padded[2:])] = 0.0
        return _top_columns(order, worst_violations(ratios, count), ranking)


def _top_columns(order: Indices, ends: Indices, signed: Array) -> np.ndarray:
    """Return the atoms that hold the columns of an order down to each of some places."""
    places = np.argsort(order)
    return (places <= ends[:, None]) * np.sign(signed).astype(np.int8)


@kernel
def _sorted_magnitudes(values: Array, floor: float) -> Array:
    """Return the magnitudes above a floor, and any that are NaN, from the largest down."""
    magnitudes = np.empty(len(values))
    count = 0
    for value in values:
        if not abs(value) <= floor:
            magnitudes[count] = abs(value)
            count += 1
    sort_descending(magnitudes, np.empty(count, np.int64), count)
    return magnitudes[:count]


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
