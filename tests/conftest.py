import os

# Tests run side by side, so each keeps to one thread. This must precede NumPy's import.
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
# The tests are of compiled code, but for those that ask for the interpreter.
os.environ["SQRTBENCH_COMPILE"] = "always"
