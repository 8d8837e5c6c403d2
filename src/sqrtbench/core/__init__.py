"""The problem, its penalty and its certificate."""
