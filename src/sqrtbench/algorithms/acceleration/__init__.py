"""Extrapolation, restarts and smoothing."""
