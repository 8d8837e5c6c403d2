"""95% intervals for two kinds of doubt: the choice of datasets, and the noise of timing.

The cases of one dataset are not independent. So each dataset is left out in turn (the
jackknife), and the spread is read against Student's law. With a handful of datasets that keeps
its coverage, where a percentile bootstrap is too narrow; and it draws no random numbers.

Nor are the times of one process, which can be lucky on every case. So the noise is read from
how whole rounds differ.
"""

import math
from typing import Any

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
        rest = np.where(rest > 0, rest, np.nan)
        return (values.sum().to_numpy() - groups.sum().to_numpy()) / rest[:, None]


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


def luck_by_round(rounds: pd.DataFrame) -> pd.DataFrame:
    """Return how far each round moves each solver's mean log time; NaN where it took no part.

    ``rounds`` has a row per case and a column per solver, of log times by round. The root of the
    sum of a column's squares is its standard error, and so it is for a difference of columns.
    """
    luck: dict[str, dict[str, float]] = {solver: {} for solver in rounds}
    for solver, column in rounds.items():
        for logs in column.dropna():
            count, mean = len(logs), sum(logs.values()) / len(logs)
            for round_, value in logs.items() if count > 1 else ():
                share = (value - mean) / math.sqrt(count * (count - 1)) / len(rounds)
                luck[solver][round_] = luck[solver].get(round_, 0.0) + share
    return pd.DataFrame(luck, dtype=float)


def noise_half_width(luck: pd.DataFrame, against: str | None = None) -> Array:
    """Return half of the interval of each solver's mean log time, or of its difference to one's."""
    counts, shares = luck.count(), luck.fillna(0.0)
    if against is not None:
        shares = shares.sub(shares[against], axis=0)
        # One that was never timed twice adds no noise that can be seen.
        counts = counts.mask(counts == 0, counts[against]).clip(upper=counts[against] or None)
    errors = np.sqrt((shares**2).sum().to_numpy())
    return errors * stdtrit(np.maximum(counts.to_numpy() - 1, 1), (1 + CONFIDENCE) / 2)


def mean_half_width(deviation: Any, count: Any) -> Any:
    """Return half of the interval of a mean of so many values; NaN for a single one."""
    return deviation / np.sqrt(count) * stdtrit(count - 1, (1 + CONFIDENCE) / 2)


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
