"""Array types shared by the whole library."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[Any]
# A dense array or a scipy.sparse matrix; SciPy ships no common type for the two.
Matrix: TypeAlias = Any

EPS = float(np.finfo(np.float64).eps)
