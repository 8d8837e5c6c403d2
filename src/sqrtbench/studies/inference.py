"""Do the intervals cover, and are the false discoveries as few as promised?"""

import math
import warnings
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sqrtbench.evidence.pictures.canvas import GREY, WIDTH
from sqrtbench.evidence.style import COLOURS
from sqrtbench.harness.progress import Progress
from sqrtbench.studies import common
from sqrtbench.studies import inference_trials as trials

DRAWS = 400


class Claim(NamedTuple):
    """A trial, what its first measure should be, and its settings on each design.

    A trial that scores many variables needs only one in ``thinning`` of the draws.
    """

    trial: Callable[..., dict[str, float]]
    aim: float
    thinning: int
    designs: dict[str, dict]


CLAIMS = {
    "Double selection": Claim(
        trials.effect,
        0.95,
        1,
        {
            "confounding": {},
            "uneven noise": {"is_uneven": True},
            "40 clusters": {"n_clusters": 40},
            "500 controls": {"p": 500},
            "8 clusters": {"n_clusters": 8},
            "many small confounders": {"is_dense": True},
        },
    ),
    "Debiased Lasso": Claim(
        trials.intervals,
        0.95,
        10,
        {
            "spread out": {"gap": 40},
            "adjacent": {},
            "8 adjacent, correlation 0.7": {"s": 8, "rho": 0.7},
            "adjacent, correlation 0.9": {"rho": 0.9},
            "30 adjacent": {"s": 30},
            "uneven noise": {"is_uneven": True},
        },
    ),
    "Graph": Claim(
        trials.edges,
        trials.FDR,
        20,
        {
            "banded": {"kind": "banded"},
            "hub": {"kind": "hub"},
            "random": {"kind": "random"},
            "banded, heavy tails": {"kind": "banded", "has_heavy_tails": True},
        },
    ),
    "Slope": Claim(
        trials.discoveries,
        trials.FDR,
        5,
        {
            "independent, 5 true": {"s": 5},
            "independent, 20 true": {"s": 20},
            "Toeplitz 0.5, 20 true": {"s": 20, "design": "toeplitz"},
            "Toeplitz 0.9, 20 true": {"s": 20, "design": "toeplitz", "rho": 0.9},
            "equicorrelated, 20 true": {"s": 20, "design": "equicorrelated"},
        },
    ),
    "Sampling weights": Claim(
        trials.weighted_noise,
        0.05,
        10,
        {
            "even noise": {},
            "even noise, robust": {"loadings": "robust"},
            "noise grows with weight": {"is_uneven": True},
            "noise grows with weight, robust": {"is_uneven": True, "loadings": "robust"},
        },
    ),
}


def study(draws: int, seed: int, progress: Progress) -> common.Findings:
    """Average each trial's measures on each of its designs."""
    rows = []
    cases = [(name, design) for name, claim in CLAIMS.items() for design in claim.designs]
    for number, (name, design) in enumerate(progress.steps(cases)):
        progress.doing = f"{name}: {design}"
        claim, rng = CLAIMS[name], np.random.default_rng([seed, number])
        trial = partial(claim.trial, rng, **claim.designs[design])
        count = math.ceil(draws / claim.thinning)
        # Some designs are there to show a failure, of which the estimators warn.
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            results = pd.DataFrame([trial() for _ in progress.steps(range(count))])
        for measure, values in results.items():
            rows.append((name, design, measure, values.mean(), values.sem(), count))
    table = pd.DataFrame(rows, columns=["method", "design", "measure", "share", "±", "draws"])
    caption = (
        "Each share is a mean over the draws, with its standard error. Intervals are at 95%, "
        f"edges and Slope at fdr={trials.FDR}, and the choice on pure noise at level=0.05."
    )
    return common.Findings(table, _draw(table), caption)


def _draw(table: pd.DataFrame) -> Figure:
    """Draw each claim's first measure against its aim."""
    figure = Figure((WIDTH, 7.5), layout="constrained")
    heights = [len(claim.designs) for claim in CLAIMS.values()]
    panels = figure.subplots(len(CLAIMS), height_ratios=heights)
    for panel, (name, rows) in zip(panels, table.groupby("method", sort=False), strict=True):
        measure, aim = rows["measure"].iloc[0], CLAIMS[name].aim
        rows = rows[rows["measure"] == measure]
        margins = 2 * rows["±"].fillna(0)
        panel.axvline(aim, color=GREY, linewidth=0.8, linestyle="--")
        panel.errorbar(rows["share"], rows["design"], xerr=margins, fmt="o", color=COLOURS[0])
        panel.set(title=f"{name}: {measure}, against {aim:g}", ylim=(len(rows) - 0.5, -0.5))
        panel.grid(axis="x")
    panels[-1].set_xlabel("Share, with two standard errors")
    return figure
