"""The part of `sqrtbench.plugins` that a peer can import even in an environment without us."""

from .alternation import alternate
from .bases import PeerSolver, is_slope
from .following import bracket, follow_path
from .knots import cut_path
from .many import ManyPeerSolver
from .task import Array, Fit, Matrix

__all__ = [
    "Array",
    "Fit",
    "ManyPeerSolver",
    "Matrix",
    "PeerSolver",
    "alternate",
    "bracket",
    "cut_path",
    "follow_path",
    "is_slope",
]
