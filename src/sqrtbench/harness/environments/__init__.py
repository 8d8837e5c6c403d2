"""Virtual environments: for a plugin with its own requirements, and for a copy of a repository."""
