"""Loading a solver plugin with benchopt's own loader. This leans on its undocumented parts."""

import importlib.util
import inspect
import itertools
import os
import sys
from importlib.machinery import ModuleSpec
from pathlib import Path
from typing import Any

from .adapting import Adapter, fit_to_our_objective

_IMPORTABLE = "SQRTBENCH_PLUGIN_MODULE"


def import_benchopt_lazily() -> None:
    """Import what a solver needs of benchopt, and the rest only if it is asked for.

    The rest brings pandas and matplotlib, which are most of a worker's start and memory.
    """
    spec: Any = importlib.util.find_spec("benchopt")
    if spec is None or "benchopt" in sys.modules:
        return
    package: Any = importlib.util.module_from_spec(spec)
    sys.modules["benchopt"] = package
    from benchopt import base
    from benchopt.utils.dynamic_modules import safe_import_context

    def import_the_rest(name: str) -> Any:
        del package.__getattr__
        spec.loader.exec_module(package)
        return getattr(package, name)

    package.BaseSolver, package.BaseDataset = base.BaseSolver, base.BaseDataset
    package.safe_import_context = safe_import_context
    package.__getattr__ = import_the_rest


class Plugin:
    """A solver's class, with one combination of its parameters."""

    def __init__(self, solver_class: Any, parameters: dict[str, Any]) -> None:
        self.solver_class, self.parameters = solver_class, parameters

    @property
    def file(self) -> Path:
        """The file that defines it."""
        return self.solver_class._module_filename

    @property
    def is_adapted(self) -> bool:
        """Whether it was written for benchmark_sqrt_lasso."""
        return issubclass(self.solver_class, Adapter)

    def instance(self, run: dict[str, Any] | None = None) -> Any:
        """Return a new solver. ``run`` names the case and repetition, for its seeds and files."""
        from benchopt.utils.run_context import RunContext

        solver = self.solver_class.get_instance(**self.parameters)
        if run is not None:
            context = RunContext(run_output_base=Path(run["outputs"]))
            context.set_run_context(run["objective"], run["dataset"], solver, run["repetition"], 0)
        return solver

    def defines(self, method: str) -> bool:
        """Return whether the class has this method, other than as benchopt's empty default."""
        from benchopt import BaseSolver

        return getattr(self.solver_class, method, None) is not getattr(BaseSolver, method, None)

    def about(self) -> dict[str, Any]:
        """Return its name, and benchopt's columns that describe it."""
        solver = self.instance()
        return {
            "solver_name": str(solver),
            "solver_description": inspect.cleandoc(solver.__doc__ or ""),
            "file_solver": f"solvers/{self.solver_class._module_filename.name}",
            **{f"p_solver_{key}": plain(value) for key, value in self.parameters.items()},
        }


def load(file: str, options: tuple[list, dict]) -> list[Plugin]:
    """Import a plugin's file; return every combination of its parameters that options allow."""
    from benchopt.utils.dynamic_modules import _get_module_from_file, _load_class_from_module
    from benchopt.utils.parametrized_name_mixin import _get_used_parameters, _select_params

    path = Path(file)
    # The module's name follows from this folder, so it is the same under every command.
    root = path.parents[1] if path.parent.name == "solvers" else path.parent
    sys.path.append(str(path.parent))  # For the plugin's own helpers.
    if (root / "benchmark_utils").is_dir():
        sys.path.append(str(root))
    if b"sqrtbench.plugins" in path.read_bytes() and not importlib.util.find_spec("sqrtbench"):
        _offer_the_aids_for_peers()
    # On its own first: of a file that fails, the next call raises what it cannot parse instead.
    module = _get_module_from_file(path, root, "solvers")
    os.environ[_IMPORTABLE] = os.pathsep.join([module.__name__, str(path.parent)])
    make_importable()
    solver_class = _load_class_from_module(root, path, "Solver")
    if not solver_class.is_installed(quiet=True):
        raise solver_class._exc
    solver_class = fit_to_our_objective(solver_class)
    try:
        ((_, grid),) = _select_params([(solver_class, options)], "solver")
        return [Plugin(solver_class, values) for values in _get_used_parameters(solver_class, grid)]
    except ValueError as error:
        raise BadOptionsError(str(error)) from None


def make_importable() -> None:
    """Let pickle find the plugin's module, also in a process that multiprocessing has spawned.

    benchopt names it as part of packages that do not exist.
    """
    name, _, folder = os.environ.get(_IMPORTABLE, "").partition(os.pathsep)
    while name := name.rpartition(".")[0]:
        package = importlib.util.module_from_spec(ModuleSpec(name, None, is_package=True))
        sys.modules.setdefault(name, package).__path__ = [folder]


def _offer_the_aids_for_peers() -> None:
    """Make `sqrtbench.plugins` the part of it that needs no sqrtbench."""
    file = Path(__file__).parents[2] / "plugins" / "peers" / "__init__.py"
    spec: Any = importlib.util.spec_from_file_location("sqrtbench.plugins", file)
    package: Any = importlib.util.module_from_spec(ModuleSpec("sqrtbench", None, is_package=True))
    package.plugins = importlib.util.module_from_spec(spec)
    sys.modules.update({"sqrtbench": package, "sqrtbench.plugins": package.plugins})
    spec.loader.exec_module(package.plugins)


class BadOptionsError(Exception):
    """The values asked for do not fit a plugin's parameters."""


def strategy(solver: Any) -> str:
    """Return how a solver is sampled: iteration, tolerance, callback or run_once."""
    declared = solver._solver_strategy
    return "run_once" if declared != "callback" and _only_stop_val(solver) is not None else declared


def run_argument(solver: Any, strategy: str, stop_val: float) -> Any:
    """Return what ``run`` is given, so that it stops at a count or a tolerance."""
    if strategy == "callback":
        count = itertools.count()
        return lambda: next(count) < stop_val
    if strategy == "run_once":
        return 1 if _only_stop_val(solver) is None else _only_stop_val(solver)
    return stop_val


def _only_stop_val(solver: Any) -> Any:
    from benchopt.stopping_criterion import SingleRunCriterion

    criterion = solver._stopping_criterion
    return criterion.stop_val if isinstance(criterion, SingleRunCriterion) else None


def plain(value: Any) -> Any:
    """Return a value as a table can hold it."""
    value = value.item() if getattr(value, "ndim", None) == 0 else value
    return value if type(value) in (str, int, float, bool, type(None)) else repr(value)
