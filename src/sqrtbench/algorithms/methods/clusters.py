"""The clusters of a point: groups of non-zeros whose magnitudes move as one.

While they and their signs stay as they are, the penalty is linear, with one variable per cluster.
"""

from typing import NamedTuple

import numpy as np

from sqrtbench.algorithms.workspace.block import SPARSE, Block, add_column
from sqrtbench.core.jit import allocating, kernel
from sqrtbench.core.penalties import Penalty
from sqrtbench.core.types import Array, Indices


class Clusters(NamedTuple):
    """Cluster k holds the coordinates members[starts[k]:starts[k + 1]].

    Attributes
    ----------
    members, signs
        The non-zero coordinates, and their signs.
    starts, magnitudes, costs
        Each cluster's place in ``members``, its magnitude, and the penalty's slope along it.
    """

    members: Indices
    signs: Array
    starts: Indices
    magnitudes: Array
    costs: Array


@allocating
def find_clusters(penalty: Penalty, coef: Array, order: Indices) -> Clusters:
    """Return the clusters of coef; ``order`` is a guess at its ranking, as `prox` leaves."""
    members, starts, costs = order.copy(), np.empty(len(coef) + 1, np.int64), np.empty(len(coef))
    count = penalty.mark_clusters(coef, members, starts, costs)  # type: ignore[attr-defined]
    signs, magnitudes = np.empty(starts[count]), np.empty(count)
    found = Clusters(members[: len(signs)], signs, starts[: count + 1], magnitudes, costs[:count])
    _read_values(coef, found)
    return found


@allocating
def expand(clusters: Clusters, magnitudes: Array, size: int) -> Array:
    """Return the point with these magnitudes on the clusters."""
    coef = np.zeros(size)
    _write_values(clusters, magnitudes, coef)
    return coef


@allocating
def cluster_columns(block: Block, clusters: Clusters) -> Block:
    """Return Z, whose column k is the signed sum of the dense or sparse columns in cluster k."""
    size, is_sparse = len(clusters.magnitudes), block.kind == SPARSE
    room = len(block.data) if is_sparse else block.n_rows * size
    data, rows = np.zeros(room), np.empty(room if is_sparse else 0, np.uint32)
    starts, loadings = np.zeros(size + 1, np.uint64), np.zeros((size, len(block.basis)))
    end = _sum_columns(block, clusters, data, rows, starts, loadings)
    entries, unused = (data[:end], rows[:end], starts), (block.short, block.steps, block.known)
    return Block(block.kind, size, block.n_rows, *entries, block.basis, loadings, *unused)


@kernel
def _read_values(coef: Array, clusters: Clusters) -> None:
    for place in range(len(clusters.members)):
        clusters.signs[place] = 1.0 if coef[clusters.members[place]] > 0.0 else -1.0
    for k in range(len(clusters.magnitudes)):
        clusters.magnitudes[k] = abs(coef[clusters.members[clusters.starts[k]]])


@kernel
def _write_values(clusters: Clusters, magnitudes: Array, coef: Array) -> None:
    for k in range(len(magnitudes)):
        for place in range(clusters.starts[k], clusters.starts[k + 1]):
            coef[clusters.members[place]] = clusters.signs[place] * magnitudes[k]


@kernel
def _sum_columns(
    block: Block, clusters: Clusters, data: Array, rows: Indices, starts: Indices, loadings: Array
) -> int:
    """Return how many entries were written. A sparse sum lists its rows as they first come."""
    # Where each row was last written, so that a sparse sum holds it only once.
    slots = np.zeros(block.n_rows if block.kind == SPARSE else 0, np.int64)
    end = 0
    for k in range(len(clusters.magnitudes)):
        first = end
        for place in range(clusters.starts[k], clusters.starts[k + 1]):
            j, sign = clusters.members[place], clusters.signs[place]
            for direction in range(len(block.basis)):
                loadings[k, direction] += sign * block.loadings[j, direction]
            if block.kind != SPARSE:
                end = first + block.n_rows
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
    return end
