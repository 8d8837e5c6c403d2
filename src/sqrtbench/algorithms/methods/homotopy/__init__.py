"""Exact solution by pivoting."""
