"""The trace finds how much effort a solver needs, and the race how long that takes."""
