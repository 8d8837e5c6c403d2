"""95% intervals that resample datasets, since the cases of one dataset are not independent.

Each dataset is left out in turn (the jackknife), and the spread is read against Student's
law. With a handful of datasets that keeps its coverage, where a percentile bootstrap is
too narrow; and it draws no random numbers.
"""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from sqrtbench.core.types import Array

CONFIDENCE = 0.95
# With two datasets an interval rests on one difference, and spans many orders of magnitude.
FEWEST_DATASETS = 3


def means_without_each(values: pd.DataFrame, datasets: pd.Series) -> Array:
    """Return the mean of each column with each dataset's rows left out, a row per dataset."""
    groups = values.groupby(datasets)
    with np.errstate(invalid="ignore", divide="ignore"):
        rest = len(values) - groups.size().to_numpy()
        return (values.sum().to_numpy() - groups.sum().to_numpy()) / rest[:, None]


def half_width(without_each: Array) -> Array:
    """Return half of each column's interval; NaN if the datasets are too few."""
    count = len(without_each)
    if count < FEWEST_DATASETS:
        return np.full(without_each.shape[1], np.nan)
    return quantile(count) * np.sqrt((count - 1) * without_each.var(axis=0))


def share_interval(solved: pd.DataFrame, datasets: pd.Series) -> tuple[Array, Array]:
    """Return Wilson's interval for each column's share, at the sample size its spread implies.

    Where the datasets show no spread, each counts as one observation.
    """
    share, count = solved.mean().to_numpy(), datasets.nunique()
    width, t = half_width(means_without_each(solved.astype(float), datasets)), quantile(count)
    with np.errstate(invalid="ignore", divide="ignore"):
        size = np.minimum(share * (1 - share) * (t / width) ** 2, len(solved))
    pull = t**2 / np.where(np.isnan(size), count, size)
    centre = (share + pull / 2) / (1 + pull)
    radius = np.sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
    return np.clip(centre - radius, 0, 1), np.clip(centre + radius, 0, 1)


def quantile(n_datasets: int) -> float:
    """Return how many standard errors an interval reaches to each side."""
    return float(stdtrit(n_datasets - 1, (1 + CONFIDENCE) / 2))
