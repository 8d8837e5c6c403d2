"""Whether a side can import a plugin, and what to do if not."""

from sqrtbench.gate.sides.side import Side
from sqrtbench.harness.environments.origins import OriginError
from sqrtbench.harness.errors import InputError
from sqrtbench.harness.processes.source import Source
from sqrtbench.harness.processes.worker import Worker
from sqrtbench.harness.race.race import require_loaded


def import_failure(side: Side, source: Source) -> str | None:
    """Return why a plugin fails to import, or None. Loading the wrong code is still an error."""
    try:
        with Worker(source) as worker:
            require_loaded(worker)
            return None
    except OriginError:
        raise
    except InputError as error:
        return str(error).replace(f"{side.root}/", "").rstrip(".")


def require_import(side: Side, source: Source) -> None:
    """Raise `InputError`, with advice, if a plugin fails to import."""
    if why := import_failure(side, source):
        advice = (
            " A side's copy has none of the files that git ignores, such as a generated "
            "_version.py or a built extension. If it needs them, say how to build it, as with "
            '--install "pip install .".'
        )
        raise InputError(f"On {side.label}, {why}.{advice if side.root else ''}")
