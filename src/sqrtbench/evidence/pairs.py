"""One solver's mean time over another's: its value, or a bound where a time was not measured."""

import math
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from sqrtbench.core.types import Array, Indices
from sqrtbench.evidence.intervals import lower_end, subset_means
from sqrtbench.evidence.parameters import family
from sqrtbench.evidence.standings import Standings, unshift
from sqrtbench.harness.race.noise import noise_between
from sqrtbench.harness.race.schedule import TIE_FACTOR

# The standard deviation between datasets that a log ratio is taken to have where they are too few
# to show it: for two solvers, and for two settings of one.
_SPREAD, _SETTINGS_SPREAD = math.log(3), math.log(1.5)


class Ratios(NamedTuple):
    """Each solver's mean time (a row) over each other's (a column), with every miss charged.

    ``least`` and ``low`` hold even if the second's stopped cases were all misses, and ``high`` if
    the first's were. So no verdict rests on a time that was never taken.
    """

    least: Array
    low: Array
    high: Array


class Comparison(NamedTuple):
    """The same on the cases that apply to both, as it may be shown.

    Attributes
    ----------
    ratio
        NaN where neither a value nor a useful bound was measured.
    low, high
        Its 95% interval. A bound has no upper end.
    is_bound
        Whether the true ratio is higher, since a solver was stopped or the first failed.
    n_cases
        How many cases apply to both.
    least, most
        ``least`` and ``high`` as in `Ratios`, useful or not.
    """

    ratio: Array
    low: Array
    high: Array
    is_bound: np.ndarray
    n_cases: Indices
    least: Array
    most: Array


@lru_cache(32)
def ratios(field: Standings) -> Ratios:
    """Return what is sure of each pair's ratio on all cases, with its interval."""
    both, datasets = (field.logs, field.worst_logs), field.datasets
    known, worst = (np.log(unshift(logs.mean(axis=0))) for logs in both)
    above, below = (np.log(unshift(subset_means(logs, datasets))).T for logs in both)
    families = np.array([family(name) for name in field.seconds.columns])
    spread = np.where(families[:, None] == families, _SETTINGS_SPREAD, _SPREAD)
    least = known[:, None] - worst
    doubt = least - lower_end(above[:, None] - below, datasets.max() + 1, spread)
    low = least - np.hypot(np.maximum(doubt, 0), noise_between(field.luck))
    np.fill_diagonal(least, 0)
    np.fill_diagonal(low, np.nan)
    return Ratios(*np.exp([least, low, -low.T]))


@lru_cache(32)
def compare(field: Standings) -> Comparison:
    """Return each pair's ratio on the cases that apply to both."""
    applies = ~field.skipped
    shape = (applies.shape[1],) * 2
    ratio, low, high, least, most = np.full((5, *shape), np.nan)
    found = Comparison(ratio, low, high, np.zeros(shape, bool), np.zeros(shape, int), least, most)
    # Solvers are of a few kinds, such as those for the dense Lasso, so few sets of cases occur.
    kinds, kind_of = np.unique(applies.T, axis=0, return_inverse=True)
    on_cases: dict[bytes, Comparison] = {}
    for (row, mine), (column, theirs) in product(enumerate(kinds), repeat=2):
        common = mine & theirs
        if not common.any():
            continue
        if common.tobytes() not in on_cases:
            on_cases[common.tobytes()] = _on_all(field if common.all() else field.part(common))
        block = np.ix_(kind_of.ravel() == row, kind_of.ravel() == column)
        for matrix, values in zip(found, on_cases[common.tobytes()], strict=True):
            matrix[block] = values[block]
    return found


def _on_all(field: Standings) -> Comparison:
    least, low, high = ratios(field)
    was_stopped, has_failed = field.behind.sum(axis=0) > 0, field.failed.sum(axis=0) > 0
    is_large = least >= TIE_FACTOR
    is_censored = was_stopped[:, None] | was_stopped
    np.fill_diagonal(is_censored, False)
    is_bound = is_censored | (has_failed[:, None] & ~has_failed & is_large)
    is_shown = np.outer(field.has_figure, field.has_figure) & (is_large | ~is_censored)
    return Comparison(
        ratio=np.where(is_shown, least, np.nan),
        low=np.where(is_shown, low, np.nan),
        high=np.where(is_shown & ~is_bound, high, np.nan),
        is_bound=is_shown & is_bound,
        n_cases=np.full(least.shape, len(field.cases)),
        least=least,
        most=high,
    )


def lead(field: Standings, faster: int, slower: int) -> tuple[str, float]:
    """Return how many times as fast one solver is as another, after ">" if that is a bound."""
    found = compare(field)
    return ">" if found.is_bound[slower, faster] else "", float(found.ratio[slower, faster])
