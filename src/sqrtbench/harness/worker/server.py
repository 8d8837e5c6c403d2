"""A worker's side of the conversation. Requests are pairs of a method of `Server` and arguments.

Each ends in one of the first three messages, and the others may come before it:

    ("ok", value)
    ("error", (kind, text))     the exception's class, and its message with its place
    ("late", None)              the solver was interrupted at its limit
    ("compiling", bool)         numba has begun or ended, which the limit does not count
    ("beat", None)              the limit counts anew
    ("point", (step, seconds, answer, peak))   the reply is the next step to stop at, or None
"""

import contextlib
import gc
import itertools
import os
import pickle
import signal
import statistics
import time
import traceback
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from . import loaded, loading
from .arrays import map_matrix, pack, stored_parts, unpack
from .audit import Audit
from .clock import Clock, TimeIsUp
from .driver import Driver
from .memory import MemoryWatch
from .synthetic import synthetic

# After a switch of process the caches are cold, which matters to a solve shorter than this.
_SHORT_SOLVE = 0.005
# Such a solve is then repeated for this long.
_WINDOW = 0.003
# Enough work, in a first fit, to reach the code that a real one needs.
_FIRST_STEPS, _FIRST_TOLERANCE = 30, 1e-6


class Server:
    """A plugin, and a driver for each problem that it has been given."""

    def __init__(self, send: Callable[[str, Any], None], receive: Callable[[], Any]) -> None:
        self.send, self.receive = send, receive
        self.clock = Clock(
            lambda has_begun: send("compiling", has_begun), lambda: send("overrun", None)
        )
        self.drivers: dict[str, Driver] = {}
        self.layouts: dict[str, dict[str, Any]] = {}
        self.memory: MemoryWatch | None = None
        self.warning = ""
        self._our_modules = loaded.top_level_modules() - {"benchopt", "numpy", "scipy"}

    def describe(self, file: str, options: tuple[list, dict]) -> list[dict[str, Any]]:
        """Return the columns that describe each combination of a plugin's parameters."""
        return [plugin.about() for plugin in loading.load(file, options)]

    def load(self, file: str, options: tuple[list, dict], index: int) -> None:
        """Import the plugin."""
        began = time.perf_counter()
        self.plugin = loading.load(file, options)[index]
        self.import_seconds = time.perf_counter() - began

    def set_problem(
        self, key: str, problem: dict, run: dict, from_scratch: bool, warm_up: bool
    ) -> dict[str, Any]:
        """Hand over a problem and warm up; return any skip, and how the solver is driven."""
        self.layouts[key], self.warning, self.memory = problem["X"], "", None
        given = _arguments(problem)
        driver = self.drivers[key] = Driver(self.plugin, self.clock, given, run, from_scratch)
        if reason := driver.prepare(warm_up):
            self.forget(key)
            return {"skip": reason}
        gc.freeze()  # Or a collection of all that was imported might land on the clock.
        abilities = {f"has_{name}": self.plugin.defines(name) for name in ("warm_up", "get_next")}
        return {"skip": None, "strategy": driver.strategy} | abilities

    def forget(self, key: str) -> None:
        """Drop a problem, and what the solver holds of it."""
        if (driver := self.drivers.pop(key, None)) is not None:
            vars(driver.solver).clear()  # It is frozen, so a cycle through it would never go.

    def solve(self, key: str, effort: float, limit: float) -> tuple:
        """Solve once; return the seconds, the answer and the peak memory."""
        memory = self._watch_memory()
        seconds, answer, _ = self.drivers[key].solve(effort, limit)
        memory.end()
        return seconds, pack(answer), memory.peak

    def follow(self, key: str, limit: float) -> None:
        """Run a solver that calls back, and send a point at each step that is asked for."""
        driver, memory = self.drivers[key], self._watch_memory()
        step, wanted = 0, 0

        def callback() -> bool:
            nonlocal step, wanted
            if step == wanted:
                before = self.clock.read()
                answer = driver.answer()
                seconds = self.clock.pause()
                memory.end()
                self.send("point", (step, seconds, pack(answer), memory.peak))
                wanted = self.receive()
                memory.begin()
                self.clock.resume(before)  # A solve asks for its result only once.
            step += 1
            return wanted is not None

        seconds, answer, _ = driver.solve(0, limit, callback)
        if wanted is not None:  # It has returned by itself, perhaps with a better point.
            memory.end()
            self.send("point", (step, seconds, pack(answer), memory.peak))
            self.receive()

    def replay(self, key: str, effort: float, limit: float) -> tuple[float, list[dict]]:
        """Return the seconds of a solve, and every different answer that was given."""
        driver = self.drivers[key]
        solves = [driver.solve(effort, limit)]
        while driver.has_just_compiled:  # The clock leaves that out, but not quite all of it.
            solves = [driver.solve(effort, limit)]
        if solves[0].seconds < _SHORT_SOLVE:
            began = time.monotonic()
            while len(solves) == 1 or time.monotonic() < began + _WINDOW:
                solves.append(driver.solve(effort, limit))
        answers = {tuple(pack(solve.answer).items()) for solve in solves}
        seconds = statistics.median(solve.seconds for solve in solves[1:] or solves)
        return seconds, [dict(answer) for answer in answers]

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

    def next_effort(self, key: str, effort: float) -> float:
        """Return the effort that the plugin wants to be sampled at after this one."""
        return loading.plain(self.drivers[key].solver.get_next(effort))

    def audit(self, run: dict, limit: float) -> dict[str, Any] | None:
        """Return what `Audit` finds."""

        def new_driver(problem: dict) -> Driver:
            return Driver(self.plugin, self.clock, problem, run | {"scales": None})

        return Audit(new_driver, limit, lambda: self.send("beat", None)).findings()

    def time_methods(self, problem: dict, run: dict, effort: float, limit: float) -> dict | None:
        """Return each method's seconds on a new problem, in benchopt's order; None if skipped.

        If ``run`` goes past the limit, it is tried once more with the least effort.
        """
        driver = Driver(self.plugin, self.clock, _arguments(problem), run)
        if driver.prepare():
            return None
        self.send("beat", None)
        try:
            return driver.solve(effort, limit, set_up=False).parts | driver.first_parts
        except TimeIsUp:
            self.send("beat", None)
            return driver.solve(1, limit, set_up=False).parts | driver.first_parts

    def first_fit(self, run: dict, is_slope: bool, limit: float) -> float | None:
        """Return the seconds of importing the plugin and of one small fit, compiling included."""
        problem, began = synthetic((30, 20), is_slope), time.perf_counter()
        driver = Driver(self.plugin, self.clock, problem, run | {"scales": None})
        if driver.prepare(warm_up=False):
            return None
        effort = _FIRST_TOLERANCE if driver.strategy == "tolerance" else _FIRST_STEPS
        driver.solve(effort, limit, set_up=False)
        return self.import_seconds + time.perf_counter() - began

    def modified(self, key: str) -> list[str]:
        """Return the names of the inputs that the solver has written to."""
        driver = self.drivers[key]
        before = driver.problem | {"X": map_matrix(self.layouts[key])}
        return [
            name
            for name in ("X", "y", "weights")
            if not all(map(np.array_equal, *map(stored_parts, (driver.given[name], before[name]))))
        ]

    def last_warning(self) -> str:
        """Return the last warning since a problem was set."""
        return self.warning

    def loaded_files(self) -> dict[str, str]:
        """Return the files of all code loaded so far."""
        return loaded.loaded_files()

    def versions(self) -> dict[str, str]:
        """Return the versions of the libraries that the plugin has brought in."""
        return loaded.versions(loaded.top_level_modules() - self._our_modules)

    def note_warning(self, message: object, *_: object, **__: object) -> None:
        """Keep a warning in place of showing it."""
        self.warning = " ".join(str(message).split())

    def _watch_memory(self) -> MemoryWatch:
        self.memory = self.memory or MemoryWatch()
        self.memory.begin()
        return self.memory


def main() -> None:
    """Answer requests until the pipe closes."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # Whatever a solver prints goes to the log, and it reads nothing of ours.
    os.dup2(2, 1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to handle.
    with contextlib.suppress(OSError):
        # If a solver exhausts the memory, the system is to kill it and not the run.
        Path("/proc/self/oom_score_adj").write_text("1000")

    def send(kind: str, content: Any) -> None:
        pickle.dump((kind, content), replies)
        replies.flush()

    loading.import_benchopt_lazily()
    server = Server(send, lambda: pickle.load(requests))
    warnings.simplefilter("always")
    warnings.showwarning = server.note_warning
    while requests.peek(1):
        method, arguments = pickle.load(requests)
        try:
            reply = "ok", getattr(server, method)(*arguments)
        except TimeIsUp:
            reply = "late", None
        except BaseException as error:
            with contextlib.suppress(OSError):
                traceback.print_exc()
            reply = "error", (type(error).__name__, _with_its_place(error))
        send(*reply)


def _arguments(problem: dict[str, Any]) -> dict[str, Any]:
    """Return the arguments of ``set_objective``."""
    arrays = {"X": map_matrix(problem["X"])} | unpack(problem["vectors"])
    return arrays | {"fit_intercept": problem["fit_intercept"]}


def _with_its_place(error: BaseException) -> str:
    last = traceback.extract_tb(error.__traceback__)[-1]
    file = Path(last.filename)
    is_ours = file.parent == Path(__file__).parent or file.name.startswith("<")
    return str(error) + ("" if is_ours else f" ({file.name}:{last.lineno})")
