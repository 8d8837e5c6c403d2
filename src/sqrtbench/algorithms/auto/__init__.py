"""The default solver: what to try next, and what it would cost."""
