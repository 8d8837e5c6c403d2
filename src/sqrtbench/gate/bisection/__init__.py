"""Finding the commit that brought a regression."""
