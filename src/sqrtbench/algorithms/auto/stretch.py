"""Some neighbouring points of a path, solved on one working set, and their certificates.

The Gram matrix proves what it can. If columns were left out, a few anchors on X answer for them.
Whatever remains in doubt is certified on X too.
"""

from collections.abc import Iterable

import numpy as np

from sqrtbench.algorithms.auto import costs
from sqrtbench.algorithms.working_sets.gram_proofs import Proven, as_proven, prove
from sqrtbench.algorithms.working_sets.screening import Screen
from sqrtbench.algorithms.working_sets.subproblem import Form, Step
from sqrtbench.algorithms.working_sets.together import as_point, certify_together
from sqrtbench.core.certificate import Certificate, Point
from sqrtbench.core.problem import Problem, with_scaled_weights
from sqrtbench.core.types import Array

# So few points take X no longer than their anchors would.
_FEW_POINTS = 10
# A proof from the Gram matrix saves about this share of a pass.
_SAVED = 0.12


class Stretch:
    """The solutions at the first few of some scales.

    Attributes
    ----------
    coefs, methods, steps
        Each one on the working set, what found it, and by place its step if it was scored.
    """

    def __init__(self, problem: Problem, scales: Array) -> None:
        self.problem, self.scales = problem, scales
        self.coefs, self.methods, self.steps = list[Array](), list[str](), dict[int, Step]()

    def at(self, place: int) -> Problem:
        """Return the problem at a place."""
        return with_scaled_weights(self.problem, self.scales[place])

    def add(self, step: Step) -> None:
        """Add the next solution."""
        self.steps[len(self.coefs)] = step
        self.extend([step.coef], step.method)

    def extend(self, coefs: Iterable[Array], method: str) -> None:
        """Add some that were not scored."""
        self.coefs.extend(coefs)
        self.methods += [method] * (len(self.coefs) - len(self.methods))

    def certified(self, pull: float, tol: float) -> list[Certificate | Proven]:
        """Return the scores of each, given the largest correlation that was left out at first."""
        problem, sub, count = self.problem, self.steps[0].sub, len(self.coefs)
        scales, lacks_columns = self.scales[:count], len(sub.columns) < len(problem.weights)
        is_dear = costs.of_a_form(sub, Form.GRAM) > _SAVED * count * costs.of_a_pass(sub)
        if is_dear or (lacks_columns and count <= _FEW_POINTS):
            return [*self._on_x(range(count), np.zeros(count, bool)).values()]
        response = problem.response_correlations[sub.columns], np.array([problem.response_norm])
        proofs = prove(problem, sub.space, np.array(self.coefs) * sub.units, *response, scales, tol)
        is_proven = proofs.is_sound & (proofs.scores.gap <= tol)
        needs_x, chords, screen = ~is_proven, {}, Screen(problem, sub.space)
        if lacks_columns:
            # The last two are always certified on X, since they foretell the next working set.
            n_screened = int(np.append(needs_x[:-1], True).argmax())
            chords = screen.chords(proofs, scales[:n_screened], pull)
            needs_x[:] = True
        for first, last in chords:
            needs_x[first + 1 : last] = False
        on_x = self._on_x(needs_x.nonzero()[0].tolist(), is_proven)
        in_doubt = [
            range(ends[0] + 1, ends[1])
            for ends, distance in chords.items()
            if not screen.clears([(scales[k], on_x[k]) for k in ends], distance)
        ]
        on_x |= self._on_x([k for places in in_doubt for k in places], is_proven)
        return [on_x.get(k, proven) for k, proven in enumerate(as_proven(sub.space, proofs))]

    def _on_x(self, places: Iterable[int], is_proven: np.ndarray) -> dict[int, Certificate]:
        """Certify some on X. Unless the residual was shown to serve, a step's dual point does."""
        points = {
            k: as_point(self.steps[k])
            if k in self.steps and not is_proven[k]
            else Point(self.at(k), self.steps[0].sub.lift_coef(self.coefs[k]))
            for k in places
        }
        return dict(zip(points, certify_together(list(points.values())), strict=True))
