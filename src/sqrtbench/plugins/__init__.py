"""All that a plugin in solvers/ or datasets/ may import, beside the names in `sqrtbench`.

docs/plugins.md describes each.
"""

from sqrtbench.data import categories, large, real
from sqrtbench.data.errors import DataUnavailableError
from sqrtbench.data.files import read_file
from sqrtbench.data.libsvm import fetch_libsvm
from sqrtbench.data.npy_files import to_prepare
from sqrtbench.data.preparation import expand, standardize, subset
from sqrtbench.data.reading import ReadOptions
from sqrtbench.data.simulation import simulate
from sqrtbench.plugins.bases import DataSource, LibrarySolver
from sqrtbench.plugins.peers import (
    Array,
    Fit,
    ManyPeerSolver,
    Matrix,
    PeerSolver,
    alternate,
    bracket,
    cut_path,
    follow_path,
    is_slope,
)

__all__ = [
    "Array",
    "DataSource",
    "DataUnavailableError",
    "Fit",
    "LibrarySolver",
    "ManyPeerSolver",
    "Matrix",
    "PeerSolver",
    "ReadOptions",
    "alternate",
    "bracket",
    "categories",
    "cut_path",
    "expand",
    "fetch_libsvm",
    "follow_path",
    "is_slope",
    "large",
    "read_file",
    "real",
    "simulate",
    "standardize",
    "subset",
    "to_prepare",
]
