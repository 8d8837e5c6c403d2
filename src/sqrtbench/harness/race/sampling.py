"""Where to sample a curve and when to end it, so that each crossing is found to about 5%.

A solver with a callback runs once and is scored every few per cent of the way. Any other
is run from scratch at ever tighter settings, and bisected around each crossing.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from sqrtbench.core.tolerances import MAIN_TOLERANCE

RESOLUTION = 1.04
# However dear a solve is, the work for the main tolerance is found to this factor.
_COARSEST = 1.15
# What a solver that proves its tolerance is asked for: each tolerance, and a step between.
_PROOFS = (1.0, 3e-2, 1e-3, 3e-5, 1e-6, 3e-8, 1e-9)
# benchopt's first tolerance, and our last.
LOOSEST = 3e38
_TIGHTEST = 1e-15
# Two tolerances this close give the same run, so the bisection ends.
_SAME_TOLERANCE = 1.4
# For dear solves, two this close will do.
_NEAR_TOLERANCE = 3.2
# The sweep's stride, and a longer one for while the solver's answer does not change. A tighter
# tolerance adds little work, so a dear solve takes the longer one too, unless it is near.
_STRIDES = {"tolerance": (10.0, 100.0), "iteration": (1.5, 4.0)}
_NEAR = 20 * MAIN_TOLERANCE
# From this suboptimality, less than a stride may reach the main tolerance.
_WITHIN_A_STRIDE = 100 * MAIN_TOLERANCE
# A solver has stopped by itself if this many times the iterations change neither its
# answer nor, by half, its time.
_IDLE_FACTOR = 1000
_MOST_ITERATIONS = 10**12
# A plugin's own steps may be even ones, which would take for ever to reach the time limit.
_MOST_OWN_POINTS = 30
# A value this many times the first one's is divergence, not a bad step.
_DIVERGED = 1e12


class Sample(NamedTuple):
    """A solver's setting or iteration count, the seconds it took, and what it reached."""

    stop_val: float
    time: float
    suboptimality: float


def next_stop_val(
    samples: list[Sample],
    strategy: str,
    reached: bool,
    tolerances: Sequence[float],
    resolution: float = RESOLUTION,
    own_next: Callable[[float], float] | None = None,
    least_trusted: float = 0.0,
    price: float = 1.0,
) -> float | None:
    """Return the next point to sample, or None to end the curve.

    Parameters
    ----------
    samples, strategy
        The curve so far, and how the solver is sampled.
    reached : bool
        Whether it has got as far as it is to go.
    tolerances, resolution
        The crossings to resolve, and to within what factor.
    own_next : callable, optional
        The plugin's ``get_next``.
    least_trusted : float
        Times under this many seconds do not bear on the choice, so that it is the same in
        every run of the same code.
    price : float
        How dear the last solve was. The resolution is that many times as coarse.
    """
    if strategy == "run_once":
        return None
    paced = samples
    if samples[-1].time < least_trusted:
        paced = [s._replace(time=amount(s.stop_val, strategy)) for s in samples]
    if strategy == "callback":
        return None if reached else next_callback(paced[-2:], _coarser(resolution, price))
    between = bisection(paced, strategy, tolerances, resolution, price)
    if between is not None or reached:
        return between
    onward = sweep(samples, strategy, price > 1)
    if onward is None or own_next is None or len(samples) > _MOST_OWN_POINTS:
        return onward
    tried = [sample.stop_val for sample in samples]
    own = own_next(max(tried, key=lambda stop_val: amount(stop_val, strategy)))
    return None if own in tried else own


def next_proof(samples: list[Sample]) -> float | None:
    """Return the next gap to ask of a solver that proves it, or None after the last."""
    tightest = min(sample.stop_val for sample in samples)
    return next((gap for gap in _PROOFS if gap < tightest), None)


def _coarser(factor: float, price: float, most: float = _COARSEST) -> float:
    return max(math.exp(min(price * math.log(factor), math.log(most))), factor)


def amount(stop_val: float, strategy: str) -> float:
    """Return a number that grows with the work that a ``stop_val`` stands for."""
    return 1 / max(stop_val, _TIGHTEST**2) if strategy == "tolerance" else stop_val


def a_little_more(stop_val: float, strategy: str) -> float:
    """Return the ``stop_val`` to try after one that fell just short."""
    return min(stop_val, 1.0) / 3 if strategy == "tolerance" else int(1.25 * stop_val) + 1


def short_of(too_slow: float, samples: list[Sample], strategy: str) -> float | None:
    """Return a point before one that overran, if the main tolerance may lie between."""
    if strategy == "run_once" or not samples:
        return None
    last = max(samples, key=lambda sample: amount(sample.stop_val, strategy))
    # A longer stride of the tolerance reaches further.
    strides = min(last.stop_val, 1.0) / too_slow / 10 if strategy == "tolerance" else 1
    reached = min(sample.suboptimality for sample in samples)
    if not MAIN_TOLERANCE < reached <= _WITHIN_A_STRIDE * max(strides, 1):
        return None
    if strategy == "tolerance":
        return math.sqrt(too_slow * min(last.stop_val, 1.0))
    between = int(too_slow + last.stop_val) // 2
    return between if between > last.stop_val else None


def has_reached(samples: list[Sample], aim: float, reference_gap: float) -> bool:
    """Return whether a curve is at its aim; nothing can be shown below the reference's gap."""
    return min(sample.suboptimality for sample in samples) <= max(aim, 2 * reference_gap)


def has_diverged(first: float, value: float) -> bool:
    """Return whether an objective value, beside the curve's first, shows divergence."""
    return not math.isfinite(value) or 0 < _DIVERGED * first < value


def next_callback(samples: list[Sample], growth: float) -> int:
    """Return the next iteration to score: ``growth`` further on, in count and in time."""
    last = samples[-1]
    ahead = (growth - 1) * last.stop_val
    if len(samples) > 1 and last.time > samples[-2].time:
        pace = (last.time - samples[-2].time) / (last.stop_val - samples[-2].stop_val)
        ahead = min(ahead, (growth - 1) * last.time / pace)
    return int(last.stop_val) + max(1, int(ahead))


def bisection(
    samples: list[Sample],
    strategy: str,
    tolerances: Sequence[float],
    finest: float = RESOLUTION,
    price: float = 1.0,
) -> float | None:
    """Return a setting inside the first crossing that is not yet resolved, if any is."""
    by_stop_val = sorted(samples, reverse=strategy == "tolerance")
    for tolerance in tolerances:
        first = next((k for k, s in enumerate(by_stop_val) if s.suboptimality <= tolerance), 0)
        if first == 0:
            continue
        # The other tolerances are worth less.
        is_main = tolerance == MAIN_TOLERANCE
        resolution = _coarser(finest, price) if is_main else _coarser(finest, price**3, 1e3)
        missed, reached = by_stop_val[first - 1], by_stop_val[first]
        soonest = _interpolated_time(missed, reached, tolerance) if price > 1 else missed.time
        if reached.time <= resolution * soonest:
            continue
        if strategy == "iteration":
            if reached.stop_val > max(missed.stop_val + 1, resolution * missed.stop_val):
                return (int(missed.stop_val) + int(reached.stop_val)) // 2
        elif (
            _coarser(_SAME_TOLERANCE, price, _NEAR_TOLERANCE) * reached.stop_val
            < missed.stop_val
            <= 1
        ):
            return math.sqrt(missed.stop_val * reached.stop_val)
    return None


def _interpolated_time(missed: Sample, reached: Sample, tolerance: float) -> float:
    """Return when a tolerance was crossed, if digits came at an even rate between two points."""
    digits = math.log(missed.suboptimality / max(reached.suboptimality, _TIGHTEST))
    share = math.log(missed.suboptimality / tolerance) / digits
    return missed.time + share * (reached.time - missed.time)


def sweep(samples: list[Sample], strategy: str, is_dear: bool = False) -> float | None:
    """Return the next tighter setting, or None if no setting can do better."""
    by_stop_val = sorted(samples, reverse=strategy == "tolerance")
    last = by_stop_val[-1]
    same = [s for s in by_stop_val if s.suboptimality == last.suboptimality]
    is_far = not MAIN_TOLERANCE < last.suboptimality <= _NEAR
    stride = _STRIDES[strategy][len(same) > 2 or (is_dear and strategy == "tolerance" and is_far)]
    if strategy == "tolerance":
        if last.stop_val <= _TIGHTEST:
            return None
        return min(0.1 if is_dear else 1.0, max(last.stop_val / stride, _TIGHTEST))
    idle = any(
        0 < _IDLE_FACTOR * s.stop_val <= last.stop_val and last.time < 1.5 * s.time for s in same
    )
    if idle or last.stop_val >= _MOST_ITERATIONS:
        return None
    return max(int(last.stop_val) + 1, int(stride * last.stop_val))
