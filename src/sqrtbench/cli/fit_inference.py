"""``sqrtbench fit --treatment`` and ``--intervals``."""

import json
from pathlib import Path
from typing import Any
from warnings import WarningMessage

import click
import pandas as pd
from click.core import ParameterSource
from scipy import sparse

from sqrtbench.cli.errors import BadInput
from sqrtbench.cli.fit_outcome import free_variables, print_ending, rarity
from sqrtbench.cli.printing import print_table, say, say_wrapped
from sqrtbench.cli.progress import showing_progress
from sqrtbench.core.names import counted
from sqrtbench.core.watch import watching
from sqrtbench.data.roles import Study
from sqrtbench.models.base import SqrtRegressor
from sqrtbench.models.inference.debiased import DebiasedSqrtLasso
from sqrtbench.models.inference.double_selection import DoubleSelection

Fitted = DoubleSelection | DebiasedSqrtLasso

_MOST_SHOWN = 30
# The options that the debiased Lasso has no use for.
_NOT_FOR_INTERVALS = (
    *("model", "gamma", "level", "sparsity", "alpha", "cv", "robust", "cluster", "sample_weight"),
    *("sampling_weights", "treatment", "free", "factors", "positive", "whole_factors", "refit"),
)


def settle_options(model: str, tuning: dict[str, Any]) -> str:
    """Refuse the options that do not apply, add the default tuning, and return the model."""
    context = click.get_current_context()
    given = {
        option.name: option.opts[0]
        for option in context.command.params
        if context.get_parameter_source(str(option.name)) is not ParameterSource.DEFAULT
    }
    if "intervals" in given:
        for name in filter(given.get, _NOT_FOR_INTERVALS):
            raise BadInput(
                f"--intervals does not go with {given[name]}. It tunes itself, and takes all rows "
                "for independent and alike. For the effects of a few columns, use --treatment "
                "without --intervals."
            )
    elif not tuning.keys() & {"gamma", "alpha", "sparsity", "cv"}:
        tuning["gamma"] = "pivotal"
    return model if "model" in given else "lasso"


def report(
    file: Path,
    study: Study,
    estimator: SqrtRegressor,
    plot: Path | None,
    shared: dict[str, Any] | None,
    caught: list[WarningMessage],
) -> None:
    """Fit, draw and print: as JSON if given what that shares with a plain fit's."""
    with watching() as watch, showing_progress(bar=False, watch=watch):
        fitted = _infer(study, estimator)
    cautions = list(dict.fromkeys(str(warning.message) for warning in caught))
    if plot:
        from sqrtbench.evidence.pictures.estimates import draw_estimates

        draw_estimates(_shown_rows(fitted), study, plot)
    if shared is not None:
        click.echo(json.dumps(_record(fitted, study) | shared | {"warnings": cautions}, indent=2))
        return
    say(f"Read {file}: {study.data.describe()}")
    _print_table(fitted, study)
    print_ending(cautions, plot)


def _infer(study: Study, estimator: SqrtRegressor) -> Fitted:
    """Return double selection with this estimator, or without a treatment the debiased Lasso."""
    data = study.data
    if data.responses is not None:
        raise BadInput("--treatment and --intervals take one --target at a time.")
    # With these labels, a message names the file's own row and column.
    y = pd.Series(data.y, study.row_numbers, name=data.target)
    if sparse.issparse(data.X):
        # Its gaps must be zeros, which pandas leaves as NaN among floats.
        X = pd.DataFrame.sparse.from_spmatrix(data.X, y.index, data.names).fillna(0)
    else:
        X = pd.DataFrame(data.X, y.index, data.names, copy=False)
    if not study.treated:
        return DebiasedSqrtLasso().fit(X, y)
    return DoubleSelection(estimator).fit(X, y, study.treated, data.groups, study.counts)


def _record(fitted: Fitted, study: Study) -> dict[str, Any]:
    """Return the JSON of the estimates. One that does not exist is null."""
    table = fitted.summary().reset_index()
    summary = table.astype(object).where(table.notna(), None).to_dict("records")
    record = {"summary": summary, "target": study.data.target}
    if isinstance(fitted, DoubleSelection):
        return record | {"controls": fitted.controls_}
    return record | {"sigma": fitted.sigma_}


def _shown_rows(fitted: Fitted) -> pd.DataFrame:
    """Return the summary with Holm's p-values: all of a short one, or its smallest p-values."""
    table = fitted.summary().assign(holm=fitted.summary(adjust="holm")["p_value"])
    return table if len(table) <= _MOST_SHOWN else table.nsmallest(_MOST_SHOWN, "p_value")


def _print_table(fitted: Fitted, study: Study) -> None:
    """Print the table of estimates, and what they rest on."""
    table, count, target = _shown_rows(fitted), len(fitted.coef_), study.data.target
    if isinstance(fitted, DoubleSelection):
        errors = "robust" if study.data.groups is None else "clustered"
        say(f"\nThe effect on {target!r}, by double selection, with {errors} errors:")
    else:
        say(f"\nThe coefficients for {target!r}, each with the other columns held fixed:")
    rows = [["Variable", "Estimate", "Std. error", "95% from", "to", "p-value", "Holm's", ""]]
    for name, row in table.iterrows():
        figures = [f"{value:.4g}" for value in row["estimate":"high"]]
        figures += [f"{value:.2g}" for value in row["p_value":]]
        remark = rarity(study.data.names.index(name), study)
        rows.append([name, *(figure.replace("nan", "") for figure in figures), remark])
    # One test needs no adjustment.
    print_table([[*row[:-2], row[-1]] for row in rows] if count == 1 else rows)
    say()
    if len(table) < count:
        say(f"These are the {len(table)} smallest of {count} p-values; --json has them all.")
    if count > 1:
        say(f"Holm's p-values allow for testing {count} variables. Each interval holds by itself.")
    if isinstance(fitted, DoubleSelection):
        _print_controls(fitted, study)


def _print_controls(fitted: DoubleSelection, study: Study) -> None:
    names, free, kept = study.data.names, free_variables(study), set(fitted.controls_)
    candidates = {
        name: columns
        for name, columns in study.columns_by_variable.items()
        if name not in free and columns[0] not in study.treated
    }
    chosen = [
        name for name, columns in candidates.items() if any(names[j] in kept for j in columns)
    ]
    among = counted(len(candidates), "candidate")
    say_wrapped(f"Controls chosen, {len(chosen)} of {among}: {', '.join(chosen) or 'none'}")
    if free:
        described = [
            name + f" ({len(columns) + 1} levels)" * (len(columns) > 1)
            for name, columns in free.items()
        ]
        say_wrapped(f"Free controls: {', '.join(described)}")
