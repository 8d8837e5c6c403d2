"""The gate: pair up the solvers of two sides, and judge each."""

from sqrtbench.gate.comparison import OVERALL, Finding, Trial, compare
from sqrtbench.gate.newcomer import judge_newcomers
from sqrtbench.gate.sides import Side
from sqrtbench.harness.errors import InputError
from sqrtbench.harness.lanes.source import Source


def judge(base: Side, new: Side, wanted: list[str], trial: Trial) -> list[Finding]:
    """Return the findings on the wanted solvers, or on all.

    Raises
    ------
    InputError
        If a solver is on neither side, a plugin fails to import, or nothing was judged.
    """
    before, after = _pair_up(base, new, wanted)
    both = [name for name in after if name in before]
    trial.n_solvers = len(both)
    findings = [
        Finding(name, OVERALL, "removed", f"{new.label} no longer has it")
        for name in before
        if name not in after
    ]
    for name in both:
        trial.note(f"{name}: checking its answers")
        findings += compare(name, before[name], after[name], trial)
    newcomers = {name: source for name, source in after.items() if name not in before}
    findings += judge_newcomers(newcomers, new.incumbents(), trial)
    if all(finding.verdict in ("skipped", "removed") for finding in findings):
        why = "; ".join(
            dict.fromkeys(f"{f.solver} is {f.verdict}, as {f.detail}" for f in findings)
        )
        raise InputError(f"The gate matched no case, so it judged nothing: {why}.")
    return findings


def _pair_up(
    base: Side, new: Side, wanted: list[str]
) -> tuple[dict[str, Source], dict[str, Source]]:
    files = [side.plugin for side in (base, new) if side.plugin]
    if len(files) == 2:  # Two files are one solver, whatever each calls itself.
        ((name, source),) = new.solvers([]).items()
        return {name: next(iter(base.solvers([]).values()))}, {name: source}
    for name in wanted:
        if not any(side.solvers([name]) for side in (base, new) if not side.plugin) and not files:
            raise InputError(f"Neither {base.label} nor {new.label} has the solver {name!r}.")
    if files:  # Its counterpart has the same name, or else the same place in the repository.
        name, other = Source(files[0]).name, new if base.plugin else base
        wanted = wanted or [name]
        if not other.solvers(wanted) and other.origin and files[0].is_relative_to(other.origin):
            wanted = [str(files[0])]
    before, after = base.solvers(wanted), new.solvers(wanted)
    if not before and not after:
        raise InputError("Neither side has a solver to judge. Name your plugin's file with -s.")
    return before, after
