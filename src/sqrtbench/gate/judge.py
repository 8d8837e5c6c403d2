"""The gate: pair up the solvers of two sides, and judge each."""

from pathlib import Path

from sqrtbench.core.names import did_you_mean
from sqrtbench.gate.comparison import compare
from sqrtbench.gate.findings import FAILURES, OVERALL, Finding
from sqrtbench.gate.newcomer import judge_newcomers
from sqrtbench.gate.sides.origins import OriginError
from sqrtbench.gate.sides.side import Side
from sqrtbench.gate.trial import Trial
from sqrtbench.harness.errors import InputError
from sqrtbench.harness.processes.source import Source


def judge(base: Side, new: Side, wanted: list[str], trial: Trial) -> list[Finding]:
    """Return the findings on the wanted solvers, or on all.

    Raises
    ------
    InputError
        If a solver is on neither side, a plugin fails to import, a side runs code that is not
        its own, or nothing was judged.
    """
    before, after = _pair_up(base, new, wanted)
    trial.n_solvers = sum(name in before for name in after)
    findings = [
        Finding(name, OVERALL, "removed", f"{new.label} no longer has it")
        for name in before
        if name not in after
    ]
    newcomers = {}
    for name, source in trial.progress.steps(after.items()):
        outcome: list[Finding] | str = f"{base.label} does not have it"
        if name in before:
            outcome = _compare(name, (base, before[name]), (new, source), trial)
        if isinstance(outcome, str):
            newcomers[name] = source
            findings.append(Finding(name, OVERALL, "new", f"not compared, as {outcome}"))
        else:
            findings += outcome
    findings += judge_newcomers(newcomers, new.incumbents(), trial)
    if all(finding.verdict in ("skipped", "removed") for finding in findings):
        why = "; ".join(
            dict.fromkeys(f"{f.solver} is {f.verdict}, as {f.detail}" for f in findings)
        )
        raise InputError(f"No case was solved by both sides, so nothing was compared: {why}.")
    return findings


def _compare(
    name: str, base: tuple[Side, Source], new: tuple[Side, Source], trial: Trial
) -> list[Finding] | str:
    """Return the findings, or why a plugin that the base lacks cannot be run on it."""
    (side, before), (new_side, after) = base, new
    is_borrowed = not side.has(before)
    if is_borrowed:
        trial.progress.note(
            f"{name}: {side.label} lacks this plugin, so the same one runs on both sides"
        )
    trial.progress.doing = f"checking the answers of {name}"
    try:
        findings = compare(name, before, after, trial)
    except OriginError:
        raise
    except InputError:
        new_side.require_import(after)
        if is_borrowed and (why := side.import_failure(before)):
            return f"on {side.label}, {why}"
        side.require_import(before)
        raise
    is_judged = any(finding.change or finding.verdict in FAILURES for finding in findings)
    # One that the new side has just added must pass the check, even if it solves nothing.
    is_new = new_side.has(after) or any(finding.verdict == "gained" for finding in findings)
    if is_borrowed and is_new and not is_judged:
        return f"it solves no case on {side.label}"
    return findings


def _pair_up(
    base: Side, new: Side, wanted: list[str]
) -> tuple[dict[str, Source], dict[str, Source]]:
    files = [side.plugin for side in (base, new) if side.plugin]
    if len(files) == 2:  # Two files are one solver, whatever each calls itself.
        ((name, source),) = new.solvers([]).items()
        return {name: next(iter(base.solvers([]).values()))}, {name: source}
    if files:  # Its counterpart has the same name, or else the same place in the repository.
        name, other = Source(files[0]).name, new if base.plugin else base
        wanted = wanted or [name]
        if not other.solvers(wanted) and other.place(files[0]):
            wanted = [str(files[0])]
        before, after = base.solvers(wanted), new.solvers(wanted)
    else:
        before, after = ({}, {}) if wanted else (base.solvers([]), new.solvers([]))
        for name in wanted:
            old, current = _versions(base, new, name)
            if not old and not current:
                hint = did_you_mean(name, new.incumbents(bundled=False, unasked=False))
                raise InputError(
                    f"Neither {base.label} nor {new.label} has the solver {name!r}.{hint}"
                )
            before, after = before | old, after | current
    if not before and not after:
        raise InputError("Neither side has a solver to judge. Name your plugin's file with -s.")
    return before, after


def _versions(base: Side, new: Side, name: str) -> tuple[dict[str, Source], dict[str, Source]]:
    """Return what each of two copies has for one name or file."""
    after = new.solvers([name])
    if not name.endswith(".py") or not after:
        return base.solvers([name]), after
    (called,), place = after, new.place(Path(name))
    if base.is_benchmark and place and place.parent == Path("solvers"):
        # A benchmark's new solver is the change itself, and no way to time a library.
        own = base.incumbents()
        same_file = (source for source in own.values() if source.file.name == place.name)
        before = next(same_file, own.get(called))
    else:  # One file is one solver, whatever each version calls itself.
        before = base.solver_at(Path(name), lender=new)
    return ({called: before} if before else {}), after
