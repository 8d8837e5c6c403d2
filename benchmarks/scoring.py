"""Measure scoring against the fastest solve, and the loading of the large datasets.

With no arguments it takes a few cases of each workload; else ``DATASET OBJECTIVE``, in pairs.
"""

import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from figures import judge, missed
from scipy import sparse
from threadpoolctl import threadpool_limits

from sqrtbench import Result, solve_many, solve_path
from sqrtbench.core.tolerances import MAIN_TOLERANCE
from sqrtbench.harness.runs.plan import fresh_copy, load_scorers, select_datasets
from sqrtbench.harness.runs.suite import Suite
from sqrtbench.harness.scoring.scorer import Scorer

CASES = [
    ("stocks", "sqrt[penalty=lasso,reg=0.3,responses=all]"),
    ("nci60", "sqrt[penalty=slope,reg=0.8,responses=200]"),
    ("imdb[n_samples=5000]", "sqrt[penalty=lasso,reg=0.5,responses=50]"),
    ("imdb[n_samples=5000]", "sqrt[penalty=lasso,reg=0.1,path=100]"),
    ("diamonds[n_samples=20000,n_features=300]", "sqrt[penalty=lasso,reg=0.01,path=100]"),
]
LARGE = ["imdb", "flights", "diamonds", "ames-poly", "stocks"]


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    """Return the CPU time of a second call, so that nothing is compiled, and its result."""
    work()
    began = time.process_time()
    result = work()
    return time.process_time() - began, result


def solve_all(scorer: Scorer) -> list[Result]:
    """Solve every member of a case with `auto`."""
    problem = scorer.problem
    if scorer.responses is None:
        scales = [1] if scorer.scales is None else scorer.scales
        return solve_path(problem, scales, tol=MAIN_TOLERANCE)
    data = problem.X, scorer.responses, problem.weights, problem.fit_intercept
    return solve_many(*data, exclude=scorer.exclude, tol=MAIN_TOLERANCE)


def scoring(dataset: str, objective: str) -> None:
    """Judge the time to score `auto`'s answer against the time to find it."""
    for name, scorer in load_scorers(Suite("", [objective], [dataset], [], 1, 1)).items():
        seconds, results = timed(partial(solve_all, scorer))
        coef = sparse.vstack([sparse.csr_array(r.coef[None]) for r in results], "csr")
        dual = np.array([r.dual for r in results])
        print(f"{name}: solved in {seconds:.3g} s; references to {scorer.optima.gap.max():.0e}")
        for label, with_gap in (("without", False), ("with", True)):
            spent, scores = timed(partial(scorer.score, coef, None, dual, with_gap))
            assert scores["suboptimality"] <= 1.01 * MAIN_TOLERANCE
            judge(f"  scoring {label} the gap, over solving", spent / seconds, at_most=1)


def loading(name: str) -> None:
    """Judge the time to load a dataset whose cache is warm."""
    (dataset,), _ = select_datasets([name], ["sqrt"])
    seconds, data = timed(lambda: fresh_copy(dataset).get_data())
    if "unavailable" in data:
        print(f"skipped {name}: {data['unavailable']}")
    else:
        judge(f"{name}, seconds to load", seconds, at_most=1)


if __name__ == "__main__":
    with threadpool_limits(1):
        for case in list(zip(sys.argv[1::2], sys.argv[2::2], strict=True)) or CASES:
            scoring(*case)
        for name in [] if sys.argv[1:] else LARGE:
            loading(name)
    sys.exit(bool(missed))
