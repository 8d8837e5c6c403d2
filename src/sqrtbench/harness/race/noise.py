"""The one estimate of timing noise, for the schedule, the gate and the verdict alike.

A slow spell of the machine is taken out of all that shared it. A process can still be lucky on
every case, so the noise that is left is read from how whole rounds differ.
"""

import math
import statistics
import warnings
from collections import defaultdict
from functools import cache
from typing import Any

import numpy as np
from scipy.special import stdtrit

from sqrtbench.core.types import Array, Indices

CONFIDENCE = 0.95
# A case's rounds count as differing by at most this many times the solver's median case.
_WILDEST = 3.0
_SWEEPS = 10
# One round cannot show a process's luck, so a solver's mean time is then trusted to this factor.
_UNSEEN_LUCK = math.log(1.25)
# The noise of the whole race counts for as many rounds as this in that of one time.
_BORROWED_DEGREES = 4
# The work that reaches a tolerance is found only to a few per cent, so no time is surer than this.
_LEAST_DEVIATION = 0.01


def level(logs: Array) -> Array:
    """Return log times less each row's common slowness, by Tukey's median polish.

    A row is a turn or a round, a column a contestant, and NaN a gap. The result is at the speed
    of the median row. With two columns, their difference is left as it is.
    """
    # A column with one entry would always agree with whatever its row was taken to be.
    repeated = logs[:, np.isfinite(logs).sum(axis=0) > 1]
    slowness = np.zeros((len(logs), 1))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # A row may be empty.
        for _ in range(_SWEEPS if repeated.size else 0):
            usual = np.nanmedian(repeated - slowness, axis=0)
            before, slowness = slowness, np.nanmedian(repeated - usual, axis=1, keepdims=True)
            slowness = np.nan_to_num(slowness - np.nanmedian(slowness))
            if np.allclose(before, slowness, atol=1e-4):
                break
    return logs - slowness


def standard_error(by_round: list[float]) -> float:
    """Return the standard error of a mean over rounds."""
    return math.hypot(*_deviations(dict(enumerate(by_round))).values())


def luck_by_round(rounds: np.ndarray) -> Array:
    """Return how far each round moves each solver's mean log time; NaN where it took no part.

    ``rounds`` has a row per case and a column per solver, of log times by round. The root of the
    sum of a column's squares is its standard error, and so it is for a difference of columns.
    A solver that was never timed twice has a single zero.
    """
    luck: dict[str, list[float]] = defaultdict(lambda: [math.nan] * rounds.shape[1])
    for solver, column in enumerate(rounds.T.tolist()):
        timed = [logs for logs in column if isinstance(logs, dict)]
        cases = [_deviations(logs) for logs in timed if len(logs) > 1]
        if timed and not cases:
            luck[""][solver] = 0.0
        errors = [math.hypot(*deviations.values()) for deviations in cases]
        # One wild reading is no luck of a process, and must not hide what all other cases show.
        most = _WILDEST * statistics.median(errors or [0.0])
        for deviations, error in zip(cases, errors, strict=True):
            # The cases that were timed again also stand for those that were not.
            scale = (most / error if error > most else 1) * len(timed) / len(cases) / len(rounds)
            for round_, deviation in deviations.items():
                before = luck[round_][solver]
                luck[round_][solver] = scale * deviation + (0 if math.isnan(before) else before)
    return np.array(list(luck.values())).reshape(len(luck), rounds.shape[1])


def _deviations(logs: dict[Any, float]) -> dict[Any, float]:
    mean, scale = sum(logs.values()) / len(logs), math.sqrt(len(logs) * (len(logs) - 1))
    return {round_: (value - mean) / scale for round_, value in logs.items()}


def noise_half_width(luck: Array) -> Array:
    """Return half of the interval of each solver's mean log time."""
    return _half_width(np.nansum(luck**2, axis=0), np.isfinite(luck).sum(axis=0))


def noise_between(luck: Array) -> Array:
    """Return half of the interval of the difference in mean log time, for each pair of solvers."""
    return _half_width(*squared_errors_between(luck))


def squared_errors_between(luck: Array) -> tuple[Array, Indices]:
    """Return for each pair the squared standard error of the difference, and the rounds it has."""
    shares, counts = np.where(np.isnan(luck), 0.0, luck), np.isfinite(luck).sum(axis=0)
    # One that has no time adds no noise.
    fewest = np.minimum.outer(counts, counts)
    rounds = np.where(fewest > 0, fewest, np.maximum.outer(counts, counts))
    products = shares.T @ shares
    squares = np.add.outer(products.diagonal(), products.diagonal()) - 2 * products
    return np.maximum(squares, 0.0), rounds


def _half_width(squared_errors: Array, rounds: Indices) -> Array:
    errors = np.sqrt(squared_errors)
    counts, places = np.unique(np.maximum(rounds, 2), return_inverse=True)
    quantiles = np.array([quantile(count) for count in counts.tolist()])
    students = np.where(rounds == 1, np.inf, errors * quantiles[places.reshape(rounds.shape)])
    # Student's interval is endless on one round, and nearly so on two.
    allowance = np.hypot(quantile(3) * errors, _UNSEEN_LUCK)
    least = _LEAST_DEVIATION / np.sqrt(np.maximum(rounds, 1))
    return np.maximum(np.minimum(students, allowance), least)


def moderated_half_width(variances: Array, rounds: Array, is_pooled: Any = True) -> Array:
    """Return half of the interval of each of some means over rounds; NaN where nothing tells.

    A variance from two rounds may be a thousand times too small or too large. So each is drawn
    towards the pooled variance of those marked, as in Smyth's moderated t statistic (2004).
    """
    degrees = np.maximum(rounds - 1, 0)
    squares = np.where(degrees > 0, degrees * variances, 0.0)
    is_pooled = is_pooled & np.isfinite(squares)
    total = degrees[is_pooled].sum()
    pooled = squares[is_pooled].sum() / max(total, 1)
    borrowed = np.clip(total - degrees, 0, _BORROWED_DEGREES) * is_pooled
    with np.errstate(invalid="ignore", divide="ignore"):
        variances = (squares + borrowed * pooled) / (degrees + borrowed)
        errors = np.maximum(np.sqrt(variances), _LEAST_DEVIATION) / np.sqrt(rounds)
    return errors * stdtrit(degrees + borrowed, (1 + CONFIDENCE) / 2)


@cache
def quantile(count: int) -> float:
    """Return how many standard errors an interval on so many observations reaches each way."""
    return float(stdtrit(count - 1, (1 + CONFIDENCE) / 2))
