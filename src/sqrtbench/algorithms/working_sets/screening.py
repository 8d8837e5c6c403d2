"""Proving that columns outside a working set stay out along a path, from a few of its points.

Over its scale, the dual point u moves in a straight line between kinks. So each lies close to the
chord between two anchors, which are certified on X. At a distance e from that chord,

    |xᵀu| ≤ max(|xᵀu₁|, |xᵀu₂|) + e‖x‖.

The distances come from the Gram matrix. If these bounds are feasible for the weights that the
working set leaves over, its own proof holds for the whole problem.
"""

from itertools import pairwise

import numpy as np

from sqrtbench.algorithms.working_sets.gram_proofs import Proofs
from sqrtbench.algorithms.workspace.workspace import Workspace
from sqrtbench.core.blas import cross_products
from sqrtbench.core.certificate import Certificate
from sqrtbench.core.penalty import Penalty, dual_norm
from sqrtbench.core.problem import Problem
from sqrtbench.core.types import Array

# A chord may use up this share of the room that other columns are foretold to leave under their
# weight, taken to be at least that share of the weight.
_SLACK, _LEAST_ROOM = 0.6, 0.02


class Screen:
    """The columns of a path's problem that its workspace does not hold."""

    def __init__(self, problem: Problem, space: Workspace) -> None:
        self.problem, self.space = problem, space
        self._others = Penalty(problem.weights[len(space.columns) :], problem.penalty.is_sorted)

    def chords(self, proofs: Proofs, scales: Array, pull: float) -> dict[tuple[int, int], float]:
        """Cut the points at the first few scales; return each chord's ends and its largest e.

        ``pull`` is about the largest correlation of another column at the first point.
        """
        if (count := len(scales)) < 3:
            return {}
        units = 1 / (len(self.problem.y) * proofs.scores.sigma[:count] * scales)
        moves = cross_products(proofs.pulls[:count].T, proofs.coefs[:count].T)
        products = (proofs.fits[:count, None] - moves) * units * units[:, None]
        squares = products.diagonal()[:, None] + products.diagonal() - products - products.T
        rounding = 4 * proofs.roundings[:count].max() * units.max() ** 2
        weight, longest = (
            self._others.weights[0],
            np.delete(self.space.all_norms, self.space.columns).max(),
        )
        rooms = np.maximum(weight - pull * units / units[0], _LEAST_ROOM * weight)
        found, left = {}, [(0, count - 1)]
        while left:
            first, last = left.pop()
            if last - first > 1:
                distances = _distances(squares, first, last, rounding)
                if (furthest := distances.max()) * longest <= _SLACK * rooms[last]:
                    found[first, last] = float(furthest)
                else:
                    left += pairwise((first, first + 1 + int(distances.argmax()), last))
        return found

    def clears(self, ends: list[tuple[float, Certificate]], distance: float) -> bool:
        """Return whether no other column matters along a chord, given its scales and ends."""
        bounds = (
            np.maximum(*(np.abs(pulls_of(*end)) for end in ends)) + distance * self.space.all_norms
        )
        return dual_norm(self._others, np.delete(bounds, self.space.columns)) <= 1


def pulls_of(scale: float, found: Certificate) -> Array:
    """Return a point's correlations, to be held against the weights at scale 1."""
    return found.correlations * (found.excess / scale)


def _distances(squares: Array, first: int, last: int, rounding: float) -> Array:
    """Return how far the points between two are from their chord, given all squared distances."""
    to_first, to_last = squares[first, first + 1 : last], squares[last, first + 1 : last]
    chord = max(squares[first, last], rounding)
    shares = ((to_first + chord - to_last) / (2 * chord)).clip(0, 1)
    found = (1 - shares) * (to_first - shares * chord) + shares * to_last
    return np.sqrt(np.maximum(found, 0.0) + 2 * rounding)
