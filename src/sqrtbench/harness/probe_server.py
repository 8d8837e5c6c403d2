"""A script that runs one solver plugin on request, in whatever environment starts it.

It imports nothing of sqrtbench, so that another version of the library can run under it.
Requests are pickled pairs of a method of `Server` and its arguments.
"""

import copy
import gc
import importlib.util
import itertools
import os
import pickle
import sys
import time
import traceback
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse


class Server:
    """A plugin's class, and an instance of it for each problem."""

    def __init__(self) -> None:
        self.solvers: dict[str, Any] = {}
        self.inputs: dict[str, tuple[dict, dict]] = {}

    def load(self, file: str) -> None:
        """Import the plugin."""
        sys.path.append(str(Path(file).parent))  # For its own helpers.
        spec: Any = importlib.util.spec_from_file_location("_plugin", file)
        module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        self.plugin = module.Solver

    def set_problem(self, key: str, problem: dict, scales: Any, warm_up: bool) -> dict[str, Any]:
        """Hand over a problem as benchopt would; return any skip, the strategy, and the time."""
        parameters: dict[str, Any] = {}
        for names, values in self.plugin.parameters.items():
            keys = [name.strip() for name in names.split(",")]
            parameters.update(zip(keys, values[0] if len(keys) > 1 else values[:1], strict=True))
        solver = self.solvers.get(key) or self.plugin.get_instance(**parameters)
        self.solvers[key], self.inputs[key] = solver, (problem, copy.deepcopy(problem))
        skipped, reason = solver.skip(**problem)
        if skipped or (scales is not None and not hasattr(solver, "set_path")):
            return {"skip": reason or "it gave no reason, or solves no path"}
        began = time.perf_counter()
        solver.set_objective(**problem)
        seconds = time.perf_counter() - began
        if scales is not None:
            solver.set_path(scales)
        if warm_up:
            solver.warm_up()
        gc.freeze()  # Or a collection of all that was imported might land on the clock.
        return {"skip": None, "strategy": _strategy(solver), "seconds": seconds}

    def time(self, key: str, setting: float) -> float:
        """Return the seconds of a run from scratch; a callback allows ``setting`` iterations."""
        solver, count = self.solvers[key], itertools.count()
        argument = (lambda: next(count) < setting) if _strategy(solver) == "callback" else setting
        solver.pre_run_hook(argument)
        began = time.perf_counter()
        solver.run(argument)
        return time.perf_counter() - began

    def solve(self, key: str, setting: float) -> tuple[float, dict[str, Any]]:
        """Return the seconds of a run, and its result."""
        seconds, result = self.time(key, setting), self.solvers[key].get_result()
        if not (isinstance(result, dict) and "coef" in result and result.keys() <= _RESULT_KEYS):
            found = list(result) if isinstance(result, dict) else type(result).__name__
            raise TypeError(
                f"get_result must return dict(coef=...), with any intercept and dual, not {found}"
            )
        return seconds, {k: np.array(v, float) for k, v in result.items() if v is not None}

    def modified(self, key: str) -> list[str]:
        """Return the names of the inputs that the solver has written to."""
        now, before = self.inputs[key]
        return [name for name in now if not np.array_equal(*map(_dense, (now[name], before[name])))]

    def workload(self) -> float:
        """Return the seconds of a fixed mix of products, sorting and Python.

        Histories store times as ratios to it, so a change to it needs a new history format.
        """
        matrix = np.linspace(-1, 1, 200_000).reshape(400, 500)
        vector, began = matrix[0], time.perf_counter()
        for _ in range(20):
            vector = np.sort(np.cos(matrix.T @ (matrix @ vector)))
            sum(value * value for value in vector.tolist())
        return time.perf_counter() - began


_RESULT_KEYS = {"coef", "intercept", "dual"}


def _strategy(solver: Any) -> str:
    criterion = getattr(solver, "stopping_criterion", None)
    return solver.sampling_strategy or getattr(criterion, "strategy", None) or "iteration"


def _dense(value: Any) -> Any:
    return value.toarray() if sparse.issparse(value) else value


def main() -> None:
    """Answer requests until the pipe closes."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever the plugin prints stays out of the replies.
    warnings.simplefilter("ignore")
    server = Server()
    while requests.peek(1):
        method, arguments = pickle.load(requests)
        try:
            reply = "ok", getattr(server, method)(*arguments)
        except BaseException as error:
            last = traceback.extract_tb(error.__traceback__)[-1]
            place = (
                "" if last.filename == __file__ else f" ({Path(last.filename).name}:{last.lineno})"
            )
            reply = "error", f"{type(error).__name__}: {error}{place}"
        pickle.dump(reply, replies)
        replies.flush()


if __name__ == "__main__":
    main()
