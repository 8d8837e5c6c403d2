"""A worker's side of the conversation. Requests are pairs of a method of `Server` and arguments.

Each ends in one of the first three messages, and the others may come before it:

    ("ok", value)
    ("error", (kind, text))     the exception's class, and its message with its place
    ("late", (seconds, bool))   how long it ran to pass its limit; whether any of it may live on
    ("overrun", None)           it is about to be interrupted
    ("compiling", bool)         numba has begun or ended, which the limit does not count
    ("beat", None)              the limit counts anew
    ("point", (step, seconds, answer, memory))   the reply is the next step or None, and the limit
"""

import bdb
import contextlib
import gc
import itertools
import os
import pickle
import signal
import statistics
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from . import loaded, loading, tree
from .arrays import map_matrix, pack, stored_parts, unpack
from .audit import Audit
from .clock import Clock, TimeIsUp
from .driver import Driver
from .files import FileWatch
from .memory import MemoryWatch, release_freed
from .metering import Meter
from .profiling import Profile, profile_solves
from .synthetic import synthetic

# After a switch of process the caches are cold, which matters to a solve shorter than this.
_SHORT_SOLVE = 0.005
# Such a solve is then repeated for this long, as its first few repeats are still slow.
_WINDOW = 0.005
# Enough work, in a first fit, to reach the code that a real one needs.
_FIRST_STEPS, _FIRST_TOLERANCE = 30, 1e-6
_NO_DEBUGGER = "a timed solver has no terminal for a debugger; add --debug to `run` or `check`"


class Server:
    """A plugin, and a driver for each problem that it has been given."""

    def __init__(
        self, send: Callable[[str, Any], None], receive: Callable[[], Any], debug: bool
    ) -> None:
        self.send, self.receive, self.clock = send, receive, Clock(send, debug)
        self.drivers: dict[str, Driver] = {}
        self.problems: dict[str, dict[str, Any]] = {}
        self.memory, self.files, self.warning = MemoryWatch(), FileWatch(), ""
        self._our_modules = loaded.top_level_modules() - {"benchopt", "numpy", "scipy"}
        self._first_threads = tree.threads()

    def describe(self, file: str, options: tuple[list, dict]) -> list[dict[str, Any]]:
        """Return the columns that describe each combination of a plugin's parameters."""
        return [plugin.about() for plugin in loading.load(file, options)]

    def load(self, file: str, options: tuple[list, dict], index: int) -> bool:
        """Import the plugin; return whether it was written for benchmark_sqrt_lasso."""
        began = time.perf_counter()
        self.plugin = loading.load(file, options)[index]
        self.import_seconds = time.perf_counter() - began
        self._first_threads = tree.threads()
        return self.plugin.is_adapted

    def set_problem(
        self, key: str, problem: dict, run: dict, from_scratch: bool, warm_up: bool
    ) -> dict[str, Any]:
        """Hand over a problem and warm up; return any skip, and how the solver is driven."""
        self.problems[key], self.warning = problem, ""
        self.memory.reset()
        self.clock.listen_to_numba()
        driver = self.drivers[key] = self._driver(problem, run, from_scratch)
        if reason := driver.prepare(warm_up):
            self.forget(key)
            return {"skip": reason}
        gc.freeze()  # Or a collection of all that was imported might land on the clock.
        abilities = {f"has_{name}": self.plugin.defines(name) for name in ("warm_up", "get_next")}
        abilities["proves"] = driver.proves
        return {"skip": None, "strategy": driver.strategy, "looped": driver.is_looped} | abilities

    def forget(self, key: str) -> None:
        """Drop a problem, and what the solver holds of it."""
        self.problems.pop(key, None)
        if (driver := self.drivers.pop(key, None)) is not None:
            # These are frozen, so a cycle through one would never go.
            if driver.is_looped:
                vars(driver.solver.solver).clear()
            vars(driver.solver).clear()

    def solve(self, key: str, stop_val: float, limit: float) -> tuple:
        """Solve once; return the seconds, even if late, the answer and how far memory has risen."""
        self.memory.begin()
        seconds, answer, _ = self.drivers[key].solve(stop_val, limit)
        self.memory.end()
        return seconds, pack(answer), self.memory.rise

    def follow(self, key: str, wanted: int | None, limit: float) -> None:
        """Run a solver that calls back, and send a point at each step that is asked for."""
        driver, step, is_late = self.drivers[key], 0, False

        def send_point(seconds: float, answer: dict) -> None:
            nonlocal wanted, is_late
            self.memory.end()
            if is_late := seconds > self.clock.limit:
                wanted = None
            else:
                self.send("point", (step, seconds, pack(answer), self.memory.rise))
                wanted, self.clock.limit = self.receive()

        def callback() -> bool:
            nonlocal step
            if step == wanted:
                before = self.clock.read()
                answer = driver.answer()
                send_point(self.clock.pause(), answer)
                self.memory.begin()
                self.clock.resume(before)  # A solve asks for its result only once.
            step += 1
            return wanted is not None

        self.memory.begin()
        seconds, answer, _ = driver.solve(0, limit, callback)
        if wanted is not None:  # It has returned by itself, perhaps with a better point.
            send_point(seconds, answer)
        if is_late:
            raise TimeIsUp

    def replay(self, key: str, stop_val: float, limit: float) -> tuple[float, list[dict]]:
        """Return the seconds of a solve, and every different primal point that it gave."""
        driver = self.drivers[key]
        solves = [driver.solve(stop_val, limit)]
        while driver.has_compiled_for_free:  # Only the next solve shows if that was a one-off.
            self.send("beat", None)
            solves = [driver.solve(stop_val, limit)]
        if solves[0].seconds < _SHORT_SOLVE:
            began = time.monotonic()
            while len(solves) == 1 or time.monotonic() < began + _WINDOW:
                solves.append(driver.solve(stop_val, limit))
        points: list[dict[str, Any]] = [
            {name: solve.answer[name] for name in ("coef", "intercept") if name in solve.answer}
            for solve in solves
        ]
        answers = {tuple(pack(point).items()) for point in points}
        seconds = statistics.median(solve.seconds for solve in solves[1:] or solves)
        return seconds, [dict(answer) for answer in answers]

    def profile(self, key: str, stop_val: float, limit: float) -> tuple[list[Profile], bool]:
        """Return the profiles of some solves, and whether they ended within the limit."""
        profiles, is_whole = profile_solves(
            self.drivers[key], stop_val, limit, lambda: self.send("beat", None)
        )
        if not is_whole and self.has_helpers():
            raise TimeIsUp
        return profiles, is_whole

    def stamps(self, key: str, steps: list[int], limit: float) -> list[float]:
        """Replay a solver that calls back, and only note the clock at each of these steps."""
        wanted = set(steps)

        def replay() -> list[float]:
            count, times = itertools.count(), []

            def callback() -> bool:
                if (step := next(count)) in wanted:
                    # Not the wall clock, on which one wait for a core would bend the curve.
                    times.append(self.clock.read())
                return step < steps[-1]

            seconds = self.drivers[key].solve(0, limit, callback).seconds
            times += [seconds] * (len(steps) - len(times))
            return [max(stamp, 1e-9) for stamp in itertools.accumulate(times, max)]

        found = replay()
        return replay() if found[-1] < _SHORT_SOLVE else found

    def get_next(self, key: str, stop_val: float) -> float:
        """Return where the plugin wants to be sampled after this."""
        return loading.plain(self.drivers[key].solver.get_next(stop_val))

    def audit(self, run: dict, limit: float) -> dict[str, Any] | None:
        """Return what `Audit` finds."""

        def new_driver(problem: dict) -> Driver:
            return Driver(self.plugin, self.clock, problem, run)

        return Audit(new_driver, limit, lambda: self.send("beat", None)).findings()

    def time_methods(self, problem: dict, run: dict, stop_val: float, limit: float) -> dict | None:
        """Return the readings of a `Meter` on a new problem; None if skipped.

        If ``run`` goes past the limit, it is tried once more with the least work.
        """
        driver = self._driver(problem, run)
        driver.solver = meter = Meter(driver.solver)
        if driver.prepare():
            return None
        self.send("beat", None)
        try:
            driver.solve(stop_val, limit, set_up=False)
        except TimeIsUp:
            if self.has_helpers():
                raise
            self.send("beat", None)
            driver.solve(1, limit, set_up=False)
        return meter.readings(driver.problem)

    def first_fit(self, run: dict, is_slope: bool, limit: float) -> float | None:
        """Return the seconds of importing the plugin and of one small fit, compiling included."""
        problem, began = synthetic((30, 20), is_slope), time.perf_counter()
        driver = Driver(self.plugin, self.clock, problem, run)
        if driver.prepare(warm_up=False):
            return None
        stop_val = _FIRST_TOLERANCE if driver.strategy == "tolerance" else _FIRST_STEPS
        driver.solve(stop_val, limit, set_up=False)
        return self.import_seconds + time.perf_counter() - began

    def modified(self, key: str) -> list[str]:
        """Return the names of the inputs that the solver has written to."""
        driver, problem = self.drivers[key], self.problems[key]
        now, before = dict(driver.given), _arguments(problem)
        if "Y" in problem:
            now["Y"], before["Y"] = driver.given_workload[0], map_matrix(problem["Y"])
        return [
            name
            for name in ("X", "y", "weights", "Y")
            if name in now
            and not all(map(np.array_equal, *map(stored_parts, (now[name], before[name]))))
        ]

    def last_warning(self) -> str:
        """Return the last warning since a problem was set."""
        return self.warning

    def loaded_files(self) -> dict[str, str]:
        """Return the files of all code loaded so far."""
        return loaded.loaded_files()

    def used_files(self) -> set[str]:
        """Return those, and the other files that the plugin has read or run."""
        return self.files.inputs(loaded.loaded_files().values())

    def has_written(self) -> bool:
        """Return whether the plugin has made a file, which may spare the next process some work."""
        return self.files.has_written()

    def versions(self) -> dict[str, str]:
        """Return the versions of the libraries that the plugin has brought in."""
        return loaded.versions(loaded.top_level_modules() - self._our_modules)

    def release_memory(self) -> None:
        """Free what earlier solves have left behind."""
        gc.collect()
        release_freed()

    def has_helpers(self) -> bool:
        """Return whether the solver has threads or children, which no interruption reaches."""
        has_threads = threading.active_count() > 1 or not tree.threads() <= self._first_threads
        return has_threads or tree.has_children()

    def note_warning(self, message: object, *_: object, **__: object) -> None:
        """Keep a warning in place of showing it."""
        self.warning = " ".join(str(message).split())

    def _driver(self, problem: dict, run: dict, from_scratch: bool = False) -> Driver:
        workload: tuple[str, tuple] | None = None
        if "scales" in problem:
            workload = "set_path", (np.array(problem["scales"]),)
        elif "Y" in problem:
            exclude = None if problem["exclude"] is None else np.array(problem["exclude"])
            workload = "set_responses", (map_matrix(problem["Y"]), exclude)
        structure = problem.get("structure")
        if structure is not None and structure[1] is not None:
            structure = structure[0], np.array(structure[1])
        arguments = _arguments(problem)
        return Driver(self.plugin, self.clock, arguments, run, workload, from_scratch, structure)


def main() -> None:
    """Answer requests until the pipe closes."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    terminal, nothing = os.environ.pop("SQRTBENCH_TERMINAL", ""), os.open(os.devnull, os.O_RDWR)
    # Whatever a solver prints goes to the log, and it reads nothing of ours.
    os.dup2(2, 1)
    os.dup2(int(terminal or nothing), 0)
    if hasattr(os, "register_at_fork"):  # Nor does a copy of it speak for us.
        pipes = requests.fileno(), replies.fileno()
        os.register_at_fork(after_in_child=lambda: [os.dup2(nothing, pipe) for pipe in pipes])
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to handle.
    with contextlib.suppress(OSError):
        # If a solver exhausts the memory, the system is to kill it and not the run.
        Path("/proc/self/oom_score_adj").write_text("1000")
    tree.adopt_orphans()

    def send(kind: str, content: Any) -> None:
        pickle.dump((kind, content), replies)
        replies.flush()

    loading.import_benchopt_lazily()
    server = Server(send, lambda: pickle.load(requests), debug=bool(terminal))
    if not terminal:
        warnings.simplefilter("always")
        warnings.showwarning = server.note_warning
        sys.breakpointhook = bdb.Bdb.set_trace = _refuse_debugger  # type: ignore[method-assign]
    while requests.peek(1):
        method, arguments = pickle.load(requests)
        reply: tuple[str, Any]
        try:
            reply = "ok", getattr(server, method)(*arguments)
        except TimeIsUp:
            reply = "late", (server.clock.read(), server.has_helpers())
        except BaseException as error:
            with contextlib.suppress(OSError):
                traceback.print_exc()
            reply = "error", (type(error).__name__, str(error) + _place(error))
        server.files.sift()
        send(*reply)


def _refuse_debugger(*_: object, **__: object) -> None:
    raise RuntimeError(_NO_DEBUGGER)


def _arguments(problem: dict[str, Any]) -> dict[str, Any]:
    """Return the arguments of ``set_objective``."""
    arrays = {"X": map_matrix(problem["X"])} | unpack(problem["vectors"])
    return arrays | {"fit_intercept": problem["fit_intercept"]}


def _place(error: BaseException) -> str:
    last = traceback.extract_tb(error.__traceback__)[-1]
    file = Path(last.filename)
    is_ours = file.parent == Path(__file__).parent or file.name.startswith("<")
    return "" if is_ours else f" ({file.name}:{last.lineno})"
