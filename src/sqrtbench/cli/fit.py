"""``sqrtbench fit``."""

import json
import math
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import sqrtbench
from sqrtbench.cli.errors import BadInput, reporting_bad_input
from sqrtbench.cli.reading import read, reading_options

if TYPE_CHECKING:
    from sqrtbench.data.roles import Study

_MODELS = {"lasso": "SqrtLasso", "slope": "SqrtSlope", "lepski": "LepskiSqrtLasso"}
_PICTURES = (".svg", ".pdf", ".png")


def _gamma(_: Any, __: Any, text: str | None) -> float | str | None:
    try:
        return text if text in (None, "auto", "pivotal", "theory") else float(str(text))
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a number, auto, pivotal or theory.") from None


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--model", type=click.Choice(list(_MODELS)), default="slope", help="[slope]")
@click.option("--gamma", callback=_gamma, help="The constant γ, or pivotal to simulate it [auto].")
@click.option("--level", type=float, help="For pivotal, the chance that noise selects [0.05].")
@click.option("--sparsity", type=int, help="For the Lasso, how many variables to expect [1].")
@click.option("--alpha", type=float, help="For the Lasso, its weight, in place of any tuning.")
@click.option("--sample-weight", "--weights", metavar="COLUMN", help="How often each row counts.")
@click.option("--free", metavar="COLUMN", multiple=True, help="Do not penalise it; repeatable.")
@click.option(
    "--penalty-factor",
    "factors",
    metavar="COLUMN=FACTOR",
    multiple=True,
    help="Penalise it so many times as much; repeatable.",
)
@click.option("--refit", is_flag=True, help="Give least squares on the chosen and free columns.")
@click.option(
    "--plot",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Draw the path and the coefficients, as svg, pdf or png.",
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@reading_options
def fit(
    file: Path,
    model: str,
    sample_weight: str | None,
    free: tuple[str, ...],
    factors: tuple[str, ...],
    plot: Path | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Fit an estimator to a file, and print the chosen variables, the noise level and the gap.

    The options after --json say how to read the file.
    """
    from sqrtbench.cli.progress import showing_progress
    from sqrtbench.data.roles import assign_roles

    tuning = {key: options.pop(key) for key in ("gamma", "level", "sparsity", "alpha", "refit")}
    tuning = {key: value for key, value in tuning.items() if value is not None}
    _check_tuning(model, tuning)
    if plot and plot.suffix.lower() not in _PICTURES:
        raise BadInput(f"--plot must end in one of {', '.join(_PICTURES)}, unlike {plot}.")
    data = read(file, options)
    if data.y.ndim > 1:
        raise BadInput(
            f"{file} holds {data.y.shape[1]} responses, and fit takes one. "
            "sqrtbench.solve_many fits several."
        )
    with reporting_bad_input(ValueError), warnings.catch_warnings(record=True) as caught:
        study = assign_roles(data, sample_weight, free, factors)
        fitted = getattr(sqrtbench, _MODELS[model])(penalty_factor=study.factors, **tuning)
        with showing_progress(bar=False):
            fitted.fit(study.data.X, study.data.y, study.counts)
        cautions = [str(warning.message) for warning in caught]
        if plot:
            from sqrtbench.evidence.pictures.fit import draw_fit

            draw_fit(fitted, study, plot)
    if as_json:
        click.echo(json.dumps(_record(fitted, study, model) | {"warnings": cautions}, indent=2))
    else:
        _print(fitted, study, file, cautions)
        if plot:
            click.echo(f"Picture: {click.format_filename(plot)}")


def _check_tuning(model: str, tuning: dict[str, Any]) -> None:
    for name in ("sparsity", "alpha"):
        if name in tuning and model != "lasso":
            raise BadInput(f"--{name} is for --model lasso; {model} needs none.")
    if "level" in tuning and tuning.setdefault("gamma", "pivotal") != "pivotal":
        raise BadInput("--level is for --gamma pivotal.")
    if "alpha" in tuning and tuning.keys() & {"gamma", "sparsity"}:
        raise BadInput(
            "--alpha sets the weight, so it goes with no --gamma, --level or --sparsity."
        )
    if "sparsity" in tuning and tuning.get("gamma") == "pivotal":
        raise BadInput("--gamma pivotal sets the weight, so it needs no --sparsity.")


def _record(fitted: Any, study: "Study", model: str) -> dict[str, Any]:
    data = study.data
    return {
        "coef": {data.names[j]: float(fitted.coef_[j]) for j in fitted.coef_.nonzero()[0]},
        "intercept": fitted.intercept_,
        "sigma": None if math.isnan(fitted.sigma_) else fitted.sigma_,
        "gap": fitted.dual_gap_,
        "model": model,
        "target": data.target,
        "rows": data.X.shape[0],
        "columns": data.X.shape[1],
        "free": [data.names[j] for j in study.is_free.nonzero()[0]],
        "refit": fitted.refit,
        "notes": data.notes,
    }


def _print(fitted: Any, study: "Study", file: Path, cautions: list[str]) -> None:
    from sqrtbench.cli.printing import print_table, say

    data, is_free, coef = study.data, study.is_free, fitted.coef_
    say(f"Read {file}: {data.describe()}")
    chosen = f"{((coef != 0) & ~is_free).sum()} of {(~is_free).sum()} variables"
    beside = f", beside {is_free.sum()} free" if is_free.any() else ""
    refit = " The coefficients are least squares on those." if fitted.refit else ""
    say(f"\n{type(fitted).__name__} chose {chosen}{beside}.{refit}")
    shown = ((coef != 0) | is_free).nonzero()[0]
    print_table([[data.names[j], f"{coef[j]:.6g}", "free" * int(is_free[j])] for j in shown], False)
    say(f"\nIntercept: {fitted.intercept_:.6g}\nNoise level (sigma): {fitted.sigma_:.6g}")
    say(f"Relative duality gap: {fitted.dual_gap_:.0e}")
    for caution in cautions:
        say(f"Warning: {caution}")
