"""Where to sample a curve, so that each tolerance's crossing is timed to about 5%.

A solver with a callback runs once and is scored every few per cent of the way. Any other
is run from scratch at ever tighter settings, and bisected around each crossing.
"""

import math
from typing import NamedTuple

RESOLUTION = 1.04
# benchopt's first tolerance is 3e38; this is the last.
_TIGHTEST = 1e-15
# Two tolerances this close give the same run, so the bisection ends.
_SAME_TOLERANCE = 1.4
# The sweep's stride, and a longer one for while the solver's answer does not change.
_STRIDES = {"tolerance": (10.0, 100.0), "iteration": (1.5, 4.0)}
# A solver has stopped by itself if this many times the iterations change neither its
# answer nor, by half, its time.
_IDLE_FACTOR = 1000
_MOST_ITERATIONS = 10**12


class Sample(NamedTuple):
    """A solver's setting or iteration count, the seconds it took, and what it reached."""

    stop_val: float
    time: float
    suboptimality: float


def next_callback(samples: list[Sample], growth: float) -> int:
    """Return the next iteration to score: ``growth`` further on, in count and in time."""
    last = samples[-1]
    ahead = (growth - 1) * last.stop_val
    if len(samples) > 1 and last.time > samples[-2].time:
        pace = (last.time - samples[-2].time) / (last.stop_val - samples[-2].stop_val)
        ahead = min(ahead, (growth - 1) * last.time / pace)
    return int(last.stop_val) + max(1, int(ahead))


def bisection(samples: list[Sample], strategy: str, tolerances: list[float]) -> float | None:
    """Return a setting inside the first crossing that is not yet resolved, if any is."""
    by_effort = sorted(samples, reverse=strategy == "tolerance")
    for tolerance in tolerances:
        first = next((k for k, s in enumerate(by_effort) if s.suboptimality <= tolerance), 0)
        if first == 0:
            continue
        missed, reached = by_effort[first - 1], by_effort[first]
        if reached.time <= RESOLUTION * missed.time:
            continue
        if strategy == "iteration":
            if reached.stop_val > max(missed.stop_val + 1, RESOLUTION * missed.stop_val):
                return (int(missed.stop_val) + int(reached.stop_val)) // 2
        elif _SAME_TOLERANCE * reached.stop_val < missed.stop_val <= 1:
            return math.sqrt(missed.stop_val * reached.stop_val)
    return None


def sweep(samples: list[Sample], strategy: str) -> float | None:
    """Return the next tighter setting, or None if no setting can do better."""
    by_effort = sorted(samples, reverse=strategy == "tolerance")
    last = by_effort[-1]
    same = [s for s in by_effort if s.suboptimality == last.suboptimality]
    stride = _STRIDES[strategy][len(same) > 2]
    if strategy == "tolerance":
        if last.stop_val <= _TIGHTEST:
            return None
        return min(1.0, max(last.stop_val / stride, _TIGHTEST))
    idle = any(
        0 < _IDLE_FACTOR * s.stop_val <= last.stop_val and last.time < 1.5 * s.time for s in same
    )
    if idle or last.stop_val >= _MOST_ITERATIONS:
        return None
    return max(int(last.stop_val) + 1, int(stride * last.stop_val))
