"""Deciding from a few noisy rounds whether a time has changed.

A round is a pair of fresh processes, and gives one log ratio of new time to base time.
Rounds are the observations, since whatever makes one process lucky holds for all its runs.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

FEWEST_ROUNDS, MOST_ROUNDS = 3, 10
# The chance of any false alarm, shared among all comparisons and all looks at each.
FALSE_ALARMS = 0.05
# One case is far noisier than the mean of all, so it must slow down by at least this much.
LEAST_CASE_THRESHOLD = 0.2
_PASS_CONFIDENCE = 0.95


class Change(NamedTuple):
    """New time over base time, its 90% interval, and "slower", "faster", "same" or "unsure"."""

    ratio: float
    low: float
    high: float
    rounds: int
    verdict: str


def decide(log_ratios: list[float], threshold: float, comparisons: int) -> Change:
    """Judge one comparison of many.

    A change must exceed the threshold, and differ from none at the corrected level. To be
    the same, its interval must rule out a slowdown by the threshold.
    """
    count, mean, limit = len(log_ratios), float(np.mean(log_ratios)), math.log1p(threshold)
    error = float(np.std(log_ratios, ddof=1)) / math.sqrt(count)
    level = FALSE_ALARMS / comparisons / (MOST_ROUNDS - FEWEST_ROUNDS + 1)
    strict, reach = error * stdtrit(count - 1, [1 - level, _PASS_CONFIDENCE])
    if abs(mean) > max(limit, strict):
        verdict = "slower" if mean > 0 else "faster"
    elif mean + reach < limit and mean > -limit:
        verdict = "same"
    else:
        verdict = "unsure"
    return Change(math.exp(mean), math.exp(mean - reach), math.exp(mean + reach), count, verdict)
