"""A case as workers get it. Its X is held once, in memory that every worker maps."""

import os
import tempfile
import weakref
from pathlib import Path
from typing import Any

from scipy import sparse

from sqrtbench.core.types import Matrix
from sqrtbench.data.mapped import place_in_file
from sqrtbench.harness.fingerprint import matrix_digest
from sqrtbench.harness.scoring.scorer import Scorer
from sqrtbench.harness.worker.arrays import map_matrix, pack, stored_parts

_ALIGNMENT = 64


class SharedMatrix:
    """A matrix in its own file, or one that lasts as this object does; workers map ``layout``."""

    def __init__(self, X: Matrix) -> None:
        place = place_in_file(X)
        if place and Path(place.path).is_file():
            path, parts = place.path, [_describe(X, place.offset)]
        else:
            path, parts = self._write(X)
        self.layout: dict[str, Any] = {"path": path, "shape": X.shape, "parts": parts}
        self.X = map_matrix(self.layout)

    def _write(self, X: Matrix) -> tuple[str, list[tuple]]:
        if hasattr(os, "memfd_create") and Path("/proc/self/fd").is_dir():
            # It needs no disk, and nothing is left behind if we are killed.
            descriptor = os.memfd_create("sqrtbench")
            path = f"/proc/{os.getpid()}/fd/{descriptor}"
        else:
            descriptor, path = tempfile.mkstemp(prefix="sqrtbench-", suffix=".matrix")
            weakref.finalize(self, Path(path).unlink, missing_ok=True)
        weakref.finalize(self, os.close, descriptor)
        parts = []
        with os.fdopen(descriptor, "wb", closefd=False) as file:
            for part in stored_parts(X):
                file.write(bytes(-file.tell() % _ALIGNMENT))
                parts.append(_describe(part, file.tell()))
                file.write(part.ravel("A").data)
        return path, parts


def _describe(part: Matrix, offset: int) -> tuple:
    return part.shape, part.dtype.str, offset, "F" if part.flags.f_contiguous else "C"


_shared: weakref.WeakValueDictionary[str, SharedMatrix] = weakref.WeakValueDictionary()


def _share(X: Matrix) -> SharedMatrix:
    key = matrix_digest(X)
    matrix = _shared[key] = _shared.get(key) or SharedMatrix(X)
    return matrix


class SharedProblem:
    """A problem that workers can be given, with the scorer of their answers.

    Parameters
    ----------
    scorer : Scorer
        From now on it holds the shared X.
    dataset, objective : str
        The case's names, from which benchopt derives a solver's seeds.
    """

    def __init__(self, scorer: Scorer, dataset: str = "made-up", objective: str = "sqrt") -> None:
        self.scorer, self.dataset, self.objective = scorer, dataset, objective
        X = scorer.problem.X
        X = X.tocsc() if sparse.issparse(X) else X  # A problem may hold CSR, and workers map CSC.
        self._matrix, self.n_bytes = _share(X), sum(part.nbytes for part in stored_parts(X))
        self._responses = None if scorer.responses is None else _share(scorer.responses)
        scorer.use_copy_of_matrix(self._matrix.X)

    @property
    def key(self) -> str:
        """What a worker knows it by."""
        return f"{self.dataset} {self.objective} {self.scorer.digest}"

    def for_a_worker(self) -> dict[str, Any]:
        """Return the problem, in types that any version of NumPy can read."""
        scorer, problem = self.scorer, self.scorer.problem
        workload: dict[str, Any] = (
            {} if scorer.scales is None else {"scales": scorer.scales.tolist()}
        )
        if self._responses is not None:
            exclude = None if scorer.exclude is None else scorer.exclude.tolist()
            workload = {"Y": self._responses.layout, "exclude": exclude}
        if not problem.is_plain:
            labels = problem.feature_groups
            workload["structure"] = problem.positive, None if labels is None else labels.tolist()
        return workload | {
            "X": self._matrix.layout,
            "vectors": pack({"y": problem.y, "weights": problem.weights}),
            "fit_intercept": problem.fit_intercept,
        }
