"""The part of `sqrtbench.plugins` that a peer can import even in an environment without us."""

from .bases import PeerSolver, is_slope
from .noise import alternate, bracket, cut_path
from .task import Array, Fit, Matrix

__all__ = ["Array", "Fit", "Matrix", "PeerSolver", "alternate", "bracket", "cut_path", "is_slope"]
