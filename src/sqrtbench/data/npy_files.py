"""An X in a .npy file, which stays there unless its type or an option calls for a copy."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import sparse

from sqrtbench.core.validation import stored_type
from sqrtbench.data.array_files import as_asked, complete_rows, with_names
from sqrtbench.data.mapped import place_in_file
from sqrtbench.data.npy import map_npy
from sqrtbench.data.reading import BYTES_PER_NUMBER, ReadOptions, UserData
from sqrtbench.data.response_files import read_responses

_TO_RACE_IN_PLACE = (
    'To race on the numbers as they are, use -d "file[path=...,target=...,standardize=False]" '
    '-o "sqrt[dtype=stored,order={order}]".'
)


def read_npy(path: Path, options: ReadOptions) -> UserData:
    """Map X, and read y from the files that the targets name."""
    X, notes = map_npy(path), list[str]()
    if X.ndim != 2:
        advice = "Give the file of X first, and y with --target." if X.ndim == 1 else "Reshape it."
        raise ValueError(f"X must have two dimensions, but has shape {X.shape}. {advice}")
    X = X.view(np.uint8) if X.dtype == bool else X
    data = with_names(X, read_responses(len(X), options, notes) if options.responses else {}, notes)
    if stored_type(X.dtype) != X.dtype:
        kind = X.dtype.name if X.dtype.isnative else f"byte-swapped {X.dtype.name}"
        advice = "Save it as float32 or int8, which are read in place."
        data = _in_float64(data, options, f"converting X from {kind}", advice)
        return as_asked(
            replace(data, notes=[*notes, f"Converted X from {kind} to float64."]), options
        )
    if options.ignore or (options.drop_missing and _may_have_gaps(data)):
        options.require_copy(X, "--ignore" if options.ignore else "--drop-missing")
        return as_asked(data, options)
    # The solvers find a NaN in X, in a pass that they make anyway.
    return as_asked(data, options, searches_X=False)


def to_prepare(data: UserData, options: ReadOptions) -> UserData:
    """Return any reader's data in finite float64, if there is room to standardise them."""
    X = data.X
    if sparse.issparse(X) or (X.dtype == np.float64 and not place_in_file(X)):
        return data
    advice = _TO_RACE_IN_PLACE.format(order="F" if X.flags.f_contiguous else "C")
    return complete_rows(_in_float64(data, options, "standardising X", advice), options)


def _in_float64(data: UserData, options: ReadOptions, what: str, advice: str) -> UserData:
    size = BYTES_PER_NUMBER * data.X.size
    options.require_memory(size, f"{what}, of shape {data.X.shape}, in float64", advice)
    return replace(data, X=np.asarray(data.X, np.float64))


def _may_have_gaps(data: UserData) -> bool:
    """Tell by a sum, which needs no memory, and to which any NaN or infinity spreads."""
    with np.errstate(all="ignore"):
        total = data.X.sum(dtype=np.float64) if data.X.dtype.kind == "f" else 0.0
        return not np.isfinite(total + data.y.sum())
