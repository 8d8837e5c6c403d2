"""Measure X as it is stored: in small types, in a mapped file, and on a Dask cluster."""

import json
import resource
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import click
import numpy as np
from figures import judge, least_seconds, missed
from scipy import sparse
from threadpoolctl import threadpool_limits

from sqrtbench import Problem, SqrtLasso, SqrtSlope, solve
from sqrtbench.core.designs import predict
from sqrtbench.core.watch import watching
from sqrtbench.data.simulation import simulate
from sqrtbench.models.tuning import fraction_of_zeroing, weight_shape

TOL, N_NONZERO, TURNS = 1e-6, 30, 5
PRIVATE_BYTES = 2 * 10**9
_seconds = partial(least_seconds, turns=TURNS, clock=time.perf_counter)


def types() -> None:
    """Solve the same 4,000 × 30,000 genotypes, with a small support, in each type and order."""
    integers = genotypes((4000, 30_000), 0)
    y = response(integers)
    for order in (np.asfortranarray, np.ascontiguousarray):
        stored = [order(integers, dtype) for dtype in (np.float64, np.float32, np.int8)]
        for penalty in ("lasso", "slope"):
            weights = fraction_of_zeroing(integers, y, weight_shape(penalty, 30_000), 0.4, True)
            calls = [partial(_solve, X, y, weights) for X in stored]
            label = f"{penalty}, order {'F' if stored[0].flags.f_contiguous else 'C'}"
            for n_threads in (1, None):
                with threadpool_limits(n_threads):
                    double, single, byte = _seconds(calls)
                where = f"{label}, {n_threads or 'all'} threads, over float64's {double:.2f} s"
                judge(f"float32, {where}", double / single, at_least=1.4)
                judge(f"int8, {where}", double / byte, at_least=2.5)
            for X, call in zip(stored[1:], calls[1:], strict=True):
                judge(f"{X.dtype}, {label}, memory over X's", _peak(call) / X.nbytes, at_most=0.3)


def rows_first() -> None:
    """Solve a sparse 20,000 × 100,000 with 20 million entries, as CSR and as CSC."""
    data = simulate(20_000, 100_000, N_NONZERO, "sparse", density=0.01)
    weights = fraction_of_zeroing(data.X, data.y, np.ones(100_000), 0.4, True)
    for dtype in (np.float64, np.float32):
        stored = [layout(data.X, dtype=dtype) for layout in (sparse.csr_array, sparse.csc_array)]
        calls = [partial(_solve, X, data.y, weights) for X in stored]
        by_rows, by_columns = _seconds(calls)
        label = f"CSR of {dtype.__name__} ({by_rows:.2f} s; CSC {by_columns:.2f} s)"
        size = stored[0].data.nbytes + stored[0].indices.nbytes
        judge(f"{label}, memory over X's", _peak(calls[0]) / size, at_most=0.3)


def mapped(gigabytes: float, adelie: str | None) -> None:
    """Fit genotypes of 20,000 people from a file of int8, with 2 GB of private memory allowed."""
    shape = 20_000, round(gigabytes * 50) * 1000
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        X = np.lib.format.open_memmap(folder / "X.npy", "w+", np.int8, shape, fortran_order=True)
        for first in range(0, shape[1], 1000):
            X[:, first : first + 1000] = genotypes((shape[0], 1000), first)
        X.flush()
        np.save(folder / "y.npy", response(X))
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            seconds, n_passes, fit = pool.submit(_fit_the_file, folder).result()
        print(f"       {seconds:.1f} s, {np.count_nonzero(fit.coef_)} coefficients", flush=True)
        judge("gap", fit.dual_gap_, at_most=TOL)
        judge("passes", n_passes, at_most=15)
        if adelie:
            script = Path(__file__).with_name("adelie_on_a_file.py")
            command = [adelie, str(script), name, str(fit.weights_[0] * fit.sigma_)]
            theirs = json.loads(subprocess.check_output(command))
            print(f"       adelie: {theirs}")
            difference = np.abs(np.load(folder / "coef.npy") - fit.coef_).max()
            judge("largest difference from adelie's coefficients", difference, at_most=1e-3)
            judge("adelie's time over ours", theirs["fit_seconds"] / seconds, at_least=1)


def cluster() -> None:
    """Fit 5,000 × 50,000 of float32, 1 GB, that two worker processes hold."""
    import dask.array as da
    import psutil
    from distributed import Client, LocalCluster, wait

    options: dict[str, Any] = {"host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as local, Client(local):
        for chunks in ((500, -1), (-1, 5000)):
            rng = da.random.default_rng(0)
            X = rng.standard_normal((5000, 50_000), chunks=chunks).astype(np.float32).persist()
            wait(X)
            y = response(X)
            for model in (SqrtLasso(tol=TOL), SqrtSlope(tol=TOL)):
                (seconds,) = _seconds([partial(model.fit, X, y)], turns=2)
                label = f"{type(model).__name__}, chunks {chunks} ({seconds:.1f} s)"
                judge(f"{label}, gap", model.dual_gap_, at_most=TOL)
                share = _peak(partial(model.fit, X, y)) / X.nbytes
                judge(f"{label}, the client's memory over X's", share, at_most=0.2)
        print(f"       The client's process has {psutil.Process().memory_info().rss / 1e6:.0f} MB")


def genotypes(shape: tuple[int, int], seed: int) -> np.ndarray:
    """Return counts of 0, 1 or 2, in column-major int8, with a frequency for each column."""
    rng = np.random.default_rng(seed)
    frequencies = rng.integers(13, 128, (shape[1], 1), np.uint8)
    strands = rng.integers(0, 256, (2, *shape[::-1]), np.uint8) < frequencies
    return (strands[0].view(np.int8) + strands[1].view(np.int8)).T


def response(X: Any) -> np.ndarray:
    """Return a few columns' signed sum, with as much noise."""
    rng, coef = np.random.default_rng(1), np.zeros(X.shape[1])
    coef[rng.choice(len(coef), N_NONZERO, replace=False)] = rng.choice([-1, 1], N_NONZERO)
    signal = predict(X, coef)
    return signal + signal.std() * rng.standard_normal(len(signal))


def _fit_the_file(folder: Path) -> tuple[float, int, Any]:
    resource.setrlimit(resource.RLIMIT_DATA, (PRIVATE_BYTES, PRIVATE_BYTES))
    X, y = np.load(folder / "X.npy", mmap_mode="r"), np.load(folder / "y.npy")
    SqrtLasso().fit(X[:, :2000], y)  # This loads or compiles the kernels.
    with watching() as watch:
        began = time.perf_counter()
        fit = SqrtLasso().fit(X, y)
        return time.perf_counter() - began, watch.n_passes, fit


def _solve(X: Any, y: np.ndarray, weights: np.ndarray) -> None:
    if not solve(Problem(X, y, weights, True), tol=TOL).converged:
        raise click.ClickException("A solve was not certified.")


def _peak(call: Callable[[], Any]) -> int:
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


SECTIONS: dict[str, Any] = {f.__name__: f for f in (types, rows_first, mapped, cluster)}


@click.command()
@click.argument("sections", nargs=-1, type=click.Choice(list(SECTIONS)))
@click.option("--gigabytes", default=10.0, help="The size of the file, in the temporary folder.")
@click.option("--adelie", metavar="PYTHON", help="A Python that has adelie, to fit the file too.")
def main(sections: tuple[str, ...], gigabytes: float, adelie: str | None) -> None:
    """Measure all the targets, or those of some SECTIONS. Exits 1 if one is missed."""
    for name in sections or SECTIONS:
        print(f"\n{SECTIONS[name].__doc__}", flush=True)
        SECTIONS[name](*([gigabytes, adelie] if name == "mapped" else []))
    sys.exit(bool(missed))


if __name__ == "__main__":
    main()
