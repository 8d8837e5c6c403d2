"""Solve the square-root Lasso and square-root Slope, with a certified duality gap."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sqrtbench.algorithms.result import Result
from sqrtbench.algorithms.solve import solve, solve_many, solve_path
from sqrtbench.core.problem import Problem

if TYPE_CHECKING:
    from sqrtbench.evidence.results import load
    from sqrtbench.models.conditions import check_conditions
    from sqrtbench.models.cross_validation import SqrtLassoCV, SqrtSlopeCV
    from sqrtbench.models.estimators import SqrtLasso, SqrtSlope
    from sqrtbench.models.inference.debiased import DebiasedSqrtLasso
    from sqrtbench.models.inference.double_selection import DoubleSelection
    from sqrtbench.models.inference.graph import SqrtLassoGraph
    from sqrtbench.models.lepski_estimator import LepskiSqrtLasso
    from sqrtbench.models.lepski_procedure import lepski

__all__ = [
    "DebiasedSqrtLasso",
    "DoubleSelection",
    "LepskiSqrtLasso",
    "Problem",
    "Result",
    "SqrtLasso",
    "SqrtLassoCV",
    "SqrtLassoGraph",
    "SqrtSlope",
    "SqrtSlopeCV",
    "check_conditions",
    "lepski",
    "load",
    "solve",
    "solve_many",
    "solve_path",
]
__version__ = "0.3.0"

# Loaded on first use: scikit-learn and pandas take longer to import than most problems to solve.
_MODELS = {
    "SqrtLasso": "estimators",
    "SqrtSlope": "estimators",
    "SqrtLassoCV": "cross_validation",
    "SqrtSlopeCV": "cross_validation",
    "LepskiSqrtLasso": "lepski_estimator",
    "DoubleSelection": "inference.double_selection",
    "DebiasedSqrtLasso": "inference.debiased",
    "SqrtLassoGraph": "inference.graph",
    "lepski": "lepski_procedure",
    "check_conditions": "conditions",
}


def __getattr__(name: str) -> Any:
    if name == "load":
        return import_module("sqrtbench.evidence.results").load
    if name not in _MODELS:
        raise AttributeError(f"module 'sqrtbench' has no attribute {name!r}")
    return getattr(import_module(f"sqrtbench.models.{_MODELS[name]}"), name)
