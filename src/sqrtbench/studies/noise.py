"""Does one tuning serve for every noise level?"""

import math
import time
import warnings

import pandas as pd
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import Lasso, LassoCV

from sqrtbench.harness.progress import Progress
from sqrtbench.models.estimators import SqrtLasso, SqrtSlope
from sqrtbench.models.tuning import LASSO_GAMMA
from sqrtbench.studies import common

DRAWS = 5
_N, _P, _S = 400, 1000, 4
_SIGMAS = [10.0**exponent for exponent in range(-5, 2)]
_TUNED_FOR = 0.01


def study(draws: int, seed: int, progress: Progress) -> common.Findings:
    """Fit the same models as σ crosses six orders of magnitude, with coefficients ±1."""
    alpha = _TUNED_FOR * LASSO_GAMMA * math.sqrt(math.log(2 * _P) / _N)
    models = {
        "SqrtLasso": SqrtLasso(),
        "SqrtSlope": SqrtSlope(),
        f"Lasso tuned for σ = {_TUNED_FOR}": Lasso(alpha, tol=1e-8, max_iter=5000),
        "LassoCV": LassoCV(),
    }
    rows = []
    for sigma in progress.steps(_SIGMAS):
        progress.doing = f"σ = {sigma:g}"
        for index in progress.steps(range(draws)):
            data = common.draw(_N, _P, _S, seed * 1000 + index, sigma)
            for name, model in models.items():
                began = time.perf_counter()
                with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
                    model.fit(data.X, data.y)
                seconds = time.perf_counter() - began
                error = common.prediction_error(data, model.coef_) / common.prediction_rate(
                    _N, _P, _S
                )
                rows.append((sigma, name, error, (model.coef_ != 0).sum(), seconds))
    runs = pd.DataFrame(rows, columns=["σ", "model", "error over the rate", "variables", "seconds"])
    table = runs.groupby(["σ", "model"], sort=False).median().reset_index()
    figure, axes = common.panels(2)
    for panel, column in zip(axes, ("error over the rate", "seconds"), strict=True):
        common.plot_lines(panel, table, "σ", column, "model", xscale="log", yscale="log")
    caption = (
        f"Medians, at n = {_N}, p = {_P}, s = {_S}. The prediction error is divided by "
        "σ√((s/n) log(p/s)). LassoCV has scikit-learn's default grid and tolerance."
    )
    return common.Findings(table, figure, caption)
