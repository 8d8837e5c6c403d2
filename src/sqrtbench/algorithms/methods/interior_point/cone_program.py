"""An interior-point method (Clarabel) on a working set of the dual's constraints.

The dual maximises yᵀθ over a ball, subject to linear cuts: one per column for the Lasso,
one per set of columns for Slope, whose textbook cone program would have p² variables.
Each round solves the program on a few cuts, drops idle ones and adds the most violated.
The cuts' multipliers give the coefficients. A round costs O(c²(n + c)) for c cuts.

With many clusters Slope's rounds can run into hundreds. Then network.py's dearer program, which
holds all cuts at once, takes their place.

Source: Goulart and Chen, "Clarabel: an interior-point solver for conic programs with
quadratic objectives" (2024).
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from sqrtbench.algorithms.exact.finish import finished
from sqrtbench.algorithms.iterate import Iterate, Task
from sqrtbench.algorithms.methods.interior_point.clarabel_call import Constraints, maximise
from sqrtbench.algorithms.methods.interior_point.cuts import (
    Cut,
    as_atoms,
    support_cuts,
    violated_cuts,
)
from sqrtbench.algorithms.methods.interior_point.network import mixing_constraints
from sqrtbench.algorithms.working_sets.outer_loop import on_rows
from sqrtbench.algorithms.working_sets.subproblem import Step, Subproblem
from sqrtbench.algorithms.workspace.block import as_matrix, rmatvec
from sqrtbench.core.penalty import prox
from sqrtbench.core.types import Array, Matrix

# New cuts per round: at least this many, or as many as are in use.
_FEWEST_NEW = 30
# A round is solved to this share of the current gap, but no tighter than Clarabel can go.
# Stopping early leaves θ well inside the cuts, where it suggests better new ones.
_GAP_SHARE, _TIGHTEST = 3e-5, 1e-14
# A smaller relative gain in value or bound may be only the solver's error.
_NOISE = 1e-10
# A cut is kept through this many idle rounds in a row.
_IDLE_ROUNDS = 1
# The network on m columns costs about as much as rounds whose c²(n + c) add up to this times m².
# It takes over once the rounds have cost this share of that, and this many cuts bind.
_NETWORK_COST, _NETWORK_SHARE, _MANY_CUTS = 14_000, 0.3, 90
_NETWORK_TOLERANCE = 1e-11


def iterates(task: Task) -> Iterator[Iterate]:
    """Yield one iterate per cone program."""
    return on_rows(task._replace(finish=False), InteriorPoint(task.finish))


class InteriorPoint:
    """The method; a new working set starts from the cuts that its first point is made of."""

    def __init__(self, finish: bool) -> None:
        self.finish, self.work, self.n_binding = finish, 0.0, 0

    def __call__(self, sub: Subproblem, start: Step) -> Iterator[Step]:
        """Yield the result of each round; for Slope, of the network once the rounds drag."""
        step, network_cost = start, _NETWORK_COST * len(start.coef) ** 2
        if sub.penalty.is_sorted and len(start.coef) > _FEWEST_NEW:
            rounds = self._rounds(sub, start)
            while self.n_binding < _MANY_CUTS or self.work < _NETWORK_SHARE * network_cost:
                if (found := next(rounds, None)) is None:
                    return
                yield found
            step = _solve_whole(sub)
            yield (_finished(sub, step) if self.finish else step)._replace(wants_pass=True)
        yield from self._rounds(sub, step)

    def _rounds(self, sub: Subproblem, start: Step) -> Iterator[Step]:
        step = start
        in_use = support_cuts(sub.penalty, start.coef, 2 * len(sub.y))
        idle_for = dict.fromkeys(in_use, 0)
        value, bound, tolerance = math.inf, 0.0, 1.0
        while True:
            count = max(_FEWEST_NEW, len(in_use))
            new = violated_cuts(sub.penalty, step.coef, rmatvec(sub.block, step.dual), count)
            if idle_for and idle_for.keys() >= set(new):
                if tolerance <= _TIGHTEST:
                    return
                tolerance *= _GAP_SHARE
            idle_for.update(dict.fromkeys(new, 0))
            if not idle_for:
                yield sub.score(0 * start.coef, sub.y)  # No column is worth its weight.
                return
            tolerance = max(min(tolerance, _GAP_SHARE * step.gap), _TIGHTEST)
            step, in_use = _solve_on(sub, list(idle_for), tolerance)
            self.n_binding = min(len(in_use), len(sub.y))
            self.work += len(idle_for) ** 2 * (len(sub.y) + len(idle_for))
            yield _finished(sub, step) if self.finish else step

            gain = max(value - step.value, step.bound - bound) / step.value
            value, bound = min(value, step.value), max(bound, step.bound)
            # Without progress nothing is dropped, so the rounds cannot cycle.
            patience = _IDLE_ROUNDS if gain > max(tolerance, _NOISE) else math.inf
            idle_for = {cut: age + 1 for cut, age in idle_for.items() if age < patience}
            idle_for.update(dict.fromkeys(in_use, 0))


def _solve_on(sub: Subproblem, cuts: list[Cut], tolerance: float) -> tuple[Step, list[Cut]]:
    """Solve the dual on these cuts; return the result and the cuts that bind."""
    averages, limits = as_atoms(sub.penalty, cuts)
    normals, y, centring, basis = _in_fewest_rows(sub, as_matrix(sub.block) @ averages)
    theta, multipliers, slacks = maximise(y, centring, (normals.T, limits), tolerance, "qdldl")
    multipliers, slacks = multipliers[-len(cuts) :], slacks[-len(cuts) :]
    # An interior point is nowhere exactly zero, so the idle cuts are zeroed here.
    binding = multipliers * limits**2 > slacks * (multipliers @ limits)
    step = sub.score(averages @ (multipliers * binding), basis @ theta)
    return step, [cut for cut, binds in zip(cuts, binding, strict=True) if binds]


def _solve_whole(sub: Subproblem) -> Step:
    """Solve Slope's dual with all its cuts. The unknowns are θ, Aᵀθ and the network's wires."""
    A, y, (centring, zero), basis = _in_fewest_rows(sub, as_matrix(sub.block))
    size, (balances, orders, mix) = A.shape[1], mixing_constraints(A.shape[1])
    same, wires = sparse.eye_array(size), sparse.eye_array(orders.shape[1], format="csr")
    equal = [[A.T, -same, None], [None, None, wires[:size]], [None, None, balances]]
    equal.append([centring, None, None])
    sides = [np.zeros(size), sub.penalty.weights, np.zeros(balances.shape[0]), zero]
    nothing = sparse.csr_array((size, len(y)))
    at_most = sparse.block_array(
        [[nothing, same, -wires[mix]], [None, -same, -wires[mix]], [None, None, orders]]
    )
    theta, multipliers, _ = maximise(
        y,
        (sparse.block_array(equal), np.concatenate(sides)),
        (at_most, np.zeros(at_most.shape[0])),
        _NETWORK_TOLERANCE,
        "faer",
    )
    snapped = _snapped(sub, multipliers[:size], basis @ theta)
    zeroed = sub.score(multipliers[:size] * (snapped.coef != 0), snapped.dual)
    return min(snapped, zeroed, key=lambda step: step.gap)


def _in_fewest_rows(sub: Subproblem, normals: Matrix) -> tuple[Matrix, Array, Constraints, Matrix]:
    """Return the normals and y in a basis for θ, the constraint that centres θ, and that basis."""
    n_rows = len(sub.y)
    if sparse.issparse(normals):
        count = int(sub.block.means.any())
        centring = sparse.csr_array(np.full((count, n_rows), n_rows**-0.5)), np.zeros(count)
        return normals, sub.y, centring, sparse.eye_array(n_rows)
    # θ lies in the span of the normals and y, where the matrix is also triangular.
    basis, triangle = np.linalg.qr(np.column_stack([normals, sub.y]))
    no_centring = sparse.csr_array((0, len(triangle))), np.zeros(0)
    return triangle[:, :-1], triangle[:, -1], no_centring, basis


def _snapped(sub: Subproblem, coef: Array, dual: Array) -> Step:
    # An interior point has no exact zeros or ties; one proximal step from it does.
    order = np.arange(len(coef))
    return sub.score(prox(sub.penalty, coef + rmatvec(sub.block, dual), 1.0, order), dual)


def _finished(sub: Subproblem, step: Step) -> Step:
    found = finished(sub, _snapped(sub, step.coef, step.dual))
    return found if found.gap < step.gap else step
