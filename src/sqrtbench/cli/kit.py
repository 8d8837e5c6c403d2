"""``sqrtbench check`` and ``sqrtbench new``, for authors of plugins."""

import re
import sys
from pathlib import Path

import click

from sqrtbench.cli.errors import FAILED, BadInput, reporting_bad_input


@click.command()
@click.argument("plugin")
@click.option(
    "--debug",
    is_flag=True,
    help="Run the plugin in the foreground, untimed, so that tracebacks and breakpoint() work.",
)
def check(plugin: str, debug: bool) -> None:
    """Test a solver or dataset plugin.

    PLUGIN is a file, or the name of a bundled plugin. A solver must get known answers right, and do
    its work where it is timed. A dataset must give finite data, and the same data each time.
    """
    from sqrtbench.cli.printing import say
    from sqrtbench.cli.progress import showing_progress
    from sqrtbench.core.names import did_you_mean
    from sqrtbench.gate.sides.side import bundled_solvers
    from sqrtbench.harness.catalogue import plugins
    from sqrtbench.harness.processes.source import Source
    from sqrtbench.harness.progress import Progress
    from sqrtbench.harness.runs.plan import select_datasets
    from sqrtbench.kit.dataset_check import check_dataset
    from sqrtbench.kit.solver_check import check_solver

    path, solver = Path(plugin), bundled_solvers().get(plugin)
    with reporting_bad_input():
        if plugin.endswith(".py"):
            classes = re.findall(rb"^class (Solver|Dataset)\b", path.read_bytes(), re.MULTILINE)
            if not classes:
                raise BadInput(f"{plugin} defines no class named Solver or Dataset.")
            solver = Source(path.resolve()) if classes[0] == b"Solver" else None
        if solver is not None and debug:
            results = {solver.name: check_solver(solver, Progress(say), debug)}
        elif solver is not None:
            with showing_progress(bar=False) as progress:
                results = {solver.name: check_solver(solver, progress)}
        else:
            names = [*bundled_solvers(), *(item.name for item in plugins("dataset"))]
            if plugin.lower() not in names and plugin.replace("-", "").isalnum():
                hint = did_you_mean(plugin, names)
                raise BadInput(f"There is no plugin {plugin!r}.{hint} `sqrtbench list` shows them.")
            datasets, objectives = select_datasets([plugin], [])
            results = {
                str(dataset): check_dataset(dataset, objectives[0], debug) for dataset in datasets
            }
    for name, checked in results.items():
        for label, lines in (
            ("ok", checked.passed),
            ("note", checked.notes),
            ("FAULT", checked.faults),
        ):
            for line in lines:
                say(f"  {label:5}  {line}")
        say(f"{name} {'fails' if checked.faults else 'passes'} the check.")
    if any(checked.faults for checked in results.values()):
        if not debug:
            say("Add --debug to see the whole traceback of an error, or to use breakpoint().")
        sys.exit(FAILED)


@click.command()
@click.argument("kind", type=click.Choice(["solver", "dataset"]))
@click.argument("name")
@click.option(
    "--language",
    type=click.Choice(["python", "c", "r"], case_sensitive=False),
    default="python",
    help="The solver's language. C and R get a source file beside the plugin [python].",
)
def new(kind: str, name: str, language: str) -> None:
    """Write a working plugin to start from.

    The file is named after NAME. It goes into solvers/ or datasets/ if that folder is here, and
    otherwise into the current folder.
    """
    from sqrtbench.kit.scaffold import write_plugin

    with reporting_bad_input():
        files = write_plugin(kind, name, language)
    click.echo(f"Wrote {' and '.join(map(str, files))}. Next:")
    click.echo(f"  sqrtbench check {files[0]}\n  sqrtbench run -{kind[0]} {files[0]}")
