"""Reading the file of ``--parallel-config``, which is in benchopt's format."""

from pathlib import Path
from typing import Any

import yaml

from sqrtbench.harness import benchopt_api
from sqrtbench.harness.errors import InputError


class _Loader(yaml.SafeLoader):
    """Reads 2:00:00 as text, where YAML sees the number 7200 in base 60.

    benchopt mends that by taking any number in slurm_time for seconds, but SLURM means minutes.
    """

    def construct_time_or_int(self, node: yaml.ScalarNode) -> str | int:
        return node.value if ":" in node.value else self.construct_yaml_int(node)


_Loader.add_constructor("tag:yaml.org,2002:int", _Loader.construct_time_or_int)


def read_parallel_config(file: Path | None, n_jobs: int | None) -> dict[str, Any] | None:
    """Return the options for running in parallel; None means one race at a time, here."""
    if file is None:
        return None if n_jobs in (None, 1) else benchopt_api.check_parallel_config(None, n_jobs)
    try:
        config = yaml.load(file.read_bytes(), _Loader)
    except (OSError, yaml.YAMLError) as error:
        raise InputError(f"Cannot use the parallel config {file}: {error}") from None
    backend = config.get("backend") if isinstance(config, dict) else None
    if backend not in ("loky", "dask", "submitit"):
        raise InputError(f"In {file}, backend must be loky, dask or submitit, not {backend!r}.")
    if isinstance(minutes := config.get("timeout_min"), str):
        raise InputError(
            f"In {file}, timeout_min must be a number of minutes, not {minutes!r}. "
            "A time such as 2:00:00 goes in slurm_time."
        )
    return benchopt_api.check_parallel_config(config, n_jobs)
