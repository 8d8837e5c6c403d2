"""What the gate says about a solver, and the same as JSON holds it."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from sqrtbench.gate.decision import Change
from sqrtbench.gate.memory import Memory

OVERALL = "all cases"
BASE, NEW = "the base", "the new side"
NO_MEMORY = "memory was not compared"
FAILURES = ("wrong", "unsolved", "slower", "heavier")


class Pair(NamedTuple):
    """A figure of each side, or None where it has none."""

    base: Any = None
    new: Any = None


class Rise(NamedTuple):
    """A function's seconds in one solve of each side, and how often it is called there."""

    function: str
    base: float
    new: float
    calls: Pair


@dataclass(frozen=True)
class Finding:
    """What the gate found about a solver on a case, or on all cases.

    ``verdict`` is one of FAILURES, or same, faster, unsure, gained, flagged, new, removed or
    skipped. ``versions`` has the solver's libraries that differ. docs/gate.md describes the rest.
    """

    solver: str
    case: str
    verdict: str
    detail: str
    change: Change | None = None
    memory: Memory | None = None
    seconds: Pair = field(default_factory=Pair)
    steps: Pair = field(default_factory=Pair)
    profile: list[Rise] = field(default_factory=list)
    versions: dict[str, Pair] = field(default_factory=dict)


def as_row(finding: Finding) -> dict[str, Any]:
    """Return a finding as gate.json has it."""
    row = {name: getattr(finding, name) for name in ("solver", "case", "verdict", "detail")}
    for name in ("change", "memory", "seconds", "steps"):
        figures = getattr(finding, name)
        row[name] = None if figures is None else figures._asdict()
    row["profile"] = [
        {"function": rise.function, "base": rise.base, "new": rise.new} for rise in finding.profile
    ]
    return row


def restored(stored: dict[str, Any]) -> Finding:
    """Return the finding whose attributes were stored as JSON, where each tuple became a list."""
    tuples: dict[str, Any] = {
        "change": stored["change"] and Change(*stored["change"]),
        "memory": stored["memory"] and Memory(*stored["memory"]),
        "seconds": Pair(*stored["seconds"]),
        "steps": Pair(*stored["steps"]),
        "profile": [Rise(name, a, b, Pair(*calls)) for name, a, b, calls in stored["profile"]],
        "versions": {name: Pair(*pair) for name, pair in stored["versions"].items()},
    }
    return Finding(**stored | tuples)
