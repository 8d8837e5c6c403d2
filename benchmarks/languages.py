"""Compare the reported time of a solver in C or R with the time that it measures itself."""

import contextlib
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

import figures
import pandas as pd

SECONDS = 0.05
CASE = "-d", "simulated[n_samples=300,n_features=500]", "-o", "sqrt[penalty=lasso]"
# Each wraps the template's solver, and adds the seconds of each solve of the case to a file.
TIMED_C = """
#include <stdio.h>
#include <time.h>
#define solve untimed
SOURCE
#undef solve
int solve(const Matrix *X, const double *y, const double *weights, int fit_intercept,
          int64_t n_iter, double *coef, double *dual) {
    struct timespec a, b;
    clock_gettime(CLOCK_MONOTONIC, &a);
    int code = untimed(X, y, weights, fit_intercept, X->p == 500 ? STEPS : n_iter, coef, dual);
    clock_gettime(CLOCK_MONOTONIC, &b);
    FILE *file = fopen("own.txt", "a");
    if (X->p == 500) fprintf(file, "%g\\n", b.tv_sec - a.tv_sec + (b.tv_nsec - a.tv_nsec) / 1e9);
    fclose(file);
    return code;
}
"""
TIMED_R = """
SOURCE
untimed <- fit
fit <- function(X, y, weights, fit_intercept, n_iter) {
  began <- unclass(Sys.time())
  result <- untimed(X, y, weights, fit_intercept, if (ncol(X) == 500) STEPS else n_iter)
  if (ncol(X) == 500) cat(unclass(Sys.time()) - began, "\\n", file = "own.txt", append = TRUE)
  result
}
serve()
"""


def sqrtbench(*arguments: str) -> None:
    """Run a command as a user does."""
    command = [sys.executable, "-m", "sqrtbench", *arguments]
    subprocess.run(command, check=True, capture_output=True)


def measure(language: str, suffix: str, timed: str) -> tuple[float, float]:
    """Return the reported seconds and the solver's own, with steps enough for about 50 ms."""
    sqrtbench("new", "solver", "mine", "--language", language)
    plugin, source, own = Path("mine.py"), Path(f"mine{suffix}"), Path("own.txt")
    plugin.write_text(plugin.read_text().replace('"iteration"', '"run_once"'))
    text, steps = timed.replace("SOURCE", source.read_text().removesuffix("serve()\n")), 300
    for out in ("calibration", "result"):
        source.write_text(text.replace("STEPS", str(steps)))
        own.write_text("")
        sqrtbench("run", *CASE, "-s", "mine.py", "--cold-start", "no", "--out", out)
        seconds = median(map(float, own.read_text().split()))
        steps = round(steps * SECONDS / seconds)
    return pd.read_csv("result/summary.csv")["seconds"].min(), seconds


if __name__ == "__main__":
    for language, suffix, timed, slack in (("c", ".c", TIMED_C, 0.1), ("r", ".R", TIMED_R, 0.25)):
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            reported, own = measure(language, suffix, timed)
        what = (
            f"{language.upper()}: {1000 * reported:.1f} ms reported over its own {1000 * own:.1f}"
        )
        figures.judge(what, reported / own, 1 - slack, 1 + slack)
    sys.exit(bool(figures.missed))
