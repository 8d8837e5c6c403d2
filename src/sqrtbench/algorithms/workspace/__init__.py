"""A working set of columns in each of its forms, and the problem restricted to it."""
