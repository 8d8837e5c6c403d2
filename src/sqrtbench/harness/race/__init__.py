"""The trace finds how much work a solver needs, and the race how long that takes."""
