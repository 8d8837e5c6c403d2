"""The active set of the pivots: independent atoms, with an updated Cholesky factor.

An atom z is a signed column, or for Slope the signed sum of the top few columns, and has
a cost l. On given atoms the problem is min ‖y − Zc‖ + lᵀc over c ≥ 0. Everything here works
from inner products alone, so its cost does not depend on the number of rows: O(k²) to
add or drop one of k atoms, and O(mk) for the correlations of m columns.
"""

import math
from typing import NamedTuple

import numpy as np

from sqrtbench.algorithms.workspace.triangles import back_substitute, forward_substitute
from sqrtbench.algorithms.workspace.vectors import inner
from sqrtbench.core.jit import allocating, kernel
from sqrtbench.core.products import add_rows
from sqrtbench.core.types import Array, Indices

# An atom is inside the others' span if its squared distance to it is rounding: this
# share of the squared norms that make it up. It is looked into from the second share.
_DEPENDENT, _SUSPECT = 1e-13, 1e-5
# The optimum's σ is at most ‖y‖ = 1, so the ceiling only keeps each such problem bounded.
_HIGHEST_SIGMA = 2.0


class Basis(NamedTuple):
    """The first size[0] entries of each array are in use.

    Attributes
    ----------
    atoms, values, squares
        Each atom's label, its coefficient c, and its squared norm.
    factor, fit, charge
        The upper triangle U with UᵀU = ZᵀZ, then U⁻ᵀZᵀy and U⁻ᵀl.
    products, slots
        Row slots[a] of products is Aᵀz for atom a. The rows in use stay packed.
    size
        The number of atoms, in an array so that kernels can change it.
    """

    atoms: Indices
    values: Array
    squares: Array
    factor: Array
    fit: Array
    charge: Array
    products: Array
    slots: Indices
    size: Indices


def empty_basis(n_rows: int, n_columns: int) -> Basis:
    """Return a basis with no atoms, and room for as many as can be independent."""
    room = min(n_rows, n_columns)
    atoms, slots = np.empty(room, np.int64), np.empty(room, np.int64)
    values, squares, fit, charge = np.empty(room), np.empty(room), np.empty(room), np.empty(room)
    factor, products = np.empty((room, room)), np.empty((room, n_columns))
    return Basis(
        atoms, values, squares, factor, fit, charge, products, slots, np.zeros(1, np.int64)
    )


@kernel
def active_optimum(basis: Basis, floor: float) -> tuple[Array, float, float]:
    """Return the best values, ignoring c ≥ 0, with their σ and their objective.

    The loss is ‖r‖²/2σ + σ/2 at the best σ from the floor up.
    """
    k = basis.size[0]
    fit, charge = basis.fit[:k], basis.charge[:k]
    square, slack = unexplained(basis), 1 - inner(charge, charge)
    sigma = _HIGHEST_SIGMA
    if slack > 0.0:
        sigma = min(math.sqrt(square / slack), sigma)
    sigma = max(sigma, floor)
    value = square / (2 * sigma) + sigma * slack / 2 + inner(fit, charge)
    return solve_factor(basis, 1.0, -sigma), sigma, value


@kernel
def active_correlations(basis: Basis, response: Array, values: Array, sigma: float) -> Array:
    """Return Aᵀθ at the optimum on the atoms, given Aᵀy and what `active_optimum` returned."""
    k, share = basis.size[0], 1 / sigma
    by_slot = np.empty(k)
    for a in range(k):
        by_slot[basis.slots[a]] = -values[a] / sigma
    result = np.zeros(len(response))
    add_rows(basis.products, by_slot, result)
    for j in range(len(response)):
        result[j] += share * response[j]
    return result


@kernel
def unexplained(basis: Basis) -> float:
    """Return the squared distance from y to the atoms' span."""
    fit = basis.fit[: basis.size[0]]
    return max(1 - inner(fit, fit), 0.0)


@allocating
def solve_factor(basis: Basis, of_fit: float, of_charge: float) -> Array:
    """Return (ZᵀZ)⁻¹(of_fit × Zᵀy + of_charge × l)."""
    side = np.empty(basis.size[0])
    _combine(basis, of_fit, of_charge, side)
    back_substitute(basis.factor, side)
    return side


@kernel
def _combine(basis: Basis, of_fit: float, of_charge: float, side: Array) -> None:
    for a in range(len(side)):
        side[a] = of_fit * basis.fit[a] + of_charge * basis.charge[a]


@kernel
def first_to_vanish(basis: Basis, target: Array) -> tuple[int, float]:
    """Return the first atom to reach zero on the way to target, or −1, and the share gone."""
    first, share = -1, 1.0
    for a in range(len(target)):
        if target[a] < 0.0:
            reach = basis.values[a] / (basis.values[a] - target[a])
            if reach < share:
                first, share = a, reach
    return first, share


@kernel
def move_towards(basis: Basis, target: Array, share: float) -> None:
    """Move the values a share of the way to target."""
    for a in range(len(target)):
        basis.values[a] = max(basis.values[a] + share * (target[a] - basis.values[a]), 0.0)


@kernel
def add_atom(
    basis: Basis,
    atom: int,
    value: float,
    products: Array,
    sums: Array,
    fit: float,
    cost: float,
) -> None:
    """Add an atom z, given Aᵀz, its product with every atom by label, zᵀy and its cost.

    If z lies in the others' span, as duplicate columns and zero residual make it, value
    is traded between it and them at no change to the fit, until one of them runs out.
    """
    factor = basis.factor
    while True:
        k = basis.size[0]
        column = np.empty(k)
        for a in range(k):
            column[a] = sums[basis.atoms[a]]
        forward_substitute(factor, column)
        distance = sums[atom] - inner(column, column)
        surcharge = cost - inner(column, basis.charge[:k])
        has_room = k < len(basis.atoms)
        if has_room and distance > _SUSPECT * sums[atom]:
            break
        mix = column.copy()
        back_substitute(factor, mix)
        bulk, largest = sums[atom], 0.0
        for a in range(k):
            bulk, largest = bulk + mix[a] ** 2 * basis.squares[a], max(largest, abs(mix[a]))
        if has_room and distance > _DEPENDENT * bulk:
            break

        sign = 1.0 if value == 0.0 or surcharge < 0.0 else -1.0
        leaving, amount = -1, np.inf if sign > 0.0 else value
        for a in range(k):
            # Leaving by a tiny share of z would make the new basis nearly singular.
            if sign * mix[a] > 1e-9 * largest and basis.values[a] < amount * sign * mix[a]:
                leaving, amount = a, basis.values[a] / (sign * mix[a])
        if amount == np.inf:
            return
        for a in range(k):
            basis.values[a] = max(basis.values[a] - sign * amount * mix[a], 0.0)
        value += sign * amount
        if leaving < 0:
            return
        drop_atom(basis, leaving)

    diagonal = math.sqrt(distance)
    for a in range(k):
        factor[a, k] = column[a]
    factor[k, k] = diagonal
    basis.fit[k] = (fit - inner(column, basis.fit[:k])) / diagonal
    basis.charge[k] = surcharge / diagonal
    basis.atoms[k], basis.values[k] = atom, value
    basis.slots[k], basis.squares[k] = k, sums[atom]
    for j in range(len(products)):
        basis.products[k, j] = products[j]
    basis.size[0] = k + 1


@kernel
def drop_atom(basis: Basis, place: int) -> None:
    """Remove an atom, and restore the triangle by Givens rotations."""
    factor, last = basis.factor, basis.size[0] - 1
    freed = basis.slots[place]
    for j in range(basis.products.shape[1]):
        basis.products[freed, j] = basis.products[last, j]
    for a in range(last + 1):
        if basis.slots[a] == last:
            basis.slots[a] = freed
        row = factor[a]
        for b in range(np.uint64(max(place, a - 1)), np.uint64(last)):
            row[b] = row[b + np.uint64(1)]

    for a in range(place, last):
        basis.atoms[a], basis.values[a] = basis.atoms[a + 1], basis.values[a + 1]
        basis.slots[a], basis.squares[a] = basis.slots[a + 1], basis.squares[a + 1]
        upper, lower = factor[a], factor[a + 1]
        length = math.sqrt(upper[a] ** 2 + lower[a] ** 2)
        cos, sin = upper[a] / length, lower[a] / length
        for b in range(np.uint64(a), np.uint64(last)):
            upper[b], lower[b] = (
                cos * upper[b] + sin * lower[b],
                cos * lower[b] - sin * upper[b],
            )
        for side in (basis.fit, basis.charge):
            side[a], side[a + 1] = (
                cos * side[a] + sin * side[a + 1],
                cos * side[a + 1] - sin * side[a],
            )
    basis.size[0] = last
