"""What a reader must know before trusting a table's comparisons."""

import pandas as pd

from sqrtbench.evidence.ranking import format_seconds


def caveats(table: pd.DataFrame) -> list[str]:
    """Return a sentence for each thing that makes the times less comparable."""
    found = []
    if "jobs_missing" in table and (count := table["jobs_missing"].max()):
        found.append(
            f"The run is unfinished: {count} jobs are missing or short of rounds, and a solver is "
            "charged the time limit where it has not run yet. The same command goes on from here."
        )
    if "plain_benchopt" in table:
        limit = format_seconds(table["time_limit"].max())
        found.append(f"Plain benchopt records no time limit, so a miss is charged {limit}.")
    timed, raced = table[table["time"].notna()], table[table["phase"] == "race"]
    if table["phase"].isna().all() and not timed.empty:
        found.append(
            "These solvers were timed one after another, with scoring between steps, and not "
            "raced. Short solves read too slow, and the intervals miss the machine's drift; time "
            "them again with `sqrtbench run` before you trust a close call."
        )
    elif raced["idx_rep"].max() == 1:
        found.append("There was one round, so the intervals leave out the luck of a process.")
    flags = table[table["flag"].notna() & (table["flag"] != "")].drop_duplicates("solver_name")
    found += [f"{row.solver_name} {row.flag}." for row in flags.itertuples()]
    if "system-processor" in timed and timed["system-processor"].nunique() > 1:
        cpus = "; ".join(sorted(timed["system-processor"].dropna().unique()))
        found.append(f"These times mix hardware ({cpus}), so their ratios may mislead.")
    if "host" in timed:
        spans = timed.groupby(["started", "host"], as_index=False)["ended"].max()
        busy_until = spans.groupby("host")["ended"].transform(lambda ends: ends.cummax().shift())
        if count := (spans["started"] < busy_until).sum():
            found.append(
                f"{count} times, timing began while other work of this run was on the same "
                "machine. They shared its cores, caches or memory, which adds noise; confirm "
                "close calls without -j."
            )
    return found
