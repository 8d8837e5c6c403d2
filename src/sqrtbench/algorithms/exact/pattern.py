"""The pattern of a point: its signs, and for Slope its clusters of equal magnitude.

On a fixed pattern the penalty is linear, with one variable per cluster.
"""

from typing import NamedTuple

import numpy as np

from sqrtbench.algorithms.workspace.block import Block, add_column
from sqrtbench.core.jit import kernel
from sqrtbench.core.penalty import Penalty
from sqrtbench.core.sorting import sort_descending
from sqrtbench.core.types import Array, Indices


class Pattern(NamedTuple):
    """Cluster k holds the coordinates members[starts[k]:starts[k + 1]].

    Attributes
    ----------
    members, signs
        The non-zero coordinates, for Slope from the largest down, and their signs.
    starts, magnitudes, weights
        Each cluster's place in ``members``, its magnitude, and its sum of weights.
    """

    members: Indices
    signs: Array
    starts: Indices
    magnitudes: Array
    weights: Array


def count_atoms(penalty: Penalty, coef: Array) -> int:
    """Return how many non-zeros a point has, or for Slope how many clusters."""
    if not penalty.is_sorted:
        return int(np.count_nonzero(coef))
    ranked = np.sort(np.abs(coef))
    return int(np.count_nonzero(ranked[1:] != ranked[:-1]) + np.count_nonzero(ranked[:1]))


@kernel
def find_pattern(penalty: Penalty, coef: Array, order: Indices) -> Pattern:
    """Return the pattern of coef; ``order`` is a guess at its ranking, as `prox` leaves."""
    members, keys = np.empty(len(coef), np.int64), np.empty(len(coef))
    count = 0
    for j in order:
        if coef[j] != 0.0:
            members[count], keys[count] = j, abs(coef[j])
            count += 1
    if penalty.is_sorted:
        sort_descending(keys, members, count)
    signs, magnitudes, weights = np.empty(count), np.empty(count), np.zeros(count)
    starts = np.empty(count + 1, np.int64)
    k = -1
    for rank in range(count):
        j = members[rank]
        if rank == 0 or not penalty.is_sorted or keys[rank] != keys[rank - 1]:
            k += 1
            starts[k], magnitudes[k] = rank, keys[rank]
        signs[rank] = 1.0 if coef[j] > 0.0 else -1.0
        weights[k] += penalty.weights[rank if penalty.is_sorted else j]
    starts[k + 1] = count
    return Pattern(members[:count], signs, starts[: k + 2], magnitudes[: k + 1], weights[: k + 1])


@kernel
def expand(pattern: Pattern, magnitudes: Array, size: int) -> Array:
    """Return the point with these magnitudes on the pattern's clusters."""
    coef = np.zeros(size)
    for k in range(len(magnitudes)):
        for rank in range(pattern.starts[k], pattern.starts[k + 1]):
            coef[pattern.members[rank]] = pattern.signs[rank] * magnitudes[k]
    return coef


@kernel
def cluster_columns(block: Block, pattern: Pattern) -> Block:
    """Return Z, whose column k is the signed sum of the columns in cluster k."""
    n_rows, n_clusters = block.n_rows, len(pattern.magnitudes)
    capacity = n_rows * n_clusters
    if not block.is_dense:
        capacity = 0
        for j in pattern.members:
            capacity += int(block.starts[j + 1]) - int(block.starts[j])
    data = np.zeros(capacity)
    rows = np.empty(0 if block.is_dense else capacity, np.uint32)
    starts, means = np.zeros(n_clusters + 1, np.uint64), np.zeros(n_clusters)
    # Where each row was last written, so that a sparse sum holds it only once.
    slots = np.zeros(0 if block.is_dense else n_rows, np.int64)
    end = 0
    for k in range(n_clusters):
        first = end
        for rank in range(pattern.starts[k], pattern.starts[k + 1]):
            j, sign = pattern.members[rank], pattern.signs[rank]
            means[k] += sign * block.means[j]
            if block.is_dense:
                end = first + n_rows
                add_column(block, j, sign, data[first:end])
                continue
            for entry in range(block.starts[j], block.starts[j + 1]):
                row = block.rows[entry]
                if slots[row] <= first:
                    rows[end] = row
                    end += 1
                    slots[row] = end
                data[slots[row] - 1] += sign * block.data[entry]
        starts[k + 1] = end
    layout = n_rows, block.is_dense, False, block.single, block.short, block.steps, block.known
    return Block(data[:end], rows[:end], starts, means, *layout)
