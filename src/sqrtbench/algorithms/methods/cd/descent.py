"""Coordinate descent on the smoothed loss, on working sets, with extrapolation.

Each epoch of the Lasso starts from an Anderson extrapolation of the last few. Slope takes a
gradient step, which may split its clusters, then a few epochs on those, and extrapolates them.
The noise level follows within each epoch. An epoch costs O(n) per coordinate.

Source: Bertrand, Klopfenstein, Bannier, Gidel and Massias, "Beyond L1: faster and
better sparse models with skglm" (2022). Each penalty's epochs have their own file.
"""

from sqrtbench.algorithms.methods.cd.group_epochs import GroupEpochs
from sqrtbench.algorithms.methods.cd.lasso_epochs import LassoEpochs
from sqrtbench.algorithms.methods.cd.slope_epochs import SlopeEpochs
from sqrtbench.algorithms.methods.smoothing import Smoothed
from sqrtbench.algorithms.workspace.subproblem import Step, Subproblem
from sqrtbench.core.penalties import Penalty
from sqrtbench.core.types import Array

# A coordinate's step depends on the penalty, so each brings its own.
_EPOCHS: dict[str, type[LassoEpochs | SlopeEpochs | GroupEpochs]] = {
    "Lasso": LassoEpochs,
    "Slope": SlopeEpochs,
    "group Lasso": GroupEpochs,
}


class Descent(Smoothed):
    """The method."""

    name = "cd"
    sub: Subproblem | None = None

    def __init__(self, penalty: Penalty, finish: bool) -> None:
        super().__init__(penalty, finish)
        self.kind = _EPOCHS[penalty.unsigned.name]
        self.accepts = self.kind.accepts

    @classmethod
    def takes(cls, penalty: Penalty) -> bool:
        """Return whether the penalty has epochs."""
        return penalty.unsigned.name in _EPOCHS

    def descend(self, start: Step, shift: Array, floor: float, ceiling: float) -> tuple[Array, int]:
        """Run one step's epochs."""
        sub, old, self.sub = start.sub, self.sub, start.sub
        if old is None or old.space is not sub.space or old.form is not sub.form:
            self.epochs = self.kind(sub)
        coef, residual = start.coef.copy(), start.residual + shift
        return coef, self.epochs.run(sub, floor, ceiling, coef, residual)
