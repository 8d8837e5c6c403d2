"""Profiling a traced solve. The profiler slows it, so these solves are never ranked."""

from statistics import median

from sqrtbench.core.tolerances import MAIN_TOLERANCE
from sqrtbench.harness.processes.shared_problem import SharedProblem
from sqrtbench.harness.processes.worker import Worker
from sqrtbench.harness.race.trace import Trace
from sqrtbench.harness.race.tracer import FIRST_GRACE
from sqrtbench.harness.worker.profiling import Profile

# So many steps are more than a solver can take before it is stopped.
_ENDLESS = 10**9


def profile_solve(
    worker: Worker, shared: SharedProblem, trace: Trace, limit: float
) -> tuple[list[Profile], bool]:
    """Profile the work for the main tolerance, several times if it is short.

    Return the profiles, and whether the solve ended within ``limit`` seconds. If not, the profile
    is of its start.

    Raises
    ------
    PluginError
        If the solver fails, or had to be killed.
    """
    worker.set_problem(shared)
    arguments = "profile", shared.key, _work(trace, limit), limit
    return worker.ask(*arguments, limit=limit, patience=min(worker.start_seconds, FIRST_GRACE))


def typical(profiles: list[Profile]) -> Profile:
    """Return each function's least seconds, which no pause has added to, and its median calls."""
    found = {}
    for name in {name for profile in profiles for name in profile}:
        seconds, calls = zip(*(profile.get(name, (0.0, 0)) for profile in profiles), strict=True)
        found[name] = min(seconds), median(calls)
    return found


def _work(trace: Trace, limit: float) -> float:
    if point := trace.crossing(MAIN_TOLERANCE):
        return point["stop_val"]
    # Compiled code cannot be interrupted, so work that is known to end is better.
    if ending := [row for row in trace.rows if 0 < row["time"] <= limit / 2]:
        return max(ending, key=lambda row: row["time"])["stop_val"]
    return MAIN_TOLERANCE if trace.strategy == "tolerance" else _ENDLESS
