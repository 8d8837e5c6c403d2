"""Where labelled data meet: names are matched, and rows in another order are questioned."""

from collections import Counter
from collections.abc import Mapping
from numbers import Integral
from typing import Any

from sqrtbench.core.names import did_you_mean
from sqrtbench.models.cautions import warn


def index_of(values: Any) -> Any:
    """Return the row labels of a pandas object, and None for anything else."""
    index = getattr(values, "index", None)
    return index if hasattr(index, "equals") else None


def warn_if_reordered(**arguments: Any) -> None:
    """Warn of each argument that has the row labels of the first labelled one, in another order."""
    labelled = [(name, index_of(values)) for name, values in arguments.items()]
    labelled = [(name, index) for name, index in labelled if index is not None]
    for name, index in labelled[1:]:
        first, labels = labelled[0]
        if not index.equals(labels) and Counter(index) == Counter(labels):
            warn(
                f"{name} has the index of {first} in another order, but rows are paired by "
                f"position. Pass {name}.loc[{first}.index] to pair them by label."
            )


def factors_by_position(factors: Any, columns: Any, n_columns: int) -> Any:
    """Return ``penalty_factor`` in the order of X's columns. Those that it leaves out get 1."""
    is_dict, index = isinstance(factors, Mapping), index_of(factors)
    if not is_dict and (index is None or columns is None):
        return factors
    labels = list(factors if is_dict else index)
    names = list(range(n_columns) if columns is None else columns)
    is_unnamed, known = names == list(range(n_columns)), set(names)
    unknown = [label for label in labels if label not in known]
    # Numbers that are no columns of X are the row numbers of wherever the Series came from.
    has_no_names = is_unnamed or all(isinstance(label, Integral) for label in labels)
    if not is_dict and (labels == names or (unknown and has_no_names and len(labels) == n_columns)):
        return factors.to_numpy()
    if unknown:
        hint = did_you_mean(unknown[0], map(str, names))
        if is_unnamed:
            hint = " X has no column names, so give it as a data frame, or number the columns."
        raise ValueError(f"penalty_factor names {unknown[0]!r}, which is no column of X.{hint}")
    if repeated := [label for label, count in Counter(labels).items() if count > 1]:
        raise ValueError(f"penalty_factor names {repeated[0]!r} more than once.")
    given = dict(factors if is_dict else zip(labels, factors.to_numpy().ravel(), strict=True))
    return [given.get(name, 1.0) for name in names]
