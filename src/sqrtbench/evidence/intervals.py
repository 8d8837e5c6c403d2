"""95% intervals for the choice of datasets; `harness.race.noise` has those for the noise of timing.

The cases of one dataset are not independent, so datasets are taken or left whole. A ratio is worked
out on each subset of them, and its interval spans the middle 95% of what they give (Hartigan's
typical values, 1969; it inverts the test that flips signs). No subset's ratio falls when a time
rises, so losing by more never helps a solver, as it can where a standard deviation sets the width.
A mean time or a share decides no verdict, and has the jackknife's interval, with Student's law.
"""

from functools import cache
from typing import Any

import numpy as np
from scipy.special import ndtri

from sqrtbench.core.types import Array, Indices
from sqrtbench.harness.race.noise import CONFIDENCE, quantile

# With two datasets an interval rests on one difference, and spans many orders of magnitude.
FEWEST_DATASETS = 3
# All subsets of this many datasets are tried; of more, as many subsets, drawn once and for all.
_MOST_ENUMERATED = 10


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
