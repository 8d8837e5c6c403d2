"""What runs inside a worker's process.

It needs only benchopt, NumPy and SciPy, and imports nothing else of sqrtbench, so that a plugin
may run in an environment with another version of the library, or with none.
"""
