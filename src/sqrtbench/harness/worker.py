"""The child process that times one solver, a case at a time, through benchopt's runner.

It reads pickled tasks, and sends back each point as soon as it is scored, so that a
solver that has to be killed keeps its curve. The messages are pairs:

    ("phase", (what, seconds))   the next message is due within this time
    ("point", row)               a scored point
    ("code", stamps)             the files of code loaded so far
    ("columns", values)          what holds for the whole job, such as its peak memory
    ("end", (status, reason))    a repetition is over
    ("done", None)               so is the task
"""

import contextlib
import gc
import math
import os
import pickle
import signal
import sys
import traceback
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sqrtbench.core.tolerances import TOLERANCES
from sqrtbench.harness import benchopt_api
from sqrtbench.harness.errors import describe
from sqrtbench.harness.fingerprint import loaded_code
from sqrtbench.harness.lanes.inside.memory import MemoryWatch
from sqrtbench.harness.runs.suite import benchmark_folder
from sqrtbench.harness.timing.stopping import CertifiedStop

# What each untimed phase may take beyond the time limit. It covers compilation.
SETUP_SECONDS = 300.0
# A solver past its limit is interrupted after this long, and killed after that long.
_INTERRUPT_AFTER, _KILL_AFTER = 0.2, 2.0

# A repetition resumes scoring at this share of the way to a known crossing, in case the
# solver is randomised and gets there sooner.
_LEAD_IN = 0.8

Send = Callable[[str, Any], None]


@dataclass(frozen=True)
class Task:
    """One solver on one case. The plugins come pickled, to be loaded where errors are caught."""

    plugins: bytes
    digest: str
    time_limit: float
    repetitions: int
    outputs: Path


class TimeIsUp(BaseException):
    """Raised inside a solver that is past its limit; not an Exception, which it might catch."""


class Recorder:
    """Watches one repetition: sends its points, holds it to the limit, and names its end.

    A later repetition only times again what the first achieved. It replays the settings
    that reached each tolerance soonest, or scores a callback only near those crossings,
    since scoring clears the CPU's caches and slows the steps after it.
    """

    def __init__(self, send: Send, task: Task, first: "Recorder | None") -> None:
        self.send, self.time_limit = send, task.time_limit
        self.rows: list[dict] = []
        self.ending: tuple[str, str] | None = None
        self.crossings = first.winners() if first else {}
        self.target = min(self.crossings or TOLERANCES)
        # Watching disturbs the shortest solves a little, so only one repetition does.
        self.memory = None if first else MemoryWatch()
        self.replay = list(dict.fromkeys(self.crossings.values()))

    def winners(self) -> dict[float, float]:
        """Return, for each tolerance reached in time, the setting that reached it soonest."""
        in_time = sorted(self.rows, key=lambda row: -row["time"])
        return {
            tolerance: row["stop_val"]
            for tolerance in TOLERANCES
            for row in in_time
            if row["objective_suboptimality"] <= tolerance and row["time"] <= self.time_limit
        }

    def start_clock(self, spent: float) -> None:
        """Note that the solver is about to run."""
        left = self.time_limit - spent
        self.send("phase", ("run", left + _KILL_AFTER))
        if self.memory:
            self.memory.begin()
        _interrupt_in(left + _INTERRUPT_AFTER)

    def stop_clock(self) -> None:
        """Note that it has a point to be scored."""
        _interrupt_in(0)
        if self.memory and self.memory.end():
            self.send("columns", {"peak_memory": self.memory.peak})
        self.send("phase", ("scoring", SETUP_SECONDS + self.time_limit))

    def status(self, last_warning: str) -> tuple[str, str]:
        """Return how the repetition ended, and why."""
        if self.ending is not None and self.ending[0] != "timeout":
            return self.ending
        if min(self.winners(), default=math.inf) <= self.target:
            return "solved", ""
        if self.ending is not None:
            return self.ending
        reason = "it stopped short of the tolerance"
        if self.rows and self.rows[-1]["objective_reference_gap"] > self.target / 2:
            reason = (
                f"the optimum is certified only to {self.rows[-1]['objective_reference_gap']:.0e}"
            )
        return "stalled", reason + (f"; its last warning: {last_warning}" if last_warning else "")


class RecordedStop(CertifiedStop):
    """The stopping rule, with the time limit counted on the solver's own clock."""

    recorder: Recorder

    def init_stop_val(self) -> float:
        """Return the first point to sample. benchopt asks just before it starts timing."""
        recorder = self.recorder
        self.target = recorder.target
        first = super().init_stop_val()
        if recorder.replay and self.strategy != "callback":
            first = recorder.replay.pop(0)
        if not recorder.rows:
            recorder.send("code", loaded_code())
        gc.freeze()  # Or a collection of all that was imported might land on the clock.
        recorder.start_clock(0.0)
        return first

    def should_stop(self, stop_val: float, curve: list[dict]) -> tuple[bool, str, float]:
        """Record the last point, then decide."""
        recorder, row = self.recorder, curve[-1] | {"target": self.target}
        if self.strategy == "tolerance":
            row["sampling_strategy"] = "Tolerance"  # It may have changed for a path.
        recorder.rows.append(row)
        recorder.send("point", {key: _plain(value) for key, value in row.items()})
        stop, status, stop_val = super().should_stop(stop_val, curve)
        if status == "diverged":
            recorder.ending = (
                "diverged",
                f"its objective became {row['objective_value']:.3g}",
            )
        elif row["time"] > recorder.time_limit:
            stop, status, recorder.ending = True, "timeout", timed_out(recorder.time_limit)
        elif not stop:
            recorder.start_clock(row["time"] if self.strategy == "callback" else 0.0)
        return stop, status, stop_val

    def choose_next(self, reached: bool) -> float | None:
        """Return the next point to sample, or None to end the curve."""
        recorder = self.recorder
        if recorder.crossings and self.strategy != "callback":
            return recorder.replay.pop(0) if recorder.replay else None
        soonest = super().choose_next(reached)
        best = min(sample.suboptimality for sample in self.samples)
        ahead = [count for tolerance, count in recorder.crossings.items() if tolerance < best]
        if soonest is None or not ahead:
            return soonest
        return max(soonest, math.ceil(_LEAD_IN * ahead[0]))


def timed_out(time_limit: float) -> tuple[str, str]:
    """Return the status and reason of a solver that ran out of time."""
    return "timeout", f"it reached the time limit of {time_limit:g} s"


def run_task(task: Task, send: Send, datasets: dict[str, Any]) -> None:
    """Run every repetition of a task; ``datasets`` keeps the last one loaded."""
    send("phase", ("loading", None))
    benchmark = benchopt_api.open_benchmark(benchmark_folder())
    dataset, objective, solver = pickle.loads(task.plugins)
    if str(dataset) not in datasets:
        datasets.clear()
    dataset = datasets.setdefault(str(dataset), dataset)
    benchopt_api.load_case(objective, dataset)
    if objective.scorer.digest != task.digest:
        raise RuntimeError(f"{dataset} gave other data than before; a dataset must be seeded")
    benchopt_api.impose_criterion(solver, RecordedStop)

    def get_result(original: Callable[[], dict] = solver.get_result) -> dict:
        # benchopt has stopped the clock; warm-up calls come before it ever started.
        RecordedStop.recorder.stop_clock()
        return original()

    solver.get_result = get_result
    first = None
    for run_curve in benchopt_api.repetitions(
        benchmark, dataset, objective, solver, task.repetitions, task.outputs
    ):
        recorder = RecordedStop.recorder = Recorder(send, task, first)
        send("phase", ("set-up", SETUP_SECONDS + task.time_limit))
        status, reason = _run_repetition(run_curve, recorder)
        send("end", (status, reason))
        first = first or recorder
        if status in ("error", "diverged", "skipped") or not first.winners():
            break


def _run_repetition(run_curve: Callable[[], str | None], recorder: Recorder) -> tuple[str, str]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            try:
                skip_reason = run_curve()
            finally:
                _interrupt_in(0)
                gc.unfreeze()
            if skip_reason is not None:
                return "skipped", str(skip_reason)
        except TimeIsUp:
            recorder.ending = timed_out(recorder.time_limit)
        except BaseException as error:
            # Compiled code can wrap the interruption in an error of its own.
            if _caused_by_time(error):
                recorder.ending = timed_out(recorder.time_limit)
            else:
                traceback.print_exc()
                recorder.ending = "error", describe(error)
    return recorder.status(" ".join(str(caught[-1].message).split()) if caught else "")


def _caused_by_time(error: BaseException | None) -> bool:
    while error is not None and not isinstance(error, TimeIsUp):
        error = error.__cause__ or error.__context__
    return error is not None


def _interrupt_in(seconds: float) -> None:
    """Set or, with 0, clear the alarm. It saves a restart; the parent's kill is the backstop."""
    if hasattr(signal, "setitimer"):
        signal.setitimer(signal.ITIMER_REAL, seconds)


def _raise_time_is_up(*_: object) -> None:
    raise TimeIsUp


def _plain(value: Any) -> Any:
    value = value.item() if getattr(value, "ndim", None) == 0 else value
    return value if isinstance(value, str | int | float | None) else repr(value)


def main() -> None:
    """Serve tasks until the parent closes the pipe."""
    tasks, messages = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # Whatever a solver prints goes to the log, and it reads nothing of ours.
    os.dup2(2, 1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to handle.
    if hasattr(signal, "SIGALRM"):
        signal.signal(signal.SIGALRM, _raise_time_is_up)
    with contextlib.suppress(OSError):
        # If a solver exhausts the memory, the system is to kill it and not the run.
        Path("/proc/self/oom_score_adj").write_text("1000")

    def send(kind: str, content: Any) -> None:
        pickle.dump((kind, content), messages)
        messages.flush()

    sys.path[:] = pickle.load(tasks)
    datasets: dict[str, Any] = {}
    while tasks.peek(1):
        try:
            run_task(pickle.load(tasks), send, datasets)
        except Exception as error:
            traceback.print_exc()
            send("end", ("error", describe(error)))
        send("code", loaded_code())
        send("done", None)
