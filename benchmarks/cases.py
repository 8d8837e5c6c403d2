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
from sqrtbench.harness.lanes.course import Course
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


class Case(NamedTuple):
    """Arrays in memory, as a solver is given them."""

    X: Matrix
    y: Array
    weights: Array
    fit_intercept: bool

    def problem(self) -> Problem:
        """Build the problem."""
        return Problem(*self)

    def course(self, scales: Array | None = None) -> Course:
        """Return it as the engine takes it, with its optimum certified."""
        return Course(Scorer(self.problem(), scales))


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
