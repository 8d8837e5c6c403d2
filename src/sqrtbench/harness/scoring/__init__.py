"""Reference optima, and the scores of a point."""
