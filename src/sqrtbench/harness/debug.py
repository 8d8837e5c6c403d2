"""Running solvers in the foreground, one at a time and untimed, for a debugger or a traceback."""

from collections.abc import Iterator
from dataclasses import replace

from sqrtbench.core.tolerances import MAIN_TOLERANCE
from sqrtbench.harness.location import benchmark_folder
from sqrtbench.harness.processes.selection import select_solvers
from sqrtbench.harness.processes.worker import Worker, Workplace
from sqrtbench.harness.progress import Progress
from sqrtbench.harness.race.aim import Aim
from sqrtbench.harness.race.trace import Trace
from sqrtbench.harness.race.tracer import Tracer
from sqrtbench.harness.runs.plan import load_problems, pair_up, prepare_all
from sqrtbench.harness.runs.suite import Suite


def debug(suite: Suite, workplace: Workplace, progress: Progress) -> Iterator[tuple[str, Trace]]:
    """Yield a label and the trace of each solver on each case, up to the first that fails."""
    workplace = replace(workplace, debug=True)
    solvers = select_solvers(suite.solvers, benchmark_folder() / "solvers", workplace, progress)
    cases = prepare_all(pair_up(suite), 1, False, progress)
    aim = Aim(suite.time_limit, MAIN_TOLERANCE, tolerances=())
    for solver in solvers:
        with Worker(solver.source, workplace, progress=progress) as worker:
            tracer = Tracer(worker, audits=False)
            for case in (case for case in cases if not case.unavailable):
                (shared,) = load_problems([case]).values()
                ending = solver.obstacle
                trace = Trace([], *ending) if ending else tracer.trace(shared, aim)
                worker.forget(shared)
                yield f"{solver.name} on {case.name}", trace
                if trace.has_failed:
                    return
