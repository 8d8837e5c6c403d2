"""Driving a solver on a problem. Every method that sees the data is on the clock."""

import copy
import itertools
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from . import loading
from .clock import Clock

_METHODS = ("skip", "set_objective", "pre_run_hook", "run", "get_result")
_RESULT_KEYS = {"coef", "intercept", "dual"}
# Twice in a row may be two kernels, of which a greater effort reached the second.
_COMPILES_OF_A_HABIT = 3


class Solve(NamedTuple):
    """A solve's seconds, its answer, and the wall time of each of the plugin's methods."""

    seconds: float
    answer: dict[str, Any]
    parts: dict[str, float]


class Driver:
    """An instance of a plugin, and a problem to give it.

    Parameters
    ----------
    plugin, clock
        The plugin, and the clock to time it on.
    problem : dict
        The arguments of ``set_objective``.
    run : dict
        The case's names, the repetition, and a path's ``scales`` or None.
    from_scratch : bool
        Whether each solve takes a new instance and pays for its ``warm_up``. That is for a
        plugin that keeps work which ``set_objective`` does not clear.

    Attributes
    ----------
    given : dict
        The arrays that the solver last got.
    first_parts : dict
        The wall times of ``skip`` and ``set_objective`` when they first saw the problem.
    recompiles : bool
        Whether ``set_objective`` makes kernels that have to be compiled anew. It is then not
        called again, and its last time is charged instead.
    """

    def __init__(
        self,
        plugin: loading.Plugin,
        clock: Clock,
        problem: dict[str, Any],
        run: dict[str, Any],
        from_scratch: bool = False,
    ) -> None:
        self.plugin, self.clock, self.problem, self.run = plugin, clock, problem, run
        self.from_scratch, self.recompiles = from_scratch, False
        self.solver = plugin.instance(run)
        self.given: dict[str, Any] = {}
        self._compiled_in_a_row, self._set_up_seconds = 0, 0.0
        self._views: list[Any] = []

    def prepare(self, warm_up: bool = True) -> str | None:
        """Hand over the problem as benchopt does; return the reason if it is skipped."""
        self._renew_inputs()
        began = time.perf_counter()
        skipped, reason = self.solver.skip(**self.given)
        between = time.perf_counter()
        if skipped:
            return str(reason or "no reason was given")
        if self.run["scales"] is not None and not hasattr(self.solver, "set_path"):
            return "it does not define set_path, so it solves no path"
        self._set_objective()
        self.first_parts = {"skip": between - began, "set_objective": time.perf_counter() - between}
        self.strategy = loading.strategy(self.solver)
        if warm_up:
            self.solver.warm_up()
        return None

    def solve(
        self,
        effort: float,
        limit: float,
        callback: Callable[[], bool] | None = None,
        set_up: bool = True,
    ) -> Solve:
        """Solve from zero, at an iteration count, a number of callbacks or a tolerance.

        Without ``set_up``, the problem is not handed over again first.
        """
        argument: Any = effort
        if self.strategy == "callback":
            count = itertools.count()
            argument = callback or (lambda: next(count) < effort)
        elif self.strategy == "run_once":
            argument = loading.single_effort(self.solver)
        owed = self._set_up_seconds if set_up and self.recompiles else 0.0
        if set_up := set_up and not self.recompiles:
            self._renew_inputs()
            if self.from_scratch:
                self.solver = self.plugin.instance(self.run)
        solver, compilations = self.solver, self.clock.compilations
        with self.clock.running(limit):
            stamps = [time.perf_counter()]
            if set_up:
                solver.skip(**self.given)
            stamps.append(time.perf_counter())
            if set_up:
                self._set_objective()
                if self.from_scratch:
                    solver.warm_up()
            stamps.append(time.perf_counter())
            # The stamps hold any compiling so far, and the clock is too slow to read each time.
            set_up_seconds = self.clock.read() if self.clock.compilations > compilations else None
            solver.pre_run_hook(argument)
            stamps.append(time.perf_counter())
            solver.run(argument)
            stamps.append(time.perf_counter())
            answer = self.answer()
            stamps.append(time.perf_counter())
            seconds = self.clock.pause()
        if set_up:
            self._set_up_seconds = set_up_seconds or stamps[2] - stamps[0]
            compiled = self.clock.compilations > compilations
            self._compiled_in_a_row = compiled * (self._compiled_in_a_row + 1)
            self.recompiles = (
                self._compiled_in_a_row >= _COMPILES_OF_A_HABIT and not self.from_scratch
            )
        parts = {m: b - a for m, (a, b) in zip(_METHODS, itertools.pairwise(stamps), strict=True)}
        return Solve(seconds + owed, {key: value.copy() for key, value in answer.items()}, parts)

    @property
    def has_just_compiled(self) -> bool:
        """Whether the last solve compiled, and the next may well not."""
        return 0 < self._compiled_in_a_row <= _COMPILES_OF_A_HABIT and not self.recompiles

    def answer(self) -> dict[str, Any]:
        """Return the solver's result as arrays, which also ends any lazy evaluation."""
        result = self.solver.get_result()
        if not (isinstance(result, dict) and "coef" in result and result.keys() <= _RESULT_KEYS):
            found = list(result) if isinstance(result, dict) else type(result).__name__
            raise TypeError(
                f"get_result must return dict(coef=...), with any intercept and dual, not {found}"
            )
        return {k: np.asarray(v, float) for k, v in result.items() if v is not None or k == "coef"}

    def _set_objective(self) -> None:
        self.solver.set_objective(**self.given)
        if self.run["scales"] is not None:
            self.solver.set_path(np.array(self.run["scales"]))

    def _renew_inputs(self) -> None:
        self.given = self.problem | {key: self.problem[key].copy() for key in ("y", "weights")}
        if self.from_scratch:
            # A new object, kept alive, so that nothing remembered by its identity is found.
            X = self.problem["X"]
            self._views.append(X.view() if isinstance(X, np.ndarray) else copy.copy(X))
            self.given["X"] = self._views[-1]
