"""The outer loop, the subproblem, its columns and Gram matrix, and what steps cost."""
