"""A history of times, one file per commit, and the slow drift that no single gate would see.

A time is stored as its ratio to a fixed workload that took turns with it, which cancels most
of a machine's speed. A file is replaced whole and under a lock, so no write is lost.
"""

import json
import math
from pathlib import Path
from typing import Any

import filelock
import numpy as np
import pandas as pd
from matplotlib import rc_context
from scipy import stats

from sqrtbench.core.tolerances import MAIN_TOLERANCE
from sqrtbench.evidence.figures import SETTINGS, line_figure, save
from sqrtbench.evidence.style import solver_styles
from sqrtbench.gate.comparison import Trial
from sqrtbench.gate.decision import FEWEST_ROUNDS
from sqrtbench.gate.duel import duel, entry, log_ratio
from sqrtbench.harness.errors import InputError
from sqrtbench.harness.lanes.lane import Lane
from sqrtbench.harness.lanes.source import Source
from sqrtbench.harness.storage import write_text
from sqrtbench.harness.timing.contest import trace_all
from sqrtbench.harness.timing.race import Entry

HISTORY_FORMAT = 2
_WORKLOAD, _WORKLOAD_SECONDS = Source(Path(__file__).with_name("workload.py")), 0.002
# Drift is judged on the latest commits, if there are enough of them.
_WINDOW, _FEWEST_COMMITS = 30, 5


def measure(source: Source, trial: Trial) -> dict[str, float | None]:
    """Return a solver's time on each case over the workload's; None where it is not solved."""
    (solver,) = trace_all([source], trial.cases, trial.aim(MAIN_TOLERANCE), trial.note)
    solved = {c: trial.cases[c] for c, t in solver.traces.items() if t.best <= MAIN_TOLERANCE}
    logs: dict[str, list[float]] = {case: [] for case in solved}
    for number in range(FEWEST_ROUNDS if solved else 0):
        with Lane(_WORKLOAD) as pacer, solver.new_lane(number) as lane:
            pairs = {
                case: (
                    Entry(pacer, course, 1, None, _WORKLOAD_SECONDS),
                    entry(lane, solver, case, course),
                )
                for case, course in solved.items()
            }
            for case, readings in duel(pairs, trial.time_limit).items():
                logs[case].append(math.nan if readings[1].failure else log_ratio(readings))
    ratios = {case: math.exp(np.median(values)) for case, values in logs.items()}
    return {c: ratios[c] if math.isfinite(ratios.get(c, math.nan)) else None for c in trial.cases}


def add_record(folder: Path, record: dict[str, Any]) -> None:
    """Store a commit's record; what an earlier one has on other solvers and cases stays."""
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{record['commit']}.json"
    with filelock.FileLock(folder / ".lock"):
        before = _read(path) if path.exists() else {"ratios": {}, "cold_ratios": {}}
        ratios = before["ratios"]
        for solver, cases in record["ratios"].items():
            ratios[solver] = ratios.get(solver, {}) | cases
        whole = (
            {"format": HISTORY_FORMAT}
            | record
            | {"ratios": ratios, "cold_ratios": before["cold_ratios"]}
        )
        write_text(path, json.dumps(whole, indent=1))


def trends(folder: Path) -> pd.DataFrame:
    """Return each solver's time by commit, oldest first, over its time at its first commit.

    Each step compares the cases that two neighbouring records share, so a suite may change.
    """
    records = sorted(map(_read, folder.glob("[!.]*.json")), key=lambda r: (r["depth"], r["date"]))
    if not records:
        raise InputError(f"{folder} holds no record.")
    lines = {}
    kinds = "ratios", "cold_ratios"
    for solver in sorted(
        {solver for record in records for kind in kinds for solver in record[kind]}
    ):
        rows = {
            r["commit"]: {
                f"{k} {case}": v for k in kinds for case, v in r[k].get(solver, {}).items()
            }
            for r in records
        }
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
            # Format 1 timed each solve on cold caches, so its ratios compare only with their like.
            if record["format"] == 1:
                record |= {"ratios": {}, "cold_ratios": record["ratios"]}
            return {
                key: record[key] for key in ("commit", "depth", "date", "ratios", "cold_ratios")
            }
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is not a history record ({error!r}). Mend or move it.") from None
    raise InputError(f"{path} is in a history format that needs a newer sqrtbench.")
