import os
import sys

import pytest

# Tests run side by side, so each keeps to one thread. This must precede NumPy's import.
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
# The tests are of compiled code, but for those that ask for the interpreter.
os.environ["SQRTBENCH_COMPILE"] = "always"


def pytest_collection_modifyitems(items):
    for item in items if sys.version_info >= (3, 14) else ():
        if "celer" in item.name:
            item.add_marker(pytest.mark.skip(reason="celer has no wheel for this Python"))
