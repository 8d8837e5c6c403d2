"""What outlives a solve: columns of X, their Gram matrix, and products with either."""
