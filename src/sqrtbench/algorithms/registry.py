"""The solvers' names."""

from collections.abc import Iterator
from functools import cache
from importlib import import_module

from sqrtbench.algorithms.iterate import Algorithm, Iterate, Task
from sqrtbench.algorithms.workspace.workspace import Workspace
from sqrtbench.core.certificate import Certificate
from sqrtbench.core.problem import Problem

# Name to module. Modules load on first use, so a fit pays only for its own solver.
SOLVERS = {
    "auto": "auto.policy",
    "newton": "methods.newton.proximal",
    "homotopy": "methods.homotopy.pivots",
    "cd": "methods.cd.descent",
    "fista": "methods.fista",
    "admm": "methods.admm.splitting",
    "interior-point": "methods.interior_point.cone_program",
    "scaled": "methods.scaled",
    "primal-dual": "methods.primal_dual",
}
FINISH_BY_DEFAULT = frozenset({"auto", "newton", "homotopy"})


def iterates(
    solver: str,
    problem: Problem,
    start: Certificate | None = None,
    finish: bool | None = None,
    tol: float = 0.0,
    space: Workspace | None = None,
) -> Iterator[Iterate]:
    """Return the iterates of the solver with this name; see `Task` for the rest."""
    finish = solver in FINISH_BY_DEFAULT if finish is None else finish
    return _algorithm(solver)(Task(problem, start, finish, tol, space or Workspace(problem)))


@cache
def _algorithm(solver: str) -> Algorithm:
    return import_module(f"sqrtbench.algorithms.{SOLVERS[solver]}").iterates
