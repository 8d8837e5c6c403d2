"""Refusing by name the columns of a data frame that hold no numbers."""

from collections.abc import Iterator
from typing import Any

import numpy as np

# How pandas, Polars and Arrow spell these types.
_CATEGORIES = ("categor", "enum", "dictionary")
_TIMES = ("date", "time", "duration", "period", "interval")
_TEXT = ("object", "str", "large_str")
_MOST_NAMED = 8


def require_numeric_columns(**frames: Any) -> None:
    """Raise a ValueError that names the columns which are categories, dates, words or incomplete.

    Conversion to an array would turn a category's labels into numbers without a word.
    """
    for argument, frame in frames.items():
        found: dict[str, list[str]] = {}
        for name, fault in _faults(frame):
            found.setdefault(fault, []).append(repr(name))
        sentences = []
        for fault, names in found.items():
            more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
            which = f"column{'s' * (len(names) > 1)} {', '.join(names[:_MOST_NAMED])}{more}"
            sentences.append(f"In its {which}, {argument} holds {fault}")
        if sentences:
            raise ValueError(" ".join(sentences))


def _faults(frame: Any) -> Iterator[tuple[Any, str]]:
    """Yield the name of each column that cannot be used, with what it holds and a remedy."""
    for name, dtype, column in _doubtful_columns(frame):
        kind = str(dtype).lower()
        if kind.startswith(_CATEGORIES):
            yield (
                name,
                (
                    "categories. Turn them into indicators, as pandas.get_dummies does, or use "
                    "astype(float) if the labels are amounts."
                ),
            )
        elif kind.startswith(_TIMES):
            yield name, "dates or times. Turn them into numbers, or leave them out."
        elif column is not None and column.isna().any():
            yield name, "missing values (NaN). Fill them, or drop those rows."
        elif column is not None and kind.startswith(_TEXT):
            try:
                column.astype(np.float64)
            except (TypeError, ValueError):
                yield name, "text. Turn it into indicators, as pandas.get_dummies does."


def _doubtful_columns(frame: Any) -> Iterator[tuple[Any, Any, Any]]:
    """Yield names and types, with the cells if they are pandas's. Wide frames must be quick."""
    if hasattr(frame, "iloc"):
        frame = frame.to_frame() if frame.ndim == 1 else frame
        has_gaps = np.asarray(frame.isna().any())
        for j, dtype in enumerate(frame.dtypes):
            if dtype.kind not in "biuf" or has_gaps[j]:
                yield frame.columns[j], dtype, frame.iloc[:, j]
    elif (schema := getattr(frame, "schema", None)) is not None:
        types = schema.types if hasattr(schema, "types") else schema.values()
        names = schema.names if hasattr(schema, "types") else schema.keys()
        yield from ((name, dtype, None) for name, dtype in zip(names, types, strict=True))
