"""Every use of a part of benchopt that it does not document, but those of a worker's loading.

Bundled plugins import this, so benchopt's slow parts are imported only where they are needed.
"""

import functools
import re
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from benchopt import BaseSolver
from benchopt.utils import parametrized_name_mixin as names
from benchopt.utils.parametrized_name_mixin import _extract_options, is_matched
from benchopt.utils.run_context import RunContext
from benchopt.utils.sys_info import get_sys_info

from sqrtbench.harness.patterns import read_options
from sqrtbench.harness.worker.penalties import NO_SET_PENALTY, set_penalty

__all__ = ["get_sys_info"]

# Whoever reads a pattern, plain benchopt too, has imported this by then.
names._extract_parameters = read_options


class CacheKeyed:
    """A mixin that adds ``cache_key`` to what benchopt hashes, which is one file's text."""

    cache_key = ""

    def _get_state(self) -> dict[str, str]:
        return {"cache_key": self.cache_key}

    def __setstate__(self, state: dict[str, str]) -> None:
        self.cache_key = state["cache_key"]


def offer_workloads() -> None:
    """Make benchopt call ``set_penalty``, ``set_path`` or ``set_responses``, or else skip.

    The objective never sees the solver, so benchopt has no hook of its own for this.
    """
    original = getattr(BaseSolver._set_objective, "__wrapped__", BaseSolver._set_objective)

    def with_penalty(solver: Any, objective: Any) -> tuple[bool, str | None]:
        problem = objective.scorer.problem
        if not (problem.is_plain or hasattr(solver, "set_penalty")):
            return True, NO_SET_PENALTY
        skipped, reason = original(solver, objective)
        if skipped or problem.is_plain:
            return skipped, reason
        reason = set_penalty(solver, **problem.structure)
        return reason is not None, reason

    @functools.wraps(original)
    def set_objective(solver: Any, objective: Any) -> tuple[bool, str | None]:
        case = getattr(objective, "scorer", None)
        if case is None:
            return original(solver, objective)
        if hasattr(solver, "skip_workload"):
            kind = case.workload if case.exclude is None else "nodewise"
            skipped, reason = solver.skip_workload(kind)
            if skipped:
                return True, reason
        if case.workload == "single":
            return with_penalty(solver, objective)
        method, arrays = "set_path", [case.scales]
        if case.workload == "many":
            method, arrays = "set_responses", [case.responses, case.exclude]
        if not hasattr(solver, method):
            return True, f"it does not define {method}; `sqrtbench run` loops for such a solver"
        skipped, reason = with_penalty(solver, objective)
        if not skipped:
            getattr(solver, method)(*(a if a is None else a.copy(order="K") for a in arrays))
        return skipped, reason

    BaseSolver._set_objective = set_objective


def accept_bare_values(base: type) -> None:
    """Let a bare value, as in ``libsvm[leukemia]``, mean the first parameter of these plugins.

    benchopt takes one only from a plugin that has no other parameter.
    """
    original = getattr(names._select_params, "__wrapped__", names._select_params)

    def by_name(cls: Any, bare: list, named: dict) -> tuple[list, dict]:
        if not (bare and isinstance(cls, type) and issubclass(cls, base)):
            return bare, named
        first = next(iter(cls.parameters), None)  # type: ignore[attr-defined]
        return (bare, named) if first in (None, *named) else ([], {first: bare} | named)

    @functools.wraps(original)
    def select(matched: list, *args: Any, **kwargs: Any) -> Any:
        return original([(cls, by_name(cls, *asked)) for cls, asked in matched], *args, **kwargs)

    # The second binds the name when it is imported, which may be before this or after.
    for module in (names, sys.modules.get("benchopt.benchmark")):
        if module is not None:
            vars(module)["_select_params"] = select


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


def open_benchmark(folder: Path) -> Any:
    """Return the benchmark in a folder, with benchopt's own cache off."""
    from benchopt.benchmark import Benchmark

    return Benchmark(folder, seed=0, no_cache=True)


def instances(selected: list[tuple[type, dict]]) -> list[Any]:
    """Return one plugin per combination of the parameters that benchopt has matched."""
    from benchopt.benchmark import _list_parametrized_classes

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


def split_pattern(pattern: Any) -> list[tuple[str, list, dict]]:
    """Return each name in a pattern, with the values that it asks for by place and by name."""
    if isinstance(pattern, dict):
        return [(n, v, {}) if isinstance(v, list) else (n, [], v or {}) for n, v in pattern.items()]
    if not isinstance(pattern, str):
        raise TypeError(f"{pattern!r} is not a name.")
    return [_extract_options(pattern)]


def matches(name: str, wanted: str) -> bool:
    """Return whether a plugin's name is the wanted one, in which * stands for anything."""
    try:
        return is_matched(name, [wanted])
    except re.error:
        return name.lower() == wanted.lower()


def to_parquet(table: Any, path: Path) -> None:
    """Write a results table as benchopt does."""
    from benchopt.results import parquet

    parquet.to_parquet(table, path)


def check_parallel_config(config: dict | None, n_jobs: int | None) -> dict[str, Any]:
    """Complete benchopt's options for running in parallel."""
    from benchopt import parallel_backends

    return parallel_backends.check_parallel_config(config, n_jobs)


def run_in_parallel(
    function: Callable[..., tuple], calls: list[dict], config: dict
) -> Iterator[Any]:
    """Yield the only item of each call's result, as they end, from benchopt's loky or Dask."""
    from benchopt.parallel_backends import parallel_run

    for result, _ in parallel_run(None, function, iter(calls), dict(config)):
        yield result


def get_data(dataset: Any, objective: Any) -> Any:
    """Return a dataset's data as it gives them, with the seeds of a run."""
    _set_seeds(objective, dataset)
    return dataset.get_data()


def _set_seeds(objective: Any, dataset: Any, repetition: int = 0) -> None:
    RunContext().set_run_context(objective, dataset, "any", repetition, base_seed=0)


def load_case(objective: Any, dataset: Any, repetition: int = 0) -> str | None:
    """Give a dataset to an objective; return the reason if it is skipped."""
    _set_seeds(objective, dataset, repetition)
    skipped, reason = objective._set_dataset(dataset)
    return reason if skipped else None


def draws_anew(dataset: Any) -> bool:
    """Return whether a dataset, once loaded, has asked for a seed of its repetition."""
    return bool(getattr(dataset, "_seed_params", {}).get("use_repetition"))
