"""Curves as the report draws them."""

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from sqrtbench.evidence.parameters import family, written_settings
from sqrtbench.harness.race.trace import OWN_STEPS
from sqrtbench.harness.scoring.scorer import OWN

_JOB = ["case", "solver_name"]
# A case's dataset, its objective's settings, and its run if that is named.
_PARTS = re.compile(r"(.*) sqrt\[([^]]*)\](.*)", re.DOTALL)
# Relative accuracies below this are rounding, and are drawn at it.
FLOOR = 1e-12
# What curves can be drawn against, and the axis's title. A log axis has no step 0.
AXES = {"time": "Time", "steps": "Steps + 1", "passes": "Passes over X"}
# So many cases' curves stand beside a ranking.
_SAMPLES = 3
SAMPLES_NOTE = "on cases picked by workload and size alone"
# What ``run.curves`` calls its other columns, which no number of a plugin's may hide.
_TAKEN = ("case", "solver", "steps", "seconds", "passes", "dataset", "penalty", "workload", "run")
# A plugin's number is drawn on a log scale if it is positive, and spans this factor.
_WIDE_RANGE = 100


class Metric(NamedTuple):
    """Something to draw curves of: its column in the results table, and its meaning in a sentence.

    ``scale`` is "linear" or "log", or "accuracy" for a log scale that ends at `FLOOR`.
    """

    column: str
    title: str
    meaning: str
    scale: str = "linear"


METRICS = {
    "suboptimality": Metric(
        "objective_suboptimality",
        "Suboptimality",
        "How far the objective is above a certified lower bound, as a share of the optimum.",
        "accuracy",
    ),
    "duality_gap": Metric(
        "objective_duality_gap",
        "Duality gap",
        "The accuracy that the solver could prove by itself, from its dual point or residual.",
        "accuracy",
    ),
    "distance": Metric(
        "objective_distance",
        "Distance to the solution",
        "How far the fitted values are from those of the certified solution, as a share of those.",
        "accuracy",
    ),
    "support_size": Metric(
        "objective_support_size", "Support size", "How many coefficients are not exactly zero."
    ),
    "support_errors": Metric(
        "objective_support_errors",
        "Errors in the support",
        "The non-zeros that no solution has, plus those that are missing and every solution has.",
    ),
    "value": Metric(
        "objective_value",
        "Objective value",
        "The objective itself, which falls towards the optimum.",
    ),
    "prediction_error": Metric(
        "objective_prediction_error",
        "Prediction error",
        "‖X(β − β*)‖₂/√n; once it is flat, more accuracy no longer matters statistically.",
    ),
    "l2_error": Metric(
        "objective_l2_error",
        "Estimation error",
        "‖β − β*‖₂, the distance to the true coefficients.",
    ),
}


def metrics(table: pd.DataFrame) -> dict[str, Metric]:
    """Return by name what a table's points hold: our scores, then the plugins' own numbers."""
    found = {name: metric for name, metric in METRICS.items() if metric.column in table}
    prefix = f"objective_{OWN}"
    for column in table.columns[table.columns.str.startswith(prefix)]:
        name, values = column.removeprefix(prefix), table[column].astype(float).dropna()
        if values.empty:
            continue
        is_wide = 0 < _WIDE_RANGE * values.min() < values.max()
        meaning, scale = "A number that the plugin returned.", "log" if is_wide else "linear"
        name = OWN + name if name in (*METRICS, *_TAKEN) else name
        found[name] = Metric(column, name, meaning, scale)
    return found


def case_labels(cases: Iterable[str]) -> dict[str, str]:
    """Return each case's name without what all of them share, for where room is short."""
    parts = {case: _PARTS.fullmatch(case) for case in cases}
    settings = {case: found[2].split(",") for case, found in parts.items() if found}
    shared = set.intersection(*map(set, settings.values())) if settings else set()
    labels = {case: case for case in parts}
    datasets = _without_shared({found[1] for found in parts.values() if found})
    for case, found in parts.items():
        if found:
            own = (s.removeprefix("penalty=") for s in settings[case] if s not in shared)
            labels[case] = ", ".join([datasets[found[1]], *own]) + found[3]
    return labels


def _without_shared(datasets: set[str]) -> dict[str, str]:
    """Return each dataset's name without the settings that all others of its plugin have too."""
    settings, kin = {name: written_settings(name).items() for name in datasets}, defaultdict(list)
    for name in datasets:
        kin[family(name)].append(set(settings[name]))
    shared, short = {plugin: set.intersection(*sets) for plugin, sets in kin.items()}, {}
    for name in datasets:
        own = ",".join("=".join(s) for s in settings[name] if s not in shared[family(name)])
        short[name] = f"{family(name)}[{own}]" if own else name
    return short


def sample_cases(cases: pd.DataFrame) -> list[str]:
    """Return a few cases to show curves on, from their workloads and shapes alone.

    Each workload gets an equal number, evenly spread over its cases in the order of n × p.
    """
    sizes = cases["n_samples"].to_numpy(float) * cases["n_features"].to_numpy(float)
    order = np.argsort(sizes, kind="stable")
    names, workloads = cases.index.to_numpy()[order], cases["workload"].to_numpy()[order]
    present, found = sorted(set(workloads), reverse=True), []  # Single, path, many.
    for workload in present:
        own = names[workloads == workload]
        count = min(_SAMPLES // len(present), len(own))
        found += [own[(2 * k + 1) * len(own) // (2 * count)] for k in range(count)]
    return found


def curve_points(table: pd.DataFrame) -> pd.DataFrame:
    """Return each job's points in the order of its work, with their ``steps`` and ``passes``.

    Rounds and later repetitions only time the crossings again, so they have no curve. A solver
    that is sampled by its tolerance has steps only if it returns them.
    """
    rows = table[(table["idx_rep"] == 0) & np.isfinite(table["objective_suboptimality"])]
    steps = rows["stop_val"].where(rows["sampling_strategy"] != "Tolerance").astype(float)
    passes = rows["time"] / rows["case"].map(pass_seconds(table)).astype(float)
    # A tolerance tightens as it falls.
    rows = rows.assign(passes=passes, work=steps.fillna(-rows["stop_val"]))
    rows["steps"] = steps.fillna(rows[OWN_STEPS].astype(float)) if OWN_STEPS in rows else steps
    return rows.sort_values([*_JOB, "work"])


def pass_seconds(table: pd.DataFrame) -> pd.Series:
    """Return by case the time of one ``X.T @ y`` in its race."""
    return table["pass_seconds"].astype(float).groupby(table["case"]).median()


def drawn_points(table: pd.DataFrame, most: int) -> pd.DataFrame:
    """Return each job's curve, thinned to about ``most`` points."""
    rows = _without_detours(curve_points(table))
    jobs = rows.groupby(_JOB, sort=False)
    place, size = jobs.cumcount(), jobs["time"].transform("size")
    return rows[(place % np.ceil(size / most) == 0) | (place == size - 1)]


def _without_detours(rows: pd.DataFrame) -> pd.DataFrame:
    """Where each point is a run of its own, time can go backwards: keep the best front."""
    goes_back = rows.groupby(_JOB, sort=False)["time"].diff() < 0
    is_restarted = goes_back.groupby([rows[key] for key in _JOB]).transform("any")
    rows = rows.assign(is_restarted=is_restarted).sort_values([*_JOB, "time"], kind="stable")
    best = rows.groupby(_JOB, sort=False)["objective_suboptimality"].cummin()
    return rows[~rows["is_restarted"] | (rows["objective_suboptimality"] <= best)]
