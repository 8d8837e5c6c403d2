"""Checking that a solver plugin is right, and fair to the clock."""

import timeit
from statistics import median

import numpy as np
from scipy import sparse

from sqrtbench.core.problem import Problem
from sqrtbench.core.tolerances import TOLERANCES
from sqrtbench.evidence.ranking import format_seconds, format_tolerance
from sqrtbench.harness.errors import InputError
from sqrtbench.harness.lanes.source import Source
from sqrtbench.harness.probe import Attempt, PluginError, Probe
from sqrtbench.harness.scoring.scorer import Scorer
from sqrtbench.kit import diagnosis
from sqrtbench.kit.outcome import Checked
from sqrtbench.models.tuning import fraction_of_zeroing, weight_shape

_TIME_LIMIT = 2.0
_N, _P = 50, 12
# set_objective may take as long as this many products with X, and a millisecond.
_MOST_PASSES, _LEAST_SECONDS = 3, 1e-3
# A second run this many times faster than the first cannot have done the same work.
_SUSPICIOUS_SPEED_UP = 10


def check_solver(source: Source) -> Checked:
    """Run a solver on small problems with certified answers.

    Raises
    ------
    InputError
        If the plugin fails to import, or skips every problem.
    """
    checked = Checked()
    with Probe(source) as probe:
        try:
            probe.wait_until_loaded()
        except PluginError as error:
            raise InputError(f"{source.file} failed to import: {error}") from None
        try:
            _check_answers(probe, checked)
        except PluginError as error:
            checked.fail(f"It failed: {error}")
    if not checked.passed and not checked.faults:
        raise InputError(f"It skipped every problem, so nothing was checked. {checked.notes[0]}")
    return checked


def _scorer(
    penalty: str = "lasso",
    reg: float = 0.3,
    intercept: bool = False,
    shape: tuple[int, int] = (_N, _P),
    is_sparse: bool = False,
    seed: int = 0,
) -> Scorer:
    """Return a problem whose means and noise level are far from 0 and 1, so that faults show."""
    rng = np.random.default_rng(seed)
    X = np.asfortranarray(rng.standard_normal(shape) + 0.3)
    X = sparse.csc_array(X * (rng.random(shape) < 0.4)) if is_sparse else X
    y = X[:, -4:] @ np.array([4.0, -3.0, 2.0, 5.0]) + 2.5 * rng.standard_normal(shape[0]) + 2
    weights = fraction_of_zeroing(X, y, weight_shape(penalty, shape[1]), reg, intercept)
    return Scorer(Problem(X, y, weights, intercept))


def _check_answers(probe: Probe, checked: Checked) -> None:
    problems = {
        "the Lasso": _scorer(),
        "Slope": _scorer("slope"),
        "the Lasso with an intercept": _scorer(intercept=True),
        "Slope with an intercept": _scorer("slope", intercept=True),
        "the Lasso on sparse X": _scorer(is_sparse=True, intercept=True),
        "Slope on sparse X": _scorer("slope", is_sparse=True, intercept=True),
    }
    first = None
    for name, scorer in problems.items():
        attempt = probe.attempt(name, scorer, _TIME_LIMIT)
        if attempt.status == "skipped":
            checked.notes.append(f"It skips {name}: {attempt.reason}.")
            continue
        if attempt.status == "error":
            checked.fail(f"On {name} it failed: {attempt.reason}. Mend that, or skip() such cases.")
            return
        if not probe.child.is_closed and (modified := probe.ask("modified", name)):
            checked.fail(f"It modifies its input {' and '.join(modified)}. Copy it first, in run.")
        penalty = "slope" if scorer.problem.penalty.is_sorted else "lasso"
        if attempt.status == "solved":
            checked.passed.append(f"It solves {name}.")
        elif attempt.status == "timeout" and attempt.best <= max(TOLERANCES):
            checked.notes.append(
                f"On {name} it is slow: time ran out at {format_tolerance(attempt.best)}."
            )
        else:
            # Later problems would only repeat this fault under other names.
            checked.fail(f"On {name}: {_explain(probe, scorer, attempt, penalty)}")
            break
        if first is None and attempt.setting is not None:
            first = penalty
            _check_memory(probe, checked, penalty, attempt.setting)
            if checked.faults:
                break
    if first is None:
        return
    _check_set_up(probe, checked, first)
    if not checked.faults:
        attempt = probe.attempt("zero", _scorer(first, 0.05, shape=(15, 60)), _TIME_LIMIT)
        if attempt.status == "solved":
            checked.passed.append("It solves a problem whose optimum has zero residual.")
        else:
            how = attempt.reason or f"{attempt.status} at {format_tolerance(attempt.best)}"
            checked.notes.append(f"It falls short where the optimum has zero residual: {how}.")


def _explain(probe: Probe, scorer: Scorer, attempt: Attempt, penalty: str) -> str:
    if attempt.result is None:
        return f"It gave no answer within {_TIME_LIMIT:g} s."
    problem, coef, found = scorer.problem, attempt.result["coef"].ravel(), None
    if not sparse.issparse(problem.X):
        found = diagnosis.wrong_intercept(problem, attempt.result) if coef.any() else None
    if not problem.fit_intercept:
        found = found or (diagnosis.wrong_slope(problem, coef) if penalty == "slope" else None)
        found = found or diagnosis.wrong_weights(problem, coef)
        if not coef.any():  # Weights far too large zero everything, so try far smaller ones.
            weak = _scorer(penalty, 0.3 / _N)
            result = probe.attempt("weak", weak, _TIME_LIMIT).result
            found = (
                diagnosis.wrong_weights(weak.problem, result["coef"].ravel()) if result else None
            )
    return found or (
        f"It gets no nearer than a suboptimality of {format_tolerance(attempt.best)}, where 1e-6 "
        "is needed. Check its objective, and that more iterations or a tighter tolerance get there."
    )


def _check_memory(probe: Probe, checked: Checked, penalty: str, setting: float) -> None:
    """Every run must start from nothing, whatever ran before it."""
    signs, speed_ups, previous = [], [], None
    for seed in (1, 2, 3):
        scorer = _scorer(penalty, seed=seed)
        probe.set_problem("memory", scorer)
        first, answer = probe.ask("solve", "memory", setting)
        speed_ups.append(
            first / probe.ask("time", "memory", setting) if first > _LEAST_SECONDS else 1
        )
        if previous is not None and previous.any() and np.array_equal(previous, answer["coef"]):
            signs.append("it gave the same answer to different data")
        previous = answer["coef"]
    if median(speed_ups) > _SUSPICIOUS_SPEED_UP:
        signs.append(f"a second run is {median(speed_ups):.0f} times faster than the first")

    scorer = _scorer(penalty, seed=4)
    probe.set_problem("fresh", scorer)
    results = [probe.ask("solve", "fresh", effort)[1] for effort in (1, setting, 1)]
    before, _, after = (scorer.score(**result)["suboptimality"] for result in results)
    if after < before / 100 and before > 1e-8:
        signs.append("its least effort does better once a longer run has gone before")
    if signs:
        checked.fail(
            f"It remembers its answer between runs: {signs[0]}. Start each run from zero, and "
            "keep no warm start or cache."
        )
    else:
        checked.passed.append("Each run starts from nothing.")


def _check_set_up(probe: Probe, checked: Checked, penalty: str) -> None:
    """Time set_objective, which the clock does not cover, on data large enough to tell."""
    seconds = []
    for seed in (1, 2, 3):
        scorer = _scorer(penalty, 0.8, shape=(2000, 500), seed=seed)
        seconds.append(probe.set_problem("large", scorer, warm_up=False).get("seconds", 0))
    X, y = scorer.problem.X, scorer.problem.y
    one_pass = min(timeit.repeat(lambda: X.T @ y, number=1, repeat=5))
    if min(seconds) > max(_MOST_PASSES * one_pass, _LEAST_SECONDS):
        checked.fail(
            f"It hides heavy work in set_objective, which is not timed: "
            f"{format_seconds(min(seconds))}, or {min(seconds) / one_pass:.0f} passes over X. "
            "Keep only references there, and do the work in run."
        )
    else:
        checked.passed.append("set_objective does no heavy work.")
