"""Where the theorems' assumptions hold, how often do their bounds, and how loose are they?"""

import numpy as np
import pandas as pd

from sqrtbench.algorithms.solve import solve
from sqrtbench.core.problem import Problem
from sqrtbench.harness.progress import Progress
from sqrtbench.models.conditions import LASSO_PROOF_GAMMA, check_conditions
from sqrtbench.models.tuning import THEORY_GAMMA, paper_rule, weight_shape
from sqrtbench.studies import common

DRAWS = 100
_P, _S = 20, 2
# Penalty, γ, and a little over the rows that the assumptions then need.
_SETTINGS = (
    ("lasso", THEORY_GAMMA, 90_000),
    ("lasso", LASSO_PROOF_GAMMA, 180_000),
    ("slope", THEORY_GAMMA, 1_050_000),
)


def study(draws: int, seed: int, progress: Progress) -> common.Findings:
    """Draw the noise anew on fixed tall designs, and set each error against its bound."""
    rows, rng = [], np.random.default_rng(seed)
    for penalty, gamma, n in progress.steps(_SETTINGS):
        design = common.draw(n, _P, _S, seed)
        found = check_conditions(design.X, _S, penalty, gamma)
        progress.note(
            f"{penalty}, γ = {gamma:.1f}, n = {n:,}: assumptions {found.verdict}; {found.reason}"
        )
        weights = paper_rule(penalty, weight_shape(penalty, _P), n, gamma, _S)
        signal = design.X @ design.true_coef
        for _ in progress.steps(range(draws)):
            problem = Problem(design.X, signal + rng.standard_normal(n), weights)
            coef = solve(problem).coef
            difference = coef - design.true_coef
            errors = {
                "prediction": common.prediction_error(design, coef),
                "l2": np.linalg.norm(difference),
                "l1": np.abs(difference).sum(),
                "sorted_l1": problem.penalty.value(difference),
            }
            setting = (f"{penalty}, γ = {gamma:.1f}", n, found.verdict, found.probability)
            rows += [(*setting, name, bound / errors[name]) for name, bound in found.bounds.items()]
    keys = ["setting", "n", "assumptions", "promised", "error"]
    looseness = pd.DataFrame(rows, columns=[*keys, "looseness"]).groupby(keys, sort=False)[
        "looseness"
    ]
    table = looseness.agg(
        held=lambda ratios: (ratios >= 1).mean(), looseness="median"
    ).reset_index()
    figure, (panel,) = common.panels(1)
    panel.barh(
        table["setting"] + ": " + table["error"], table["looseness"], color="#0072B2", zorder=2
    )
    panel.set(xscale="log", xlim=(1, None), xlabel="Bound over the median error")
    figure.set_figwidth(6)
    caption = (
        f"At p = {_P} and s = {_S}: the probability that the theorem promises, the share of draws "
        "in which each bound held, and the median of the bound over the error."
    )
    return common.Findings(table, figure, caption)
