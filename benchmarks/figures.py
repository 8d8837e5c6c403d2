"""Timing calls in turn, and printing a measured figure beside its target."""

import math
import timeit
from collections.abc import Callable, Sequence
from typing import Any

from sqrtbench.core.jit import always_compile

# Every figure is one of compiled code, here and in the processes that a script starts.
always_compile()

missed: list[str] = []


def least_seconds(
    calls: Sequence[Callable[[], Any]], turns: int, clock: Callable[[], float]
) -> list[float]:
    """Return each call's least time on a clock, from so many turns."""
    timers = [timeit.Timer(call, timer=clock) for call in calls]
    times = [[timer.timeit(number=1) for timer in timers] for _ in range(turns)]
    return [min(own) for own in zip(*times, strict=True)]


def judge(what: str, figure: float, at_least: float = -math.inf, at_most: float = math.inf) -> None:
    """Print a figure beside its target, and remember a miss."""
    met = at_least <= figure <= at_most
    bounds = {"at least": at_least, "at most": at_most}
    target = " and ".join(
        f"{name} {bound:.3g}" for name, bound in bounds.items() if math.isfinite(bound)
    )
    print(f"{'met   ' if met else 'MISSED'} {what}: {figure:.4g} ({target})", flush=True)
    if not met:
        missed.append(what)
