"""``python -m sqrtbench`` is the ``sqrtbench`` command."""

from sqrtbench.cli.main import start

start()
