"""Tracing and racing some solvers from start to end, with nothing stored."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass

from sqrtbench.harness.errors import InputError
from sqrtbench.harness.processes.cores import each, usable_cores
from sqrtbench.harness.processes.shared_problem import SharedProblem
from sqrtbench.harness.processes.source import Source
from sqrtbench.harness.processes.worker import PluginError, Worker
from sqrtbench.harness.race.auditing import AuditedTracer, AuditResult
from sqrtbench.harness.race.rounds import Meeting
from sqrtbench.harness.race.schedule import Field
from sqrtbench.harness.race.trace import Aim, Trace


@dataclass
class Traced:
    """A solver's traces by case, and what its audit found."""

    source: Source
    traces: dict[str, Trace]
    audit_result: AuditResult

    def new_worker(self, repetition: int = 0) -> Worker:
        """Return a worker that charges it as its traces did."""
        worker = Worker(self.source, repetition=repetition)
        worker.from_scratch = self.audit_result.from_scratch
        return worker


def require_loaded(worker: Worker) -> None:
    """Raise `InputError` if a worker's plugin fails to import."""
    try:
        worker.load()
    except PluginError as error:
        raise InputError(f"{worker.source.file} failed to import: {error}") from None


def trace_all(
    sources: list[Source],
    problems: dict[str, SharedProblem],
    aim: Aim,
    note: Callable[[str], None] = lambda _: None,
    must_import: bool = True,
) -> list[Traced]:
    """Trace solvers side by side. Without ``must_import``, failing to is an error in each trace."""

    def trace(worker: Worker) -> Traced:
        if must_import:
            require_loaded(worker)
        tracer, traces = AuditedTracer(worker), {}
        for case, shared in problems.items():
            traces[case] = tracer.trace(shared, aim)
            worker.forget(shared)
            with contextlib.suppress(PluginError):
                worker.verify()  # It may have imported more as it ran.
        worker.stop()
        return Traced(worker.source, traces, tracer.audit_result)

    with contextlib.ExitStack() as stack:
        workers = [stack.enter_context(Worker(source, note=note)) for source in sources]
        return each(trace, workers, usable_cores())


def contest(
    solvers: dict[str, Traced], problems: dict[str, SharedProblem], aim: Aim, repetitions: int = 3
) -> dict[str, Field]:
    """Race traced solvers for so many rounds; return each case with its timings."""
    fields = {
        case: Field(
            shared,
            {
                name: solver.traces[case]
                for name, solver in solvers.items()
                if case in solver.traces
            },
            tolerances=tuple(aim.tolerances),
        )
        for case, shared in problems.items()
    }

    def open_worker(name: str, number: int) -> Worker:
        return solvers[name].new_worker(number)

    for _ in Meeting(
        list(fields.values()), open_worker, aim.limit, repetitions, -math.inf
    ).rounds():
        pass
    return fields
