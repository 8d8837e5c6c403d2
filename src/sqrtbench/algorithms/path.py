"""What the loop keeps, from turn to turn, for one response at one or more strengths."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sqrtbench.algorithms.methods.method import Method
from sqrtbench.algorithms.progress import Progress
from sqrtbench.algorithms.workspace.subproblem import Step
from sqrtbench.algorithms.workspace.workspace import Workspace
from sqrtbench.core.certificate import Certificate, Point, score
from sqrtbench.core.problem import Problem
from sqrtbench.core.types import Array, Indices

# The first turn tries this many strengths, and any other at least that many, since a turn costs
# more than a strength does.
_FIRST_WINDOW, _LEAST_WINDOW = 8, 2


@dataclass(slots=True)
class Path:
    """Members that share a response, and so a working set and a method.

    Attributes
    ----------
    problem, response_correlations
        What gives X and the weights, and Xᵀy for this response.
    waiting, known
        The members that are not done, from the strongest penalty to the weakest, and the best
        point of the one before them.
    method, shared
        What improves the points, and the batch's workspace on all columns if it has one.
    deliver
        What is called with each member once it is done.
    pending
        The members that the next turn starts from, each with its latest certificate: those that
        failed the last check, or else the first that is waiting.
    space, holds_all
        The working set, and whether that is every column that this response may use.
    chosen
        The columns of the next one, from when they are chosen until they are read.
    lacks_columns, least_columns
        Whether to choose it anew, and its least size then.
    window
        How many strengths the next turn tries.
    trusts_gram
        False once the digits that a Gram matrix loses have held a gap up.
    paused
        The steps of the last turn. The next goes on with them if its member, its columns and
        their form are the same; otherwise this is None, and the method starts anew.
    """

    problem: Problem
    response_correlations: Array
    waiting: list[Progress]
    known: Point
    method: Method
    shared: Workspace | None
    deliver: Callable[[Progress], None]
    pending: list[tuple[Progress, Certificate]] = field(default_factory=list)
    space: Workspace | None = None
    holds_all: bool = False
    chosen: Indices | None = None
    lacks_columns: bool = True
    least_columns: int = 0
    window: int = _FIRST_WINDOW
    trusts_gram: bool = True
    paused: Iterator[Step] | None = None

    @property
    def columns(self) -> Indices:
        """The columns that it works on next; none before its first turn."""
        if self.chosen is not None:
            return self.chosen
        return np.empty(0, int) if self.space is None else self.space.columns

    @property
    def n_entries(self) -> float:
        """About how many entries its working set takes, beyond any that the batch shares."""
        size, design = len(self.columns), self.problem.design
        if self.shared is not None:
            return 0 if size == len(self.shared.columns) else size**2
        return size**2 + size * design.size / design.shape[1]

    def has_work(self) -> bool:
        """Retire the members that the known point settles; return whether any are left."""
        while self.waiting and not self.pending:
            first = self.waiting[0]
            found = score(self.problem.penalty, first.member, self.known)
            first.record(found)
            if first.is_done():
                self.retire(first)
            else:
                self.pending = [(first, found)]
                self.lacks_columns, self.least_columns, self.paused = True, 0, None
        return bool(self.waiting)

    def retire(self, progress: Progress) -> None:
        """Hand over a member that is done."""
        assert progress.best is not None
        if progress is self.waiting[0]:
            self.known = progress.best.point
        self.waiting.remove(progress)
        self.deliver(progress)

    def adapt_window(self, n_tried: int) -> None:
        """Try twice as many strengths if all passed, and half as many if half failed."""
        if not self.pending:
            self.window = max(self.window, 2 * n_tried)
        elif 2 * len(self.pending) >= n_tried:
            self.window = max(min(self.window, n_tried) // 2, _LEAST_WINDOW)


class Trial(NamedTuple):
    """The last step that a turn took for a member, and whether its method ended there.

    ``coef`` is the point to check: that step's, unless the method followed the path on from there.
    """

    path: Path
    progress: Progress
    step: Step
    coef: Array
    has_ended: bool
