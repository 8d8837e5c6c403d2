"""What plugins share, and the running of suites."""
