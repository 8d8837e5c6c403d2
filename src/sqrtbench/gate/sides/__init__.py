"""The sides of a gate: whole copies of a repository, each with imports of its own."""
