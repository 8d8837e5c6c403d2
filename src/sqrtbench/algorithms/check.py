"""The check that ends a turn: the points found on working sets are certified on all columns."""

import numpy as np

from sqrtbench.algorithms.path import Trial
from sqrtbench.algorithms.workspace.shared_gram import measure_on_gram
from sqrtbench.core.certificate import Certificate, certify_many, score
from sqrtbench.core.problem import Problem

# The vectors that are checked together have up to this many entries, 12 MB; but there are at least
# so many of them, and at most that many.
_ENTRIES, _FEWEST, _MOST = 1_500_000, 16, 128
# The rounding of a Gram matrix may use up this share of the tolerance.
_ROUNDING_SHARE = 0.2


def most_at_once(problem: Problem) -> int:
    """Return how many members may be checked together."""
    return min(max(_ENTRIES // max(problem.X.shape), _FEWEST), _MOST)


def check(trials: list[Trial]) -> list[Certificate]:
    """Certify each point: on a shared Gram matrix where that has the digits, and else on X."""
    problem, shared = trials[0].path.problem, trials[0].path.shared
    members = [trial.progress.member for trial in trials]
    coefs = np.zeros((len(trials), problem.X.shape[1]))
    for trial, row in zip(trials, coefs, strict=True):
        trial.step.sub.lift_coef(trial.coef, row)
    duals = [trial.step.sub.lift_dual(trial.step.dual) for trial in trials]
    found: dict[int, Certificate] = {}

    on_gram = [] if shared is None else [k for k, dual in enumerate(duals) if dual is None]
    if shared is not None and on_gram:
        responses = np.array([trials[k].path.response_correlations for k in on_gram])
        points = measure_on_gram(shared, [members[k] for k in on_gram], responses, coefs[on_gram])
        for k, point in zip(on_gram, points, strict=True):
            if point.rounding <= _ROUNDING_SHARE * trials[k].progress.limits.tol:
                found[k] = score(problem.penalty, members[k], point)

    if on_x := [k for k in range(len(trials)) if k not in found]:
        rows = coefs[on_x] if found else coefs
        certified = certify_many(
            problem, [members[k] for k in on_x], rows, [duals[k] for k in on_x]
        )
        found.update(zip(on_x, certified, strict=True))
    return [found[k] for k in range(len(trials))]
