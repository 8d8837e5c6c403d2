"""Giving columns their parts in a fit, by name: a weight, a free variable, a dearer one."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from sqrtbench.core.types import Array
from sqrtbench.data import kinds
from sqrtbench.data.mapped import place_in_file
from sqrtbench.data.reading import ReadOptions, UserData
from sqrtbench.data.table import find_name
from sqrtbench.models.weighting import as_counts

# A free category with more indicators than this counts as one variable in what is shown.
MOST_FREE_INDICATORS = 2


class Study(NamedTuple):
    """The data without the column of weights; those weights; and the penalty factors.

    ``variables`` gives by name the columns that count as one, if categories are to be whole.
    ``treated`` has the columns whose effects are wanted.
    """

    data: UserData
    counts: Array | None
    factors: Array | None
    variables: dict[str, list[int]] | None = None
    weighting: str = "counts"
    treated: tuple[int, ...] = ()

    def each_response(self) -> list["Study"]:
        """Return a study for each response."""
        data = self.data
        if data.responses is None:
            return [self]
        return [
            self._replace(data=replace(data, y=y, target=name, responses=None))
            for name, y in zip(data.responses, data.y.T, strict=True)
        ]

    @property
    def columns_by_variable(self) -> dict[str, list[int]]:
        """The columns of each variable: one, or all those of a whole or a free category."""
        if self.variables is not None:
            return self.variables
        variables, is_free = {}, self.is_free
        for name, columns in _columns_by_source(self.data).items():
            if len(columns) > MOST_FREE_INDICATORS and is_free[columns].all():
                variables[name] = columns
            else:
                variables |= {self.data.names[j]: [j] for j in columns}
        return variables

    @property
    def row_numbers(self) -> Any:
        """The number of each row in the file."""
        return range(1, len(self.data.y) + 1) if self.data.rows is None else self.data.rows

    @property
    def options(self) -> dict[str, Any]:
        """What an estimator is to be told of the columns and the weights."""
        groups = None if self.variables is None else list(self.variables.values())
        return {
            "penalty_factor": self.factors,
            "feature_groups": groups,
            "weighting": self.weighting,
        }

    @property
    def is_free(self) -> np.ndarray:
        """Whether each column goes unpenalised."""
        return np.zeros(len(self.data.names), bool) if self.factors is None else self.factors == 0


def assign_roles(
    data: UserData,
    weight: str | None,
    free: tuple[str, ...],
    factors: tuple[str, ...],
    options: ReadOptions | None = None,
    whole_factors: bool = False,
    sampling_weights: str | None = None,
    treatments: tuple[str, ...] = (),
) -> Study:
    """Return the study that the options of ``sqrtbench fit`` describe; a factor is COLUMN=NUMBER.

    A category's name stands for all its indicators. ``options`` limit the memory for a copy of X.
    """
    counts, weighting = None, "counts"
    if sampling_weights is not None:
        if weight is not None:
            raise ValueError("Give either --sample-weight, for counts, or --sampling-weights.")
        weight, weighting = sampling_weights, "sampling"
    if weight is not None:
        data, counts = _take_weights(data, weight, weighting, options or ReadOptions())
    costs = np.ones(len(data.names))
    for text in factors:
        name, factor = _split_factor(text)
        costs[_columns(data, name, "--penalty-factor")] = factor
    for name in free:
        costs[_columns(data, name, "--free")] = 0
    treated = dict.fromkeys(j for name in treatments for j in _columns(data, name, "--treatment"))
    for j in treated:
        if costs[j] != 1:
            raise ValueError(
                f"{data.names[j]!r} is a treatment, so it takes no --free or --penalty-factor."
            )
    if not costs.any():
        raise ValueError("Every column is free, so there is nothing to choose among.")
    variables = _whole_variables(data, costs) if whole_factors else None
    return Study(
        data, counts, costs if free or factors else None, variables, weighting, tuple(treated)
    )


def _columns_by_source(data: UserData) -> dict[str, list[int]]:
    variables: dict[str, list[int]] = {}
    for j, (source, name) in enumerate(zip(data.sources or data.names, data.names, strict=True)):
        variables.setdefault(source if name.startswith(f"{source}=") else name, []).append(j)
    return variables


def _whole_variables(data: UserData, costs: Array) -> dict[str, list[int]]:
    variables = _columns_by_source(data)
    if variables.keys() == set(data.names):
        raise ValueError(
            "--whole-factors found no category. If a column holds codes, name it with "
            "--categorical."
        )
    for name, columns in variables.items():
        if np.ptp(costs[columns]) > 0:
            raise ValueError(
                f"With --whole-factors, {name!r} has one penalty, so --free and --penalty-factor "
                "cannot name only some of its levels."
            )
    return variables


def _columns(data: UserData, wanted: str, option: str) -> list[int]:
    sources = data.sources or data.names
    references = {f"{name}={levels[0] or '(empty)'}" for name, levels in data.levels.items()}
    known = [*sources, *data.names, *data.kinds, *data.matrices, *references]
    try:
        name = find_name(wanted, list(dict.fromkeys(known)))
    except ValueError as error:
        raise ValueError(f"Cannot use {option} {wanted}: {error}") from None
    meant = set(data.matrices.get(name, [name]))
    if found := [
        j for j, pair in enumerate(zip(sources, data.names, strict=True)) if meant & {*pair}
    ]:
        return found
    kind = data.kinds.get(data.matrices.get(name, [name])[0], kinds.IGNORED)
    if name in references:
        why = "is the commonest level, which the intercept stands for"
    elif kind in kinds.NUMERIC:
        why = "holds a target or the weights, so it is no variable"
    elif kind == kinds.GROUPS:
        why = "holds the clusters, and is no variable unless --categorical names it"
    else:
        kind = kinds.CONSTANT if kind == kinds.CATEGORIES else kind
        why = f"was left out, as {kind}{kinds.LEFT_OUT[kind]}"
    raise ValueError(f"Cannot use {option} {wanted}: {name!r} {why}.")


def _split_factor(text: str) -> tuple[str, float]:
    name, _, number = text.rpartition("=")
    try:
        factor = float(number)
    except ValueError:
        factor = math.nan
    if not (name and 0 <= factor < math.inf):
        raise ValueError(f"--penalty-factor takes COLUMN=FACTOR, a number from 0 up, not {text!r}.")
    return name, factor


def _take_weights(
    data: UserData, wanted: str, weighting: str, options: ReadOptions
) -> tuple[UserData, Array]:
    option = "--sample-weight" if weighting == "counts" else "--sampling-weights"
    sources, (j, *others) = data.sources or data.names, _columns(data, wanted, option)
    if others or sources[j] != data.names[j]:
        raise ValueError(f"{option} needs one column of numbers, and {wanted!r} is not.")
    if place_in_file(data.X):
        options.require_copy(data.X, option)
    name, column = data.names[j], data.X[:, [j]].astype(np.float64)
    counts = (column.toarray() if sparse.issparse(column) else column).ravel()
    if counts.min() < 0 or not counts.any():
        fault = f"holds the negative {counts.min():g}" if counts.any() else "is all zero"
        verb = "counts" if weighting == "counts" else "weighs"
        raise ValueError(f"{option} {verb} rows, but the column {name!r} {fault}.")
    kept = [k for k in range(len(sources)) if k != j]
    note = f"Weighted the rows by {name!r}, so they count as {counts.sum():,.6g}."
    if weighting == "sampling":
        worth = as_counts(counts, weighting)[0].sum()
        note = f"Weighted the rows by {name!r} as a sample, which is worth {worth:,.0f} equal rows."
    names, sources = ([texts[k] for k in kept] for texts in (data.names, sources))
    rest = replace(data, X=data.X[:, kept], names=names, sources=sources, notes=[*data.notes, note])
    return replace(rest, kinds=data.kinds | {name: kinds.NUMBERS}), counts
