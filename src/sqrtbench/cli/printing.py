"""What the commands print."""

import click
import pandas as pd

from sqrtbench.core.tolerances import MAIN_TOLERANCE
from sqrtbench.evidence.ranking import format_seconds, rank
from sqrtbench.evidence.summary import summarize
from sqrtbench.evidence.table import complete
from sqrtbench.harness.store import Job


def printable(text: str) -> str:
    """Return text with its control characters spelled out, so a name cannot drive a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def say(text: str = "") -> None:
    """Print a line."""
    click.echo(printable(text))


def print_job(job: Job, count: int, total: int) -> None:
    """Print a line of progress: how a job ended, at the main tolerance."""
    summary = summarize(complete(pd.DataFrame(job.rows())))
    row = summary[summary["tolerance"] == MAIN_TOLERANCE].iloc[0]
    if job.ending.status in ("error", "diverged", "skipped"):
        outcome = f"{job.ending.status}: {job.ending.reason}"
    elif row["status"] == "solved":
        outcome = f"solved in {format_seconds(row['seconds'])}"
    elif pd.isna(row["best_suboptimality"]):
        outcome = f"{row['status']} before its first point"
    else:
        outcome = f"{row['status']} at {row['best_suboptimality']:.0e}"
    say(f"[{count:{len(str(total))}}/{total}] {job.solver} on {job.case}: {outcome}")


def print_rankings(summary: pd.DataFrame) -> None:
    """Print the ranking of each penalty at the main tolerance."""
    for penalty in sorted(summary["penalty"].unique()):
        ranking = rank(summary, penalty, MAIN_TOLERANCE)
        if ranking.empty:
            continue
        say(f"\nSquare-root {penalty.capitalize()}, to a suboptimality of {MAIN_TOLERANCE:.0e}")
        width = max(len("solver"), *ranking["solver"].str.len())
        say(f"  {'solver':{width}}  {'solved':>7}  {'mean time':>9}  {'vs best':>8}")
        for row in ranking.itertuples():
            solved, time = f"{row.solved}/{row.cases}", format_seconds(row.seconds)
            say(f"  {row.solver:{width}}  {solved:>7}  {time:>9}  {row.ratio:>7.1f}x")
    say("\nMean time is a geometric mean; a missed or skipped case is charged the time limit.")
