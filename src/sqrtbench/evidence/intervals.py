"""95% intervals for two kinds of doubt: the choice of datasets, and the noise of timing.

The cases of one dataset are not independent. So each dataset is left out in turn (the
jackknife), and the spread is read against Student's law. With a handful of datasets that keeps
its coverage, where a percentile bootstrap is too narrow; and it draws no random numbers.

Nor are the times of one process, which can be lucky on every case. So the noise is read from
how whole rounds differ.
"""

import math
from collections import defaultdict
from functools import cache
from typing import Any

import numpy as np
from scipy.special import stdtrit

from sqrtbench.core.types import Array, Indices

CONFIDENCE = 0.95
# With two datasets an interval rests on one difference, and spans many orders of magnitude.
FEWEST_DATASETS = 3


def means_without_each(values: Array, datasets: Indices) -> Array:
    """Return the mean of each column with each dataset's rows left out, a row per dataset."""
    is_other = datasets != np.arange(datasets.max() + 1)[:, None]
    with np.errstate(invalid="ignore"):
        return is_other @ values / is_other.sum(axis=1, keepdims=True)


def half_width(without_each: Array) -> Array:
    """Return half of each column's interval; NaN if the datasets are too few."""
    count = len(without_each)
    if count < FEWEST_DATASETS:
        return np.full(without_each.shape[1], np.nan)
    return quantile(count) * np.sqrt((count - 1) * without_each.var(axis=0))


def reaches(without_each: Array) -> Array:
    """Return how far each column's interval reaches down, and then up.

    One dataset on which a solver is far slower should not make it plausible that the solver is
    far faster. So the interval leans with the skew, by Hall's (1992) cubic transformation.
    """
    count, t = len(without_each), quantile(len(without_each))
    pulls = without_each.mean(axis=0) - without_each
    with np.errstate(invalid="ignore", divide="ignore"):
        skew = (pulls**3).mean(axis=0) / (pulls**2).sum(axis=0) ** 1.5 * (count - 1) ** 1.5
        lean = np.array([[1.0], [-1.0]]) * skew / math.sqrt(count)
        errors = 3 * (np.cbrt(1 + lean * (t - lean / 6)) - 1) / lean
    # On the long side the cubic runs away.
    errors = np.where(np.abs(lean) > 1e-6, np.minimum(errors, 1.5 * t), t)
    return half_width(without_each) * errors / t


def luck_by_round(rounds: np.ndarray) -> Array:
    """Return how far each round moves each solver's mean log time; NaN where it took no part.

    ``rounds`` has a row per case and a column per solver, of log times by round. The root of the
    sum of a column's squares is its standard error, and so it is for a difference of columns.
    """
    luck: dict[str, list[float]] = defaultdict(lambda: [math.nan] * rounds.shape[1])
    for row in rounds.tolist():
        for solver, logs in enumerate(row):
            if isinstance(logs, dict) and (count := len(logs)) > 1:
                mean, scale = (
                    sum(logs.values()) / count,
                    math.sqrt(count * (count - 1)) * len(rounds),
                )
                for round_, value in logs.items():
                    before = luck[round_][solver]
                    luck[round_][solver] = (value - mean) / scale + (
                        0 if math.isnan(before) else before
                    )
    return np.array(list(luck.values())).reshape(len(luck), rounds.shape[1])


def noise_half_width(luck: Array) -> Array:
    """Return half of the interval of each solver's mean log time."""
    return _half_width(np.nansum(luck**2, axis=0), np.isfinite(luck).sum(axis=0))


def noise_between(luck: Array) -> Array:
    """Return half of the interval of the difference in mean log time, for each pair of solvers."""
    shares, counts = np.where(np.isnan(luck), 0.0, luck), np.isfinite(luck).sum(axis=0)
    # One that was never timed twice adds no noise that can be seen.
    fewest = np.minimum.outer(counts, counts)
    rounds = np.where(fewest > 0, fewest, np.maximum.outer(counts, counts))
    products = shares.T @ shares
    squares = np.add.outer(products.diagonal(), products.diagonal()) - 2 * products
    return _half_width(np.maximum(squares, 0.0), rounds)


def _half_width(squared_errors: Array, rounds: Indices) -> Array:
    counts, places = np.unique(np.maximum(rounds, 2), return_inverse=True)
    quantiles = np.array([quantile(count) for count in counts.tolist()])
    return np.sqrt(squared_errors) * quantiles[places.reshape(rounds.shape)]


def mean_half_width(deviation: Any, count: Any) -> Any:
    """Return half of the interval of a mean of so many values; NaN for a single one."""
    return deviation / np.sqrt(count) * stdtrit(count - 1, (1 + CONFIDENCE) / 2)


def share_interval(solved: np.ndarray, datasets: Indices) -> tuple[Array, Array]:
    """Return Wilson's interval for each column's share, at the sample size its spread implies.

    Where the datasets show no spread, each counts as one observation.
    """
    share, count = solved.mean(axis=0), int(datasets.max()) + 1
    width, t = half_width(means_without_each(solved.astype(float), datasets)), quantile(count)
    with np.errstate(invalid="ignore", divide="ignore"):
        size = np.minimum(share * (1 - share) * (t / width) ** 2, len(solved))
    pull = t**2 / np.where(np.isnan(size), count, size)
    centre = (share + pull / 2) / (1 + pull)
    radius = np.sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
    return np.clip(centre - radius, 0, 1), np.clip(centre + radius, 0, 1)


@cache
def quantile(count: int) -> float:
    """Return how many standard errors an interval on so many observations reaches each way."""
    return float(stdtrit(count - 1, (1 + CONFIDENCE) / 2))
