"""Loading a solver plugin with benchopt's own loader. This leans on its undocumented parts."""

import importlib.util
import inspect
import sys
from importlib.machinery import ModuleSpec
from pathlib import Path
from typing import Any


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
    from benchopt.utils.dynamic_modules import _load_class_from_module
    from benchopt.utils.parametrized_name_mixin import _get_used_parameters, _select_params

    path = Path(file)
    # The module's name follows from this folder, so it is the same under every command.
    root = path.parents[1] if path.parent.name == "solvers" else path.parent
    sys.path.append(str(path.parent))  # For the plugin's own helpers.
    if (root / "benchmark_utils").is_dir():
        sys.path.append(str(root))
    if b"sqrtbench.plugins" in path.read_bytes() and not importlib.util.find_spec("sqrtbench"):
        _offer_the_aids_for_peers()
    solver_class = _load_class_from_module(root, path, "Solver")
    if not solver_class.is_installed(quiet=True):
        error = solver_class._exc
        # benchopt may complain of what it cannot read from a file that failed to import.
        raise (
            error.__cause__
            if isinstance(error.__cause__, ImportError) and not error.__traceback__
            else error
        )
    try:
        ((_, grid),) = _select_params([(solver_class, options)], "solver")
        return [Plugin(solver_class, values) for values in _get_used_parameters(solver_class, grid)]
    except ValueError as error:
        raise BadOptionsError(str(error)) from None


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
    return "run_once" if declared != "callback" and _own_effort(solver) is not None else declared


def single_effort(solver: Any) -> Any:
    """Return what `run` is given by a solver that runs only once."""
    return 1 if _own_effort(solver) is None else _own_effort(solver)


def _own_effort(solver: Any) -> Any:
    from benchopt.stopping_criterion import SingleRunCriterion

    criterion = solver._stopping_criterion
    return criterion.stop_val if isinstance(criterion, SingleRunCriterion) else None


def plain(value: Any) -> Any:
    """Return a value as a table can hold it."""
    value = value.item() if getattr(value, "ndim", None) == 0 else value
    return value if type(value) in (str, int, float, bool, type(None)) else repr(value)
