"""The virtual environments of plugins whose requirements clash with ours."""
