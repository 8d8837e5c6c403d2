"""A short rule for choosing a solver from the problem, judged on datasets it never saw."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sqrtbench.core.types import Array
from sqrtbench.evidence.standings import Standings

MOST_CONDITIONS = 3
# A condition must cut the mean time by this much to be worth stating.
_LEAST_GAIN = math.log(1.02)
# Thresholds are round numbers, so that a rule is plain and fits the noise less.
_ROUND = [m * 10.0**e for e in range(-4, 9) for m in (1, 3)]


@dataclass(frozen=True)
class Rule:
    """The solver of the first condition that holds, or else the last one.

    Attributes
    ----------
    branches, otherwise
        Pairs of a condition and a solver, then the solver for all other cases.
    regret, default_regret
        The mean time of the rule's choice, and of one solver for all, over that of each
        case's best solver. Each dataset is scored by a choice fitted on the other datasets.
    """

    branches: list[tuple[str, str]]
    otherwise: str
    regret: float
    default_regret: float

    def __str__(self) -> str:
        clauses = [f"if {condition}, use {solver}" for condition, solver in self.branches]
        return "; else ".join([*clauses, f"use {self.otherwise}"])


def find_rule(field: Standings) -> Rule | None:
    """Return the best rule; None if no condition helps, or no dataset can be left out."""
    logs, conditions = field.worst_logs, _conditions(field.cases)
    holds, datasets = conditions.to_numpy(bool), field.cases["dataset"].to_numpy()
    branches, otherwise = _fit(logs, holds, MOST_CONDITIONS)
    if not branches or len(set(datasets)) < 2:
        return None

    def regret(most: int) -> float:
        choice = np.empty(len(logs), int)
        for dataset in set(datasets):
            left_out = datasets == dataset
            fitted, choice[left_out] = _fit(logs[~left_out], holds[~left_out], most)
            for condition, solver in reversed(fitted):
                choice[left_out & holds[:, condition]] = solver
        return math.exp(np.mean(logs[np.arange(len(logs)), choice] - logs.min(axis=1)))

    solvers = field.seconds.columns
    named = [(conditions.columns[condition], solvers[solver]) for condition, solver in branches]
    return Rule(named, solvers[otherwise], regret(MOST_CONDITIONS), regret(0))


def _fit(logs: Array, holds: np.ndarray, most: int) -> tuple[list[tuple[int, int]], int]:
    """Add, one at a time, the condition that saves the most on the cases still undecided."""
    branches: list[tuple[int, int]] = []
    least_gain = _LEAST_GAIN * len(logs)
    while len(branches) < most and holds.size:
        inside, total = holds.T @ logs, logs.sum(axis=0)
        gains = total.min() - inside.min(axis=1) - (total - inside).min(axis=1)
        # A condition and its opposite gain alike; the exception leaves more to refine.
        best = int(np.lexsort((holds.sum(axis=0), -gains.round(9)))[0])
        if gains[best] < least_gain:
            break
        branches.append((best, int(inside[best].argmin())))
        logs, holds = logs[~holds[:, best]], holds[~holds[:, best]]
    return branches, int(logs.sum(axis=0).argmin())


def _conditions(cases: pd.DataFrame) -> pd.DataFrame:
    """Return whether each condition holds on each case, the plainest conditions first."""
    found = {f"the penalty is {p}": cases["penalty"] == p for p in cases["penalty"].unique()}
    found |= {f"the workload is {w}": cases["workload"] == w for w in cases["workload"].unique()}
    found |= {"X is sparse": cases["sparse"].eq(True), "X is dense": cases["sparse"].eq(False)}
    n, p, reg = (cases[name].astype(float) for name in ("n_samples", "n_features", "reg"))
    for name, values in {"p/n": p / n, "reg": reg, "n": n, "p": p}.items():
        for threshold in _ROUND:
            if values.min() <= threshold < values.max():
                found[f"{name} ≤ {threshold:,.8g}"] = values <= threshold
                found[f"{name} > {threshold:,.8g}"] = values > threshold
    return pd.DataFrame(found)
