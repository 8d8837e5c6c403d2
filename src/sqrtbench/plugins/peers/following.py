"""Finding the noise levels of a whole path in a few calls of a peer's own path function.

A coarse, loose survey shows how σ̂ falls with α. One call then fits every scale at its predicted
α, and the answers are interpolated between those fits. Only where the path bends too much for
that is the peer called again.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np

from .alternation import FIRST_ACCURACY, MOST_CALLS, alternate, next_sigma
from .bases import is_slope
from .knots import Places, locate
from .task import Array, Fit, Moments

OrdinaryPath: TypeAlias = Callable[[Array, float, float, Array], Array]

# The survey's alphas are at most this many times apart. Where calls are dear they close up with
# the cube root of the number of scales, so that the predictions seldom need a third call.
_STRIDE = 1.5
# The survey first supposes that σ̂ falls this many times, and then goes this many times beyond
# each prediction. Going too far costs fits, and stopping short costs a call.
_CAUTIOUS, _BOLD = (1.45, 1.15), (3.5, 1.5)
# Its fits are up to this many times looser than the last ones.
_LOOSER = 1000.0
# From this tolerance up, a single scale is surveyed at the tolerance, and that may be all it takes.
_LOOSE = 3e-4
# It ends once the last scale's σ̂ seems to be within this factor of one that it has seen.
_NEAR = 1.03
# The outermost fits lie this share beyond their predictions, so that the answers fall inside.
_MARGIN = 0.01
# A fit that is to close in from the other side lies at most this share beyond its prediction.
_REACH = 0.05
# A fit's objective is within about this share of its tolerance, so interpolation must be too.
_BENDING = 0.05
# Refitting removes nearly all of a true bend. What is left is mostly the fits' own error, which
# more of them cannot mend, so it counts this many times less after each call; and far less
# if there were so many bends that all the scales were refitted.
_DOUBT, _DOUBT_OF_ALL = 30.0, 1e5
# With more scales than this to refit, a peer without warm starts does best to refit them all.
_MANY = 15


def follow_path(
    ordinary_path: OrdinaryPath,
    task: Fit,
    tol: float,
    moments: Moments | None = None,
    cheap_calls: bool = False,
    positive: bool = False,
    feature_groups: Any = None,
) -> Iterator[dict[str, Array]]:
    """Solve the square-root problem with the path function of an ordinary Lasso or Slope.

    Parameters
    ----------
    ordinary_path : callable
        ``ordinary_path(alphas, accuracy, share, start)`` is as ``ordinary`` in `alternate`, for
        falling alphas, and returns a row of coefficients for each. ``start`` is a warm start for
        the first, which it may overwrite.
    task : Fit
        The task, with y centred if there is an intercept.
    tol : float
        The relative accuracy of the last fits, and about that which interpolation leaves.
    moments : Moments, optional
        They give σ̂ without reading X.
    cheap_calls : bool
        Whether a warm-started call costs next to nothing beside its fits. A single scale is then
        left to `alternate`, which makes more calls and fewer fits.
    positive, feature_groups
        What ``set_penalty`` was given, which ``ordinary_path`` must obey.

    Yields
    ------
    dict
        The coefficients of all the scales at once.
    """
    if cheap_calls and len(task.scales) == 1:
        last = [np.zeros(task.X.shape[1])]

        def ordinary(alpha: float, accuracy: float, share: float) -> Array:
            last[:] = ordinary_path(np.array([alpha]), accuracy, share, last[0])
            return last[0]

        yield from alternate(ordinary, task, tol, (moments or task).sigma)
        return
    path, scales = _Path(ordinary_path, task, moments, positive, feature_groups), task.scales
    if path.top <= path.spread * scales[-1]:
        yield {"coef": np.zeros((len(scales), task.X.shape[1]))}
        return
    may_do = len(scales) == 1 and tol >= _LOOSE
    accuracy = tol if may_do else max(tol, min(FIRST_ACCURACY, _LOOSER * tol))
    wanted, doubt = _survey(path, accuracy, cheap_calls), 1.0
    if not may_do:
        path.fit(_with_margins(wanted), tol, afresh=True)
    for call in range(MOST_CALLS):
        places, wanted = path.predict()
        bent, missed = path.errors(places, wanted)
        again = (bent / doubt + missed > _BENDING * tol) & (wanted < path.top)
        if not again.any():
            break
        if call == 0 and not cheap_calls and again.sum() > _MANY:
            path.fit(_with_margins(wanted), tol, afresh=True)
            doubt *= _DOUBT_OF_ALL
            continue
        # A fit as far again from the nearest one closes in from the other side.
        nearest = path.alphas[np.where(places.along < 0.5, places.above, places.below)]
        mirrored = wanted * np.clip(wanted / nearest, 1 - _REACH, 1 + _REACH)
        path.fit(np.append(wanted[again], mirrored[again]), tol)
        doubt *= _DOUBT
    else:
        places = path.predict()[0]
    yield {"coef": places.rows(path.used, path.coefs)}


def bracket(
    ordinary_path: Callable[[Array, float, float], Array], task: Fit, tol: float
) -> Iterator[dict[str, Array]]:
    """Do what `follow_path` does without warm starts, and yield one scale at a time."""
    (found,) = follow_path(lambda *arguments: ordinary_path(*arguments[:3]), task, tol)
    return ({"coef": row} for row in found["coef"])


def _with_margins(wanted: Array) -> Array:
    """Return alphas at which to fit, so that the answers at both ends fall inside them too."""
    step = wanted[-1] / wanted[-2] if len(wanted) > 1 else 1.0
    lowest = wanted[-1] * min(max(step, 1 / _STRIDE), 1 - _MARGIN)
    return np.concatenate([wanted[:1] * (1 + _MARGIN), wanted[1:], [lowest]])


def _survey(path: "_Path", accuracy: float, cheap_calls: bool) -> Array:
    """Fit loosely down to about the last scale, and return each scale's predicted α."""
    scales = path.scales
    stride = _STRIDE if cheap_calls else _STRIDE ** (len(scales) ** (-1 / 3))
    fall, beyond = _CAUTIOUS if cheap_calls or len(scales) == 1 else _BOLD
    # σ̂ is at most y's spread, which bounds each α.
    high, bound = min(path.top, stride * path.spread * scales[0]), path.spread * scales[-1]
    low = bound / fall
    while True:
        steps = math.ceil(math.log(high / low, stride))
        path.fit(high * (low / high) ** (np.arange(1, steps + 1) / steps), accuracy)
        wanted = path.predict()[1]
        is_near = wanted[-1] >= low or path.sigmas[-1] <= _NEAR * wanted[-1] / scales[-1]
        # At zero residual σ̂ never settles, and loose fits soon say nothing of it.
        if is_near or low <= FIRST_ACCURACY * bound:
            return wanted
        high, low = low, wanted[-1] / beyond


class _Path:
    """A peer's ordinary fits so far, by falling α, after the zero at which they all begin."""

    def __init__(
        self,
        ordinary_path: OrdinaryPath,
        task: Fit,
        moments: Moments | None,
        positive: bool,
        labels: Any,
    ) -> None:
        if moments is None and task.X.shape[1] < len(task.scales):
            # With fewer columns than fits, σ̂ is cheapest from the Gram matrix.
            moments = Moments.of(task.centred())
        self.ordinary_path, self.sigma_of = ordinary_path, (moments or task).sigma
        y, self.weights, self.scales = task.y, task.weights, task.scales
        Xy, self.labels = task.X.T @ y if moments is None else moments.Xy, labels
        sizes = self._sizes(np.maximum(Xy, 0) if positive else Xy, slice(None), -1) / len(y)
        if is_slope(self.weights):
            self.top = float((sizes.cumsum() / self.weights.cumsum()).max())
        else:
            self.top = float(sizes.max() / self.weights[0])
        self.spread = math.sqrt(y @ y / len(y))
        self.alphas, self.sigmas = np.array([self.top]), np.array([self.spread])
        # Only the columns that some fit uses are kept.
        self.used, self.coefs = np.zeros(len(Xy), bool), np.zeros((1, 0))

    def fit(self, alphas: Array, accuracy: float, afresh: bool = False) -> None:
        """Call the peer, and keep its fits; if ``afresh``, in place of those so far."""
        alphas, start = np.unique(alphas[alphas < self.top])[::-1], np.zeros(len(self.used))
        start[self.used] = self.coefs[np.count_nonzero(self.alphas >= alphas[0]) - 1]
        share = min(max(self.sigmas[-1], alphas[-1] / self.scales[-1]) / self.spread, 1.0)
        rows = self.ordinary_path(alphas, accuracy, share, start)
        kept, used = 1 if afresh else len(self.alphas), self.used | rows.any(axis=0)
        coefs = np.zeros((kept + len(rows), np.count_nonzero(used)))
        coefs[:kept, self.used[used]], coefs[kept:] = self.coefs[:kept], rows[:, used]
        self.alphas = np.concatenate([self.alphas[:kept], alphas])
        self.sigmas = np.concatenate([self.sigmas[:kept], self.sigma_of(rows)])
        self.used, self.coefs = used, coefs
        if alphas[0] > self.alphas[kept - 1]:
            order = np.argsort(-self.alphas, kind="stable")
            self.alphas, self.sigmas = self.alphas[order], self.sigmas[order]
            self.coefs = coefs[order]

    def predict(self) -> tuple[Places, Array]:
        """Return each scale's place among the fits, and its α, which may lie beyond the last."""
        places = locate(self.alphas, self.sigmas**2, self.scales)
        wanted, (earlier, seen) = places.alphas.copy(), self.sigmas[-2:].tolist()
        for k in (places.above == len(self.alphas) - 1).nonzero()[0] if seen else ():
            before, sigma = (self.alphas[-2:] / self.scales[k]).tolist()
            wanted[k] = self.scales[k] * next_sigma((before, earlier), sigma, seen)
        return places, wanted

    def errors(self, places: Places, wanted: Array) -> tuple[Array, Array]:
        """Return each scale's relative error from a bend, and from lying beyond the last fit."""
        (a, b, found, along), alphas, variances = places, self.alphas, self.sigmas**2
        sizes = self._sizes(self.coefs, self.used, 1)
        penalties = sizes @ self.weights[: sizes.shape[1]]
        # Zero while the pattern stays the same; else about the duality gap of a mixture.
        bend = variances[a] - variances[b] - (alphas[a] + alphas[b]) * (penalties[b] - penalties[a])
        value = variances[a] + found * penalties[a]
        # Between fits that are close, what looks like a larger bend is their own error.
        gaps = np.minimum(np.abs(bend) / (2 * value), (1 - alphas[b] / alphas[a]) ** 2)
        # Beyond the last fit, σ̂'s error costs what it does in `alternate`.
        missed = (wanted - found) ** 2 / (found * self.scales * self.spread)
        return along * (1 - along) * gaps, missed

    def _sizes(self, values: Array, columns: Any, power: int) -> Array:
        """Return magnitudes on some columns, in the order in which the weights apply to them.

        That of a group is its norm, times √m to a power: 1 for coefficients, −1 for correlations.
        """
        sizes = np.abs(values)
        if self.labels is not None:
            counts, labels = np.bincount(self.labels), self.labels[columns]
            squares = [np.bincount(labels, row**2, len(counts)) for row in np.atleast_2d(values)]
            sizes = np.sqrt(squares * counts ** float(power)).reshape(*values.shape[:-1], -1)
        return np.sort(sizes)[..., ::-1] if is_slope(self.weights) else sizes
