"""Deciding from a few noisy rounds whether a time has changed.

A round is a pair of fresh processes, and gives one log ratio of new time to base time.
Rounds are the observations, since whatever makes one process lucky holds for all its runs.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from sqrtbench.harness.race.noise import standard_error

FEWEST_ROUNDS = 3
# Unless the user sets a budget, rounds may go on for this many of them, and this many seconds.
USUAL_ROUNDS, USUAL_BUDGET = 10, 120.0
# The chance of any false alarm, shared among all comparisons and all looks at each.
FALSE_ALARMS = 0.05
# One case is far noisier than the mean of all, so it must slow down by at least this much.
LEAST_CASE_THRESHOLD = 0.2
# The first this many looks get half of a chance.
_LOOKS = 8
# Looks share their rounds, and so their mistakes. With this much to spend on each end of the
# interval, the chance that it is ever on the wrong side of the truth stays under 5%.
_FOR_EACH_END = 0.13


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
    the same, its interval must rule out a slowdown by the threshold. The interval holds at
    all looks at once, so stopping at the first that decides does not bias it.
    """
    count, mean, limit = len(log_ratios), float(np.mean(log_ratios)), math.log1p(threshold)
    error = standard_error(log_ratios)
    # These shares add up to one, however many looks there are.
    look = count - FEWEST_ROUNDS
    share = _LOOKS / ((look + _LOOKS) * (look + _LOOKS + 1))
    levels = share * np.array([FALSE_ALARMS / comparisons, _FOR_EACH_END])
    strict, reach = error * stdtrit(count - 1, 1 - levels)
    if abs(mean) > max(limit, strict):
        verdict = "slower" if mean > 0 else "faster"
    elif mean + reach < limit and mean > -limit:
        verdict = "same"
    else:
        verdict = "unsure"
    return Change(math.exp(mean), math.exp(mean - reach), math.exp(mean + reach), count, verdict)


def is_worth_a_round(change: Change, threshold: float) -> bool:
    """Return whether to go on. Whether it is faster or the same is worth only the usual rounds."""
    may_be_slower = change.high > 1 + threshold
    return change.verdict == "unsure" and (may_be_slower or change.rounds < USUAL_ROUNDS)


def is_spent(rounds: int, seconds: float, budget: float | None) -> bool:
    """Return whether one more round would overrun the budget."""
    after_the_next = seconds * (rounds + 1) / rounds
    if budget is None:
        return rounds >= USUAL_ROUNDS and after_the_next > USUAL_BUDGET
    return after_the_next > budget
