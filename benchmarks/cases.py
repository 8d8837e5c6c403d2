"""The cases that the targets are stated on."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from known_optima import OPTIMA

from sqrtbench import Problem
from sqrtbench.core.types import Array, Matrix
from sqrtbench.data import real
from sqrtbench.data.files import read_file
from sqrtbench.data.preparation import standardize
from sqrtbench.harness.processes.shared_problem import SharedProblem
from sqrtbench.harness.scoring.scorer import Scorer
from sqrtbench.models.tuning import fraction_of_zeroing, weight_shape

PENALTIES = ("lasso", "slope")
SEEDS = (0, 1, 2)
# Arguments of `simulate`.
WIDE: dict[str, Any] = {"n_samples": 2000, "n_features": 50_000, "n_nonzero": 30}
WIDE["design"] = "toeplitz"
TALL = WIDE | {"n_samples": 200_000, "n_features": 300}
SPARSE: dict[str, Any] = {"n_samples": 20_000, "n_features": 10**6, "n_nonzero": 100}
SPARSE |= {"design": "zipf", "density": 5e-4, "intercept": 1.0}

_TOEPLITZ: dict[str, Any] = {"design": "toeplitz", "rho": 0.6}
# Rows, columns and non-zeros, the other arguments of `simulate`, and the strength.
LARGE_SUPPORTS: dict[str, tuple[tuple[int, int, int], dict[str, Any], float]] = {
    "square": ((2500, 8000, 400), _TOEPLITZ, 0.15),
    "tall": ((60_000, 700, 300), _TOEPLITZ, 0.01),
    "middling": ((8000, 1500, 700), _TOEPLITZ | {"rho": 0.3, "snr": 1}, 0.02),
    "text": ((20_000, 45_000, 1000), {"design": "zipf", "density": 0.0017}, 0.01),
    "exact-fit": ((800, 8000, 60), _TOEPLITZ, 0.05),
}
# Other sizes, correlations, sparsities and strengths, half of them with an intercept.
OTHER_SUPPORTS: dict[str, tuple[tuple[int, int, int], dict[str, Any], float]] = {
    "equicorrelated": ((3000, 2000, 300), {"design": "equicorrelated"}, 0.02),
    "correlated": ((4000, 1200, 400), _TOEPLITZ | {"rho": 0.95}, 0.01),
    "independent": ((3000, 10_000, 200), {"intercept": 1.0}, 0.25),
    "sparse": ((10_000, 5000, 800), {"design": "sparse", "intercept": 1.0}, 0.1),
    "longer text": (
        (15_000, 60_000, 1500),
        {"design": "zipf", "density": 0.002, "intercept": 1.0},
        0.005,
    ),
    "small": ((1000, 600, 300), {}, 0.02),
}


class Case(NamedTuple):
    """Arrays in memory, as a solver is given them."""

    X: Matrix
    y: Array
    weights: Array
    fit_intercept: bool

    def problem(self) -> Problem:
        """Build the problem."""
        return Problem(*self)

    def shared_problem(self) -> SharedProblem:
        """Return it as the engine takes it, with its optimum certified."""
        return SharedProblem(Scorer(self.problem()))


def make_case(X: Matrix, y: Array, penalty: str, reg: float, fit_intercept: bool = False) -> Case:
    """Return the case at a fraction of the zeroing weights."""
    shape = weight_shape(penalty, X.shape[1])
    return Case(X, y, fraction_of_zeroing(X, y, shape, reg, fit_intercept), fit_intercept)


def reference_cases(riboflavin: Path | None) -> Iterator[tuple[tuple[str, str, float], Case]]:
    """Yield the 36 cases by dataset, penalty and strength; 30 without the riboflavin file."""
    for dataset, penalty, reg in OPTIMA:
        if dataset != "riboflavin":
            X, y = getattr(real, dataset)()
        elif riboflavin is not None:
            data = read_file(riboflavin)
            X, y = standardize(data.X, data.y)
        else:
            continue
        yield (dataset, penalty, reg), make_case(X, y, penalty, reg)
