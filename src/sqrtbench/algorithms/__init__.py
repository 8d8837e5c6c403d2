"""Algorithms, each a generator of iterates, and the driver that stops them."""
