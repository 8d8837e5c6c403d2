"""Pivoting on Slope's clusters: the homotopy's moves, in the order of steepest descent.

Rank the columns by magnitude. A point is then a positive sum of atoms, one per cluster:
the signed sum of all columns down to that cluster's end. Dropping an atom merges two
clusters, or zeroes the last. Adding one splits a cluster, or lifts columns from zero.
Each pivot goes to the optimum on its atoms, and splits a few clusters where Aᵀθ most exceeds
the weights.

Slope's true path has a kink wherever two magnitudes cross. Descent needs far fewer
pivots, ends at the same exact solution, and cannot cycle on ties.

Source: Lawson and Hanson, "Solving least squares problems" (1974), for the pivoting.
"""

import numpy as np

from sqrtbench.algorithms.methods.clusters import Clusters, find_clusters
from sqrtbench.algorithms.methods.homotopy.basis import (
    Basis,
    active_correlations,
    active_optimum,
    add_atom,
    drop_atom,
    first_to_vanish,
    move_towards,
)
from sqrtbench.algorithms.workspace.block import Block, gram_matvec
from sqrtbench.algorithms.workspace.subproblem import Step
from sqrtbench.algorithms.workspace.vectors import add
from sqrtbench.core.jit import kernel
from sqrtbench.core.sorting import sort_descending
from sqrtbench.core.types import Array, Indices

# This many pivots in a row that gain nothing are chasing rounding.
_IDLE_PIVOTS = 10
# One look at the correlations splits at most one cluster in so many, and none whose slope is under
# that share of the steepest. Each beyond the first needs spare room in the basis.
_ATOMS_PER_SPLIT, _GENTLE = 8, 0.25


class SlopePivots:
    """A basis, and the signs and order of the columns. An atom's label is its last place there."""

    # A column moves from cluster to cluster, so its products are needed many times.
    gram_width = 8

    def __init__(self, basis: Basis, block: Block, start: Step, floor: float) -> None:
        self.basis, self.block, self.response = basis, block, start.sub.response_correlations
        self.limits = start.sub.penalty.weights.cumsum()
        self.is_positive = start.sub.penalty.is_positive
        self.signs, self.order = np.zeros(block.size), np.arange(block.size)
        _start_pivots(*self._state(), find_clusters(start.sub.penalty, start.coef, self.order))

    def reweight(self, ratio: float) -> None:
        """Go on to a multiple of the weights."""
        self.limits *= ratio

    def advance(self, floor: float, most: int) -> tuple[int, float, bool]:
        """Pivot towards the solution at a floor; return how often, σ, and whether it is reached."""
        return _pivot(*self._state(), self.is_positive, floor, most)

    def as_coef(self, values: Array) -> Array:
        """Return the point with these values of the atoms."""
        coef = np.zeros(len(self.signs))
        _add_up(self.basis.atoms, values, self.signs, self.order, coef)
        return coef

    def _state(self) -> tuple[Block, Basis, Array, Array, Array, Indices]:
        return self.block, self.basis, self.response, self.limits, self.signs, self.order


@kernel
def _pivot(
    block: Block,
    basis: Basis,
    response: Array,
    limits: Array,
    signs: Array,
    order: Indices,
    is_positive: bool,
    floor: float,
    most: int,
) -> tuple[int, float, bool]:
    """Change the basis, signs and order in place, given Aᵀy and the running sum of the weights."""
    best, idle = np.inf, 0
    count, sigma = 0, floor
    while count < most:
        while True:
            target, sigma, value = active_optimum(basis, floor)
            leaving, share = first_to_vanish(basis, target)
            move_towards(basis, target, share)
            if leaving < 0:
                break
            drop_atom(basis, leaving)
            count += 1
        best, idle = (value, 0) if value < best else (best, idle + 1)
        correlations = active_correlations(basis, response, target, sigma)
        atoms = _best_splits(basis, correlations, limits, signs, order, is_positive)
        if len(atoms) == 0 or idle > _IDLE_PIVOTS:
            return count, sigma, True
        for atom in atoms:
            _enter(block, basis, response, limits, signs, order, atom, 0.0)
        count += len(atoms)
    return count, sigma, False


@kernel
def _start_pivots(
    block: Block,
    basis: Basis,
    response: Array,
    limits: Array,
    signs: Array,
    order: Indices,
    clusters: Clusters,
) -> None:
    """Fill the basis, signs and order from a point's clusters; signs must be zero."""
    count = len(clusters.members)
    for place in range(count):
        order[place] = clusters.members[place]
        signs[order[place]] = clusters.signs[place]
    for j in range(len(signs)):
        if signs[j] == 0.0:
            order[count] = j
            count += 1
    magnitudes = clusters.magnitudes
    for k in range(len(magnitudes)):
        drop = magnitudes[k] - (magnitudes[k + 1] if k + 1 < len(magnitudes) else 0.0)
        _enter(block, basis, response, limits, signs, order, clusters.starts[k + 1] - 1, drop)


@kernel
def _best_splits(
    basis: Basis,
    correlations: Array,
    limits: Array,
    signs: Array,
    order: Indices,
    is_positive: bool,
) -> Indices:
    """Sort each cluster by correlation; return the steepest atom of the few that descend most."""
    size = len(order)
    is_end = np.zeros(size, np.bool_)
    n_nonzero = 0
    for a in range(basis.size[0]):
        is_end[basis.atoms[a]] = True
        n_nonzero = max(n_nonzero, basis.atoms[a] + 1)
    keys = np.empty(size)
    for place in range(n_nonzero):
        keys[place] = signs[order[place]] * correlations[order[place]]

    # Of the zeros, only those above the last weight could join an atom.
    n_ranked = n_nonzero
    last_weight = limits[-1] - limits[-2] if len(limits) > 1 else 0.0
    for place in range(n_nonzero, size):
        j = order[place]
        if (correlations[j] if is_positive else abs(correlations[j])) > last_weight:
            order[place], order[n_ranked] = order[n_ranked], j
            keys[n_ranked], signs[j] = abs(correlations[j]), np.sign(correlations[j])
            n_ranked += 1

    atoms, slopes, excesses = np.empty(size, np.int64), np.empty(size), np.empty(size)
    n_splits, rounding, first = 0, 0.0, 0
    for last in range(n_ranked):
        if not (is_end[last] or last == n_ranked - 1):
            continue
        count = last + 1 - first
        if count > 1:
            sort_descending(keys[first : last + 1], order[first : last + 1], count)
        total = limits[first - 1] if first else 0.0
        slopes[n_splits] = 0.0
        for place in range(first, last + 1):
            total += keys[place]
            excess = total - limits[place]
            if is_end[place]:
                # An active atom meets its limit exactly, which shows how large rounding is.
                rounding = max(rounding, abs(excess))
            elif excess > 0.0:
                lifted = place + 1 - first
                spread = lifted * (1 - lifted / count) if is_end[last] else lifted
                if excess * excess > slopes[n_splits] * spread:
                    atoms[n_splits], slopes[n_splits] = place, excess * excess / spread
                    excesses[place] = excess - 1e-14 * limits[place]
        first, n_splits = last + 1, n_splits + (slopes[n_splits] > 0.0)
    sort_descending(slopes, atoms, n_splits)
    n_further = min(basis.size[0] // _ATOMS_PER_SPLIT, (len(basis.atoms) - basis.size[0]) // 2)
    for k in range(n_splits):
        if k > n_further or slopes[k] < _GENTLE * slopes[0] or excesses[atoms[k]] <= 4 * rounding:
            return atoms[:k]
    return atoms[:n_splits]


@kernel
def _enter(
    block: Block,
    basis: Basis,
    response: Array,
    limits: Array,
    signs: Array,
    order: Indices,
    atom: int,
    value: float,
) -> None:
    # Its products are those of the nearest atom, but for the columns between them.
    nearest, slot = -1, 0
    for a in range(basis.size[0]):
        if abs(basis.atoms[a] - atom) < abs(nearest - atom):
            nearest, slot = basis.atoms[a], basis.slots[a]
    difference = np.zeros(len(order))
    for j in order[min(nearest, atom) + 1 : max(nearest, atom) + 1]:
        difference[j] = signs[j] if nearest < atom else -signs[j]
    products = gram_matvec(block, difference)
    if nearest >= 0:
        add(products, 1.0, basis.products[slot])
    sums, total, fit = np.empty(len(order)), 0.0, 0.0
    for place, j in enumerate(order):
        total += signs[j] * products[j]
        sums[place] = total
        if place <= atom:
            fit += signs[j] * response[j]
    add_atom(basis, atom, value, products, sums, fit, limits[atom])


@kernel
def _add_up(atoms: Indices, values: Array, signs: Array, order: Indices, coef: Array) -> None:
    for a in range(len(values)):
        coef[order[atoms[a]]] = values[a]
    magnitude = 0.0
    for j in order[::-1]:
        magnitude += coef[j]
        coef[j] = signs[j] * magnitude
