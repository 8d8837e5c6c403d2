"""Statistical tuning of the weights."""
