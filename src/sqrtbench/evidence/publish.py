"""Writing a run's three files."""

from pathlib import Path

import pandas as pd

from sqrtbench.evidence.report import write_report
from sqrtbench.evidence.summary import summarize, write_summary
from sqrtbench.evidence.table import complete, write_results


def publish(table: pd.DataFrame, folder: Path) -> pd.DataFrame:
    """Write results.parquet, summary.csv and report.html; return the summary."""
    table = complete(table)
    write_results(table, folder / "results.parquet")
    summary = summarize(table)
    write_summary(summary, folder / "summary.csv")
    write_report(table, summary, folder / "report.html")
    return summary
