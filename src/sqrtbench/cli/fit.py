"""``sqrtbench fit``."""

import copy
import json
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import sqrtbench
from sqrtbench.cli.errors import BadInput, reporting_bad_input
from sqrtbench.cli.fit_predictions import Predictions, check_destination, prediction_options
from sqrtbench.cli.reading import file_options, read, target_option

if TYPE_CHECKING:
    from sqrtbench.data.roles import Study

_MODELS = {"lasso": "SqrtLasso", "slope": "SqrtSlope", "lepski": "LepskiSqrtLasso"}
_TUNING = ("gamma", "level", "sparsity", "alpha", "cv", "rule", "refit", "positive")
_PICTURES = (".svg", ".pdf", ".png")
_MOST_DRAWN = 12
# A file counts as sorted if its parts would differ as much only with this chance.
_SORTED = 1e-4


def _gamma(_: Any, __: Any, text: str | None) -> float | str | None:
    try:
        return text if text in (None, "auto", "pivotal", "theory") else float(str(text))
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a number, auto, pivotal or theory.") from None


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@target_option
@click.option(
    "--model",
    type=click.Choice(list(_MODELS)),
    default="slope",
    help="Fit the square-root Lasso, square-root Slope (the default), or the square-root Lasso "
    "tuned by Lepski's procedure.",
)
@click.option(
    "--gamma",
    callback=_gamma,
    help="The constant that scales the penalty. The default, auto, is calibrated for prediction. "
    "Give pivotal to select variables with few false ones, or a number of your own.",
)
@click.option(
    "--level",
    type=float,
    help="With --gamma pivotal, the chance that pure noise selects anything. The default is 0.05.",
)
@click.option(
    "--sparsity", type=int, help="How many variables the Lasso should expect. The default is 1."
)
@click.option("--alpha", type=float, help="Give the Lasso this weight, in place of any tuning.")
@click.option(
    "--cv",
    type=click.IntRange(min=2),
    metavar="FOLDS",
    help="Choose the penalty by cross-validation. The rows are cut into this many folds, in "
    "the order of the file.",
)
@click.option(
    "--shuffle",
    is_flag=True,
    help="With --cv, deal the rows into the folds at random, in the same way each time.",
)
@click.option(
    "--rule",
    type=click.Choice(["min", "1se"]),
    help="With --cv, take the penalty with the least error (min, the default), or the strongest "
    "within one standard error of it (1se).",
)
@click.option("--robust", is_flag=True, help="Allow the noise to be larger in some rows.")
@click.option(
    "--cluster",
    metavar="COLUMN",
    help="Allow the noise to be correlated among rows that share a value of this column. "
    "With --cv, keep those rows in one fold.",
)
@click.option(
    "--sample-weight",
    "--weights",
    metavar="COLUMN",
    help="The column that says how many times each row counts.",
)
@click.option(
    "--sampling-weights",
    metavar="COLUMN",
    help="The column of a survey's weights. Each row counts once, and their scale is ignored.",
)
@click.option(
    "--treatment",
    metavar="COLUMN",
    multiple=True,
    help="Estimate this column's effect, with a 95% interval, by double selection among the "
    "other columns. The defaults become --model lasso --gamma pivotal --robust. You can repeat "
    "this.",
)
@click.option(
    "--intervals",
    is_flag=True,
    help="Give every column an estimate, a 95% interval and a p-value, by the debiased Lasso.",
)
@click.option(
    "--free",
    metavar="COLUMN",
    multiple=True,
    help="Keep a column in the model without a penalty. You can repeat this. It is for a "
    "control: a free column's coefficient is a biased effect, so use --treatment for that.",
)
@click.option(
    "--penalty-factor",
    "factors",
    metavar="COLUMN=FACTOR",
    multiple=True,
    help="Multiply the penalty on a column by a factor. You can repeat this.",
)
@click.option("--positive", is_flag=True, help="Let no penalised coefficient be negative.")
@click.option(
    "--whole-factors",
    is_flag=True,
    help="Let each category enter or stay out with all its levels, as one variable.",
)
@click.option("--refit", is_flag=True, help="Give least squares on the chosen and free columns.")
@click.option(
    "--plot",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Draw the coefficients and their path into an svg, pdf or png file. With --cv, the error "
    "at each strength of the penalty takes the place of the path. With --treatment or "
    "--intervals, draw the intervals.",
)
@prediction_options
@click.option("--json", "as_json", is_flag=True, help="Print the result as one JSON object.")
@file_options
def fit(
    file: Path,
    model: str,
    shuffle: bool,
    robust: bool,
    sample_weight: str | None,
    sampling_weights: str | None,
    treatment: tuple[str, ...],
    intervals: bool,
    free: tuple[str, ...],
    factors: tuple[str, ...],
    whole_factors: bool,
    plot: Path | None,
    predict: Path | None,
    save_predictions: Path | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Fit a sparse linear model to the data in FILE.

    It prints the variables that were chosen, their coefficients, the noise level, and the duality
    gap, which bounds how far the fit is from the optimum. For example:

    \b
        sqrtbench fit plots.csv --target yield
        sqrtbench fit plots.csv --target yield --treatment nitrogen
        sqrtbench fit X.npy --target y.npy

    The options after --json say how to read the file, and most files need none of them.
    """
    from sqrtbench.cli.fit_outcome import about, as_record, print_ending, print_fit
    from sqrtbench.cli.new_rows import read_new_rows
    from sqrtbench.cli.printing import say
    from sqrtbench.cli.progress import showing_progress
    from sqrtbench.core.watch import watching
    from sqrtbench.data.reading import ReadOptions
    from sqrtbench.data.roles import assign_roles

    tuning = {key: value for key in _TUNING if (value := options.pop(key)) is not None}
    if treatment or intervals:
        from sqrtbench.cli import fit_inference

        model = fit_inference.settle_options(model, tuning)
    _check_tuning(model, tuning, shuffle, robust)
    # A treatment's errors allow for the noise whether or not the choice of its controls can.
    has_loadings = not whole_factors if treatment else robust or options["cluster"] is not None
    if "cv" not in tuning and has_loadings:
        tuning["loadings"] = "robust" if options["cluster"] is None else "cluster"
    if whole_factors and "loadings" in tuning:
        raise BadInput(
            "--whole-factors goes with no --robust, and with --cluster only under --cv. Those "
            "weigh each level by itself, so the fit would depend on which is the reference."
        )
    if whole_factors and model == "lepski":
        raise BadInput("--whole-factors is for --model lasso or slope; lepski counts columns.")
    if plot and plot.suffix.lower() not in _PICTURES:
        raise BadInput(f"--plot must end in one of {', '.join(_PICTURES)}, unlike {plot}.")
    if plot and not plot.parent.is_dir():
        raise BadInput(f"--plot cannot write {plot}, as there is no folder {plot.parent}.")
    if predict and (treatment or intervals):
        raise BadInput(
            "--treatment and --intervals estimate effects, and fit no model to --predict with."
        )
    check_destination(save_predictions, predict, file, *options["target"])
    data = read(file, options)
    if plot and len(data.responses or ()) > _MOST_DRAWN:
        raise BadInput(f"--plot draws at most {_MOST_DRAWN} responses, and {file} has more.")
    with (
        reporting_bad_input(ValueError, MemoryError),
        warnings.catch_warnings(record=True) as caught,
    ):
        roles = sample_weight, free, factors, ReadOptions(**options), whole_factors
        study = assign_roles(data, *roles, sampling_weights, treatment)
        new = predict and read_new_rows(predict, study.data, ReadOptions(**options))
        if "cv" in tuning:
            tuning["cv"] = _splitter(tuning["cv"], shuffle, study)
        if treatment or intervals:
            estimator = getattr(sqrtbench, _class_name(model, tuning))(**study.options, **tuning)
            shared = about(study, model, tuning) if as_json else None
            fit_inference.report(file, study, estimator, plot, shared, caught)
            return
        with watching() as watch, showing_progress(bar=False, watch=watch):
            fits = list(zip(_fitted(model, tuning, study), study.each_response(), strict=True))
        cautions = list(dict.fromkeys(str(warning.message) for warning in caught))
        predictions = Predictions.of(predict, new, fits) if predict and new else None
        cautions += predictions.warnings if predictions else []
        if predictions and save_predictions:
            predictions.save(save_predictions)
        if plot:
            from sqrtbench.evidence.pictures.fit import draw_fits

            draw_fits(fits, plot)
    if as_json:
        records = [as_record(*pair) for pair in fits]
        shared = about(study, model, tuning) | {"warnings": cautions}
        if predictions:
            predictions.add_to(records, shared)
        click.echo(
            json.dumps((records[0] if len(fits) == 1 else {"fits": records}) | shared, indent=2)
        )
        return
    say(f"Read {file}: {study.data.describe()}")
    for fitted, one in fits:
        print_fit(fitted, one, f" for {one.data.target!r}" if len(fits) > 1 else "")
    if predictions:
        predictions.show(save_predictions)
    print_ending(cautions, plot)


def _check_tuning(model: str, tuning: dict[str, Any], shuffle: bool, robust: bool) -> None:
    if "cv" in tuning:
        if others := [name for name in ("gamma", "level", "sparsity", "alpha") if name in tuning]:
            raise BadInput(f"--cv chooses the penalty, so it does not go with --{others[0]}.")
        if model == "lepski":
            raise BadInput("--cv is for --model lasso or slope; lepski chooses its own penalty.")
        if robust:
            raise BadInput(
                "--cv does not go with --robust, as it chooses the penalty by the error of "
                "prediction, and assumes nothing about the spread of the noise."
            )
    elif shuffle or "rule" in tuning:
        option = "--shuffle" if shuffle else "--rule"
        raise BadInput(f"{option} is for cross-validation, so it needs --cv.")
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


def _class_name(model: str, tuning: dict[str, Any]) -> str:
    return _MODELS[model] + "CV" * ("cv" in tuning)


def _fitted(model: str, tuning: dict[str, Any], study: "Study") -> list[Any]:
    """Return a fitted estimator for each response."""
    import pandas as pd

    data, name = study.data, _class_name(model, tuning)
    # With these labels, a warning names the file's own row and column.
    Y = pd.DataFrame(data.y, study.row_numbers, data.responses or [data.target])

    def fit_to(y: Any) -> Any:
        estimator = getattr(sqrtbench, name)(**study.options, **tuning)
        return estimator.fit(data.X, y, study.counts, data.groups)

    if data.responses is None or name not in ("SqrtLasso", "SqrtSlope"):
        return [fit_to(y) for _, y in Y.items()]
    joint = fit_to(Y)
    parts = [copy.copy(joint) for _ in data.responses]
    for k, part in enumerate(parts):
        for attribute in ("coef_", "intercept_", "sigma_", "dual_gap_"):
            setattr(part, attribute, getattr(joint, attribute)[k])
    return parts


def _splitter(n_folds: int, shuffle: bool, study: "Study") -> Any:
    import numpy as np
    from scipy.stats import kruskal
    from sklearn.model_selection import GroupKFold, KFold

    y, groups = study.data.y, study.data.groups
    count, things = (len(y), "rows") if groups is None else (len(set(groups)), "clusters")
    if n_folds > count:
        raise BadInput(f"--cv {n_folds} needs at least {n_folds} {things}, and there are {count}.")
    seeded = {"shuffle": True, "random_state": 0} if shuffle else {}
    if groups is None and not shuffle and np.ptp(y, axis=0).all():
        chance = kruskal(*np.array_split(y, min(n_folds, 5))).pvalue
        if np.min(chance) < _SORTED:
            warnings.warn(
                "The response changes along the file, and each fold is a run of rows. Unless "
                "that order matters, as in a time series, add --shuffle.",
                stacklevel=1,
            )
    return (KFold if groups is None else GroupKFold)(n_folds, **seeded)
