"""The words for a solve that has no time: it was stopped, it failed, or it does not apply."""

import math
from typing import Any

from sqrtbench.evidence.ranking import format_seconds
from sqrtbench.evidence.standings import Standings

STOPPED, FAILED, SKIPPED = "stopped", "failed", "does not apply"
NO_STEPS = "has no count of steps"
# Each stored status, as a reader is told it.
WORDS = {
    "behind": STOPPED,
    "timeout": f"{FAILED} (timed out)",
    "stalled": f"{FAILED} (stalled)",
    "diverged": f"{FAILED} (diverged)",
    "error": f"{FAILED} (error)",
    "skipped": SKIPPED,
}


def ending_words(status: str, moment: float) -> str:
    """Return how a solve ended short of the tolerance, and when if it was stopped."""
    if status == "behind" and math.isfinite(moment):
        return f"{STOPPED} at {format_seconds(moment, 2)}"
    return WORDS[status]


def words_on(field: Standings, case: int, solver: int) -> str:
    """Return a solver's time on a case, or how it ended without one."""
    seconds = field.seconds.iloc[case, solver]
    if field.solved.iloc[case, solver]:
        return format_seconds(seconds)
    return (
        FAILED
        if field.statuses is None
        else ending_words(field.statuses.iloc[case, solver], seconds)
    )


def why_no_curve(row: Any) -> str:
    """Return why a solver has no point on a case, from a row of the summary."""
    if row.status == "solved":
        return "has no curve on record"
    words = ending_words(row.status, row.at_least)
    if row.status == "behind":
        return f"{words}, before its first point"
    return f"{words}: {row.reason}" if row.reason else words
