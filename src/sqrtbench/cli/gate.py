"""``sqrtbench gate``, ``track`` and ``baseline``, which catch regressions."""

import json
import sys
import tempfile
from pathlib import Path

import click

from sqrtbench.cli import trials
from sqrtbench.cli.errors import FAILED, reporting_bad_input

_PATH = click.Path(path_type=Path)


@click.command()
@click.argument("base")
@click.argument("new", required=False)
@trials.solvers
@trials.suite
@trials.seed
@trials.install
@trials.threshold(5, "The largest slowdown that passes")
@trials.memory_threshold
@trials.budget
@click.option(
    "--out", type=_PATH, metavar="DIR", help="A folder for gate.md, gate.json and junit.xml."
)
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
def gate(
    base: str,
    new: str | None,
    solvers: tuple[str, ...],
    suite: str,
    seed: int | None,
    install: str | None,
    threshold: float,
    memory_threshold: float,
    budget: float | None,
    out: Path | None,
    as_json: bool,
) -> None:
    """Fail if a change makes a solver worse.

    It compares NEW with BASE, and exits 1 on a wrong answer, a case that is no longer solved, a
    slowdown or a rise in memory. Each is a git ref or a plugin file; NEW defaults to the working
    tree.

    \b
    Examples:
      sqrtbench gate main -s my_solver.py
      sqrtbench gate old.py new.py
    """
    from sqrtbench.cli.printing import say
    from sqrtbench.cli.progress import showing_progress
    from sqrtbench.gate import outputs
    from sqrtbench.gate.judge import judge
    from sqrtbench.gate.sides.side import open_side

    shown = showing_progress(err=True, quiet=as_json)
    with reporting_bad_input(), tempfile.TemporaryDirectory() as folder, shown as progress:
        sides = [
            open_side(spec, Path(folder, name), install)
            for name, spec in (("base", base), ("new", new))
        ]
        trial, wanted = trials.prepare(suite, seed, threshold, progress, budget, memory_threshold)
        findings = judge(sides[0], sides[1], list(solvers) or wanted, trial)
        labels = sides[0].label, sides[1].label
        if out:
            outputs.write_outputs(findings, *labels, out)
    if as_json:
        click.echo(json.dumps(outputs.as_record(findings, *labels), indent=2))
    else:
        trials.print_findings(findings)
        say(outputs.headline(findings, *labels))
    sys.exit(FAILED if outputs.has_failed(findings) else 0)


@click.command()
@click.argument("history", metavar="DIR", type=_PATH)
@click.argument("refs", nargs=-1)
@trials.solvers
@trials.suite
@trials.seed
@trials.install
@trials.threshold(10, "The largest total slowdown that passes")
def track(
    history: Path,
    refs: tuple[str, ...],
    solvers: tuple[str, ...],
    suite: str,
    seed: int | None,
    install: str | None,
    threshold: float,
) -> None:
    """Record times by commit, and detect slow drift.

    It times each git ref in REFS, adds it to the history in the folder DIR, and draws the trend. It
    exits 1 if a solver has been getting slower. With no ref, it only reads the history.
    """
    from sqrtbench.cli.printing import say
    from sqrtbench.cli.progress import showing_progress
    from sqrtbench.gate.history import track_commit
    from sqrtbench.gate.trend import read_trend
    from sqrtbench.gate.trend_page import write_trend

    with reporting_bad_input(), showing_progress(err=True) as progress:
        for ref in progress.steps(refs):
            trial, wanted = trials.prepare(suite, seed, threshold, progress)
            track_commit(history, ref, list(solvers) or wanted, install, trial)
        trend = read_trend(history, threshold / 100)
        write_trend(trend, history)
    say(f"Commits in the history: {len(trend.commits)}. The trend is in {history / 'trend.html'}.")
    for step in trend.steps:
        say(f"Step: {step}.")
    for name, rise in trend.drifts.items():
        say(f"Drift: {name} has slowed by {rise:.0%} over its latest commits.")
    sys.exit(FAILED if trend.drifts else 0)


@click.command()
@click.argument("file", type=_PATH)
@trials.suite
@trials.seed
@click.option("--renew", is_flag=True, help="Record the current step counts in FILE.")
def baseline(file: Path, suite: str, seed: int | None, renew: bool) -> None:
    """Check the bundled solvers' step counts.

    It exits 1 if a solver needs many more steps on some case than FILE records. Nothing is timed.
    """
    from sqrtbench.cli.printing import say
    from sqrtbench.gate import baseline as counts
    from sqrtbench.harness.runs.plan import load_scorers
    from sqrtbench.harness.runs.suite import load_suite

    with reporting_bad_input():
        scorers = load_scorers(load_suite(suite, seed))
        # Only a single solve is one run of iterates, with steps to count.
        cases = {name: case for name, case in scorers.items() if case.workload == "single"}
        if renew:
            counts.renew(file, cases)
        found = counts.departures(file, cases)
    for line in found:
        say(line)
    advice = "If the change is deliberate, add --renew to record the new counts."
    say(advice if found else f"Every solver is within the step counts in {file}.")
    sys.exit(FAILED if found else 0)
