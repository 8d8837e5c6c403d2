"""What ``sqrtbench fit`` prints, as text or as JSON."""

import math
from pathlib import Path
from typing import Any

import click
import numpy as np
from scipy import sparse

from sqrtbench.cli.printing import print_table, say
from sqrtbench.core.names import counted
from sqrtbench.core.types import Array
from sqrtbench.data.roles import MOST_FREE_INDICATORS, Study

# A whole category with more indicators than this takes one line.
_MOST_LEVELS_PRINTED = 12
# A level is rare if it has fewer rows than this, and under this share of all.
_FEW_ROWS, _RARE_SHARE = 10, 0.25


def as_record(fitted: Any, study: Study) -> dict[str, Any]:
    """Return the JSON of one response's fit."""
    data = study.data
    record = {
        "coef": {data.names[j]: float(fitted.coef_[j]) for j in fitted.coef_.nonzero()[0]},
        "variables": list(_chosen(fitted.coef_, study)),
        "intercept": fitted.intercept_,
        "sigma": None if math.isnan(fitted.sigma_) else fitted.sigma_,
        "gap": fitted.dual_gap_,
        "target": data.target,
    }
    if hasattr(fitted, "mse_path_"):
        errors = _mean_errors(fitted).tolist()
        chosen = {"folds": fitted.mse_path_.shape[1], "rule": fitted.rule, "alpha": fitted.alpha_}
        record["cv"] = chosen | {"alphas": fitted.alphas_.tolist(), "mse": errors}
    return record


def about(study: Study, model: str, tuning: dict[str, Any]) -> dict[str, Any]:
    """Return the JSON that all responses share."""
    data = study.data
    return {
        "model": model,
        "rows": data.X.shape[0],
        "columns": data.X.shape[1],
        "free": [data.names[j] for j in study.is_free.nonzero()[0]],
        "refit": tuning["refit"],
        "positive": tuning["positive"],
        "whole_factors": study.variables is not None,
        "loadings": tuning.get("loadings"),
        "weighting": None if study.counts is None else study.weighting,
        "notes": data.notes,
    }


def print_fit(fitted: Any, study: Study, whose: str) -> None:
    """Print the variables of one response's fit, and its figures."""
    variables, free, coef = study.columns_by_variable, free_variables(study), fitted.coef_
    used = _chosen(coef, study)
    chosen = f"{len(used.keys() - free.keys())} of {len(variables) - len(free)} variables{whose}"
    beside = f", beside {len(free)} free" if free else ""
    noise = {"robust": ", allowing for uneven noise", "cluster": ", allowing for clustered noise"}
    allowing = noise.get(getattr(fitted, "loadings", ""), "")
    refit = " The coefficients are least squares on those." if fitted.refit else ""
    signs = " No penalised coefficient may be negative." if fitted.positive else ""
    say(f"\n{type(fitted).__name__} chose {chosen}{beside}{allowing}.{refit}{signs}")
    shown = [name for name in variables if name in used or name in free]
    print_table([row for name in shown for row in _rows(name, variables[name], coef, study)], False)
    say(f"\nIntercept: {fitted.intercept_:.6g}\nNoise level (sigma): {fitted.sigma_:.6g}")
    if hasattr(fitted, "mse_path_"):
        error = _mean_errors(fitted)[fitted.alphas_.tolist().index(fitted.alpha_)]
        rule = "least error" if fitted.rule == "min" else "one-standard-error rule"
        n_folds = len(fitted.fold_weights_)
        say(f"Penalty (alpha): {fitted.alpha_:.6g}, by the {rule} in {n_folds} folds")
        say(f"Root mean squared error on the rows held out: {math.sqrt(error):.6g}")
    say(f"Relative duality gap: {fitted.dual_gap_:.0e}")


def print_ending(cautions: list[str], plot: Path | None) -> None:
    """Print the warnings, and where the picture is."""
    for caution in cautions:
        say(f"Warning: {caution}")
    if plot:
        click.echo(f"Picture: {click.format_filename(plot)}")


def free_variables(study: Study) -> dict[str, list[int]]:
    """Return the columns of each variable that is not penalised."""
    is_free = study.is_free
    return {name: own for name, own in study.columns_by_variable.items() if is_free[own[0]]}


def rarity(column: int, study: Study) -> str:
    """Return how many rows an indicator rests on, if they are very few."""
    values = study.data.X[:, [column]]
    values = values.toarray()[:, 0] if sparse.issparse(values) else values[:, 0]
    if not np.isin(values, (0, 1)).all():
        return ""
    count = int(np.count_nonzero(values if study.counts is None else values * study.counts))
    is_rare = 0 < count < min(_FEW_ROWS, _RARE_SHARE * len(values))
    return f"only {counted(count, 'row')}" if is_rare else ""


def _mean_errors(fitted: Any) -> Array:
    # A fit without --cv need not wait for scikit-learn's splitters to load.
    from sqrtbench.models.cross_validation import mean_errors

    return mean_errors(fitted)


def _chosen(coef: Array, study: Study) -> dict[str, list[int]]:
    return {name: own for name, own in study.columns_by_variable.items() if coef[own].any()}


def _rows(name: str, columns: list[int], coef: Array, study: Study) -> list[list[str]]:
    """Return a variable's lines of the table."""
    names, remark = study.data.names, "free" * int(study.is_free[columns[0]])
    if names[columns[0]] == name:
        return [[name, f"{coef[columns[0]]:.6g}", remark or rarity(columns[0], study)]]
    most = MOST_FREE_INDICATORS if remark else _MOST_LEVELS_PRINTED
    remark = f"{remark}, " * bool(remark) + f"{len(columns) + 1} levels"
    if len(columns) > most:
        low, high = coef[columns].min(initial=0), coef[columns].max(initial=0)
        return [[name, "", f"{remark}, from {low:.3g} to {high:.3g}; --json has each"]]
    levels = [
        [f"  {names[j].removeprefix(f'{name}=')}", f"{coef[j]:.6g}", rarity(j, study)]
        for j in columns
    ]
    return [[name, "", remark], *levels]
