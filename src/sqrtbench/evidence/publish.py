"""Writing what is read from a results table: the summary, the rankings and the report."""

from pathlib import Path

import pandas as pd

from sqrtbench.core.tolerances import MAIN_TOLERANCE, TOLERANCES
from sqrtbench.evidence.caveats import looping
from sqrtbench.evidence.markup import latex_table, markdown_table, markdown_text, write_csv
from sqrtbench.evidence.ranking import (
    COLUMNS,
    INTERVALS,
    ranking_cells,
    rankings,
    without_intervals,
)
from sqrtbench.evidence.report import write_report
from sqrtbench.evidence.results import Results
from sqrtbench.harness.storage import write_text


def publish(table: pd.DataFrame, folder: Path) -> pd.DataFrame:
    """Write what is read from a results table; return its summary."""
    write_outputs(results := Results(table), folder)
    return results.summary


def write_outputs(results: Results, folder: Path, intervals: bool = False) -> None:
    """Write summary.csv, ranking.md, ranking.tex and report.html.

    With ``intervals``, the rankings have columns for them.
    """
    table, summary, roles = results.table, results.summary, results.lineup.roles
    write_csv(results.times, folder / "summary.csv")
    markdown, latex = [], []
    for tolerance in dict.fromkeys([MAIN_TOLERANCE, *TOLERANCES]):
        for heading, field in rankings(summary, [tolerance]).items():
            whole = ranking_cells(field, roles)
            rows = whole if intervals else without_intervals(whole)
            markdown += [f"### {markdown_text(heading)}", markdown_table(rows)]
            if not intervals:
                markdown += ["<details><summary>With intervals</summary>", markdown_table(whole)]
                markdown.append("</details>")
            latex.append(latex_table(rows, f"{heading}. {INTERVALS if intervals else ''}".strip()))
    markdown.append("\n".join(f"- {name}: {meaning}" for name, meaning in COLUMNS.items()))
    markdown += filter(None, [INTERVALS, markdown_text(looping(summary))])
    write_text(folder / "ranking.md", "\n\n".join(markdown) + "\n")
    write_text(folder / "ranking.tex", "\n\n".join(latex) + "\n")
    write_report(table, summary, results.lineup, folder / "report.html")
