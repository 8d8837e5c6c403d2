"""A solver plugin for sqrtbench. Its algorithm is in the C file of the same name."""

import ctypes
import os
import shlex
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from benchopt import BaseSolver
from scipy import sparse

SOURCE = Path(__file__).with_suffix(".c")
COMPILER = shlex.split(os.environ.get("CC") or "cc")
FLAGS = ["-O3", "-shared", "-fPIC"]
HAS_COMPILER = shutil.which(COMPILER[0]) is not None


class Solver(BaseSolver):
    """Chambolle-Pock in C, which reads NumPy's arrays in place."""

    name = "NAME"
    sampling_strategy = "iteration"

    def skip(self, X: Any, y: Any, weights: Any, fit_intercept: bool) -> tuple[bool, str | None]:
        """Return (True, reason) for a case it cannot take; Slope has weights[0] > weights[-1]."""
        if not HAS_COMPILER:
            return True, (
                f"there is no C compiler {COMPILER[0]}; install gcc (`apt install gcc libc6-dev`, "
                "or `xcode-select --install` on macOS), or name another in CC"
            )
        if sparse.issparse(X) and max(*X.shape, X.nnz) >= 2**31:
            return True, "it takes 32-bit indices only"
        return False, None

    def set_objective(self, X: Any, y: Any, weights: Any, fit_intercept: bool) -> None:
        """Keep references, and leave the work to `run`. X is dense or CSC."""
        self.X, self.y, self.weights, self.fit_intercept = X, y, weights, fit_intercept

    def warm_up(self) -> None:
        """Compile, off the clock."""
        compiled()

    def run(self, n_iter: int) -> None:
        """Start from zero, and take this many iterations."""
        X, (n, p) = self.X, self.X.shape
        # None of these copies an array that already has the right type and layout.
        parts = [np.asfortranarray(X.data if sparse.issparse(X) else X, float)]
        if sparse.issparse(X):
            parts += [np.ascontiguousarray(part, np.int32) for part in (X.indices, X.indptr)]
        matrix = Matrix(n, p, *(part.ctypes.data for part in parts))
        y, weights = (np.ascontiguousarray(vector, float) for vector in (self.y, self.weights))
        self.coef, self.dual = np.zeros(p), np.zeros(n)
        if compiled()(matrix, y, weights, int(self.fit_intercept), n_iter, self.coef, self.dual):
            raise MemoryError

    def get_result(self) -> dict[str, Any]:
        """Return the coefficients. `dual` is optional, as is `intercept`: the best is filled in."""
        return {"coef": self.coef, "dual": self.dual}


class Matrix(ctypes.Structure):
    """The C file's struct of that name."""

    _fields_ = [
        *((name, ctypes.c_int64) for name in ("n", "p")),
        *((name, ctypes.c_void_p) for name in ("values", "rows", "starts")),
    ]


@cache
def compiled() -> Any:
    """Return the C function `solve`. Each process compiles it, so none runs a stale copy."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        library = str(Path(folder, "solver.so"))
        command = [*COMPILER, *FLAGS, str(SOURCE), "-o", library, "-lm"]
        done = subprocess.run(command, capture_output=True, text=True, errors="replace")
        if done.returncode:
            raise RuntimeError(f"{SOURCE.name} does not compile: {done.stderr}")
        solve = ctypes.CDLL(library).solve
    vector = np.ctypeslib.ndpointer(np.float64, flags="C")
    matrix, flag, count = ctypes.POINTER(Matrix), ctypes.c_int, ctypes.c_int64
    solve.argtypes = [matrix, vector, vector, flag, count, vector, vector]
    return solve
