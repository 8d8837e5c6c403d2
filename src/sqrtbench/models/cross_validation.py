"""The square-root Lasso and square-root Slope, at a strength chosen by cross-validation."""

from functools import partial
from itertools import islice
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.model_selection import check_cv
from sklearn.utils.metadata_routing import get_routing_for_object

from sqrtbench.core.designs import as_design
from sqrtbench.core.limits import MOST_STRENGTHS, require_at_most
from sqrtbench.core.threads.limit import n_cores
from sqrtbench.core.threads.pool import each, using_threads
from sqrtbench.core.types import Array, Indices
from sqrtbench.core.validation import as_scales
from sqrtbench.models.base import Fit, SqrtRegressor
from sqrtbench.models.reduction import Reduction
from sqrtbench.models.sample import Sample
from sqrtbench.models.tuning import fraction_of_zeroing, require_between, shape_of_weights

Fold = tuple[Indices, Indices]

# A fold only has to give its error, which this gap leaves right to four digits or more.
_FOLD_TOL = 1e-8
# A fold that takes less for each strength is mostly Python, which runs on one thread at a time.
_LEAST_SECONDS = 6e-4
# Predictions are made about this many numbers at a time, 16 MB.
_BATCH_ENTRIES = 2_000_000


class _CrossValidated(SqrtRegressor):
    _kind: str

    def __init__(
        self,
        alphas: Any = 100,
        eps: float = 0.01,
        cv: Any = 5,
        rule: str = "min",
        n_jobs: int | None = None,
        *,
        penalty_factor: Any = None,
        positive: bool = False,
        feature_groups: Any = None,
        weighting: str = "counts",
        refit: bool = False,
        fit_intercept: bool = True,
        normalize: bool = True,
        solver: str = "auto",
        tol: float = 1e-10,
        max_time: float | None = None,
        verbose: bool = False,
    ) -> None:
        self.alphas, self.eps, self.cv, self.rule, self.n_jobs = alphas, eps, cv, rule, n_jobs
        self.penalty_factor, self.refit = penalty_factor, refit
        self.positive, self.feature_groups, self.weighting = positive, feature_groups, weighting
        self.fit_intercept, self.normalize = fit_intercept, normalize
        self.solver, self.tol, self.max_time, self.verbose = solver, tol, max_time, verbose

    def _fit(self, sample: Sample, last: Array | None) -> list[Fit]:
        if self.rule not in ("min", "1se"):
            raise ValueError(f"rule must be 'min' or '1se', not {self.rule!r}.")
        require_between("eps", self.eps, 0, 1)
        data, folds = self._reduce(sample), self._folds(sample)
        shape = shape_of_weights(self._kind, data.p, data.ranks)
        shape /= shape[0]
        self.alphas_ = self._grid(data, shape)
        least = _LEAST_SECONDS * len(self.alphas_) if self.n_jobs is None else 0.0
        with using_threads(self._threads()):
            errors = each(partial(self._errors, sample, shape), list(enumerate(folds)), least)
        self.mse_path_ = np.transpose(errors)
        held_out = np.array([sample.counts[test].sum() for _, test in folds])
        self.fold_weights_ = held_out / held_out.sum()
        means = mean_errors(self)
        best = means.argmin()
        if self.rule == "1se":
            best = (means <= means[best] + standard_errors(self)[best]).argmax()
        self.alpha_ = float(self.alphas_[best])
        self.weights_ = self.alpha_ * shape
        return [(data, self._solve(data.problem(self.weights_), None))]

    def _uses_groups(self) -> bool:
        return bool(get_routing_for_object(self.cv).consumes("split", ["groups"]))

    def _threads(self) -> int | None:
        """Return how many the folds get; None for all that are allowed."""
        if self.n_jobs is None:
            return None
        if not isinstance(self.n_jobs, Integral) or self.n_jobs == 0:
            raise ValueError(f"n_jobs must be a whole number other than 0, not {self.n_jobs!r}.")
        return int(self.n_jobs if self.n_jobs > 0 else max(n_cores() + 1 + self.n_jobs, 1))

    def _folds(self, sample: Sample) -> list[Fold]:
        splits = check_cv(self.cv).split(sample.X, sample.y, sample.groups)
        rows = np.arange(len(sample.y))  # A split may be given as two masks.
        folds = [(rows[train], rows[test]) for train, test in splits]
        if not folds:
            raise ValueError("cv gave no folds. A generator can be used only once; pass a list.")
        if self.rule == "1se" and len(folds) == 1:
            raise ValueError("rule='1se' needs at least two folds, to have a standard error.")
        for k, fold in enumerate(folds):
            if not all(sample.counts[part].any() for part in fold):
                raise ValueError(
                    f"Fold {k} has no rows of positive sample_weight to fit, or none to test on."
                )
        return folds

    def _grid(self, data: Reduction, shape: Array) -> Array:
        """Return the strengths, from the largest down."""
        if isinstance(self.alphas, Integral) and int(self.alphas) >= 1:
            require_at_most("alphas", int(self.alphas), MOST_STRENGTHS)
            problem = data.X, data.y, data.padded(shape)
            top = fraction_of_zeroing(*problem, 1, data.is_centred, **data.structure)[0]
            return np.geomspace(top, self.eps * top, int(self.alphas))
        try:
            alphas = as_scales(self.alphas)
        except ValueError:
            alphas = np.empty(0)
        if not len(alphas):
            raise ValueError(
                f"alphas must be a count from 1 up, or positive numbers, not {self.alphas!r}."
            )
        return np.sort(alphas)[::-1]

    def _errors(self, sample: Sample, shape: Array, fold: tuple[int, Fold]) -> list[float]:
        """Return a numbered fold's mean squared error at each strength."""
        (number, (train, test)), errors = fold, list[float]()
        data, design = self._reduce(sample.counting(train)), as_design(sample.X)
        shares = sample.counts[test] / sample.counts[test].sum()
        answers = self._along(data, shape, self.alphas_, max(self.tol, _FOLD_TOL))
        while batch := list(islice(answers, max(_BATCH_ENTRIES // max(design.shape), 1))):
            coefs, intercepts, _ = map(np.array, zip(*batch, strict=True))
            design.hold([np.flatnonzero(coefs.any(axis=0))])
            residuals = sample.y[test] - design.predict(coefs)[:, test] - intercepts[:, None]
            errors += (residuals**2 @ shares).tolist()
        if self.verbose:
            print(f"Fold {number}: the least mean squared error is {min(errors):.6g}", flush=True)
        return errors


class SqrtLassoCV(_CrossValidated):
    """The square-root Lasso, with its weight chosen by cross-validation.

    Each fold is normalised on its own rows. The model is then fitted on all rows.

    Parameters
    ----------
    alphas : int or array, default=100
        The weights to try, or how many. They then fall geometrically from the least that
        zeroes every coefficient.
    eps : float, default=0.01
        The smallest weight of that grid, as a share of the largest.
    cv : int, splitter or iterable of (train, test), default=5
        The folds, as in scikit-learn. A number gives that many runs of consecutive rows. A
        splitter such as ``GroupKFold`` gets the ``groups`` that `fit` is given.
    rule : {"min", "1se"}, default="min"
        "min" takes the weight with the least mean error. "1se" takes the largest whose mean
        error is within one standard error of that, as glmnet does, and so keeps fewer columns.
    n_jobs : int, optional
        How many threads the folds share. -1 means one for each core. By default they get all
        that are allowed, as any solve does, unless they are too quick to gain.
    penalty_factor, positive, feature_groups, refit, fit_intercept, normalize, solver, verbose
        As for `SqrtLasso`. They apply in each fold too.
    weighting : {"counts", "sampling"}, default="counts"
        As for `SqrtLasso`. The choice of alpha is the same under both.
    tol : float, default=1e-10
        The relative duality gap of the final fit. The folds stop at 1e-8, if that is larger.
    max_time : float, optional
        The seconds for each fold, and for the final fit.

    Attributes
    ----------
    alphas_ : array of shape (n_alphas,)
        The weights that were tried, from the largest down.
    alpha_ : float
        The one that was chosen.
    mse_path_ : array of shape (n_alphas, n_folds)
        The mean squared error on the rows held out, weighted by ``sample_weight``.
    fold_weights_ : array of shape (n_folds,)
        Each fold's share of the weight held out. The mean error is ``mse_path_ @ fold_weights_``.
    coef_, intercept_, sigma_, dual_gap_, weights_, n_iter_
        Those of the final fit, as for `SqrtLasso`.
    """

    _kind = "lasso"


class SqrtSlopeCV(_CrossValidated):
    """Square-root Slope, with the size of its weights chosen by cross-validation.

    The weights are proportional to √log(2p/j), and an alpha is the first of them.

    Parameters
    ----------
    alphas, eps, cv, rule, n_jobs, penalty_factor, positive, feature_groups
        As for `SqrtLassoCV`.
    weighting, refit, fit_intercept, normalize, solver, tol, max_time, verbose
        As for `SqrtLassoCV`.

    Attributes
    ----------
    alphas_, alpha_, mse_path_, fold_weights_
        As for `SqrtLassoCV`.
    coef_, intercept_, sigma_, dual_gap_, weights_, n_iter_
        As for `SqrtLassoCV`.
    """

    _kind = "slope"


def mean_errors(model: _CrossValidated) -> Array:
    """Return each strength's error over all the rows held out."""
    return model.mse_path_ @ model.fold_weights_


def standard_errors(model: _CrossValidated) -> Array:
    """Return the standard error of each of those, as glmnet does."""
    deviations = model.mse_path_ - mean_errors(model)[:, None]
    return np.sqrt(deviations**2 @ model.fold_weights_ / (len(model.fold_weights_) - 1))
