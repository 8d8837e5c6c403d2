"""Measure how often `clear` is wrong, and how often it is found, on made-up tables."""

import sys

import numpy as np
import pandas as pd
from figures import judge, missed

from sqrtbench.evidence.recommendation import CLEAR, recommend

TRIALS = 400
LIMIT = 1e4


def planted(
    rng: np.random.Generator, n_datasets: int, spread: float, factor: float
) -> pd.DataFrame:
    """Return the summary of two solvers, the second ``factor`` times slower on average.

    The log of their ratio has the standard deviation ``spread`` between datasets.
    """
    sizes = rng.integers(1, 4, n_datasets)
    first = 0.02 * rng.lognormal(0, 1, n_datasets).repeat(sizes)
    ratio = factor * rng.lognormal(0, spread, n_datasets).repeat(sizes)
    second = first * ratio * rng.lognormal(0, 0.1, len(first))
    cases = {"case": np.arange(len(first)), "dataset": np.arange(n_datasets).repeat(sizes)}
    table = pd.DataFrame(cases).assign(
        penalty="lasso", n_samples=100, n_features=50, sparse=False, reg=0.5
    )
    parts = table.assign(solver="a", seconds=first), table.assign(solver="b", seconds=second)
    return pd.concat(parts).assign(status="solved", tolerance=1e-6, time_limit=LIMIT)


def share_clear(n_datasets: int, spread: float, factor: float, trials: int = TRIALS) -> float:
    """Return how often the verdict is `clear`."""
    rng = np.random.default_rng(n_datasets)
    tables = (planted(rng, n_datasets, spread, factor) for _ in range(trials))
    return float(np.mean([recommend(table, 1e-6).verdict == CLEAR for table in tables]))


def main() -> None:
    """Print both rates, for a workload's few datasets and for a whole run's."""
    for n_datasets in (3, 4, 6, 12):
        for spread in (0.3, 1.0):
            what = f"{n_datasets} datasets, spread {spread}"
            # 5%, and two standard errors of so many trials.
            judge(
                f"clear between equals, {what}", share_clear(n_datasets, spread, 1), at_most=0.072
            )
            print(f"       clear at 2×, {what}: {share_clear(n_datasets, spread, 2, 100):.2f}")
    sys.exit(bool(missed))


if __name__ == "__main__":
    main()
