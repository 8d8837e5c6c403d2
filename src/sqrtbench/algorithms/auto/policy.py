"""The default solver: on each working set, whichever method would now finish at the least cost.

    with a residual:  coordinate descent (Lasso) or FISTA (Slope), on columns or their Gram matrix;
                      ADMM on that matrix; pivots
    near zero:        ADMM or the primal-dual method, on columns; pivots

Each is priced by costs.py, for the digits still wanted and at the pace that it has shown. The
choice is reviewed as the method runs, and what was learned lasts from one working set, strength or
response to the next. So small supports go to pivots, large ones to descent, and correlated ones on
to ADMM. If rounding stops the pivots short, the exact finish, the polish and Newton follow.

Three kinds of problem have a shorter way: a tiny one is a single compiled call, Slope with few
clusters of many columns pivots on their sums, and a large Lasso that fits exactly is basis pursuit.
"""

import math
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from sqrtbench.algorithms.acceleration.smoothing import Minimiser
from sqrtbench.algorithms.auto import costs
from sqrtbench.algorithms.exact.finish import finished
from sqrtbench.algorithms.exact.pattern import count_atoms
from sqrtbench.algorithms.exact.polish import is_close, polish
from sqrtbench.algorithms.exact.pursuit import fits_exactly, pursue
from sqrtbench.algorithms.iterate import Iterate, Task
from sqrtbench.algorithms.methods.admm.splitting import Admm
from sqrtbench.algorithms.methods.cd.descent import Descent
from sqrtbench.algorithms.methods.fista import Fista
from sqrtbench.algorithms.methods.homotopy.groups import is_worth_grouping
from sqrtbench.algorithms.methods.homotopy.pivots import SOLVED, Pivots, new_columns
from sqrtbench.algorithms.methods.homotopy.small import is_small, pivot_on_all
from sqrtbench.algorithms.methods.newton.proximal import Newton
from sqrtbench.algorithms.methods.primal_dual import PrimalDual
from sqrtbench.algorithms.working_sets.choice import LARGE, Growth, may_be_large
from sqrtbench.algorithms.working_sets.outer_loop import on_working_sets
from sqrtbench.algorithms.working_sets.pace import USUAL
from sqrtbench.algorithms.working_sets.subproblem import Form, Step, Subproblem

# The iterations for a digit that are expected before any are seen.
_FIRST_PACES = {
    "cd": 3.5,
    "fista": 7,
    "admm": 14,
    "admm on columns": 18,
    "admm near zero": 30,
    "primal-dual": 35,
}
# Slope cannot rescale its columns. If the longest is this many times the median, it slows FISTA
# by about as much, and descent on clusters is offered too.
_UNEVEN = 5.0
# A residual may be heading for zero under this share of y, if the columns can span most rows;
# and otherwise under that one.
_SMALL_RESIDUAL, _NO_RESIDUAL = 0.03, 1e-4
# It is not, after all, once the absolute gap is under this share of it.
_SHOWN = 0.05
# A Gram matrix on more columns than this would take over 200 MB.
MOST_GRAM_COLUMNS = 5000
# Without a residual, rounding stops pivots on more clusters than this, and the polish crawls
# unless it starts under that gap.
_MOST_NESTED, _POLISHABLE = 1000, 3e-9
# Groups beat a Gram matrix from this many columns for each cluster.
_COLUMNS_PER_CLUSTER = 50
# A working set with this many rows for each column will keep its residual.
_TALL = 8
# If nobody says, the gap wanted is taken to be this, and at least that many more digits.
_LIKELY_TOLERANCE, _FEWEST_DIGITS = 1e-7, 1.5
# Iterations spread a Lasso over alike columns, so on a small support they are priced this high.
_CAUTION = 4.0
# FISTA's step shows at once how correlated the columns are. Its pace goes as the root of that.
_PACE_AT_UNIT_STEP = 5
# Once ADMM has run, a gradient method's pace dates from easier digits. It is then taken to need
# this many times ADMM's iterations.
_BEHIND_ADMM = 6
# A method gives way to one that would cost under this share of what it still would.
_CLEARLY_LESS = 0.8
# Scoring a step and reviewing the choice are each worth it after this much work.
_REVIEW = 25 * costs.STEP
# Where only the tolerance ends a solve, a step takes this share of the iterations expected.
_STRIDE = 0.6
# A point is on a path if more strengths than this follow, and the last left it under that gap.
_FEW_REPEATS, _NEXT_STRENGTH = 3, 0.1
# Basis pursuit is first tried under this gap, and again each time that it has shrunk by that.
# Iterations are left to gain the last such factor.
_RIPE, _RETRY = 0.05, 30


def iterates(task: Task) -> Iterator[Iterate]:
    """Yield the iterates of whichever method is at work."""
    problem, ripe = task.problem, _RIPE
    if is_small(problem, task.start):
        task = task._replace(start=pivot_on_all(problem, task.start))
        yield Iterate(task.start, method="homotopy")
    growth = Growth(new_columns(problem), may_be_large(problem.X))
    policy = Policy(task.tol, growth)
    method = policy.to_the_last_digit if task.finish else policy
    steps = on_working_sets(task, method, growth)
    while (iterate := next(steps, None)) is not None:
        yield iterate
        found = iterate.certificate
        is_ripe = found is not None and growth.is_large and _RETRY * task.tol < found.gap < ripe
        if found and is_ripe and fits_exactly(problem, found):
            best, ripe = (yield from pursue(problem, found)), found.gap / _RETRY
            if best.gap < ripe:
                steps, ripe = on_working_sets(task._replace(start=best), method, growth), 0.0


class Plan(NamedTuple):
    """A method, and the form of the columns that it runs on."""

    method: str
    form: Form

    def __str__(self) -> str:
        return f"{self.method} ({self.form})"


class Policy:
    """The methods, with what they keep and what has been learned of them.

    Attributes
    ----------
    growth
        That of a single solve, or None.
    repeats
        How many solves will share what is set up for this one.
    n_expected
        How many atoms the solution of a similar problem had.
    unit_costs
        What an iteration or a pivot of each plan cost when it was last priced.
    overrun, n_pivots
        The pivots that were taken for each one foretold, and how many are foretold this time.
    """

    def __init__(self, tol: float, growth: Growth | None = None) -> None:
        self.tol, self.growth, self.repeats = tol, growth, 1.0
        self.fista = Fista()
        self.minimisers: dict[str, Minimiser] = {"cd": Descent(), "fista": self.fista}
        self.admm, self.primal_dual, self.pivots = Admm(), PrimalDual(), Pivots()
        self.paces: dict[str, costs.Pace] = {}
        self.unit_costs: dict[Plan, float] = {}
        self.overrun, self.n_pivots, self.n_expected, self.is_uneven = 1.0, 1.0, 0, False
        self.plan, self.has_residual = Plan("", Form.COLUMNS), True
        self.retreats: list[Subproblem] = []

    def to_the_last_digit(self, sub: Subproblem, start: Step) -> Iterator[Step]:
        """Yield the steps of the cheapest methods, and then of those that mend rounding."""
        step = yield from self(sub, start)
        sub = sub.in_form(Form.COLUMNS)
        step = finished(sub, sub.adopt(step))
        yield step._replace(method="exact finish")
        for step in polish(sub, step):  # noqa: B020
            yield step._replace(method="polish")
        for step in Newton(True)(sub, step):  # noqa: B020
            yield step._replace(method="newton")

    def __call__(self, sub: Subproblem, step: Step) -> Generator[Step, None, Step]:
        """Yield steps until an exact method ends, and return the last."""
        if sub.penalty.is_sorted and not sub.space.is_dense:
            squares = sub.space.squares
            self.is_uneven = bool(squares.max() > _UNEVEN**2 * np.median(squares))
        prices = self._prices(sub, step)
        while prices:
            self.plan = plan = min(prices, key=prices.__getitem__)
            view, label = sub.in_form(plan.form), str(plan)
            best = start = view.adopt(step)
            gap, n_done, n_reviewed = start.gap, 0, 0
            self.retreats = [
                old
                for old in self.retreats
                if old.columns is sub.columns and old.problem is sub.problem
            ]
            # Each retreat makes pivots slower to give way, so methods cannot take turns forever.
            share = _CLEARLY_LESS * 0.5 ** (len(self.retreats) * (plan.method == "homotopy"))
            for step in self.steps(plan, view, start):
                self._learn(plan, n_done, step, gap)
                yield step._replace(method=label)
                best = step if step.value <= best.value or step.gap < gap else best
                gap, n_done = min(gap, step.gap), n_done + step.count
                has_worked = (n_done - n_reviewed) * self.unit_costs.get(plan, math.inf) > _REVIEW
                is_due = has_worked or (self.has_residual and step.length <= _floor(sub))
                if is_due and n_done > 1.2 * n_reviewed and step.gap > SOLVED:
                    prices, n_reviewed = self._prices(sub, step, plan, gap), n_done
                    if min(prices.values(), default=0) < share * prices.get(plan, math.inf):
                        break
            else:
                if plan.method == "homotopy" or step.gap <= SOLVED:
                    break
                prices = self._prices(sub, step)
            if plan.method == "homotopy":
                step, self.retreats = best, [*self.retreats, sub]
        return step

    def steps(self, plan: Plan, sub: Subproblem, start: Step) -> Iterator[Step]:
        """Return the steps of one plan, on a subproblem in its form."""
        if plan.method in self.minimisers:
            return self._descend(plan, sub, start)
        methods = {"homotopy": self.pivots, "admm": self.admm, "primal-dual": self.primal_dual}
        return methods.get(plan.method, self.pivots.on_groups)(sub, start)  # type: ignore[operator]

    def _descend(self, plan: Plan, sub: Subproblem, step: Step) -> Iterator[Step]:
        minimiser, floor = self.minimisers[plan.method], _floor(sub) / 2
        minimiser.start(sub, step)
        while True:
            least = min(_REVIEW / self.unit_costs.get(plan, math.inf), USUAL)
            if self.growth is None and self.tol:
                expected = self._pace(plan).iterations_for(costs.digits_between(step.gap, self.tol))
                least = max(least, min(_STRIDE * expected, 2 * USUAL))
            step = minimiser.run(None, floor, math.inf, int(least))
            yield step

    def _prices(
        self, sub: Subproblem, step: Step, running: Plan | None = None, gap: float = 1.0
    ) -> dict[Plan, float]:
        """Return what each plan that applies would cost from a step."""
        size, gap, is_sorted = len(sub.columns), min(gap, step.gap), sub.penalty.is_sorted
        # The methods for zero residual wander, so it takes a small gap to show that there is one.
        is_shown = step.value - step.bound < _SHOWN * step.length or step.length > 0.9
        self.has_residual = (self.has_residual or is_shown) and step.length > _floor(sub)
        pivots = Plan("homotopy", _form_for_pivots(sub, self.has_residual))
        pivots = running if running is not None and running.method == "homotopy" else pivots
        has_few_atoms = min(size, len(sub.problem.y)) < LARGE and size <= MOST_GRAM_COLUMNS
        if has_few_atoms and self.growth and not (self.growth.may_be_bold or is_sorted):
            return {pivots: 0.0}  # The Lasso's then cost less than any iteration would.
        n_now = count_atoms(sub.penalty, step.coef)
        is_on_a_path = self.repeats > _FEW_REPEATS and step.gap < _NEXT_STRENGTH
        if self._should_group(sub, step, n_now, is_on_a_path):
            return {Plan("groups", sub.with_rows.form): 0.0}

        n_expected = size if self._is_growing else self.n_expected
        n_atoms = n_now if is_on_a_path else costs.atoms_to_come(sub, step, n_now, n_expected)
        caution = _CAUTION if self.growth and not (self._is_large or is_sorted) else 1.0
        is_vast = is_sorted and n_now > _MOST_NESTED and not self.has_residual and gap > _POLISHABLE
        prices = {}
        if size <= MOST_GRAM_COLUMNS and not is_vast:
            basis, pivot, count = costs.of_pivots(sub, step, n_now, n_atoms, is_on_a_path)
            price = self.overrun * count * pivot + costs.of_a_form(sub, Form.GRAM) / self.repeats
            if pivots != running:
                price += 0.0 if self.pivots.is_at(sub, step) else basis / math.sqrt(self.repeats)
                self.n_pivots = count
            prices[pivots], self.unit_costs[pivots] = price, pivot
            if price < caution * costs.LEAST_FOR_ITERATIONS:
                return prices
        elif not is_vast and is_close(sub, step):
            return {}
        n_active = max(n_atoms, int(np.count_nonzero(step.coef)))
        return prices | self._prices_of_iterations(sub, gap, n_active, running, caution)

    def _prices_of_iterations(
        self, sub: Subproblem, gap: float, n_active: float, running: Plan | None, caution: float
    ) -> dict[Plan, float]:
        plans, prices = self._iterative_plans(sub), {}
        digits = costs.digits_between(gap, self.tol or _LIKELY_TOLERANCE)
        is_passing = self._is_growing and gap > costs.NEAR  # These columns will soon be replaced.
        # The Gram matrix of tall ones only grows, so it will serve later digits too.
        is_lasting = is_passing and running and _TALL * len(sub.columns) < len(sub.problem.y)
        uses = self.repeats * (max(digits, 1.0) if is_lasting else 1.0)
        digits = 1.0 if is_passing else max(digits, 0.5 if self.tol else _FEWEST_DIGITS)
        setups = {form: costs.of_a_form(sub, form) / uses for form in {p.form for p in plans}}
        # Iterations leave it to a further pass to show that they are done.
        checking = 0.0 if self.growth is None else costs.of_a_pass(sub)
        counts = {plan: self._pace(plan).iterations_for(digits) for plan in plans}
        of_admm = min((count for p, count in counts.items() if p.method == "admm"), default=0.0)
        is_late = self.growth is not None and self.admm.restarts.total > 0
        for plan, count in counts.items():
            if plan.method == "fista" and self.growth and self.fista.sub:
                count = max(count, _PACE_AT_UNIT_STEP * digits / math.sqrt(self.fista.state.length))
            if is_late and plan.method in ("fista", "primal-dual") and plan != running:
                count = max(count, _BEHIND_ADMM * of_admm)
            self.unit_costs[plan] = unit = costs.of_an_iteration(sub, *plan, n_active)
            price = count * unit * (1.0 if plan == running else caution)
            if plan.method == "admm" and not self.admm.is_ready_for(sub, plan.form):
                price += costs.of_a_factor(sub, plan.form) / math.sqrt(self.repeats)
            prices[plan] = price + setups[plan.form] + checking
        return prices

    def _iterative_plans(self, sub: Subproblem) -> list[Plan]:
        size, n_rows, is_large = len(sub.columns), len(sub.problem.y), self._is_large
        may_round = sub.space.is_dense and (is_large or isinstance(sub.centre, Step))
        rows = Form.SINGLE_COLUMNS if may_round else Form.COLUMNS
        gram = Form.SINGLE_GRAM if is_large else Form.GRAM
        may_factor, plans = min(size, n_rows) <= MOST_GRAM_COLUMNS, []
        if self.has_residual:
            descent = "fista" if sub.penalty.is_sorted else "cd"
            plans = [Plan(descent, rows)] + [Plan("cd", rows)] * self.is_uneven
            if size <= min(MOST_GRAM_COLUMNS, 2 * n_rows) and (is_large or sub.space.trusts_gram):
                plans += [Plan(descent, gram), Plan("admm", gram)]
        elif is_large or not may_factor:
            # Its last digits are slow in single precision, where only ADMM could take over.
            plans = [Plan("primal-dual", rows if n_rows <= MOST_GRAM_COLUMNS else Form.COLUMNS)]
        if may_factor and (size > n_rows or not self.has_residual):
            plans += [Plan("admm", rows)]
        return plans

    @property
    def _is_large(self) -> bool:
        return self.growth is not None and self.growth.is_large

    @property
    def _is_growing(self) -> bool:
        return self.growth is not None and self.growth.is_large and self.growth.is_crowded

    def _should_group(self, sub: Subproblem, step: Step, n_atoms: int, is_on_a_path: bool) -> bool:
        size, is_growing_slowly = len(sub.columns), self.growth and not self._is_large
        # Few clusters show little if the columns were taken for the many that are to come.
        if not is_growing_slowly and np.count_nonzero(step.coef) < 2 * n_atoms:
            return False
        # Along a path, one basis on all the columns needs only a few pivots for each strength.
        is_shared = is_on_a_path and size <= 2 * len(sub.problem.y)
        if size <= MOST_GRAM_COLUMNS and (is_shared or size < _COLUMNS_PER_CLUSTER * n_atoms):
            return False
        return is_worth_grouping(sub, step.coef) and self.pivots.may_group(sub)

    def _pace(self, plan: Plan) -> costs.Pace:
        name = plan.method
        if name == "admm" and not self.has_residual:
            name = "admm near zero"
        elif name == "admm" and plan.form in (Form.COLUMNS, Form.SINGLE_COLUMNS):
            name = "admm on columns"
        if name not in self.paces:
            slowness = _UNEVEN if self.is_uneven and name in self.minimisers else 1.0
            self.paces[name] = costs.Pace(slowness * _FIRST_PACES[name])
        return self.paces[name]

    def _learn(self, plan: Plan, n_before: int, step: Step, gap: float) -> None:
        if plan.method == "homotopy":
            seen = (1 + n_before + step.count) / self.n_pivots
            if step.wants_pass or seen > self.overrun:
                self.overrun = math.sqrt(self.overrun * seen)
        elif plan.method != "groups":
            self._pace(plan).note(step.count, costs.digits_between(gap, step.gap))


def _floor(sub: Subproblem) -> float:
    return _SMALL_RESIDUAL if len(sub.columns) > len(sub.problem.y) / 2 else _NO_RESIDUAL


def _form_for_pivots(sub: Subproblem, has_residual: bool) -> Form:
    """Pivots always use the Gram matrix. They score on it too, unless the columns are at hand."""
    space = sub.space
    is_cheaper = sub.is_tall or not space.has(single=False) or len(space.gram_so_far) > 0
    return Form.GRAM if has_residual and space.trusts_gram and is_cheaper else Form.COLUMNS
