"""Time to tolerance: one row per case, solver and tolerance."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from sqrtbench.core.tolerances import TOLERANCES
from sqrtbench.evidence.curves import pass_seconds
from sqrtbench.harness.race.noise import moderated_half_width
from sqrtbench.harness.race.trace import OUT_OF_BUDGET
from sqrtbench.harness.runs.resuming import with_more_budget

_JOB = ["case", "solver_name"]
_CURVE = [*_JOB, "idx_rep"]
# The gravest first. A job that missed a tolerance takes the gravest end of its curves.
ENDINGS = ("error", "diverged", "skipped", "timeout", "behind", "stalled", "solved")
# What a rule for choosing a solver may ask about a case, beside its penalty.
CASE_FACTS = ("n_samples", "n_features", "sparse", "reg", "workload")
# Each workload, and what a sentence calls its cases.
WORKLOADS = {"single": "single solves", "path": "paths", "many": "many responses"}
# A suite with a cutoff gives cases of a millisecond the limit of its largest. So that one miss
# there does not outweigh all other cases, it is charged at most this many times the best.
HEAVIEST_CHARGE = 1000
# The columns that only the statistics read.
WORKING_COLUMNS = ["rounds", "at_least", "charge", "waiting", "resume"]


def summarize(table: pd.DataFrame, tolerances: Sequence[float] = TOLERANCES) -> pd.DataFrame:
    """Return each solver's status and time on each case, at each tolerance.

    Parameters
    ----------
    table : DataFrame
        A results table.
    tolerances : sequence of float
        The suboptimalities to time.

    Returns
    -------
    DataFrame
        ``seconds`` is the geometric mean over rounds, and ``seconds_low`` and ``seconds_high``
        its 95% interval; ``rounds`` holds each round's log time. Where there was no race, it is
        the median over repetitions of the soonest time within ``tolerance``. A miss has the
        case's ``charge``, and a skip has no time. Nor has a solver that was stopped: it needs
        ``at_least`` the seconds that it had run, which ``behind`` words. ``ending`` and
        ``reason`` say how the solver's run ended, which may be after it reached this tolerance.
        Where a larger budget would measure more, ``resume`` is the command for that.
    """
    gravity = table["status"].map({status: rank for rank, status in enumerate(ENDINGS)})
    jobs = table.loc[gravity.groupby([table[key] for key in _JOB], sort=False).idxmin()]
    jobs = jobs.set_index(_JOB)
    jobs["reg"] = jobs["p_obj_reg"].where(
        jobs["p_obj_gamma"].isna() & jobs["p_obj_ordinary"].isna()
    )
    jobs["pass_seconds"] = jobs.index.get_level_values("case").map(pass_seconds(table))
    resume = _resume_commands(jobs)
    unfinished = jobs["jobs_missing"].astype(float) > 0
    is_waiting = unfinished & _lacks_a_solver(jobs)
    raced, curves = (table[(table["phase"] == "race") == wanted] for wanted in (True, False))
    in_time = curves[curves["time"] <= curves["time_limit"]]
    best = in_time.groupby(_JOB)["objective_suboptimality"].min().reindex(jobs.index)
    # A solver that proves its tolerance is timed at no looser one.
    asked = in_time["stop_val"].astype(float).where(in_time["proves"].eq(True))
    accuracy = np.fmax(in_time["objective_suboptimality"], asked)
    # A later repetition aims only as far as the first one got.
    aims = curves.groupby(_CURVE)["target"].min().fillna(0.0)

    def on_curves(tolerance: float) -> pd.Series:
        reached = in_time[accuracy <= tolerance]
        times = reached.groupby(_CURVE)["time"].min().reindex(aims.index[aims <= tolerance])
        return times.fillna(np.inf)

    parts, runs = [], jobs["run"] if "run" in jobs else pd.Series("", jobs.index)
    for tolerance in tolerances:
        with np.errstate(invalid="ignore", divide="ignore"):  # A miss has no spread.
            spread = _spread(_readings(raced, on_curves, tolerance), runs).reindex(jobs.index)
        solved = spread["seconds"] <= jobs["time_limit"]
        skipped = jobs["status"] == "skipped"
        overran = np.isfinite(spread["seconds"]) & ~solved
        missed = jobs["status"].replace("solved", "stalled").mask(overran, "timeout")
        is_behind = (missed == "behind") & ~solved
        is_cut_short = jobs["cut_short"].eq(True) | (is_behind & (jobs["reason"] == OUT_OF_BUDGET))
        charge, at_least, lag = _without_a_time(jobs, spread["seconds"].where(solved))
        part = {
            "tolerance": tolerance,
            "status": missed.mask(solved, "solved"),
            "seconds": spread["seconds"].where(solved, charge).mask(skipped | is_behind),
            "seconds_low": (spread["seconds"] / spread["factor"]).where(solved),
            "seconds_high": (spread["seconds"] * spread["factor"]).where(solved),
            "fastest": spread["min"].where(solved),
            "slowest": np.minimum(spread["max"], jobs["time_limit"]).where(solved),
            "repetitions": spread["size"].mask(skipped, 0),
            "raced": spread["is_raced"].eq(True) & solved,
            "best_suboptimality": best,
            "ending": jobs["status"],
            "reason": jobs["reason"],
            "dataset": jobs["dataset_name"],
            "penalty": jobs["penalty"],
            "time_limit": jobs["time_limit"],
            **{fact: jobs[fact] for fact in CASE_FACTS},
            "uncharged": jobs["uncharged"].eq(True),
            "behind": lag.map(format_lag).where(is_behind, ""),
            **{name: jobs[name] for name in ("cutoff", "n_members", "looped", "pass_seconds")},
            "unfinished": unfinished,
            "waiting": is_waiting,
            "rounds": spread["rounds"].where(solved),
            "at_least": at_least.where(is_behind),
            "charge": charge,
            "resume": resume.where(is_cut_short, ""),
            **({"run": jobs["run"]} if "run" in jobs else {}),
        }
        parts.append(pd.DataFrame(part))
    summary = pd.concat(parts).reset_index().rename(columns={"solver_name": "solver"})
    order = ["case", "solver", "tolerance"]
    return summary.sort_values(order, ascending=[True, True, False], ignore_index=True)


def is_unfinished(summary: pd.DataFrame) -> bool:
    """Return whether some of the run is still to be timed."""
    return "unfinished" in summary and bool(summary["unfinished"].any())


def format_lag(factor: float) -> str:
    """Return what is known of a stopped solver's time over the best."""
    if math.isnan(factor):  # Nobody solved the case.
        return "stopped"
    return format_bound(factor) if factor >= 1.1 else "stopped early"


def format_bound(factor: float) -> str:
    """Return a ratio's lower bound, rounded down."""
    factor *= 1 + 1e-9
    return f"over {math.floor(factor) if factor >= 10 else math.floor(10 * factor) / 10:,}×"


def _lacks_a_solver(jobs: pd.DataFrame) -> np.ndarray:
    """Return whether each job's case has yet to meet some solver of its run."""
    names = jobs.index.to_frame(index=False).assign(run=np.asarray(jobs.get("run", "")))
    met, entered = (names.groupby(by)["solver_name"].transform("nunique") for by in ("case", "run"))
    return (met < entered).to_numpy()


def _resume_commands(jobs: pd.DataFrame) -> pd.Series:
    lines = jobs["command"] if "command" in jobs else [""] * len(jobs)
    pairs = list(zip(lines, jobs["budget"].astype(float).fillna(0), strict=True))
    commands = {pair: with_more_budget(*pair) if pair[1] else "" for pair in set(pairs)}
    return pd.Series([commands[pair] for pair in pairs], jobs.index, object)


def _without_a_time(jobs: pd.DataFrame, seconds: pd.Series) -> tuple[pd.Series, ...]:
    """Return what a miss is charged, then what a stopped solver needs: in seconds, and in bests."""
    cutoff, limit = (jobs[name].astype(float) for name in ("cutoff", "time_limit"))
    at_least = np.minimum(jobs["stopped_after"].astype(float), limit)
    best = seconds.groupby("case").transform("min")
    longest = seconds.fillna(at_least).groupby("case").transform("max")
    heaviest = np.maximum(np.maximum(HEAVIEST_CHARGE, cutoff) * best, longest)
    return np.fmin(limit, heaviest), at_least, at_least / best


def _readings(
    raced: pd.DataFrame, on_curves: Callable[[float], pd.Series], tolerance: float
) -> pd.DataFrame:
    """Return each job's time in each round, or else in each repetition; a miss is infinite."""
    nearest = min(TOLERANCES, key=lambda target: abs(math.log(target / tolerance)))
    rounds = raced[raced["target"] == nearest].set_index(_JOB)
    times = rounds["time"].where(rounds["objective_suboptimality"] <= nearest, np.inf)
    repetitions = on_curves(tolerance).rename("time").reset_index("idx_rep")
    if nearest != tolerance:  # The curve says how far that is from what was raced.
        factors = repetitions["time"].groupby(_JOB).min() / on_curves(nearest).groupby(_JOB).min()
        times = times * factors.reindex(times.index).fillna(np.inf).to_numpy()
    alone = repetitions[~repetitions.index.isin(rounds.index)]
    # Repetitions of different jobs share no luck, so each is a round of its own.
    names = [f"alone {number}" for number in range(len(alone))]
    return pd.concat(
        [
            rounds[["round", "clock"]].assign(time=times, is_raced=True),
            alone[["time"]].assign(round=names, clock=alone["time"], is_raced=False),
        ]
    )


def _spread(readings: pd.DataFrame, runs: pd.Series) -> pd.DataFrame:
    """Return each job's time, the factor that its interval reaches, and its readings' range."""
    jobs = readings.assign(log=np.log(readings["time"].astype(float))).groupby(_JOB)
    spread = jobs["time"].agg(["median", "min", "max", "size"]).astype(float)
    # Rounds are medians already, so their mean loses nothing to an outlier.
    of_rounds = np.exp(jobs["log"].mean()).where(np.isfinite(spread["max"]), np.inf)
    # The machine's drift between rounds is out of the times, but a second run would meet it.
    drift = np.log(readings["clock"].astype(float)).groupby(_JOB).std()
    names, logs = readings["round"].tolist(), jobs.obj["log"].tolist()
    rounds = {
        job: {names[k]: logs[k] for k in places if math.isfinite(logs[k])}
        for job, places in jobs.indices.items()
    }
    is_raced, variances = jobs["is_raced"].any(), np.maximum(jobs["log"].std(), drift) ** 2
    columns = variances.to_numpy(float), spread["size"].to_numpy(), is_raced.to_numpy(bool)
    # Each of several merged runs has noise of its own.
    widths, owners = np.full(len(spread), np.nan), runs.reindex(spread.index).to_numpy()
    for run in set(owners):
        is_own = owners == run
        widths[is_own] = moderated_half_width(*(column[is_own] for column in columns))
    return spread.astype({"size": int}).assign(
        is_raced=is_raced,
        seconds=of_rounds.where(is_raced, spread["median"]),
        factor=np.exp(widths),
        rounds=[rounds[job] for job in spread.index],
    )
