"""Measure the estimators: what `fit` adds to `solve`, and how often pure noise selects."""

import sys
import timeit
import tracemalloc
from functools import partial
from itertools import product
from statistics import median
from typing import Any

import click
import numpy as np
from figures import judge, missed
from threadpoolctl import threadpool_limits

from sqrtbench import Problem, SqrtLasso, SqrtSlope, solve
from sqrtbench.data.simulation import simulate

MODELS = (SqrtLasso, SqrtSlope)
TURNS, DRAWS = 5, 1000


def overhead() -> None:
    """Time `fit` in turns with `solve` on 1,500 × 40,000, whose columns are normalised already."""
    data = simulate(1500, 40_000, 20)
    orders: tuple[Any, ...] = ("F", "C")
    for order, model in product(orders, MODELS):
        X = np.asarray(data.X, order=order)
        fit = partial(model().fit, X, data.y)
        plain = partial(_solve, X, data.y, fit().weights_)
        plain()
        ratios = [
            timeit.timeit(fit, number=1) / timeit.timeit(plain, number=1) for _ in range(TURNS)
        ]
        tracemalloc.start()
        fit()
        share = tracemalloc.get_traced_memory()[1] / X.nbytes
        tracemalloc.stop()
        label = f"{model.__name__}, order {order}"
        judge(f"{label}, time over that of solve", median(ratios), at_most=2)
        judge(f"{label}, extra memory as a share of X", share, at_most=0.25)


def level() -> None:
    """Fit pure noise on a correlated design at level 0.2, and count the fits that select."""
    X = simulate(80, 150, 1, "equicorrelated", rho=0.8).X
    noise = 7 * np.random.default_rng(1).standard_normal((DRAWS, len(X)))
    for model in MODELS:
        # The weights do not depend on y, so they are simulated once.
        weights = model(gamma="pivotal", level=0.2).fit(X, noise[0]).weights_
        fixed = SqrtLasso(weights[0]) if model is SqrtLasso else SqrtSlope(weights)
        share = float(np.mean([fixed.fit(X, y).coef_.any() for y in noise]))
        judge(f"{model.__name__}, share of {DRAWS} draws that select", share, at_least=0.16)
        judge(f"{model.__name__}, the same", share, at_most=0.24)


def _solve(X: Any, y: Any, weights: Any) -> None:
    solve(Problem(X, y, weights, fit_intercept=True), tol=1e-10)


SECTIONS = {f.__name__: f for f in (overhead, level)}


@click.command()
@click.argument("sections", nargs=-1, type=click.Choice(list(SECTIONS)))
def main(sections: tuple[str, ...]) -> None:
    """Measure all the targets, or those of some SECTIONS. Exits 1 if one is missed."""
    for name in sections or SECTIONS:
        print(f"\n{SECTIONS[name].__doc__}", flush=True)
        with threadpool_limits(1):
            SECTIONS[name]()
    sys.exit(bool(missed))


if __name__ == "__main__":
    main()
