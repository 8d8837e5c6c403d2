"""The exact finish: the optimum in closed form, given its signs and clusters.

Let Z hold the signed column sum of each cluster and l its sum of weights. With
u = (ZᵀZ)⁻¹Zᵀy, v = (ZᵀZ)⁻¹l and r = y − Zu, the optimum on those has

    residual norm ρ = ‖r‖ / √(1 − ‖Zv‖²),   magnitudes u − ρv,   dual point r/ρ + Zv.

If r = 0 the magnitudes are u, and the dual point is the nearest one with Zᵀθ = l. On the
wrong clusters the result is nonsense, so it is kept only if its gap is smaller.
Cost: O(nk² + k³) for k clusters.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs

from sqrtbench.algorithms.methods.clusters import Clusters, cluster_columns, expand, find_clusters
from sqrtbench.algorithms.methods.forms import Accepts
from sqrtbench.algorithms.methods.method import Method
from sqrtbench.algorithms.workspace.block import Block, matvec, rmatvec
from sqrtbench.algorithms.workspace.gram import MOST_GRAM_COLUMNS, gram
from sqrtbench.algorithms.workspace.subproblem import Step
from sqrtbench.core.certificate import norm
from sqrtbench.core.types import Array

# Duplicate columns make ZᵀZ singular. This much on its diagonal lets it be factored,
# and refinement then removes the bias.
_RIDGE = 1e-12
_REFINEMENTS = 3
# A least-squares residual this small is rounding, since y has norm 1.
_ZERO_RESIDUAL = 1e-13
# Only duplicates give an optimum more clusters than rows; far more means they are wrong.
_MOST_CLUSTERS_PER_ROW = 4


class Finishing(Method):
    """Another method, each of whose steps gives way to its exact finish if that is better.

    The finish is tried when two steps in a row have as many clusters and non-zeros, and
    ever more rarely while that lasts, so that it costs a slow method little.
    """

    def __init__(self, method: Method) -> None:
        self.method, self.name = method, method.name
        self.accepts = Accepts(compressed=True, gram_width=method.accepts.gram_width)

    def iterate(self, start: Step) -> Iterator[Step]:
        """Yield its steps, on true rows."""
        last_size, streak = (-1, -1), 0
        for step in self.method.iterate(start):
            clusters = _clusters_of(step)
            size = len(clusters.members), len(clusters.magnitudes)
            streak = streak + 1 if size == last_size else 0
            last_size = size
            yield finished(step) if streak.bit_count() == 1 else step


def finished(step: Step) -> Step:
    """Return the optimum on the clusters of a step on true rows, if its gap is smaller."""
    sub, clusters = step.sub, _clusters_of(step)
    n_clusters = len(clusters.magnitudes)
    if not 0 < n_clusters <= min(_MOST_CLUSTERS_PER_ROW * len(sub.y), MOST_GRAM_COLUMNS):
        return step
    Z = cluster_columns(sub.block, clusters)
    normal = gram(Z)
    normal.flat[:: n_clusters + 1] *= 1 + _RIDGE
    factor, failed = dpotrf(normal.T, lower=True, overwrite_a=True, clean=False)
    if failed:
        return step

    # Corrections from the current point keep its share-out among duplicate columns.
    correction, residual = _project(Z, factor, step.residual, np.zeros(n_clusters))
    magnitudes = clusters.magnitudes + correction
    if norm(residual) <= _ZERO_RESIDUAL:
        _, dual = _project(Z, factor, step.dual, clusters.costs)
    else:
        minus_v, Zv = _project(Z, factor, np.zeros_like(residual), clusters.costs)
        slack = 1 - Zv.dot(Zv)
        if slack <= 0:
            return step
        length = norm(residual) / math.sqrt(slack)
        magnitudes += length * minus_v
        dual = residual / length + Zv
    found = sub.score(expand(clusters, magnitudes, len(step.coef)), dual)
    return found if found.gap < step.gap else step


def _clusters_of(step: Step) -> Clusters:
    return find_clusters(step.sub.penalty, step.coef, np.arange(len(step.coef)))


def _project(Z: Block, factor: Array, vector: Array, target: Array) -> tuple[Array, Array]:
    """Return c and the point vector − Zc, the nearest whose product with Zᵀ is target."""
    total = np.zeros(len(target))
    for _ in range(_REFINEMENTS):
        correction, _ = dpotrs(factor, rmatvec(Z, vector) - target, lower=True)
        vector = vector - matvec(Z, correction)
        total += correction
    return total, vector
