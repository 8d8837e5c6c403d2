"""What ``run --profile`` adds to a race: where each solver's time goes on each case."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

from sqrtbench.core.tolerances import MAIN_TOLERANCE
from sqrtbench.harness.processes.cores import in_parallel, usable_cores
from sqrtbench.harness.processes.worker import PluginError, TooSlowError, Worker
from sqrtbench.harness.progress import Progress
from sqrtbench.harness.race.aim import SHORTEST_CAP
from sqrtbench.harness.race.budget import Budget
from sqrtbench.harness.race.profiling import profile_solve, typical
from sqrtbench.harness.race.race import Race
from sqrtbench.harness.race.schedule import RacedCase
from sqrtbench.harness.race.trace import Trace

# The share of a budget that the race leaves for profiles.
PROFILES_SHARE = 0.15
# A solve that never reached the tolerance is profiled for this many seconds at most.
_UNFINISHED_SECONDS = 1.0
_MOST_FUNCTIONS = 20


def lacks_profile(trace: Trace) -> bool:
    """Return whether a solver ran on a case, and has yet to be profiled there."""
    return trace.profile is None and trace.status != "skipped" and not trace.has_failed


def profile_race(race: Race, budget: Budget, progress: Progress) -> Iterator[tuple[RacedCase, str]]:
    """Give each trace its profile while the budget lasts, and yield its case and solver."""
    progress.doing = "profiling"
    due = {
        solver: [
            c for c in race.cases.values() if solver in c.traces and lacks_profile(c.traces[solver])
        ]
        for solver in race.by_pace(race.workers)
    }
    at_once = usable_cores(max(worker.workplace.threads for worker in race.workers.values()))

    def profile_solver(solver: str) -> Iterator[tuple[RacedCase, str]]:
        # Each solver has its own share, so that a slow one cannot leave the others with none.
        n_waiting = len(due) - list(due).index(solver)
        own = Budget(budget.left * min(at_once / n_waiting, 1), progress)
        for place, case in enumerate(due[solver]):
            if own.left <= 0:
                return
            limit = min(max(own.left / (len(due[solver]) - place), SHORTEST_CAP), race.aim.limit)
            trace = case.traces[solver]
            trace.profile = _record(race.workers[solver], case, trace, limit)
            yield case, solver

    return in_parallel([partial(profile_solver, solver) for solver in due], at_once)


def _record(worker: Worker, case: RacedCase, trace: Trace, limit: float) -> dict[str, Any]:
    """Return the ``functions`` as names, seconds and calls, their ``total``, and any ``remark``."""
    is_solved = trace.crossing(MAIN_TOLERANCE) is not None
    if not is_solved:
        limit = min(limit, _UNFINISHED_SECONDS)
    try:
        profiles, is_whole = profile_solve(worker, case.shared, trace, limit)
    except TooSlowError:
        remark = f"it could not be interrupted after {limit:.2g} s"
        return {"functions": [], "total": 0.0, "remark": remark}
    except PluginError as error:
        return {"functions": [], "total": 0.0, "remark": f"it failed under the profiler: {error}"}
    finally:
        worker.forget(case.shared)
    functions = [(name, *figures) for name, figures in typical(profiles).items()]
    functions.sort(key=lambda function: -function[1])
    return {
        "functions": functions[:_MOST_FUNCTIONS],
        "total": math.fsum(seconds for _, seconds, _ in functions),
        "remark": "" if is_whole and is_solved else "only the start of the solve was profiled",
    }
