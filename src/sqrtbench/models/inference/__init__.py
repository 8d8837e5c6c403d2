"""Standard errors, intervals and tests that allow for the choice of variables."""
