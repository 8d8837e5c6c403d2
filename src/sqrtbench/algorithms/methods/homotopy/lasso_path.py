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
from sqrtbench.core.jit import kernel
from sqrtbench.core.types import Array


class LassoPath:
    """A point of the path: a basis, its columns' signs, the shifted Aᵀθ, and σ."""

    # A column enters about once, so on more columns than rows few of their products are needed.
    gram_width = 1

    def __init__(self, basis: Basis, block: Block, start: Step, floor: float) -> None:
        self.basis, self.block, self.response = basis, block, start.sub.response_correlations
        self.weights, self.is_positive = start.sub.penalty.weights, start.sub.penalty.is_positive
        self.signs, self.correlations = np.zeros(block.size), np.empty(block.size)
        self.seen: set[int] = set()
        self.sigma = _start_path(*self._state(), self.is_positive, start.coef, floor)

    def reweight(self, ratio: float) -> None:
        """Go on to a multiple of the weights, which the same point solves at another σ."""
        self.weights = self.weights * ratio
        self.correlations *= ratio
        self.sigma /= ratio
        self.seen.clear()

    def advance(self, floor: float, most: int) -> tuple[int, float, bool]:
        """Pivot towards the solution at a floor; return how often, σ, and whether it is reached."""
        given = *self._state(), self.is_positive
        self.sigma, count, is_done = _follow_path(*given, self.sigma, floor, most)
        if not is_done:
            # The true path never comes back to the same active set. Rounding can make it cycle.
            atoms = np.sort(self.basis.atoms[: self.basis.size[0]])
            state = hash((floor, atoms.tobytes(), self.signs[atoms].tobytes()))
            is_done = state in self.seen
            self.seen.add(state)
        return count, self.sigma, is_done

    def as_coef(self, values: Array) -> Array:
        """Return the point with these values of the atoms."""
        coef = np.zeros(len(self.signs))
        coef[self.basis.atoms[: len(values)]] = values
        coef *= self.signs
        return coef

    def _state(self) -> tuple[Block, Basis, Array, Array, Array, Array]:
        return self.block, self.basis, self.response, self.weights, self.signs, self.correlations


@kernel
def _follow_path(
    block: Block,
    basis: Basis,
    response: Array,
    weights: Array,
    signs: Array,
    correlations: Array,
    is_positive: bool,
    sigma: float,
    floor: float,
    most: int,
) -> tuple[float, int, bool]:
    """Pass at most this many kinks; return σ, their number, and whether the path has ended.

    ``response`` is Aᵀy. The basis, its columns' signs and the shifted Aᵀθ change in place.
    """
    reaches = np.empty(len(weights))
    for count in range(most):
        target, end_sigma, _ = active_optimum(basis, floor)
        ends = active_correlations(basis, response, target, end_sigma)
        leaving, share = first_to_vanish(basis, target)

        # Active columns end exactly at their weights, which shows how large rounding is.
        rounding = 1e-13
        for a in range(len(target)):
            j = basis.atoms[a]
            rounding = max(rounding, 4 * abs(signs[j] * ends[j] / weights[j] - 1))
        _write_reaches(
            correlations, sigma, ends, end_sigma, weights, is_positive, rounding, reaches
        )
        entering = -1
        for j in range(len(ends)):
            if reaches[j] <= share and (
                reaches[j] < share or (leaving >= 0 > entering and j < basis.atoms[leaving])
            ):
                entering, share = j, reaches[j]

        move_towards(basis, target, share)
        # It is σAᵀθ that moves in a straight line.
        kept, gained = (1 - share) * sigma, share * end_sigma
        sigma = kept + gained
        kept, gained = kept / sigma, gained / sigma
        for j in range(len(ends)):
            correlations[j] = kept * correlations[j] + gained * ends[j]
        if entering >= 0:
            _enter(block, basis, response, weights, signs, entering, np.sign(ends[entering]), 0.0)
        elif leaving >= 0:
            drop_atom(basis, leaving)
        else:
            return end_sigma, count, True
    return sigma, most, False


@kernel
def _write_reaches(
    starts: Array,
    sigma: float,
    ends: Array,
    end_sigma: float,
    weights: Array,
    is_positive: bool,
    rounding: float,
    reaches: Array,
) -> None:
    """Write the share of the way at which each correlation reaches its weight, or infinity."""
    for j in range(len(ends)):
        room = sigma * max(weights[j] - (starts[j] if ends[j] > 0.0 else -starts[j]), 0.0)
        reach = room / (room + end_sigma * (abs(ends[j]) - weights[j]))
        pull = ends[j] if is_positive else abs(ends[j])
        reaches[j] = reach if pull > weights[j] * (1 + rounding) else np.inf


@kernel
def _start_path(
    block: Block,
    basis: Basis,
    response: Array,
    weights: Array,
    signs: Array,
    correlations: Array,
    is_positive: bool,
    coef: Array,
    floor: float,
) -> float:
    """Fill the basis, and set the correlations that make coef a solution; return σ."""
    for j in range(len(coef)):
        if coef[j] != 0.0:
            _enter(block, basis, response, weights, signs, j, np.sign(coef[j]), abs(coef[j]))
    target, sigma, _ = active_optimum(basis, floor)
    ends = active_correlations(basis, response, target, sigma)
    excess = 1.0
    for j in range(len(coef)):
        excess = max(excess, (ends[j] if is_positive else abs(ends[j])) / weights[j])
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
    response: Array,
    weights: Array,
    signs: Array,
    j: int,
    sign: float,
    value: float,
) -> None:
    atom = np.zeros(block.size)
    signs[j] = atom[j] = sign
    products, sums = gram_matvec(block, atom), np.empty(block.size)
    for other in range(block.size):
        sums[other] = signs[other] * products[other]
    add_atom(basis, j, value, products, sums, sign * response[j], weights[j])
