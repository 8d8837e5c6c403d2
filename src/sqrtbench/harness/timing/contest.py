"""Tracing and racing some solvers from start to end, with nothing stored."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass

from sqrtbench.harness.errors import InputError
from sqrtbench.harness.lanes.cores import each, usable_cores
from sqrtbench.harness.lanes.course import Course
from sqrtbench.harness.lanes.lane import Lane, PluginError
from sqrtbench.harness.lanes.source import Source
from sqrtbench.harness.timing.conduct import AuditedTracer, Conduct
from sqrtbench.harness.timing.rounds import Meeting
from sqrtbench.harness.timing.schedule import Field
from sqrtbench.harness.timing.trace import Aim, Trace


@dataclass
class Traced:
    """A solver's traces by case, and what its audit found."""

    source: Source
    traces: dict[str, Trace]
    conduct: Conduct

    def new_lane(self, repetition: int = 0) -> Lane:
        """Return a lane that charges it as its traces did."""
        lane = Lane(self.source, repetition=repetition)
        lane.from_scratch = self.conduct.from_scratch
        return lane


def require_loaded(lane: Lane) -> None:
    """Raise `InputError` if a lane's plugin fails to import."""
    try:
        lane.load()
    except PluginError as error:
        raise InputError(f"{lane.source.file} failed to import: {error}") from None


def trace_all(
    sources: list[Source],
    courses: dict[str, Course],
    aim: Aim,
    note: Callable[[str], None] = lambda _: None,
    must_import: bool = True,
) -> list[Traced]:
    """Trace solvers side by side. Without ``must_import``, failing to is an error in each trace."""

    def trace(lane: Lane) -> Traced:
        if must_import:
            require_loaded(lane)
        tracer, traces = AuditedTracer(lane), {}
        for case, course in courses.items():
            traces[case] = tracer.trace(course, aim)
            lane.forget(course)
            with contextlib.suppress(PluginError):
                lane.verify()  # It may have imported more as it ran.
        lane.stop()
        return Traced(lane.source, traces, tracer.conduct)

    with contextlib.ExitStack() as stack:
        lanes = [stack.enter_context(Lane(source, note=note)) for source in sources]
        return each(trace, lanes, usable_cores())


def contest(
    solvers: dict[str, Traced], courses: dict[str, Course], aim: Aim, repetitions: int = 3
) -> dict[str, Field]:
    """Race traced solvers for so many rounds; return each case with its card."""
    fields = {
        case: Field(
            course,
            {
                name: solver.traces[case]
                for name, solver in solvers.items()
                if case in solver.traces
            },
            tolerances=tuple(aim.tolerances),
        )
        for case, course in courses.items()
    }

    def open_lane(name: str, number: int) -> Lane:
        return solvers[name].new_lane(number)

    for _ in Meeting(list(fields.values()), open_lane, aim.limit, repetitions, -math.inf).rounds():
        pass
    return fields
