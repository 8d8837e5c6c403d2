"""What does not depend on the clock: which cases our solvers solve, and in how many steps."""

import json
import math
from itertools import islice
from pathlib import Path

import numpy as np

from sqrtbench.algorithms.registry import SOLVERS
from sqrtbench.algorithms.solve import iterates
from sqrtbench.core.problem import Problem
from sqrtbench.core.tolerances import MAIN_TOLERANCE
from sqrtbench.harness.errors import InputError
from sqrtbench.harness.scoring.scorer import Scorer
from sqrtbench.harness.storage import write_text

BASELINE_FORMAT = 1
BUDGET = 1000
# Another CPU rounds otherwise, which moves restarts and working sets, and so the counts.
_SLACK_FACTOR, _SLACK_STEPS = 1.3, 3
# Over a long run the differences compound: old SSE kernels moved one count by over 30%.
_LONG_RUN, _LONG_FACTOR = 100, 2.0
# On a few cases the last digit of y can double a count, so a count is the median over copies of
# the case that differ only in that digit.
_COPIES, _LAST_DIGIT = 9, 1e-15
Counts = dict[str, dict[str, int | None]]


def renew(path: Path, cases: dict[str, Scorer]) -> None:
    """Write the steps that each solver takes on each case; null if the budget is too few."""
    steps = {
        solver: {case: _median_steps(solver, scorer, BUDGET) for case, scorer in cases.items()}
        for solver in SOLVERS
    }
    record = {"format": BASELINE_FORMAT, "tolerance": MAIN_TOLERANCE, "budget": BUDGET}
    write_text(path, json.dumps(record | {"steps": steps}, indent=1) + "\n")


def departures(path: Path, cases: dict[str, Scorer]) -> list[str]:
    """Return a sentence for each way in which the solvers fall short of a baseline."""
    stored = _read(path)
    now = {(solver, case) for solver in SOLVERS for case in cases}
    then = {(solver, case) for solver, counts in stored.items() for case in counts}
    found = [f"{solver} on {case} is not in the baseline" for solver, case in sorted(now - then)]
    found += [f"{solver} on {case} is no longer run" for solver, case in sorted(then - now)]
    for solver, case in sorted(now & then):
        if (count := stored[solver][case]) is not None:
            factor = _LONG_FACTOR if count > _LONG_RUN else _SLACK_FACTOR
            allowed = int(factor * count) + _SLACK_STEPS
            scorer = cases[case]
            # The copies are tried only to confirm a failure, since each costs a solve.
            is_over = _steps(solver, scorer.problem, scorer, allowed) > allowed
            if is_over and _median_steps(solver, scorer, allowed) is None:
                found.append(f"{solver} on {case} took {count} steps, and now takes over {allowed}")
    return found


def _median_steps(solver: str, scorer: Scorer, most: int) -> int | None:
    """Return the median of the copies' steps, or None if it is over ``most``."""
    problem, rng, counts = scorer.problem, np.random.default_rng(0), []
    for _ in range(_COPIES):
        y = problem.y * (1 + _LAST_DIGIT * rng.standard_normal(len(problem.y)))
        copy = Problem(problem.X, y, problem.weights, problem.fit_intercept, **problem.structure)
        counts.append(_steps(solver, copy, scorer, most))
        if counts.count(counts[-1]) > _COPIES / 2:
            break  # The other copies cannot move the median.
    median = np.median(counts)
    return int(median) if median <= most else None


def _steps(solver: str, problem: Problem, scorer: Scorer, most: int) -> float:
    for count, (coef, _) in enumerate(islice(iterates(solver, problem), most), 1):
        if scorer.score(coef)["suboptimality"] <= MAIN_TOLERANCE:
            return count
    return math.inf


def _read(path: Path) -> Counts:
    try:
        record = json.loads(path.read_bytes())
        if record["format"] <= BASELINE_FORMAT:
            return {solver: dict(counts) for solver, counts in record["steps"].items()}
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path} is not a baseline ({error!r}).") from None
    raise InputError(f"{path} is in a baseline format that needs a newer sqrtbench.")
