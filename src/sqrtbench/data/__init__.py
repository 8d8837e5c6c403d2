"""Simulated, real and user data."""
