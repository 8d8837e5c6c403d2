"""What does it cost not to know the sparsity?"""

import time

import numpy as np
import pandas as pd
from sklearn.linear_model import LassoCV

from sqrtbench.harness.progress import Progress
from sqrtbench.models.estimators import SqrtLasso, SqrtSlope
from sqrtbench.models.lepski_estimator import LepskiSqrtLasso
from sqrtbench.studies import common

DRAWS = 25
_N, _P = 400, 2000
# Cross-validation is the slow yardstick, so it gets only the first few draws.
_CV_DRAWS = 3


def study(draws: int, seed: int, progress: Progress) -> common.Findings:
    """Fit Slope and Lepski's procedure at their defaults, beside a Lasso that is told s."""
    rows = []
    for s in progress.steps((0, 2, 8, 24)):
        progress.doing = f"s = {s}"
        rate = common.prediction_rate(_N, _P, s) if s else np.nan
        models = {
            "SqrtLasso told s": SqrtLasso(sparsity=max(s, 1)),
            "SqrtLasso": SqrtLasso(),
            "SqrtSlope": SqrtSlope(),
            "LepskiSqrtLasso": LepskiSqrtLasso(),
            "LassoCV": LassoCV(),
        }
        for index in progress.steps(range(draws)):
            data = common.draw(_N, _P, s, seed * 10**6 + 1000 * s + index)
            for name, model in models.items():
                if name == "LassoCV" and index >= _CV_DRAWS:
                    continue
                began = time.perf_counter()
                model.fit(data.X, data.y)
                seconds = time.perf_counter() - began
                error = common.prediction_error(data, model.coef_)
                members = getattr(model, "family_", {}).values() if s else ()
                best = min((common.prediction_error(data, c) for c in members), default=np.nan)
                rows.append(
                    (s, name, error / rate, error / best, (model.coef_ != 0).sum(), seconds)
                )
    columns = ["s", "model", "error over the rate", "over its best member", "variables", "seconds"]
    table = (
        pd.DataFrame(rows, columns=columns)
        .groupby(["s", "model"], sort=False)
        .median()
        .reset_index()
    )
    figure, axes = common.panels(2)
    for panel, column in zip(axes, ("error over the rate", "variables"), strict=True):
        common.plot_lines(panel, table, "s", column, "model", ylim=(0, None))
    caption = (
        f"Medians, at n = {_N} and p = {_P}, with coefficients ±σ; s = 0 is pure noise. The "
        "prediction error is divided by σ√((s/n) log(p/s))."
    )
    return common.Findings(table, figure, caption)
