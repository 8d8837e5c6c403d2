"""Whether a plugin does its work on the clock, and what is done about it if not."""

from dataclasses import dataclass, field

from sqrtbench.harness.lanes.course import Course
from sqrtbench.harness.lanes.lane import Lane, PluginError
from sqrtbench.harness.timing.trace import Aim, Trace, Tracer

# The audit's solves are small, so one that takes longer than this has hung.
_LONGEST_SOLVE = 3.0
_WHAT_IS_KEPT = {
    "warm_up": "keeps work on the data from warm_up",
    "run": "keeps work from one run for the next",
}


@dataclass(frozen=True)
class Conduct:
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
    """

    keeps: list[str] = field(default_factory=list)
    from_scratch: bool = False
    chargeable: bool = True

    @property
    def flag(self) -> str:
        """What a reader of its times must be told, after the solver's name; or nothing."""
        if not self.keeps:
            return ""
        remedy = "so its times are too good"
        if self.chargeable:
            remedy = "so each solve was made to start anew"
            remedy += " and charged for warm_up" if self.from_scratch else ""
        return f"{' and '.join(_WHAT_IS_KEPT[method] for method in self.keeps)}, {remedy}"


def audit(lane: Lane) -> Conduct | None:
    """Audit a lane's plugin, and have the lane charge it; None if it could not be audited."""
    try:
        lane.load()
        found = lane.ask("audit", lane.run_context(), _LONGEST_SOLVE, limit=_LONGEST_SOLVE)
    except PluginError:
        return None
    if found is not None:
        lane.from_scratch = found["from_scratch"]
    return found and Conduct(**found)


class AuditedTracer(Tracer):
    """A tracer that audits the plugin once it has seen it answer.

    Attributes
    ----------
    conduct : Conduct
        What the audit found; nothing, until it has run.
    """

    def __init__(self, lane: Lane) -> None:
        super().__init__(lane)
        self.conduct, self._is_audited = Conduct(), False

    def trace(self, course: Course, aim: Aim) -> Trace:
        """Return the solver's curve, with any work that it keeps charged."""
        trace = super().trace(course, aim)
        # One that has got nowhere for lack of time would only use up more of it.
        is_idle = trace.status == "timeout" and trace.best > max(aim.tolerances)
        if not (self._is_audited or is_idle or trace.status == "skipped"):
            self._is_audited, self.conduct = True, audit(self.lane) or Conduct()
            if self.conduct.from_scratch:
                self.lane.forget(course)
                trace = super().trace(course, aim)
        return trace
