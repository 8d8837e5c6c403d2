"""Measure two threads over one, for each workload, on problems from a millisecond to seconds."""

import sys
import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from itertools import product
from statistics import geometric_mean
from typing import Any

import click
import numpy as np
from figures import judge, missed
from threadpoolctl import threadpool_limits

from sqrtbench import Problem, SqrtLassoCV, SqrtSlopeCV, solve, solve_many, solve_path
from sqrtbench.data.simulation import simulate
from sqrtbench.models.tuning import fraction_of_zeroing, weight_shape

# At full size: the rows, columns and true non-zeros, the strength, and the design's own options.
DESIGNS: dict[str, tuple[int, int, int, float, dict[str, Any]]] = {
    "wide": (3000, 30_000, 30, 0.3, {"design": "toeplitz"}),
    "tall": (60_000, 700, 300, 0.02, {"design": "toeplitz"}),
    "square": (2500, 6000, 300, 0.2, {"design": "toeplitz"}),
    "factors": (3000, 4000, 200, 0.1, {"design": "factors"}),
    "genotypes": (2000, 12_000, 100, 0.25, {"design": "genotypes", "rho": 0.98, "snr": 1}),
    "text": (60_000, 200_000, 1000, 0.02, {"design": "zipf", "density": 0.001}),
}
# Each side of X is this share of that. A batch has many members, so its X is smaller.
SIDES = {"single": (0.1, 0.3, 1), "path": (0.08, 0.25, 0.7), "many": (0.06, 0.15, 0.4)}
SIDES["folds"] = SIDES["many"]
TOL, LONG_SECONDS = 1e-6, 0.2
# The counts take turns for this long, and at least so often.
SECONDS, FEWEST_TURNS = 1.0, 3


def work(workload: str, name: str, penalty: str, side: float, seed: int) -> Callable[[], Any]:
    """Return a call that solves one case."""
    *sizes, reg, options = DESIGNS[name]
    n, p, k = (max(round(side * size), 2) for size in sizes)
    data = simulate(n, p, k, seed=seed, n_responses=16 if workload == "many" else 1, **options)
    X, y = data.X, data.y.reshape(n, -1)[:, 0]
    weights = fraction_of_zeroing(X, y, weight_shape(penalty, p), reg, True)
    if workload == "single":
        return lambda: solve(Problem(X, y, weights, True), tol=TOL)
    if workload == "path":
        scales = np.geomspace(1 / reg, 1, 40)
        return lambda: solve_path(Problem(X, y, weights, True), scales, tol=TOL)
    if workload == "many":
        return partial(solve_many, X, data.y, weights, True, tol=TOL)
    # Normalising lifts the rare words of a text, which a weaker penalty would fit exactly.
    model = SqrtLassoCV if penalty == "lasso" else SqrtSlopeCV
    return partial(model(alphas=20, eps=max(reg, 0.1), tol=TOL).fit, X, y)


def one_and_two(call: Callable[[], Any]) -> tuple[float, float]:
    """Return the median time on one thread, and the median of its ratios to that on two."""
    turns: list[list[float]] = []
    call()
    while len(turns) < FEWEST_TURNS or np.sum(turns) < SECONDS:
        seconds = {}
        for count in (1, 2) if len(turns) % 2 else (2, 1):
            with threadpool_limits(count):
                began = time.perf_counter()
                call()
                seconds[count] = time.perf_counter() - began
        turns.append([seconds[1], seconds[2]])
    one, two = np.transpose(turns)
    return float(np.median(one)), float(np.median(one / two))


@click.command()
@click.argument("workloads", nargs=-1, type=click.Choice(list(SIDES)))
@click.option("--seed", default=0, help="The seed of the data.")
def main(workloads: tuple[str, ...], seed: int) -> None:
    """Measure all the WORKLOADS, or some. Exits 1 if a target is missed."""
    ratios: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for workload in workloads or SIDES:
        for name, penalty in product(DESIGNS, ("lasso", "slope")):
            found = [one_and_two(work(workload, name, penalty, s, seed)) for s in SIDES[workload]]
            cells = (f"{1000 * seconds:8.1f} ms {ratio:.2f}×" for seconds, ratio in found)
            print(f"{workload:7}{name:10}{penalty:6}", *cells, flush=True)
            ratios[workload] += found
    for workload, found in ratios.items():
        long = [ratio for seconds, ratio in found if seconds >= LONG_SECONDS]
        if long:
            judge(f"{workload}, the {len(long)} long cases", geometric_mean(long), at_least=1.35)
        judge(f"{workload}, the worst case", min(ratio for _, ratio in found), at_least=0.9)
    sys.exit(bool(missed))


if __name__ == "__main__":
    main()
