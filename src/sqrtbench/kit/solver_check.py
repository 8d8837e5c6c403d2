"""Checking that a solver plugin is right, and fair to the clock."""

import contextlib
import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from sqrtbench.core.problem import Problem
from sqrtbench.core.tolerances import MAIN_TOLERANCE, TOLERANCES
from sqrtbench.evidence.ranking import format_tolerance
from sqrtbench.harness.errors import InputError
from sqrtbench.harness.processes.shared_problem import SharedProblem
from sqrtbench.harness.processes.source import Source
from sqrtbench.harness.processes.worker import PluginError, Worker, Workplace
from sqrtbench.harness.progress import Progress
from sqrtbench.harness.race.aim import Aim
from sqrtbench.harness.race.race import require_loaded
from sqrtbench.harness.race.trace import SETTLED, Trace
from sqrtbench.harness.race.tracer import Tracer
from sqrtbench.harness.scoring.scorer import Scorer
from sqrtbench.harness.worker.penalties import NO_SET_PENALTY
from sqrtbench.kit import diagnosis
from sqrtbench.kit.hidden_work import check_other_methods
from sqrtbench.kit.members import cases_for, wrong_rows
from sqrtbench.kit.outcome import Checked
from sqrtbench.kit.structure import structured, wrong_structure
from sqrtbench.models.tuning import fraction_of_zeroing, weight_shape

_AIM = Aim(2.0, MAIN_TOLERANCE, tolerances=[MAIN_TOLERANCE], least_trusted=math.inf)
# Many solvers never get there at zero residual, and that is only a note.
_BRIEF_AIM = replace(_AIM, limit=0.4)
_N, _P = 50, 12
# Large data show hidden work best. The others are for a plugin that skips them or is slow there.
_SHAPES = [(2000, 500), (200, 50), (_N, _P)]
_WORKLOADS = {"set_path": "a path", "set_responses": "many responses"}
_KEEPS = {
    "warm_up": "It does work on the data in warm_up, and keeps it for run. Only compile there.",
    "run": "It remembers its answer between runs, or part of the work: its shortest run does "
    "better, or a repeat skips code and is faster, once another run has gone before. Start each "
    "run from zero, and keep no warm start or cache.",
}


def check_solver(source: Source, progress: Progress | None = None, debug: bool = False) -> Checked:
    """Run a solver on small problems with certified answers.

    With ``debug`` it runs in the foreground, and nothing is timed.

    Raises
    ------
    InputError
        If the plugin fails to import, or skips every problem.
    """
    checked = Checked()
    with Worker(source, Workplace(debug=debug), progress=progress) as worker:
        require_loaded(worker)
        try:
            _check_answers(Tracer(worker, audits=not debug), checked)
        except PluginError as error:
            checked.fail(f"It failed: {error}")
    if not checked.passed and not checked.faults:
        raise InputError(f"It skipped every problem, so nothing was checked. {checked.notes[0]}")
    return checked


def _shared_problem(
    penalty: str = "lasso",
    reg: float = 0.3,
    intercept: bool = False,
    shape: tuple[int, int] = (_N, _P),
    is_sparse: bool = False,
    seed: int = 0,
) -> SharedProblem:
    """Return a problem whose means and noise level are far from 0 and 1, so that faults show."""
    rng = np.random.default_rng(seed)
    X = np.asfortranarray(rng.standard_normal(shape) + 0.3)
    X = sparse.csc_array(X * (rng.random(shape) < 0.4)) if is_sparse else X
    y = X[:, -4:] @ np.array([4.0, -3.0, 2.0, 5.0]) + 2.5 * rng.standard_normal(shape[0]) + 2
    weights = fraction_of_zeroing(X, y, weight_shape(penalty, shape[1]), reg, intercept)
    return SharedProblem(Scorer(Problem(X, y, weights, intercept)))


def _check_answers(tracer: Tracer, checked: Checked) -> None:
    problems: dict[str, dict[str, Any]] = {
        "the Lasso": {},
        "Slope": {"penalty": "slope"},
        "the Lasso with an intercept": {"intercept": True},
        "Slope with an intercept": {"penalty": "slope", "intercept": True},
        "the Lasso on sparse X": {"is_sparse": True, "intercept": True},
        "Slope on sparse X": {"penalty": "slope", "is_sparse": True, "intercept": True},
    }
    worker, solved, stop_vals = tracer.worker, [], []
    for name, kind in problems.items():
        shared = _shared_problem(**kind)
        trace = tracer.trace(shared, _AIM)
        if trace.status == "skipped":
            checked.notes.append(f"It skips {name}: {trace.reason}.")
            continue
        if trace.has_failed:
            checked.fail(f"On {name} it failed: {trace.reason}. Fix that, or skip() such cases.")
            return
        if worker.holds(shared) and (modified := worker.ask("modified", shared.key)):
            checked.fail(f"It modifies its input {' and '.join(modified)}. Copy it first, in run.")
        if point := trace.crossing(MAIN_TOLERANCE):
            checked.passed.append(f"It solves {name}.")
            solved.append((name, kind))
            stop_vals.append(point["stop_val"])
        elif trace.status == "timeout" and trace.best <= max(TOLERANCES):
            checked.notes.append(
                f"On {name} it is slow: time ran out at {format_tolerance(trace.best)}."
            )
        elif not tracer.audit_result.keeps:
            # Later problems would only repeat this fault under other names.
            checked.fail(f"On {name}: {_explain(tracer, shared, trace)}")
            if not solved and not trace.rows and not worker.workplace.debug:
                # Its time may have gone elsewhere than into run.
                check_other_methods(
                    worker, checked, partial(_shared_problem, **kind), 1, [(_N, _P)]
                )
            break
        if tracer.audit_result.keeps:
            break
    for method in tracer.audit_result.keeps:
        checked.fail(_KEEPS[method])
    if not solved:
        return
    for workload in _WORKLOADS:
        if not checked.faults:
            _check_members(tracer, checked, workload, dict([solved[0], solved[-1]]))
    if not checked.faults:
        _check_set_penalty(tracer, checked, dict([solved[0], solved[-1]]))
    first = solved[0][1]
    if worker.workplace.debug:
        checked.notes.append("With --debug nothing is timed, so it was not tested for hidden work.")
        return
    found = tracer.audit_result
    checked.notes += [f"It {remark}." for remark in found.remarks]
    check_other_methods(worker, checked, partial(_shared_problem, **first), stop_vals[0], _SHAPES)
    if not found.flag and not checked.faults:
        checked.passed.append("Each run starts from nothing: it reuses no earlier work.")
    if not checked.faults:
        trace = tracer.trace(_shared_problem(**first, reg=0.05, shape=(15, 60)), _BRIEF_AIM)
        if trace.status == "solved":
            checked.passed.append("It solves a problem whose optimum has zero residual.")
        else:
            how = f"{trace.status} at {format_tolerance(trace.best)}"
            how = trace.reason if trace.has_failed or trace.status == "skipped" else how
            checked.notes.append(
                f"It does not solve a problem whose optimum fits y exactly: {how}."
            )


def _check_members(tracer: Tracer, checked: Checked, method: str, kinds: dict[str, dict]) -> None:
    """Test the method that takes a path or many responses, on these kinds of problem."""
    what, has_solved = _WORKLOADS[method], False
    for name, kind in kinds.items():
        for scorer in cases_for(method, _shared_problem(**kind).scorer.problem):
            shared, where = SharedProblem(scorer), f"With {method}, on {name}"
            with contextlib.suppress(PluginError):  # The trace will say how it fails.
                if tracer.worker.set_problem(shared).get("looped"):
                    checked.notes.append(
                        f"It has no {method}, so on {what} it will be timed on one problem after "
                        "another, each from zero."
                    )
                    return
            trace = tracer.trace(shared, _AIM)
            if _is_wrong(trace, where, checked):
                has_raised = trace.has_failed and not trace.reason.startswith("invalid result")
                found = (
                    None if has_raised or not tracer.answer else wrong_rows(scorer, tracer.answer)
                )
                checked.fail(
                    f"{where}: {found or _ending(trace)} Fix that, or remove {method} to be given "
                    "one problem at a time."
                )
                return
            has_solved |= trace.best <= MAIN_TOLERANCE
    if has_solved:
        checked.passed.append(f"Its {method} solves {what}.")


def _check_set_penalty(tracer: Tracer, checked: Checked, kinds: dict[str, dict]) -> None:
    """Test positive coefficients and groups, on these kinds of problem."""
    solved = []
    for name, kind in kinds.items():
        for what, problem in structured(_shared_problem(**kind).scorer.problem).items():
            trace = tracer.trace(SharedProblem(Scorer(problem)), _AIM)
            if trace.reason == NO_SET_PENALTY:
                checked.notes.append(
                    "It has no set_penalty, so it will skip positive coefficients and groups."
                )
                return
            if _is_wrong(trace, where := f"With {what}, on {name}", checked):
                answer = None if trace.has_failed else tracer.answer
                found = answer and wrong_structure(problem, answer["coef"].ravel())
                checked.fail(
                    f"{where}: {found or _ending(trace)} Fix that, or raise NotImplementedError "
                    "in set_penalty to skip such cases."
                )
                return
            solved += [what] * (trace.best <= MAIN_TOLERANCE)
    if solved:
        checked.passed.append(f"Its set_penalty solves {', '.join(dict.fromkeys(solved))}.")


def _is_wrong(trace: Trace, where: str, checked: Checked) -> bool:
    """Return whether a trace shows a fault. A skip, or being slow, is only noted."""
    if trace.status == "skipped":
        checked.notes.append(f"{where}, it skips: {trace.reason}.")
        return False
    if trace.best <= MAIN_TOLERANCE and not trace.has_failed:
        return False
    if trace.status == "timeout" and trace.best <= max(TOLERANCES):
        checked.notes.append(
            f"{where}, it is slow: time ran out at {format_tolerance(trace.best)}."
        )
        return False
    return True


def _ending(trace: Trace) -> str:
    if trace.reason.startswith(SETTLED):
        return f"It settles at a suboptimality of {format_tolerance(trace.best)}."
    return f"It ended as {trace.status}: {trace.reason}."


def _explain(tracer: Tracer, shared: SharedProblem, trace: Trace) -> str:
    if tracer.answer is None:
        return f"It gave no answer within {_AIM.limit:g} s."
    problem, coef, found = shared.scorer.problem, tracer.answer["coef"].ravel().copy(), None
    penalty = problem.penalty.name.lower()
    if not sparse.issparse(problem.X):
        answer = tracer.answer | {"coef": coef}
        found = diagnosis.wrong_intercept(problem, answer) if coef.any() else None
    if not problem.fit_intercept:
        found = found or (diagnosis.wrong_slope(problem, coef) if penalty == "slope" else None)
        found = found or diagnosis.wrong_weights(problem, coef)
        if not coef.any():  # Weights far too large zero everything, so try far smaller ones.
            weak = _shared_problem(penalty, 0.3 / _N)
            tracer.trace(weak, _AIM)
            coef = (tracer.answer or {"coef": coef})["coef"].ravel().copy()
            found = diagnosis.wrong_weights(weak.scorer.problem, coef)
    if not found and trace.status == "timeout":
        return (
            f"Its {_AIM.limit:g} s for a {_N} × {_P} problem ran out at a suboptimality of "
            f"{format_tolerance(trace.best)}, so the check cannot tell if it is wrong or only slow."
        )
    return found or (
        f"It gets no nearer than a suboptimality of {format_tolerance(trace.best)}, where 1e-6 "
        "is needed. Check its objective, and that more iterations or a tighter tolerance get there."
    )
