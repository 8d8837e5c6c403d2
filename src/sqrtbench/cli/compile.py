"""``sqrtbench compile``."""

import time

import click

from sqrtbench.cli.errors import BadInput


@click.command("compile")
def compile_ahead() -> None:
    """Compile every solver now, so that no later fit waits for the compiler.

    The machine code is kept in $SQRTBENCH_CACHE, or else in your cache folder. It serves this kind
    of processor and these versions of sqrtbench, numba and Python.
    """
    from sqrtbench.algorithms.registry import SOLVERS
    from sqrtbench.algorithms.warm_up import compile_designs, compile_solver
    from sqrtbench.core.cache import is_writable
    from sqrtbench.core.jit import announced
    from sqrtbench.core.kernel_cache import KernelCache, kernel_folders

    folder, began = next(kernel_folders()), time.monotonic()
    if not is_writable(folder):
        raise BadInput(
            f"Nothing can be kept in {folder}. Set SQRTBENCH_CACHE to a folder that can be written."
        )
    click.echo("Compiling. From an empty cache this takes a minute or two.")
    with announced():
        for count, solver in enumerate(SOLVERS, 1):
            click.echo(f"{count}/{len(SOLVERS)} {solver}")
            compile_solver(solver)
        compile_designs()
    if KernelCache.failure:
        raise BadInput(f"Not all of it could be kept in {folder}: {KernelCache.failure}")
    click.echo(f"Done in {time.monotonic() - began:.0f} s. The machine code is in {folder}.")
