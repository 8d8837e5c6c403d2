"""For authors of plugins: templates to start from, and the check."""
