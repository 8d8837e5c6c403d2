"""Solving a path or many responses one member at a time, for a plugin that has no better way."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import sparse

from . import loading
from .arrays import as_answer
from .penalties import set_penalty


class Loop:
    """Stands in for a solver, and does what its user would: one solve from zero per member.

    Parameters
    ----------
    new_solver : callable
        Returns an instance of the plugin.
    from_scratch : bool
        Whether each member takes a new instance, and its ``warm_up``.
    """

    def __init__(self, new_solver: Callable[[], Any], from_scratch: bool) -> None:
        self.new_solver, self.from_scratch = new_solver, from_scratch
        self.solver = new_solver()
        self.skip = self.solver.skip
        # A callback cannot follow many solves, so each gets the same number of steps.
        self.strategy = loading.strategy(self.solver).replace("callback", "iteration")

    def set_objective(self, **problem: Any) -> None:
        """Keep the problem that the members share."""
        self.problem = problem
        self.structure: tuple[bool, Any] | None = None

    def set_penalty(self, positive: bool, feature_groups: Any) -> None:
        """Keep the signs and groups that the members share."""
        self.structure = positive, feature_groups

    def set_path(self, scales: Any) -> None:
        """Have one member for each multiple of the weights."""
        weights = self.problem["weights"]
        self.members: Callable[[], Iterator[tuple[dict[str, Any], int | None]]]
        self.members = lambda: (({"weights": scale * weights}, None) for scale in scales)

    def set_responses(self, Y: Any, exclude: Any) -> None:
        """Have one member for each response."""

        def members() -> Iterator[tuple[dict[str, Any], int | None]]:
            if exclude is None:
                yield from (({"y": y.copy()}, None) for y in Y.T)
                return
            designs, weights = _without_each(self.problem["X"], exclude), self.problem["weights"]
            for y, X, column in zip(Y.T, designs, exclude, strict=True):
                yield {"X": X, "y": y.copy(), "weights": weights[:-1].copy()}, column

        self.members = members

    def skipped_member(self) -> str | None:
        """Return the reason if the plugin would skip a member, though not what they share."""
        for changes, _ in self.members():
            skipped, reason = self.solver.skip(**self.problem | changes)
            if skipped:
                return str(reason or "no reason was given")
        if self.structure is None:
            return None
        return self._hand_over(self.solver, self.problem | next(self.members())[0])

    def warm_up(self) -> None:
        """Warm up on the first member."""
        if not self.from_scratch:
            self._hand_over(self.solver, self.problem | next(self.members())[0])
            self.solver.warm_up()

    def get_next(self, stop_val: float) -> float:
        """Return the plugin's own next point."""
        return self.solver.get_next(stop_val)

    def pre_run_hook(self, stop_val: float) -> None:
        """Do nothing, since each member has its own."""

    def run(self, stop_val: float) -> None:
        """Solve each member, and keep its non-zero coefficients."""
        self.rows, self.answers = [], []
        for changes, left_out in self.members():
            member = self.problem | changes
            solver = self.new_solver() if self.from_scratch else self.solver
            self._hand_over(solver, member)
            if self.from_scratch:
                solver.warm_up()
            argument = loading.run_argument(solver, loading.strategy(solver), stop_val)
            solver.pre_run_hook(argument)
            solver.run(argument)
            answer = as_answer(solver.get_result())
            coef = answer.pop("coef")
            coef = (coef.toarray() if sparse.issparse(coef) else coef).ravel()
            if len(coef) != member["X"].shape[1]:
                raise ValueError(f"its coef has {len(coef)} entries, not {member['X'].shape[1]}")
            used = coef.nonzero()[0]
            self.rows.append((coef[used], used if left_out is None else used + (used >= left_out)))
            self.answers.append({name: value.ravel().copy() for name, value in answer.items()})

    def get_result(self) -> dict[str, Any]:
        """Return one row for each member."""
        values, columns = zip(*self.rows, strict=True)
        parts = np.concatenate(values), np.concatenate(columns), np.cumsum([0, *map(len, values)])
        coef = sparse.csr_matrix(parts, shape=(len(values), self.problem["X"].shape[1]))
        names = set.intersection(*map(set, self.answers))
        return {"coef": coef} | {n: np.array([answer[n] for answer in self.answers]) for n in names}

    def _hand_over(self, solver: Any, member: dict[str, Any]) -> str | None:
        solver.set_objective(**member)
        return None if self.structure is None else set_penalty(solver, *self.structure)


def _without_each(X: Any, columns: Any) -> Iterator[Any]:
    """Yield X without each of some columns in turn. A dense one is copied once, then patched."""
    if sparse.issparse(X):
        for column in columns:
            gone = slice(*X.indptr[column : column + 2])
            starts = np.delete(X.indptr, column + 1)
            starts[column + 1 :] -= gone.stop - gone.start
            parts = np.delete(X.data, gone), np.delete(X.indices, gone), starts
            yield type(X)(parts, shape=(X.shape[0], X.shape[1] - 1))
        return
    rest, last = X[:, 1:].copy(order="K"), 0
    for column in columns:
        rest[:, last:column] = X[:, last:column]
        rest[:, column:last] = X[:, column + 1 : last + 1]
        last = column
        yield rest.view()
