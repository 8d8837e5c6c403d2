"""What a reader must know before trusting a table's comparisons."""

import pandas as pd

from sqrtbench.evidence.ranking import format_seconds


def caveats(table: pd.DataFrame) -> list[str]:
    """Return a sentence for each thing that makes the times less comparable."""
    found = []
    if "jobs_missing" in table and (count := table["jobs_missing"].max()):
        found.append(
            f"The run is unfinished: {count} jobs are missing, and a solver is charged the time "
            "limit where it has not run yet. The same command goes on from here."
        )
    if "plain_benchopt" in table:
        limit = format_seconds(table["time_limit"].max())
        found.append(f"Plain benchopt records no time limit, so a miss is charged {limit}.")
    timed = table[table["time"].notna()].drop_duplicates(["case", "solver_name"])
    if "system-processor" in timed and timed["system-processor"].nunique() > 1:
        cpus = "; ".join(sorted(timed["system-processor"].dropna().unique()))
        found.append(f"These times mix hardware ({cpus}), so their ratios may mislead.")
    if "host" in timed:
        timed = timed.sort_values("started")
        busy_until = timed.groupby("host")["ended"].transform(lambda ends: ends.cummax().shift())
        if count := (timed["started"] < busy_until).sum():
            found.append(
                f"{count} jobs began while another ran on the same machine. They shared its "
                "cores, caches or memory, which distorts times; confirm close calls without -j."
            )
    return found
