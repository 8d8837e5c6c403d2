"""Loading a case of a stored run again, from what its rows say of it."""

import ast
import contextlib
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sqrtbench.harness.errors import InputError
from sqrtbench.harness.runs.plan import load_scorer, select_datasets
from sqrtbench.harness.scoring.scorer import Scorer

_DRAW = re.compile(r"(.*) \(draw (\d+)\)")
# The same data give the same optimum to this share, on any machine.
_SAME_OPTIMUM = 1e-6


def rebuild(row: Mapping[str, Any]) -> Scorer:
    """Return the scorer of the case in a row of the results table.

    Raises
    ------
    InputError
        If its dataset cannot be had, or now gives other data.
    """
    name, draw = row["dataset_name"], 0
    if found := _DRAW.fullmatch(name):
        name, draw = found[1], int(found[2]) - 1
    plugin, parameters, folder = _source(row.get("dataset_source"), name)
    # A data file may have been named from where the run began.
    with contextlib.chdir(folder if Path(folder).is_dir() else "."):
        (dataset, *_), objectives = select_datasets([plugin], [row["objective_name"]])
        if parameters:
            dataset = type(dataset).get_instance(**parameters)
        scorer = load_scorer(dataset, objectives[0], draw)
    then, now = row.get("optimum"), scorer.facts["optimum"]
    if then is not None and abs(now - then) > _SAME_OPTIMUM * then:
        raise InputError(
            f"{name} now gives other data than in the run: the optimum was {then:.9g}, and is "
            f"{now:.9g}. Its file may have changed."
        )
    return scorer


def _source(source: Any, name: str) -> tuple[str, dict[str, Any], str]:
    """Undo `plan.dataset_source`. Without one, the dataset's name holds its parameters."""
    try:
        plugin, parameters, folder = ast.literal_eval(source)
    except (ValueError, SyntaxError, TypeError):
        return name, {}, "."
    if plugin.endswith(".py") and not Path(plugin).is_file():
        raise InputError(f"The dataset {name} came from {plugin}, which is not there now.")
    return plugin, parameters, folder
