"""The solvers: one loop over working sets, and the methods that it runs on them."""
