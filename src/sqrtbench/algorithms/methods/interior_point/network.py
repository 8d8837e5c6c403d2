"""All of Slope's cuts at once, through a sorting network.

|Aᵀθ| meets every cut if and only if it is at most some mix of orderings of the weights. Such a
mix is what comes out when the weights run backwards through a sorting network whose comparators
may each swap in part. That takes m log² m constraints for m columns.

Source: Goemans, "Smallest compact formulation for the permutahedron" (2015), on Batcher's
odd-even merge sort.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from sqrtbench.algorithms.methods.interior_point.clarabel_call import in_fewest_rows, maximise
from sqrtbench.algorithms.workspace.block import as_matrix
from sqrtbench.algorithms.workspace.subproblem import Step, Subproblem
from sqrtbench.core.types import Indices

# The program is dear, so it is solved once, and nearly as far as Clarabel can go.
_TOLERANCE = 1e-11


def solve_by_network(sub: Subproblem) -> Step:
    """Solve Slope's dual with all its cuts. The unknowns are θ, Aᵀθ and the network's wires."""
    A, y, (projection, zeros), basis = in_fewest_rows(sub, as_matrix(sub.block))
    size, (balances, orders, mix) = A.shape[1], mixing_constraints(A.shape[1])
    same, wires = sparse.eye_array(size), sparse.eye_array(orders.shape[1], format="csr")
    equations = sparse.block_array(
        [
            [A.T, -same, None],
            [None, None, wires[:size]],
            [None, None, balances],
            [projection, None, None],
        ]
    )
    sides = [np.zeros(size), sub.penalty.weights, np.zeros(balances.shape[0]), zeros]
    nothing = sparse.csr_array((size, len(y)))
    signs = (1,) if sub.penalty.is_positive else (1, -1)
    bounds = [[nothing, sign * same, -wires[mix]] for sign in signs]
    limits = sparse.block_array([*bounds, [None, None, orders]])
    equal, at_most = (equations, np.concatenate(sides)), (limits, np.zeros(limits.shape[0]))
    theta, multipliers, _ = maximise(y, equal, at_most, _TOLERANCE, "faer")
    return sub.score(multipliers[:size], basis @ theta)


def comparators(size: int) -> Iterator[tuple[Indices, Indices]]:
    """Yield the layers of a sorting network; each puts the larger values at the first places."""
    run = 1
    while run < size:
        reach = run
        while reach:
            first = np.arange(size - reach)
            is_turn = (first - reach % run) // reach % 2 == 0
            first = first[is_turn & (first // (2 * run) == (first + reach) // (2 * run))]
            yield first, first + reach
            reach //= 2
        run *= 2


def mixing_constraints(size: int) -> tuple[sparse.csr_array, sparse.csr_array, Indices]:
    """Return E and G, and where the mix is, for values v on the wires with Ev = 0 and Gv ≤ 0.

    The first ``size`` wires are to hold the weights.
    """
    wires, count, layers = np.arange(size), size, []
    for first, second in reversed(list(comparators(size))):
        new = count + np.arange(2 * len(first)).reshape(2, -1)
        layers.append(np.vstack([wires[first], wires[second], new]))
        wires[first], wires[second], count = *new, count + new.size
    high, low, left, right = (sparse.eye_array(count, format="csr")[k] for k in np.hstack(layers))
    return left + right - high - low, sparse.vstack([left - high, right - high]), wires
