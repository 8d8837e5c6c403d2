"""The dual for groups, in which each group's correlations lie in a cone.

Their norm is at most the group's weight, or for Slope what network.py's mix of the weights gives
it. For positive coefficients, that holds of some vector that is nowhere below the correlations.
"""

import numpy as np
from scipy import sparse

from sqrtbench.algorithms.methods.interior_point.clarabel_call import in_fewest_rows, maximise
from sqrtbench.algorithms.methods.interior_point.network import mixing_constraints
from sqrtbench.algorithms.workspace.block import as_matrix
from sqrtbench.algorithms.workspace.subproblem import Step, Subproblem
from sqrtbench.core.penalties.groups import Groups
from sqrtbench.core.types import Indices, Matrix

# The program is solved once on each working set, as far as Clarabel can go.
_TOLERANCE = 1e-13


def solve_with_cones(sub: Subproblem) -> Step:
    """Solve the dual on all of a subproblem's groups. The unknowns are θ, Aᵀθ and the limits."""
    penalty = sub.penalty.unsigned
    assert isinstance(penalty, Groups)
    A, y, (projection, zeros), basis = in_fewest_rows(sub, as_matrix(sub.block))
    size, n_groups = A.shape[1], len(penalty.weights)
    balances, orders, mix = _limits(n_groups, penalty.is_separable)
    unknowns = sparse.eye_array(len(y) + size + orders.shape[1], format="csr")
    theta, correlations, wires = (
        unknowns[: len(y)],
        unknowns[len(y) :][:size],
        unknowns[len(y) + size :],
    )

    links = sparse.csr_array(A.T) @ theta - correlations, np.zeros(size)
    equal = [(wires[:n_groups], penalty.weights), (balances @ wires, np.zeros(balances.shape[0]))]
    equal.append((projection @ theta, zeros))
    at_most = [(orders @ wires, np.zeros(orders.shape[0]))]
    # The links come last of the equations or first of the inequalities, at the same place.
    first = sum(len(sides) for _, sides in equal)
    if sub.penalty.is_positive:
        at_most.insert(0, links)
    else:
        equal.append(links)
    # Each cone's rows are its limit, and then its columns.
    by_group = np.argsort(np.append(np.arange(n_groups), penalty.labels), kind="stable")
    cones = (
        sparse.vstack([wires[mix], correlations], "csr")[by_group],
        np.bincount(penalty.labels) + 1,
    )
    found, multipliers, _ = maximise(
        y, _stacked(equal), _stacked(at_most), _TOLERANCE, "faer", cones
    )
    return sub.score(multipliers[first : first + size], basis @ found)


def _limits(n_groups: int, is_separable: bool) -> tuple[Matrix, Matrix, Indices]:
    """Return what `mixing_constraints` does, or no network if each group has its own weight."""
    if is_separable or n_groups == 1:
        no_rows = sparse.csr_array((0, n_groups))
        return no_rows, no_rows, np.arange(n_groups)
    return mixing_constraints(n_groups)


def _stacked(constraints: list[tuple]) -> tuple:
    matrices, sides = zip(*constraints, strict=True)
    return sparse.vstack(matrices), np.concatenate(sides)
