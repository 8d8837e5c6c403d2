"""An interior-point method (Clarabel) on a working set of the dual's constraints.

The dual maximises yᵀθ over a ball, subject to linear cuts: one per column for the Lasso,
one per set of columns for Slope, whose textbook cone program would have p² variables.
Each round solves the program on a few cuts, drops idle ones and adds the most violated.
The cuts' multipliers give the coefficients. A round costs O(c²(n + c)) for c cuts.

With many clusters Slope's rounds can run into hundreds. Then network.py's dearer program, which
holds all cuts at once, takes their place. Groups have cones in place of cuts, in group_cones.py.

Source: Goulart and Chen, "Clarabel: an interior-point solver for conic programs with
quadratic objectives" (2024).
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse

from sqrtbench.algorithms.methods.finish import finished
from sqrtbench.algorithms.methods.forms import Accepts
from sqrtbench.algorithms.methods.interior_point.clarabel_call import in_fewest_rows, maximise
from sqrtbench.algorithms.methods.interior_point.group_cones import solve_with_cones
from sqrtbench.algorithms.methods.interior_point.network import solve_by_network
from sqrtbench.algorithms.methods.method import Method
from sqrtbench.algorithms.workspace.block import as_matrix
from sqrtbench.algorithms.workspace.subproblem import Step, Subproblem
from sqrtbench.core.penalties import Penalty
from sqrtbench.core.penalties.penalty import linear_pieces

# New cuts per round: at least this many, or as many as are in use.
_FEWEST_NEW = 30
# A round is solved to this share of the current gap, but no tighter than Clarabel can go.
# Stopping early leaves θ well inside the cuts, where it suggests better new ones.
_GAP_SHARE, _TIGHTEST = 3e-5, 1e-14
# A smaller relative gain in value or bound may be only the solver's error.
_NOISE = 1e-10
# A cut is kept through this many idle rounds in a row.
_IDLE_ROUNDS = 1
# The whole program on m columns takes over once this many cuts bind, and the rounds' c²(n + c) add
# up to that times m², which is about a third of what it costs.
_MANY_CUTS, _NETWORK_WORK = 90, 4200
# A penalty with too many cuts to list may bring a program that holds them all.
# One that has no cuts must.
_WHOLE_PROGRAMS: dict[str, Callable[[Subproblem], Step]] = {
    "Slope": solve_by_network,
    "group Lasso": solve_with_cones,
    "group Slope": solve_with_cones,
}

# A cut is one of the penalty's atoms z, and says that zᵀAᵀθ ≤ J(z). It is kept as its bytes.
Cut = bytes


class InteriorPoint(Method):
    """The method; a new working set starts from the cuts that its first point is made of."""

    name = "interior-point"
    accepts = Accepts(compressed=True, gram_width=1)
    work, n_binding = 0.0, 0

    @classmethod
    def takes(cls, penalty: Penalty) -> bool:
        """Return whether the penalty has cuts, or a program of its own."""
        return penalty.is_piecewise_linear or penalty.unsigned.name in _WHOLE_PROGRAMS

    def iterate(self, start: Step) -> Iterator[Step]:
        """Yield the result of each round, or of the whole program once the rounds drag."""
        size, penalty = len(start.coef), start.sub.penalty
        solve_whole = _WHOLE_PROGRAMS.get(penalty.unsigned.name)
        if solve_whole and not penalty.is_piecewise_linear:
            yield _cleaned(solve_whole(start.sub))
            return
        if solve_whole and size > _FEWEST_NEW:
            rounds = self._rounds(start)
            while self.n_binding < _MANY_CUTS or self.work < _NETWORK_WORK * size**2:
                if (step := next(rounds, None)) is None:
                    return
                yield step
            start = _cleaned(solve_whole(start.sub))
            step = self._finished(start)
            step.wants_pass = True
            yield step
        yield from self._rounds(start)

    def _rounds(self, start: Step) -> Iterator[Step]:
        sub, step = start.sub, start
        atoms, amounts = linear_pieces(sub.penalty).atoms(start.coef)
        in_use = [atom.tobytes() for atom in atoms[np.argsort(-amounts)[: 2 * len(sub.y)]]]
        idle_for = dict.fromkeys(in_use, 0)
        value, bound, tolerance = math.inf, 0.0, 1.0
        while True:
            new = _violated_cuts(step, max(_FEWEST_NEW, len(in_use)))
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
            yield self._finished(step)

            gain = max(value - step.value, step.bound - bound) / step.value
            value, bound = min(value, step.value), max(bound, step.bound)
            # Without progress nothing is dropped, so the rounds cannot cycle.
            patience = _IDLE_ROUNDS if gain > max(tolerance, _NOISE) else math.inf
            idle_for = {cut: age + 1 for cut, age in idle_for.items() if age < patience}
            idle_for.update(dict.fromkeys(in_use, 0))

    def _finished(self, step: Step) -> Step:
        found = finished(_snapped(step)) if self.finish else step
        return found if found.gap < step.gap else step


def _violated_cuts(step: Step, count: int) -> list[Cut]:
    """Return the cuts that a step's dual point violates most."""
    penalty, rankings = linear_pieces(step.sub.penalty), [step.correlations]
    if step.coef.any() and not penalty.is_separable:
        # Cuts ranked by correlation swing wildly from round to round. Ranking as a
        # proximal step would also finds cuts near the current clusters.
        typical = np.median(np.abs(step.coef[step.coef != 0])) / penalty.weights[0]
        rankings.append(step.coef + typical * step.correlations)
    share = count // len(rankings)
    found = (penalty.violated_atoms(step.correlations, ranking, share) for ranking in rankings)
    return [atom.tobytes() for atoms in found for atom in atoms]


def _solve_on(sub: Subproblem, cuts: list[Cut], tolerance: float) -> tuple[Step, list[Cut]]:
    """Solve the dual on these cuts; return the result and the cuts that bind."""
    atoms = np.frombuffer(b"".join(cuts), np.int8).reshape(len(cuts), -1)
    # Each cut is divided by its number of columns, so that all have about the same scale.
    means = atoms / np.count_nonzero(atoms, axis=1, keepdims=True)
    limits = np.array([sub.penalty.value(mean) for mean in means])
    averages = sparse.csc_array(means.T)
    normals, y, projection, basis = in_fewest_rows(sub, as_matrix(sub.block) @ averages)
    theta, multipliers, slacks = maximise(y, projection, (normals.T, limits), tolerance, "qdldl")
    multipliers, slacks = multipliers[-len(cuts) :], slacks[-len(cuts) :]
    # An interior point is nowhere exactly zero, so the idle cuts are zeroed here.
    binding = multipliers * limits**2 > slacks * (multipliers @ limits)
    step = sub.score(averages @ (multipliers * binding), basis @ theta)
    return step, [cut for cut, binds in zip(cuts, binding, strict=True) if binds]


def _snapped(step: Step) -> Step:
    # An interior point has no exact zeros or ties; one proximal step from it does.
    coef = step.coef + step.correlations
    step.sub.penalty.prox(coef, 1.0, np.arange(len(coef)))
    return step.sub.score(coef, step.dual)


def _cleaned(step: Step) -> Step:
    """Return the better of a proximal step, and the point itself with that step's zeros."""
    snapped = _snapped(step)
    zeroed = step.sub.score(step.coef * (snapped.coef != 0), step.dual)
    return min(snapped, zeroed, key=lambda step: step.gap)
