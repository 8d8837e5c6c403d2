"""A fit's path, or its cross-validated error, and its chosen coefficients."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator

from sqrtbench.core.designs import as_design, column_moments
from sqrtbench.core.types import Array
from sqrtbench.core.validation import as_matrix
from sqrtbench.data.roles import Study
from sqrtbench.evidence.pictures.canvas import GREY, QUIET, SETTINGS, WIDTH, save, shortened
from sqrtbench.evidence.pictures.lines import Label, place_labels
from sqrtbench.evidence.style import COLOURS

# The path runs over these multiples of the fit's weights, less those at which nothing is chosen.
_SCALES = 2 ** np.linspace(5, -1, 49)
_MOST_BARS = 30


def draw_fits(fits: list[tuple[Any, Study]], path: Path) -> None:
    """Draw fitted estimators, one response under another."""
    counts = [int(np.count_nonzero(_effects(model.coef_[None], study))) for model, study in fits]
    heights = [max(3.4, 1 + 0.18 * min(count, _MOST_BARS)) for count in counts]
    with rc_context(SETTINGS):
        figure = Figure((1.25 * WIDTH, sum(heights)))
        rows = figure.subplots(
            len(fits), 2, squeeze=False, width_ratios=(3, 2), height_ratios=heights
        )
        labels = {
            left: _draw_fit(left, right, *fit)
            for (left, right), fit in zip(rows, fits, strict=True)
        }
        place_labels(figure, {axes: names for axes, names in labels.items() if names})
        save(figure, path)


def _draw_fit(left: Axes, right: Axes, model: Any, study: Study) -> list[Label]:
    """Draw one, and return its lines' labels."""
    variables = study.columns_by_variable
    (effects,), target = _effects(model.coef_[None], study), shortened(study.data.target, 22)
    # The sign of a category with two levels is that of the one which has the column.
    names = [name if len(own) > 1 else study.data.names[own[0]] for name, own in variables.items()]
    columns = list(variables.values())
    chosen = np.argsort(-np.abs(effects), kind="stable")[: np.count_nonzero(effects)]
    unit, shown = f"Change in {target} per standard deviation", chosen[:_MOST_BARS].tolist()
    is_validated = hasattr(model, "mse_path_")
    colours = {} if is_validated else dict(zip(chosen.tolist(), COLOURS, strict=False))
    right.barh(range(len(shown)), effects[shown], color=[colours.get(j, "0.6") for j in shown])
    ticks = [shortened(names[j]) + _remark(columns[j], study) for j in shown]
    right.set_yticks(range(len(shown)), ticks)
    which = f"The largest {len(shown)} of {len(chosen)}" if len(chosen) > len(shown) else "Chosen"
    title = f"{which}{', refitted' if model.refit else ''}" if shown else "Nothing is chosen"
    right.set(ylim=(max(len(shown), 6) - 0.4, -0.6), title=title)
    right.set_xlabel(unit if is_validated else "The same change")
    right.axvline(0, color=GREY, linewidth=0.8)
    right.grid(axis="x")
    if is_validated:
        _draw_errors(left, model, target)
        return []
    scales, coefs, ours = _path(model, study)
    along = _effects(coefs, study)
    _draw_path(left, scales, along, ours, colours)
    left.set_ylabel(unit)
    return [(shortened(names[j], 22), colour, scales, along[:, j]) for j, colour in colours.items()]


def _effects(coefs: Array, study: Study) -> Array:
    """Return each variable's effect per standard deviation, for each row of coefficients.

    That of a whole category is the standard deviation of what it adds to the fit, and has no sign.
    """
    X, counts = as_design(as_matrix(study.data.X)), study.counts
    shares = None if counts is None else counts / counts.sum()
    variables = list(study.columns_by_variable.values())
    effects = (coefs * column_moments(X, shares)[1])[:, [columns[0] for columns in variables]]
    for k, columns in enumerate(variables):
        if len(columns) > 1:
            parts = np.asfortranarray(X.subset(np.array(columns)) @ coefs[:, columns].T)
            effects[:, k] = column_moments(parts, shares)[1]
    return effects


def _remark(columns: list[int], study: Study) -> str:
    if study.is_free[columns[0]]:
        return " (free)"
    return f" ({len(columns) + 1} levels)" if len(columns) > 1 else ""


def _draw_errors(axes: Axes, model: Any, target: str) -> None:
    """Draw the cross-validated error against the strength, which falls as it does on a path."""
    from sqrtbench.models.cross_validation import mean_errors, standard_errors

    alphas, means = model.alphas_, mean_errors(model)
    errors, best, colour = standard_errors(model), means.argmin(), COLOURS[0]
    axes.plot(alphas, means, color=colour, label=f"Mean of {model.mse_path_.shape[1]} folds")
    band = means - errors, means + errors
    axes.fill_between(alphas, *band, color=colour, alpha=0.15, lw=0, label="One standard error")
    axes.plot(alphas[best], means[best], "o", color=colour, markersize=4, label="The least error")
    fit = f"The fit, at {model.alpha_:.3g}"
    axes.axvline(model.alpha_, color=GREY, linewidth=0.8, linestyle="--", label=fit)
    axes.set(xscale="log", xlim=(alphas[0] * 1.05, alphas[-1] / 1.05))
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.xaxis.set_major_formatter(lambda value, _: f"{value:g}")
    axes.set(xlabel="Strength of the penalty (alpha)", ylabel=f"Mean squared error of {target}")
    axes.set_title("The error on the rows held out")
    axes.legend(frameon=False)
    axes.grid()


def _path(model: Any, study: Study) -> tuple[Array, Array, tuple[float, str]]:
    """Return the places on the path, the penalised coefficients at each, and the fit's."""
    from sqrtbench.models.estimators import SqrtLasso

    if hasattr(model, "family_"):
        sparsities, coefs = zip(*model.family_.items(), strict=True)
        return np.array(sparsities), np.array(coefs), (model.sparsity_, "Sparsity tuned for")
    given = (
        {"alpha": model.weights_[0]} if type(model) is SqrtLasso else {"weights": model.weights_}
    )
    given |= study.options | {"loadings": model.loadings, "positive": model.positive}
    plain = type(model)(tol=1e-6, **given)
    with warnings.catch_warnings(action="ignore"):
        coefs = plain.path(study.data.X, study.data.y, _SCALES, study.counts, study.data.groups)[0]
    is_wanted = coefs[:, ~study.is_free].any(axis=1) | (_SCALES <= 1.5)
    first = max(int(is_wanted.argmax()) - 1, 0)
    return _SCALES[first:], coefs[first:], (1.0, "Penalty, against that of the fit")


def _draw_path(
    axes: Axes, places: Array, effects: Array, ours: tuple[float, str], colours: dict[int, str]
) -> None:
    others = np.count_nonzero(effects, axis=0) > 0
    others[list(colours)] = False
    if others.any():
        axes.plot(places, effects[:, others], color=QUIET, linewidth=0.7)
    for j, colour in colours.items():
        axes.plot(places, effects[:, j], color=colour, linewidth=1.6)
    axes.axvline(ours[0], color=GREY, linewidth=0.8, linestyle="--")
    axes.set_xscale("log", base=2)
    axes.xaxis.set_minor_locator(NullLocator())
    # Room at the end for the names.
    end = places[-1] * (places[-1] / places[0]) ** 0.4 if len(places) > 1 else 2 * places[0]
    axes.set_xticks(
        [tick for tick in 2.0 ** np.arange(-1, 20) if places.min() <= tick <= places.max()]
    )
    axes.xaxis.set_major_formatter(lambda value, _: f"{value:g}")
    axes.set(xlim=(places[0], end), xlabel=ours[1], title="The path; the dashed line is the fit")
    axes.grid()
