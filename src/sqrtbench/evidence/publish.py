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
from sqrtbench.evidence.style import solver_roles
from sqrtbench.evidence.summary import WORKING_COLUMNS, summarize
from sqrtbench.harness.storage import write_text


def publish(table: pd.DataFrame, folder: Path, intervals: bool = False) -> pd.DataFrame:
    """Write summary.csv, ranking.md, ranking.tex and report.html; return the summary.

    With ``intervals``, the rankings have columns for them.
    """
    summary, roles = summarize(table), solver_roles(table)
    write_csv(summary.drop(columns=WORKING_COLUMNS), folder / "summary.csv")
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
    write_report(table, summary, folder / "report.html")
    return summary
