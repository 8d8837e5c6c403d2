"""Opening one array in NumPy's .npy format, after checking what its header promises."""

import math
import os
from pathlib import Path
from typing import IO

import numpy as np

NPY_MAGIC = b"\x93NUMPY"
_NOT_REAL = {
    "O": "Python objects, which are unsafe to load",
    "c": "complex numbers",
    "V": "a structured array, with named fields",
    "S": "text",
    "U": "text",
}


def read_header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    """Return an array's shape and type, and leave the file at its first number."""
    formats = np.lib.format
    is_old = formats.read_magic(file) == (1, 0)
    read = formats.read_array_header_1_0 if is_old else formats.read_array_header_2_0
    shape, _, dtype = read(file)
    return shape, dtype


def is_npy(path: Path) -> bool:
    """Return whether a file starts as a .npy does."""
    with path.open("rb") as file:
        return file.read(len(NPY_MAGIC)) == NPY_MAGIC


def map_npy(path: Path) -> np.ndarray:
    """Return a file's array of real numbers, mapped read-only. Nothing is ever unpickled."""
    if not is_npy(path):
        raise ValueError("it is not a .npy file, such as np.save writes.")
    with path.open("rb") as file:
        size = os.fstat(file.fileno()).st_size
        try:
            shape, dtype = read_header(file)
        except ValueError:
            raise ValueError(
                f"its header is cut short or damaged; the file has {size:,} bytes."
            ) from None
        needed = file.tell() + math.prod(shape) * dtype.itemsize
    if dtype.kind not in "biuf":
        what = _NOT_REAL.get(dtype.kind, f"values of type {dtype}")
        raise ValueError(f"it holds {what}. Save a plain array of real numbers.")
    if 0 in shape:
        raise ValueError(f"it is empty, with shape {shape}.")
    if size < needed:
        raise ValueError(
            f"it is cut short: it has {size:,} bytes, and should have {needed:,} for an array of "
            f"{dtype} with shape {shape}. Copy or save it again."
        )
    return np.load(path, mmap_mode="r", allow_pickle=False)
