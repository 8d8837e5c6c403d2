"""Deciding from a few noisy rounds whether a time has changed.

A round is a pair of fresh processes, and gives one log ratio of new time to base time.
Rounds are the observations, since whatever makes one process lucky holds for all its runs. Where
processes are dear, the first pair serves several rounds. Those show none of its luck, so an
allowance is made for it.
"""

import math
from statistics import fmean
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from sqrtbench.core.types import Array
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
# The standard deviation of the log ratio between two processes of the same code, at most.
_LUCK_OF_A_PAIR = 0.02


class Change(NamedTuple):
    """New time over base time, its 90% interval, and "slower", "faster", "same" or "unsure"."""

    ratio: float
    low: float
    high: float
    rounds: int
    verdict: str


def decide(
    log_ratios: list[float], threshold: float, comparisons: int, n_shared: int = 1
) -> Change:
    """Judge one comparison of many, whose first ``n_shared`` rounds had the same processes.

    A change must exceed the threshold, and differ from none at the corrected level. To be
    the same, its interval must rule out a slowdown by the threshold. The interval holds at
    all looks at once, so stopping at the first that decides does not bias it.
    """
    count, limit = len(log_ratios), math.log1p(threshold)
    # These shares add up to one, however many looks there are.
    look = count - FEWEST_ROUNDS
    share = _LOOKS / ((look + _LOOKS) * (look + _LOOKS + 1))
    levels = share * np.array([FALSE_ALARMS / comparisons, _FOR_EACH_END])
    mean, (strict, reach) = _estimate(log_ratios, n_shared, levels)
    if abs(mean) > max(limit, strict):
        verdict = "slower" if mean > 0 else "faster"
    elif mean + reach < limit and mean > -limit:
        verdict = "same"
    else:
        verdict = "unsure"
    return Change(math.exp(mean), math.exp(mean - reach), math.exp(mean + reach), count, verdict)


def _estimate(log_ratios: list[float], n_shared: int, levels: Array) -> tuple[float, Array]:
    """Return the mean, and for each level the error that is exceeded with that chance."""
    shared = log_ratios[:n_shared]
    sample, luck = [fmean(shared), *log_ratios[n_shared:]], 0.0
    if len(sample) < FEWEST_ROUNDS:
        sample, luck = shared, _LUCK_OF_A_PAIR
    noise = standard_error(sample) * stdtrit(len(sample) - 1, 1 - levels)
    return fmean(sample), np.hypot(noise, luck * ndtri(1 - levels))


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
