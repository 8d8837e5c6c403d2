"""Solve the square-root Lasso and square-root Slope, with a certified duality gap."""

from sqrtbench.algorithms.driver import Result, solve
from sqrtbench.algorithms.path import solve_path
from sqrtbench.core.problem import Problem

__all__ = ["Problem", "Result", "solve", "solve_path"]
__version__ = "0.1.0"
