"""Writing what is read from a results table: the summary, the rankings and the report."""

from pathlib import Path

import pandas as pd

from sqrtbench.evidence.markup import latex_table, markdown_table, markdown_text, write_csv
from sqrtbench.evidence.ranking import COLUMNS, INTERVALS, ranking_cells, title
from sqrtbench.evidence.report import write_report
from sqrtbench.evidence.standings import all_standings
from sqrtbench.evidence.summary import summarize
from sqrtbench.harness.storage import write_text


def publish(table: pd.DataFrame, folder: Path) -> pd.DataFrame:
    """Write summary.csv, ranking.md, ranking.tex and report.html; return the summary."""
    summary = summarize(table)
    write_csv(summary.drop(columns="rounds"), folder / "summary.csv")
    tables = {title(*key): ranking_cells(field) for key, field in all_standings(summary).items()}
    markdown = [f"### {markdown_text(t)}\n\n{markdown_table(rows)}" for t, rows in tables.items()]
    markdown.append("\n".join(f"- {name}: {meaning}" for name, meaning in COLUMNS.items()))
    write_text(folder / "ranking.md", "\n\n".join([*markdown, INTERVALS]) + "\n")
    latex = [latex_table(rows, f"{heading}. {INTERVALS}") for heading, rows in tables.items()]
    write_text(folder / "ranking.tex", "\n\n".join(latex) + "\n")
    write_report(table, summary, folder / "report.html")
    return summary
