"""Patterns, factorisations and the exact finish."""
