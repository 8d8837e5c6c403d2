"""How the default γ and C₀ were chosen, and how the pivotal γ compares."""

from collections.abc import Iterator
from itertools import cycle, product

import numpy as np
import pandas as pd

from sqrtbench.harness.progress import Progress
from sqrtbench.models.base import SqrtRegressor
from sqrtbench.models.estimators import SqrtLasso, SqrtSlope
from sqrtbench.models.lepski_estimator import LepskiSqrtLasso
from sqrtbench.studies import common

DRAWS = 9
_GAMMAS = (1.0, 1.1, 1.2, 1.3, 1.4, 1.5)
_C0S = (0.03, 0.05, 0.1)
_LEVELS = (0.05, 0.5)
_SIZES = ((200, 500, (2, 8)), (500, 3000, (4, 24)))
_DESIGNS = ("independent", "toeplitz", "equicorrelated")


def study(draws: int, seed: int, progress: Progress) -> common.Findings:
    """Give each tuning its worst median error, and its most variables on pure noise."""
    rows = []
    for (n, p, sparsities), design in progress.steps(list(product(_SIZES, _DESIGNS))):
        progress.doing = f"n = {n}, p = {p}, {design}"
        for s, index in progress.steps(list(product((0, *sparsities), range(draws)))):
            data = common.draw(n, p, s, seed * 10**6 + 500 + 1000 * s + index, design=design)
            for name, model in _models(s):
                coef = model.set_params(normalize=False, tol=1e-6).fit(data.X, data.y).coef_
                false = np.count_nonzero(coef[data.true_coef == 0])
                error = common.prediction_error(data, coef) / common.prediction_rate(
                    n, p, max(s, 1)
                )
                scores = (error, np.nan, false) if s else (np.nan, false, np.nan)
                rows.append((name, str(model.gamma), n, design, s, *scores))
    keys = ["model", "γ", "n", "design", "s"]
    scores_named = ["error over the rate", "variables on noise", "false variables"]
    medians = pd.DataFrame(rows, columns=keys + scores_named).groupby(keys, sort=False).median()
    correlated = medians.xs("equicorrelated", level="design")[scores_named[0]]
    table = medians.groupby(keys[:2]).max()
    table["error if equicorrelated"] = correlated.groupby(keys[:2]).max()
    table = table.reset_index()
    figure, axes = common.panels(2)
    is_pivotal = table["γ"] == "pivotal"
    fixed = table[~is_pivotal].astype({"γ": float})
    for panel, column in zip(axes, scores_named, strict=False):
        for row, dashes in zip(
            table[is_pivotal].itertuples(), cycle(("--", ":", "-.", "-")), strict=False
        ):
            level = table[column][row.Index]
            panel.axhline(level, color="0.4", linewidth=0.8, linestyle=dashes, label=row.model)
        common.plot_lines(panel, fixed, "γ", column, "model")
    axes[0].get_legend().remove()
    axes[1].set(ylim=(-1, 40))
    caption = (
        "The worst median over two sizes and three designs (correlation 0.5 in the last two), with "
        "coefficients ±σ: of the prediction error over σ√((s/n) log(p/s)), of the variables kept "
        "on pure noise, and of the false ones kept beside a signal."
    )
    return common.Findings(table, figure, caption)


def _models(s: int) -> Iterator[tuple[str, SqrtRegressor]]:
    for gamma in _GAMMAS:
        yield "SqrtLasso", SqrtLasso(gamma=gamma)
        yield "SqrtLasso told s", SqrtLasso(gamma=gamma, sparsity=max(s, 1))
        yield "SqrtSlope", SqrtSlope(gamma=gamma)
    for c0, gamma in product(_C0S, _GAMMAS):
        yield f"Lepski, C₀ = {c0}", LepskiSqrtLasso(gamma=gamma, c0=c0)
    for model, level in product((SqrtLasso, SqrtSlope), _LEVELS):
        yield f"{model.__name__}, level {level}", model(gamma="pivotal", level=level)
