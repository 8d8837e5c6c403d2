"""Time the intervals for thousands of columns, and the graph of the dataset `stocks`."""

import sys
import time
import warnings
from pathlib import Path

import click
import numpy as np
from figures import judge, least_seconds, missed

from sqrtbench import DebiasedSqrtLasso, SqrtLassoGraph
from sqrtbench.data import large
from sqrtbench.data.simulation import simulate

TURNS = 3


@click.command()
@click.argument("file", required=False, type=click.Path(exists=True, path_type=Path))
def main(file: Path | None) -> None:
    """Time both, and exit with 1 if a target is missed.

    FILE is an npz with X and y, such as riboflavin. Without it, data of that shape are simulated.
    """
    if file is None:
        data = simulate(71, 4088, 5, "toeplitz", rho=0.9)
        X, y = data.X, data.y
    else:
        with np.load(file) as arrays:
            X, y = arrays["X"], arrays["y"]
    returns = large.stocks()[0]
    calls = (
        lambda: DebiasedSqrtLasso().fit(X, y).summary(),
        lambda: SqrtLassoGraph().fit(returns).edges(),
    )
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        intervals, graph = least_seconds(calls, TURNS, time.perf_counter)
    judge(f"Seconds for the intervals of {X.shape[1]:,} columns", intervals, at_most=5)
    judge(f"Seconds for the graph of {returns.shape[1]} stocks", graph, at_most=1)
    sys.exit(bool(missed))


if __name__ == "__main__":
    main()
