"""A plugin in a process: its loading, its environment and its limits."""
