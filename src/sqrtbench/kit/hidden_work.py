"""Finding heavy work in the methods that benchopt does not time.

The evidence is CPU time, on which a wait for a core does not count, and it must show in every try.
"""

import math
from collections.abc import Callable
from functools import partial

from sqrtbench.evidence.ranking import format_seconds
from sqrtbench.harness.processes.shared_problem import SharedProblem
from sqrtbench.harness.processes.worker import TooSlowError, Worker
from sqrtbench.kit.outcome import Checked

# A method other than run may take as long as this many products with X, and a millisecond;
_MOST_PASSES, _LEAST_SECONDS = 3, 1e-3
# but if it takes half as long as run, only this many.
_PASSES_BESIDE_RUN = 1.5
_TRIES = 5
# The seconds for one solve. On the smallest data, a slow set_objective is waited for longer.
_LIMIT, _LAST_PATIENCE = 2.0, 10.0


def check_other_methods(
    worker: Worker,
    checked: Checked,
    new_problem: Callable[..., SharedProblem],
    stop_val: float,
    shapes: list[tuple[int, int]],
) -> None:
    """Time each method on unseen data, of the first of these shapes that the plugin can take."""
    for shape in shapes:
        patience = _LAST_PATIENCE if shape == shapes[-1] else 0.0
        problems = partial(new_problem, reg=0.5, shape=shape)
        if seconds := _least_seconds(worker, problems, stop_val, patience):
            break
    else:
        checked.notes.append("Its methods were not timed: it skips the data or is too slow.")
        return
    size, heavy = f"{shape[0]} × {shape[1]}", _heavy(seconds)
    for method in heavy:
        passes = seconds[method] / seconds["pass"]
        cost = f"{format_seconds(seconds[method])}, or {passes:.0f} passes over a {size} X"
        if worker.is_adapted:  # Only sqrtbench can give it our problems, so nothing is hidden.
            checked.notes.append(f"It does heavy work in {method}, which is timed too: {cost}.")
        else:
            checked.fail(
                f"It hides heavy work in {method}, which benchopt does not time: {cost}. Keep only "
                "references there. Do the work in run, and compile in warm_up."
            )
    if not heavy:
        where = "" if shape == shapes[0] else f", on {size} data; it skips or is slow on larger"
        checked.passed.append(f"Only run does heavy work{where}.")


def _least_seconds(
    worker: Worker, new_problem: Callable[..., SharedProblem], stop_val: float, patience: float
) -> dict[str, float] | None:
    """Return the least time of each method and of a pass over X; None if it skips or is slow."""
    least: dict[str, float] = {}
    for seed in range(1, _TRIES + 1):
        shared = new_problem(seed=seed)
        request = shared.for_a_worker(), worker.run_context(), stop_val, _LIMIT
        try:
            seconds = worker.ask("time_methods", *request, limit=_LIMIT, patience=patience)
        except TooSlowError:
            return None
        if seconds is None:
            return None
        least = {name: min(least.get(name, math.inf), seconds[name]) for name in seconds}
        if not _heavy(least):
            break
    return least


def _heavy(seconds: dict[str, float]) -> list[str]:
    allowed = min(
        max(_MOST_PASSES * seconds["pass"], _LEAST_SECONDS),
        max(_PASSES_BESIDE_RUN * seconds["pass"], seconds["run"] / 2),
    )
    return [name for name in seconds if name != "run" and seconds[name] > allowed]
