"""What the commands print."""

from pathlib import Path

import click
import pandas as pd

from sqrtbench.core.tolerances import MAIN_TOLERANCE
from sqrtbench.evidence.caveats import caveats
from sqrtbench.evidence.markup import printable
from sqrtbench.evidence.ranking import COLUMNS, INTERVALS, ranking_cells, title
from sqrtbench.evidence.recommendation import recommend
from sqrtbench.evidence.standings import all_standings


def say(text: str = "") -> None:
    """Print a line."""
    click.echo(printable(text))


def print_table(rows: list[list[str]]) -> None:
    """Print rows in columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        say("  " + "  ".join(map(str.ljust, row, widths)).rstrip())


def print_outcome(table: pd.DataFrame, summary: pd.DataFrame, folder: Path) -> None:
    """Print the rankings at the main tolerance, the verdict, and where the rest is."""
    fields = all_standings(summary)
    for (penalty, tolerance), field in fields.items():
        if tolerance == MAIN_TOLERANCE:
            say(f"\n{title(penalty, tolerance)}")
            print_table(ranking_cells(field))
    if fields:
        say(f"\nMean time: {COLUMNS['Mean time']}\n{INTERVALS}")
        say(f"\n{recommend(summary, MAIN_TOLERANCE).sentence}")
    for caveat in caveats(table):
        say(f"Warning: {caveat}")
    say(f"\nCurves:  {folder / 'report.html'}")
    say(f"Tables:  summary.csv, ranking.md and ranking.tex in {folder}")
