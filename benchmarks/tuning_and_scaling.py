"""Check tuning and scaling on real timings of solvers whose work is planted."""

import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from figures import judge, missed

import sqrtbench

PLANTED = Path(__file__).with_name("plugins") / "planted_work.py"
RUN = [sys.executable, "-m", "sqrtbench", "run", "--cold-start", "no", "--timeout", "10"]
DATASETS = "simulated[n_samples=40,n_features=20,seed=[0,1,2,3]]"
QUICK = 13


def advice(settings: str, datasets: str) -> dict[str, Any]:
    """Race some settings of the planted solver as a user does; return the recommendation."""
    cases = "-d", datasets, "-o", "sqrt[penalty=lasso,reg=0.5]"
    with tempfile.TemporaryDirectory() as out:
        # An empty suite, so that no cutoff applies.
        (suite := Path(out, "suite.yml")).write_text("n-repetitions: 3")
        command = [*RUN, str(suite), *cases, "-s", f"{PLANTED}[{settings}]", "--out", out]
        subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
        return sqrtbench.load(out).recommend()


def main() -> None:
    """Print each figure beside its target."""
    sizes = "simulated[n_samples=40,n_features=[70,100,140,200,280]]"
    for record in advice("power=[1,2]", sizes)["scaling"]:
        power = 1 if "power=1" in record["solver"] else 2
        judge(f"exponent of work like p^{power}", record["exponent"], power - 0.15, power + 0.15)

    copies = f"copy={list(range(20))}".replace(" ", "")
    (alike,) = advice(copies, DATASETS)["tuning"]
    print(f"       {alike['sentence']}")
    judge("winners claimed among twenty identical settings", alike["verdict"] == "clear", at_most=0)
    (planted,) = advice(f"{copies},quick={QUICK}", DATASETS)["tuning"]
    print(f"       {planted['sentence']}")
    is_found = planted["verdict"] == "clear" and f"copy={QUICK}," in planted["best"]
    judge("settings 30% faster that are found, of one", is_found, at_least=1)
    sys.exit(bool(missed))


if __name__ == "__main__":
    main()
