"""Arrays that are read from a file as they are needed, and so may be larger than memory."""

from typing import Any, NamedTuple

import numpy as np

from sqrtbench.core.designs.mapped import whole_file


class Place(NamedTuple):
    """A file, and the byte at which an array begins in it."""

    path: str
    offset: int


def place_in_file(X: Any) -> Place | None:
    """Return where a contiguous array lies in the file that it maps read-only, or else None."""
    if not (isinstance(X, np.ndarray) and X.flags.forc):
        return None
    whole = whole_file(X)
    if not (isinstance(whole, np.memmap) and whole.mode == "r" and whole.filename):
        return None
    return Place(str(whole.filename), whole.offset + X.ctypes.data - whole.ctypes.data)
