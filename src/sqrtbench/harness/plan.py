"""From a suite's patterns to the cases and solvers that will be run."""

import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import click

from sqrtbench.harness import benchopt_api
from sqrtbench.harness.suite import InputError, Suite, benchmark_folder

# A residual under this share of the optimum is rounding: the fit interpolates.
_ZERO_RESIDUAL = 1e-9


@dataclass(frozen=True)
class Case:
    """A dataset under an objective.

    Attributes
    ----------
    dataset, objective
        The two plugins.
    digest
        The hash of the problem's content.
    facts
        The columns that describe it in the results table.
    unavailable
        Why it cannot be run here, if it cannot.
    """

    dataset: Any
    objective: Any
    digest: str = ""
    facts: dict[str, Any] = field(default_factory=dict)
    unavailable: str | None = None

    @property
    def name(self) -> str:
        """The dataset's name, then the objective's."""
        return f"{self.dataset} {self.objective}"


@dataclass(frozen=True)
class Entrant:
    """A solver plugin, or the error that importing its file raised."""

    name: str
    plugin: Any = None
    error: BaseException | None = None


def select(suite: Suite) -> tuple[list[Any], list[Any], list[Entrant]]:
    """Return the datasets, objectives and solvers that a suite names."""
    benchmark = benchopt_api.open_benchmark(benchmark_folder())
    for pattern in suite.solvers + suite.datasets:
        if isinstance(pattern, str) and (file := pattern.split("[")[0]).endswith(".py"):
            sys.path.append(str(Path(file).resolve().parent))  # For the plugin's own helpers.

    datasets, broken = _match("dataset", benchmark.check_dataset_patterns, suite.datasets)
    for name, error in broken.items():
        raise InputError(f"The dataset {name} failed to import: {describe(error)}")
    objectives, _ = _match("objective", benchmark.check_objective_filters, suite.objectives)
    solvers, broken = _match("solver", benchmark.check_solver_patterns, suite.solvers)
    entrants = [Entrant(str(solver), solver) for solver in solvers]
    return datasets, objectives, entrants + [Entrant(k, error=e) for k, e in broken.items()]


def prepare(dataset: Any, loader: Any, objective: Any) -> Case:
    """Certify a case's optimum. Only ``loader``, a copy of the dataset, keeps its arrays."""
    loaded = type(objective).get_instance(**benchopt_api.parameters(objective))
    try:
        unavailable = benchopt_api.load_case(loaded, loader)
    except Exception as error:
        raise InputError(f"Cannot build {dataset} {objective}. {describe(error)}") from error
    facts = {"penalty": objective.penalty}
    if unavailable:
        return Case(dataset, objective, facts=facts, unavailable=unavailable)
    problem, optimum = loaded.scorer.references[-1]
    facts |= {
        "n_samples": problem.X.shape[0],
        "n_features": problem.X.shape[1],
        "sparse": hasattr(problem.X, "nnz"),
        "fit_intercept": problem.fit_intercept,
        "optimum": optimum.value,
        "zero_residual": bool(optimum.sigma <= _ZERO_RESIDUAL * optimum.value),
    }
    return Case(dataset, objective, loaded.scorer.digest, facts)


def describe(error: BaseException) -> str:
    """Return an exception on one line."""
    return " ".join(f"{type(error).__name__}: {error}".split()).removesuffix(":")


def _match(
    kind: str, check: Callable[[list], list], patterns: list
) -> tuple[list[Any], dict[str, BaseException]]:
    """Return the distinct plugins that patterns select, and those that failed to import."""
    try:
        selected = check(patterns)
        errors = {cls: benchopt_api.import_error(cls) for cls, _ in selected}
        plugins = benchopt_api.instances([pair for pair in selected if errors[pair[0]] is None])
    except (click.BadParameter, ValueError, TypeError, SyntaxError) as error:
        raise InputError(f"Cannot select a {kind}: {error}") from None
    by_name: dict[str, Any] = {}
    for plugin in plugins:
        files = {
            benchopt_api.plugin_file(p) for p in (plugin, by_name.setdefault(str(plugin), plugin))
        }
        if len(files) > 1:
            both = " and ".join(sorted(map(str, files)))
            raise InputError(f"Two {kind}s are named {plugin}: {both}. Rename one.")
    return list(by_name.values()), {cls.name: e for cls, e in errors.items() if e is not None}
