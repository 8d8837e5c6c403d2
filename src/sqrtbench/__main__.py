"""``python -m sqrtbench`` is the ``sqrtbench`` command."""

from sqrtbench.cli.main import main

main(prog_name="sqrtbench")
