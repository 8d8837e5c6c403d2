"""How the default γ and C₀ were chosen: prediction against false variables."""

from itertools import product

import numpy as np
import pandas as pd

from sqrtbench.models.estimators import SqrtLasso, SqrtSlope
from sqrtbench.models.lepski_estimator import LepskiSqrtLasso
from sqrtbench.studies import common

DRAWS = 9
_GAMMAS = (1.0, 1.1, 1.2, 1.3, 1.4, 1.5)
_C0S = (0.03, 0.05, 0.1)
_SIZES = ((200, 500, (2, 8)), (500, 3000, (4, 24)))
_DESIGNS = ("independent", "toeplitz", "equicorrelated")


def study(draws: int, seed: int, note: common.Note) -> common.Findings:
    """Give each tuning its worst median error, and its most variables on pure noise."""
    rows = []
    for (n, p, sparsities), design in product(_SIZES, _DESIGNS):
        note(f"n = {n}, p = {p}, {design}")
        for s, index in product((0, *sparsities), range(draws)):
            data = common.draw(n, p, s, seed * 10**6 + 500 + 1000 * s + index, design=design)
            models = {"SqrtLasso told s": SqrtLasso(sparsity=max(s, 1)), "SqrtSlope": SqrtSlope()}
            models |= {f"Lepski, C₀ = {c0}": LepskiSqrtLasso(c0=c0) for c0 in _C0S}
            for (name, model), gamma in product(models.items(), _GAMMAS):
                coef = (
                    model.set_params(gamma=gamma, normalize=False, tol=1e-6)
                    .fit(data.X, data.y)
                    .coef_
                )
                false = np.count_nonzero(coef[data.true_coef == 0])
                error = common.prediction_error(data, coef) / common.prediction_rate(
                    n, p, max(s, 1)
                )
                scores = (error, np.nan, false) if s else (np.nan, false, np.nan)
                rows.append((name, gamma, n, design, s, *scores))
    keys = ["model", "γ", "n", "design", "s"]
    scores_named = ["error over the rate", "variables on noise", "false variables"]
    medians = pd.DataFrame(rows, columns=keys + scores_named).groupby(keys, sort=False).median()
    table = medians.groupby(keys[:2], sort=False).max().reset_index()
    figure, axes = common.panels(2)
    common.plot_lines(axes[0], table, "γ", scores_named[0], "model")
    common.plot_lines(axes[1], table, "γ", scores_named[1], "model", ylim=(-1, 40))
    caption = (
        "The worst median over two sizes and three designs (correlation 0.5 in the last two), with "
        "coefficients ±σ: of the prediction error over σ√((s/n) log(p/s)), of the variables kept "
        "on pure noise, and of the false ones kept beside a signal."
    )
    return common.Findings(table, figure, caption)
