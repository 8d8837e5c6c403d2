"""adelie's side of `large_data.py mapped`. It runs in another Python, since it needs NumPy 1.

adelie reads genotypes only in a compressed format of its own. Writing that is timed apart. It is
told the strength of the ordinary Lasso that has our solution, has no limit on its memory, proves no
gap, and gets the better of its time on a short path and on that strength alone.
"""

import json
import os
import sys
import time
from pathlib import Path

import adelie
import numpy as np


def main(folder: Path, strength: float) -> None:
    """Print the times, and save the coefficients beside the data."""
    n_threads, began = os.cpu_count(), time.perf_counter()
    file = adelie.io.snp_unphased(str(folder / "X.snpdat"), "mmap")
    file.write(np.load(folder / "X.npy", mmap_mode="r"), n_threads=n_threads)
    file.read()
    converting, times = time.perf_counter() - began, []
    y = np.load(folder / "y.npy")
    options = {"n_threads": n_threads, "early_exit": False, "progress_bar": False}
    for multiples in ([1.0], [2.0, 1.4, 1.0], [1.0]):
        began = time.perf_counter()
        plain = adelie.matrix.snp_unphased(file, n_threads=n_threads)
        # Penalising each column by its spread is the same as standardising it.
        shares, squares = np.full(len(y), 1 / len(y)), np.empty(plain.shape[1])
        plain.sq_mul(shares, squares)
        spreads = np.sqrt(squares - file.impute**2)
        path, glm = strength * np.array(multiples), adelie.glm.gaussian(y)
        state = adelie.grpnet(plain, glm, penalty=spreads, lmda_path=path, **options)
        times.append(time.perf_counter() - began)
    np.save(folder / "coef.npy", state.betas[-1].toarray().ravel())
    print(json.dumps({"converting_seconds": converting, "fit_seconds": min(times), "all": times}))


if __name__ == "__main__":
    main(Path(sys.argv[1]), float(sys.argv[2]))
