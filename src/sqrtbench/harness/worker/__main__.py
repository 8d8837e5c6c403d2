"""The script that starts a worker. It loads this folder as a package of its own."""

import importlib
import importlib.util
import sys
from pathlib import Path
from typing import Any

# The second is its name in a process that a plugin has had multiprocessing spawn.
if __name__ in ("__main__", "__mp_main__"):
    # Python has put this folder first, and the arguments are more folders to import from.
    known = [folder for folder in sys.path if folder != str(Path(__file__).resolve().parent)]
    sys.path[:] = dict.fromkeys([*known, *sys.argv[1:]])
    del sys.argv[1:]
    spec: Any = importlib.util.spec_from_file_location(
        "_sqrtbench_worker", Path(__file__).with_name("__init__.py")
    )
    sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    if __name__ == "__main__":
        importlib.import_module("_sqrtbench_worker.server").main()
    else:
        importlib.import_module("_sqrtbench_worker.loading").make_importable()
