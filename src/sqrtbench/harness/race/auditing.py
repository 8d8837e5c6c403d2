"""Whether a plugin does its work on the clock, and what is done about it if not."""

import math
from dataclasses import dataclass, field

from sqrtbench.harness.processes.worker import PluginError, Worker
from sqrtbench.harness.race.aim import SHORTEST_CAP

# The audit's solves are small, so one that takes longer than this has hung.
_LONGEST_SOLVE = 3.0
# It takes about this many.
_N_SOLVES = 15
_WHAT_IS_KEPT = {
    "warm_up": "keeps work on the data from warm_up",
    "run": "keeps work from one run for the next",
}


@dataclass(frozen=True)
class AuditResult:
    """What the audit found about a plugin.

    Attributes
    ----------
    keeps
        The methods, of ``warm_up`` and ``run``, whose work on the data a later run uses.
    from_scratch
        Whether ``set_objective`` leaves that work in place, so that each solve has to take a
        new instance and pay for its warm-up.
    chargeable
        Whether that puts all its work on the clock.
    is_known
        Whether the audit could run: the plugin may skip its problems, or fail on them.
    is_in_doubt
        Whether its times suggest kept work that nothing else confirms.
    runs_in_set_up
        Whether its ``set_objective`` calls ``run``, as was done to compile before ``warm_up``.
    """

    keeps: list[str] = field(default_factory=list)
    from_scratch: bool = False
    chargeable: bool = True
    is_known: bool = True
    is_in_doubt: bool = False
    runs_in_set_up: bool = False

    @property
    def flag(self) -> str:
        """What a reader of its times must be told, after the solver's name; or nothing."""
        return "; it ".join([self._kept_work(), *self.remarks] if self.keeps else self.remarks)

    @property
    def remarks(self) -> list[str]:
        """The parts of the flag that accuse it of nothing."""
        remarks = []
        if not self.is_known:
            remarks.append("could not be tested for keeping work off the clock, on made-up data")
        if self.is_in_doubt:
            remarks.append(
                "may or may not reuse work: only its times suggest so, and a busy machine can "
                "cause that"
            )
        if self.runs_in_set_up:
            remarks.append(
                "calls run inside set_objective, which adds to every time; a call that is only "
                "there to compile belongs in warm_up"
            )
        return remarks

    def _kept_work(self) -> str:
        remedy = "so its times are too good"
        if self.chargeable:
            remedy = "so each solve was made to start anew"
            remedy += " and charged for warm_up" if self.from_scratch else ""
        return f"{' and '.join(_WHAT_IS_KEPT[method] for method in self.keeps)}, {remedy}"


def audit(worker: Worker, seconds: float = math.inf) -> AuditResult:
    """Audit a worker's plugin within about some seconds, and have the worker charge it."""
    limit = min(max(seconds / _N_SOLVES, SHORTEST_CAP), _LONGEST_SOLVE)
    try:
        found = worker.ask("audit", worker.run_context(), limit, limit=limit)
    except PluginError:
        found = None
    audit_result = AuditResult(**found) if found else AuditResult(is_known=False)
    # Kept traces may have been charged already, and their rounds must be too.
    worker.from_scratch |= audit_result.from_scratch
    return audit_result
