"""From a suite's patterns to the cases and solvers that will be run."""

import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any

import click

from sqrtbench.harness import benchopt_api
from sqrtbench.harness.errors import InputError, describe
from sqrtbench.harness.fingerprint import digest
from sqrtbench.harness.runs.suite import Suite, benchmark_folder
from sqrtbench.harness.scoring.scorer import Scorer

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

    @property
    def identity(self) -> str:
        """A hash of its file's name and its parameters."""
        if self.plugin is None:
            return ""
        parameters = sorted(benchopt_api.parameters(self.plugin).items())
        return digest(benchopt_api.plugin_file(self.plugin), parameters)

    def obstacle(self, case: Case) -> tuple[str, str] | None:
        """Return the status and reason, if it cannot even be started on a case."""
        if case.unavailable:
            return "skipped", case.unavailable
        if self.error is None:
            return None
        status = "skipped" if isinstance(self.error, ModuleNotFoundError) else "error"
        return status, f"its file failed to import: {describe(self.error)}"


def select_solvers(patterns: list) -> list[Entrant]:
    """Return the solvers that patterns name; with none, all."""
    solvers, broken = _match("solver", _benchmark().check_solver_patterns, patterns)
    entrants = [Entrant(str(solver), solver) for solver in solvers]
    return entrants + [Entrant(name, error=error) for name, error in broken.items()]


def select_datasets(patterns: list, objectives: list) -> tuple[list[Any], list[Any]]:
    """Return the datasets and the objectives that patterns name."""
    benchmark = _benchmark()
    datasets, broken = _match("dataset", benchmark.check_dataset_patterns, patterns)
    for name, error in broken.items():
        raise InputError(f"The dataset {name} failed to import: {describe(error)}")
    return datasets, _match("objective", benchmark.check_objective_filters, objectives)[0]


def load_scorers(suite: Suite) -> dict[str, Scorer]:
    """Return the scorer of each of a suite's cases, by name; all its data must be at hand."""
    datasets, objectives = select_datasets(suite.datasets, suite.objectives)
    scorers = {}
    for dataset, objective in product(datasets, objectives):
        loaded, unavailable = _load(dataset, objective)
        if unavailable:
            raise InputError(f"The dataset {dataset} is not available: {unavailable}")
        scorers[Case(dataset, objective).name] = loaded.scorer
    return scorers


def prepare_all(
    datasets: list, objectives: list, needs_all_data: bool, note: Callable[[str], None]
) -> list[Case]:
    """Return every case with its optimum certified, and say which datasets are missing."""
    note(f"Certifying the optima of {len(datasets) * len(objectives)} cases.")
    cases = []
    for dataset in datasets:
        # A plugin keeps its arrays, so a copy of it does the loading.
        loader = fresh_copy(dataset)
        cases += [_prepare(dataset, loader, objective) for objective in objectives]
        if cases[-1].unavailable:
            message = f"The dataset {dataset} is not available: {cases[-1].unavailable}"
            if needs_all_data:
                raise InputError(message)
            note(message)
    if all(case.unavailable for case in cases):
        raise InputError("No case can be run.")
    return cases


def fresh_copy(plugin: Any) -> Any:
    """Return a new plugin with the same parameters and none of its state."""
    return type(plugin).get_instance(**benchopt_api.parameters(plugin))


def _benchmark() -> Any:
    return benchopt_api.open_benchmark(benchmark_folder())


def _load(dataset: Any, objective: Any) -> tuple[Any, str | None]:
    """Return a copy of the objective with the data set, or the reason that it has none."""
    loaded = fresh_copy(objective)
    try:
        return loaded, benchopt_api.load_case(loaded, dataset)
    except Exception as error:
        raise InputError(f"Cannot build {dataset} {objective}. {describe(error)}") from error


def _prepare(dataset: Any, loader: Any, objective: Any) -> Case:
    loaded, unavailable = _load(loader, objective)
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


def _match(
    kind: str, check: Callable[[list], list], patterns: list
) -> tuple[list[Any], dict[str, BaseException]]:
    """Return the distinct plugins that patterns select, and those that failed to import."""
    for pattern in patterns:
        if isinstance(pattern, str) and (file := pattern.split("[")[0]).endswith(".py"):
            sys.path.append(str(Path(file).resolve().parent))  # For the plugin's own helpers.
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
