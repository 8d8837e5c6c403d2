"""The solvers' names."""

from functools import cache
from importlib import import_module

from sqrtbench.algorithms.methods.finish import Finishing
from sqrtbench.algorithms.methods.method import Method
from sqrtbench.core.penalties import Penalty

# Name to class. Modules load on first use, so a fit pays only for its own solver.
SOLVERS = {
    "auto": "auto.Auto",
    "newton": "methods.newton.proximal.Newton",
    "homotopy": "methods.homotopy.pivots.Pivots",
    "cd": "methods.cd.descent.Descent",
    "fista": "methods.fista.Fista",
    "admm": "methods.admm.splitting.Admm",
    "interior-point": "methods.interior_point.cone_program.InteriorPoint",
    "scaled": "methods.scaled.Scaled",
    "primal-dual": "methods.primal_dual.PrimalDual",
}
_FINISH_BY_DEFAULT = frozenset({"auto", "newton", "homotopy"})
# These try the exact finish at moments of their own choosing.
_OWN_FINISH = _FINISH_BY_DEFAULT | {"interior-point"}


def make_method(solver: str, penalty: Penalty, finish: bool | None) -> Method:
    """Return a fresh method for the solver with this name."""
    finish = solver in _FINISH_BY_DEFAULT if finish is None else finish
    finish = finish and penalty.is_piecewise_linear
    method = _class_of(solver)(penalty, finish)
    return Finishing(method) if finish and solver not in _OWN_FINISH else method


def refusal(solver: str, penalty: Penalty) -> str | None:
    """Return why a solver cannot take a penalty, and which can; None if it can."""
    if _class_of(solver).takes(penalty):
        return None
    able = [name for name in SOLVERS if _class_of(name).takes(penalty)]
    return f"{solver} cannot solve the {penalty.name}. These can: {', '.join(able)}."


@cache
def _class_of(solver: str) -> type[Method]:
    module, _, name = SOLVERS[solver].rpartition(".")
    return getattr(import_module(f"sqrtbench.algorithms.{module}"), name)
