"""Pivoting on Slope's clusters: the homotopy's moves, in the order of steepest descent.

Rank the columns by magnitude. A point is then a positive sum of atoms, one per cluster:
the signed sum of all columns down to that cluster's end. Dropping an atom merges two
clusters, or zeroes the last. Adding one splits a cluster, or lifts columns from zero.
Each pivot goes to the optimum of its face, and splits a few clusters where Aᵀθ most exceeds
the weights.

Slope's true path has a kink wherever two magnitudes cross. Descent needs far fewer
pivots, ends at the same exact solution, and cannot cycle on ties.

Source: Lawson and Hanson, "Solving least squares problems" (1974), for the pivoting.
"""

import numpy as np

from sqrtbench.algorithms.exact.basis import (
    Basis,
    add_atom,
    drop_atom,
    face_correlations,
    face_optimum,
    first_to_vanish,
    move_towards,
)
from sqrtbench.algorithms.exact.pattern import Pattern
from sqrtbench.algorithms.workspace.vectors import add
from sqrtbench.core.jit import kernel
from sqrtbench.core.sorting import sort_descending
from sqrtbench.core.types import Array, Indices

# This many pivots in a row that gain nothing are chasing rounding.
_IDLE_PIVOTS = 10
# One look at the correlations splits at most one cluster in so many, and none whose slope is under
# that share of the steepest. Each beyond the first needs spare room in the basis.
_ATOMS_PER_SPLIT, _GENTLE = 8, 0.25


@kernel
def pivot(
    basis: Basis,
    gram: Array,
    response: Array,
    limits: Array,
    sizes: Indices,
    signs: Array,
    order: Indices,
    floor: float,
    most: int,
) -> bool:
    """Split about this many times at most; return whether the point is optimal.

    ``response`` is Aᵀy, and ``limits`` the running sum of the weights. Column j is the sum of
    ``sizes[j]`` that move as one, and takes that many weights. An atom's label is the last
    place of ``order`` that it holds. Basis, signs and order change in place.
    """
    best, idle = np.inf, 0
    while most > 0:
        while True:
            target, sigma, value = face_optimum(basis, floor)
            leaving, share = first_to_vanish(basis, target)
            move_towards(basis, target, share)
            if leaving < 0:
                break
            drop_atom(basis, leaving)
        best, idle = (value, 0) if value < best else (best, idle + 1)
        correlations = face_correlations(basis, response, target, sigma)
        atoms = _best_splits(basis, correlations, limits, sizes, signs, order)
        if len(atoms) == 0 or idle > _IDLE_PIVOTS:
            return True
        for atom in atoms:
            _enter(basis, gram, response, limits, sizes, signs, order, atom, 0.0)
        most -= len(atoms)
    return False


@kernel
def start_pivots(
    basis: Basis,
    gram: Array,
    response: Array,
    limits: Array,
    sizes: Indices,
    signs: Array,
    order: Indices,
    pattern: Pattern,
) -> None:
    """Fill the basis, signs and order from a point's pattern; signs must be zero."""
    count = len(pattern.members)
    for place in range(count):
        order[place] = pattern.members[place]
        signs[order[place]] = pattern.signs[place]
    for j in range(len(signs)):
        if signs[j] == 0.0:
            order[count] = j
            count += 1
    magnitudes = pattern.magnitudes
    for k in range(len(magnitudes)):
        drop = magnitudes[k] - (magnitudes[k + 1] if k + 1 < len(magnitudes) else 0.0)
        _enter(basis, gram, response, limits, sizes, signs, order, pattern.starts[k + 1] - 1, drop)


@kernel
def _best_splits(
    basis: Basis, correlations: Array, limits: Array, sizes: Indices, signs: Array, order: Indices
) -> Indices:
    """Sort each cluster by correlation; return the steepest atom of the few that descend most."""
    size = len(order)
    is_end = np.zeros(size, np.bool_)
    n_active = 0
    for a in range(basis.size[0]):
        is_end[basis.atoms[a]] = True
        n_active = max(n_active, basis.atoms[a] + 1)
    keys = np.empty(size)
    for place in range(n_active):
        j = order[place]
        keys[place] = signs[j] * correlations[j] / sizes[j]

    # Of the zeros, only those above the last weight could join an atom.
    n_ranked = n_active
    floor = limits[-1] - limits[-2] if len(limits) > 1 else 0.0
    for place in range(n_active, size):
        j = order[place]
        if abs(correlations[j]) > floor * sizes[j]:
            order[place], order[n_ranked] = order[n_ranked], j
            keys[n_ranked], signs[j] = abs(correlations[j]) / sizes[j], np.sign(correlations[j])
            n_ranked += 1

    atoms, slopes, excesses = np.empty(size, np.int64), np.empty(size), np.empty(size)
    n_splits, rounding, first, held = 0, 0.0, 0, 0
    for last in range(n_ranked):
        if not (is_end[last] or last == n_ranked - 1):
            continue
        if last > first:
            sort_descending(keys[first : last + 1], order[first : last + 1], last + 1 - first)
        total, above, count = limits[held - 1] if held else 0.0, held, 0
        slopes[n_splits] = 0.0
        for place in range(first, last + 1):
            count += sizes[order[place]]
        for place in range(first, last + 1):
            total += keys[place] * sizes[order[place]]
            held += sizes[order[place]]
            excess = total - limits[held - 1]
            if is_end[place]:
                # An active atom meets its limit exactly, which shows how large rounding is.
                rounding = max(rounding, abs(excess))
            elif excess > 0.0:
                lifted = held - above
                spread = lifted * (1 - lifted / count) if is_end[last] else lifted
                if excess * excess > slopes[n_splits] * spread:
                    atoms[n_splits], slopes[n_splits] = place, excess * excess / spread
                    excesses[place] = excess - 1e-14 * limits[held - 1]
        first, n_splits = last + 1, n_splits + (slopes[n_splits] > 0.0)
    sort_descending(slopes, atoms, n_splits)
    n_further = min(basis.size[0] // _ATOMS_PER_SPLIT, (len(basis.atoms) - basis.size[0]) // 2)
    for k in range(n_splits):
        if k > n_further or slopes[k] < _GENTLE * slopes[0] or excesses[atoms[k]] <= 4 * rounding:
            return atoms[:k]
    return atoms[:n_splits]


@kernel
def _enter(
    basis: Basis,
    gram: Array,
    response: Array,
    limits: Array,
    sizes: Indices,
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
    products = basis.products[slot].copy() if nearest >= 0 else np.zeros(len(order))
    for place in range(min(nearest, atom) + 1, max(nearest, atom) + 1):
        sign = signs[order[place]]
        add(products, sign if nearest < atom else -sign, gram[order[place]])
    sums = np.empty(len(order))
    total, fit, held = 0.0, 0.0, 0
    for place in range(len(order)):
        j = order[place]
        total += signs[j] * products[j]
        sums[place] = total
        if place <= atom:
            fit += signs[j] * response[j]
            held += sizes[j]
    add_atom(basis, atom, value, products, sums, fit, limits[held - 1])
