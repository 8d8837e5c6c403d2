"""What a reader must know before trusting a table's comparisons."""

import pandas as pd

from sqrtbench.core.names import counted
from sqrtbench.evidence.ranking import format_seconds
from sqrtbench.evidence.summary import WORKLOADS


def caveats(table: pd.DataFrame) -> list[str]:
    """Return a sentence for each thing that makes the times less comparable."""
    found = []
    if (count := table["jobs_missing"].astype(float).max()) > 0:
        found.append(
            f"The run is unfinished: {count:.0f} measurements are missing or incomplete. Only the "
            "cases that every solver has run are ranked, and their times may still change. If the "
            "run has stopped, repeat its command to go on."
        )
    if "plain_benchopt" in table:
        limit = format_seconds(table["time_limit"].max())
        found.append(f"Plain benchopt records no time limit, so a miss counts as {limit}.")
    timed, raced = table[table["time"].notna()], table[table["phase"] == "race"]
    if (unraced := timed[timed["phase"].isna()]).size:
        where = f"The solvers in {', '.join(unraced['run'].unique())}" if "run" in table else ""
        found.append(
            f"{where or 'These solvers'} were timed one after another, with scoring between steps, "
            "and not raced. Short solves look too slow, and the intervals ignore changes in the "
            "machine's speed. Time them again with `sqrtbench run` before you trust a close result."
        )
    if (raced.groupby(table.get("run", table["format_version"]))["idx_rep"].max() == 1).any():
        found.append(
            "There was only one round of timing, so the intervals leave out how much times vary "
            "from one process to the next. Use --repetitions 3 or more, and a budget with room."
        )
    flags = table[table["flag"].notna() & (table["flag"] != "")].drop_duplicates("solver_name")
    found += [f"{row.solver_name} {row.flag}." for row in flags.itertuples()]
    settled = table[table["settled"].eq(True) & table["from_file"].eq(True)]
    for solver, count in settled.groupby("solver_name")["case"].nunique().items():
        found.append(
            f"{solver} settled short of the optimum on {counted(count, 'case')}: more work did not "
            "change its answer. Give its file to `sqrtbench check`, which may say why."
        )
    if "system-processor" in timed and timed["system-processor"].nunique() > 1:
        cpus = "; ".join(sorted(timed["system-processor"].dropna().unique()))
        if timed.groupby("case")["system-processor"].nunique().max() > 1:
            found.append(f"These times mix hardware ({cpus}), so their ratios may mislead.")
        else:
            found.append(
                f"The cases ran on different hardware ({cpus}). Each ratio is from one machine, "
                "but the mean times mix machines."
            )
    found += _of_merged_runs(table) if "run" in table else []
    if "host" in timed:
        spans = timed.groupby(["started", "host"], as_index=False)["ended"].max()
        busy_until = spans.groupby("host")["ended"].transform(lambda ends: ends.cummax().shift())
        if count := (spans["started"] < busy_until).sum():
            found.append(
                f"In {count} of the races, timing began while other work of this run was on the "
                "same machine. They shared its cores, caches or memory, which adds noise. Confirm "
                "close results without -j."
            )
    return found


def looping(summary: pd.DataFrame) -> str:
    """Return a sentence on where the engine looped for a plugin; nothing if it never did."""
    rows = summary[summary["looped"] & (summary["status"] != "skipped")]
    parts = [
        f"on {words} for {', '.join(sorted(solvers))}"
        for workload, words in WORKLOADS.items()
        if (solvers := set(rows["solver"][rows["workload"] == workload]))
    ]
    return (
        f"sqrtbench looped {'; and '.join(parts)}. These plugins take one problem at a time, so "
        "each strength or response was solved from zero, and the time is that of the whole loop."
    ) * bool(parts)


def _of_merged_runs(table: pd.DataFrame) -> list[str]:
    found, jobs = [], table.drop_duplicates(["run", "solver_name"])
    runs = jobs.groupby("solver_name")["run"].nunique()
    if partial := runs.index[runs < jobs["run"].nunique()].tolist():
        found.append(
            f"Not every run has {', '.join(partial)}. A ranking uses only the runs that raced all "
            "its solvers together; choose other solvers with `recommend -s`."
        )
    for column, what in {"commit": "commits of sqrtbench", "threads": "thread counts"}.items():
        if column in jobs and jobs[column].nunique() > 1:
            values = ", ".join(str(value) for value in jobs[column].dropna().unique())
            found.append(f"These runs had different {what} ({values}).")
    return found
