"""What the studies share: their data, their errors and the form of their result."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sqrtbench.core.types import Array
from sqrtbench.data.simulation import Simulation, simulate
from sqrtbench.evidence.style import COLOURS


class Findings(NamedTuple):
    """A study's table and figure, and a sentence that says how to read them."""

    table: pd.DataFrame
    figure: Figure
    caption: str


def draw(n: int, p: int, s: int, seed: int, sigma: float = 1.0, **design: Any) -> Simulation:
    """Return the paper's model with s coefficients ±1, and Gaussian noise of this level."""
    data = simulate(n, p, s, snr=math.inf, seed=seed, **design)
    noise = np.random.default_rng([seed, 1]).standard_normal(n)
    return Simulation(data.X, data.y + sigma * noise, data.true_coef, sigma)


def prediction_error(data: Simulation, coef: Array) -> float:
    """Return ‖X(coef − β*)‖₂ / (σ√n)."""
    return math.sqrt(np.mean((data.X @ (coef - data.true_coef)) ** 2)) / data.true_sigma


def prediction_rate(n: Any, p: Any, s: Any) -> Any:
    """Return the minimax rate √((s/n) log(p/s))."""
    return np.sqrt(s / n * np.log(p / s))


def panels(n_columns: int, n_rows: int = 1) -> tuple[Figure, Any]:
    """Return a figure and its axes, flattened."""
    figure = Figure((3.7 * n_columns, 3.3 * n_rows), layout="constrained")
    axes = figure.subplots(n_rows, n_columns, squeeze=False).ravel()
    for panel in axes:
        panel.set_prop_cycle(color=COLOURS, marker=list("os^Dv<"))
        panel.grid(color="0.92")
    return figure, axes


def plot_lines(panel: Any, table: pd.DataFrame, x: str, y: str, by: str, **settings: Any) -> None:
    """Draw a line for each value of a column."""
    for label, rows in table.groupby(by, sort=False):
        panel.plot(rows[x], rows[y], label=label, markersize=4)
    panel.set(**{"xlabel": x, "ylabel": y} | settings)
    panel.legend(frameon=False, fontsize=8)
