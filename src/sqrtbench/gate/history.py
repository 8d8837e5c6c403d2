"""A history of times, one file per commit, and the slow drift that no single gate would see.

A time is stored as its ratio to a fixed workload that took turns with it, which cancels most
of a machine's speed. A file is replaced whole and under a lock, so no write is lost.
"""

import json
import math
from functools import partial
from pathlib import Path
from typing import Any

import filelock
import numpy as np
import pandas as pd
from matplotlib import rc_context
from scipy import stats

from sqrtbench.evidence.figures import SETTINGS, line_figure, save
from sqrtbench.evidence.style import solver_styles
from sqrtbench.gate.comparison import Trial, probes
from sqrtbench.gate.decision import FEWEST_ROUNDS
from sqrtbench.gate.timing import log_ratio
from sqrtbench.harness.errors import InputError
from sqrtbench.harness.lanes.source import Source
from sqrtbench.harness.storage import write_text

HISTORY_FORMAT = 1
# Drift is judged on the latest commits, if there are enough of them.
_WINDOW, _FEWEST_COMMITS = 30, 5


def measure(source: Source, trial: Trial) -> dict[str, float | None]:
    """Return a solver's time on each case over the workload's; None where it is not solved."""
    with probes(source) as (probe,):
        attempts = {
            c: probe.attempt(c, scorer, trial.time_limit) for c, scorer in trial.cases.items()
        }
    logs: dict[str, list[float]] = {c: [] for c, a in attempts.items() if a.status == "solved"}
    for _ in range(FEWEST_ROUNDS if logs else 0):
        with probes(source) as (probe,):
            for case, found in logs.items():
                probe.set_problem(case, trial.cases[case])
                run = partial(probe.ask, "time", case, attempts[case].setting)
                found.append(log_ratio(partial(probe.ask, "workload"), run))
    return {case: math.exp(np.median(logs[case])) if case in logs else None for case in attempts}


def add_record(folder: Path, record: dict[str, Any]) -> None:
    """Store a commit's record; what an earlier one has on other solvers and cases stays."""
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{record['commit']}.json"
    with filelock.FileLock(folder / ".lock"):
        ratios = _read(path)["ratios"] if path.exists() else {}
        for solver, cases in record["ratios"].items():
            ratios[solver] = ratios.get(solver, {}) | cases
        whole = {"format": HISTORY_FORMAT} | record | {"ratios": ratios}
        write_text(path, json.dumps(whole, indent=1))


def trends(folder: Path) -> pd.DataFrame:
    """Return each solver's time by commit, oldest first, over its time at its first commit.

    Each step compares the cases that two neighbouring records share, so a suite may change.
    """
    records = sorted(map(_read, folder.glob("[!.]*.json")), key=lambda r: (r["depth"], r["date"]))
    if not records:
        raise InputError(f"{folder} holds no record.")
    lines = {}
    for solver in sorted({solver for record in records for solver in record["ratios"]}):
        rows = {r["commit"]: r["ratios"][solver] for r in records if solver in r["ratios"]}
        logs = np.log(pd.DataFrame(rows, dtype=float).T.dropna(how="all"))
        lines[solver] = np.exp(logs.diff().mean(axis=1).fillna(0).cumsum())
    return pd.DataFrame(lines).reindex([record["commit"] for record in records])


def drifts(lines: pd.DataFrame, threshold: float) -> dict[str, float]:
    """Return the solvers that have steadily slowed by more than a share, and by how much.

    The slope is Theil and Sen's, which one odd commit cannot move.
    """
    found = {}
    for solver, line in lines.items():
        logs = np.log(line.dropna().to_numpy()[-_WINDOW:])
        if len(logs) >= _FEWEST_COMMITS and np.ptp(logs) > 0:
            fit = stats.theilslopes(logs, alpha=0.95)
            rise = math.expm1(fit.slope * (len(logs) - 1))
            if fit.low_slope > 0 and rise > threshold:
                found[solver] = rise
    return found


def plot_trends(lines: pd.DataFrame, path: Path) -> None:
    """Draw the trends."""
    drawn = {s: (line.index, line) for s in lines if len(line := lines.reset_index()[s].dropna())}
    with rc_context(SETTINGS):
        labels = {"xlabel": "Commit", "ylabel": "Time, over that at the first commit"}
        figure = line_figure(drawn, solver_styles(lines), "Time by commit", **labels)
        axes, places = figure.axes[0], range(0, len(lines), math.ceil(len(lines) / 20))
        for line in axes.lines:
            line.set(marker="o", markersize=3)
        axes.set_xticks(places, [lines.index[place][:7] for place in places], rotation=90)
        save(figure, path)


def _read(path: Path) -> dict[str, Any]:
    try:
        record = json.loads(path.read_bytes())
        is_newer = record["format"] > HISTORY_FORMAT
        if not is_newer:
            return {key: record[key] for key in ("commit", "depth", "date", "ratios")}
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is not a history record ({error!r}). Mend or move it.") from None
    raise InputError(f"{path} is in a history format that needs a newer sqrtbench.")
