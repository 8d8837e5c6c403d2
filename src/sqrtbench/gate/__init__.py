"""Judging a change: two versions of a solver, timed against each other."""
