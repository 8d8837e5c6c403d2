"""Driving a solver on a problem. Every method that sees the data is on the clock."""

import copy
import itertools
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from . import loading
from .arrays import as_answer
from .clock import Clock
from .looping import Loop
from .penalties import NO_SET_PENALTY, set_penalty

_METHODS = ("skip", "set_objective", "pre_run_hook", "run", "get_result")
# The same solve may compile this often in a row for free. Once more, and it is a habit.
_FREE_COMPILATIONS = 2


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
        The case's names, and the repetition.
    workload : tuple, optional
        ``set_path`` or ``set_responses``, and its arguments.
    from_scratch : bool
        Whether each solve takes a new instance and pays for its ``warm_up``. That is for a
        plugin that keeps work which ``set_objective`` does not clear.
    structure : tuple, optional
        The arguments of ``set_penalty``, if the penalty is not the plain one.

    Attributes
    ----------
    is_looped : bool
        Whether the plugin lacks the workload's method, so that a `Loop` stands in for it.
    recompiles : bool
        Whether it compiles at every solve, and so was charged for that in the last.
    given : dict
        The arrays that the solver last got.
    first_parts : dict
        The wall times of ``skip`` and ``set_objective`` when they first saw the problem.
    """

    def __init__(
        self,
        plugin: loading.Plugin,
        clock: Clock,
        problem: dict[str, Any],
        run: dict[str, Any],
        workload: tuple[str, tuple] | None = None,
        from_scratch: bool = False,
        structure: tuple[bool, Any] | None = None,
    ) -> None:
        self.plugin, self.clock, self.problem, self.run = plugin, clock, problem, run
        self.workload, self.from_scratch, self.structure = workload, from_scratch, structure
        self.is_looped = workload is not None and not plugin.defines(workload[0])
        self.solver = self._new_solver()
        self.given: dict[str, Any] = {}
        self._compiled_at: list[float] = []
        self.recompiles = False
        self._views: list[Any] = []

    def prepare(self, warm_up: bool = True) -> str | None:
        """Hand over the problem as benchopt does; return the reason if it is skipped."""
        if reason := self._skipped_workload():
            return reason
        if self.structure is not None and not self.plugin.defines("set_penalty"):
            return NO_SET_PENALTY
        self._renew_inputs()
        began = time.perf_counter()
        skipped, reason = self.solver.skip(**self.given)
        between = time.perf_counter()
        if skipped:
            return str(reason or "no reason was given")
        if reason := self._set_objective():
            return reason
        self.first_parts = {"skip": between - began, "set_objective": time.perf_counter() - between}
        if self.is_looped and (reason := self.solver.skipped_member()):
            return reason
        self.strategy = self.solver.strategy if self.is_looped else loading.strategy(self.solver)
        if warm_up:
            self.solver.warm_up()
        return None

    def solve(
        self,
        stop_val: float,
        limit: float,
        callback: Callable[[], bool] | None = None,
        set_up: bool = True,
    ) -> Solve:
        """Solve from zero, at an iteration count, a number of callbacks or a tolerance.

        Without ``set_up``, the problem is not handed over again first.
        """
        if set_up:
            self._renew_inputs()
            if self.from_scratch:
                self.solver = self._new_solver()
        solver, compilations = self.solver, self.clock.compilations
        argument: Any = stop_val
        if not self.is_looped:
            argument = callback or loading.run_argument(solver, self.strategy, stop_val)
        self.clock.counts_compiling = (
            self._compiled_at[-_FREE_COMPILATIONS:] == [stop_val] * _FREE_COMPILATIONS
        )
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
            solver.pre_run_hook(argument)
            stamps.append(time.perf_counter())
            solver.run(argument)
            stamps.append(time.perf_counter())
            answer = self.answer()
            stamps.append(time.perf_counter())
            seconds = self.clock.pause(is_final=True)
        has_compiled = self.clock.compilations > compilations
        self._compiled_at = [*self._compiled_at, stop_val] if has_compiled else []
        self.recompiles = has_compiled and self.clock.counts_compiling
        parts = {m: b - a for m, (a, b) in zip(_METHODS, itertools.pairwise(stamps), strict=True)}
        return Solve(seconds, {key: value.copy() for key, value in answer.items()}, parts)

    @property
    def proves(self) -> bool:
        """Whether the plugin says that its tolerance is a relative gap which it proves."""
        solver = self.solver.solver if self.is_looped else self.solver
        return self.strategy == "tolerance" and bool(getattr(solver, "proves_tolerance", False))

    @property
    def has_compiled_for_free(self) -> bool:
        """Whether the last solve compiled off the clock."""
        return bool(self._compiled_at) and not self.recompiles

    def answer(self) -> dict[str, Any]:
        """Return the solver's result as arrays, which also ends any lazy evaluation."""
        return as_answer(self.solver.get_result())

    def _skipped_workload(self) -> str | None:
        """Return the reason if the plugin takes no case of this kind, whatever its data."""
        if not self.plugin.defines("skip_workload"):
            return None
        kind = "single"
        if self.workload is not None:
            method, arguments = self.workload
            kind = "path"
            if method == "set_responses":
                kind = "many" if arguments[1] is None else "nodewise"
        skipped, reason = self.plugin.instance(self.run).skip_workload(kind)
        return str(reason or "no reason was given") if skipped else None

    def _new_solver(self) -> Any:
        if self.is_looped:
            return Loop(lambda: self.plugin.instance(self.run), self.from_scratch)
        return self.plugin.instance(self.run)

    def _set_objective(self) -> str | None:
        """Hand over the problem; return the reason if its penalty is declined."""
        self.solver.set_objective(**self.given)
        if self.structure is not None and (reason := set_penalty(self.solver, *self.structure)):
            return reason
        if self.workload is not None:
            getattr(self.solver, self.workload[0])(*self.given_workload)
        return None

    def _renew_inputs(self) -> None:
        self.given = self.problem | {key: self.problem[key].copy() for key in ("y", "weights")}
        if self.workload is not None:  # Y may be as large as X, and is as little copied.
            self.given_workload = [a.copy() if np.ndim(a) == 1 else a for a in self.workload[1]]
        if self.from_scratch:
            # A new object, kept alive, so that nothing remembered by its identity is found.
            X = self.problem["X"]
            self._views.append(X.view() if isinstance(X, np.ndarray) else copy.copy(X))
            self.given["X"] = self._views[-1]
