"""Do the errors follow the minimax rates as n, p and s vary?"""

from itertools import product

import numpy as np
import pandas as pd
from scipy import stats

from sqrtbench.core.penalties import make_penalty
from sqrtbench.harness.progress import Progress
from sqrtbench.models.estimators import SqrtLasso, SqrtSlope
from sqrtbench.models.tuning import weight_shape
from sqrtbench.studies import common

DRAWS = 10
# Each sweep's (n, p, s). In the last, s comes near enough to p for log(p/s) to leave log p.
_SWEEPS = {
    "n": [(n, 1000, 8) for n in (1000, 2000, 4000, 8000)],
    "p": [(2000, p, 8) for p in (125, 500, 2000, 8000)],
    "s": [(16_000, 512, s) for s in (2, 8, 32, 128)],
}
_QS = (1, 1.5, 2)


def study(draws: int, seed: int, progress: Progress) -> common.Findings:
    """Fit the exponent of each error along each sweep, beside that of its rate."""
    rows: list[dict] = []
    for sweep, sizes in progress.steps(_SWEEPS.items()):
        for n, p, s in progress.steps(sizes):
            progress.doing = f"n = {n}, p = {p}, s = {s}"
            for _ in range(draws):
                errors = _errors(n, p, s, seed=seed * 10**6 + len(rows))
                rows += [{"sweep": sweep, "n": n, "p": p, "s": s} | row for row in errors]
    runs = pd.DataFrame(rows)

    fits = []
    for (sweep, estimator, error), part in runs.groupby(["sweep", "estimator", "error"]):
        x = np.log(part[sweep])
        line = stats.linregress(x, np.log(part["value"]))
        margin = stats.t.ppf(0.975, len(part) - 2) * line.stderr
        fits.append(
            {"varying": sweep, "estimator": estimator, "error": error, "exponent": line.slope}
            | {"low": line.slope - margin, "high": line.slope + margin}
            | {name: np.polyfit(x, np.log(part[name]), 1)[0] for name in ("log(p/s)", "log p")}
        )

    figure, axes = common.panels(3, 2)
    runs["over the rate"] = runs["value"] / runs["log(p/s)"]
    medians = runs.groupby(["sweep", "estimator", "error", *"nps"]).median().reset_index()
    for panel, (estimator, sweep) in zip(
        axes, product(["SqrtLasso", "SqrtSlope"], "nps"), strict=True
    ):
        part = medians[(medians["sweep"] == sweep) & (medians["estimator"] == estimator)]
        if sweep == "s":
            other = part[part["error"] == "prediction"].assign(
                error="prediction, over the log p rate"
            )
            part = pd.concat(
                [part, other.assign(**{"over the rate": other["value"] / other["log p"]})]
            )
        settings = {
            "xscale": "log",
            "ylim": (0, 4),
            "title": estimator,
            "ylabel": "Error over its rate",
        }
        common.plot_lines(panel, part, sweep, "over the rate", "error", **settings)
        panel.set_xticks(part[sweep].unique())
    caption = (
        "The exponent of each error in n, p or s, with its 95% interval. The last two columns give "
        "the exponent that the rate has over the same range, with log(p/s) and with log p in it. "
        "The Lasso is told s. In the figure a flat line follows its rate."
    )
    return common.Findings(pd.DataFrame(fits), figure, caption)


def _errors(n: int, p: int, s: int, seed: int) -> list[dict]:
    data, rows = common.draw(n, p, s, seed), []
    sorted_norm = make_penalty(weight_shape("slope", p) / np.sqrt(n))
    for model in (SqrtLasso(sparsity=s), SqrtSlope()):
        coef = model.set_params(fit_intercept=False, normalize=False).fit(data.X, data.y).coef_
        difference = coef - data.true_coef
        # Each error with the powers of s, and of log(·)/n, in its rate.
        errors = {"prediction": (common.prediction_error(data, coef), 0.5, 0.5)}
        errors |= {f"l{q}": (float(np.linalg.norm(difference, q)), 1 / q, 0.5) for q in _QS}
        errors["sorted l1"] = (sorted_norm.value(difference), 1, 1)
        rows += [
            {"estimator": type(model).__name__, "error": name, "value": value}
            | {"log(p/s)": s**a * (np.log(p / s) / n) ** b, "log p": s**a * (np.log(p) / n) ** b}
            for name, (value, a, b) in errors.items()
        ]
    return rows
