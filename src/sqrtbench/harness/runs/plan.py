"""From a suite's patterns to its cases."""

import re
import sys
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any

import click
import cloudpickle

from sqrtbench.core.names import did_you_mean
from sqrtbench.harness import benchopt_api
from sqrtbench.harness.errors import InputError, OutOfBudgetError, describe
from sqrtbench.harness.location import benchmark_folder
from sqrtbench.harness.processes.shared_problem import SharedProblem
from sqrtbench.harness.progress import Progress
from sqrtbench.harness.race.budget import Budget
from sqrtbench.harness.runs.suite import Suite
from sqrtbench.harness.scoring.scorer import Scorer
from sqrtbench.harness.worker.arrays import stored_parts
from sqrtbench.harness.worker.loading import plain


@dataclass(frozen=True)
class Case:
    """A dataset under an objective.

    Attributes
    ----------
    plugins
        The two, pickled, since loading them needs the folders that a worker has yet to add.
    draw
        The repetition that the dataset's seed is given.
    columns
        Those that describe it in the results table.
    digest, n_bytes
        The hash of the problem's content, and the size of X.
    unavailable
        Why it cannot be run here, if it cannot.
    """

    plugins: bytes
    draw: int
    columns: dict[str, Any]
    digest: str = ""
    n_bytes: int = 0
    unavailable: str | None = None

    @property
    def dataset_name(self) -> str:
        """The dataset's name, with its draw if that is not the first."""
        return self.columns["dataset_name"]

    @property
    def name(self) -> str:
        """The dataset's name, then the objective's."""
        return f"{self.dataset_name} {self.columns['objective_name']}"


def select_datasets(patterns: list, objectives: list) -> tuple[list[Any], list[Any]]:
    """Return the datasets and the objectives that patterns name."""
    benchmark = _benchmark()
    _require_known("dataset", patterns, [cls.name for cls in benchmark.get_datasets()])
    _require_known("objective", objectives, [benchmark.get_benchmark_objective().name])
    datasets, broken = _match("dataset", benchmark.check_dataset_patterns, patterns)
    for name, error in broken.items():
        raise InputError(f"The dataset {name} failed to import: {describe(error)}")
    return datasets, _match("objective", benchmark.check_objective_filters, objectives)[0]


def pair_up(suite: Suite) -> list[tuple[Any, list[Any]]]:
    """Return each of a suite's datasets with its objectives."""
    found: dict[str, tuple[Any, dict[str, Any]]] = {}
    for block in suite.blocks:
        datasets, objectives = select_datasets(*block)
        for dataset in datasets:
            found.setdefault(str(dataset), (dataset, {}))[1].update({str(o): o for o in objectives})
    return [(dataset, list(objectives.values())) for dataset, objectives in found.values()]


def suite_problems(suite: Suite) -> dict[str, SharedProblem]:
    """Return each of a suite's cases by name, ready for workers; all its data must be at hand."""
    return load_problems(prepare_all(pair_up(suite), suite.repetitions, True, Progress()))


def load_scorers(suite: Suite) -> dict[str, Scorer]:
    """Return the scorer of each of a suite's cases, by name."""
    return {name: shared.scorer for name, shared in suite_problems(suite).items()}


def load_problems(cases: list[Case]) -> dict[str, SharedProblem]:
    """Load cases again, on the machine that is to run them."""
    problems = {}
    for name, group in groupby(cases, lambda case: case.dataset_name):
        loader = None
        for case in group:
            dataset, objective = cloudpickle.loads(case.plugins)
            loader = loader or dataset
            scorer = load_scorer(loader, objective, case.draw)
            if scorer.digest != case.digest:
                raise InputError(f"{name} gave other data than before; a dataset must be seeded.")
            problems[case.name] = SharedProblem(scorer, name, str(objective))
    return problems


def prepare_all(
    pairs: list[tuple[Any, list[Any]]],
    repetitions: int,
    needs_all_data: bool,
    progress: Progress,
    budget: Budget | None = None,
) -> list[Case]:
    """Return every case with its optimum certified, and say which datasets are missing.

    A dataset that draws anew for each repetition gives a case for each draw.
    """
    cases, missing = [], defaultdict(list)
    for dataset, objectives in progress.steps(pairs):
        if budget and budget.left <= 0:
            raise OutOfBudgetError
        progress.doing = f"certifying the optima on {dataset}"
        for draw in range(repetitions):
            # A plugin keeps its arrays, so a copy of it does the loading.
            loader = fresh_copy(dataset)
            cases += [_prepare(dataset, loader, objective, draw) for objective in objectives]
            if not benchopt_api.draws_anew(loader):
                break
        if why := cases[-1].unavailable:
            if needs_all_data:
                raise InputError(f"The dataset {dataset} is not available: {why}")
            missing[why].append(str(dataset))
    for why, names in missing.items():
        progress.note(f"Skipping {', '.join(names)}, not available: {why}")
    if all(case.unavailable for case in cases):
        raise InputError("No case can be run.")
    return cases


def load_scorer(dataset: Any, objective: Any, draw: int) -> Scorer:
    """Return the scorer of one case, whose data must be at hand."""
    loaded, unavailable = _load(dataset, objective, draw)
    if unavailable:
        raise InputError(f"The dataset {dataset} is not available: {unavailable}")
    return loaded.scorer


def dataset_source(dataset: Any) -> str:
    """Return how to load a dataset again: its name or file, its parameters, and our folder."""
    file = benchopt_api.plugin_file(dataset).resolve()
    is_bundled = file.parent == (benchmark_folder() / "datasets").resolve()
    plugin = dataset.name if is_bundled else str(file)
    return repr((plugin, benchopt_api.parameters(dataset), str(Path.cwd())))


def fresh_copy(plugin: Any) -> Any:
    """Return a new plugin with the same parameters and none of its state."""
    return type(plugin).get_instance(**benchopt_api.parameters(plugin))


def _benchmark() -> Any:
    return benchopt_api.open_benchmark(benchmark_folder())


def _load(dataset: Any, objective: Any, draw: int) -> tuple[Any, str | None]:
    """Return a copy of the objective with the data set, or the reason that it has none."""
    loaded = fresh_copy(objective)
    try:
        return loaded, benchopt_api.load_case(loaded, dataset, draw)
    except Exception as error:
        raise InputError(f"Cannot build {dataset} {objective}. {describe(error)}") from error


def _prepare(dataset: Any, loader: Any, objective: Any, draw: int) -> Case:
    loaded, unavailable = _load(loader, objective, draw)
    plugins = cloudpickle.dumps((dataset, objective))
    facts = {
        "dataset_name": f"{dataset} (draw {draw + 1})" if draw else str(dataset),
        "objective_name": str(objective),
        "penalty": objective.penalty,
        "base_seed": 0,
        "obj_description": objective.__doc__ or "",
        "file_objective": benchopt_api.plugin_file(objective).name,
        "file_dataset": f"datasets/{benchopt_api.plugin_file(dataset).name}",
        "dataset_source": dataset_source(dataset),
        **{f"p_obj_{k}": plain(v) for k, v in benchopt_api.parameters(objective).items()},
        **{f"p_dataset_{k}": plain(v) for k, v in benchopt_api.parameters(dataset).items()},
    }
    if unavailable:
        return Case(plugins, draw, facts, unavailable=unavailable)
    scorer = loaded.scorer
    n_bytes = sum(part.nbytes for part in stored_parts(scorer.problem.X))
    return Case(plugins, draw, facts | scorer.facts, scorer.digest, n_bytes)


def _require_known(kind: str, patterns: list, names: list[str]) -> None:
    try:
        asked = [part[0] for pattern in patterns for part in benchopt_api.split_pattern(pattern)]
    except (ValueError, TypeError) as error:
        raise InputError(f"Cannot select the {kind}: {error}") from None
    for wanted in (name for name in asked if name != "all" and not str(name).endswith(".py")):
        if not any(benchopt_api.matches(name, str(wanted)) for name in names):
            raise InputError(
                f"There is no {kind} {wanted!r}.{did_you_mean(wanted, names)} "
                f"Choose from: {', '.join(sorted(names))}."
            )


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
    except (click.BadParameter, ValueError, TypeError, SyntaxError, re.error) as error:
        raise InputError(f"Cannot select the {kind}: {error}") from None
    except AttributeError as error:  # benchopt could not parse a file that had failed to import.
        raise InputError(
            f"A {kind} failed to import: {describe(error.__context__ or error)}"
        ) from None
    by_name: dict[str, Any] = {}
    for plugin in plugins:
        files = {
            benchopt_api.plugin_file(p) for p in (plugin, by_name.setdefault(str(plugin), plugin))
        }
        if len(files) > 1:
            both = " and ".join(sorted(map(str, files)))
            raise InputError(f"Two {kind}s are named {plugin}: {both}. Rename one.")
    return list(by_name.values()), {cls.name: e for cls, e in errors.items() if e is not None}
