"""What objective.py needs to fit into benchopt: its name, its cache key and its stopping rule."""

from typing import Any

from benchopt import BaseObjective
from scipy import sparse

from sqrtbench.core.jit import always_compile
from sqrtbench.core.types import Matrix
from sqrtbench.harness.benchopt_api import CacheKeyed, offer_workloads
from sqrtbench.harness.fingerprint import digest, environment_digest
from sqrtbench.harness.race.stopping import CertifiedStop
from sqrtbench.harness.scoring.cases import Settings
from sqrtbench.harness.scoring.scorer import Scorer
from sqrtbench.plugins.peers.bases import ShortName

offer_workloads()
# Every process in which benchopt times a solver has loaded the objective.
always_compile()


class CertifiedObjective(ShortName, CacheKeyed, BaseObjective):
    """An objective whose parameters are `Settings`, and whose points a `Scorer` judges."""

    stopping_criterion = CertifiedStop()

    @classmethod
    def get_instance(cls, **parameters: Any) -> "CertifiedObjective":
        """Refuse a count beyond the limits now, before any case of the run is loaded."""
        objective = super().get_instance(**parameters)
        objective.settings.require_within_limits()
        return objective

    @property
    def settings(self) -> Settings:
        """The values of the parameters."""
        return Settings(**{key: getattr(self, key) for key in self.parameters})

    @property
    def scorer(self) -> Scorer:
        """The scorer of the data that were set last."""
        return self._scorer

    @scorer.setter
    def scorer(self, scorer: Scorer) -> None:
        self._scorer, self.cache_key = scorer, digest(scorer.digest, environment_digest())

    @classmethod
    def get_all_parameter_values(cls, name: str) -> str | None:
        """Tell benchopt that ``responses=all`` is a value, not a call for every value."""
        return "all" if name == "responses" else None

    def is_shown(self, key: str, defaults: list) -> bool:
        """Name a case by its strength, and by what else bears on its weights."""
        if key == "reg":
            return self.gamma is None and self.ordinary is None
        unused = ("shape", "q") if self.penalty == "lasso" else ("s",)
        return key not in unused and super().is_shown(key, defaults)

    def skip(self, unavailable: str | None = None, **data: Any) -> tuple[bool, str | None]:
        """Skip a dataset whose data are not to be had."""
        return unavailable is not None, unavailable

    @staticmethod
    def copy_of(X: Matrix) -> Any:
        """Return a copy of X in the same layout; if sparse, of the type that libraries know."""
        return sparse.csc_matrix(X, copy=True) if sparse.issparse(X) else X.copy(order="K")
