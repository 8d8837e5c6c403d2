"""95% intervals for two kinds of doubt: the choice of datasets, and the noise of timing.

The cases of one dataset are not independent, so datasets are taken or left whole. A ratio is worked
out on each subset of them, and its interval spans the middle 95% of what they give (Hartigan's
typical values, 1969; it inverts the test that flips signs). No subset's ratio falls when a time
rises, so losing by more never helps a solver, as it can where a standard deviation sets the width.
A mean time or a share decides no verdict, and has the jackknife's interval, with Student's law.

Nor are the times of one process, which can be lucky on every case. So the noise is read from
how whole rounds differ.
"""

import math
import statistics
from collections import defaultdict
from functools import cache
from typing import Any

import numpy as np
from scipy.special import ndtri, stdtrit

from sqrtbench.core.types import Array, Indices

CONFIDENCE = 0.95
# With two datasets an interval rests on one difference, and spans many orders of magnitude.
FEWEST_DATASETS = 3
# All subsets of this many datasets are tried; of more, as many subsets, drawn once and for all.
_MOST_ENUMERATED = 10
# A case's rounds count as differing by at most this many times the solver's median case.
_WILDEST = 3.0


def subset_means(values: Array, datasets: Indices) -> Array:
    """Return the mean of each column on each subset of the datasets, a row per subset."""
    is_own = datasets == np.arange(datasets.max() + 1)[:, None]
    subsets = _subsets(len(is_own))
    return subsets @ (is_own @ values) / (subsets @ is_own.sum(axis=1, keepdims=True))


@cache
def _subsets(count: int) -> Array:
    if count <= _MOST_ENUMERATED:
        return (np.arange(1, 2**count)[:, None] >> np.arange(count) & 1).astype(float)
    drawn = np.random.default_rng(0).integers(0, 2, (2**_MOST_ENUMERATED - 1, count))
    return drawn[drawn.any(axis=1)].astype(float)


def lower_end(by_subset: Array, count: int, spread: Any) -> Array:
    """Return the lower end of a log ratio's interval, from its values along the last axis.

    Five datasets all fall on one side by chance too often. So for that few the end lies below the
    least of them, by as much as is needed if log ratios have ``spread`` as standard deviation.
    """
    if count < FEWEST_DATASETS:
        return np.full(by_subset.shape[:-1], np.nan)
    tail = (1 - CONFIDENCE) / 2
    place = max(int(tail * (by_subset.shape[-1] + 1)), 1) - 1
    allowance = spread * max(-ndtri(tail ** (1 / count)), 0)
    return np.partition(by_subset, place)[..., place] - allowance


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


def luck_by_round(rounds: np.ndarray) -> Array:
    """Return how far each round moves each solver's mean log time; NaN where it took no part.

    ``rounds`` has a row per case and a column per solver, of log times by round. The root of the
    sum of a column's squares is its standard error, and so it is for a difference of columns.
    """
    luck: dict[str, list[float]] = defaultdict(lambda: [math.nan] * rounds.shape[1])
    for solver, column in enumerate(rounds.T.tolist()):
        cases = [_deviations(logs) for logs in column if isinstance(logs, dict) and len(logs) > 1]
        errors = [math.hypot(*deviations.values()) for deviations in cases]
        # One wild reading is no luck of a process, and must not hide what all other cases show.
        most = _WILDEST * statistics.median(errors or [0.0])
        for deviations, error in zip(cases, errors, strict=True):
            scale = (most / error if error > most else 1) / len(rounds)
            for round_, deviation in deviations.items():
                before = luck[round_][solver]
                luck[round_][solver] = scale * deviation + (0 if math.isnan(before) else before)
    return np.array(list(luck.values())).reshape(len(luck), rounds.shape[1])


def _deviations(logs: dict[str, float]) -> dict[str, float]:
    mean, scale = sum(logs.values()) / len(logs), math.sqrt(len(logs) * (len(logs) - 1))
    return {round_: (value - mean) / scale for round_, value in logs.items()}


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
