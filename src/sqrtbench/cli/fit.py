"""``sqrtbench fit``."""

import json
import warnings
from pathlib import Path
from typing import Any

import click

import sqrtbench
from sqrtbench.cli.errors import BadInput
from sqrtbench.cli.reading import read, reading_options

_MODELS = {"lasso": "SqrtLasso", "slope": "SqrtSlope", "lepski": "LepskiSqrtLasso"}


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--model", type=click.Choice(list(_MODELS)), default="slope", help="[slope]")
@click.option("--gamma", type=float, help="The constant γ; smaller keeps more [calibrated].")
@click.option("--sparsity", type=int, help="For the Lasso, how many variables to expect [1].")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@reading_options
def fit(
    file: Path, model: str, gamma: float | None, sparsity: int | None, as_json: bool, **reading: Any
) -> None:
    """Fit an estimator to a file, and print the chosen variables, the noise level and the gap."""
    from sqrtbench.cli.printing import print_table, say

    if sparsity is not None and model != "lasso":
        raise BadInput(f"--sparsity is for --model lasso; {model} needs none.")
    data = read(file, reading)
    given = {key: v for key, v in (("gamma", gamma), ("sparsity", sparsity)) if v is not None}
    with warnings.catch_warnings(record=True) as caught:
        try:
            fitted = getattr(sqrtbench, _MODELS[model])(**given).fit(data.X, data.y)
        except ValueError as error:
            raise BadInput(str(error)) from None
    cautions = [str(warning.message) for warning in caught]
    chosen = {data.names[j]: float(fitted.coef_[j]) for j in fitted.coef_.nonzero()[0]}

    if as_json:
        found = {"coef": chosen, "intercept": fitted.intercept_, "sigma": fitted.sigma_}
        found |= {"gap": fitted.dual_gap_, "model": model, "target": data.target}
        found |= {"rows": data.X.shape[0], "columns": data.X.shape[1]}
        click.echo(json.dumps(found | {"notes": data.notes, "warnings": cautions}, indent=2))
        return
    say(f"Read {file}: {data.describe()}")
    say(f"\n{_MODELS[model]} chose {len(chosen)} of {len(data.names)} variables.")
    print_table([[name, f"{value: .6g}"] for name, value in chosen.items()])
    say(f"\nIntercept: {fitted.intercept_:.6g}\nNoise level (sigma): {fitted.sigma_:.6g}")
    say(f"Relative duality gap: {fitted.dual_gap_:.0e}")
    for caution in cautions:
        say(f"Warning: {caution}")
