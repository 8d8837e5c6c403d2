"""Where labelled data meet: names are matched, and rows in another order are questioned."""

from collections import Counter
from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np

from sqrtbench.core.names import did_you_mean
from sqrtbench.core.types import Indices
from sqrtbench.core.validation import as_labels
from sqrtbench.models.cautions import warn

# Stands for the label of a column that was put in no group.
_ALONE = object()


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


def by_position(values: Any, name: str, columns: Any, n_columns: int, default: Any) -> Any:
    """Return a dict or a Series in the order of X's columns, with a default for those left out."""
    is_dict, index = isinstance(values, Mapping), index_of(values)
    if not is_dict and (index is None or columns is None):
        return values
    labels = list(values if is_dict else index)
    names = list(range(n_columns) if columns is None else columns)
    is_unnamed, known = names == list(range(n_columns)), set(names)
    unknown = [label for label in labels if label not in known]
    # Numbers that are no columns of X are the row numbers of wherever the Series came from.
    has_no_names = is_unnamed or all(isinstance(label, Integral) for label in labels)
    if not is_dict and (labels == names or (unknown and has_no_names and len(labels) == n_columns)):
        return values.to_numpy()
    if unknown:
        hint = did_you_mean(unknown[0], map(str, names))
        if is_unnamed:
            hint = " X has no column names, so give it as a data frame, or number the columns."
        raise ValueError(f"{name} names {unknown[0]!r}, which is no column of X.{hint}")
    _require_once(labels, name)
    given = dict(values if is_dict else zip(labels, values.to_numpy().ravel(), strict=True))
    return [given.get(column, default) for column in names]


def groups_by_position(groups: Any, columns: Any, n_columns: int) -> Indices | None:
    """Return the number of each column's group; None if no two columns share one."""
    if groups is None:
        return None
    listed = list(groups.values()) if isinstance(groups, Mapping) else groups
    if isinstance(listed, list | tuple) and listed and all(np.ndim(one) == 1 for one in listed):
        _require_once([column for one in listed for column in one], "feature_groups")
        groups = {column: k for k, one in enumerate(listed) for column in one}
    labels = by_position(groups, "feature_groups", columns, n_columns, _ALONE)
    is_alone = np.zeros(n_columns, bool)
    if isinstance(labels, list) and len(labels) == n_columns:
        is_alone[:] = [label is _ALONE for label in labels]
        stand_in = labels[int(is_alone.argmin())] if not is_alone.all() else 0
        labels = [stand_in if label is _ALONE else label for label in labels]
    numbers = as_labels(labels, "feature_groups", n_columns, "columns")
    numbers[is_alone] = numbers[~is_alone].max(initial=-1) + 1 + np.arange(is_alone.sum())
    return numbers if numbers.max() + 1 < n_columns else None


def _require_once(columns: list[Any], name: str) -> None:
    if repeated := [column for column, count in Counter(columns).items() if count > 1]:
        raise ValueError(f"{name} names {repeated[0]!r} more than once.")
