"""Every use of a part of benchopt that it does not document, in one place."""

import functools
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import benchopt.runner
from benchopt import BaseSolver
from benchopt._generate_runs import get_solver_kwargs
from benchopt.benchmark import Benchmark, _list_parametrized_classes
from benchopt.parallel_backends import check_parallel_config, parallel_run
from benchopt.results.parquet import to_parquet
from benchopt.utils.run_context import RunContext
from benchopt.utils.sys_info import get_sys_info
from benchopt.utils.terminal_output import TerminalOutput

__all__ = ["check_parallel_config", "get_sys_info", "to_parquet"]

# Makes benchopt raise a solver's exception, where it would print it and go on.
RAISE_ERRORS = {"BENCHOPT_RAISE_ON_ERROR": "1"}


class CacheKeyed:
    """A mixin that adds ``cache_key`` to what benchopt hashes, which is one file's text."""

    cache_key = ""

    def _get_state(self) -> dict[str, str]:
        return {"cache_key": self.cache_key}

    def __setstate__(self, state: dict[str, str]) -> None:
        self.cache_key = state["cache_key"]


def offer_paths() -> None:
    """Make benchopt give ``set_path`` to solvers on a path case, and skip those without it.

    The objective never sees the solver, so benchopt has no hook of its own for this.
    """
    original = getattr(BaseSolver._set_objective, "__wrapped__", BaseSolver._set_objective)

    @functools.wraps(original)
    def set_objective(solver: Any, objective: Any) -> tuple[bool, str | None]:
        scales = getattr(objective, "path_scales", None)
        if scales is not None and not hasattr(solver, "set_path"):
            return True, "it does not define set_path, so it solves no path"
        skipped, reason = original(solver, objective)
        if scales is not None and not skipped:
            solver.set_path(scales.copy())
        return skipped, reason

    BaseSolver._set_objective = set_objective


class _Overridable:
    """One of benchopt's class properties, which an instance may now set for itself."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.original = vars(BaseSolver)[name]

    def __get__(self, instance: Any, owner: type) -> Any:
        return self.original.__get__(instance, owner)


class Resamplable:
    """A mixin for a solver that changes how it is sampled; benchopt fixes that per class."""

    _solver_strategy: Any = _Overridable()
    _stopping_criterion: Any = _Overridable()

    def sample_by(self, strategy: str | None) -> None:
        """Sample this instance by a strategy, or with None as its class says."""
        for name in ("sampling_strategy", "_solver_strategy", "_stopping_criterion"):
            vars(self).pop(name, None)
        if strategy is not None:
            self.sampling_strategy = self._solver_strategy = strategy
            self._stopping_criterion = type(self._stopping_criterion)(strategy=strategy)


def open_benchmark(folder: Path) -> Benchmark:
    """Return the benchmark in a folder, with benchopt's own cache off."""
    return Benchmark(folder, seed=0, no_cache=True)


def instances(selected: list[tuple[type, dict]]) -> list[Any]:
    """Return one plugin per combination of the parameters that benchopt has matched."""
    return [plugin for plugin, _ in _list_parametrized_classes(*selected, check_installed=False)]


def import_error(plugin_class: Any) -> BaseException | None:
    """Return what importing a plugin's file raised, if anything."""
    return None if plugin_class.is_installed(quiet=True) else plugin_class._exc


def plugin_file(plugin: Any) -> Path:
    """Return the file that defines a plugin."""
    return Path(plugin._module_filename)


def parameters(plugin: Any) -> dict[str, Any]:
    """Return the values of a plugin's parameters."""
    return dict(plugin._parameters)


def strategy(solver: Any) -> str:
    """Return how a solver is sampled: iteration, tolerance, callback or run_once."""
    return solver._solver_strategy


def run_in_parallel(
    benchmark: Any, function: Callable[..., tuple], calls: list[dict], config: dict, folder: Path
) -> Iterator[Any]:
    """Yield the only item of each call's result, as they end, from one of benchopt's backends."""
    # By default submitit's files would go beside objective.py, which may be read-only.
    benchmark.get_slurm_folder = lambda: folder.resolve() / "submitit"
    for result, _ in parallel_run(benchmark, function, iter(calls), dict(config)):
        yield result


def get_data(dataset: Any, objective: Any) -> Any:
    """Return a dataset's data as it gives them, with the seeds of a run."""
    _set_seeds(objective, dataset)
    return dataset.get_data()


def _set_seeds(objective: Any, dataset: Any) -> None:
    RunContext().set_run_context(objective, dataset, "any", repetition=0, base_seed=0)


def load_case(objective: Any, dataset: Any) -> str | None:
    """Give a dataset to an objective; return the reason if it is skipped."""
    _set_seeds(objective, dataset)
    skipped, reason = objective._set_dataset(dataset)
    return reason if skipped else None


def impose_criterion(solver: Any, criterion_class: Callable[..., Any]) -> None:
    """Replace a solver's stopping criterion, keeping the way it is sampled."""
    solver_class = type(solver)
    solver_class.sampling_strategy = solver_class._solver_strategy
    solver_class.stopping_criterion = criterion_class(strategy=solver_class.sampling_strategy)


def repetitions(
    benchmark: Benchmark,
    dataset: Any,
    objective: Any,
    solver: Any,
    count: int,
    outputs: Path,
) -> Iterator[Callable[[], str | None]]:
    """Yield a call per repetition. It runs one curve, and returns the reason for a skip."""
    # benchopt starts a shell for these at every point, which disturbs short timings.
    benchopt.runner.get_sys_info = _sys_info_once
    terminal = TerminalOutput(count, show_progress=False)
    terminal.set(solver=solver, dataset=dataset, objective=objective, i_solver=0)
    for kwargs in get_solver_kwargs(
        benchmark,
        dataset,
        objective,
        solver,
        n_repetitions=count,
        max_runs=10**6,
        terminal=terminal,
        run_context=RunContext(run_output_base=outputs),
    ):
        yield functools.partial(_run_curve, kwargs)


_sys_info_once = functools.cache(get_sys_info)


def _run_curve(kwargs: dict[str, Any]) -> str | None:
    # Loading the case has cleared the CPU's caches, so every repetition warms up.
    kwargs["solver"]._warmup_done = False
    try:
        _, _, status, reason = benchopt.runner.run_one_to_cvg(**kwargs)
    except benchopt.runner.FailedRun as failure:
        if failure.status != "diverged":
            raise
        return None
    return (reason or "no reason was given") if status == "skip" else None
