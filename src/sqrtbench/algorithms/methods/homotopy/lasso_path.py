"""The Lasso homotopy: follow the exact solution, kink by kink, to the square-root Lasso's.

The square-root Lasso is the ordinary Lasso at weights σw, where σ is the norm of its own
residual. On a fixed support the solution is linear in σ and that σ has a closed form. So
aim at it, stop where a coefficient vanishes or a correlation reaches its weight, change
the support, and aim again. From zero this is the path of LARS.

A warm start is the exact solution of a problem whose correlations are shifted. The path
then removes the shift as it goes, so it never has to start again for new columns.

Ties go to the first column, and only a column that would pass its weight by more than
rounding may enter. A duplicate of an active column never would, so it stays out.

Source: Osborne, Presnell and Turlach, "A new approach to variable selection in least
squares problems" (2000); Garrigues and El Ghaoui, "An homotopy algorithm for the Lasso
with online observations" (2008), for moving the data instead of the weights.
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
from sqrtbench.algorithms.workspace.block import Block, matvec, rmatvec
from sqrtbench.algorithms.workspace.vectors import times
from sqrtbench.core.jit import kernel
from sqrtbench.core.types import Array


@kernel
def follow_path(
    block: Block,
    basis: Basis,
    gram: Array,
    response: Array,
    weights: Array,
    signs: Array,
    correlations: Array,
    sigma: float,
    floor: float,
    most: int,
) -> tuple[float, bool]:
    """Pass at most this many kinks; return σ and whether the path has ended.

    ``response`` is Aᵀy. If ``gram`` is empty, each row of AᵀA is made as its column enters.
    The basis, its columns' signs and the shifted Aᵀθ change in place.
    """
    for _ in range(most):
        target, end_sigma, _ = face_optimum(basis, floor)
        ends = face_correlations(basis, response, target, end_sigma)
        leaving, share = first_to_vanish(basis, target)

        # Active columns end exactly at their weights, which shows how large rounding is.
        rounding = 1e-13
        for a in range(len(target)):
            j = basis.atoms[a]
            rounding = max(rounding, 4 * abs(signs[j] * ends[j] / weights[j] - 1))
        entering = -1
        for j in range(len(ends)):
            if abs(ends[j]) > weights[j] * (1 + rounding):
                room = sigma * max(weights[j] - np.sign(ends[j]) * correlations[j], 0.0)
                reach = room / (room + end_sigma * (abs(ends[j]) - weights[j]))
                if reach < share or (
                    reach == share and leaving >= 0 > entering and j < basis.atoms[leaving]
                ):
                    entering, share = j, reach

        move_towards(basis, target, share)
        # It is σAᵀθ that moves in a straight line.
        kept, gained = (1 - share) * sigma, share * end_sigma
        sigma = kept + gained
        for j in range(len(ends)):
            correlations[j] = (kept * correlations[j] + gained * ends[j]) / sigma
        if entering >= 0:
            _enter(
                block, basis, gram, response, weights, signs, entering, np.sign(ends[entering]), 0.0
            )
        elif leaving >= 0:
            drop_atom(basis, leaving)
        else:
            return sigma, True
    return sigma, False


@kernel
def start_path(
    block: Block,
    basis: Basis,
    gram: Array,
    response: Array,
    weights: Array,
    signs: Array,
    correlations: Array,
    coef: Array,
    floor: float,
) -> float:
    """Fill the basis, and set the correlations that make coef a solution; return σ."""
    for j in range(len(coef)):
        if coef[j] != 0.0:
            _enter(block, basis, gram, response, weights, signs, j, np.sign(coef[j]), abs(coef[j]))
    target, sigma, _ = face_optimum(basis, floor)
    ends = face_correlations(basis, response, target, sigma)
    excess = 1.0
    for j in range(len(coef)):
        excess = max(excess, abs(ends[j]) / weights[j])
    # One factor for all keeps their order, so the most correlated column enters first.
    for j in range(len(coef)):
        correlations[j] = ends[j] / excess
    for a in range(basis.size[0]):
        j = basis.atoms[a]
        correlations[j] = signs[j] * weights[j]
    return sigma * excess


@kernel
def _enter(
    block: Block,
    basis: Basis,
    gram: Array,
    response: Array,
    weights: Array,
    signs: Array,
    j: int,
    sign: float,
    value: float,
) -> None:
    signs[j] = sign
    products, sums = (
        times(sign, gram[j] if len(gram) else _gram_row(block, j)),
        np.empty(len(signs)),
    )
    for other in range(len(signs)):
        sums[other] = signs[other] * products[other]
    add_atom(basis, j, value, products, sums, sign * response[j], weights[j])


@kernel
def _gram_row(block: Block, j: int) -> Array:
    unit = np.zeros(len(block.means))
    unit[j] = 1.0
    return rmatvec(block, matvec(block, unit))
